//! The conversation: texts and trees with their delivery marks, and notes between them.

use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Serialize, Serializer};
use station_codec::{Bits, Tree};
use station_daemon::{Delivery, Direction, Event, Record};

use crate::fault::Fault;
use crate::ledger::Ledger;

/// Beyond either of these the oldest messages go. The home's history still has them.
const MOST_MESSAGES: usize = 1000;
const MOST_BYTES: usize = 64 << 20;
/// About what a tree takes for each node.
const NODE_BYTES: usize = 64;
/// The bytes of a text that the conversation shows.
const SHOWN_BYTES: usize = 4000;

#[derive(Default)]
pub struct Chat {
    pub messages: Ledger<Message>,
    bytes: usize,
}

#[derive(Serialize)]
pub struct Message {
    kind: Kind,
    time: i64,
    peer: String,
    direction: Option<Direction>,
    #[serde(serialize_with = "start_of")]
    pub text: Vec<u8>,
    /// Whether `text` is shown only in part.
    long: bool,
    bits: Option<u64>,
    /// The leaves of `tree`.
    symbols: Option<usize>,
    mark: Mark,
    /// A note or an error, by its kind.
    remark: Option<Fault>,
    /// The tree that the sender chose, and the ciphertext under it.
    #[serde(skip)]
    pub tree: Option<Arc<Tree>>,
    #[serde(skip)]
    pub ciphertext: Bits,
    /// Its id in the outbox.
    #[serde(skip)]
    sequence: Option<u64>,
    /// What it adds to the conversation's memory.
    #[serde(skip)]
    size: usize,
}

#[derive(Serialize, PartialEq, Clone, Copy)]
#[serde(rename_all = "lowercase")]
enum Mark {
    Waiting,
    Delivered,
    Dropped,
}

#[derive(Serialize, PartialEq, Clone, Copy)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Text,
    Tree,
    Note,
    Error,
}

impl Chat {
    pub fn hear(&mut self, event: Event) {
        match event {
            Event::Queued { peer, id, text, .. } => drop(self.sent(peer, id, text)),
            Event::Delivered { peer, what, .. } => self.delivered(peer, what),
            _ => drop(Message::of(event, Direction::In).map(|message| self.add(message))),
        }
    }

    pub fn recall(&mut self, record: Record) {
        if let Some(mut message) = Message::of(record.event, record.direction) {
            message.time = record.time;
            self.add(message);
        }
    }

    pub fn note(&mut self, remark: Fault, is_error: bool) {
        let kind = if is_error { Kind::Error } else { Kind::Note };
        let message = Message::new(kind, String::new(), None, remark.message().into());
        self.add(Message {
            remark: Some(remark),
            ..message
        });
    }

    /// The station tells when a tree is delivered, but not when it is queued.
    pub fn queue_tree(&mut self, peer: String, tree: Arc<Tree>) -> u64 {
        let message = Message::new(Kind::Tree, peer, Some(Direction::Out), Vec::new());
        self.add(message.with_tree(Some(tree)))
    }

    /// The station keeps nothing that was queued, after the tick `since`, for a call that is refused.
    pub fn drop_queued(&mut self, address: &str, since: u64) {
        let waits = |it: &Message| it.mark == Mark::Waiting && it.peer == address;
        let ids: Vec<_> = self.messages.ids(waits).filter(|&id| id > since).collect();
        for id in ids {
            if let Some(message) = self.messages.edit(id) {
                message.mark = Mark::Dropped;
            }
        }
    }

    pub fn remove(&mut self, id: u64) {
        self.bytes -= self.messages.remove(id).map_or(0, |it| it.size);
    }

    fn delivered(&mut self, peer: String, what: Delivery) {
        let (id, cost) = match what {
            Delivery::Text { id, text, bits, .. } => {
                (self.sent(peer.clone(), id, text), Some(bits))
            }
            Delivery::Tree { symbols, .. } => {
                let waits = |it: &Message| it.kind == Kind::Tree && it.mark == Mark::Waiting;
                let fits = |it: &Message| waits(it) && it.symbols == Some(symbols);
                let found = self.messages.find(|it| fits(it) && it.peer == peer);
                let Some(id) = found.or_else(|| self.messages.find(fits)) else {
                    return;
                };
                (id, None)
            }
            _ => return,
        };
        if let Some(message) = self.messages.edit(id) {
            (message.peer, message.bits, message.mark) = (peer, cost, Mark::Delivered);
        }
    }

    /// The message for a text in the outbox. Its delivery may be told before its queueing.
    fn sent(&mut self, peer: String, sequence: u64, text: Vec<u8>) -> u64 {
        let known = self.messages.find(|it| it.sequence == Some(sequence));
        known.unwrap_or_else(|| {
            let mut message = Message::new(Kind::Text, peer, Some(Direction::Out), text);
            message.sequence = Some(sequence);
            self.add(message)
        })
    }

    fn add(&mut self, mut message: Message) -> u64 {
        // A run of texts shares one tree, which counts once.
        let last = self.messages.ids(|it| it.tree.is_some()).next_back();
        let last = last.and_then(|id| self.messages.get(id)?.tree.as_ref());
        let is_new = |tree: &&Arc<Tree>| !last.is_some_and(|last| Arc::ptr_eq(last, tree));
        let tree = message.tree.as_ref().filter(is_new);
        message.size = message.text.len()
            + message.ciphertext.as_bytes().len()
            + tree.map_or(0, |tree| NODE_BYTES * tree.nodes().len());
        self.bytes += message.size;
        while (self.messages.len() >= MOST_MESSAGES || self.bytes > MOST_BYTES)
            && let Some(oldest) = self.messages.find(|_| true)
        {
            self.remove(oldest);
        }
        self.messages.add(message)
    }
}

impl Message {
    fn new(kind: Kind, peer: String, direction: Option<Direction>, text: Vec<u8>) -> Self {
        let now = SystemTime::now().duration_since(UNIX_EPOCH);
        Self {
            kind,
            time: now.unwrap_or_default().as_secs() as i64,
            peer,
            direction,
            long: text.len() > SHOWN_BYTES,
            text,
            bits: None,
            symbols: None,
            mark: Mark::Waiting,
            remark: None,
            size: 0,
            tree: None,
            ciphertext: Bits::new(),
            sequence: None,
        }
    }

    /// A text or a user's tree that has arrived at its end.
    fn of(event: Event, direction: Direction) -> Option<Self> {
        let message = match event {
            Event::Text {
                peer,
                text,
                bits,
                ciphertext,
                tree,
                ..
            } => Self {
                bits: Some(bits),
                ciphertext: tree.as_ref().map(|_| ciphertext).unwrap_or_default(),
                ..Self::new(Kind::Text, peer, Some(direction), text).with_tree(tree)
            },
            Event::Tree {
                peer,
                tree,
                chosen: true,
                ..
            } => Self::new(Kind::Tree, peer, Some(direction), Vec::new()).with_tree(Some(tree)),
            _ => return None,
        };
        Some(Self {
            mark: Mark::Delivered,
            ..message
        })
    }

    fn with_tree(self, tree: Option<Arc<Tree>>) -> Self {
        Self {
            symbols: tree.as_ref().map(|tree| tree.leaves().len()),
            tree,
            ..self
        }
    }
}

fn start_of<S: Serializer>(text: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
    // The bytes past the end complete its last character.
    let start = String::from_utf8_lossy(&text[..text.len().min(SHOWN_BYTES + 3)]);
    match text.len() > SHOWN_BYTES {
        true => serializer.serialize_str(&start[..start.floor_char_boundary(SHOWN_BYTES)]),
        false => serializer.serialize_str(&start),
    }
}
