//! Telling whether two names lead to one file.
//!
//! Inode numbers say so on most disks. But exFAT under FUSE gives `Notes.txt` and `notes.txt` a
//! number each although they are one file, so names that differ only in case get a second look.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

/// What all names of one file share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Identity {
    pub(crate) device: u64,
    inode: u64,
}

impl Identity {
    /// `None` on systems whose metadata does not tell.
    pub fn of(metadata: &Metadata) -> Option<Self> {
        #[cfg(unix)]
        {
            use std::os::unix::fs::MetadataExt;
            let (device, inode) = (metadata.dev(), metadata.ino());
            Some(Self { device, inode })
        }
        #[cfg(not(unix))]
        {
            let _ = metadata;
            None
        }
    }
}

/// Whether both paths lead to one file that exists, through links or letter case.
pub fn same_file(a: &Path, b: &Path) -> bool {
    let mut set = FileSet::default();
    set.insert(a);
    set.contains(b)
}

/// Files that are recognised under any of their names.
#[derive(Debug, Default)]
pub struct FileSet {
    identities: HashSet<Identity>,
    /// Resolved paths, by their spelling in one case.
    spellings: HashMap<String, Vec<PathBuf>>,
}

impl FileSet {
    /// Adds the file at `path`, if there is one.
    pub fn insert(&mut self, path: &Path) {
        self.identities.extend(identity(path));
        if let Ok(path) = fs::canonicalize(path) {
            self.spellings.entry(fold(&path)).or_default().push(path);
        }
    }

    /// Whether `path` leads to one of the files.
    pub fn contains(&self, path: &Path) -> bool {
        let Ok(found) = fs::metadata(path) else {
            return false;
        };
        Identity::of(&found).is_some_and(|it| self.identities.contains(&it))
            || fs::canonicalize(path).is_ok_and(|path| {
                let mut alike = self.spellings.get(&fold(&path)).into_iter().flatten();
                alike.any(|other| !are_listed_apart(&path, other))
            })
    }
}

fn identity(path: &Path) -> Option<Identity> {
    Identity::of(&fs::metadata(path).ok()?)
}

fn fold(path: &Path) -> String {
    path.to_string_lossy().to_uppercase()
}

/// Whether some folder lists both of the names in which the paths differ.
fn are_listed_apart(a: &Path, b: &Path) -> bool {
    let lists = |folder: &Path, names: [&OsStr; 2]| {
        let entries = fs::read_dir(folder).into_iter().flatten().flatten();
        let listed = entries.filter(|entry| names.contains(&&*entry.file_name()));
        listed.count() == 2
    };
    a.ancestors().zip(b.ancestors()).any(|(a, b)| {
        match (a.parent(), a.file_name(), b.file_name()) {
            (Some(folder), Some(a), Some(b)) if a != b => lists(folder, [a, b]),
            _ => false,
        }
    })
}
