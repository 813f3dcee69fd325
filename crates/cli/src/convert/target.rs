//! An output. A file gets its name only when it is complete.

use std::fs::{self, File, FileTimes, Metadata};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use station_disk::Identity;

use super::source::Source;
use super::stream::{Stream, unbuffered};
use crate::draft::{Draft, folder};

/// As many as Linux follows in one path.
const MOST_LINKS: usize = 40;

pub struct Target {
    pub stream: Stream,
    draft: Option<Draft>,
    /// Whether the draft is to replace a file.
    pub(super) replaces: bool,
}

impl Target {
    pub(super) fn nowhere() -> Self {
        Self::direct(None, "nothing")
    }

    pub(super) fn stdout(source: &Source) -> anyhow::Result<Self> {
        let file = unbuffered(io::stdout()).context("can't write stdout")?;
        if file.metadata().is_ok_and(|out| source.is(&out, None)) {
            bail!(
                "{} is both the input and the output\nhint: redirect to another file",
                source.name()
            );
        }
        Ok(Self::direct(Some(file), "stdout"))
    }

    /// The path after `-o`. A device, a pipe or an open descriptor is written to, and never replaced.
    pub(super) fn given(path: &Path, source: &Source, force: bool) -> anyhow::Result<Self> {
        let Ok(found) = fs::metadata(path) else {
            return Self::file(path, source, force);
        };
        let stdout = unbuffered(io::stdout()).and_then(|file| file.metadata());
        let stdout = stdout.ok().as_ref().and_then(Identity::of);
        if path.is_symlink() && stdout.is_some() && stdout == Identity::of(&found) {
            return Self::stdout(source);
        }
        let is_open_file = found.is_file() && is_descriptor(path) && !source.is(&found, None);
        if found.is_file() && !is_open_file || is_disk(&found) && !force {
            return Self::file(path, source, force);
        }
        // Whoever opened a descriptor has emptied its file, or means to add to it.
        let file = File::options().write(true).append(is_open_file).open(path);
        let file = file.with_context(|| format!("can't write {}", path.display()))?;
        Ok(Self::direct(Some(file), path.display()))
    }

    pub(super) fn file(path: &Path, source: &Source, replace: bool) -> anyhow::Result<Self> {
        let name = path.display();
        if path.as_os_str().as_encoded_bytes().ends_with(b"/") && !path.exists() {
            bail!("there is no folder {name}\nhint: make it first");
        }
        let failed = || format!("can't write {name}");
        if fs::metadata(path).is_ok_and(|found| source.is(&found, Some(path))) {
            bail!("{name} is both the input and the output\nhint: name another output with -o");
        }
        let replaces = match fs::symlink_metadata(path) {
            Ok(found) if found.is_dir() => {
                bail!("{name} is a folder\nhint: name another output with -o")
            }
            Ok(_) if !replace => bail!(
                "{name} already exists\nhint: overwrite it with -f, or name another output with -o"
            ),
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                return Err(error).with_context(failed);
            }
            found => found.is_ok(),
        };
        let (draft, file) = Draft::create(path, source.plain.is_some()).with_context(failed)?;
        Ok(Self {
            draft: Some(draft),
            replaces,
            ..Self::direct(Some(file), name)
        })
    }

    /// Leaves holes for zeros, if the output is a plain file that is written at its end.
    pub fn make_sparse(&mut self) {
        let end = |mut file: &File| {
            let found = file.metadata().ok().filter(Metadata::is_file)?;
            let at = file
                .stream_position()
                .ok()
                .filter(|&at| at == found.len())?;
            (!is_appending(file)).then_some(at)
        };
        self.stream.sparse_from = self.stream.file.as_ref().and_then(end);
    }

    /// The draft with the attributes of `source`, if a file was made.
    pub(super) fn finish(self, source: &Source) -> Option<(Draft, File)> {
        let (draft, file) = self.draft.zip(self.stream.file)?;
        if let Some(original) = &source.plain {
            copy_attributes(original, &file);
        }
        Some((draft, file))
    }

    fn direct(file: Option<File>, name: impl ToString) -> Self {
        Self {
            stream: Stream::new(file, name),
            draft: None,
            replaces: false,
        }
    }
}

/// In append mode a seek skips nothing.
#[cfg(unix)]
fn is_appending(file: &File) -> bool {
    let flags = rustix::fs::fcntl_getfl(file).ok();
    flags.is_none_or(|flags| flags.contains(rustix::fs::OFlags::APPEND))
}

#[cfg(not(unix))]
fn is_appending(_: &File) -> bool {
    true
}

/// Whether `path` leads through `/dev/fd`, as `/dev/stderr` does.
fn is_descriptor(path: &Path) -> bool {
    let Ok(descriptors) = fs::canonicalize("/dev/fd") else {
        return false;
    };
    let follow = |link: &PathBuf| Some(folder(link).join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), follow)
        .take(MOST_LINKS)
        .any(|step| fs::canonicalize(folder(&step)).is_ok_and(|found| found == descriptors))
}

/// Some file systems have no owners, modes or times. The file then stays private.
fn copy_attributes(original: &Metadata, file: &File) {
    if let (Ok(accessed), Ok(modified)) = (original.accessed(), original.modified()) {
        let _ = file.set_times(
            FileTimes::new()
                .set_accessed(accessed)
                .set_modified(modified),
        );
    }
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

        let mut mode = original.mode() & 0o777;
        if fchown(file, None, Some(original.gid())).is_err() {
            // Under another group, only what both the group and the others had is safe to give.
            mode = mode & 0o700 | ((mode >> 3 & mode & 7) * 0o11);
        }
        let _ = file.set_permissions(fs::Permissions::from_mode(mode));
        let _ = fchown(file, Some(original.uid()), None);
    }
    #[cfg(not(unix))]
    let _ = file.set_permissions(original.permissions());
}

#[cfg(unix)]
fn is_disk(file: &Metadata) -> bool {
    std::os::unix::fs::FileTypeExt::is_block_device(&file.file_type())
}

#[cfg(not(unix))]
fn is_disk(_: &Metadata) -> bool {
    false
}
