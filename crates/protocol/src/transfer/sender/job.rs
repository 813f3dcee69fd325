//! What users send: how a job begins, finds its entries, is cancelled, and ends.

use std::time::Instant;

use bytes::Bytes;

use super::entry::{Entry, Stage};
use super::pipe::Replay;
use super::{Action, Found, Sender, Source};
use crate::transfer::{Failure, Ids, Kind, Offer, Outcome, Totals, Transfer, What, path};

/// A file, folder or pipe that a user sent. The entry for the thing itself has the job's id.
#[derive(Debug)]
pub struct Job {
    name: Bytes,
    /// When its first entry was looked for.
    began: Option<Instant>,
    walking: bool,
    is_folder: bool,
    /// Whether it keeps other jobs of its name waiting.
    holds_name: bool,
    entries: usize,
    pub totals: Totals,
}

impl Job {
    fn new(name: Bytes, walking: bool) -> Self {
        let totals = Totals::default();
        Self {
            name,
            began: None,
            walking,
            is_folder: false,
            holds_name: false,
            entries: 0,
            totals,
        }
    }

    pub fn totals_at(&self, now: Instant) -> Totals {
        let took = now.saturating_duration_since(self.began.unwrap_or(now));
        Totals {
            milliseconds: took.as_millis() as u64,
            ..self.totals
        }
    }
}

impl Sender {
    /// Takes a file or folder to send under `name`. Its `id` must be random.
    pub fn handle_path(&mut self, id: u64, name: Bytes) {
        self.jobs.insert(id, Job::new(name, true));
        self.walks.push_back(id);
    }

    /// Takes a pipe to send under `name`. Its `id` and `source` must be random.
    pub fn handle_pipe(&mut self, id: u64, name: Bytes, source: [u8; 16]) {
        self.jobs.insert(id, Job::new(name.clone(), false));
        self.last_id += 1;
        let offer = Offer::new(name, Kind::Pipe, source);
        let mut entry = Entry::new(Ids { id, part_of: None }, self.last_id, offer);
        entry.pipe = Some(Replay::default());
        self.add(entry);
    }

    /// Takes the next steps of a walk, and whether they are its last.
    pub fn handle_found(&mut self, job: u64, found: Vec<Found>, over: bool) {
        found.into_iter().for_each(|found| self.take(job, found));
        if over {
            self.end_walk(job);
        }
    }

    /// Stops the transfer with this id, or every job. What has left whole is let arrive.
    pub fn handle_cancel(&mut self, id: Option<u64>) {
        let mut ids = id.map_or_else(|| self.jobs.keys().copied().collect(), |id| vec![id]);
        ids.sort_unstable();
        ids.retain(|id| {
            self.entries
                .get(id)
                .is_none_or(|it| it.stage != Stage::Sent)
        });
        for id in ids {
            self.stop(id, What::Failed(Failure::cancelled()));
        }
    }

    /// How many things are under way. It is 0 only when every job has ended.
    pub fn pending(&self) -> usize {
        self.entries.len() + self.walks.len()
    }

    /// The paths of what is under way, oldest first. A folder's may stand for more.
    pub fn undelivered(&self) -> Vec<Bytes> {
        let mut entries: Vec<_> = self.entries.values().collect();
        entries.sort_unstable_by_key(|entry| entry.order);
        let walks = self
            .walks
            .iter()
            .filter_map(|id| Some(&self.jobs.get(id)?.name));
        entries
            .iter()
            .map(|it| &it.offer.path)
            .chain(walks)
            .cloned()
            .collect()
    }

    pub(super) fn walk(&mut self) -> bool {
        let Some((&id, job)) =
            (self.walks.front()).and_then(|id| Some((id, self.jobs.get_mut(id)?)))
        else {
            return false;
        };
        // Two versions of one path must not overtake each other.
        if self.entries.len() >= self.tuning.entries
            || !(job.holds_name || self.names.insert(job.name.clone()))
        {
            return false;
        }
        job.holds_name = true;
        job.began.get_or_insert(self.now);
        self.actions.push_back(Action::Walk(id));
        true
    }

    fn take(
        &mut self,
        job: u64,
        Found {
            path,
            source,
            status,
            what,
        }: Found,
    ) {
        self.last_id += 1;
        let ids = match path.contains(&b'/') {
            true => Ids {
                id: self.last_id,
                part_of: Some(job),
            },
            false => Ids {
                id: job,
                part_of: None,
            },
        };
        if let Some(job) = self.jobs.get_mut(&job) {
            job.is_folder |= ids.part_of.is_some() || matches!(what, Source::Folder);
        }
        let taken = match (path::check(&path), what) {
            (_, Source::Skipped(why)) => Err(What::Skipped(why)),
            (_, Source::Failed(failure)) | (Err(failure), _) => Err(What::Failed(failure)),
            (_, Source::Link(target)) if !path::stays_inside(&path, &target) => Err(What::Skipped(
                "it is a symbolic link that may lead out of the folder",
            )),
            (_, Source::Link(target)) => Ok((Kind::Link, None, Some(target))),
            (_, Source::File(hash)) => Ok((Kind::File(status.size), hash, None)),
            (_, Source::Folder) => Ok((Kind::Folder, None, None)),
        };
        match taken {
            Ok((kind, hash, held)) => {
                let mut entry = Entry::new(ids, self.last_id, Offer::new(path, kind, source));
                entry.describe(status);
                (entry.hash, entry.held) = (hash, held);
                self.add(entry);
            }
            Err(what) => self.conclude(Outcome { ids, path, what }),
        }
    }

    fn add(&mut self, entry: Entry) {
        let id = entry.ids.id;
        if let Some(job) = self.jobs.get_mut(&entry.ids.job()) {
            job.entries += 1;
        }
        if matches!(entry.offer.kind, Kind::File(_) | Kind::Link) {
            self.unsaved.insert(entry.order);
        }
        self.entries.insert(id, entry);
        if self.connection.version > 0 {
            self.line_up(id);
        }
    }

    /// Ends a job with all that it holds, or one entry, and has the peer drop what it has of it.
    pub(super) fn stop(&mut self, id: u64, what: What) {
        let Some(job) = self.jobs.get(&id) else {
            self.abort(id);
            return self.end(id, what);
        };
        let (ids, path) = (Ids { id, part_of: None }, job.name.clone());
        if job.is_folder && self.connection.version >= 2 {
            self.transmit(id, Transfer::Abort { id });
        }
        let inside = self.entries.values().filter(|entry| entry.ids.job() == id);
        let mut inside: Vec<_> = inside.map(|entry| entry.ids.id).collect();
        inside.sort_unstable();
        for id in inside {
            self.abort(id);
            self.remove(id);
        }
        self.conclude(Outcome { ids, path, what });
        self.end_walk(id);
    }

    /// Ends one entry that has failed here.
    pub(super) fn fail(&mut self, id: u64, failure: Failure) {
        self.abort(id);
        self.end(id, What::Failed(failure));
    }

    fn abort(&mut self, id: u64) {
        let Some(entry) = self.entries.get(&id) else {
            return;
        };
        let is_open = matches!(entry.stage, Stage::Offered | Stage::Sending);
        if is_open && self.connection.version > 0 {
            self.transmit(id, Transfer::Abort { id });
        } else if entry.hasher.is_some() && entry.stage != Stage::Sent {
            let offer = Offer {
                eager: false,
                ..entry.offer.clone()
            };
            if self.connection.version == 0 {
                return self.orphans.push((id, offer));
            }
            self.transmit(id, Transfer::Offer { id, offer });
            self.transmit(id, Transfer::Abort { id });
        }
    }

    /// Ends an entry with its one outcome.
    pub(super) fn end(&mut self, id: u64, what: What) {
        if let Some(entry) = self.remove(id) {
            self.conclude(entry.outcome(what));
            self.finish(entry.ids.job());
        }
    }

    fn remove(&mut self, id: u64) -> Option<Entry> {
        let mut entry = self.entries.remove(&id)?;
        self.close(id);
        self.connection.batches.release(&mut entry);
        self.unsaved.remove(&entry.order);
        if let Some(job) = self.jobs.get_mut(&entry.ids.job()) {
            job.entries -= 1;
        }
        Some(entry)
    }

    fn conclude(&mut self, outcome: Outcome) {
        if let Some(Job { totals, .. }) = self.jobs.get_mut(&outcome.ids.job()) {
            match outcome.what {
                What::Delivered {
                    kind: Kind::Folder, ..
                } => {}
                What::Delivered {
                    bytes, unchanged, ..
                } => {
                    totals.files += 1;
                    totals.bytes = totals.bytes.saturating_add(bytes);
                    totals.unchanged += u64::from(unchanged);
                }
                What::Skipped(_) => totals.skipped += 1,
                _ => totals.failed += 1,
            }
        }
        self.actions.push_back(Action::Report(outcome));
    }

    fn end_walk(&mut self, id: u64) {
        if let Some(job) = self.jobs.get_mut(&id).filter(|job| job.walking) {
            job.walking = false;
            let place = self.walks.iter().position(|&walk| walk == id);
            place.and_then(|place| self.walks.remove(place));
        }
        self.finish(id);
    }

    /// Ends a job, if nothing of it is left.
    fn finish(&mut self, id: u64) {
        let is_over = self
            .jobs
            .get(&id)
            .is_some_and(|job| !job.walking && job.entries == 0);
        let Some(job) = is_over.then(|| self.jobs.remove(&id)).flatten() else {
            return;
        };
        if job.holds_name {
            self.names.remove(&job.name);
        }
        let summary = job
            .is_folder
            .then(|| What::Summary(job.totals_at(self.now)));
        for what in summary.into_iter().chain([What::Finished]) {
            let (ids, path) = (Ids { id, part_of: None }, job.name.clone());
            self.actions
                .push_back(Action::Report(Outcome { ids, path, what }));
        }
    }

    pub(super) fn count_wire_bytes(&mut self, id: u64, bytes: u64) {
        let job = self.entries.get(&id).map(|entry| entry.ids.job());
        if let Some(job) = job.and_then(|job| self.jobs.get_mut(&job)) {
            job.totals.wire_bytes += bytes;
        }
    }
}
