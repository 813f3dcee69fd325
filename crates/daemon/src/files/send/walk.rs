//! Goes through a folder as it is sent, so that no list of it is ever made.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use cap_fs_ext::DirExt;
use cap_std::fs::{Dir, Metadata, ReadDir};
use ignore::gitignore::Gitignore;
use station_protocol::transfer::sender::{Found, Source, Status};
use station_protocol::transfer::{Failure, Fault, path};

use super::filter;
use crate::digest;
use crate::files::stamp::{stamps_are_sure, status};
use crate::files::tell::EXCLUDED;
use crate::files::{fingerprint, name};
use crate::home::KEY_FILE;

/// A folder's names are sorted so many at a time, since files with like names code well together.
const SORTED: usize = 8192;

/// What a user asked to send.
#[derive(Clone)]
pub struct Request {
    /// Its canonical path, and its name in the peer's inbox.
    pub root: PathBuf,
    pub name: Bytes,
    pub excludes: Gitignore,
    pub gitignore: bool,
    pub links: bool,
}

pub struct Walk {
    request: Request,
    begun: bool,
    rules_above: Vec<Gitignore>,
    levels: Vec<Level>,
}

struct Level {
    folder: Dir,
    /// The rest of its names: those that are read, last first, and the others.
    names: Vec<OsString>,
    unread: Option<ReadDir>,
    path: PathBuf,
    offered: Bytes,
    status: Status,
    sure: bool,
    rules: Option<Gitignore>,
}

impl Walk {
    pub fn new(request: Request) -> Self {
        Self {
            request,
            begun: false,
            rules_above: Vec::new(),
            levels: Vec::new(),
        }
    }

    pub fn is_over(&self) -> bool {
        self.begun && self.levels.is_empty()
    }

    /// The next entry, or None for a step that gives none. A folder comes after what it holds, so
    /// that its time can stay as it is set. `inboxes` has the fingerprints of the peer's inbox and
    /// of ours, which grow as we go.
    pub fn step(&mut self, inboxes: [Option<[u8; 16]>; 2]) -> Option<Found> {
        let (path, offered, visited) = if !std::mem::replace(&mut self.begun, true) {
            let (root, offered) = (self.request.root.clone(), self.request.name.clone());
            (root, offered, self.visit_root(inboxes[0]))
        } else {
            let level = self.levels.last_mut()?;
            match level.next_name() {
                Ok(Some(name)) => {
                    let offered = Bytes::from(path::join(&level.offered, &name::bytes(&name)));
                    let path = level.path.join(&name);
                    let visited = self.visit(&name, &path, &offered, &inboxes);
                    (path, offered, visited)
                }
                ended => {
                    let level = self.levels.pop()?;
                    (
                        level.path,
                        level.offered,
                        ended.map(|_| Some((level.status, Source::Folder))),
                    )
                }
            }
        };
        let failed = |error: io::Error| Some((Status::default(), Source::Failed(error.into())));
        let (status, what) = visited.unwrap_or_else(failed)?;
        let source = digest(&[path.as_os_str().as_encoded_bytes(), &offered]);
        Some(Found {
            path: offered,
            source,
            status,
            what,
        })
    }

    /// Opens the file that is offered as `offered`. Since the walk saw it, it may have been
    /// replaced by a link or a named pipe.
    pub fn open(&self, offered: &[u8]) -> io::Result<File> {
        let mut options = cap_std::fs::OpenOptions::new();
        let mut plain = File::options();
        #[cfg(unix)]
        {
            let flags = (rustix::fs::OFlags::NOFOLLOW | rustix::fs::OFlags::NONBLOCK).bits() as i32;
            std::os::unix::fs::OpenOptionsExt::custom_flags(&mut plain, flags);
            cap_std::fs::OpenOptionsExt::custom_flags(&mut options, flags);
        }
        let Some(inside) = offered.get(self.request.name.len() + 1..) else {
            return plain.read(true).open(&self.request.root);
        };
        match plain
            .read(true)
            .open(self.request.root.join(name::from_bytes(inside)))
        {
            // The kernel takes a path of 4,096 bytes at most, but any number of steps.
            Err(error) if error.kind() == io::ErrorKind::InvalidFilename => {
                let (above, last) = path::split(inside);
                let mut folder = station_disk::open_folder(&self.request.root)?;
                for name in path::names(above).filter(|name| !name.is_empty()) {
                    folder = folder.open_dir_nofollow(name::from_bytes(name))?;
                }
                Ok(folder
                    .open_with(name::from_bytes(last), options.read(true))?
                    .into_std())
            }
            opened => opened,
        }
    }

    fn visit_root(
        &mut self,
        their_inbox: Option<[u8; 16]>,
    ) -> io::Result<Option<(Status, Source)>> {
        let root = self.request.root.clone();
        let metadata = metadata_of(&root)?;
        let refused = |why| {
            Ok(Some((
                Status::default(),
                Source::Failed(Failure::new(Fault::File, why)),
            )))
        };
        if !metadata.is_dir() {
            let (folder, name) = (
                root.parent().map(station_disk::open_folder),
                root.file_name().unwrap_or_default(),
            );
            let folder = folder.and_then(Result::ok);
            if name == KEY_FILE && folder.as_ref().is_some_and(is_home) {
                return refused("it is a station's key");
            }
            let what = match self.request.excludes.matched(name, false).is_ignore() {
                true => Source::Skipped(EXCLUDED),
                false => Source::File(None),
            };
            return Ok(Some((
                status(&metadata, folder.as_ref().is_some_and(stamps_are_sure)),
                what,
            )));
        }
        let folder = station_disk::open_folder(&root)?;
        if let Some(why) = off_limits(&folder, &root, &[their_inbox]) {
            return refused(why);
        }
        if self.request.gitignore {
            self.rules_above = filter::rules_above(&root);
        }
        self.enter(folder, root, self.request.name.clone(), &metadata)
    }

    /// None if it is a folder that the walk has entered.
    fn visit(
        &mut self,
        name: &OsStr,
        path: &Path,
        offered: &Bytes,
        inboxes: &[Option<[u8; 16]>],
    ) -> io::Result<Option<(Status, Source)>> {
        let Some(Level { folder, sure, .. }) = self.levels.last() else {
            return Ok(None);
        };
        let metadata = folder.symlink_metadata(name)?;
        let what = match metadata.file_type() {
            kind if self.is_excluded(path, offered, kind.is_dir()) => Source::Skipped(EXCLUDED),
            kind if kind.is_file() => Source::File(None),
            kind if kind.is_symlink() && self.request.links => Source::Link(
                name::bytes(folder.read_link_contents(name)?.as_os_str())
                    .into_owned()
                    .into(),
            ),
            kind if kind.is_symlink() => Source::Skipped("it is a symbolic link"),
            kind if !kind.is_dir() => Source::Skipped("it is a socket, pipe or device"),
            _ => {
                let inner = folder.open_dir_nofollow(name)?;
                match (path::check(offered), off_limits(&inner, path, inboxes)) {
                    (_, Some(why)) => Source::Skipped(why),
                    (Err(failure), _) => return Err(left_behind(failure.reason)),
                    _ => return self.enter(inner, path.into(), offered.clone(), &metadata),
                }
            }
        };
        Ok(Some((status(&metadata, *sure), what)))
    }

    fn enter(
        &mut self,
        folder: Dir,
        path: PathBuf,
        offered: Bytes,
        metadata: &Metadata,
    ) -> io::Result<Option<(Status, Source)>> {
        self.levels.push(Level {
            names: Vec::new(),
            unread: Some(folder.entries().map_err(left_behind)?),
            status: status(metadata, false),
            sure: stamps_are_sure(&folder),
            rules: self
                .request
                .gitignore
                .then(|| filter::rules_in(&folder, &path))
                .flatten(),
            folder,
            path,
            offered,
        });
        Ok(None)
    }

    /// A pattern may start inside the sent folder, or with that folder's name.
    fn is_excluded(&self, path: &Path, offered: &[u8], is_folder: bool) -> bool {
        let excludes = &self.request.excludes;
        let matches = |path: &[u8]| {
            excludes
                .matched(name::from_bytes(path), is_folder)
                .is_ignore()
        };
        let rules = self.levels.iter().filter_map(|level| level.rules.as_ref());
        (!excludes.is_empty()
            && (matches(&offered[self.request.name.len() + 1..]) || matches(offered)))
            || filter::is_ignored(self.rules_above.iter().chain(rules), path, is_folder)
    }
}

impl Level {
    fn next_name(&mut self) -> io::Result<Option<OsString>> {
        if let (true, Some(unread)) = (self.names.is_empty(), &mut self.unread) {
            let names = unread.take(SORTED).map(|entry| Ok(entry?.file_name()));
            self.names = names.collect::<io::Result<_>>()?;
            self.names.sort_unstable_by(|a, b| b.cmp(a));
            self.unread.take_if(|_| self.names.len() < SORTED);
        }
        Ok(self.names.pop())
    }
}

fn metadata_of(path: &Path) -> io::Result<Metadata> {
    // Windows tells a file's identity only through a handle.
    match (cfg!(unix), path.is_dir()) {
        (true, _) => path.symlink_metadata().map(Metadata::from_just_metadata),
        (false, true) => station_disk::open_folder(path)?.dir_metadata(),
        (false, false) => Metadata::from_file(&File::open(path)?),
    }
}

/// One failure stands for all that a folder holds, and says so.
fn left_behind(cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("{cause}; nothing in this folder is sent"))
}

fn is_home(folder: &Dir) -> bool {
    folder.exists(KEY_FILE) && (folder.exists("station.db") || folder.is_dir("locks"))
}

fn off_limits(folder: &Dir, path: &Path, inboxes: &[Option<[u8; 16]>]) -> Option<&'static str> {
    if is_home(folder) {
        return Some("it is a station's home, which holds its key");
    }
    let is_inbox = inboxes.contains(&Some(fingerprint(path)));
    is_inbox.then_some("it is an inbox of this link")
}
