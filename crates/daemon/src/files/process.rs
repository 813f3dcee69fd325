//! The settings of the process that transfers depend on.

use std::sync::LazyLock;

/// How many files may be open, once the limit is raised as far as it goes: the usual one is only
/// 1,024, and received files stay open until they are synced together.
pub fn open_files() -> usize {
    static LIMIT: LazyLock<u64> = LazyLock::new(|| {
        cfg_select! {
            unix => {{
                use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
                let limit = getrlimit(Resource::Nofile);
                // macOS reports no maximum and then refuses more than this.
                let current = limit.maximum.or(Some(10240)).max(limit.current);
                let _ = setrlimit(Resource::Nofile, Rlimit { current, ..limit });
                getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
            }}
            _ => u64::MAX,
        }
    });
    (*LIMIT).min(1 << 15) as usize
}

/// glibc hands freed memory back to the kernel above twice the largest block that it has freed.
/// Showing it a large one saves a page fault for every 4 KiB that passes through a link's queues.
pub fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(2 << 20)));
}

/// The permission bits that new files do not get.
#[cfg(unix)]
pub fn umask() -> u32 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let shown = status.lines().find_map(|line| line.strip_prefix("Umask:"));
    shown
        .and_then(|it| u32::from_str_radix(it.trim(), 8).ok())
        .unwrap_or_else(|| {
            // Elsewhere it can only be read by setting it. Another thread's file is private meanwhile.
            let mask = rustix::process::umask(rustix::fs::Mode::RWXG | rustix::fs::Mode::RWXO);
            rustix::process::umask(mask);
            mask.bits() as _
        })
}
