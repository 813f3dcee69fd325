//! Files, folders and pipes. Each direction of a link has its own threads, since disks block.

mod cores;
pub mod name;
mod receive;
mod send;
mod shelf;

use std::path::Path;
use std::time::{Duration, Instant};

use cap_std::fs::Metadata;

pub use receive::{Inbox, Incoming};
pub use send::{Outgoing, Reserved, SendOptions, TransferHandle, send_path, send_pipe};

use crate::{Error, digest};

/// The id in events of a transfer on the wire. JavaScript's numbers hold only 53 bits.
fn shown_id(id: u64) -> u64 {
    id & ((1 << 53) - 1)
}

/// Changes whenever a file does. The change time is in it because nobody can set that back.
fn stamp(metadata: &Metadata) -> [u8; 16] {
    let numbers = cfg_select! {
        unix => {{
            use cap_std::fs::MetadataExt;
            let (size, inode) = (metadata.len() as i64, metadata.ino() as i64);
            let (modified, changed) = (metadata.mtime(), metadata.ctime());
            [size, inode, modified, metadata.mtime_nsec(), changed, metadata.ctime_nsec()]
        }}
        _ => {{
            let (seconds, nanoseconds) = name::modified(metadata).unwrap_or_default();
            [metadata.len() as i64, seconds, nanoseconds.into()]
        }}
    };
    digest(&[numbers.map(i64::to_le_bytes).as_flattened()])
}

/// Tells this folder of this machine from any other. `folder` must be canonical.
fn fingerprint(folder: &Path) -> [u8; 16] {
    static MACHINE: std::sync::LazyLock<[u8; 16]> = std::sync::LazyLock::new(|| {
        let boot = std::fs::read("/proc/sys/kernel/random/boot_id").unwrap_or_default();
        digest(&[&boot, gethostname::gethostname().as_encoded_bytes()])
    });
    digest(&[&*MACHINE, folder.as_os_str().as_encoded_bytes()])
}

/// Received files stay open until they are synced together, and the usual limit is only 1,024.
pub fn allow_many_open_files() {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
        let limit = getrlimit(Resource::Nofile);
        // macOS reports no maximum and then refuses more than this.
        let current = limit.maximum.or(Some(10240)).max(limit.current);
        let _ = setrlimit(Resource::Nofile, Rlimit { current, ..limit });
    }
}

/// glibc hands freed memory back to the kernel above twice the largest block that it has freed.
/// Showing it a large one saves a page fault for every 4 KiB that passes through a link's queues.
pub fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(2 << 20)));
}

fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> Result<(), Error> {
    let spawned = std::thread::Builder::new().name(name.into()).spawn(work);
    let failed = |error| Error::Invalid(format!("can't start a thread: {error}"));
    spawned.map(drop).map_err(failed)
}

/// Keeps progress events to ten a second.
#[derive(Default)]
struct Throttle(Option<Instant>);

impl Throttle {
    fn is_due(&mut self) -> bool {
        let due = |last: Instant| last.elapsed() >= Duration::from_millis(100);
        self.0.is_none_or(due) && {
            self.0 = Some(Instant::now());
            true
        }
    }
}
