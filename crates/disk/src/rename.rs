//! Renaming with and without replacement, on file systems that lack the calls for it too.

use std::ffi::OsStr;
use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use cap_std::fs::Dir;

/// A name in an open folder.
#[derive(Clone, Copy, Debug)]
pub struct Entry<'a> {
    pub(crate) folder: &'a Dir,
    name: &'a OsStr,
}

impl<'a> Entry<'a> {
    /// `name` is one component, never a path.
    pub fn new(folder: &'a Dir, name: &'a (impl AsRef<OsStr> + ?Sized)) -> Self {
        let name = name.as_ref();
        Self { folder, name }
    }
}

/// What happens to a file that already has the new name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Existing {
    /// It stays, and the rename fails with [`ErrorKind::AlreadyExists`].
    Keep,
    /// It is replaced in one step. Sync the new file first, or a crash may leave neither.
    Replace,
}

/// Renames a file within one file system. A link at `to` is never followed.
pub fn rename(from: Entry<'_>, to: Entry<'_>, existing: Existing) -> io::Result<()> {
    // The kernel would follow links in a longer path, out of the folder.
    if [from.name, to.name].map(|name| Path::new(name).file_name() == Some(name)) != [true; 2] {
        return Err(io::Error::new(ErrorKind::InvalidInput, "not a file's name"));
    }
    match existing {
        Existing::Replace => from.folder.rename(from.name, to.folder, to.name),
        Existing::Keep => rename_exclusive(from, to)
            .or_else(|| link_and_unlink(from, to))
            .unwrap_or_else(|| check_and_rename(from, to)),
    }
}

/// `None` if the file system does not have this call.
#[cfg(any(target_os = "linux", target_os = "macos"))]
fn rename_exclusive(from: Entry<'_>, to: Entry<'_>) -> Option<io::Result<()>> {
    use rustix::fs::{RenameFlags, renameat_with};
    use rustix::io::Errno;

    let flags = RenameFlags::NOREPLACE;
    match renameat_with(from.folder, from.name, to.folder, to.name, flags) {
        Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => None,
        renamed => Some(renamed.map_err(Into::into)),
    }
}

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
fn rename_exclusive(_: Entry<'_>, _: Entry<'_>) -> Option<io::Result<()>> {
    None
}

/// `None` if no link was made. File systems without links refuse them with all sorts of errors, and
/// a true fault will stop the next attempt too.
fn link_and_unlink(from: Entry<'_>, to: Entry<'_>) -> Option<io::Result<()>> {
    match from.folder.hard_link(from.name, to.folder, to.name) {
        Ok(()) => {
            // The file is in its place, even if the old name stays as well.
            let _ = from.folder.remove_file(from.name);
            Some(Ok(()))
        }
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Some(Err(error)),
        Err(_) => None,
    }
}

/// For exFAT and its like. Locks keep our threads and other stations out from between the two steps.
/// Taking the name with an empty file first would leave that file behind in a crash.
fn check_and_rename(from: Entry<'_>, to: Entry<'_>) -> io::Result<()> {
    static THREADS: Mutex<()> = Mutex::new(());
    let _threads = THREADS.lock().unwrap_or_else(PoisonError::into_inner);
    let _processes = lock(to.folder);
    match to.folder.symlink_metadata(to.name) {
        Ok(_) => Err(ErrorKind::AlreadyExists.into()),
        Err(error) if error.kind() == ErrorKind::NotFound => rename(from, to, Existing::Replace),
        Err(error) => Err(error),
    }
}

/// Gives up after a second: a lock that is held for longer is another program's.
fn lock(folder: &Dir) -> Option<File> {
    let handle = folder.open(".").ok()?.into_std();
    for _ in 0..1000 {
        match handle.try_lock() {
            Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(1)),
            locked => return locked.ok().map(|()| handle),
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_fallback_takes_a_free_name_and_overwrites_nothing() -> io::Result<()> {
        let fallbacks: [fn(Entry<'_>, Entry<'_>) -> io::Result<()>; 2] = [
            |from, to| link_and_unlink(from, to).expect("links work here"),
            check_and_rename,
        ];
        for fallback in fallbacks {
            let scratch = tempfile::tempdir()?;
            let folder = Dir::open_ambient_dir(&scratch, cap_std::ambient_authority())?;
            folder.write("draft", "new")?;
            folder.write("taken", "old")?;
            let at = |name| Entry::new(&folder, name);

            let refused = fallback(at("draft"), at("taken")).unwrap_err();
            assert_eq!(refused.kind(), ErrorKind::AlreadyExists);
            assert_eq!(folder.read("taken")?, b"old");

            fallback(at("draft"), at("free"))?;
            assert_eq!(folder.read("free")?, b"new");
            assert!(!folder.exists("draft"));
        }
        Ok(())
    }
}
