//! The sender's driver, over sources in memory.

use std::collections::{BTreeMap, VecDeque};

use bytes::Bytes;
use rand::RngExt;
use rand::rngs::SmallRng;
use station_codec::Coder;
use station_protocol::Transfer;
use station_protocol::transfer::sender::{Action, Found, Source, Status};
use station_protocol::transfer::{Hash, Outcome, Sender, What, path, prefix};

#[derive(Clone)]
pub struct File {
    pub content: Bytes,
    pub identity: u64,
    pub changes: u64,
    /// The content is a link's target.
    pub is_link: bool,
}

impl File {
    fn read(&self, offset: u64, length: usize) -> Bytes {
        let within = |at: usize| at.min(self.content.len());
        self.content
            .slice(within(offset as usize)..within(offset as usize + length))
    }

    fn status(&self) -> Status {
        Status {
            identity: self.identity,
            size: self.content.len() as u64,
            stamp: (u128::from(self.identity) << 64 | u128::from(self.changes)).to_le_bytes(),
            settled: !self.changes.is_multiple_of(3),
            ..Status::default()
        }
    }
}

/// What survives a crash.
#[derive(Default)]
pub struct Sources {
    pub files: BTreeMap<Bytes, File>,
    hashes: BTreeMap<[u8; 16], Hash>,
}

pub struct Sending {
    pub sender: Sender,
    /// By job, the paths that its walk has yet to visit. A folder's ends in a slash.
    walks: BTreeMap<u64, VecDeque<Bytes>>,
    /// By job, what a pipe has yet to give.
    pub pipes: BTreeMap<u64, Bytes>,
}

impl Sending {
    pub fn new(sender: Sender) -> Self {
        Self {
            sender,
            walks: BTreeMap::new(),
            pipes: BTreeMap::new(),
        }
    }

    pub fn send_path(&mut self, id: u64, name: &'static str, sources: &Sources) {
        let inside = sources
            .files
            .keys()
            .filter(|it| path::names(it).next() == Some(name.as_bytes()));
        let mut walk: VecDeque<_> = inside.cloned().collect();
        if !sources.files.contains_key(name.as_bytes()) {
            walk.extend([format!("{name}/sub/").into(), format!("{name}/").into()]);
        }
        self.walks.insert(id, walk);
        self.sender.handle_path(id, name.into());
    }

    /// Does all that the sender wants done, and gives its messages and its outcomes.
    pub fn drive(
        &mut self,
        sources: &mut Sources,
        coder: &mut Coder,
        random: &mut SmallRng,
    ) -> (Vec<Transfer>, Vec<Outcome>) {
        let (mut transfers, mut outcomes, sender) = (Vec::new(), Vec::new(), &mut self.sender);
        while let Some(action) = sender.poll_action() {
            match action {
                Action::Walk(job) => {
                    let walk = self.walks.get_mut(&job).unwrap();
                    let steps = walk.drain(..random.random_range(0..=walk.len()));
                    let found = steps.map(|path| sources.visit(path)).collect();
                    sender.handle_found(job, found, walk.is_empty());
                }
                Action::Read {
                    ids,
                    path,
                    offset,
                    length,
                } => {
                    let file = &sources.files[&path];
                    let content = file.read(offset, length);
                    sender.handle_read(ids.id, Ok((content, file.status())));
                }
                Action::Hash {
                    ids,
                    path,
                    offset,
                    length,
                } => {
                    let file = &sources.files[&path];
                    let hash = blake3::hash(&file.read(offset, length as usize));
                    sender.handle_hash(ids.id, Ok((hash.into(), file.status())));
                }
                Action::Take { id, length } => {
                    let rest = self.pipes.get_mut(&id).unwrap();
                    let taken = rest.split_to(random.random_range(0..=length).min(rest.len()));
                    sender.handle_piped(id, Ok((taken, rest.is_empty() && random.random())));
                }
                Action::Code(choice, drafts) => {
                    sender.handle_coded(
                        drafts
                            .into_iter()
                            .map(|it| it.code(coder, choice.coding))
                            .collect(),
                    );
                }
                Action::Transmit(transfer) => transfers.push(transfer),
                Action::Remember(status, hash) => drop(sources.hashes.insert(status.stamp, hash)),
                Action::Report(outcome) if outcome.what == What::Finished => {
                    let (walk, pipe) = (
                        self.walks.remove(&outcome.ids.id),
                        self.pipes.remove(&outcome.ids.id),
                    );
                    assert!(walk.is_some() || pipe.is_some(), "a job ends once");
                }
                Action::Report(outcome) => outcomes.push(outcome),
            }
        }
        assert_eq!(
            sender.pending() == 0,
            self.walks.is_empty() && self.pipes.is_empty()
        );
        (transfers, outcomes)
    }
}

impl Sources {
    fn visit(&self, mut path: Bytes) -> Found {
        let (status, what) = match self.files.get(&path) {
            Some(file) if file.is_link => (Status::default(), Source::Link(file.content.clone())),
            Some(file) => (
                file.status(),
                Source::File(self.hashes.get(&file.status().stamp).copied()),
            ),
            None => {
                path.truncate(path.len() - 1);
                (Status::default(), Source::Folder)
            }
        };
        Found {
            source: prefix(blake3::hash(&path).as_bytes()),
            path,
            status,
            what,
        }
    }
}
