//! What happens on this wire. The JSON is that of a native link, as far as the wire allows.

use std::net::SocketAddr;
use std::sync::Arc;

use serde_json::{Value, json};
use station_codec::{Bits, Tree};
use station_workbench::tree_file;

/// A peer has no name but its address.
pub enum Event {
    /// The first address bound, and those at which it can be reached.
    Listening(SocketAddr, Vec<SocketAddr>),
    Connected(SocketAddr),
    /// With the cause, if the link broke.
    Disconnected(SocketAddr, Option<String>),
    Tree(SocketAddr, Arc<Tree>),
    Text(SocketAddr, Vec<u8>, Bits),
    /// Written to the socket, which is all that we can know.
    SentTree(SocketAddr, usize),
    SentText(SocketAddr, Vec<u8>, usize),
    Notice(String),
    Error(String),
}

impl Event {
    pub fn json(&self) -> Value {
        let lossy = String::from_utf8_lossy;
        match self {
            Self::Listening(addr, addresses) => json!({
                "event": "listening", "addr": addr, "port": addr.port(), "code": null,
                "addresses": addresses,
            }),
            Self::Connected(peer) => {
                json!({ "event": "connected", "peer": peer, "addr": peer, "paired": false })
            }
            Self::Disconnected(peer, cause) => json!({
                "event": "disconnected", "peer": peer, "goodbye": cause.is_none(),
                "reason": cause.as_deref().unwrap_or("closed"),
            }),
            Self::Tree(peer, tree) => json!({
                "event": "tree", "peer": peer, "symbols": tree.leaves().len(), "chosen": true,
                "tree_file": tree_file::write(tree),
            }),
            Self::Text(peer, text, ciphertext) => json!({
                "event": "text", "peer": peer, "text": lossy(text), "bits": ciphertext.len(),
                "ciphertext": ciphertext.to_string(),
            }),
            Self::SentTree(peer, symbols) => {
                json!({ "event": "sent", "peer": peer, "kind": "tree", "symbols": symbols })
            }
            Self::SentText(peer, text, bits) => json!({
                "event": "sent", "peer": peer, "kind": "text", "text": lossy(text), "bits": bits,
            }),
            Self::Notice(message) => json!({ "event": "notice", "message": message }),
            Self::Error(message) => json!({ "event": "error", "message": message }),
        }
    }
}
