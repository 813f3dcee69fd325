//! Makes received files durable, many at a time, and only then says so.
//!
//! The order is what a crash may rely on: the content is synced, the file is named, its folders are
//! synced, the store commits, and the user and the peer are told.

use std::collections::{HashSet, VecDeque};

use bytes::Bytes;

use super::{Failure, Hash, Ids, Kind, Offer, Outcome, Reply, Totals, What, hash, path};

/// Something to make durable.
#[derive(Debug, Clone)]
pub struct Job {
    /// Its transfer.
    pub ids: Ids,
    /// Its path, kind, time and mode.
    pub offer: Offer,
    /// Whether it came in a pack, and so has no source and no [`Progress`].
    pub packed: bool,
    /// What to do.
    pub task: Task,
}

/// What a job is to do.
#[derive(Debug, Clone, PartialEq)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Task {
    /// Sync a partial file, so that it can resume at this offset.
    Checkpoint(u64),
    /// Forget a partial file that was removed.
    Forget,
    /// Name a whole file with this size and hash.
    File { size: u64, hash: Hash },
    /// Find a file that was named just before a crash.
    Find { size: u64, hash: Hash },
    /// Make a folder, or finish one that was made for its files.
    Folder(Option<Totals>),
    /// Make a symbolic link with this target.
    Link(Bytes),
}

/// How far one source of a peer has come under one path.
#[derive(Debug, Clone, PartialEq)]
pub struct Progress {
    /// The source's version.
    pub version: [u8; 16],
    /// The id under which it was last offered.
    pub id: u64,
    /// Bytes that are on disk; sending resumes here.
    pub synced: u64,
    /// The hash of a pipe that has ended and is about to be named.
    pub hash: Option<Hash>,
    /// Its path in the inbox and that file's stamp, once it is saved.
    pub saved: Option<(Bytes, [u8; 16])>,
}

/// What a peer last delivered under one path. Nothing else is ever read for that peer or replaced.
#[derive(Debug, Clone, PartialEq)]
pub struct Delivered {
    /// The id under which it came.
    pub id: u64,
    /// A file with its size, a folder or a link.
    pub kind: Kind,
    /// Its path in the inbox.
    pub saved_as: Bytes,
    /// Its size.
    pub size: u64,
    /// The hash of a file's content or a link's target.
    pub hash: Hash,
    /// Shows a later edit.
    pub stamp: [u8; 16],
    /// Whether we made it. A user's own file that had the same content stays the user's.
    pub made: bool,
}

/// What a commit wants done. A `usize` is a job's place among those that it was given.
#[derive(Debug)]
pub enum Action {
    /// Say what was last delivered under these paths: [`Commit::handle_known`].
    LookUp(Vec<Bytes>),
    /// Sync these jobs' partial files: [`Commit::handle_synced`].
    Sync(Vec<usize>),
    /// Give the job its name: [`Commit::handle_placed`]. It replaces the given delivery if that is
    /// unedited. Otherwise it gets the first free name, unless a taken one has the same content.
    Place(usize, Box<Job>, Option<Delivered>),
    /// Sync each job's folder, which has this path, and those above: [`Commit::handle_synced`].
    SyncFolders(Vec<(usize, Bytes)>),
    /// Store these in one transaction. If that fails, the files are on disk all the same.
    Record(Vec<Record>),
    /// Tell the user.
    Report(Outcome),
    /// Hand this to the link.
    Reply(Reply),
}

/// Where a job has been put.
#[derive(Debug, Clone)]
pub struct Placed {
    /// Its path in the inbox.
    pub saved_as: Bytes,
    /// Its stamp there.
    pub stamp: [u8; 16],
    /// How it got there.
    pub how: Placing,
}

/// How a job got its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Placing {
    /// We made it, under a free name or in place of the earlier delivery.
    Made,
    /// It was there.
    Found,
    /// It is a pipe that went to the raw output, and has no name.
    Streamed,
}

/// What the store is to keep of a job.
#[derive(Debug, Clone)]
pub struct Record {
    /// The job's place.
    pub job: usize,
    /// Replaces what is known of its source; the inner None removes that.
    pub progress: Option<Option<Progress>>,
    /// Replaces what was last delivered under its path.
    pub delivered: Option<Delivered>,
    /// A path in the inbox and a size, for the history.
    pub history: Option<(Bytes, u64)>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Phase {
    LookUp,
    Sync,
    Announce,
    Place(usize),
    SyncFolders,
    Record,
    Done,
}

#[derive(Debug)]
struct Item {
    job: Job,
    earlier: Option<Delivered>,
    placed: Option<Placed>,
    failure: Option<Failure>,
    /// A checkpoint that a later job covers.
    covered: bool,
}

/// One group of jobs on its way to the disk.
#[derive(Debug)]
pub struct Commit {
    items: Vec<Item>,
    version: u32,
    update: bool,
    phase: Phase,
    /// The jobs that the last action was about.
    asked: Vec<usize>,
    told: VecDeque<Action>,
}

impl Commit {
    /// A commit of `jobs` for a peer that speaks `version`. With `update`, a changed file replaces
    /// the version that this peer delivered before.
    pub fn new(jobs: Vec<Job>, version: u32, update: bool) -> Self {
        let mut later = HashSet::new();
        let item = |job: Job| {
            let covered = !later.insert(job.ids.id) && matches!(job.task, Task::Checkpoint(_));
            Item {
                job,
                earlier: None,
                placed: None,
                failure: None,
                covered,
            }
        };
        let mut items: Vec<_> = jobs.into_iter().rev().map(item).collect();
        items.reverse();
        Self {
            items,
            version,
            update,
            phase: Phase::LookUp,
            asked: Vec::new(),
            told: VecDeque::new(),
        }
    }

    /// Takes the answers to [`Action::LookUp`], in order.
    pub fn handle_known(&mut self, known: Vec<Option<Delivered>>) {
        for (&at, earlier) in self.asked.iter().zip(known) {
            self.items[at].earlier = earlier;
        }
    }

    /// Takes the results of [`Action::Sync`] or [`Action::SyncFolders`], in order.
    pub fn handle_synced(&mut self, results: Vec<Result<(), Failure>>) {
        for (&at, result) in self.asked.iter().zip(results) {
            self.items[at].failure = result.err();
        }
    }

    /// Takes the result of [`Action::Place`].
    pub fn handle_placed(&mut self, at: usize, placed: Result<Placed, Failure>) {
        match placed {
            Ok(placed) => self.items[at].placed = Some(placed),
            Err(failure) => self.items[at].failure = Some(failure),
        }
    }

    /// The next thing to do. Afterwards, the partial file of a whole file that is left is to go.
    pub fn poll_action(&mut self) -> Option<Action> {
        loop {
            let (action, next) = match self.phase {
                Phase::LookUp => {
                    let paths =
                        self.ask(|_, it| it.is_remembered().then(|| it.job.offer.path.clone()));
                    (paths.map(Action::LookUp), Phase::Sync)
                }
                Phase::Sync => {
                    let written =
                        |it: &Item| matches!(it.job.task, Task::Checkpoint(_) | Task::File { .. });
                    (
                        self.ask(|at, it| written(it).then_some(at))
                            .map(Action::Sync),
                        Phase::Announce,
                    )
                }
                Phase::Announce => (
                    self.ask(|at, it| it.announcement(at)).map(Action::Record),
                    Phase::Place(0),
                ),
                Phase::Place(at) => match self.items.get(at) {
                    Some(item) => (item.placing(at, self.update), Phase::Place(at + 1)),
                    None => (None, Phase::SyncFolders),
                },
                Phase::SyncFolders => {
                    let folders = self.ask(|at, it| Some((at, it.changed_folder()?)));
                    (folders.map(Action::SyncFolders), Phase::Record)
                }
                Phase::Record => {
                    self.conclude();
                    (
                        self.ask(|at, it| it.record(at)).map(Action::Record),
                        Phase::Done,
                    )
                }
                Phase::Done => return self.told.pop_front(),
            };
            self.phase = next;
            if action.is_some() {
                return action;
            }
        }
    }

    /// What `pick` gives for the jobs that are still going, if anything.
    fn ask<T>(&mut self, pick: impl Fn(usize, &Item) -> Option<T>) -> Option<Vec<T>> {
        let going = self
            .items
            .iter()
            .enumerate()
            .filter(|(_, it)| it.is_going());
        let picked: Vec<T>;
        (self.asked, picked) = going
            .filter_map(|(at, it)| Some((at, pick(at, it)?)))
            .unzip();
        (!picked.is_empty()).then_some(picked)
    }

    /// Queues what the user and then the peer will be told, once the store has it.
    fn conclude(&mut self) {
        let (mut replies, mut steps, mut last) = (Vec::new(), Vec::new(), 0u64);
        for item in self.items.iter().filter(|item| !item.covered) {
            let (ids, path, id) = (item.job.ids, &item.job.offer.path, item.job.ids.id);
            let report = |what| {
                Action::Report(Outcome {
                    ids,
                    path: path.clone(),
                    what,
                })
            };
            match (&item.failure, &item.placed, &item.job.task) {
                (None, _, &Task::Checkpoint(offset)) => replies.push(Reply::Synced { id, offset }),
                // The writer finds the file broken at its next block.
                (_, _, Task::Checkpoint(_)) | (None, None, _) => {}
                (Some(failure), ..) => {
                    self.told.push_back(report(What::Failed(failure.clone())));
                    replies.push(failure.reply(id, self.version));
                }
                (None, Some(placed), _) => {
                    self.told
                        .extend(item.news(placed, self.update).into_iter().map(report));
                    if self.version >= 2 && placed.saved_as == path {
                        steps.push(id.wrapping_sub(std::mem::replace(&mut last, id)) as i64);
                    } else {
                        let steps = std::mem::take(&mut steps);
                        replies.extend((!steps.is_empty()).then_some(Reply::SavedAll { steps }));
                        replies.push(Reply::Saved {
                            id,
                            path: placed.saved_as.clone(),
                        });
                        last = 0;
                    }
                }
            }
        }
        replies.extend((!steps.is_empty()).then_some(Reply::SavedAll { steps }));
        self.told.extend(replies.into_iter().map(Action::Reply));
    }
}

impl Item {
    fn is_going(&self) -> bool {
        !self.covered && self.failure.is_none()
    }

    /// A pipe has no earlier version: two that share a name have nothing else in common.
    fn is_remembered(&self) -> bool {
        self.job.offer.kind != Kind::Pipe
            && !matches!(self.job.task, Task::Checkpoint(_) | Task::Forget)
    }

    fn content(&self) -> (u64, Hash) {
        match &self.job.task {
            Task::File { size, hash } | Task::Find { size, hash } => (*size, *hash),
            Task::Link(target) => (0, hash(target)),
            _ => (0, [0; 32]),
        }
    }

    /// The earlier delivery, if we made it and it is of the same kind.
    fn replaceable(&self) -> Option<&Delivered> {
        let kind = std::mem::discriminant(&self.job.offer.kind);
        self.earlier
            .as_ref()
            .filter(|it| it.made && std::mem::discriminant(&it.kind) == kind)
    }

    fn progress(
        &self,
        synced: u64,
        hash: Option<Hash>,
        saved: Option<(Bytes, [u8; 16])>,
    ) -> Progress {
        Progress {
            version: self.job.offer.version,
            id: self.job.ids.id,
            synced,
            hash,
            saved,
        }
    }

    /// A pipe can't be sent again, so its hash is stored first, by which its file can be found.
    fn announcement(&self, job: usize) -> Option<Record> {
        let (Kind::Pipe, &Task::File { size, hash }) = (self.job.offer.kind, &self.job.task) else {
            return None;
        };
        let progress = Some(Some(self.progress(size, Some(hash), None)));
        Some(Record {
            job,
            progress,
            delivered: None,
            history: None,
        })
    }

    fn placing(&self, at: usize, update: bool) -> Option<Action> {
        let is_named = !matches!(self.job.task, Task::Checkpoint(_) | Task::Forget);
        let earlier = self
            .replaceable()
            .filter(|it| update || it.kind == Kind::Folder);
        (self.is_going() && is_named)
            .then(|| Action::Place(at, self.job.clone().into(), earlier.cloned()))
    }

    /// The folder whose names must be on disk before the peer is told.
    fn changed_folder(&self) -> Option<Bytes> {
        let parent = |path: &Bytes| path.slice_ref(path::split(path).0);
        match (&self.job.task, &self.placed) {
            (Task::Checkpoint(_), _) => Some(parent(&self.job.offer.path)),
            (Task::Folder(_), Some(placed)) => {
                (!self.is_known(placed)).then(|| placed.saved_as.clone())
            }
            (_, Some(placed)) if placed.how != Placing::Streamed => Some(parent(&placed.saved_as)),
            _ => None,
        }
    }

    /// Whether this is the very thing that the store has as the earlier delivery.
    fn is_known(&self, placed: &Placed) -> bool {
        let earlier = self.earlier.as_ref();
        placed.how == Placing::Found
            && earlier.is_some_and(|it| it.stamp == placed.stamp && it.saved_as == placed.saved_as)
    }

    /// Whether it arrived before under this id, and the sender missed our answer.
    fn is_repeat(&self) -> bool {
        let earlier = self.earlier.as_ref();
        earlier.is_some_and(|it| it.id == self.job.ids.id && it.hash == self.content().1)
    }

    fn record(&self, job: usize) -> Option<Record> {
        let mut record = Record {
            job,
            progress: None,
            delivered: None,
            history: None,
        };
        match (&self.job.task, &self.placed) {
            (&Task::Checkpoint(offset), _) => {
                record.progress = Some(Some(self.progress(offset, None, None)))
            }
            (Task::Folder(None), Some(placed)) if self.is_known(placed) => return None,
            (task, Some(placed)) => {
                let ((size, hash), saved_as) = (self.content(), placed.saved_as.clone());
                if matches!(task, Task::File { .. } | Task::Find { .. }) {
                    let progress =
                        self.progress(size, None, Some((saved_as.clone(), placed.stamp)));
                    record.progress = (!self.job.packed).then_some(Some(progress));
                    let is_news = placed.how != Placing::Streamed && !self.is_repeat();
                    record.history = is_news.then(|| (saved_as.clone(), size));
                }
                let was_ours = self.replaceable().is_some_and(|it| it.saved_as == saved_as);
                let is_folder = matches!(task, Task::Folder(_));
                record.delivered = self.is_remembered().then(|| Delivered {
                    id: self.job.ids.id,
                    kind: match self.job.offer.kind {
                        Kind::File(_) => Kind::File(size),
                        other => other,
                    },
                    made: placed.how == Placing::Made
                        || (was_ours && (!is_folder || self.is_known(placed))),
                    saved_as,
                    size,
                    hash,
                    stamp: placed.stamp,
                });
            }
            (_, None) => record.progress = Some(None),
        }
        Some(record)
    }

    fn news(&self, placed: &Placed, update: bool) -> Vec<What> {
        let (bytes, saved_as) = (self.content().0, placed.saved_as.clone());
        match self.job.task {
            _ if self.is_repeat() => Vec::new(),
            _ if placed.how == Placing::Streamed => vec![What::Streamed(bytes)],
            Task::Folder(totals) => Vec::from_iter(totals.map(What::Summary)),
            _ => {
                let beside = self.replaceable().is_some_and(|it| it.saved_as != saved_as);
                let held_back = !update
                    && beside
                    && placed.how == Placing::Made
                    && saved_as != self.job.offer.path;
                let hint = held_back.then(|| What::NotUpdated(saved_as.clone()));
                let (kind, unchanged) = (self.job.offer.kind, self.is_known(placed));
                let delivered = What::Delivered {
                    kind,
                    saved_as,
                    bytes,
                    saved: 0,
                    unchanged,
                };
                std::iter::once(delivered).chain(hint).collect()
            }
        }
    }
}
