//! The thread that drives a connection's [`Receiver`]: it decodes, looks up and writes.

use std::collections::{HashMap, HashSet};
use std::io::{self, Read, Seek};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use bytes::Bytes;
use station_codec::Codec;
use station_disk::{Entry, Existing};
use station_protocol::limits::{BATCH, FIRST_CREDIT, LONG_BLOCK};
use station_protocol::transfer::commit::{Job, Task};
use station_protocol::transfer::receiver::{Action, Prepared};
use station_protocol::transfer::{Coding, Hash, Receiver, Tuning, path};
use station_protocol::{Block, Kind, Offer, Transfer};

use super::commit::{self, Queued, Target};
use super::folder::Folders;
use super::partial::{self, Partial};
use super::{Context, Input, known};
use crate::files::stamp::stamp_of;
use crate::files::tell::{Teller, shown_id};
use crate::files::{cores, name, no_thread};
use crate::limits;
use crate::store::transfers;

/// How often a quiet connection looks whether something is to be synced.
const TICK: Duration = Duration::from_millis(500);

/// Where one transfer's content goes.
struct Slot {
    offer: Offer,
    name: [u8; 16],
    offset: u64,
    target: Target,
}

struct Writer<'a> {
    context: Context<'a>,
    receiver: Receiver,
    committer: mpsc::SyncSender<Queued<'a>>,
    folders: Folders<'a>,
    slots: HashMap<u64, Slot>,
    teller: Teller,
    /// The folders at the top of the inbox in which this connection has made partial files, and
    /// the id under which the store has them until it has cleared up.
    worked_in: HashSet<Vec<u8>>,
    connection: i64,
}

/// Runs until the connection drops its end of `inputs`.
pub fn run(context: Context<'_>, inputs: &mpsc::Receiver<Input>) {
    context.inbox.writers.fetch_add(1, Relaxed);
    let connection = rand::random();
    let worked = std::thread::scope(|scope| {
        let (committer, jobs) = mpsc::sync_channel(BATCH);
        let thread = std::thread::Builder::new().name("commit".into());
        thread.spawn_scoped(scope, move || commit::run(context, &jobs))?;
        let mut writer = Writer {
            context,
            receiver: Receiver::new(Tuning::default(), context.wire.version, Instant::now()),
            committer,
            folders: Folders::new(context.inbox),
            slots: HashMap::new(),
            teller: Teller::new(Some(context.inbox.path.clone())),
            worked_in: HashSet::new(),
            connection,
        };
        writer.serve(inputs);
        writer.receiver.handle_closed(context.wire.ended_for_good());
        writer.drive();
        Ok(!writer.worked_in.is_empty())
    });
    match worked {
        Ok(true) => drop(
            context
                .shared
                .store
                .run(move |db| transfers::leave(db, connection))
                .wait(),
        ),
        Ok(false) => {}
        Err(error) => context.wire.fail(no_thread(error)),
    }
    context.inbox.writers.fetch_sub(1, Relaxed);
}

impl Writer<'_> {
    fn serve(&mut self, inputs: &mpsc::Receiver<Input>) {
        let (mut spent, mut granted) = (0, FIRST_CREDIT);
        loop {
            let mut next = match inputs.recv_timeout(TICK) {
                Err(mpsc::RecvTimeoutError::Disconnected) => return,
                next => next.ok(),
            };
            let (mut batch, mut shares, mut length) = (Vec::new(), Vec::new(), 0);
            while let Some(Input::Transfer(transfer, share)) =
                next.take_if(|it| matches!(it, Input::Transfer(..)))
            {
                length += transfer.block().map_or(0, Block::length);
                batch.push(transfer);
                shares.push(share);
                if batch.len() < cores::batch() && length < LONG_BLOCK as u64 {
                    next = inputs.try_recv().ok();
                }
            }
            let cost = batch.iter().map(Transfer::cost).sum::<u64>();
            if batch.is_empty() {
                self.receiver.handle_timeout(Instant::now());
            } else if let Err(error) = self.take(batch) {
                return self.context.wire.fail(error.into());
            }
            if let Some(Input::Cancel(id)) = next {
                self.receiver
                    .handle_cancel(|it| id.is_none_or(|id| id == shown_id(it)));
            }
            self.drive();
            drop(shares);
            if !self.context.shared.stop.is_cancelled() {
                let resume_at = self.context.shared.receiving.charge(cost);
                std::thread::sleep(resume_at.saturating_duration_since(Instant::now()));
            }
            spent += cost;
            let window = self.window();
            if spent + window - window / 8 >= granted && cost > 0 {
                granted = spent + window;
                self.context.wire.send(|link| link.grant(granted));
            }
        }
    }

    /// This connection's share of the block buffer, with room left for those that overshoot.
    fn window(&self) -> u64 {
        let writers = self.context.inbox.writers.load(Relaxed);
        let share = (limits::BLOCK_BUFFER as u64 / 2 / writers).clamp(64 << 10, limits::WINDOW);
        share.min(self.context.shared.receiving.piece())
    }

    fn take(&mut self, batch: Vec<Transfer>) -> Result<(), station_protocol::Error> {
        let mut buffers = self.context.inbox.buffers.take();
        let decoded = decode(&batch, &mut buffers);
        for (transfer, content) in batch.into_iter().zip(decoded) {
            self.receiver
                .handle_transfer(transfer, content.clone(), Instant::now())?;
            self.drive();
            let unused = content.ok().and_then(|it| it.try_into_mut().ok());
            buffers.extend(unused.filter(|it| it.capacity() > 0).map(Vec::from));
        }
        Ok(())
    }

    /// Does all that the receiver wants done. No folder stays open afterwards.
    fn drive(&mut self) {
        while let Some(action) = self.receiver.poll_action() {
            self.perform(action);
        }
        self.folders.forget();
    }

    fn perform(&mut self, action: Action) {
        match action {
            Action::LookUp(queries) => {
                match known::look_up(self.context, &mut self.folders, &queries) {
                    Ok(known) => self.receiver.handle_known(known),
                    // Starting over would lose a pipe. The next connection asks again.
                    Err(error) => self.context.wire.fail(error),
                }
            }
            Action::Prepare {
                id,
                offer,
                keep,
                room,
            } => {
                let prepared = self.prepare(id, offer, keep, room);
                self.receiver
                    .handle_prepared(id, prepared.map_err(Into::into));
            }
            Action::Write { id, content } => {
                let written = self.write(id, &content);
                self.receiver
                    .handle_written(id, written.map_err(Into::into));
            }
            Action::Sign {
                id,
                base,
                block,
                count,
            } => {
                let sums = known::signature(&mut self.folders, &base, block, count);
                self.receiver
                    .handle_signed(id, sums.map(|it| (block, it)).map_err(Into::into));
            }
            Action::Read {
                id,
                base,
                offset,
                length,
            } => {
                let read = known::read(&mut self.folders, &base, offset, length);
                self.receiver.handle_read(id, read.map_err(Into::into));
            }
            Action::Hash(id) => {
                let hash = self.hash(id);
                self.receiver.handle_hash(id, hash.map_err(Into::into));
            }
            Action::Discard(id) => self.discard(id),
            Action::Suspend { id, hasher } => self.suspend(id, hasher),
            Action::Commit(job) => self.commit(job),
            Action::Reply(reply) => self.context.reply(reply),
            Action::Report(outcome) => {
                if let Some(event) = self.teller.event(&self.context.wire.name, outcome) {
                    self.context.shared.emit_blocking(event);
                }
            }
        }
    }

    fn prepare(&mut self, id: u64, offer: Offer, keep: u64, room: u64) -> io::Result<Prepared> {
        let (inbox, name) = (
            self.context.inbox,
            self.context.name_of(&offer.source, &offer.path),
        );
        let slot = Slot {
            offer,
            name,
            offset: 0,
            target: Target::Nothing,
        };
        let slot = self.slots.entry(id).insert_entry(slot).into_mut();
        if let Some(stream) = inbox.stream().filter(|_| slot.offer.kind == Kind::Pipe)
            && let Some(prepared) = stream.claim(name).transpose()?
        {
            (slot.offset, slot.target) = (prepared.offset, Target::Stream(stream));
            return Ok(prepared);
        }
        let mut prepared = Prepared::default();
        // A small file's faults show as soon as it is written.
        if !slot.offer.eager || room > limits::UNCHECKED {
            let (folder, exists) = self.folders.nearest(path::split(&slot.offer.path).0)?;
            if keep > 0 && exists && !folder.path.is_empty() {
                // The first release kept every partial file at the top of the inbox.
                let (root, name) = (inbox.root()?, partial::file_name(name));
                let _ = station_disk::rename(
                    Entry::new(&root, &name),
                    Entry::new(&folder.dir, &name),
                    Existing::Keep,
                );
            }
            if exists
                && let Some((partial, found)) = Partial::resume(Arc::clone(&folder), name, keep)?
            {
                (slot.offset, slot.target) = (keep, Target::File(Arc::new(partial)));
                prepared = Prepared {
                    offset: keep,
                    hasher: found.and_then(|it| inbox.unpark(it)),
                };
            }
            folder.check_room(room.saturating_sub(slot.offset))?;
        }
        if let Kind::File(size) = slot.offer.kind {
            inbox.make_room(size.saturating_sub(slot.offset), 0)?;
        }
        Ok(prepared)
    }

    /// Where a transfer's content goes. Its file is made only now, so that an offer alone leaves
    /// nothing behind and holds nothing open.
    fn target(&mut self, id: u64) -> io::Result<&mut Slot> {
        let slot = self.slots.get_mut(&id).ok_or(io::ErrorKind::NotFound)?;
        if matches!(slot.target, Target::Nothing) {
            let above = path::split(&slot.offer.path).0;
            let create = |folders: &mut Folders<'_>| {
                Partial::create(folders.make(above)?, slot.name, slot.offer.mode)
            };
            let partial = create(&mut self.folders).or_else(|error| match error.kind() {
                // The folder has been removed since it was opened.
                io::ErrorKind::NotFound => create(&mut Folders::new(self.context.inbox)),
                _ => Err(error),
            })?;
            let top = path::names(&partial.folder.path).next().unwrap_or_default();
            if !top.is_empty() && !self.worked_in.contains(top) && self.worked_in.len() < BATCH {
                self.worked_in.insert(top.into());
                let (connection, folder) = (
                    self.connection,
                    self.context.inbox.path.join(name::from_bytes(top)),
                );
                self.context
                    .shared
                    .store
                    .run(move |db| transfers::enter(db, connection, &folder));
            }
            slot.target = Target::File(Arc::new(partial));
        }
        Ok(slot)
    }

    fn write(&mut self, id: u64, content: &[u8]) -> io::Result<()> {
        let (inbox, length) = (self.context.inbox, content.len() as u64);
        let slot = self.target(id)?;
        let offset = slot.offset;
        if !matches!(slot.target, Target::Stream(_)) {
            inbox.make_room(length, length)?;
        }
        slot.offset += length;
        match &slot.target {
            Target::File(partial) => partial
                .check()
                .and_then(|()| station_disk::write_sparse(&partial.file, offset, content)),
            Target::Stream(stream) => stream.write(content),
            _ => Err(io::ErrorKind::NotFound.into()),
        }
    }

    fn hash(&mut self, id: u64) -> io::Result<Hash> {
        let Slot {
            target: Target::File(partial),
            offset,
            ..
        } = self.target(id)?
        else {
            return Err(io::Error::other("it can't be read again"));
        };
        let mut file = &partial.file;
        file.rewind()?;
        Ok(blake3::Hasher::new()
            .update_reader(file.take(*offset))?
            .finalize()
            .into())
    }

    fn discard(&mut self, id: u64) {
        let Some(slot) = self.slots.remove(&id) else {
            return;
        };
        match slot.target {
            Target::Stream(stream) => stream.close(),
            Target::File(partial) => {
                partial.remove();
                self.context.inbox.free(slot.offset);
                self.folders.prune(&partial.folder.path);
            }
            _ => {}
        }
    }

    fn suspend(&mut self, id: u64, hasher: Option<Box<blake3::Hasher>>) {
        match self.slots.get(&id).map(|slot| (slot.offset, &slot.target)) {
            Some((offset, Target::Stream(stream))) => stream.suspend(Prepared { offset, hasher }),
            Some((_, Target::File(partial))) if partial.resumable => {
                if let Some((stamp, hasher)) = stamp_of(&partial.file).zip(hasher) {
                    self.context.inbox.park(stamp, hasher);
                }
            }
            _ => self.discard(id),
        }
    }

    fn commit(&mut self, job: Job) {
        let id = job.ids.id;
        let target = match job.task {
            Task::Checkpoint(_) | Task::File { .. } => {
                self.target(id).map(|slot| slot.target.clone())
            }
            _ => Ok(Target::Nothing),
        };
        let target = target.unwrap_or_else(|error| Target::Failed(error.into()));
        if matches!(job.task, Task::File { .. }) {
            self.slots.remove(&id);
            if let (Target::File(partial), Some(time)) =
                (&target, job.offer.modified.and_then(name::time))
            {
                // A file system that can't keep this time can still keep the file.
                let _ = partial.file.set_modified(time);
            }
        }
        let _descriptor =
            matches!(target, Target::File(_)).then(|| self.context.inbox.descriptors.take());
        let _ = self.committer.send(Queued {
            job,
            target,
            _descriptor,
        });
    }
}

/// Decodes the blocks among `batch`, into `buffers` as far as there are any.
fn decode(
    batch: &[Transfer],
    buffers: &mut Vec<Vec<u8>>,
) -> Vec<Result<Bytes, station_protocol::Error>> {
    let blocks = || batch.iter().filter_map(Transfer::block);
    let bytes = blocks().map(Block::length).sum::<u64>();
    let is_fast = |codec| codec == Codec::Lz || Coding::from(codec).is_fast();
    let fast = blocks().all(|block| block.codec().is_ok_and(is_fast));
    let work = batch
        .iter()
        .map(|it| Some((it.block()?, buffers.pop().unwrap_or_default())));
    cores::map(work.collect(), bytes as usize, fast, |coder, work| {
        let Some((block, mut buffer)) = work else {
            return Ok(Bytes::new());
        };
        block.decode(coder, &mut buffer).map(|()| buffer.into())
    })
}
