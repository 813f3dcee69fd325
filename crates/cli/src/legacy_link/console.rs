//! The user's side: lines in, and events out as a chat, as plain lines or as JSON.

use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::sync::Arc;

use anyhow::{Context, anyhow, bail};
use station_codec::{Bits, Tree};
use station_legacy::pyqt::MAX_MESSAGE;
use station_workbench::show::{Format, show};
use tokio::sync::mpsc;

use super::event::Event;
use super::outgoing::Outgoing;
use crate::commands::history::save_pair;
use crate::failure::Exit;
use crate::link::keyboard::{Keyboard, Typed};
use crate::link::wording;

const HELP: &str = "\
/tree          show the tree that arrived last
/save [NAME]   save it and the last ciphertext as NAME.tree and NAME.code
/quit          leave once all is sent (Ctrl-D); Ctrl-C leaves at once
//text         send a line that starts with a slash";

pub struct Console {
    json: bool,
    keyboard: Option<Keyboard>,
    /// While this is held, the links stay open.
    pub lines: Option<mpsc::Sender<Outgoing>>,
    /// The user's tree.
    chosen: Option<Arc<Tree>>,
    /// The last to arrive.
    tree: Option<Arc<Tree>>,
    ciphertext: Option<Bits>,
    peers: usize,
    has_quit: bool,
}

impl Console {
    pub fn new(json: bool, chosen: Option<Arc<Tree>>, lines: mpsc::Sender<Outgoing>) -> Self {
        Self {
            json,
            keyboard: None,
            lines: Some(lines),
            tree: chosen.clone(),
            chosen,
            ciphertext: None,
            peers: 0,
            has_quit: false,
        }
    }

    pub fn open_keyboard(&mut self) {
        self.keyboard = Some(Keyboard::open(io::stdout().is_terminal() && !self.json));
        self.say("type a line to send it; /help lists the commands");
    }

    /// Shows events and obeys the keyboard until `work` ends.
    pub async fn run(
        mut self,
        mut events: mpsc::Receiver<Event>,
        work: impl Future<Output = anyhow::Result<()>>,
    ) -> anyhow::Result<()> {
        let mut work = std::pin::pin!(work);
        loop {
            let typed = async {
                match &mut self.keyboard {
                    Some(keyboard) => keyboard.next().await,
                    None => std::future::pending().await,
                }
            };
            tokio::select! {
                Some(event) = events.recv() => self.show(event)?,
                typed = typed => {
                    self.take(typed)?;
                    // With no peer, there is nothing to wait for.
                    if self.has_quit && self.peers == 0 {
                        return Ok(());
                    }
                }
                ended = &mut work => {
                    while let Ok(event) = events.try_recv() {
                        self.show(event)?;
                    }
                    return ended;
                }
            }
        }
    }

    fn show(&mut self, event: Event) -> anyhow::Result<()> {
        if self.json {
            print(event.json().to_string().as_bytes())?;
        }
        let status = match event {
            Event::Notice(message) | Event::Error(message) if self.json => {
                self.say(&wording::with_hint(&message));
                return Ok(());
            }
            Event::Notice(message) => message,
            Event::Error(message) => format!("error: {}", wording::with_hint(&message)),
            Event::Listening(_, addresses) => {
                let addresses: Vec<_> = addresses.iter().map(ToString::to_string).collect();
                format!("listening at {}", addresses.join(" and "))
            }
            Event::Connected(peer) => {
                self.peers += 1;
                format!("connected to {peer}")
            }
            Event::Disconnected(peer, cause) => {
                self.peers -= 1;
                let cause = cause.map(|cause| format!(": {cause}"));
                format!("the link to {peer} is closed{}", cause.unwrap_or_default())
            }
            Event::Tree(peer, tree) => {
                let symbols = tree.leaves().len();
                (self.tree, self.ciphertext) = (Some(tree), None);
                format!("received a tree of {symbols} symbols from {peer}")
            }
            Event::Text(peer, text, ciphertext) => {
                let size = wording::coded_size(ciphertext.len() as u64, &text);
                self.ciphertext = Some(ciphertext);
                return self.show_text(&text, || {
                    format!("{peer}: {}  [{size}]", wording::text(&text))
                });
            }
            Event::SentTree(peer, symbols) => format!("sent a tree of {symbols} symbols to {peer}"),
            Event::SentText(peer, text, bits) => {
                let size = wording::coded_size(bits as u64, &text);
                format!("sent to {peer}: {size}")
            }
        };
        if !self.json {
            self.say(&status);
        }
        Ok(())
    }

    fn show_text(&mut self, text: &[u8], line: impl FnOnce() -> String) -> anyhow::Result<()> {
        if self.json {
            return Ok(());
        }
        if !io::stdout().is_terminal() {
            return print(text);
        }
        let line = line();
        match self.keyboard.as_mut().is_some_and(|it| it.show(&line)) {
            true => Ok(()),
            false => print(line.as_bytes()),
        }
    }

    fn take(&mut self, typed: Typed) -> anyhow::Result<()> {
        match typed {
            Typed::Interrupt => bail!(Exit::Interrupted),
            Typed::End => self.quit(),
            Typed::Line(line) => {
                if let Err(error) = self.obey(&line) {
                    self.say(&format!(
                        "error: {}",
                        wording::with_hint(&format!("{error:#}"))
                    ));
                }
            }
        }
        Ok(())
    }

    fn obey(&mut self, line: &str) -> anyhow::Result<()> {
        let Some(command) = line.strip_prefix('/').filter(|rest| !rest.starts_with('/')) else {
            let text = line.strip_prefix('/').unwrap_or(line);
            let Some(lines) = self.lines.as_ref().filter(|_| !text.is_empty()) else {
                return Ok(());
            };
            let queued = lines.try_send(Outgoing::Text(text.into(), self.chosen.clone()));
            return queued.map_err(|_| anyhow!("that line was not sent: too many are waiting"));
        };
        let tree = self.tree.clone().context("no tree has arrived yet");
        let answer = match command.split_once(' ').unwrap_or((command, "")) {
            ("help" | "?", _) => HELP.into(),
            ("quit" | "exit", _) => {
                self.quit();
                return Ok(());
            }
            ("tree", "") => show(&*tree?, Format::Text)?.to_string(),
            ("save", name) => {
                let stem = Some(name.trim()).filter(|name| !name.is_empty());
                let stem = stem.unwrap_or("received").as_ref();
                save_pair(stem, &*tree?, self.ciphertext.as_ref())?
            }
            _ => bail!("there is no /{command} with --legacy\nhint: /help lists the commands"),
        };
        self.say(answer.trim_end());
        Ok(())
    }

    fn quit(&mut self) {
        (self.keyboard, self.lines, self.has_quit) = (None, None, true);
    }

    pub fn say(&mut self, line: &str) {
        if !self.keyboard.as_mut().is_some_and(|it| it.show(line)) {
            let _ = writeln!(io::stderr(), "{line}");
        }
    }
}

/// Queues each line of piped stdin, until it ends or the links do. This blocks.
pub fn queue_stdin(lines: &mpsc::Sender<Outgoing>, tree: Option<Arc<Tree>>) -> anyhow::Result<()> {
    let mut stdin = io::stdin().lock();
    loop {
        let mut line = Vec::new();
        let mut start = (&mut stdin).take(MAX_MESSAGE as u64);
        match start.read_until(b'\n', &mut line) {
            Ok(0) => return Ok(()),
            Ok(MAX_MESSAGE) => bail!("a line of stdin is too long for the PyQt station"),
            read => read.context("can't read stdin")?,
        };
        line.pop_if(|last| *last == b'\n');
        if (lines.blocking_send(Outgoing::Text(line, tree.clone()))).is_err() {
            return Ok(());
        }
    }
}

fn print(line: &[u8]) -> anyhow::Result<()> {
    let written = io::stdout().write_all(&[line, b"\n"].concat());
    written.context("can't write to stdout")
}
