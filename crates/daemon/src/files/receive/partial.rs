//! A file that is still arriving: hidden, and locked by its writer. It lies in the folder that it is
//! meant for, so it is on the right disk, has the right group, and is as private as that folder.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use cap_fs_ext::{FollowSymlinks, OpenOptionsFollowExt};
use cap_std::fs::{Dir, Metadata, OpenOptions};
use station_disk::{Entry, Existing};

use super::folder::Folder;
use crate::files::stamp::{identity, stamp_of};
use crate::hex;

const PREFIX: &str = ".station-";
const SUFFIX: &str = ".part";

pub struct Partial {
    pub folder: Arc<Folder>,
    pub name: String,
    pub file: File,
    pub opened: Instant,
    /// Whether a later connection can find it by its name.
    pub resumable: bool,
    /// A failed sync is reported only once, and the data is gone although the next succeeds.
    broken: OnceLock<String>,
}

impl Partial {
    /// An empty partial file for `name`, in place of any that is left over.
    pub fn create(folder: Arc<Folder>, name: [u8; 16], mode: u32) -> io::Result<Self> {
        let name = file_name(name);
        let mut created = create(&folder.dir, &name, mode);
        // One that is left over is made anew, since its permissions may be out of date too.
        if created.as_ref().is_err_and(is_taken) && remove_unused(&folder.dir, name.as_ref()) {
            created = create(&folder.dir, &name, mode);
        }
        // Another link is receiving this same source.
        if created.as_ref().is_err_and(is_taken) {
            let name = file_name(rand::random());
            let file = create(&folder.dir, &name, mode)?;
            return Ok(Self::new(folder, name, file, false));
        }
        Ok(Self::new(folder, name, created?, true))
    }

    /// The partial file for `name` with its first `keep` bytes, and the stamp that it was found
    /// with. One that has fewer is removed.
    pub fn resume(
        folder: Arc<Folder>,
        name: [u8; 16],
        keep: u64,
    ) -> io::Result<Option<(Self, Option<[u8; 16]>)>> {
        let name = file_name(name);
        let Some(mut file) = claim(&folder.dir, name.as_ref()) else {
            return Ok(None);
        };
        if keep == 0 || file.metadata()?.len() < keep {
            return folder.dir.remove_file(&name).map(|()| None);
        }
        let found = stamp_of(&file);
        file.set_len(keep)?;
        file.seek(SeekFrom::Start(keep))?;
        Ok(Some((Self::new(folder, name, file, true), found)))
    }

    fn new(folder: Arc<Folder>, name: String, file: File, resumable: bool) -> Self {
        Self {
            folder,
            name,
            file,
            opened: Instant::now(),
            resumable,
            broken: OnceLock::new(),
        }
    }

    /// Whether it has its name in `folder`.
    pub fn is_in(&self, folder: &Folder) -> bool {
        is_at(&self.file, &folder.dir, self.name.as_ref())
    }

    /// The same content in `folder`, after a user has moved or removed its own. The open file still
    /// has all of it.
    pub fn move_to(&self, folder: Arc<Folder>, mode: u32) -> io::Result<Self> {
        self.check()?;
        let name = file_name(rand::random());
        if self.is_in(&self.folder) && self.rename(&folder, name.as_ref(), Existing::Keep).is_ok() {
            return Ok(Self::new(folder, name, self.file.try_clone()?, false));
        }
        let copy = Self::create(folder, rand::random(), mode)?;
        let copy_content = || {
            let (mut from, mut buffer, mut offset) = (&self.file, vec![0; 256 << 10], 0);
            from.rewind()?;
            while let count @ 1.. = from.read(&mut buffer)? {
                station_disk::write_sparse(&copy.file, offset, &buffer[..count])?;
                offset += count as u64;
            }
            let _ = copy.file.set_modified(from.metadata()?.modified()?);
            io::Result::Ok(())
        };
        copy_content().inspect_err(|_| copy.remove())?;
        self.remove();
        Ok(copy)
    }

    pub fn rename(&self, folder: &Folder, name: &OsStr, existing: Existing) -> io::Result<()> {
        let from = Entry::new(&self.folder.dir, &self.name);
        station_disk::rename(from, Entry::new(&folder.dir, name), existing)
    }

    /// Takes the result of a sync, and fails if any has.
    pub fn note_sync(&self, synced: io::Result<()>) -> io::Result<()> {
        synced.inspect_err(|error| _ = self.broken.set(error.to_string()))?;
        self.check()
    }

    /// Fails if any sync has.
    pub fn check(&self) -> io::Result<()> {
        let broken = self.broken.get();
        broken.map_or(Ok(()), |cause| Err(io::Error::other(cause.as_str())))
    }

    pub fn remove(&self) {
        let _ = self.folder.dir.remove_file(&self.name);
    }
}

pub fn file_name(name: [u8; 16]) -> String {
    format!("{PREFIX}{}{SUFFIX}", hex(&name))
}

/// The digits in `name`, if it is one that only partial files may have.
pub fn digits(name: &OsStr) -> Option<&str> {
    let digits = name.to_str()?.strip_prefix(PREFIX)?.strip_suffix(SUFFIX)?;
    (digits.len() == 32 && digits.bytes().all(|byte| byte.is_ascii_hexdigit())).then_some(digits)
}

pub fn is_reserved(name: &OsStr) -> bool {
    digits(name).is_some()
}

/// Removes a partial file unless someone is writing it, and says whether it did.
pub fn remove_unused(folder: &Dir, name: &OsStr) -> bool {
    claim(folder, name).is_some_and(|_locked| folder.remove_file(name).is_ok())
}

fn is_taken(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::AlreadyExists
}

/// The umask narrows `mode` further, and a private file is private from its first byte.
fn create(folder: &Dir, name: &str, mode: u32) -> io::Result<File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    cap_std::fs::OpenOptionsExt::mode(&mut options, mode & 0o777 | 0o600);
    #[cfg(not(unix))]
    let _ = mode;
    let options = options.read(true).write(true).create_new(true);
    let file = folder.open_with(name, options)?.into_std();
    match lock(&file) {
        true => Ok(file),
        false => Err(io::ErrorKind::AlreadyExists.into()),
    }
}

/// A file system without locks is no reason to refuse files.
fn lock(file: &File) -> bool {
    !matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock))
}

/// Opens and locks a partial file that nobody is writing.
fn claim(folder: &Dir, name: &OsStr) -> Option<File> {
    let mut options = OpenOptions::new();
    let options = options.read(true).write(true).follow(FollowSymlinks::No);
    let file = folder.open_with(name, options).ok()?.into_std();
    // Its last holder may have renamed it into place before letting go.
    (lock(&file) && is_at(&file, folder, name)).then_some(file)
}

fn is_at(file: &File, folder: &Dir, name: &OsStr) -> bool {
    match (Metadata::from_file(file), folder.symlink_metadata(name)) {
        (Ok(open), Ok(named)) => identity(&open) == identity(&named),
        _ => false,
    }
}
