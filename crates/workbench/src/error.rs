//! What a reader has to tell the user: errors with their place, and notes.

use std::fmt;

use serde::Serialize;

/// Why some input was refused. Quoted input is raw: escape it for the terminal or the page.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Error {
    /// Where in the input.
    pub place: Option<Place>,
    /// What is wrong.
    pub message: String,
    /// What to do about it.
    pub hint: Option<String>,
}

/// A place in a text.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Place {
    /// The line, from 1.
    pub line: usize,
    /// The character in that line, from 1, unless the whole line is meant.
    pub column: Option<usize>,
}

/// A value, with each guess made and each line passed over on the way to it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Noted<T> {
    /// The result.
    pub value: T,
    /// Sentences for the user.
    pub notes: Vec<String>,
}

impl Error {
    /// `NAME:LINE:COLUMN: message`, then the hint on a line that starts with `hint: `.
    pub fn in_file(&self, name: &str) -> String {
        let separator = if self.place.is_some() { ":" } else { ": " };
        let hint = self.hint.as_ref().map(|hint| format!("\nhint: {hint}"));
        format!("{name}{separator}{self}{}", hint.unwrap_or_default())
    }

    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self {
            place: None,
            message: message.into(),
            hint: None,
        }
    }

    pub(crate) fn on_line(mut self, line: usize) -> Self {
        self.place = Some(Place { line, column: None });
        self
    }

    /// Places the error just after `before`, the text that leads up to it.
    pub(crate) fn after(mut self, before: &[u8]) -> Self {
        let mut lines = before.rsplit(|&byte| byte == b'\n');
        let last = String::from_utf8_lossy(lines.next().unwrap_or_default());
        self.place = Some(Place {
            line: lines.count() + 1,
            column: Some(last.chars().count() + 1),
        });
        self
    }

    pub(crate) fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.hint = Some(hint.into());
        self
    }
}

/// `LINE:COLUMN: message`, without the hint.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Place { line, column }) = self.place {
            write!(f, "{line}:")?;
            if let Some(column) = column {
                write!(f, "{column}:")?;
            }
            f.write_str(" ")?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl From<station_codec::Error> for Error {
    fn from(error: station_codec::Error) -> Self {
        Self::new(error.to_string())
    }
}

impl<T> Noted<T> {
    pub(crate) fn new(value: T, notes: Vec<String>) -> Self {
        Self { value, notes }
    }
}

/// The start of `text` in quotes, short enough for a message.
pub(crate) fn quoted(text: &str) -> String {
    let end = text.char_indices().nth(40).map(|(at, _)| at);
    let start = &text[..end.unwrap_or(text.len())];
    let more = if end.is_some() { "…" } else { "" };
    format!("`{}{more}`", station_codec::printable(start))
}
