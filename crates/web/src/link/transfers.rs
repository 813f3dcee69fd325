//! Files on their way. The station's events name a file but give it no id, so they are matched by
//! peer, name and size.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Serialize;
use station_codec::printable;
use station_daemon::{Delivery, Direction, Event};
use tempfile::TempPath;

use crate::fault::Fault;
use crate::ledger::Ledger;

/// Beyond this the oldest go, of those that the page is not sending.
const MOST_SHOWN: usize = 200;
const MOST_SENDING: usize = 2000;
const STALLED_AFTER: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Transfers {
    pub ledger: Ledger<Transfer>,
}

#[derive(Serialize)]
pub struct Transfer {
    peer: String,
    direction: Direction,
    name: String,
    pub stage: Stage,
    pub bytes: u64,
    total: Option<u64>,
    /// Its name in the peer's inbox, if that is another.
    saved_as: Option<String>,
    error: Option<Fault>,
    #[serde(skip)]
    moved: Instant,
    /// The upload, which is kept until every peer has it or never will.
    #[serde(skip)]
    pub source: Option<Arc<TempPath>>,
}

#[derive(Serialize, PartialEq, Clone, Copy)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    Uploading,
    Waiting,
    Moving,
    Stalled,
    Done,
    Failed,
}

impl Transfers {
    /// Notes an upload that has begun, once for each peer.
    pub fn begin(&mut self, peers: &[String], name: &str, total: u64) -> Result<Vec<u64>, Fault> {
        if self.ledger.ids(Transfer::is_sending).count() + peers.len() > MOST_SENDING {
            let message = "too many files are waiting\nhint: let some arrive first";
            return Err(Fault::new(message));
        }
        let begin = |peer: &String| self.add(peer, Direction::Out, name.as_ref(), Some(total));
        Ok(peers.iter().map(begin).collect())
    }

    pub fn hear(&mut self, event: Event) {
        match event {
            Event::Progress {
                peer,
                direction,
                path,
                bytes,
                total,
                ..
            } => {
                let known = self.find(&peer, direction, &path, total);
                let id = known.unwrap_or_else(|| self.add(&peer, direction, &path, total));
                self.set(id, |it| (it.stage, it.bytes) = (Stage::Moving, bytes));
            }
            Event::Delivered {
                peer,
                what:
                    Delivery::File {
                        path,
                        saved_as,
                        bytes,
                        ..
                    },
                ..
            } => {
                let known = self.find(&peer, Direction::Out, &path, Some(bytes));
                let known = known.or_else(|| self.find(&peer, Direction::Out, &path, None));
                let id = known.unwrap_or_else(|| self.add(&peer, Direction::Out, &path, None));
                self.set(id, |it| it.finish(bytes, &saved_as));
            }
            Event::File {
                peer, path, bytes, ..
            } => self.arrive(&peer, &path, bytes),
            _ => {}
        }
    }

    /// Gives an error of the form `NAME: cause` to its file, and says whether there is one.
    pub fn blame(&mut self, message: &str) -> bool {
        let cause = |it: &Transfer| {
            let cause = message.strip_prefix(&it.name)?.strip_prefix(": ")?;
            Some(cause).filter(|_| it.is_on_link())
        };
        let names_peer = |it: &Transfer| cause(it).is_some_and(|cause| cause.contains(&it.peer));
        let found = self.ledger.find(names_peer);
        let found = found.or_else(|| self.ledger.find(|it| cause(it).is_some()));
        let blame = |it: &mut Transfer| it.fail(Fault::new(cause(it).unwrap_or(message)));
        found.map(|id| self.set(id, blame)).is_some()
    }

    pub fn has_stalled(&self) -> bool {
        self.ledger.find(Transfer::has_stalled).is_some()
    }

    /// Marks what has stopped moving, and what is for or from a peer that has gone.
    pub fn review(&mut self, is_there: impl Fn(&str) -> bool) {
        let is_orphan = |it: &Transfer| it.is_on_link() && !is_there(&it.peer);
        while let Some(id) = self.ledger.find(is_orphan) {
            self.set(id, |it| it.fail(Fault::new("the link ended first")));
        }
        while let Some(id) = self.ledger.find(Transfer::has_stalled) {
            self.set(id, |it| it.stage = Stage::Stalled);
        }
    }

    pub fn set(&mut self, id: u64, change: impl FnOnce(&mut Transfer)) {
        if let Some(transfer) = self.ledger.edit(id) {
            transfer.moved = Instant::now();
            change(transfer);
            if transfer.stage != Stage::Failed {
                transfer.error = None;
            }
        }
    }

    /// `path` is where it was saved, perhaps as `a (1).txt` for `a.txt`.
    fn arrive(&mut self, peer: &str, path: &Path, bytes: u64) {
        let saved = path.file_name().map_or(path, Path::new);
        let could_be = |it: &Transfer| {
            let offered = Path::new(&it.name).file_stem().unwrap_or_default();
            it.is_unfinished(peer, Direction::In)
                && it.total.is_none_or(|total| total == bytes)
                && shown(saved).starts_with(&*offered.to_string_lossy())
        };
        let known = self.ledger.ids(could_be).next_back();
        let id = known.unwrap_or_else(|| self.add(peer, Direction::In, saved, None));
        self.set(id, |it| it.finish(bytes, saved));
    }

    /// One that was given up counts last: its peer may have come back, or its last word be late.
    fn find(&self, peer: &str, way: Direction, path: &Path, total: Option<u64>) -> Option<u64> {
        let name = shown(path);
        let fits =
            |it: &Transfer| it.is_unfinished(peer, way) && it.name == name && it.total == total;
        let open = self.ledger.find(|it| fits(it) && it.is_on_link());
        open.or_else(|| self.ledger.ids(fits).next_back())
    }

    fn add(&mut self, peer: &str, direction: Direction, path: &Path, total: Option<u64>) -> u64 {
        while self.ledger.len() >= MOST_SHOWN
            && let Some(id) = (self.ledger.find(|it| it.stage == Stage::Done))
                .or_else(|| self.ledger.find(|it| !it.is_sending()))
        {
            self.ledger.remove(id);
        }
        self.ledger.add(Transfer {
            peer: peer.into(),
            direction,
            name: shown(path),
            stage: Stage::Uploading,
            bytes: 0,
            total,
            saved_as: None,
            error: None,
            moved: Instant::now(),
            source: None,
        })
    }
}

impl Transfer {
    pub fn fail(&mut self, fault: Fault) {
        (self.stage, self.error, self.source) = (Stage::Failed, Some(fault), None);
    }

    fn finish(&mut self, bytes: u64, saved_as: &Path) {
        (self.stage, self.source) = (Stage::Done, None);
        (self.bytes, self.total) = (bytes, Some(bytes));
        let offered = self.name.rsplit('/').next();
        self.saved_as = Some(shown(saved_as)).filter(|it| Some(it.as_str()) != offered);
    }

    fn is_on_link(&self) -> bool {
        matches!(self.stage, Stage::Waiting | Stage::Moving | Stage::Stalled)
    }

    fn is_sending(&self) -> bool {
        self.stage == Stage::Uploading || self.source.is_some()
    }

    fn is_unfinished(&self, peer: &str, direction: Direction) -> bool {
        let is_open = self.is_on_link() || self.stage == Stage::Failed;
        is_open && self.peer == peer && self.direction == direction
    }

    fn has_stalled(&self) -> bool {
        self.stage == Stage::Moving && self.moved.elapsed() > STALLED_AFTER
    }
}

fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy()).into_owned()
}
