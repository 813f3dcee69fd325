//! What happens on this wire. The JSON is that of a native link, as far as the wire allows.

use std::net::SocketAddr;
use std::sync::Arc;

use serde::Serialize;
use station_codec::Tree;
use station_daemon::ErrorKind;
use station_workbench::tree_file;

use super::outgoing::CodedText;

/// A peer has no name but its address.
#[derive(Serialize)]
#[serde(tag = "event", rename_all = "lowercase")]
pub enum Event {
    Listening {
        addr: SocketAddr,
        port: u16,
        code: (),
        channel: (),
        addresses: Vec<SocketAddr>,
    },
    Connected {
        peer: SocketAddr,
        addr: SocketAddr,
        paired: bool,
        via: &'static str,
    },
    Disconnected {
        peer: SocketAddr,
        goodbye: bool,
        reason: String,
    },
    Tree {
        peer: SocketAddr,
        symbols: usize,
        chosen: bool,
        tree_file: String,
        #[serde(skip)]
        tree: Arc<Tree>,
    },
    Text {
        peer: SocketAddr,
        text: CodedText,
        bits: u64,
        ciphertext: String,
    },
    /// Written to the socket, which is all that we can know.
    Sent {
        peer: SocketAddr,
        #[serde(flatten)]
        what: Sent,
    },
    Notice {
        message: String,
    },
    Error {
        message: String,
        kind: ErrorKind,
    },
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Sent {
    Tree { symbols: usize },
    Text { text: CodedText, bits: u64 },
}

impl Event {
    /// `addr` is the first address bound, and `addresses` those at which it can be reached.
    pub fn listening(addr: SocketAddr, addresses: Vec<SocketAddr>) -> Self {
        Self::Listening {
            addr,
            port: addr.port(),
            code: (),
            channel: (),
            addresses,
        }
    }

    pub fn connected(peer: SocketAddr) -> Self {
        Self::Connected {
            peer,
            addr: peer,
            paired: false,
            via: "direct",
        }
    }

    /// With the cause, if the link broke.
    pub fn disconnected(peer: SocketAddr, cause: Option<String>) -> Self {
        Self::Disconnected {
            peer,
            goodbye: cause.is_none(),
            reason: cause.unwrap_or("closed".into()),
        }
    }

    pub fn tree(peer: SocketAddr, tree: Arc<Tree>) -> Self {
        Self::Tree {
            peer,
            symbols: tree.leaves().len(),
            chosen: true,
            tree_file: tree_file::write(&tree),
            tree,
        }
    }

    pub fn text(peer: SocketAddr, text: CodedText) -> Self {
        Self::Text {
            peer,
            bits: text.ciphertext.len() as u64,
            ciphertext: text.ciphertext.to_string(),
            text,
        }
    }

    pub fn notice(message: impl ToString) -> Self {
        let message = message.to_string();
        Self::Notice { message }
    }
}
