//! The receiver's driver, and that of its commits, over a disk in memory.

use std::collections::{BTreeMap, VecDeque};

use bytes::Bytes;
use station_protocol::transfer::commit::{self, Delivered, Job, Placed, Placing, Task};
use station_protocol::transfer::receiver::{Action, Known, Prepared, Query};
use station_protocol::transfer::{Commit, Failure, Fault, Receiver, sign};
use station_protocol::{Kind, Offer, Reply};

use crate::disk::{Disk, Name, Place};
use crate::judge::Judge;

/// A job, and the inode of its partial file.
type Queued = (Job, Option<usize>);

pub struct Receiving {
    pub receiver: Receiver,
    version: u32,
    slots: BTreeMap<u64, (Name, Option<usize>)>,
    queue: VecDeque<Queued>,
    commit: Option<(Commit, Vec<Queued>)>,
    pub replies: Vec<Reply>,
}

/// The hashers of suspended files, by inode. They last as long as the process.
pub type Parked = BTreeMap<usize, Box<blake3::Hasher>>;

impl Receiving {
    pub fn new(receiver: Receiver, version: u32) -> Self {
        Self {
            receiver,
            version,
            slots: BTreeMap::new(),
            queue: VecDeque::new(),
            commit: None,
            replies: Vec::new(),
        }
    }

    /// Does all that the receiver wants done.
    pub fn drive(&mut self, disk: &mut Disk, parked: &mut Parked, judge: &mut Judge) {
        while let Some(action) = self.receiver.poll_action() {
            match action {
                Action::LookUp(queries) => self
                    .receiver
                    .handle_known(queries.iter().map(|it| look_up(disk, it)).collect()),
                Action::Prepare {
                    id, offer, keep, ..
                } => {
                    let found = disk.names.get(&Place::Partial(name(&offer))).copied();
                    let found = found.filter(|&it| !self.is_queued(it));
                    let kept = found
                        .filter(|&it| keep > 0 && disk.inodes[it].content.len() as u64 >= keep);
                    let mut prepared = Prepared::default();
                    if let Some(inode) = kept {
                        disk.inodes[inode].content.truncate(keep as usize);
                        prepared = Prepared {
                            offset: keep,
                            hasher: parked.remove(&inode),
                        };
                        judge.seen.insert(if offer.kind == Kind::Pipe {
                            "a pipe resumed"
                        } else {
                            "a file resumed"
                        });
                    } else if let Some(inode) = found {
                        disk.rename(inode, None);
                    }
                    self.slots.insert(id, (name(&offer), kept));
                    self.receiver.handle_prepared(id, Ok(prepared));
                }
                Action::Write { id, content } => {
                    let inode = self.inode(id, disk);
                    let written = disk
                        .check_room()
                        .map(|()| disk.inodes[inode].content.extend(content));
                    judge
                        .seen
                        .extend(written.is_err().then_some("the disk was full"));
                    self.receiver.handle_written(id, written);
                }
                Action::Sign {
                    id,
                    base,
                    block,
                    count,
                } => {
                    let sums = read(disk, &base)
                        .map(|it| it.chunks(block).take(count).flat_map(sign).collect());
                    self.receiver
                        .handle_signed(id, sums.map(|sums| (block, sums)));
                }
                Action::Read {
                    id,
                    base,
                    offset,
                    length,
                } => {
                    judge.seen.insert(if self.slots[&id].0.0 == [0; 16] {
                        "a twin"
                    } else {
                        "a delta"
                    });
                    let content = read(disk, &base)
                        .map(|it| Bytes::copy_from_slice(&it[offset as usize..][..length]));
                    self.receiver.handle_read(id, content);
                }
                Action::Hash(id) => {
                    let inode = self.inode(id, disk);
                    self.receiver
                        .handle_hash(id, Ok(blake3::hash(&disk.inodes[inode].content).into()));
                }
                Action::Discard(id) => {
                    if let Some((_, Some(inode))) = self.slots.remove(&id) {
                        disk.rename(inode, None);
                    }
                }
                Action::Suspend { id, hasher } => parked.extend(self.slots[&id].1.zip(hasher)),
                Action::Commit(job) => {
                    let is_written = matches!(job.task, Task::Checkpoint(_) | Task::File { .. });
                    let inode = is_written.then(|| self.inode(job.ids.id, disk));
                    if matches!(job.task, Task::File { .. }) {
                        self.slots.remove(&job.ids.id);
                    }
                    self.queue.push_back((job, inode));
                }
                Action::Reply(reply) => self.replies.push(reply),
                Action::Report(outcome) => judge.hear_receiver(&outcome),
            }
        }
    }

    /// Takes one action of the present commit, or begins the next. False if there is none.
    pub fn step_commit(&mut self, disk: &mut Disk, judge: &mut Judge) -> bool {
        let Some((commit, jobs)) = &mut self.commit else {
            let queued = Vec::from_iter(self.queue.drain(..));
            let jobs: Vec<_> = queued.iter().map(|it| it.0.clone()).collect();
            self.commit =
                (!jobs.is_empty()).then(|| (Commit::new(jobs, self.version, judge.update), queued));
            return self.commit.is_some();
        };
        match commit.poll_action() {
            None => self.commit = None,
            Some(commit::Action::LookUp(paths)) => {
                commit.handle_known(
                    paths
                        .iter()
                        .map(|it| disk.deliveries.get(it).cloned())
                        .collect(),
                );
            }
            Some(commit::Action::Sync(places)) => {
                places.iter().for_each(|&at| disk.sync(jobs[at].1.unwrap()));
                commit.handle_synced(vec![Ok(()); places.len()]);
            }
            Some(commit::Action::Place(at, job, earlier)) => {
                commit.handle_placed(at, place(disk, &job, jobs[at].1, earlier, judge));
                judge.check(disk);
            }
            Some(commit::Action::SyncFolders(folders)) => {
                folders.iter().for_each(|it| disk.sync_folder(&it.1));
                commit.handle_synced(vec![Ok(()); folders.len()]);
            }
            Some(commit::Action::Record(records)) => {
                for record in records {
                    let Job { ids, offer, .. } = &jobs[record.job].0;
                    match record.progress {
                        Some(Some(progress)) => drop(disk.progress.insert(name(offer), progress)),
                        Some(None) => disk
                            .progress
                            .retain(|key, it| *key != name(offer) || it.saved.is_some()),
                        None => {}
                    }
                    disk.deliveries
                        .extend(record.delivered.map(|it| (offer.path.clone(), it)));
                    disk.history.extend(record.history.map(|_| ids.id));
                }
            }
            Some(commit::Action::Report(outcome)) => judge.hear_receiver(&outcome),
            Some(commit::Action::Reply(reply)) => self.replies.push(reply),
        }
        true
    }

    /// Whether a whole file that waits for its name has this inode, and so holds its lock.
    fn is_queued(&self, inode: usize) -> bool {
        let mut jobs = self
            .queue
            .iter()
            .chain(self.commit.iter().flat_map(|it| &it.1));
        jobs.any(|it| it.1 == Some(inode) && matches!(it.0.task, Task::File { .. }))
    }

    fn inode(&mut self, id: u64, disk: &mut Disk) -> usize {
        let (name, inode) = self.slots.get_mut(&id).unwrap();
        *inode.get_or_insert_with(|| disk.create(Place::Partial(name.clone())))
    }
}

fn name(offer: &Offer) -> Name {
    (offer.source, offer.path.clone())
}

fn read<'a>(disk: &'a Disk, base: &Delivered) -> Result<&'a [u8], Failure> {
    disk.intact(&base.saved_as, base.stamp)
        .ok_or(Failure::new(Fault::File, "changed"))
}

fn look_up(disk: &Disk, query: &Query) -> Known {
    let progress = query
        .source
        .and_then(|it| disk.progress.get(&(it, query.path.clone())));
    let is_file = |it: &&Delivered| matches!(it.kind, Kind::File(_));
    let earlier = query
        .size
        .and(disk.deliveries.get(&query.path))
        .filter(is_file);
    let is_alike = |it: &&Delivered| {
        Some(it.size) == query.size && query.tag.is_none_or(|tag| it.hash.starts_with(&tag))
    };
    Known {
        progress: progress.map(|it| {
            (
                it.clone(),
                it.saved
                    .as_ref()
                    .is_some_and(|it| disk.intact(&it.0, it.1).is_some()),
            )
        }),
        earlier: earlier.map(|it| (it.clone(), read(disk, it).is_ok())),
        twin: disk
            .deliveries
            .values()
            .filter(is_file)
            .filter(is_alike)
            .find(|it| read(disk, it).is_ok())
            .cloned(),
    }
}

fn place(
    disk: &mut Disk,
    job: &Job,
    inode: Option<usize>,
    earlier: Option<Delivered>,
    judge: &mut Judge,
) -> Result<Placed, Failure> {
    let path = &job.offer.path;
    let (hash, inode) = match &job.task {
        Task::File { hash, .. } | Task::Find { hash, .. } => (*hash, inode),
        // A link's target is part of its name, and needs no sync of its own.
        Task::Link(target) => {
            let inode = disk.create(Place::Partial(name(&job.offer)));
            disk.inodes[inode].content = target.to_vec();
            disk.sync(inode);
            (blake3::hash(target).into(), Some(inode))
        }
        _ => {
            return Ok(Placed {
                saved_as: path.clone(),
                stamp: [0; 16],
                how: Placing::Found,
            });
        }
    };
    let replaced = earlier
        .filter(|it| read(disk, it).is_ok())
        .map(|it| it.saved_as);
    let numbered = (1..).map(|number| [path, format!("~{number}").as_bytes()].concat().into());
    for saved_as in replaced
        .clone()
        .into_iter()
        .chain([path.clone()])
        .chain(numbered)
    {
        let taken = disk.find(&saved_as);
        if let Some(same) = taken.filter(|&it| blake3::hash(&disk.inodes[it].content) == hash) {
            judge
                .seen
                .extend(inode.is_none().then_some("a pipe was found after a crash"));
            inode.into_iter().for_each(|inode| disk.rename(inode, None));
            disk.sync(same);
            return Ok(Placed {
                saved_as,
                stamp: disk.stamp(same),
                how: Placing::Found,
            });
        }
        if taken.is_none() || replaced.is_some() {
            judge.seen.extend(taken.map(|_| "a file was replaced"));
            let inode = inode.ok_or(Failure::new(Fault::File, "gone"))?;
            disk.rename(inode, Some(Place::Final(saved_as.clone())));
            return Ok(Placed {
                saved_as,
                stamp: disk.stamp(inode),
                how: Placing::Made,
            });
        }
    }
    unreachable!("there is no last number")
}
