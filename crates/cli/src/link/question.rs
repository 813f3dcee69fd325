//! Asks the user something from another thread, as the dialler does for a pairing code.

use std::io::{self, BufRead, IsTerminal, Write};
use std::sync::OnceLock;

use tokio::sync::{mpsc, oneshot};

/// Set once the chat has the keyboard.
static CHAT: OnceLock<mpsc::Sender<Question>> = OnceLock::new();

pub struct Question {
    pub prompt: String,
    pub answer: oneshot::Sender<String>,
}

/// From now on, questions are for the caller to ask.
pub fn take_over() -> mpsc::Receiver<Question> {
    let (sender, questions) = mpsc::channel(1);
    let _ = CHAT.set(sender);
    questions
}

/// Blocks until the user has answered. `None` if they can't or won't.
pub fn ask(prompt: String) -> Option<String> {
    let line = match CHAT.get() {
        Some(chat) => {
            let (answer, answered) = oneshot::channel();
            chat.blocking_send(Question { prompt, answer }).ok()?;
            answered.blocking_recv().ok()?
        }
        None => ask_on_terminal(&prompt).ok()?,
    };
    Some(line.trim().to_owned()).filter(|answer| !answer.is_empty())
}

/// Stdin may be what is being sent.
pub fn ask_on_terminal(prompt: &str) -> io::Result<String> {
    let mut terminal: Box<dyn BufRead> = match io::stdin().is_terminal() {
        true => Box::new(io::stdin().lock()),
        false => Box::new(io::BufReader::new(std::fs::File::open("/dev/tty")?)),
    };
    write!(io::stderr(), "{prompt}")?;
    let mut line = String::new();
    terminal.read_line(&mut line)?;
    Ok(line)
}
