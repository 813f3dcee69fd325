//! Shows a station's events, as a chat, as plain lines or as JSON, until its work is done.

use std::io::{self, BufWriter, IsTerminal, Stderr, Stdout, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Context;
use indicatif::{ProgressBar, ProgressStyle};
use station_codec::Bits;
use station_daemon::{Delivery, Event, Events, Station};
use tokio_util::sync::CancellationToken;

use super::chat::{Answer, Chat};
use super::keyboard::{self, Keyboard, Typed};
use super::progress::Progress;
use super::{Signals, options, supervise, wording};
use crate::failure::{Exit, is_closed_pipe};

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Listen { once: bool },
    Connect { stay: bool },
    Send,
}

pub struct Console {
    station: Station,
    role: Role,
    json: bool,
    stdout: BufWriter<Stdout>,
    stderr: BufWriter<Stderr>,
    on_terminal: bool,
    /// Opened at the first link, since a pairing code may have to be typed before.
    keyboard: Option<Keyboard>,
    wants_keyboard: bool,
    chat: Chat,
    progress: Progress,
    bar: Option<ProgressBar>,
    announced: bool,
    /// The peer whose goodbye `--once` waits for, while it is connected.
    first_peer: Option<String>,
    quitting: bool,
    stdout_is_closed: bool,
    leave: CancellationToken,
    /// How the console has ended the run, if it has.
    verdict: Option<anyhow::Result<()>>,
}

impl Console {
    pub fn new(station: &Station, role: Role, json: bool) -> Self {
        Self {
            station: station.clone(),
            role,
            json,
            stdout: BufWriter::with_capacity(64 << 10, io::stdout()),
            stderr: BufWriter::new(io::stderr()),
            on_terminal: io::stdout().is_terminal(),
            keyboard: None,
            wants_keyboard: role != Role::Send && keyboard::is_attended(),
            chat: Chat::new(station.clone()),
            progress: Progress::default(),
            bar: None,
            announced: false,
            first_peer: None,
            quitting: false,
            stdout_is_closed: false,
            leave: CancellationToken::new(),
            verdict: None,
        }
    }

    /// Has the progress bar count towards the size of `paths`.
    pub fn expect(&mut self, paths: Vec<PathBuf>) {
        if !self.json && io::stderr().is_terminal() {
            self.progress.expect(paths);
        }
    }

    pub async fn run(
        mut self,
        mut events: Events,
        work: impl Future<Output = anyhow::Result<()>> + Send + 'static,
    ) -> anyhow::Result<()> {
        let serves = matches!(
            self.role,
            Role::Listen { .. } | Role::Connect { stay: true }
        );
        let (station, leave) = (self.station.clone(), self.leave.clone());
        let mut work = tokio::spawn(supervise(station, Signals::catch(), leave, serves, work));
        let mut tick = tokio::time::interval(Duration::from_millis(200));
        let mut group = Vec::new();
        let ended = loop {
            let typed = async {
                match &mut self.keyboard {
                    Some(keyboard) => keyboard.next().await,
                    None => std::future::pending().await,
                }
            };
            tokio::select! {
                1.. = events.recv_many(&mut group, 256) => group.drain(..).for_each(|it| self.show(&it)),
                typed = typed => self.obey(typed),
                Some(error) = self.chat.failures.recv() => self.complain(&error),
                _ = tick.tick() => self.tick(),
                ended = &mut work => break ended?,
            }
            self.flush();
        };
        while let Ok(event) = events.try_recv() {
            self.show(&event);
        }
        self.bar.take().inspect(ProgressBar::finish_and_clear);
        self.flush();
        match self.verdict {
            Some(verdict) if self.station.has_undelivered() && exits_zero(&verdict) => {
                Err(Exit::Failed.into())
            }
            Some(verdict) => verdict,
            None if self.stdout_is_closed => ended.map_err(|_| Exit::Failed.into()),
            None => ended,
        }
    }

    fn end(&mut self, verdict: anyhow::Result<()>) {
        self.verdict.get_or_insert(verdict);
        self.leave.cancel();
    }

    fn show(&mut self, event: &Event) {
        self.progress.note(event);
        if self.keyboard.is_some() {
            self.chat.note(event);
        }
        if self.json {
            let written = serde_json::to_writer(&mut self.stdout, event).map_err(io::Error::from);
            let written = written.and_then(|()| self.stdout.write_all(b"\n"));
            self.check(written);
        }
        match event {
            Event::Notice { .. } | Event::Error { .. } => self.status(event),
            _ if self.json => {}
            Event::Listening {
                port,
                code,
                addresses,
                ..
            } => {
                if !std::mem::replace(&mut self.announced, true) {
                    self.say(&wording::listening(*port, addresses, code.is_none()));
                }
                match (code, options::code()) {
                    (Some(code), None) => self.say(&format!("pairing code for a new peer: {code}")),
                    (Some(_), Some(_)) => self.say("the pairing code is that of STATION_CODE"),
                    (None, _) => {}
                }
            }
            Event::Text { text, .. } if !self.on_terminal => {
                let written = self.stdout.write_all(text);
                let written = written.and_then(|()| self.stdout.write_all(b"\n"));
                self.check(written);
            }
            Event::Text {
                peer,
                text,
                bits,
                ciphertext,
                ..
            } => {
                let size = dim(&format!("[{}]", wording::coded_size(*bits, text)));
                let line = format!("{peer}: {}  {size}", wording::text(text));
                self.print(&self.with_bits(line, ciphertext));
            }
            Event::Delivered {
                peer,
                what:
                    Delivery::Text {
                        text,
                        bits,
                        ciphertext,
                        ..
                    },
                ..
            } => {
                let size = wording::coded_size(*bits, text);
                if self.keyboard.is_some() {
                    let line = dim(&format!("  delivered to {peer}: {size}"));
                    self.say(&self.with_bits(line, ciphertext));
                } else if self.role == Role::Send {
                    self.say(&format!("delivered to {peer}: the text ({size})"));
                }
            }
            Event::Queued { peer, .. } if self.keyboard.is_some() => {
                let peers = self.station.peers();
                if !peers.iter().any(|it| it.name == *peer && it.connected) {
                    let whom = if peer.is_empty() {
                        "the first peer"
                    } else {
                        peer
                    };
                    self.say(&dim(&format!("  waits in the outbox for {whom}")));
                }
            }
            Event::Connected { .. } | Event::Disconnected { goodbye: true, .. }
                if self.role == Role::Send => {}
            _ => self.status(event),
        }
        self.follow(event);
    }

    /// Opens the keyboard, and ends `--once`, when their time has come.
    fn follow(&mut self, event: &Event) {
        let is_open = matches!(event, Event::Listening { .. } | Event::Connected { .. });
        if is_open && std::mem::take(&mut self.wants_keyboard) {
            // In raw mode a newline no longer returns to the margin.
            self.flush();
            self.keyboard = Some(Keyboard::open(self.on_terminal && !self.json));
            self.say("type a line to send it; /help lists the commands");
        }
        match event {
            Event::Connected { peer, .. } if self.first_peer.is_none() => {
                self.first_peer = Some(peer.clone())
            }
            Event::Disconnected { peer, goodbye, .. } => {
                self.first_peer.take_if(|first| first == peer);
                let once = self.role == Role::Listen { once: true };
                if once && *goodbye && self.first_peer.is_none() {
                    self.end(Ok(()));
                }
            }
            _ => {}
        }
    }

    fn with_bits(&self, line: String, ciphertext: &Bits) -> String {
        match self.chat.bits {
            true => format!("{line}\n  {ciphertext}"),
            false => line,
        }
    }

    fn obey(&mut self, typed: Typed) {
        let answer = match typed {
            Typed::Interrupt => return self.end(Err(Exit::Interrupted.into())),
            Typed::Line(_) if self.quitting => return,
            Typed::Line(line) => self.chat.obey(&line),
            Typed::End => {
                self.keyboard.take_if(|it| matches!(it, Keyboard::Lines(_)));
                Ok(Answer::Quit)
            }
        };
        match answer {
            Ok(Answer::Nothing) => {}
            Ok(Answer::Say(line)) => self.say(&line),
            Ok(Answer::Quit) => {
                self.quitting = true;
                self.chat.finish();
                let peers = self.station.peers();
                if peers.iter().any(|it| it.connected && it.transfers > 0) {
                    self.say("leaving once all is delivered; Ctrl-C leaves at once");
                }
            }
            Err(error) => self.complain(&error),
        }
    }

    fn tick(&mut self) {
        let peers = self.station.peers();
        if self.quitting && !peers.iter().any(|peer| peer.connected) {
            self.end(Ok(()));
        }
        if self.json {
            return;
        }
        let status = self.progress.status(&peers, Instant::now());
        let to = self.chat.to.as_deref().unwrap_or_default();
        let prompt = status.as_ref().map_or(format!("{to}> "), |status| {
            let share = status.share.map(|share| format!(" {:.0}%", share * 100.0));
            let (name, figures) = (&status.name, &status.figures);
            format!("[{name}{}, {figures}] {to}> ", share.unwrap_or_default())
        });
        if self.keyboard.as_mut().is_some_and(|it| it.prompt(prompt)) {
            return;
        }
        let Some(status) = status else {
            self.bar.take().inspect(ProgressBar::finish_and_clear);
            return;
        };
        let bar = self.bar.get_or_insert_with(|| ProgressBar::new(1000));
        let template = match status.share {
            Some(_) => "{prefix} {wide_bar} {percent}% {msg}",
            None => "{prefix} {msg}",
        };
        bar.set_style(
            ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar()),
        );
        bar.set_position((status.share.unwrap_or(0.0) * 1000.0) as u64);
        bar.set_prefix(status.name);
        bar.set_message(status.figures);
    }

    fn status(&mut self, event: &Event) {
        wording::status(event).inspect(|line| self.say(line));
    }

    fn complain(&mut self, error: &anyhow::Error) {
        self.say(&format!(
            "error: {}",
            wording::with_hint(&format!("{error:#}"))
        ));
    }

    /// A line of status.
    fn say(&mut self, line: &str) {
        if !self.keyboard.as_mut().is_some_and(|it| it.show(line)) {
            self.clear_bar();
            let _ = writeln!(self.stderr, "{line}");
        }
    }

    /// A line of data, on a terminal.
    fn print(&mut self, line: &str) {
        if !self.keyboard.as_mut().is_some_and(|it| it.show(line)) {
            self.clear_bar();
            let _ = self.stderr.flush();
            let written = writeln!(self.stdout, "{line}").and_then(|()| self.stdout.flush());
            self.check(written);
        }
    }

    /// The next tick draws it again.
    fn clear_bar(&mut self) {
        self.bar.take().inspect(ProgressBar::finish_and_clear);
    }

    fn flush(&mut self) {
        let _ = self.stderr.flush();
        let flushed = self.stdout.flush();
        self.check(flushed);
    }

    /// Where exit code 0 says that the peer has it all, a closed stdout can't be the end.
    fn check(&mut self, written: io::Result<()>) {
        let Err(error) = written else { return };
        let is_closed = error.kind() == io::ErrorKind::BrokenPipe;
        match self.role {
            Role::Send => {}
            Role::Connect { stay: false } if is_closed => {
                self.stdout_is_closed = true;
                self.station.finish();
            }
            _ => self.end(Err(error).context("can't write to stdout")),
        }
    }
}

fn exits_zero(verdict: &anyhow::Result<()>) -> bool {
    verdict.as_ref().err().is_none_or(is_closed_pipe)
}

fn dim(text: &str) -> String {
    match std::env::var_os("NO_COLOR").is_none() && io::stderr().is_terminal() {
        true => format!("\x1b[2m{text}\x1b[0m"),
        false => text.into(),
    }
}

/// Prints `error` as an event, unless it has been reported already.
pub fn print_failure(error: &anyhow::Error) {
    if !error.is::<Exit>() {
        let event = serde_json::json!({ "event": "error", "message": format!("{error:#}") });
        let _ = writeln!(io::stdout(), "{event}");
    }
}
