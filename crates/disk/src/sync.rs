//! Syncing many files or folders for the price of one, where the file system allows it.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, ErrorKind};

use cap_std::fs::Dir;

use crate::Identity;

/// For more than this, one sync of the file system is quicker than one a file.
const FEW: usize = 8;

/// Puts the files' content on disk, and gives a result for each. They may be on any file systems.
///
/// List them in the order in which they were opened: `syncfs` reports only the errors since its
/// handle was opened, so it gets the first. A file that fails has lost data, even if a later sync
/// of it succeeds.
pub fn sync_files(files: &[&File]) -> Vec<io::Result<()>> {
    let devices = files.iter().map(|file| device(file)).collect();
    sync_each(
        devices,
        |at| sync_file_system(files[at]),
        |at| sync_file(files[at]),
    )
}

/// Puts the names in the folders on disk, and gives a result for each. List each folder once.
pub fn sync_folders(folders: &[&Dir]) -> Vec<io::Result<()>> {
    let open = |at: usize| folders[at].open(".").ok().map(cap_std::fs::File::into_std);
    let device = |at| open(at).as_ref().and_then(device);
    let devices = (0..folders.len()).map(|at| (folders.len() > FEW).then(|| device(at))?);
    sync_each(
        devices.collect(),
        |at| open(at).as_ref().is_some_and(sync_file_system),
        |at| sync_folder(folders[at]),
    )
}

/// Puts the names in `folder` on disk. Only Unix can, and only in a folder that we may read.
pub fn sync_folder(folder: &Dir) -> io::Result<()> {
    if cfg!(not(unix)) {
        return Ok(());
    }
    match folder.open(".") {
        Ok(handle) => sync_file(&handle.into_std()),
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(()),
        Err(error) => Err(error),
    }
}

pub(crate) fn sync_file(file: &File) -> io::Result<()> {
    let synced = file.sync_all();
    // On macOS that was `F_FULLFSYNC`, which network and FUSE file systems refuse.
    #[cfg(target_vendor = "apple")]
    let synced = synced.or_else(|error| {
        use rustix::io::Errno;
        match Errno::from_io_error(&error) {
            Some(Errno::NOTSUP | Errno::OPNOTSUPP | Errno::NOTTY | Errno::INVAL) => {
                Ok(rustix::fs::fsync(file)?)
            }
            _ => Err(error),
        }
    });
    match synced {
        // Some network file systems sync by themselves, and refuse to be asked.
        Err(error) if error.kind() == ErrorKind::InvalidInput => Ok(()),
        synced => synced,
    }
}

/// If syncing a whole file system fails, syncing one by one finds out which files are hurt.
fn sync_each(
    devices: Vec<Option<u64>>,
    whole: impl Fn(usize) -> bool,
    one: impl Fn(usize) -> io::Result<()>,
) -> Vec<io::Result<()>> {
    let mut counts = HashMap::<u64, usize>::new();
    for &device in devices.iter().flatten() {
        *counts.entry(device).or_default() += 1;
    }
    let mut synced = HashMap::new();
    let each = devices.iter().enumerate().map(|(at, device)| {
        match device.filter(|device| counts[device] > FEW) {
            Some(device) if *synced.entry(device).or_insert_with(|| whole(at)) => Ok(()),
            _ => one(at),
        }
    });
    each.collect()
}

fn device(file: &File) -> Option<u64> {
    Some(Identity::of(&file.metadata().ok()?)?.device)
}

/// Says whether all on the file system of `file` is now on disk. `syncfs` succeeds without doing
/// anything on FUSE and on some network file systems, so only these are trusted.
#[cfg(target_os = "linux")]
fn sync_file_system(file: &File) -> bool {
    const EXT4: u32 = 0xEF53;
    const XFS: u32 = 0x5846_5342;
    const BTRFS: u32 = 0x9123_683E;
    const F2FS: u32 = 0xF2F5_2010;
    const TMPFS: u32 = 0x0102_1994;
    const OVERLAY: u32 = 0x794C_7630;

    let kind = rustix::fs::fstatfs(file).map(|status| status.f_type as u32);
    matches!(kind, Ok(EXT4 | XFS | BTRFS | F2FS | TMPFS | OVERLAY))
        && syncfs_reports_errors()
        && rustix::fs::syncfs(file).is_ok()
}

#[cfg(not(target_os = "linux"))]
fn sync_file_system(_: &File) -> bool {
    false
}

/// Before Linux 5.8, `syncfs` kept quiet about failed writes.
#[cfg(target_os = "linux")]
fn syncfs_reports_errors() -> bool {
    static REPORTS: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
        let release = std::fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
        let mut numbers = release.split(['.', '-']).map(|it| it.parse::<u32>().ok());
        (numbers.next().flatten(), numbers.next().flatten()) >= (Some(5), Some(8))
    });
    *REPORTS
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    #[test]
    fn one_sync_serves_a_file_system_only_if_it_works_there() {
        // Device 1 honours the call, 2 does not, and 3 has too few files.
        let devices = [vec![Some(1); 9], vec![Some(2); 9], vec![Some(3), None]].concat();
        let (wholes, ones) = (RefCell::new(vec![]), RefCell::new(vec![]));
        let whole = |at| {
            wholes.borrow_mut().push(at);
            at < 9
        };
        let one = |at| {
            ones.borrow_mut().push(at);
            match at {
                12 => Err(ErrorKind::StorageFull.into()),
                _ => Ok(()),
            }
        };
        let results = sync_each(devices, whole, one);
        assert_eq!(wholes.take(), [0, 9]);
        assert_eq!(ones.take(), Vec::from_iter(9..20));
        let failed = (0..20).filter(|&at| results[at].is_err());
        assert_eq!(Vec::from_iter(failed), [12]);
    }
}
