//! Goes through a folder as it is sent, so that no list of it is ever made.

use std::fs::{self, ReadDir};
use std::io;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use cap_std::fs::Metadata;
use station_protocol::limits;

use super::transfer::Sending;
use crate::files::{fingerprint, name};
use crate::home::KEY_FILE;

pub enum Found {
    Source(Box<Sending>),
    Skipped(PathBuf, &'static str),
    Failed(PathBuf, io::Error),
}

pub struct Walk {
    /// The canonical path that was asked for, until it is visited.
    root: Option<PathBuf>,
    pub name: Bytes,
    levels: Vec<Level>,
}

struct Level {
    entries: ReadDir,
    path: PathBuf,
    name: Bytes,
    metadata: Metadata,
}

impl Walk {
    pub fn new(root: PathBuf, name: Bytes) -> Self {
        Self {
            root: Some(root),
            name,
            levels: Vec::new(),
        }
    }

    pub fn is_over(&self) -> bool {
        self.root.is_none() && self.levels.is_empty()
    }

    /// The next entry. A folder comes after what it holds, so that its time can stay as it is set.
    /// `inboxes` has the fingerprints of the peer's inbox and of ours, which grow as we go.
    pub fn next(&mut self, inboxes: [Option<[u8; 16]>; 2]) -> Option<Found> {
        if let Some(root) = self.root.take() {
            let is_key = root.file_name() == Some(KEY_FILE.as_ref());
            let refusal = match is_key {
                true => Some("it is a station's key"),
                false => off_limits(&root, &inboxes[..1]),
            };
            if let Some(why) = refusal {
                return Some(Found::Failed(root, io::Error::other(why)));
            }
            let metadata = root.symlink_metadata();
            if let Some(found) = self.visit(root, self.name.clone(), metadata, &[]) {
                return Some(found);
            }
        }
        loop {
            let level = self.levels.last_mut()?;
            let entry = match level.entries.next() {
                Some(Ok(entry)) => entry,
                Some(Err(error)) => return Some(Found::Failed(self.levels.pop()?.path, error)),
                None => {
                    let level = self.levels.pop()?;
                    let folder = Sending::path(level.path, level.name, &level.metadata);
                    return Some(Found::Source(Box::new(folder)));
                }
            };
            let name = [&level.name[..], b"/", &name::bytes(&entry.file_name())].concat();
            if let Some(found) = self.visit(entry.path(), name.into(), entry.metadata(), &inboxes) {
                return Some(found);
            }
        }
    }

    /// None if it is a folder that the walk has entered.
    fn visit(
        &mut self,
        path: PathBuf,
        name: Bytes,
        metadata: io::Result<fs::Metadata>,
        inboxes: &[Option<[u8; 16]>],
    ) -> Option<Found> {
        let metadata = match metadata {
            Ok(metadata) if name.len() <= limits::PATH => Metadata::from_just_metadata(metadata),
            Ok(_) => return Some(Found::Failed(path, io::ErrorKind::InvalidFilename.into())),
            Err(error) => return Some(Found::Failed(path, error)),
        };
        let skipped = match metadata.file_type() {
            kind if kind.is_dir() => off_limits(&path, inboxes),
            kind if kind.is_symlink() => Some("it is a symbolic link"),
            kind if kind.is_file() => None,
            _ => Some("it is a socket, pipe or device"),
        };
        if let Some(why) = skipped {
            return Some(Found::Skipped(path, why));
        }
        if metadata.is_file() {
            return Some(Found::Source(Box::new(Sending::path(
                path, name, &metadata,
            ))));
        }
        match path.read_dir() {
            Ok(entries) => self.levels.push(Level {
                entries,
                path,
                name,
                metadata,
            }),
            Err(error) => return Some(Found::Failed(path, error)),
        }
        None
    }
}

fn off_limits(folder: &Path, inboxes: &[Option<[u8; 16]>]) -> Option<&'static str> {
    if folder.join(KEY_FILE).exists() {
        return Some("it is a station's home, which holds its key");
    }
    let is_inbox = inboxes.contains(&Some(fingerprint(folder)));
    is_inbox.then_some("it is an inbox of this link")
}
