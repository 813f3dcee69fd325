//! The folders in the inbox: found and made one name at a time, and never through a link.
//!
//! A folder's mode arrives after its files. Until then it is private, and its sticky bit says that
//! we made it and may still change it. That mark lasts through any crash.

use std::ffi::OsStr;
use std::io;
use std::sync::{Arc, OnceLock};

use cap_fs_ext::DirExt;
use cap_std::fs::{Dir, DirBuilder, Metadata};
use station_protocol::Offer;
use station_protocol::transfer::commit::{Delivered, Placed, Placing};
use station_protocol::transfer::path;

use super::{Inbox, partial};
use crate::digest;
use crate::files::name;
use crate::files::stamp::{identity, stamps_are_sure};

#[cfg(unix)]
const UNFINISHED: u32 = 0o1700;

pub struct Folder {
    pub dir: Dir,
    /// From the inbox. A name that a file had taken is numbered.
    pub path: Vec<u8>,
    sure: OnceLock<bool>,
}

/// Opens folders, and remembers the last. Users move and remove folders at any time, so one of
/// these lasts only for one piece of work.
pub struct Folders<'a> {
    inbox: &'a Inbox,
    last: Option<(Vec<u8>, Arc<Folder>)>,
}

impl<'a> Folders<'a> {
    pub fn new(inbox: &'a Inbox) -> Self {
        Self { inbox, last: None }
    }

    pub fn forget(&mut self) {
        self.last = None;
    }

    /// The folder for `path`, made if need be.
    pub fn make(&mut self, path: &[u8]) -> io::Result<Arc<Folder>> {
        self.descend(path, true).map(|found| found.0)
    }

    /// The folder for `path`, if it exists.
    pub fn find(&mut self, path: &[u8]) -> Option<Arc<Folder>> {
        let found = self.descend(path, false).ok()?;
        found.1.then_some(found.0)
    }

    /// The folder for `path` or the nearest above it that exists, and whether it is the former.
    pub fn nearest(&mut self, path: &[u8]) -> io::Result<(Arc<Folder>, bool)> {
        self.descend(path, false)
    }

    /// Removes the folder at `path` and those above it, while they are unfinished and empty.
    pub fn prune(&mut self, mut path: &[u8]) {
        while let (above, name @ [_, ..]) = path::split(path) {
            let Some(above_folder) = self.find(above) else {
                break;
            };
            let (dir, name) = (&above_folder.dir, name::from_bytes(name));
            let is_ours = dir
                .symlink_metadata(&name)
                .is_ok_and(|it| is_unfinished(&it));
            if !is_ours || dir.remove_dir(&name).is_err() {
                break;
            }
            path = above;
        }
        self.forget();
    }

    fn descend(&mut self, path: &[u8], make: bool) -> io::Result<(Arc<Folder>, bool)> {
        if let Some((_, folder)) = self.last.as_ref().filter(|last| last.0 == path) {
            return Ok((Arc::clone(folder), true));
        }
        let mut folder = Folder {
            dir: self.inbox.root()?,
            path: Vec::new(),
            sure: OnceLock::new(),
        };
        let mut rest = path;
        for known in [path, path::split(path).0]
            .into_iter()
            .filter(|it| !it.is_empty())
        {
            if let Some(dir) = open_at_once(&folder.dir, known) {
                (folder.dir, folder.path, rest) = (dir, known.into(), &path[known.len()..]);
                break;
            }
        }
        for name in path::names(rest).filter(|name| !name.is_empty()) {
            if !folder.enter(name, make)? {
                return Ok((Arc::new(folder), false));
            }
        }
        let folder = Arc::new(folder);
        self.last = Some((path.into(), Arc::clone(&folder)));
        Ok((folder, true))
    }
}

impl Folder {
    /// Whether a stamp here shows every change.
    pub fn is_sure(&self) -> bool {
        *self.sure.get_or_init(|| stamps_are_sure(&self.dir))
    }

    /// The path from the inbox of `name` in this folder.
    pub fn path_of(&self, name: &OsStr) -> Vec<u8> {
        path::join(&self.path, &name::bytes(name))
    }

    /// Fails if the disk is known to lack room for `bytes`.
    #[cfg_attr(not(unix), expect(unused_variables))]
    pub fn check_room(&self, bytes: u64) -> io::Result<()> {
        #[cfg(unix)]
        if let Ok(disk) = rustix::fs::fstatvfs(&self.dir) {
            let blocks = if rustix::process::geteuid().is_root() {
                disk.f_bfree
            } else {
                disk.f_bavail
            };
            let free = blocks.saturating_mul(disk.f_frsize);
            if disk.f_blocks > 0 && bytes > free {
                let full =
                    format!("no space: it needs {bytes} bytes, and the disk has {free} free");
                return Err(io::Error::new(io::ErrorKind::StorageFull, full));
            }
        }
        Ok(())
    }

    /// Gives the folder the offer's time, and if we made it, its mode. One that we made for an
    /// `earlier` offer only loses what the source no longer allows others. File systems that keep
    /// neither still take the folder.
    pub fn finish(
        &self,
        offer: &Offer,
        earlier: Option<&Delivered>,
        umask: u32,
    ) -> io::Result<Placed> {
        let metadata = self.dir.dir_metadata()?;
        let stamp = digest(&[&identity(&metadata).to_le_bytes()]);
        let is_new = is_unfinished(&metadata);
        let handle = || self.dir.open(".").map(cap_std::fs::File::into_std);
        #[cfg(unix)]
        {
            use std::os::unix::fs::PermissionsExt;
            let old = cap_std::fs::MetadataExt::mode(&metadata) & 0o7777;
            let new = match earlier {
                _ if is_new => old & 0o2700 | offer.mode & 0o077 & !umask,
                Some(earlier) if earlier.stamp == stamp => old & (offer.mode | !0o077),
                _ => old,
            };
            if new != old {
                let _ = handle()
                    .and_then(|it| it.set_permissions(std::fs::Permissions::from_mode(new)));
            }
        }
        #[cfg(not(unix))]
        let _ = (earlier, umask);
        if let Some(time) = offer
            .modified
            .filter(|&it| Some(it) != name::modified(&metadata))
            .and_then(name::time)
        {
            let _ = handle().and_then(|it| it.set_modified(time));
        }
        let how = if is_new {
            Placing::Made
        } else {
            Placing::Found
        };
        Ok(Placed {
            saved_as: self.path.clone().into(),
            stamp,
            how,
        })
    }

    /// Goes one step down. False if there is no such folder and none is to be made.
    fn enter(&mut self, name: &[u8], make: bool) -> io::Result<bool> {
        for name in name::alternatives(name).filter(|it| !partial::is_reserved(it)) {
            let mut opened = self.dir.open_dir_nofollow(&name);
            if opened
                .as_ref()
                .is_err_and(|it| it.kind() == io::ErrorKind::NotFound)
            {
                if !make {
                    return Ok(false);
                }
                create(&self.dir, &name)?;
                opened = self.dir.open_dir_nofollow(&name);
            }
            let error = match opened {
                Ok(dir) => {
                    (self.path, self.dir) = (self.path_of(&name), dir);
                    return Ok(true);
                }
                Err(error) => error,
            };
            match self.dir.symlink_metadata(&name)?.file_type() {
                kind if kind.is_symlink() => {
                    return Err(io::Error::other("refused: the path leads through a link"));
                }
                kind if kind.is_dir() => return Err(error),
                _ => {}
            }
        }
        Ok(false)
    }
}

/// Linux can open a folder in one call and refuse every link on the way.
fn open_at_once(root: &Dir, path: &[u8]) -> Option<Dir> {
    cfg_select! {
        target_os = "linux" => {{
            use rustix::fs::{Mode, OFlags, ResolveFlags, openat2};
            let flags = OFlags::PATH | OFlags::DIRECTORY | OFlags::CLOEXEC;
            let rules = ResolveFlags::BENEATH | ResolveFlags::NO_SYMLINKS;
            openat2(root, path, flags, Mode::empty(), rules).ok().map(Dir::from)
        }}
        _ => {{
            let _ = (root, path);
            None
        }}
    }
}

fn create(above: &Dir, name: &OsStr) -> io::Result<()> {
    #[cfg_attr(not(unix), expect(unused_mut))]
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    cap_std::fs::DirBuilderExt::mode(&mut builder, UNFINISHED);
    match above.create_dir_with(name, &builder) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
        // Only Linux takes the sticky bit from `mkdir`.
        #[cfg(all(unix, not(target_os = "linux")))]
        Ok(()) => {
            let mode = cap_std::fs::PermissionsExt::from_mode(UNFINISHED);
            above.set_permissions(name, mode).or(Ok(()))
        }
        made => made,
    }
}

fn is_unfinished(metadata: &Metadata) -> bool {
    cfg_select! {
        unix => metadata.is_dir() && cap_std::fs::MetadataExt::mode(metadata) & 0o1777 == UNFINISHED,
        _ => {{
            let _ = metadata;
            false
        }}
    }
}
