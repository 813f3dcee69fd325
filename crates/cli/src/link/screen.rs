//! Where output goes: data to stdout, status to stderr, and both above the editor while it is open.

use std::io::{self, BufWriter, IsTerminal, Stderr, Stdout, Write};

use indicatif::{ProgressBar, ProgressStyle};

use super::keyboard::{Editor, Keyboard};
use super::progress::Status;
use super::wording;

pub struct Screen {
    stdout: BufWriter<Stdout>,
    stderr: BufWriter<Stderr>,
    /// Whether stdout is a terminal.
    pub is_terminal: bool,
    pub keyboard: Option<Keyboard>,
    bar: Option<ProgressBar>,
    /// The first failed write to stdout since the last flush.
    failure: Option<io::Error>,
}

impl Screen {
    pub fn new() -> Self {
        Self {
            stdout: BufWriter::with_capacity(64 << 10, io::stdout()),
            stderr: BufWriter::new(io::stderr()),
            is_terminal: io::stdout().is_terminal(),
            keyboard: None,
            bar: None,
            failure: None,
        }
    }

    pub fn editor(&self) -> Option<&Editor> {
        self.keyboard.as_ref()?.editor.as_ref()
    }

    pub fn json(&mut self, event: &impl serde::Serialize) {
        let written = serde_json::to_writer(&mut self.stdout, event);
        self.check(written.map_err(io::Error::from));
        self.data(b"");
    }

    /// Exactly these bytes and a newline, on stdout.
    pub fn data(&mut self, line: &[u8]) {
        let written = self.stdout.write_all(line);
        let written = written.and_then(|()| self.stdout.write_all(b"\n"));
        self.check(written);
    }

    /// A peer's message, on a terminal.
    pub fn message(&mut self, lines: &str) {
        if let Some(editor) = self.editor() {
            return editor.show(lines);
        }
        self.clear_bar();
        let _ = self.stderr.flush();
        self.data(lines.as_bytes());
        let flushed = self.stdout.flush();
        self.check(flushed);
    }

    /// Among messages, status is marked so that it can't be taken for one.
    pub fn status(&mut self, lines: &str) {
        match self.has_messages() {
            true => self.listing(&wording::dim(&marked(lines))),
            false => self.listing(lines),
        }
    }

    /// A status that must not be overlooked.
    pub fn alert(&mut self, lines: &str) {
        match self.has_messages() {
            true => self.listing(&marked(lines)),
            false => self.listing(lines),
        }
    }

    /// Lines for the user, as they are.
    pub fn listing(&mut self, lines: &str) {
        if let Some(editor) = self.editor() {
            return editor.show(lines);
        }
        self.clear_bar();
        let _ = writeln!(self.stderr, "{lines}");
    }

    /// Without an editor, a question stands at the start of the line that answers it.
    pub fn ask(&mut self, question: &str) {
        if self.editor().is_none() {
            self.clear_bar();
            let _ = write!(self.stderr, "{question}");
        }
    }

    /// Shows progress below the editor's `prompt`, or else as a bar.
    pub fn update(&mut self, prompt: String, progress: Option<Status>) {
        if let Some(editor) = self.editor() {
            let below = progress.map(|it| {
                let share = it.share.map(|share| format!(" {:.0}%", share * 100.0));
                format!("[{}{}, {}]", it.name, share.unwrap_or_default(), it.figures)
            });
            return editor.frame(prompt, below.unwrap_or_default());
        }
        let Some(status) = progress else {
            return self.clear_bar();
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

    /// The next update draws it again.
    pub fn clear_bar(&mut self) {
        self.bar.take().inspect(ProgressBar::finish_and_clear);
    }

    /// Fails if any write to stdout has.
    pub fn flush(&mut self) -> io::Result<()> {
        let _ = self.stderr.flush();
        let flushed = self.stdout.flush();
        self.failure.take().map_or(flushed, Err)
    }

    fn has_messages(&self) -> bool {
        self.is_terminal && self.keyboard.is_some()
    }

    fn check(&mut self, written: io::Result<()>) {
        if let Err(error) = written {
            self.failure.get_or_insert(error);
        }
    }
}

fn marked(lines: &str) -> String {
    format!("* {}", lines.replace('\n', "\n  "))
}
