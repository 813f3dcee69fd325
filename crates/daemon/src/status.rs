//! Where things stand with one peer. Its link and its sending thread both watch and change this.

use std::net::SocketAddr;

use crate::limits;
use crate::store::outbox::Backlog;

#[derive(Debug, Default)]
pub struct Status {
    /// Empty for the outbox that waits for a listener's first peer.
    pub name: String,
    pub address: String,
    /// The peer's key and the link's id, once it has answered.
    pub identity: Option<(String, u64)>,
    pub connected: bool,
    /// It has left, and this is only the outbox that waits for its return.
    pub departed: bool,
    /// Where it says that it can be reached, while the link is relayed.
    pub offered: Vec<SocketAddr>,
    /// The mark of its machine and inbox, which tells two copies of one home apart.
    pub inbox: [u8; 16],
    /// The name that it gave, without the number of a namesake.
    pub given_name: String,
    /// Whether the last connection was ended by the peer's `Close`, or its `Replaced`.
    pub closed: bool,
    pub replaced: bool,
    /// The user has forgotten its key.
    pub forgotten: bool,
    pub only_sends: bool,
    pub backlog: Backlog,
    /// Goes up whenever the outbox gets items.
    pub additions: u64,
    pub transfers: u64,
    pub failures: u64,
    /// Nothing new is taken, and a goodbye follows what is under way.
    pub finishing: bool,
    pub retired: bool,
}

impl Status {
    pub fn takes_more(&self) -> bool {
        !(self.only_sends || self.finishing || self.retired)
    }

    pub fn is_full(&self) -> bool {
        self.backlog.rows >= limits::OUTBOX_ROWS || self.backlog.bytes >= limits::OUTBOX_BYTES
    }

    pub fn is_finished(&self) -> bool {
        self.finishing && self.backlog.rows == 0 && self.transfers == 0
    }
}
