//! The thread that decodes a connection's blocks and writes them to partial files.

use std::collections::HashMap;
use std::io::{self, Read, Seek, Write};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::time::Instant;

use station_protocol::limits::{FIRST_CREDIT, OPEN_TRANSFERS};
use station_protocol::{Block, Kind, Offer, Reply, Transfer};

use super::partial::{Partial, stamp_of};
use super::place::Folder;
use super::settle::{self, Job, Task};
use super::{Context, Held};
use crate::files::{Throttle, cores, name, stamp};
use crate::store::transfers;
use crate::{Direction, Error, Event, limits};

/// A transfer between its offer and its end.
struct Open {
    offer: Offer,
    partial: Arc<Partial>,
    offset: u64,
    /// Has seen every byte so far. None after resuming what another process began.
    hasher: Option<blake3::Hasher>,
    saved: u64,
    /// The offset and time of the last checkpoint.
    checkpoint: (u64, Instant),
}

struct Writer<'a> {
    context: Context<'a>,
    settler: mpsc::SyncSender<Job>,
    open: HashMap<u64, Open>,
    progress: Throttle,
}

/// Runs until the connection drops its end of `messages`.
pub fn run(context: Context<'_>, messages: &mpsc::Receiver<Held>) {
    context.inbox.writers.fetch_add(1, Relaxed);
    std::thread::scope(|scope| {
        let (settler, jobs) = mpsc::sync_channel(settle::BATCH);
        let thread = std::thread::Builder::new().name("settle".into());
        if let Err(error) = thread.spawn_scoped(scope, move || settle::run(context, &jobs)) {
            let error = Error::Invalid(format!("can't start a thread: {error}"));
            return context.wire.fail(error);
        }
        let mut writer = Writer {
            context,
            settler,
            open: HashMap::new(),
            progress: Throttle::default(),
        };
        writer.serve(messages);
        writer.suspend();
    });
    context.inbox.writers.fetch_sub(1, Relaxed);
}

impl Writer<'_> {
    fn serve(&mut self, messages: &mpsc::Receiver<Held>) {
        let (mut spent, mut granted) = (0, FIRST_CREDIT);
        loop {
            let first = match messages.recv_timeout(limits::CHECKPOINT_TIME) {
                Ok(first) => first,
                Err(mpsc::RecvTimeoutError::Disconnected) => return,
                Err(mpsc::RecvTimeoutError::Timeout) => {
                    for (&id, open) in &mut self.open {
                        open.checkpoint(id, &self.settler);
                    }
                    continue;
                }
            };
            let batch = std::iter::once(first).chain(messages.try_iter());
            let (batch, _shares): (Vec<_>, Vec<_>) = batch.take(cores::batch()).unzip();
            let cost = batch.iter().map(Transfer::cost).sum::<u64>();
            self.context.inbox.buffers.lend(|buffers| {
                buffers.resize(cores::batch(), Vec::new());
                let decoded = decode(&batch, buffers);
                for ((transfer, content), decoded) in batch.into_iter().zip(&*buffers).zip(decoded)
                {
                    self.handle(transfer, decoded.map(|()| &content[..]));
                }
            });
            if !self.context.shared.stop.is_cancelled() {
                let resume_at = self.context.shared.receiving.charge(cost);
                std::thread::sleep(resume_at.saturating_duration_since(Instant::now()));
            }
            spent += cost;
            let window = self.window();
            if spent + window - window / 8 >= granted {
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

    fn handle(&mut self, transfer: Transfer, content: io::Result<&[u8]>) {
        match transfer {
            Transfer::Offer { id, offer } => {
                self.discard(id);
                if let Err(error) = self.begin(id, &offer) {
                    self.context.refuse(id, &offer, error);
                }
            }
            Transfer::Block { id, offset, block } => {
                let written = content.and_then(|content| self.write(id, offset, &block, content));
                written.unwrap_or_else(|error| self.fail(id, error));
            }
            Transfer::End { id, size, hash } => {
                let ended = self.end(id, size, hash.into());
                ended.unwrap_or_else(|error| self.fail(id, error));
            }
            Transfer::Abort { id } => drop(self.discard(id)),
            _ => {}
        }
    }

    fn begin(&mut self, id: u64, offer: &Offer) -> io::Result<()> {
        let Context { shared, inbox, .. } = self.context;
        let names = name::split(&offer.path)?;
        let root = inbox.root()?;
        if offer.kind == Kind::Folder {
            submit(&self.settler, id, offer.clone(), Task::Folder(root));
            return Ok(());
        }
        if self.open.len() >= OPEN_TRANSFERS {
            return Err(io::Error::other("too many transfers are open"));
        }
        let name = self.context.name_of(offer);
        if !offer.eager {
            // A path that can't be taken is refused before its content travels.
            Folder::make(&root, &names[..names.len() - 1])?;
            let known = shared.store.run(move |db| transfers::find(db, name)).wait();
            let known = known
                .ok()
                .flatten()
                .filter(|it| it.version == offer.version);
            if let Some(known) = known {
                let Some((path, was)) = &known.saved else {
                    return self.open_partial(id, offer, root, known.synced);
                };
                let now = root.symlink_metadata(name::from_bytes(path));
                if known.id == id || now.is_ok_and(|now| stamp(&now) == *was) {
                    submit(&self.settler, id, offer.clone(), Task::Again(known));
                    return Ok(());
                }
            }
        }
        self.open_partial(id, offer, root, 0)
    }

    fn open_partial(
        &mut self,
        id: u64,
        offer: &Offer,
        root: Arc<cap_std::fs::Dir>,
        keep: u64,
    ) -> io::Result<()> {
        let (inbox, name) = (self.context.inbox, self.context.name_of(offer));
        let (partial, offset) = Partial::open(root, name, keep, offer.mode)?;
        if let Kind::File(size) = offer.kind {
            let room = inbox.make_room(size.saturating_sub(offset), 0);
            room.inspect_err(|_| partial.remove())?;
        }
        let hasher = match offset {
            0 => Some(blake3::Hasher::new()),
            _ => partial.found.and_then(|stamp| inbox.unpark(stamp)),
        };
        let open = Open {
            offer: offer.clone(),
            partial: Arc::new(partial),
            offset,
            hasher: hasher.filter(|hasher| hasher.count() == offset),
            saved: 0,
            checkpoint: (offset, Instant::now()),
        };
        self.open.insert(id, open);
        if !offer.eager {
            self.context.reply(Reply::Start { id, offset });
        }
        Ok(())
    }

    /// Blocks of a transfer that has failed go on arriving for a while, and are dropped.
    fn write(&mut self, id: u64, offset: u64, block: &Block, content: &[u8]) -> io::Result<()> {
        let Some(open) = self.open.get_mut(&id) else {
            return Ok(());
        };
        if offset != open.offset {
            return Err(io::Error::other("a block is out of place"));
        }
        self.context
            .inbox
            .make_room(block.length(), block.length())?;
        open.offset += block.length();
        open.partial.check()?;
        (&open.partial.file).write_all(content)?;
        open.hasher.as_mut().map(|hasher| hasher.update(content));
        open.saved += block.length().saturating_sub(block.coded_length());
        if open.offer.eager {
            return Ok(());
        }
        let (offset, (synced, at)) = (open.offset, open.checkpoint);
        self.context.reply(Reply::Written { id, offset });
        if offset - synced >= limits::CHECKPOINT_BYTES || at.elapsed() >= limits::CHECKPOINT_TIME {
            open.checkpoint(id, &self.settler);
        }
        if self.progress.is_due() {
            let peer = self.context.wire.name.clone();
            let event = Event::progress(
                peer,
                Direction::In,
                (crate::files::shown_id(id), None),
                &open.offer,
                offset,
                open.saved,
            );
            self.context.shared.emit_blocking(event);
        }
        Ok(())
    }

    fn end(&mut self, id: u64, size: u64, hash: blake3::Hash) -> io::Result<()> {
        let Some(open) = self.open.get_mut(&id) else {
            return Ok(());
        };
        let mut file = &open.partial.file;
        let hasher = match &mut open.hasher {
            Some(hasher) => hasher,
            none => {
                file.rewind()?;
                none.insert(blake3::Hasher::new())
                    .update_reader(file.take(size))?
            }
        };
        if open.offset != size || hasher.finalize() != hash {
            return Err(io::Error::other(
                "what arrived does not match its BLAKE3 hash",
            ));
        }
        // A file system that can't keep this time can still keep the file.
        let time = open.offer.modified.and_then(name::time);
        let _ = time.map(|time| file.set_modified(time));
        if let Some(Open { offer, partial, .. }) = self.open.remove(&id) {
            submit(&self.settler, id, offer, Task::File(partial, size, hash));
        }
        Ok(())
    }

    /// The partial file goes too: on a full disk it would keep the other files out.
    fn fail(&mut self, id: u64, error: io::Error) {
        if let Some(offer) = self.discard(id) {
            self.context.refuse(id, &offer, error);
        }
    }

    fn discard(&mut self, id: u64) -> Option<Offer> {
        let open = self.open.remove(&id)?;
        open.partial.remove();
        self.context.inbox.free(open.offset);
        Some(open.offer)
    }

    /// Leaves what is unfinished so that a later connection can go on with it.
    fn suspend(mut self) {
        for (id, mut open) in self.open.drain() {
            let lost = open.offer.kind == Kind::Pipe && self.context.wire.ended_for_good();
            if lost || open.offset == 0 || open.offer.eager || !open.partial.resumable {
                open.partial.remove();
                self.context.inbox.free(open.offset);
                continue;
            }
            open.checkpoint(id, &self.settler);
            if let Some((stamp, hasher)) = stamp_of(&open.partial.file).zip(open.hasher) {
                self.context.inbox.park(stamp, hasher);
            }
        }
    }
}

impl Open {
    fn checkpoint(&mut self, id: u64, settler: &mpsc::SyncSender<Job>) {
        if self.offset > self.checkpoint.0 {
            self.checkpoint = (self.offset, Instant::now());
            let task = Task::Checkpoint(Arc::clone(&self.partial), self.offset);
            submit(settler, id, self.offer.clone(), task);
        }
    }
}

fn submit(settler: &mpsc::SyncSender<Job>, id: u64, offer: Offer, task: Task) {
    let _ = settler.send(Job { id, offer, task });
}

/// Decodes the blocks among `batch`, each into the buffer at its place.
fn decode(batch: &[Transfer], buffers: &mut [Vec<u8>]) -> Vec<io::Result<()>> {
    let blocks = batch.iter().map(|transfer| match transfer {
        Transfer::Block { block, .. } => Some(block),
        _ => None,
    });
    let bytes = blocks.clone().flatten().map(Block::length).sum::<u64>();
    let fast = (blocks.clone().flatten()).all(|block| block.codec().is_ok_and(cores::is_fast));
    let work = blocks.zip(buffers).collect();
    cores::map(work, bytes as usize, fast, |coder, (block, buffer)| {
        let decoded = block.map_or(Ok(()), |block| block.decode(coder, buffer));
        decoded.map_err(io::Error::other)
    })
}
