//! Fits the threads to `ulimit -v` and `ulimit -d`. A failed allocation would abort the process.

use std::num::NonZeroUsize;

use anyhow::bail;
use indicatif::HumanBytes;
use station_codec::Codec;

/// The address space that glibc reserves for a further thread's heap, twice over while it aligns it.
const THREAD_HEAP: u64 = 128 << 20;

/// How many of the `asked` threads can run `codec` on an input that has `size` bytes at most.
pub fn threads(asked: usize, codec: Codec, size: Option<u64>) -> anyhow::Result<usize> {
    let Some(room) = room() else {
        return Ok(asked);
    };
    let each = working_set(codec, size);
    let Some(spare) = room.checked_sub(each) else {
        let (each, room) = (HumanBytes(each), HumanBytes(room));
        bail!(
            "{codec} needs {each} of memory, and the limit leaves {room}\n\
             hint: raise `ulimit -v` and `ulimit -d`; to compress, --fast needs the least"
        );
    };
    let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let fitting = usize::try_from(1 + spare / (each + THREAD_HEAP)).unwrap_or(usize::MAX);
    Ok(fitting.min(if asked == 0 { cores } else { asked }))
}

/// What one thread allocates: buffers for a block, and the codec's tables.
fn working_set(codec: Codec, size: Option<u64>) -> u64 {
    let (tables, block, per_byte) = match codec {
        Codec::Auto | Codec::Lz => (16 << 20, Codec::Lz.max_block() as u64, 3),
        _ => (8 << 20, codec.max_block() as u64, 7),
    };
    tables + block + per_byte * size.map_or(block, |size| size.min(block))
}

/// The bytes that may still be allocated, if there is a limit.
#[cfg(target_os = "linux")]
fn room() -> Option<u64> {
    use rustix::process::{Resource, getrlimit};

    // Measured once: what one input's threads leave allocated serves the next.
    static ROOM: std::sync::LazyLock<Option<u64>> = std::sync::LazyLock::new(|| {
        let left = |(resource, field)| {
            let limit = getrlimit(resource).current?;
            // The thread that watches for signals must have made its first allocations.
            crate::signal::stop_if_signalled();
            let status = std::fs::read_to_string("/proc/self/status").ok()?;
            let used = status.lines().find_map(|line| line.strip_prefix(field))?;
            let used: u64 = used.split_whitespace().next()?.parse().ok()?;
            Some(limit.saturating_sub(used << 10))
        };
        let limits = [(Resource::As, "VmSize:"), (Resource::Data, "VmData:")];
        limits.into_iter().filter_map(left).min()
    });
    *ROOM
}

/// Other systems do not enforce these limits.
#[cfg(not(target_os = "linux"))]
fn room() -> Option<u64> {
    None
}
