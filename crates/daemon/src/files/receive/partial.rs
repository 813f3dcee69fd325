//! A file that is still arriving: hidden in the inbox's top folder, and locked by its writer.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use cap_fs_ext::{FollowSymlinks, MetadataExt, OpenOptionsFollowExt};
use cap_std::fs::{Dir, Metadata, OpenOptions};

use crate::files::stamp;
use crate::{hex, limits};

const PREFIX: &str = ".station-";
const SUFFIX: &str = ".part";

pub struct Partial {
    pub root: Arc<Dir>,
    pub name: String,
    pub file: File,
    #[cfg_attr(not(target_os = "linux"), expect(dead_code))]
    pub opened: Instant,
    /// Whether a later connection can find it by its name.
    pub resumable: bool,
    /// Its stamp when it was found, if it was resumed.
    pub found: Option<[u8; 16]>,
    /// A failed sync is reported only once, and the data is gone although the next succeeds.
    broken: OnceLock<String>,
}

impl Partial {
    /// The partial file for `name`, with `keep` bytes if it has that many, and else empty.
    pub fn open(root: Arc<Dir>, name: [u8; 16], keep: u64, mode: u32) -> io::Result<(Self, u64)> {
        let name = file_name(name);
        let mut created = create(&root, &name, mode);
        if created.as_ref().is_err_and(is_taken)
            && let Some(mut file) = claim(&root, name.as_ref())
        {
            if keep > 0 && file.metadata()?.len() >= keep {
                let found = stamp_of(&file);
                file.set_len(keep)?;
                file.seek(SeekFrom::Start(keep))?;
                let partial = Self::new(root, name, file, true);
                return Ok((Self { found, ..partial }, keep));
            }
            // It is made anew, since its permissions may be out of date too.
            root.remove_file(&name)?;
            created = create(&root, &name, mode);
        }
        // Another link is receiving this same source.
        if created.as_ref().is_err_and(is_taken) {
            let name = file_name(rand::random());
            let file = create(&root, &name, mode)?;
            return Ok((Self::new(root, name, file, false), 0));
        }
        Ok((Self::new(root, name, created?, true), 0))
    }

    fn new(root: Arc<Dir>, name: String, file: File, resumable: bool) -> Self {
        Self {
            root,
            name,
            file,
            opened: Instant::now(),
            resumable,
            found: None,
            broken: OnceLock::new(),
        }
    }

    pub fn sync(&self) -> io::Result<()> {
        if let Err(error) = self.file.sync_all() {
            self.broken.get_or_init(|| error.to_string());
        }
        self.check()
    }

    /// Fails if any sync has.
    pub fn check(&self) -> io::Result<()> {
        let broken = self.broken.get();
        broken.map_or(Ok(()), |cause| Err(io::Error::other(cause.as_str())))
    }

    pub fn remove(&self) {
        let _ = self.root.remove_file(&self.name);
    }
}

pub fn stamp_of(file: &File) -> Option<[u8; 16]> {
    Metadata::from_file(file).ok().as_ref().map(stamp)
}

fn file_name(name: [u8; 16]) -> String {
    format!("{PREFIX}{}{SUFFIX}", hex(&name))
}

/// Whether `name` is one that only partial files may have.
pub fn is_reserved(name: &OsStr) -> bool {
    let digits = name
        .to_str()
        .and_then(|name| name.strip_prefix(PREFIX)?.strip_suffix(SUFFIX));
    digits.is_some_and(|it| it.len() == 32 && it.bytes().all(|byte| byte.is_ascii_hexdigit()))
}

fn is_taken(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::AlreadyExists
}

/// The umask narrows `mode` further, and a private file is private from its first byte.
fn create(root: &Dir, name: &str, mode: u32) -> io::Result<File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    cap_std::fs::OpenOptionsExt::mode(&mut options, mode & 0o777 | 0o600);
    #[cfg(not(unix))]
    let _ = mode;
    let options = options.read(true).write(true).create_new(true);
    let file = root.open_with(name, options)?.into_std();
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
fn claim(root: &Dir, name: &OsStr) -> Option<File> {
    let mut options = OpenOptions::new();
    let options = options.read(true).write(true).follow(FollowSymlinks::No);
    let file = root.open_with(name, options).ok()?.into_std();
    // Its last holder may have renamed it into place before letting go.
    let ours = lock(&file)
        && same(
            &Metadata::from_file(&file).ok()?,
            &root.symlink_metadata(name).ok()?,
        );
    ours.then_some(file)
}

pub fn same(a: &Metadata, b: &Metadata) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

pub fn sweep(root: &Dir) {
    let abandoned = |file: &File| {
        let age = file
            .metadata()
            .and_then(|it| it.modified())
            .map(|it| it.elapsed());
        matches!(age, Ok(Ok(age)) if age > limits::ABANDONED)
    };
    let names = root.entries().into_iter().flatten().flatten();
    for name in names.map(|it| it.file_name()).filter(|it| is_reserved(it)) {
        if let Some(_locked) = claim(root, &name).filter(abandoned) {
            let _ = root.remove_file(name);
        }
    }
}
