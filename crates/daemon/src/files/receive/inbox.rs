//! The inbox folder: its handle, its cap, and what all its connections share.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, Weak, mpsc};
use std::time::{Duration, Instant};

use cap_std::fs::Dir;

use super::stream::Stream;
use super::{Input, sweep};
use crate::files::pool::Pool;
use crate::store::Store;
use crate::{Error, files, limits, lock};

/// How many hashers are kept for transfers that were cut.
const PARKED: usize = 1024;

pub struct Inbox {
    pub path: PathBuf,
    limit: Option<u64>,
    pub(super) umask: u32,
    usage: Mutex<Option<Usage>>,
    parked: Mutex<HashMap<[u8; 16], Box<blake3::Hasher>>>,
    stream: Mutex<Option<Arc<Stream>>>,
    /// The ways to the writing threads, by the names of their peers.
    connections: Mutex<Vec<(String, Weak<mpsc::Sender<Input>>)>>,
    /// How many connections share the block buffer.
    pub(super) writers: AtomicU64,
    /// Buffers for decoded blocks, a batch at a time.
    pub(super) buffers: Pool<Vec<Vec<u8>>>,
    /// One for each written file that stays open until it is synced, and may keep its folder open.
    pub(super) descriptors: Pool<()>,
    /// One for each connection that is committing, which opens folders.
    pub(super) committers: Pool<()>,
}

struct Usage {
    bytes: u64,
    measured: Instant,
}

impl Inbox {
    pub fn new(path: &Path, limit: Option<u64>) -> Result<Self, Error> {
        let path = std::path::absolute(path).map_err(Error::file(path))?;
        if path.exists() && !path.is_dir() {
            let cause = io::Error::other("the inbox is not a folder");
            return Err(Error::File { path, cause });
        }
        Ok(Self {
            path,
            limit,
            umask: cfg_select! {
                unix => files::process::umask(),
                _ => 0,
            },
            stream: Mutex::default(),
            connections: Mutex::default(),
            usage: Mutex::default(),
            parked: Mutex::default(),
            writers: AtomicU64::new(0),
            buffers: Pool::new(limits::WRITING),
            descriptors: Pool::new((files::open_files() / 8).max(1)),
            committers: Pool::new(limits::COMMITTING),
        })
    }

    /// That of its canonical path, whether it exists yet or not.
    pub fn fingerprint(&self) -> [u8; 16] {
        let real = self.path.ancestors().find_map(|above| {
            let below = self.path.strip_prefix(above).ok()?;
            Some(
                above
                    .canonicalize()
                    .ok()?
                    .iter()
                    .chain(below)
                    .collect::<PathBuf>(),
            )
        });
        files::fingerprint(real.as_ref().unwrap_or(&self.path))
    }

    /// The folder that is at the inbox's path now: users move and remove theirs at any time.
    pub(super) fn root(&self) -> io::Result<Dir> {
        let open = || station_disk::open_folder(&self.path);
        open().or_else(|_| {
            let missing = self.path.ancestors().take_while(|it| !it.exists()).count();
            std::fs::create_dir_all(&self.path)?;
            for above in self.path.ancestors().skip(1).take(missing) {
                let _ = std::fs::File::open(above).and_then(|folder| folder.sync_all());
            }
            open()
        })
    }

    /// Has the next pipe go to `sink`.
    pub fn divert(&self, sink: Box<dyn io::Write + Send>) {
        *lock(&self.stream) = Some(Arc::new(Stream::new(sink)));
    }

    pub(super) fn stream(&self) -> Option<Arc<Stream>> {
        lock(&self.stream).clone()
    }

    pub(super) fn register(&self, peer: &str, inputs: &Arc<mpsc::Sender<Input>>) {
        let mut connections = lock(&self.connections);
        connections.retain(|it| it.1.strong_count() > 0);
        connections.push((peer.into(), Arc::downgrade(inputs)));
    }

    /// Cancels the transfer with this id, or all, that `peer` is sending.
    pub fn cancel(&self, peer: &str, transfer: Option<u64>) {
        let connections = lock(&self.connections);
        for inputs in connections
            .iter()
            .filter(|it| it.0 == peer)
            .filter_map(|it| it.1.upgrade())
        {
            let _ = inputs.send(Input::Cancel(transfer));
        }
    }

    /// Fails unless `wanted` more bytes fit under the cap, and counts `taken` of them.
    pub fn make_room(&self, wanted: u64, taken: u64) -> io::Result<()> {
        let Some(limit) = self.limit else {
            return Ok(());
        };
        let fits = |usage: &Usage| usage.bytes.saturating_add(wanted) <= limit;
        let mut usage = lock(&self.usage);
        // The user may have taken files out since.
        usage.take_if(|it| !fits(it) && it.measured.elapsed() > Duration::from_millis(200));
        let usage = usage.get_or_insert_with(|| Usage {
            bytes: size_of_folder(&self.path),
            measured: Instant::now(),
        });
        if !fits(usage) {
            let full = format!("the inbox would pass its limit of {limit} bytes");
            return Err(io::Error::new(io::ErrorKind::QuotaExceeded, full));
        }
        usage.bytes += taken;
        Ok(())
    }

    /// Gives back the room of a partial file that was removed.
    pub fn free(&self, bytes: u64) {
        if let Some(usage) = &mut *lock(&self.usage) {
            usage.bytes = usage.bytes.saturating_sub(bytes);
        }
    }

    /// Keeps a cut transfer's hasher, so that resuming it need not read it again. It goes by the
    /// partial file's stamp, so it never vouches for one that was touched in between.
    pub fn park(&self, stamp: [u8; 16], hasher: Box<blake3::Hasher>) {
        let mut parked = lock(&self.parked);
        if parked.len() >= PARKED {
            parked.clear();
        }
        parked.insert(stamp, hasher);
    }

    pub fn unpark(&self, stamp: [u8; 16]) -> Option<Box<blake3::Hasher>> {
        lock(&self.parked).remove(&stamp)
    }

    /// Removes the abandoned partial files that take no search to find.
    pub fn sweep_top(&self) {
        sweep::sweep_top(&self.path);
    }

    /// Removes all the partial files that nobody will come back for.
    pub fn sweep(&self, store: &Store) {
        self.sweep_top();
        sweep::sweep_known(store);
    }
}

fn size_of_folder(path: &Path) -> u64 {
    let (mut bytes, mut folders) = (0, vec![path.to_owned()]);
    while let Some(folder) = folders.pop() {
        for entry in folder.read_dir().into_iter().flatten().flatten() {
            match entry.metadata() {
                Ok(metadata) if metadata.is_dir() => folders.push(entry.path()),
                Ok(metadata) => bytes = metadata.len().saturating_add(bytes),
                Err(_) => {}
            }
        }
    }
    bytes
}
