//! The thread that drives one [`Commit`] after another: it syncs, renames and stores.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::sync::{Arc, mpsc};

use bytes::Bytes;
use station_protocol::limits::BATCH;
use station_protocol::transfer::commit::{Action, Delivered, Job, Placed, Placing, Record, Task};
use station_protocol::transfer::{Commit, Failure, path};

use super::Context;
use super::folder::Folders;
use super::partial::Partial;
use super::place::{self, Draft};
use super::stream::Stream;
use crate::files::pool::Loan;
use crate::files::tell::Teller;
use crate::files::{name, open_files};
use crate::store::{deliveries, history, transfers};
use crate::{Direction, Event};

/// Where a job's content is.
#[derive(Clone)]
pub enum Target {
    /// It has none, or none yet.
    Nothing,
    File(Arc<Partial>),
    Stream(Arc<Stream>),
    Failed(Failure),
}

pub struct Queued<'a> {
    pub job: Job,
    pub target: Target,
    /// Counts its open file against the station's limit.
    pub _descriptor: Option<Loan<'a, ()>>,
}

struct Committer<'a> {
    context: Context<'a>,
    folders: Folders<'a>,
    queued: Vec<Queued<'a>>,
}

pub fn run<'a>(context: Context<'a>, jobs: &mpsc::Receiver<Queued<'a>>) {
    let mut teller = Teller::new(Some(context.inbox.path.clone()));
    while let Ok(first) = jobs.recv() {
        let turn = context.inbox.committers.take();
        let queued: Vec<_> = std::iter::once(first)
            .chain(jobs.try_iter())
            .take(BATCH)
            .collect();
        let jobs = queued.iter().map(|it| it.job.clone()).collect();
        let mut commit = Commit::new(jobs, context.wire.version, context.shared.config.update);
        let mut committer = Committer {
            context,
            folders: Folders::new(context.inbox),
            queued,
        };
        let told: Vec<_> = committer.drive(&mut commit);
        // Whoever hears of a file may unmount its disk at once.
        drop((committer, turn));
        let mut replies = Vec::new();
        for action in told {
            match action {
                Action::Report(outcome) => {
                    let renaming = cfg!(windows).then(|| teller.renaming(&outcome)).flatten();
                    let event = teller.event(&context.wire.name, outcome);
                    (renaming.into_iter().chain(event))
                        .for_each(|it| context.shared.emit_blocking(it));
                }
                Action::Reply(reply) => replies.push(reply),
                _ => {}
            }
        }
        context
            .wire
            .send(|link| replies.into_iter().for_each(|it| link.reply(it)));
    }
}

impl Committer<'_> {
    /// Does the commit's work on the disk, and returns what is to be told.
    fn drive(&mut self, commit: &mut Commit) -> Vec<Action> {
        let (mut told, peer) = (Vec::new(), self.context.peer);
        while let Some(action) = commit.poll_action() {
            match action {
                Action::LookUp(paths) => {
                    let known = self.context.shared.store.read(|db| {
                        paths
                            .iter()
                            .map(|it| deliveries::find(db, peer, it))
                            .collect()
                    });
                    // Not knowing them only means that nothing is replaced.
                    commit.handle_known(known.unwrap_or_default());
                }
                Action::Sync(jobs) => commit.handle_synced(self.sync(&jobs)),
                Action::Place(at, job, earlier) => {
                    let placed = self.place(at, &job, earlier);
                    commit.handle_placed(at, placed.map_err(Into::into));
                }
                Action::SyncFolders(folders) => commit.handle_synced(self.sync_folders(&folders)),
                Action::Record(records) => self.record(records),
                Action::Report(_) | Action::Reply(_) => told.push(action),
            }
        }
        for Queued { job, target, .. } in &self.queued {
            if let (Task::File { size, .. }, Target::File(partial)) = (&job.task, target) {
                partial.remove();
                self.context.inbox.free(*size);
                self.folders.prune(&partial.folder.path);
            }
        }
        told
    }

    fn sync(&mut self, jobs: &[usize]) -> Vec<Result<(), Failure>> {
        let mut results: Vec<_> = jobs.iter().map(|&at| self.gather(at)).collect();
        let partials =
            jobs.iter()
                .enumerate()
                .filter_map(|(result, &at)| match &self.queued[at].target {
                    Target::File(partial) if results[result].is_ok() => Some((result, partial)),
                    _ => None,
                });
        let mut partials: Vec<_> = partials.collect();
        partials.sort_by_key(|it| it.1.opened);
        let files: Vec<_> = partials.iter().map(|it| &it.1.file).collect();
        for ((result, partial), synced) in partials.iter().zip(station_disk::sync_files(&files)) {
            results[*result] = partial.note_sync(synced).map_err(Into::into);
        }
        results
    }

    /// Makes sure that a whole file lies in the folder that its path leads to now.
    fn gather(&mut self, at: usize) -> Result<(), Failure> {
        let Queued { job, target, .. } = &mut self.queued[at];
        match (&job.task, &*target) {
            (_, Target::Failed(failure)) => return Err(failure.clone()),
            (Task::File { .. }, Target::File(partial)) => {
                let folder = self.folders.make(path::split(&job.offer.path).0)?;
                if !partial.is_in(&folder) {
                    *target = Target::File(Arc::new(partial.move_to(folder, job.offer.mode)?));
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn place(&mut self, at: usize, job: &Job, earlier: Option<Delivered>) -> io::Result<Placed> {
        let (folders, offer) = (&mut self.folders, &job.offer);
        let (above, name) = path::split(&offer.path);
        let target = &mut self.queued[at].target;
        let placed = match (&job.task, &*target) {
            (_, Target::Stream(stream)) => {
                stream.close();
                Placed {
                    saved_as: offer.path.clone(),
                    stamp: [0; 16],
                    how: Placing::Streamed,
                }
            }
            (&(Task::File { size, hash } | Task::Find { size, hash }), target) => {
                let (folder, hidden) = match target {
                    Target::File(partial) => (Arc::clone(&partial.folder), Some(&*partial.name)),
                    _ => (folders.make(above)?, None),
                };
                let draft = Draft {
                    folder: &folder,
                    hidden,
                    kind: offer.kind,
                    content: (size, hash),
                };
                draft.place(folders, name, earlier)?
            }
            (Task::Link(target), _) => {
                let folder = folders.make(above)?;
                place::link(folders, &folder, name, target, earlier)?
            }
            _ => {
                let folder = folders
                    .make(&offer.path)
                    .inspect_err(|_| folders.prune(above))?;
                folder.finish(offer, earlier.as_ref(), self.context.inbox.umask)?
            }
        };
        *target = Target::Nothing;
        Ok(placed)
    }

    fn sync_folders(&mut self, wanted: &[(usize, Bytes)]) -> Vec<Result<(), Failure>> {
        let mut paths = BTreeSet::new();
        for (_, path) in wanted {
            and_above(path)
                .take_while(|&it| paths.insert(it))
                .for_each(drop);
        }
        let mut failures = BTreeMap::new();
        let at_once = (open_files() / 64).max(1);
        for paths in Vec::from_iter(paths).chunks(at_once) {
            let mut found = Vec::new();
            for &path in paths {
                match self.folders.nearest(path) {
                    Ok((folder, true)) => found.push((path, folder)),
                    // A user has taken it away.
                    Ok(_) => {}
                    Err(error) => drop(failures.insert(path, Failure::from(error))),
                }
            }
            let synced =
                station_disk::sync_folders(&Vec::from_iter(found.iter().map(|it| &it.1.dir)));
            let failed = found
                .iter()
                .zip(synced)
                .filter_map(|(it, synced)| Some((it.0, synced.err()?.into())));
            failures.extend(failed);
        }
        let result = |path| {
            and_above(path)
                .find_map(|it| failures.get(it))
                .cloned()
                .map_or(Ok(()), Err)
        };
        wanted.iter().map(|it| result(&it.1)).collect()
    }

    fn record(&self, records: Vec<Record>) {
        let Context {
            wire, inbox, peer, ..
        } = self.context;
        let describe = |record: Record| {
            let Queued { job, target, .. } = &self.queued[record.job];
            let partial = match (&job.task, target) {
                (Task::Checkpoint(_), Target::File(partial)) if !partial.resumable => return None,
                (_, Target::File(partial)) => Some(transfers::Partial {
                    peer: wire.name.clone(),
                    path: job.offer.path.clone(),
                    size: job.offer.expected(),
                    file: inbox.path.join(name::from_bytes(
                        &partial.folder.path_of(partial.name.as_ref()),
                    )),
                }),
                _ => None,
            };
            let name = record
                .progress
                .is_some()
                .then(|| self.context.name_of(&job.offer.source, &job.offer.path));
            Some((record, name, job.offer.path.clone(), partial))
        };
        let rows: Vec<_> = records.into_iter().filter_map(describe).collect();
        let any_file = rows.iter().any(|row| row.0.history.is_some());
        let (peer_name, inbox) = (wire.name.clone(), inbox.path.clone());
        let stored = self.context.shared.store.run(move |db| {
            rows.iter().try_for_each(|(record, name, path, partial)| {
                match (name, &record.progress) {
                    (Some(name), Some(Some(progress))) => {
                        transfers::put(db, *name, progress, partial.as_ref())?
                    }
                    (Some(name), _) => transfers::forget(db, *name)?,
                    _ => {}
                }
                record
                    .delivered
                    .iter()
                    .try_for_each(|it| deliveries::put(db, peer, path, it))?;
                record.history.iter().try_for_each(|(saved_as, size)| {
                    history::add_file(
                        db,
                        &peer_name,
                        Direction::In,
                        &inbox.join(name::from_bytes(saved_as)),
                        *size,
                    )
                })
            })
        });
        if let (Err(error), true) = (stored.wait(), any_file) {
            let notice = format!("received files are missing from the history: {error}");
            self.context.shared.emit_blocking(Event::notice(notice));
        }
    }
}

/// A folder's path, and then those of the folders above it, up to the inbox.
fn and_above(folder: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::successors(Some(folder), |it| {
        (!it.is_empty()).then(|| path::split(it).0)
    })
}
