//! Files and folders on their way: a row for each, found by the station's id for it.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Serialize;
use station_codec::printable;
use station_daemon::{Delivery, Direction, Event};

use super::send::Spooled;
use crate::fault::Fault;
use crate::kind::Kind;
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
    pub peer: String,
    direction: Direction,
    /// The station's id, once it has the transfer.
    pub transfer: Option<u64>,
    name: String,
    pub stage: Stage,
    pub bytes: u64,
    pub total: Option<u64>,
    /// For a folder, how much of it has arrived.
    pub folder: Option<Folder>,
    /// Its name in the inbox, if that is another.
    saved_as: Option<String>,
    error: Option<Fault>,
    #[serde(skip)]
    moved: Instant,
    /// The upload, which is kept until every peer has it or never will.
    #[serde(skip)]
    pub source: Option<Arc<Spooled>>,
}

#[derive(Serialize, Default, Clone, Copy)]
pub struct Folder {
    files: u64,
    failed: u64,
    /// In those files.
    #[serde(skip)]
    bytes: u64,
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

/// What an event is about.
struct Subject<'a> {
    peer: &'a str,
    direction: Direction,
    transfer: u64,
    part_of: Option<u64>,
}

impl Transfers {
    /// Notes an upload that has begun, once for each peer.
    pub fn begin(&mut self, peers: &[String], name: &str, total: u64) -> Result<Vec<u64>, Fault> {
        if self.ledger.ids(Transfer::is_sending).count() + peers.len() > MOST_SENDING {
            let message = "too many files are waiting\nhint: let some arrive first";
            return Err(Fault::new(Kind::TooManyFiles, message));
        }
        let begin = |peer: &String| {
            let mut row = Transfer::new(peer, Direction::Out, name.as_ref());
            row.total = Some(total);
            self.add(row)
        };
        Ok(peers.iter().map(begin).collect())
    }

    /// Gives an upload the station's id. Events that came sooner than that have made a row of their own.
    pub fn adopt(&mut self, id: u64, transfer: u64) {
        let early = self
            .ledger
            .find(|it| it.direction == Direction::Out && it.transfer == Some(transfer));
        let early = early.and_then(|early| self.ledger.remove(early));
        self.set(id, |it| {
            it.transfer = Some(transfer);
            if let Some(early) = early {
                (it.stage, it.bytes, it.error) = (early.stage, early.bytes, early.error);
                (it.folder, it.saved_as) = (early.folder.or(it.folder), early.saved_as);
            }
        });
    }

    /// Whether `event` is about a transfer.
    pub fn hear(&mut self, event: &Event) -> bool {
        let Some(subject) = Subject::of(event) else {
            return false;
        };
        let transfer = Some(subject.part_of.unwrap_or(subject.transfer));
        let is_it = |it: &Transfer| {
            it.transfer == transfer && it.direction == subject.direction && it.peer == subject.peer
        };
        let id = self.ledger.find(is_it).unwrap_or_else(|| {
            let row = Transfer::new(subject.peer, subject.direction, "".as_ref());
            self.add(Transfer {
                transfer,
                stage: Stage::Moving,
                ..row
            })
        });
        self.set(id, |it| match subject.part_of {
            Some(_) => it.hear_of_part(event),
            None => it.hear(event),
        });
        true
    }

    pub fn has_stalled(&self) -> bool {
        self.ledger.find(Transfer::has_stalled).is_some()
    }

    /// Marks what has stopped moving, and what is for or from a peer that has gone.
    pub fn review(&mut self, is_there: impl Fn(&str) -> bool) {
        let is_orphan = |it: &Transfer| it.is_on_link() && !is_there(&it.peer);
        while let Some(id) = self.ledger.find(is_orphan) {
            self.set(id, |it| {
                it.fail(Fault::new(Kind::LinkEnded, "the link ended first"))
            });
        }
        while let Some(id) = self.ledger.find(Transfer::has_stalled) {
            self.set(id, |it| it.stage = Stage::Stalled);
        }
    }

    pub fn set(&mut self, id: u64, change: impl FnOnce(&mut Transfer)) {
        if let Some(transfer) = self.ledger.edit(id) {
            transfer.moved = Instant::now();
            change(transfer);
            if matches!(transfer.stage, Stage::Done | Stage::Failed) {
                transfer.source = None;
            }
        }
    }

    fn add(&mut self, row: Transfer) -> u64 {
        while self.ledger.len() >= MOST_SHOWN
            && let Some(id) = (self.ledger.find(|it| it.stage == Stage::Done))
                .or_else(|| self.ledger.find(|it| !it.is_sending()))
        {
            self.ledger.remove(id);
        }
        self.ledger.add(row)
    }
}

impl<'a> Subject<'a> {
    fn of(event: &'a Event) -> Option<Self> {
        let (peer, direction, transfer, part_of) = match event {
            Event::Progress {
                peer,
                direction,
                transfer,
                part_of,
                ..
            } => (peer, *direction, *transfer, part_of),
            Event::File {
                peer,
                transfer,
                part_of,
                ..
            } => (peer, Direction::In, (*transfer)?, part_of),
            Event::Delivered {
                peer,
                what:
                    Delivery::File {
                        transfer, part_of, ..
                    }
                    | Delivery::Folder {
                        transfer, part_of, ..
                    },
                ..
            } => (peer, Direction::Out, *transfer, part_of),
            Event::Error {
                peer,
                direction,
                transfer,
                part_of,
                ..
            } => (peer.as_ref()?, (*direction)?, (*transfer)?, part_of),
            Event::Summary {
                peer,
                direction,
                transfer,
                ..
            } => (peer, *direction, *transfer, &None),
            _ => return None,
        };
        let part_of = *part_of;
        Some(Self {
            peer,
            direction,
            transfer,
            part_of,
        })
    }
}

impl Transfer {
    pub fn fail(&mut self, fault: Fault) {
        (self.stage, self.error) = (Stage::Failed, Some(fault));
    }

    fn new(peer: &str, direction: Direction, name: &Path) -> Self {
        Self {
            peer: peer.into(),
            direction,
            transfer: None,
            name: shown(name),
            stage: Stage::Uploading,
            bytes: 0,
            total: None,
            folder: None,
            saved_as: None,
            error: None,
            moved: Instant::now(),
            source: None,
        }
    }

    fn hear(&mut self, event: &Event) {
        match event {
            Event::Progress {
                path, bytes, total, ..
            } => {
                // One that was given up moves again if its peer comes back.
                (self.stage, self.error) = (Stage::Moving, None);
                (self.name, self.bytes, self.total) = (shown(path), *bytes, *total);
            }
            Event::File { path, bytes, .. } => {
                self.finish(path.file_name().map_or(path, Path::new), *bytes)
            }
            Event::Delivered {
                what: Delivery::File {
                    saved_as, bytes, ..
                },
                ..
            } => self.finish(saved_as, *bytes),
            Event::Delivered {
                what: Delivery::Folder { path, .. },
                ..
            } => self.finish(path, 0),
            Event::Summary { path, failed, .. } => {
                let folder = self.folder.get_or_insert_default();
                folder.failed = folder.failed.max(*failed);
                if self.stage != Stage::Failed {
                    self.finish(path, 0);
                }
            }
            Event::Error { kind, message, .. } => self.fail(Fault::of_station(*kind, message)),
            _ => {}
        }
    }

    /// An event about something in this folder.
    fn hear_of_part(&mut self, event: &Event) {
        let folder = self.folder.get_or_insert_default();
        let mut moving = 0;
        match event {
            Event::Progress { path, bytes, .. } => {
                moving = *bytes;
                if self.name.is_empty() {
                    self.name = shown(path.iter().next().unwrap_or_default().as_ref());
                }
            }
            // A folder inside it arrives too, but is no file.
            Event::File { path, bytes: 0, .. } if path.is_dir() => {}
            Event::File { bytes, .. }
            | Event::Delivered {
                what: Delivery::File { bytes, .. },
                ..
            } => {
                (folder.files, folder.bytes) =
                    (folder.files + 1, folder.bytes.saturating_add(*bytes));
            }
            Event::Error { kind, message, .. } => {
                folder.failed += 1;
                self.error
                    .get_or_insert_with(|| Fault::of_station(*kind, message));
            }
            _ => {}
        }
        self.bytes = self.bytes.max(folder.bytes.saturating_add(moving));
        if self.is_on_link() || self.stage == Stage::Uploading {
            self.stage = Stage::Moving;
        }
    }

    fn finish(&mut self, saved_as: &Path, bytes: u64) {
        let saved_as = shown(saved_as);
        if self.name.is_empty() {
            self.name = saved_as.clone();
        }
        let offered = self.name.rsplit('/').next();
        self.saved_as =
            Some(saved_as).filter(|it| Some(it.as_str()) != offered && *it != self.name);
        self.bytes = self.folder.map_or(bytes, |folder| folder.bytes);
        self.total = Some(self.bytes);
        match self.folder.is_some_and(|folder| folder.failed > 0) {
            true => self.stage = Stage::Failed,
            false => (self.stage, self.error) = (Stage::Done, None),
        }
    }

    fn is_on_link(&self) -> bool {
        matches!(self.stage, Stage::Waiting | Stage::Moving | Stage::Stalled)
    }

    fn is_sending(&self) -> bool {
        self.stage == Stage::Uploading || self.source.is_some()
    }

    fn has_stalled(&self) -> bool {
        self.stage == Stage::Moving && self.moved.elapsed() > STALLED_AFTER
    }
}

fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy()).into_owned()
}
