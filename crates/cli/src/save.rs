//! Where the workbench's results go: stdout, or a file that appears only when it is complete.

use std::fmt::Display;
use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use station_codec::printable;

use crate::input::is_standard;

/// A place for one result.
pub struct Destination {
    /// `None` is stdout.
    path: Option<PathBuf>,
    /// The files that the result is made from, and must be no more readable than.
    sources: Vec<Metadata>,
}

impl Destination {
    /// Stdout for no path or `-`. A path that leads to one of `inputs` is refused.
    pub fn new(path: Option<&Path>, inputs: &[&Path]) -> anyhow::Result<Self> {
        if inputs.iter().filter(|input| is_standard(input)).count() > 1 {
            bail!("the tree and the input can't both come from stdin\nhint: name a file for one");
        }
        let path = path.filter(|path| !is_standard(path));
        if let Some(path) = path.filter(|path| path.is_file())
            && inputs.iter().any(|input| is_same_file(input, path))
        {
            let path = path.display();
            bail!("{path} is both an input and the output\nhint: give the output another name");
        }
        let sources = inputs.iter().filter_map(|input| metadata(input));
        Ok(Self {
            path: path.map(Path::to_owned),
            sources: sources.filter(Metadata::is_file).collect(),
        })
    }

    pub fn is_terminal(&self) -> bool {
        self.path.is_none() && io::stdout().is_terminal()
    }

    /// Text that is harmless on a terminal.
    pub fn show(&self, text: impl Display) -> anyhow::Result<()> {
        self.write(|out| write!(out, "{text}"))
    }

    /// Exactly these bytes, except on a terminal, which must not be steered by them.
    pub fn save(&self, bytes: &[u8]) -> anyhow::Result<()> {
        if !self.is_terminal() {
            return self.write(|out| out.write_all(bytes));
        }
        let text = String::from_utf8_lossy(bytes);
        self.write(|out| (text.lines()).try_for_each(|line| writeln!(out, "{}", printable(line))))
    }

    fn write(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<()> {
        let buffered = |out: &mut dyn Write| {
            let mut out = BufWriter::with_capacity(1 << 16, out);
            fill(&mut out).and_then(|()| out.flush())
        };
        match &self.path {
            None => buffered(&mut io::stdout().lock()).context("can't write to stdout"),
            Some(path) => (self.write_file(path, buffered))
                .with_context(|| format!("can't write {}", path.display())),
        }
    }

    fn write_file(
        &self,
        path: &Path,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        // Opening first refuses a read-only file, which a rename would replace.
        let existing = match File::options().append(true).open(path) {
            Ok(mut file) => match file.metadata()? {
                metadata if metadata.is_file() => Some(metadata),
                _ => return fill(&mut file),
            },
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().unwrap_or(&path);
        // The temporary file's name would only confuse the message.
        let draft = self.draft_in(folder, existing.as_ref());
        let mut draft = draft.map_err(|error| io::Error::from(error.kind()))?;
        fill(draft.as_file_mut())?;
        draft.persist(&path).map(drop).map_err(|error| error.error)
    }

    #[cfg(unix)]
    fn draft_in(
        &self,
        folder: &Path,
        existing: Option<&Metadata>,
    ) -> io::Result<tempfile::NamedTempFile> {
        use std::os::unix::fs::{MetadataExt, PermissionsExt};

        let widest = existing.map_or(0o666, |existing| existing.mode() & 0o777);
        // A source that others may not read closes the result to them altogether.
        let closed = |source: &Metadata| (!source.mode() & 0o044) / 4 * 7;
        let mode = (self.sources.iter()).fold(widest, |mode, source| mode & !closed(source));
        let permissions = fs::Permissions::from_mode(mode);
        let mut builder = tempfile::Builder::new();
        let builder = builder.prefix(".station").permissions(permissions.clone());
        let draft = builder.tempfile_in(folder)?;
        if existing.is_some() {
            // The umask applies to new files only.
            draft.as_file().set_permissions(permissions)?;
        }
        Ok(draft)
    }

    #[cfg(not(unix))]
    fn draft_in(&self, folder: &Path, _: Option<&Metadata>) -> io::Result<tempfile::NamedTempFile> {
        tempfile::NamedTempFile::with_prefix_in(".station", folder)
    }
}

fn metadata(input: &Path) -> Option<Metadata> {
    #[cfg(unix)]
    if is_standard(input) {
        let stdin = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
        return File::from(stdin.ok()?).metadata().ok();
    }
    fs::metadata(input).ok()
}

#[cfg(unix)]
fn is_same_file(input: &Path, output: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;

    let identity = |path| metadata(path).map(|file| (file.dev(), file.ino()));
    identity(input).is_some_and(|input| Some(input) == identity(output))
}

#[cfg(not(unix))]
fn is_same_file(input: &Path, output: &Path) -> bool {
    fs::canonicalize(input).is_ok_and(|input| fs::canonicalize(output).is_ok_and(|o| o == input))
}
