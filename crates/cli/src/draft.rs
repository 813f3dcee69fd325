//! An unfinished output file, which neither an error nor a signal leaves behind.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use station_disk::{Dir, Entry, Existing};

const PREFIX: &str = ".station-";

static DRAFTS: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// A file under a hidden name, beside the one that it is to become. Dropping it removes the file.
pub struct Draft {
    hidden: PathBuf,
    /// The file that it is to become.
    pub path: PathBuf,
}

impl Draft {
    /// A private file is for its owner alone; any other gets what the umask allows.
    pub fn create(path: &Path, private: bool) -> io::Result<(Self, File)> {
        let mut options = File::options();
        options.write(true).create_new(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, if private { 0o600 } else { 0o666 });
        #[cfg(not(unix))]
        let _ = private;
        let mut drafts = lock();
        let made = tempfile::Builder::new()
            .prefix(PREFIX)
            .disable_cleanup(true)
            .make_in(folder(path), |hidden| options.open(hidden))?;
        let (file, hidden) = made.into_parts();
        let (hidden, path) = (hidden.to_path_buf(), path.to_owned());
        drafts.insert(hidden.clone());
        Ok((Self { hidden, path }, file))
    }

    pub fn open_folder(&self) -> io::Result<Dir> {
        station_disk::open_folder(folder(&self.path))
    }

    /// Gives the file its real name in its `folder`. Sync it first if it is to replace another.
    pub fn rename(&self, folder: &Dir, existing: Existing) -> io::Result<()> {
        let [from, to] = [&self.hidden, &self.path].map(|path| entry(folder, path));
        let mut drafts = lock();
        station_disk::rename(from, to, existing)?;
        drafts.remove(&self.hidden);
        Ok(())
    }

    /// Puts `file`, which is this draft, on disk in the place of whatever has its name.
    pub fn replace(self, file: &File) -> io::Result<()> {
        let folder = self.open_folder()?;
        let [from, to] = [&self.hidden, &self.path].map(|path| entry(&folder, path));
        station_disk::place(file, from, to, Existing::Replace)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let mut drafts = lock();
        if drafts.remove(&self.hidden) {
            let _ = fs::remove_file(&self.hidden);
        }
    }
}

/// Whether `path` is named like one of this process's drafts.
pub fn is_draft(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default();
    name.as_encoded_bytes().starts_with(PREFIX.as_bytes())
        && lock().iter().any(|draft| draft.file_name() == Some(name))
}

/// No draft can be made while the result is held.
pub fn remove_all() -> impl Sized {
    let drafts = lock();
    for hidden in drafts.iter() {
        let _ = fs::remove_file(hidden);
    }
    drafts
}

/// The folder that holds `path`.
pub fn folder(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| *parent != Path::new(""));
    parent.unwrap_or(Path::new("."))
}

fn entry<'a>(folder: &'a Dir, path: &'a Path) -> Entry<'a> {
    Entry::new(folder, path.file_name().unwrap_or_default())
}

fn lock() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}
