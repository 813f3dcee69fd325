//! What went wrong, in the page's terms rather than the command line's.

use std::io;

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use serde_json::json;
use station_workbench::Place;

/// For a hint that names a flag or a command: a part of it, and what the page says instead.
const HINTS: [(&str, &str); 11] = [
    ("with --bytes", "if it is text, choose its encoding"),
    ("--encoding", "choose its encoding, or save it as UTF-8"),
    ("--decimal", "choose the decimal mark"),
    ("--escape", "count the text again, or add that symbol"),
    ("--set", "count the text again, or add that symbol"),
    (
        "`station tree build`",
        "to build one from a table, use Import",
    ),
    ("`station decompress`", "restore a compressed file in Files"),
    ("--port 0", "choose another port; 0 takes a free one"),
    ("--port above", "choose a port above 1023"),
    ("STATION_CODE", "enter the pairing code that it shows"),
    (
        "--plaintext",
        "the page can't call a listener that uses --plaintext",
    ),
];

/// A fault in what the user gave is an answer like any other, and goes with status 200. Other
/// statuses are for requests that the page would never make.
#[derive(Debug, Clone, Serialize)]
pub struct Fault {
    #[serde(skip)]
    status: StatusCode,
    message: String,
    hint: Option<String>,
    place: Option<Place>,
    /// The parameter that could settle it.
    choose: Option<&'static str>,
}

impl Fault {
    /// `message` may end in a line that starts with `hint: `.
    pub fn new(message: impl AsRef<str>) -> Self {
        let message = message.as_ref();
        let (message, hint) = message.split_once("\nhint: ").unwrap_or((message, ""));
        let ours = HINTS.iter().find(|(part, _)| hint.contains(part));
        let choices = [("--encoding", "encoding"), ("--decimal", "decimal")];
        let choice = choices.iter().find(|(flag, _)| hint.contains(flag));
        Self {
            status: StatusCode::OK,
            message: message.into(),
            hint: (!hint.is_empty()).then(|| ours.map_or(hint, |ours| ours.1).into()),
            place: None,
            choose: choice.map(|choice| choice.1),
        }
    }

    pub fn refusal(status: StatusCode, message: impl AsRef<str>) -> Self {
        let fault = Self::new(message);
        Self { status, ..fault }
    }

    pub fn not_found() -> Self {
        Self::refusal(StatusCode::NOT_FOUND, "there is no such file")
    }
}

impl IntoResponse for Fault {
    fn into_response(self) -> Response {
        (self.status, Json(json!({ "error": self }))).into_response()
    }
}

impl From<station_workbench::Error> for Fault {
    fn from(error: station_workbench::Error) -> Self {
        let hint = error.hint.unwrap_or_default();
        Self {
            place: error.place,
            ..Self::new(format!("{}\nhint: {hint}", error.message))
        }
    }
}

impl From<station_legacy::Error> for Fault {
    fn from(error: station_legacy::Error) -> Self {
        match error {
            station_legacy::Error::Read(cause) | station_legacy::Error::Write(cause) => {
                cause.into()
            }
            other => Self::new(other.to_string()),
        }
    }
}

macro_rules! from_message {
    ($($error:ty),*) => {$(
        impl From<$error> for Fault {
            fn from(error: $error) -> Self {
                Self::new(error.to_string())
            }
        }
    )*};
}

from_message!(io::Error, station_codec::Error, station_daemon::Error);
