//! Gives a whole file its name in the inbox: never through a link, and never over another.

use std::ffi::OsStr;
use std::io;
use std::path::PathBuf;

use cap_fs_ext::DirExt;
use cap_std::fs::Dir;
use station_protocol::Offer;

use super::partial::{self, Partial};
use crate::files::{name, stamp};

/// A folder in the inbox.
pub struct Folder {
    dir: Dir,
    /// From the inbox.
    pub path: PathBuf,
}

impl Folder {
    /// Makes each of `names` inside the last. One that a file has taken gets a number.
    pub fn make(root: &Dir, names: &[&[u8]]) -> io::Result<Self> {
        let (mut dir, mut path) = (root.try_clone()?, PathBuf::new());
        for name in names {
            for name in name::alternatives(name).filter(|it| !partial::is_reserved(it)) {
                match dir.create_dir(&name) {
                    Err(error) if error.kind() != io::ErrorKind::AlreadyExists => {
                        return Err(error);
                    }
                    _ => {}
                }
                let kind = dir.symlink_metadata(&name)?.file_type();
                if kind.is_symlink() {
                    return Err(io::Error::other("refused: the path leads through a link"));
                }
                if kind.is_dir() {
                    dir = dir.open_dir_nofollow(&name)?;
                    path.push(name);
                    break;
                }
            }
        }
        Ok(Self { dir, path })
    }

    /// Gives the folder the offer's time, and takes away what the sender's did not allow others.
    /// File systems that keep neither still take the folder.
    pub fn describe(&self, offer: &Offer) {
        let Ok(folder) = self.dir.open(".").map(cap_std::fs::File::into_std) else {
            return;
        };
        #[cfg(unix)]
        if let Ok(metadata) = folder.metadata() {
            use std::os::unix::fs::PermissionsExt;
            let mode = metadata.permissions().mode() & (offer.mode | !0o077);
            let _ = folder.set_permissions(std::fs::Permissions::from_mode(mode));
        }
        let time = offer.modified.and_then(name::time);
        let _ = time.map(|time| folder.set_modified(time));
    }

    /// Moves `partial` here as `name` or a numbered one, or finds its content under one of those.
    /// Returns the path from the inbox and that file's stamp.
    pub fn place(
        &self,
        partial: &Partial,
        name: &[u8],
        content: (u64, blake3::Hash),
    ) -> io::Result<(PathBuf, [u8; 16])> {
        for name in name::alternatives(name).filter(|it| !partial::is_reserved(it)) {
            match rename_if_free(partial, &self.dir, &name) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                    if !self.holds(&name, content).unwrap_or(false) {
                        continue;
                    }
                    partial.remove();
                }
                moved => moved?,
            }
            // Someone may take the file away at once, and it has arrived all the same.
            let stamp = self.dir.symlink_metadata(&name).map(|it| stamp(&it));
            return Ok((self.path.join(name), stamp.unwrap_or_default()));
        }
        Err(io::ErrorKind::AlreadyExists.into())
    }

    fn holds(&self, name: &OsStr, (size, hash): (u64, blake3::Hash)) -> io::Result<bool> {
        let metadata = self.dir.symlink_metadata(name)?;
        if !metadata.is_file() || metadata.len() != size {
            return Ok(false);
        }
        let file = self.dir.open(name)?;
        let same = blake3::Hasher::new().update_reader(&file)?.finalize() == hash;
        #[cfg(unix)]
        if same {
            file.sync_all()?;
        }
        Ok(same)
    }
}

fn rename_if_free(partial: &Partial, to: &Dir, name: &OsStr) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    {
        use rustix::fs::{RenameFlags, renameat_with};
        use rustix::io::Errno;
        match renameat_with(
            &*partial.root,
            &partial.name,
            to,
            name,
            RenameFlags::NOREPLACE,
        ) {
            // Not every file system has this call.
            Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => {}
            renamed => return Ok(renamed?),
        }
    }
    partial.root.hard_link(&partial.name, to, name)?;
    partial.remove();
    Ok(())
}
