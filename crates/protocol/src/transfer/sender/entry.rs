//! One file, folder, link or pipe on its way.

use bytes::Bytes;

use super::Status;
use super::pipe::Replay;
use crate::transfer::delta::Matcher;
use crate::transfer::{Hash, Ids, Kind, Offer, Outcome, Tuning, What};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stage {
    /// In a queue, and not yet named on this connection.
    Waiting,
    /// In a list, whose answer has not come.
    Listed,
    /// In the queue for a pack.
    Wanted,
    /// Waiting to hear where to start.
    Offered,
    Sending,
    /// Waiting to hear that it is saved.
    Sent,
}

#[derive(Debug)]
pub struct Entry {
    pub ids: Ids,
    /// Its place among all that the sender has found.
    pub order: u64,
    pub offer: Offer,
    pub stage: Stage,
    pub status: Status,
    /// The hash of the version that is offered, once it is known.
    pub hash: Option<Hash>,
    /// A small file's content, between reading and packing; or a link's target.
    pub held: Option<Bytes>,
    pub pipe: Option<Replay>,
    pub matcher: Option<Matcher>,
    /// The offset of the next block.
    pub next: u64,
    /// Has seen every byte so far, or more. None after resuming what another process began.
    pub hasher: Option<Box<blake3::Hasher>>,
    /// Bytes that did not have to travel, among the first `counted`.
    pub saved: u64,
    pub counted: u64,
    pub restarts: u32,
    /// It needs an offer of its own, whatever its size.
    pub alone: bool,
    /// The receiver can copy it from another of our files.
    pub twin: bool,
    /// This attempt builds on what the receiver has, which may be damaged.
    pub builds_on_peer: bool,
    /// Such an attempt has failed, so all its content must travel.
    pub whole: bool,
    /// Its status was taken just now, so a longer file has grown and was not written anew.
    pub fresh: bool,
    pub grown: bool,
    /// The hash of its last bytes, taken when reading began. An append leaves those in their place.
    pub tail: Option<Hash>,
    /// The hash that has been asked for is that of those bytes.
    pub asks_tail: bool,
    /// Some of it has travelled, or word to copy it, so the receiver did not have it under this name.
    pub travelled: bool,
}

impl Entry {
    pub fn new(ids: Ids, order: u64, offer: Offer) -> Self {
        Self {
            ids,
            order,
            offer,
            stage: Stage::Waiting,
            status: Status::default(),
            hash: None,
            held: None,
            pipe: None,
            matcher: None,
            next: 0,
            hasher: None,
            saved: 0,
            counted: 0,
            restarts: 0,
            alone: false,
            twin: false,
            builds_on_peer: false,
            whole: false,
            fresh: false,
            grown: false,
            tail: None,
            asks_tail: false,
            travelled: false,
        }
    }

    /// Makes `status` that of the version to send.
    pub fn describe(&mut self, status: Status) {
        if self.is_file() {
            self.offer.kind = Kind::File(status.size);
        }
        self.offer.version = status.stamp;
        (self.offer.modified, self.offer.mode) = (status.modified, status.mode);
        (self.status, self.hash, self.hasher, self.grown) = (status, None, None, false);
        self.tail = None;
    }

    /// Goes on from `offset`.
    pub fn start(&mut self, offset: u64) {
        (self.stage, self.next) = (Stage::Sending, offset);
        self.builds_on_peer = offset > 0 || self.matcher.is_some();
        self.travelled = true;
        if let Some(pipe) = &mut self.pipe {
            // The cut may have taken the reply that said so, and no other would come.
            pipe.release(offset);
            self.hasher.get_or_insert_default();
        } else if offset == 0 {
            (self.hasher, self.saved, self.counted) = (Some(Box::default()), 0, 0);
        } else {
            self.hasher.take_if(|hasher| hasher.count() < offset);
        }
    }

    pub fn is_file(&self) -> bool {
        matches!(self.offer.kind, Kind::File(_))
    }

    /// Whether the receiver may take its content from a file under another path.
    pub fn may_twin(&self, tuning: &Tuning) -> bool {
        !self.whole && (tuning.single_twins || self.ids.part_of.is_some())
    }

    /// The most bytes to read. Files in /proc claim to have none.
    pub fn limit(&self) -> u64 {
        match self.status.size {
            0 => u64::MAX,
            size => size,
        }
    }

    /// Whether a file that now has `status` may only have been appended to.
    pub fn has_grown(&self, status: &Status) -> bool {
        status.identity == self.status.identity && status.size > self.status.size
    }

    /// Counts a piece that ends at `end`, unless it is sent for the second time.
    pub fn count_saved(&mut self, end: u64, saved: u64) {
        if end > self.counted {
            (self.counted, self.saved) = (end, self.saved + saved);
        }
    }

    pub fn outcome(&self, what: What) -> Outcome {
        let (ids, path) = (self.ids, self.offer.path.clone());
        Outcome { ids, path, what }
    }
}
