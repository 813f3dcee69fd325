//! Lines from a person, who gets prompts, or from a script, which does not.

use std::io::{self, BufRead, IsTerminal, Write};

use anyhow::Context;
use station_workbench::text;

pub struct Keyboard(io::StdinLock<'static>);

impl Keyboard {
    pub fn new() -> Self {
        Self(io::stdin().lock())
    }

    pub fn is_terminal(&self) -> bool {
        self.0.is_terminal()
    }

    pub fn prompt(&self, text: &str) {
        if self.is_terminal() {
            let _ = io::stderr().write_all(text.as_bytes());
        }
    }

    /// The next line without its end, or `None` at the end of the input.
    pub fn ask(&mut self, prompt: &str) -> anyhow::Result<Option<String>> {
        self.prompt(prompt);
        let mut line = Vec::new();
        let read = self.0.read_until(b'\n', &mut line);
        if read.context("can't read stdin")? == 0 {
            self.prompt("\n");
            return Ok(None);
        }
        let line = text::decode(line.strip_suffix(b"\n").unwrap_or(&line), None);
        let line = line.context("stdin is not text")?.value;
        Ok(Some(line.trim_end_matches('\r').to_owned()))
    }
}
