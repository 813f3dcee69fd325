//! An output. A file gets its name only when it is complete.

use std::fs::{self, File, FileTimes, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};

use super::interrupt::Partial;
use super::source::{Source, identity};
use super::stream::{Stream, unbuffered};

/// As many as Linux follows in one path.
const MOST_LINKS: usize = 40;

pub struct Target {
    pub stream: Stream,
    pending: Option<Pending>,
}

struct Pending {
    partial: Partial,
    path: PathBuf,
    replace: bool,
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
        let stdout = stdout.ok().as_ref().and_then(identity);
        if path.is_symlink() && stdout.is_some() && stdout == identity(&found) {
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
        let failed = || format!("can't write {name}");
        if fs::metadata(path).is_ok_and(|found| source.is(&found, Some(path))) {
            bail!("{name} is both the input and the output\nhint: name another output with -o");
        }
        match fs::symlink_metadata(path) {
            Ok(found) if found.is_dir() => {
                bail!("{name} is a folder\nhint: name another output with -o")
            }
            Ok(_) if !replace => bail!(
                "{name} already exists\nhint: overwrite it with -f, or name another output with -o"
            ),
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                return Err(error).with_context(failed);
            }
            _ => {}
        }
        let (partial, file) =
            Partial::create(folder(path), source.plain.is_some()).with_context(failed)?;
        Ok(Self {
            stream: Stream::new(Some(file), name),
            pending: Some(Pending {
                partial,
                path: path.to_owned(),
                replace,
            }),
        })
    }

    /// Returns the path, if a file was made. A `durable` one is on disk by then, name and all.
    pub(super) fn finish(self, source: &Source, durable: bool) -> anyhow::Result<Option<PathBuf>> {
        let (Some(pending), Some(file)) = (self.pending, self.stream.file) else {
            return Ok(None);
        };
        let failed = || format!("can't write {}", self.stream.name);
        if let Some(original) = &source.plain {
            copy_attributes(original, &file);
        }
        if durable {
            file.sync_all().with_context(failed)?;
        }
        drop(file);
        let renamed = pending.partial.rename(&pending.path, pending.replace);
        renamed.with_context(failed)?;
        // Not every system lets a folder be opened or synced.
        if durable && let Ok(folder) = File::open(folder(&pending.path)) {
            let _ = folder.sync_all();
        }
        Ok(Some(pending.path))
    }

    fn direct(file: Option<File>, name: impl ToString) -> Self {
        Self {
            stream: Stream::new(file, name),
            pending: None,
        }
    }
}

fn folder(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| *parent != Path::new(""));
    parent.unwrap_or(Path::new("."))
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
