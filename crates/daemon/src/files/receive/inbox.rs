//! The inbox folder: its handle, its cap, and what all its connections share.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use cap_std::ambient_authority;
use cap_std::fs::Dir;

use super::partial;
use crate::files::shelf::Shelf;
use crate::{Error, files, limits, lock};

/// How many hashers are kept for transfers that were cut.
const PARKED: usize = 1024;

pub struct Inbox {
    pub path: PathBuf,
    limit: Option<u64>,
    root: Mutex<Option<Arc<Dir>>>,
    usage: Mutex<Option<Usage>>,
    parked: Mutex<HashMap<[u8; 16], blake3::Hasher>>,
    /// How many connections share the block buffer.
    pub writers: AtomicU64,
    /// Buffers for decoded blocks, a batch at a time.
    pub buffers: Shelf<Vec<Vec<u8>>>,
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
            root: Mutex::default(),
            usage: Mutex::default(),
            parked: Mutex::default(),
            writers: AtomicU64::new(0),
            buffers: Shelf::new(limits::WRITING),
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
    pub fn root(&self) -> io::Result<Arc<Dir>> {
        let open = || Dir::open_ambient_dir(&self.path, ambient_authority());
        let now = open().or_else(|_| {
            let missing = self.path.ancestors().take_while(|it| !it.exists()).count();
            std::fs::create_dir_all(&self.path)?;
            for above in self.path.ancestors().skip(1).take(missing) {
                let _ = std::fs::File::open(above).and_then(|folder| folder.sync_all());
            }
            open()
        })?;
        let mut root = lock(&self.root);
        match &*root {
            Some(known) if partial::same(&known.dir_metadata()?, &now.dir_metadata()?) => {
                Ok(Arc::clone(known))
            }
            _ => Ok(Arc::clone(root.insert(Arc::new(now)))),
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
            return Err(io::Error::other(full));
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
    pub fn park(&self, stamp: [u8; 16], hasher: blake3::Hasher) {
        let mut parked = lock(&self.parked);
        if parked.len() >= PARKED {
            parked.clear();
        }
        parked.insert(stamp, hasher);
    }

    pub fn unpark(&self, stamp: [u8; 16]) -> Option<blake3::Hasher> {
        lock(&self.parked).remove(&stamp)
    }

    /// Removes the partial files that nobody has come back for.
    pub fn sweep(&self) {
        if let Ok(root) = Dir::open_ambient_dir(&self.path, ambient_authority()) {
            partial::sweep(&root);
        }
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
