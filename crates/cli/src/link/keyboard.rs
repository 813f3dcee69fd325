//! What the user types: with line editing when we have the whole terminal, else line by line.

use std::io::{self, BufRead, IsTerminal, Write};

use rustyline_async::{Readline, ReadlineEvent, SharedWriter};
use tokio::sync::mpsc;

pub enum Typed {
    Line(String),
    End,
    Interrupt,
}

pub enum Keyboard {
    /// What is written goes above the line that is being edited.
    Editor(Box<Readline>, SharedWriter, String),
    Lines(mpsc::Receiver<String>),
}

/// Whether stdin is a terminal that we may read. In the background, trying would stop the process.
pub fn is_attended() -> bool {
    #[cfg(unix)]
    if rustix::termios::tcgetpgrp(io::stdin()).is_ok_and(|it| it != rustix::process::getpgrp()) {
        return false;
    }
    io::stdin().is_terminal()
}

impl Keyboard {
    pub fn open(edit: bool) -> Self {
        // The editor divides by the terminal's width, which a bare pty gives as zero.
        #[cfg(unix)]
        let edit =
            edit && rustix::termios::tcgetwinsize(io::stdout()).is_ok_and(|it| it.ws_col > 0);
        let prompt = String::from("> ");
        if let Some(Ok((mut editor, writer))) = edit.then(|| Readline::new(prompt.clone())) {
            editor.should_print_line_on(true, false);
            return Self::Editor(Box::new(editor), writer, prompt);
        }
        let (sender, lines) = mpsc::channel(1);
        tokio::task::spawn_blocking(move || {
            let typed = io::stdin().lock().split(b'\n').map_while(Result::ok);
            let mut typed = typed.map(|line| String::from_utf8_lossy(&line).into_owned());
            typed.try_for_each(|line| sender.blocking_send(line))
        });
        Self::Lines(lines)
    }

    pub async fn next(&mut self) -> Typed {
        match self {
            Self::Lines(lines) => lines.recv().await.map_or(Typed::End, Typed::Line),
            Self::Editor(editor, ..) => match editor.readline().await {
                Ok(ReadlineEvent::Line(line)) => {
                    editor.add_history_entry(line.clone());
                    Typed::Line(line)
                }
                Ok(ReadlineEvent::Eof) => Typed::End,
                Ok(ReadlineEvent::Interrupted) => {
                    crate::signal::interrupt_job();
                    Typed::Interrupt
                }
                Err(_) => Typed::Interrupt,
            },
        }
    }

    /// Shows `line` above the editor. False if there is none.
    pub fn show(&mut self, line: &str) -> bool {
        let Self::Editor(editor, writer, _) = self else {
            return false;
        };
        let _ = writer.write_all(format!("{line}\n").as_bytes());
        let _ = editor.flush();
        true
    }

    /// False if there is no editor.
    pub fn prompt(&mut self, wanted: String) -> bool {
        let Self::Editor(editor, _, prompt) = self else {
            return false;
        };
        if *prompt != wanted {
            let _ = editor.update_prompt(&wanted);
            *prompt = wanted;
        }
        true
    }
}

impl Drop for Keyboard {
    fn drop(&mut self) {
        // The shell's prompt should start on a clean line.
        self.prompt(String::new());
    }
}
