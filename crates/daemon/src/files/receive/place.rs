//! Gives a whole file or a link its name in the inbox.

use std::ffi::OsStr;
use std::io;

use station_disk::{Entry, Existing};
use station_protocol::Kind;
use station_protocol::transfer::commit::{Delivered, Placed, Placing};
use station_protocol::transfer::{Hash, path};

use super::folder::{Folder, Folders};
use super::{known, partial};
use crate::files::name;
use crate::files::stamp::stamp;

/// Something that lies in `folder` under a hidden name.
pub struct Draft<'a> {
    pub folder: &'a Folder,
    /// None if it was named before a crash, and is only to be found.
    pub hidden: Option<&'a str>,
    pub kind: Kind,
    pub content: (u64, Hash),
}

impl Draft<'_> {
    /// Replaces `earlier` if that is as it was delivered. Otherwise takes `name` or a numbered one,
    /// or finds its content under one of those. Only on success is the hidden name sure to be gone.
    pub fn place(
        &self,
        folders: &mut Folders<'_>,
        name: &[u8],
        earlier: Option<Delivered>,
    ) -> io::Result<Placed> {
        if let Some(mut earlier) =
            earlier.filter(|it| path::split(&it.saved_as).0 == self.folder.path)
            && known::is_intact(folders, &mut earlier)
        {
            let name = name::from_bytes(path::split(&earlier.saved_as).1);
            if earlier.hash == self.content.1 {
                return Ok(self.placed(&name, Placing::Found));
            }
            self.rename(&name, Existing::Replace)?;
            return Ok(self.placed(&name, Placing::Made));
        }
        for name in name::alternatives(name).filter(|it| !partial::is_reserved(it)) {
            match self.rename(&name, Existing::Keep) {
                Ok(()) => return Ok(self.placed(&name, Placing::Made)),
                Err(error) if error.kind() != io::ErrorKind::AlreadyExists => return Err(error),
                Err(_) => {}
            }
            if let Some((_, file)) = known::holds(self.folder, &name, self.kind, self.content) {
                if let Some(file) = file.filter(|_| cfg!(unix)) {
                    station_disk::sync_files(&[&file])
                        .into_iter()
                        .try_for_each(|it| it)?;
                }
                return Ok(self.placed(&name, Placing::Found));
            }
        }
        Err(io::ErrorKind::AlreadyExists.into())
    }

    fn rename(&self, name: &OsStr, existing: Existing) -> io::Result<()> {
        let dir = &self.folder.dir;
        match self.hidden {
            Some(hidden) => {
                station_disk::rename(Entry::new(dir, hidden), Entry::new(dir, name), existing)
            }
            None if dir.symlink_metadata(name).is_ok() => Err(io::ErrorKind::AlreadyExists.into()),
            None => Err(io::Error::other("its partial file is gone")),
        }
    }

    fn placed(&self, name: &OsStr, how: Placing) -> Placed {
        if let Some(hidden) = self.hidden.filter(|_| how == Placing::Found) {
            let _ = self.folder.dir.remove_file(hidden);
        }
        // Someone may take the file away at once, and it has arrived all the same.
        let stamp = self.folder.dir.symlink_metadata(name).map(|it| stamp(&it));
        Placed {
            saved_as: self.folder.path_of(name).into(),
            stamp: stamp.unwrap_or_default(),
            how,
        }
    }
}

/// Makes a symbolic link to `target` as `name` in `folder`, as [`Draft::place`] names a file.
pub fn link(
    folders: &mut Folders<'_>,
    folder: &Folder,
    name: &[u8],
    target: &[u8],
    earlier: Option<Delivered>,
) -> io::Result<Placed> {
    let hidden = partial::file_name(rand::random());
    cfg_select! {
        unix => folder.dir.symlink(name::from_bytes(target), &hidden),
        _ => Err(io::Error::other("links are made only on Unix")),
    }?;
    let content = (0, blake3::hash(target).into());
    let draft = Draft {
        folder,
        hidden: Some(&hidden),
        kind: Kind::Link,
        content,
    };
    draft
        .place(folders, name, earlier)
        .inspect_err(|_| _ = folder.dir.remove_file(&hidden))
}
