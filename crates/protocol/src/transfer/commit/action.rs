//! What a commit is given, what it asks of its driver, and what the store keeps.

use bytes::Bytes;

use crate::transfer::{Hash, Ids, Kind, Offer, Outcome, Reply, Totals};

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
    /// Say what was last delivered under these paths: [`super::Commit::handle_known`].
    LookUp(Vec<Bytes>),
    /// Sync these jobs' partial files: [`super::Commit::handle_synced`].
    Sync(Vec<usize>),
    /// Give the job its name: [`super::Commit::handle_placed`]. It replaces the given delivery if that is
    /// unedited. Otherwise it gets the first free name, unless a taken one has the same content.
    Place(usize, Box<Job>, Option<Delivered>),
    /// Sync each job's folder, which has this path, and those above: [`super::Commit::handle_synced`].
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
