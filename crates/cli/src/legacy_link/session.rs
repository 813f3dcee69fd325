//! One connection: reads while it writes, and leaves the pauses that the program needs.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::bail;
use station_codec::Tree;
use station_daemon::ErrorKind;
use station_legacy::pyqt::{MAX_MESSAGE, Received, Wire, WireError};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};

use super::event::{Event, Sent};
use super::outgoing::{Coded, CodedText, Outgoing};

/// The program takes each read as one message, so ours are this far apart.
const PACE: Duration = Duration::from_millis(300);
/// After this long without a byte, a message that could be complete is.
const PAUSE: Duration = Duration::from_millis(500);
/// A tree of ours would replace the peer's, so we let its ciphertext arrive first.
const TURN: Duration = Duration::from_secs(1);
/// After this long, half a message is given up, and so is a peer that does not read.
const STALL: Duration = Duration::from_secs(15);
/// Closing with bytes unread resets the connection, which can cost the peer our last message.
const LINGER: Duration = Duration::from_secs(1);
/// Above this, a message seldom arrives in one read.
const LONG_MESSAGE: usize = 1 << 14;

#[derive(Default)]
pub struct Ending {
    /// Whether the other end was a peer, and not a port scan or a browser.
    pub has_talked: bool,
    /// Whether any message, in or out, was lost.
    pub has_failed: bool,
}

pub struct Session {
    peer: SocketAddr,
    wire: Wire,
    /// The tree in force for the next text that the wire gives.
    tree: Option<Arc<Tree>>,
    console: mpsc::Sender<Event>,
    /// What has happened since the console was last told.
    events: Vec<Event>,
    sending: Option<Coded>,
    /// The messages of `sending` that are not fully written, and how much of the first is.
    messages: VecDeque<Vec<u8>>,
    written: usize,
    ending: Ending,
}

impl Session {
    pub fn new(peer: SocketAddr, tree: Option<Arc<Tree>>, console: mpsc::Sender<Event>) -> Self {
        Self {
            peer,
            wire: Wire::new(tree.as_deref().cloned()),
            tree,
            console,
            events: vec![Event::connected(peer)],
            sending: None,
            messages: VecDeque::new(),
            written: 0,
            ending: Ending::default(),
        }
    }

    /// Runs until the peer closes, or until `outgoing` ends and all of it is written.
    pub async fn run(
        mut self,
        socket: TcpStream,
        mut outgoing: mpsc::Receiver<Outgoing>,
    ) -> Ending {
        let cause = self.exchange(socket, &mut outgoing).await.err();
        let last = self.wire.finish();
        self.received(last);
        outgoing.close();
        let unsent = outgoing.len() + usize::from(self.sending.is_some());
        if unsent > 0 {
            self.fail(format!(
                "the link closed with {unsent} of our messages unsent"
            ));
        } else if cause.is_some() {
            self.fail("the link broke, so messages may be lost".into());
        }
        let cause = cause.map(|cause| cause.to_string());
        self.events.push(Event::disconnected(self.peer, cause));
        self.tell_console().await;
        self.ending
    }

    async fn exchange(
        &mut self,
        mut socket: TcpStream,
        outgoing: &mut mpsc::Receiver<Outgoing>,
    ) -> io::Result<()> {
        socket.set_nodelay(true)?;
        let (mut reader, mut writer) = socket.split();
        let mut buffer = vec![0; 1 << 16];
        let (mut may_write, mut our_turn) = (Instant::now(), Instant::now());
        let (mut pause, mut stall, mut close) = (None, None, None);
        while !self.wire.is_broken() {
            self.tell_console().await;
            let unwritten = self.messages.front().map(|bytes| &bytes[self.written..]);
            let write = async {
                sleep_until(may_write).await;
                writer.write(unwritten.unwrap_or_default()).await
            };
            let next = async {
                sleep_until(may_write.max(our_turn)).await;
                outgoing.recv().await
            };
            // Bytes that are waiting come before any deadline for them.
            tokio::select! {
                biased;
                count = write, if unwritten.is_some() => may_write = Instant::now() + self.wrote(count?),
                count = reader.read(&mut buffer) => {
                    let count @ 1.. = count? else { break };
                    let outcomes = self.wire.receive(&buffer[..count]);
                    self.received(outcomes);
                    let now = Instant::now();
                    (pause, stall, our_turn) = (Some(now + PAUSE), Some(now + STALL), now + TURN);
                }
                () = once_at(&mut pause) => {
                    let outcome = self.wire.pause();
                    self.received(outcome);
                }
                () = once_at(&mut stall) => {
                    let outcomes = self.wire.finish();
                    self.received(outcomes);
                }
                () = sleep_until(may_write + STALL), if unwritten.is_some() => {
                    return Err(io::Error::other("the peer has stopped reading"));
                }
                () = sleep_until(close.unwrap_or(may_write)), if close.is_some() => break,
                next = next, if unwritten.is_none() && close.is_none() => {
                    may_write = Instant::now();
                    match next.map(|next| self.begin(next)) {
                        Some(Ok(())) => {}
                        Some(Err(error)) => self.fail(format!("a message was not sent: {error:#}")),
                        None => {
                            writer.shutdown().await?;
                            close = Some(may_write + LINGER);
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn begin(&mut self, outgoing: Outgoing) -> anyhow::Result<()> {
        let coded = outgoing.code(self.wire.tree())?;
        let bits = coded.text.as_ref().map(|text| &text.ciphertext);
        if bits.is_some_and(|bits| bits.len() >= MAX_MESSAGE) {
            bail!("the PyQt station takes under {MAX_MESSAGE} digits\nhint: send it in parts");
        }
        self.messages.extend(self.wire.send_tree(&coded.tree)?);
        self.tree = Some(Arc::clone(&coded.tree));
        self.messages.extend(bits.map(Wire::ciphertext_message));
        if self.messages.iter().any(|bytes| bytes.len() > LONG_MESSAGE) {
            let warning = "warning: the PyQt station may cut a message this long";
            self.events.push(Event::notice(warning));
        }
        self.sending = Some(coded).filter(|_| !self.messages.is_empty());
        Ok(())
    }

    /// Returns how long to wait before the next write.
    fn wrote(&mut self, count: usize) -> Duration {
        self.written += count;
        if self.written < self.messages[0].len() {
            return Duration::ZERO;
        }
        self.messages.pop_front();
        self.written = 0;
        if let Some(Coded { tree, text }) = self.sending.take_if(|_| self.messages.is_empty()) {
            self.ending.has_talked = true;
            let what = match text {
                Some(text) => Sent::Text {
                    bits: text.ciphertext.len() as u64,
                    text,
                },
                None => Sent::Tree {
                    symbols: tree.leaves().len(),
                },
            };
            let peer = self.peer;
            self.events.push(Event::Sent { peer, what });
        }
        PACE
    }

    fn received(&mut self, outcomes: impl IntoIterator<Item = Result<Received, WireError>>) {
        for outcome in outcomes {
            self.ending.has_talked |= !matches!(outcome, Err(WireError::Stray(_)));
            match outcome {
                Ok(Received::Tree(tree)) => {
                    let tree = Arc::clone(self.tree.insert(tree.into()));
                    self.events.push(Event::tree(self.peer, tree));
                }
                Ok(Received::Text {
                    ciphertext,
                    text: bytes,
                }) => {
                    let text = self.tree.clone().map(|tree| CodedText {
                        bytes,
                        ciphertext,
                        tree,
                    });
                    self.events
                        .extend(text.map(|text| Event::text(self.peer, text)));
                }
                Ok(_) => {}
                Err(error) => self.fail(format!("{error}\nhint: {}", hint(&error))),
            }
        }
    }

    fn fail(&mut self, message: String) {
        self.ending.has_failed = true;
        let message = format!("{}: {message}", self.peer);
        let kind = ErrorKind::Other;
        self.events.push(Event::Error { message, kind });
    }

    async fn tell_console(&mut self) {
        for event in self.events.drain(..) {
            let _ = self.console.send(event).await;
        }
    }
}

fn hint(error: &WireError) -> &'static str {
    match error {
        WireError::Stray(_) => "the peer must be a PyQt station, or use --legacy too",
        WireError::NoTree => "have the peer send its tree first, or name one with --tree",
        _ => "have the peer send its tree and its ciphertext again",
    }
}

/// Waits for the deadline, if there is one, and clears it.
async fn once_at(deadline: &mut Option<Instant>) {
    match *deadline {
        Some(instant) => sleep_until(instant).await,
        None => std::future::pending().await,
    }
    *deadline = None;
}
