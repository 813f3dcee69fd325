use std::io;
use std::path::PathBuf;

use crate::Address;

/// Why a command failed or a link ended. A message may end in a line that starts with `hint: `.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message is its variant's description")]
pub enum Error {
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: io::Error },
    #[error("the store failed: {0}")]
    Store(String),
    #[error("{0}")]
    Invalid(String),
    #[error("can't listen on {address}: {cause}\nhint: {}", bind_hint(cause))]
    Bind { address: String, cause: io::Error },
    #[error("{0}")]
    Network(String),
    #[error("{0}")]
    Protocol(String),
    #[error(
        "this station has not paired with {0}, or has been forgotten there\n\
         hint: give the code that the listener shows, at the prompt in a terminal or in STATION_CODE"
    )]
    NeedsCode(Address),
    #[error(
        "pairing with {0} failed: the code is wrong, or something relays the connection\n\
         hint: use the code that the listener shows now; it changes once it is used"
    )]
    WrongCode(Address),
    #[error("{address} has had too many wrong codes\nhint: try again in {seconds} s")]
    Throttled { address: Address, seconds: u32 },
    #[error(
        "the key of {0} has changed: it has a new home, or someone else answers at that address\n\
         hint: if you expected this, run `station peers forget {0}` and pair again"
    )]
    KeyChanged(Address),
    #[error(
        "gave up after {seconds} s without a link to {address}: {cause}\n\
         hint: check that `station listen` runs there on that port, or raise --retry-for"
    )]
    GaveUp {
        address: Address,
        seconds: u64,
        cause: String,
    },
    #[error("{0} did not arrive")]
    Undelivered(String),
    #[error("{0}")]
    NoPeer(String),
    #[error("the link was closed from this end")]
    HungUp,
}

impl Error {
    /// Whether dialling again may help.
    pub(crate) fn is_passing(&self) -> bool {
        matches!(self, Self::Network(_))
    }

    pub(crate) fn file(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        let path = path.into();
        |cause| Self::File { path, cause }
    }

    pub(crate) fn network(cause: io::Error) -> Self {
        Self::Network(match cause.kind() {
            io::ErrorKind::UnexpectedEof => "the connection was cut".into(),
            _ => cause.to_string(),
        })
    }
}

impl From<station_protocol::Error> for Error {
    fn from(error: station_protocol::Error) -> Self {
        match error.is_passing() {
            true => Self::Network(error.to_string()),
            false => Self::Protocol(error.to_string()),
        }
    }
}

fn bind_hint(cause: &io::Error) -> &'static str {
    match cause.kind() {
        io::ErrorKind::AddrInUse => "choose another --port; --port 0 takes a free one",
        io::ErrorKind::PermissionDenied => "choose a --port above 1023",
        _ => "--bind takes an address of this machine",
    }
}

/// "1 file", "2 files".
pub(crate) fn count(number: u64, thing: &str) -> String {
    format!("{number} {thing}{}", if number == 1 { "" } else { "s" })
}
