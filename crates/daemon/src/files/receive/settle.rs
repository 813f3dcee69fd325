//! The thread that makes received files durable, many at a time, and only then says so.
//!
//! The order is what a crash may rely on: the content is synced, the file is renamed, its folders
//! are synced, the store commits, and the peer is told.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};

use cap_std::fs::Dir;
use station_protocol::{Offer, Reply};

use super::Context;
use super::partial::Partial;
use super::place::Folder;
use crate::files::name;
use crate::store::{history, transfers};
use crate::{Direction, Event};

/// The most jobs that are settled together. Each holds a file open.
pub const BATCH: usize = 1024;
/// For more than this, one sync of the file system is quicker than one a file.
const FEW: usize = 8;

pub struct Job {
    pub id: u64,
    pub offer: Offer,
    pub task: Task,
}

pub enum Task {
    /// Sync a partial file, so that it can resume at this offset.
    Checkpoint(Arc<Partial>, u64),
    /// Save a whole file with this size and hash.
    File(Arc<Partial>, u64, blake3::Hash),
    /// Make a folder under this root.
    Folder(Arc<Dir>),
    /// Answer an offer of what is already saved.
    Again(transfers::Transfer),
}

/// What a job has come to, before the store has it.
enum Outcome {
    Synced(u64),
    File {
        path: PathBuf,
        size: u64,
        stamp: [u8; 16],
    },
    Folder(PathBuf),
}

pub fn run(context: Context<'_>, jobs: &mpsc::Receiver<Job>) {
    while let Ok(first) = jobs.recv() {
        let mut batch: Vec<_> = std::iter::once(first)
            .chain(jobs.try_iter())
            .take(BATCH)
            .collect();
        // A later job for the same transfer covers a checkpoint.
        let mut later = BTreeSet::new();
        batch.reverse();
        batch.retain(|job| later.insert(job.id) || !matches!(job.task, Task::Checkpoint(..)));
        batch.reverse();
        let outcomes = put_on_disk(context, &batch);
        report(context, batch.into_iter().zip(outcomes).collect());
    }
}

impl Task {
    fn root(&self) -> Option<&Arc<Dir>> {
        match self {
            Self::Checkpoint(partial, _) | Self::File(partial, ..) => Some(&partial.root),
            Self::Folder(root) => Some(root),
            Self::Again(_) => None,
        }
    }
}

fn put_on_disk(context: Context<'_>, batch: &[Job]) -> Vec<io::Result<Outcome>> {
    let mut roots: Vec<_> = batch.iter().filter_map(|job| job.task.root()).collect();
    roots.dedup_by_key(|root| Arc::as_ptr(root));
    // If this fails, syncing one by one finds out which files are hurt.
    let sync_all = || batch.len() > FEW && roots.iter().all(|root| sync_file_system(root, batch));

    let synced = sync_all();
    let mut last = None;
    let outcomes = batch
        .iter()
        .map(|job| perform(context, job, synced, &mut last));
    let mut outcomes: Vec<_> = outcomes.collect();
    if sync_all() {
        return outcomes;
    }
    let mut done = BTreeSet::new();
    for (job, outcome) in batch.iter().zip(&mut outcomes) {
        let folder = match &*outcome {
            Ok(Outcome::File { path, .. }) => path.parent(),
            Ok(Outcome::Folder(path)) => Some(&**path),
            Ok(Outcome::Synced(_)) => Some(Path::new("")),
            Err(_) => None,
        };
        if let Some((root, folder)) = job.task.root().zip(folder)
            && let Err(error) = sync_folders(root, folder, &mut done)
        {
            *outcome = Err(error);
        }
    }
    outcomes
}

/// The folder that the last file went to, with its root and its names in the offer.
type Last<'a> = Option<(*const Dir, Vec<&'a [u8]>, Folder)>;

fn perform<'a>(
    context: Context<'_>,
    job: &'a Job,
    synced: bool,
    last: &mut Last<'a>,
) -> io::Result<Outcome> {
    let sync = |partial: &Partial| {
        if synced {
            partial.check()
        } else {
            partial.sync()
        }
    };
    let mut names = name::split(&job.offer.path)?;
    match &job.task {
        Task::Checkpoint(partial, offset) => sync(partial).map(|()| Outcome::Synced(*offset)),
        Task::File(partial, size, hash) => {
            let (name, root) = (names.pop().unwrap_or_default(), Arc::as_ptr(&partial.root));
            let placed = sync(partial).and_then(|()| {
                last.take_if(|last| (last.0, &last.1) != (root, &names));
                let (.., folder) = match last {
                    Some(last) => last,
                    none => {
                        let folder = Folder::make(&partial.root, &names)?;
                        none.insert((root, names, folder))
                    }
                };
                folder.place(partial, name, (*size, *hash))
            });
            let (path, stamp) = placed.inspect_err(|_| {
                partial.remove();
                context.inbox.free(*size);
            })?;
            let size = *size;
            Ok(Outcome::File { path, size, stamp })
        }
        Task::Folder(root) => {
            let folder = Folder::make(root, &names)?;
            folder.describe(&job.offer);
            Ok(Outcome::Folder(folder.path))
        }
        Task::Again(known) => {
            let (path, stamp) = known.saved.clone().unwrap_or_default();
            let (path, size) = (name::from_bytes(&path).into(), known.synced);
            Ok(Outcome::File { path, size, stamp })
        }
    }
}

/// Says whether all under `root` is now on disk. `syncfs` is sure to report only the errors since
/// its handle was opened, so it gets the oldest of the batch.
#[cfg(target_os = "linux")]
fn sync_file_system(root: &Arc<Dir>, batch: &[Job]) -> bool {
    let partials = batch.iter().filter_map(|job| match &job.task {
        Task::Checkpoint(partial, _) | Task::File(partial, ..) => Some(partial),
        _ => None,
    });
    let here = partials.filter(|partial| Arc::ptr_eq(&partial.root, root));
    match here.min_by_key(|partial| partial.opened) {
        Some(oldest) => rustix::fs::syncfs(&oldest.file).is_ok(),
        None => root
            .open(".")
            .is_ok_and(|it| rustix::fs::syncfs(it).is_ok()),
    }
}

#[cfg(not(target_os = "linux"))]
fn sync_file_system(_: &Arc<Dir>, _: &[Job]) -> bool {
    false
}

/// Syncs `folder` and those above it, unless that is `done`. Only Unix can.
fn sync_folders(root: &Dir, folder: &Path, done: &mut BTreeSet<PathBuf>) -> io::Result<()> {
    for folder in folder.ancestors().filter(|_| cfg!(unix)) {
        if !done.contains(folder) {
            match root.open(Path::new(".").join(folder))?.sync_all() {
                // Some network file systems sync folders by themselves, and refuse to be asked.
                Err(error) if error.kind() == io::ErrorKind::InvalidInput => {}
                synced => synced?,
            }
            done.insert(folder.into());
        }
    }
    Ok(())
}

/// Records the outcomes, and tells the user and the peer.
fn report(context: Context<'_>, settled: Vec<(Job, io::Result<Outcome>)>) {
    let record = |(job, outcome): &(Job, io::Result<Outcome>)| {
        let (synced, saved) = match outcome.as_ref().ok()? {
            _ if matches!(&job.task, Task::Checkpoint(it, _) if !it.resumable) => return None,
            Outcome::Synced(offset) => (*offset, None),
            Outcome::File { path, size, stamp } => (*size, Some((wire_path(path), *stamp))),
            Outcome::Folder(_) => return None,
        };
        Some(transfers::Transfer {
            name: context.name_of(&job.offer),
            version: job.offer.version,
            id: job.id,
            synced,
            saved,
        })
    };
    let records: Vec<_> = settled.iter().map(record).collect();
    let (peer, inbox) = (context.wire.name.clone(), context.inbox.path.clone());
    let stored = context.shared.store.run(move |db| {
        let store = |record: &transfers::Transfer| {
            // The sender offers a file again if it missed our answer; it has arrived only once.
            let before = transfers::find(db, record.name)?;
            let new = !before.is_some_and(|it| it.id == record.id && it.saved.is_some());
            transfers::put(db, record)?;
            if let Some((path, _)) = record.saved.as_ref().filter(|_| new) {
                let path = inbox.join(name::from_bytes(path));
                history::add_file(db, &peer, Direction::In, &path, record.synced)?;
            }
            Ok(new)
        };
        let each = |record: &Option<_>| record.as_ref().map_or(Ok(false), store);
        records.iter().map(each).collect::<Result<Vec<bool>, _>>()
    });
    let stored = stored.wait();
    let mut replies = Vec::new();
    for (at, (Job { id, offer, task }, outcome)) in settled.into_iter().enumerate() {
        match (outcome, &stored) {
            // The writer finds the file broken at its next block.
            (Err(_), _) if matches!(task, Task::Checkpoint(..)) => {}
            (Err(error), _) => context.refuse(id, &offer, error),
            (Ok(Outcome::Synced(offset)), _) => replies.push(Reply::Synced { id, offset }),
            (Ok(Outcome::Folder(path)), _) => replies.push(saved(id, &path)),
            (Ok(Outcome::File { path, size, .. }), stored) => {
                replies.push(saved(id, &path));
                if stored.as_ref().map_or(true, |new| new[at]) {
                    context.shared.emit_blocking(Event::File {
                        peer: context.wire.name.clone(),
                        path: context.inbox.path.join(path),
                        bytes: size,
                        transfer: Some(crate::files::shown_id(id)),
                        part_of: None,
                    });
                }
            }
        }
    }
    // The files are on disk all the same.
    if let Err(error) = stored {
        let notice = format!("received files are missing from the history: {error}");
        context.shared.emit_blocking(Event::notice(notice));
    }
    let wire = context.wire;
    wire.send(|link| replies.into_iter().for_each(|reply| link.reply(reply)));
}

fn saved(id: u64, path: &Path) -> Reply {
    let path = wire_path(path).into();
    Reply::Saved { id, path }
}

fn wire_path(path: &Path) -> Vec<u8> {
    let names: Vec<_> = path.iter().map(name::bytes).collect();
    names.join(&b'/')
}
