//! The thread that sends one peer its files, over one connection after another.

use std::collections::{BTreeMap, VecDeque};
use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use station_codec::Codec;
use station_protocol::limits::{BLOCK, OPEN_TRANSFERS};
use station_protocol::{Kind, Pace, Reply, Transfer};
use tokio::sync::mpsc;

use super::transfer::{Plan, Sending, Step};
use super::walk::Found;
use super::{Context, Input, Job};
use crate::files::{Throttle, cores, name};
use crate::shared::Shared;
use crate::store::history;
use crate::wire::Wire;
use crate::{Delivery, Direction, ErrorKind, Event, limits, lock};

/// A fast codec's blocks start small, to learn the link's rate early, and grow to fit a cache.
const FAST_BLOCKS: std::ops::RangeInclusive<u64> = 64 << 10..=256 << 10;
/// How often a file that changes while it is read is started again.
const RESTARTS: u32 = 2;
/// How many undelivered files are named when the link ends.
const NAMED: usize = 20;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Unoffered,
    /// Waiting to hear where to start.
    Offered,
    Sending,
    /// Waiting to hear that it is saved.
    Ended,
}

struct Entry {
    sending: Box<Sending>,
    stage: Stage,
    resumed: bool,
    restarts: u32,
    /// Its id in events, and that of the folder that it is part of.
    ids: (u64, Option<u64>),
}

pub struct Queue {
    shared: Arc<Shared>,
    context: Arc<Context>,
    wire: Option<Arc<Wire>>,
    jobs: VecDeque<(u64, Job)>,
    entries: BTreeMap<u64, Entry>,
    next_id: u64,
    /// Ids by what they wait for. `open` has those that are offered or sending, eager ones first.
    unoffered: VecDeque<u64>,
    folders: VecDeque<u64>,
    open: VecDeque<u64>,
    /// Saved by the peer, and not yet in our history.
    delivered: Vec<Delivery>,
    progress: Throttle,
    buffer: Vec<u8>,
}

impl Queue {
    pub fn new(context: Arc<Context>) -> Self {
        Self {
            shared: Arc::clone(&context.shared),
            context,
            wire: None,
            jobs: VecDeque::new(),
            entries: BTreeMap::new(),
            next_id: rand::random::<u64>() >> 12,
            unoffered: VecDeque::new(),
            folders: VecDeque::new(),
            open: VecDeque::new(),
            delivered: Vec::new(),
            progress: Throttle::default(),
            buffer: Vec::new(),
        }
    }

    pub fn run(mut self, mut inputs: mpsc::Receiver<Input>) {
        loop {
            let input = match inputs.try_recv() {
                Ok(input) => input,
                Err(_) => {
                    self.report();
                    self.follow_link();
                    if self.step() {
                        continue;
                    }
                    inputs.blocking_recv().unwrap_or(Input::Stop)
                }
            };
            match input {
                Input::Job(id, job) => self.jobs.push_back((id, job)),
                Input::Cancel(transfer) => self.cancel(transfer),
                Input::Reply(wire, reply) => self.handle(&wire, reply),
                Input::Wake => {}
                Input::Stop => return self.give_up(),
            }
        }
    }

    /// On a new connection, everything is offered again.
    fn follow_link(&mut self) {
        let wire = lock(&self.context.wire).clone();
        if wire.as_ref().map(Arc::as_ptr) == self.wire.as_ref().map(Arc::as_ptr) {
            return;
        }
        self.wire = wire;
        (self.unoffered, self.folders, self.open) = Default::default();
        for id in self.entries.keys().copied().collect::<Vec<_>>() {
            self.line_up(id);
        }
    }

    fn line_up(&mut self, id: u64) {
        self.open.retain(|&open| open != id);
        let Some(entry) = self.entries.get_mut(&id) else {
            return;
        };
        if std::mem::replace(&mut entry.stage, Stage::Unoffered) != Stage::Unoffered {
            entry.sending.reset();
        }
        match entry.sending.offer.kind {
            Kind::Folder => self.folders.push_back(id),
            _ => self.unoffered.push_back(id),
        }
    }

    /// Does one piece of work, if the link has room and there is any.
    fn step(&mut self) -> bool {
        let Some(plan) = self.plan() else {
            return false;
        };
        let is_eager = |id: &u64| self.entries[id].sending.offer.eager;
        if !self.open.front().is_some_and(is_eager) && (self.offer() || self.discover()) {
            return true;
        }
        (0..self.open.len()).any(|at| self.advance(self.open[at], &plan))
    }

    fn plan(&self) -> Option<Plan> {
        let wire = self.wire.as_ref()?;
        let (pace, recent) = {
            let flow = lock(&wire.flow);
            (flow.pace(Instant::now()), flow.recent())
        };
        let knows = |codec: Codec| wire.greeting.codecs.contains(&codec.number());
        let asked = self.shared.config.codec;
        let widest = if asked == Codec::Auto {
            Codec::HuffmanChars
        } else {
            asked
        };
        let leisure = asked == Codec::Auto && pace == Pace::Leisure && knows(Codec::Bwt);
        let piece = self.shared.sending.piece();
        let fast = (recent / 4).clamp(*FAST_BLOCKS.start(), *FAST_BLOCKS.end());
        let count = (recent / 4 / fast).clamp(1, cores::batch() as u64);
        (pace != Pace::Wait).then(|| Plan {
            codec: if knows(widest) { asked } else { Codec::Huffman },
            better: leisure.then_some(Codec::Bwt),
            fast: (fast.min(piece) as usize, count as usize),
            slow: (
                piece.saturating_mul(2).min(BLOCK as u64) as usize,
                cores::batch(),
            ),
        })
    }

    fn offer(&mut self) -> bool {
        let entries = &self.entries;
        let is_file = |entry: (_, &Entry)| matches!(entry.1.sending.offer.kind, Kind::File(_));
        // A file that is renamed into a folder changes the folder's time.
        let settled = |&mut id: &mut u64| !entries.range(..id).any(is_file);
        let has_room = self.open.len() < OPEN_TRANSFERS;
        let next = self.folders.pop_front_if(settled);
        let Some(id) = next.or_else(|| self.unoffered.pop_front_if(|_| has_room)) else {
            return false;
        };
        let Some(entry) = self.entries.get_mut(&id) else {
            return true;
        };
        let offer = entry.sending.offer.clone();
        if offer.kind == Kind::Folder {
            entry.stage = Stage::Ended;
        } else if offer.eager {
            entry.stage = Stage::Sending;
            entry.sending.start(0);
            self.open.push_front(id);
        } else {
            entry.stage = Stage::Offered;
            self.open.push_back(id);
        }
        self.transmit([Transfer::Offer { id, offer }]);
        true
    }

    /// Takes the next entry from the oldest job.
    fn discover(&mut self) -> bool {
        if !self.unoffered.is_empty() || self.entries.len() >= limits::TRANSFERS {
            return false;
        }
        let Some((root, job)) = self.jobs.pop_front() else {
            return false;
        };
        self.next_id += 1;
        let inner = (self.next_id, Some(root));
        let sending = match job {
            Job::Pipe(sending) => sending,
            Job::Walk(mut walk) => {
                let theirs = self.wire.as_ref().map(|wire| wire.greeting.inbox);
                let ours = self.context.inbox.as_ref().map(|inbox| inbox.fingerprint());
                let Some(found) = walk.next([theirs, ours]) else {
                    self.context.state.send_modify(|state| state.transfers -= 1);
                    return true;
                };
                let ids = if walk.is_over() { (root, None) } else { inner };
                self.jobs.push_front((root, Job::Walk(walk)));
                let shown = |path: PathBuf| name::shown(&name::bytes(path.as_os_str()));
                match found {
                    Found::Source(sending) => {
                        self.context.state.send_modify(|state| state.transfers += 1);
                        sending
                    }
                    Found::Skipped(path, why) => {
                        let skipped = format!("skipped {}: {why}", shown(path));
                        self.shared.emit_blocking(Event::notice(skipped));
                        return true;
                    }
                    Found::Failed(path, error) => {
                        self.count_failure(ids, &shown(path), (&error).into(), error);
                        return true;
                    }
                }
            }
        };
        let is_inner = sending.offer.path.contains(&b'/');
        let entry = Entry {
            ids: if is_inner { inner } else { (root, None) },
            sending,
            stage: Stage::Unoffered,
            resumed: false,
            restarts: 0,
        };
        self.entries.insert(self.next_id, entry);
        self.line_up(self.next_id);
        true
    }

    fn advance(&mut self, id: u64, plan: &Plan) -> bool {
        let entry = self.entries.get_mut(&id);
        let Some(entry) = entry.filter(|entry| entry.stage == Stage::Sending) else {
            return false;
        };
        let mut out = Vec::new();
        let step = entry.sending.advance(id, plan, &mut self.buffer, &mut out);
        match step {
            Ok(Step::Idle) => return false,
            Ok(Step::Sent) => {}
            Ok(Step::Ended) => {
                entry.stage = Stage::Ended;
                self.open.retain(|&open| open != id);
            }
            Ok(Step::Changed) if entry.restarts < RESTARTS => {
                entry.restarts += 1;
                out = vec![Transfer::Abort { id }];
                self.line_up(id);
            }
            Ok(Step::Changed) | Err(_) => {
                out = vec![Transfer::Abort { id }];
                let changing = "it keeps changing while it is read".into();
                let kind = step.as_ref().err().map_or(ErrorKind::Changed, Into::into);
                self.fail(id, kind, step.err().map_or(changing, |it| it.to_string()));
            }
        }
        self.transmit(out);
        true
    }

    fn transmit(&self, transfers: impl IntoIterator<Item = Transfer>) {
        let Some(wire) = &self.wire else { return };
        for transfer in transfers {
            lock(&wire.flow).handle_sent(transfer.cost(), Instant::now());
            wire.send(|link| link.send_transfer(transfer));
        }
    }

    fn handle(&mut self, from: &Arc<Wire>, reply: Reply) {
        let current = self.wire.as_ref().is_some_and(|it| Arc::ptr_eq(it, from));
        match reply {
            // These two hold whichever connection brought them.
            Reply::Saved { id, path } => self.saved(id, name::from_bytes(&path).into()),
            Reply::Synced { id, offset } => {
                if let Some(entry) = self.entries.get_mut(&id) {
                    entry.sending.synced(offset);
                }
            }
            _ if !current => {}
            Reply::Start { id, offset } => match self.entries.get_mut(&id) {
                Some(entry) if entry.stage == Stage::Offered => {
                    (entry.stage, entry.resumed) = (Stage::Sending, offset > 0);
                    entry.sending.start(offset);
                    self.show_progress(id, offset);
                }
                Some(_) => {}
                None => self.transmit(self.plan().map(|_| Transfer::Abort { id })),
            },
            Reply::Written { id, offset } => self.show_progress(id, offset),
            Reply::Failed { id, reason } => match self.entries.get_mut(&id) {
                // The part that the peer had may have been the trouble, and now it is gone.
                Some(entry) if entry.resumed && entry.sending.offer.kind != Kind::Pipe => {
                    entry.resumed = false;
                    self.line_up(id);
                }
                _ => {
                    let reason = &reason[..reason.floor_char_boundary(512)];
                    let reason = name::shown(reason.as_bytes());
                    self.fail(
                        id,
                        ErrorKind::Refused,
                        format_args!("{} can't save it: {reason}", from.name),
                    );
                }
            },
            _ => {}
        }
    }

    fn show_progress(&mut self, id: u64, bytes: u64) {
        if let Some(Entry { sending, ids, .. }) = self.entries.get(&id)
            && self.progress.is_due()
        {
            let (peer, saved) = (self.context.state.borrow().name.clone(), sending.saved);
            let event = Event::progress(peer, Direction::Out, *ids, &sending.offer, bytes, saved);
            self.shared.emit_blocking(event);
        }
    }

    fn remove(&mut self, id: u64) -> Option<Entry> {
        self.open.retain(|&open| open != id);
        self.entries.remove(&id)
    }

    fn saved(&mut self, id: u64, saved_as: PathBuf) {
        let whole = |entry: &Entry| entry.stage == Stage::Ended;
        let was_sent = self.entries.get(&id).is_some_and(whole);
        let Some(Entry {
            sending,
            ids: (transfer, part_of),
            ..
        }) = self.remove(id)
        else {
            return;
        };
        let path = name::from_bytes(&sending.offer.path).into();
        self.delivered.push(match sending.offer.kind {
            Kind::Folder => Delivery::Folder {
                path,
                transfer,
                part_of,
            },
            kind => Delivery::File {
                path,
                saved_as,
                bytes: match kind {
                    Kind::File(size) if !was_sent => size,
                    _ => sending.next,
                },
                saved: sending.saved,
                transfer,
                part_of,
            },
        });
    }

    /// Puts what was delivered in the history, and then tells the client.
    fn report(&mut self) {
        if self.delivered.is_empty() {
            return;
        }
        let (peer, delivered) = (
            self.context.state.borrow().name.clone(),
            std::mem::take(&mut self.delivered),
        );
        let (name, files, count) = (peer.clone(), delivered.clone(), delivered.len() as u64);
        let stored = self.shared.store.run(move |db| {
            files.iter().try_for_each(|delivery| match delivery {
                Delivery::File { path, bytes, .. } => {
                    history::add_file(db, &name, Direction::Out, path, *bytes)
                }
                _ => Ok(()),
            })
        });
        if let Err(error) = stored.wait() {
            let notice = format!("delivered files are missing from the history: {error}");
            self.shared.emit_blocking(Event::notice(notice));
        }
        for what in delivered {
            let peer = peer.clone();
            self.shared.emit_blocking(Event::Delivered { peer, what });
        }
        self.context.state.send_modify(|it| it.transfers -= count);
    }

    fn cancel(&mut self, transfer: Option<u64>) {
        let named = |id: u64| transfer.is_none_or(|it| it == id);
        let (jobs, rest) = self.jobs.drain(..).partition(|job| named(job.0));
        self.jobs = rest;
        for (id, job) in jobs {
            let name = match &job {
                Job::Walk(walk) if walk.is_over() => None,
                Job::Walk(walk) => Some(name::shown(&walk.name)),
                Job::Pipe(sending) => Some(name::shown(&sending.offer.path)),
            };
            name.inspect(|it| {
                self.count_failure((id, None), it, ErrorKind::Cancelled, "cancelled")
            });
            self.context.state.send_modify(|state| state.transfers -= 1);
        }
        let stoppable = self.entries.iter().filter(|(_, entry)| {
            entry.stage != Stage::Ended && (named(entry.ids.0) || entry.ids.1.is_some_and(named))
        });
        for id in stoppable.map(|(id, _)| *id).collect::<Vec<_>>() {
            self.transmit([Transfer::Abort { id }]);
            self.fail(id, ErrorKind::Cancelled, "cancelled");
        }
    }

    fn fail(&mut self, id: u64, kind: ErrorKind, cause: impl Display) {
        if let Some(Entry { sending, ids, .. }) = self.remove(id) {
            self.count_failure(ids, &name::shown(&sending.offer.path), kind, cause);
            self.context.state.send_modify(|state| state.transfers -= 1);
        }
    }

    fn count_failure(
        &self,
        ids: (u64, Option<u64>),
        path: &str,
        kind: ErrorKind,
        cause: impl Display,
    ) {
        let (peer, message) = (
            self.context.state.borrow().name.clone(),
            format!("{path}: {cause}"),
        );
        let failure = Event::failure(peer, Direction::Out, ids, kind, message);
        self.shared.emit_blocking(failure);
        self.context.state.send_modify(|state| state.failures += 1);
    }

    fn give_up(mut self) {
        self.report();
        let jobs = self.jobs.iter().map(|job| match &job.1 {
            Job::Walk(walk) => &walk.name,
            Job::Pipe(sending) => &sending.offer.path,
        });
        let entries = self.entries.values().map(|entry| &entry.sending.offer.path);
        let mut names: Vec<_> = entries.chain(jobs).map(|it| name::shown(it)).collect();
        if names.len() > NAMED {
            let more = format!("and at least {} more", names.len() - NAMED);
            names.splice(NAMED.., [more]);
        }
        if !names.is_empty() {
            let notice = format!("undelivered: {}", names.join(", "));
            self.shared.emit_blocking(Event::notice(notice));
        }
    }
}
