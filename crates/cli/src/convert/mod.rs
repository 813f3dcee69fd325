//! What `compress` and `decompress` share: taking each input to its output, safely.

pub mod interrupt;
mod source;
mod stream;
mod target;

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use clap::error::ErrorKind;
use indicatif::HumanBytes;
pub use source::Source;
use station_codec::printable;
pub use target::Target;

use crate::failure::{self, Exit};
use crate::input::{is_standard, note};

pub const SUFFIX: &str = "huff";

#[derive(clap::Args, Default)]
pub struct Flags {
    /// The files to read; none, or `-`, is stdin
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Write to this file, or into this folder if it is one
    #[arg(short, long, value_name = "OUT", conflicts_with = "stdout")]
    output: Option<PathBuf>,

    /// Write to stdout
    #[arg(short = 'c', long)]
    stdout: bool,

    /// Overwrite files, follow links, and allow an archive on a terminal
    #[arg(short, long)]
    pub force: bool,

    /// Keep the input (the default)
    #[arg(short, long, overrides_with = "rm")]
    keep: bool,

    /// Remove each input once its output file is on disk
    #[arg(long)]
    rm: bool,

    /// Take the files in each folder, at any depth
    #[arg(short, long)]
    recursive: bool,

    /// Show no progress, ratio or notes
    #[arg(short, long)]
    pub quiet: bool,

    /// Threads to use; 0 is one a core
    #[arg(short = 'T', long, default_value_t = 0)]
    pub threads: usize,
}

/// One run over the inputs.
pub struct Run<'a> {
    pub flags: &'a Flags,
    /// Nothing is written.
    testing: bool,
    /// The files written so far, which not even `-f` overwrites.
    written: HashSet<PathBuf>,
}

impl<'a> Run<'a> {
    pub fn new(flags: &'a Flags, testing: bool) -> Self {
        Self {
            flags,
            testing,
            written: HashSet::new(),
        }
    }

    /// Calls `convert` on each input, going on past a failure. Inside folders it takes the files
    /// that `wanted` says.
    pub fn each(
        mut self,
        wanted: impl Fn(&Path) -> bool,
        mut convert: impl FnMut(&mut Self, Source) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let flags = self.flags;
        let mut pending: Vec<_> = flags.files.iter().rev().cloned().collect();
        if pending.is_empty() {
            pending.push("-".into());
        }
        let several = pending.len() > 1 || flags.recursive && pending[0].is_dir();
        let is_one_file = |path: &Path| {
            !is_standard(path) && fs::metadata(path).ok().is_none_or(|found| found.is_file())
        };
        if several && flags.output.as_deref().is_some_and(is_one_file) {
            let message = "-o names one file, but there are several inputs\n\
                           hint: give -o a folder that exists, or join the outputs with -c\n";
            clap::Error::raw(ErrorKind::ArgumentConflict, message).exit();
        }
        interrupt::watch().context("can't watch for Ctrl-C")?;
        let take_any = flags.force || flags.stdout || flags.output.is_some() || self.testing;
        let mut failed = false;
        while let Some(path) = pending.pop() {
            let done = if flags.recursive && !is_standard(&path) && path.is_dir() {
                self.list(&path, &wanted, &mut pending)
            } else {
                Source::open(&path, take_any).and_then(|source| convert(&mut self, source))
            };
            interrupt::exit_if_signalled();
            match done {
                Err(error) if failure::is_closed_pipe(&error) => break,
                Err(error) => {
                    failure::report(&error);
                    failed = true;
                }
                Ok(()) => {}
            }
        }
        if failed {
            Err(Exit::Failed.into())
        } else {
            Ok(())
        }
    }

    /// Opens the output for `source`. `name` is asked only if the flags do not give a file.
    pub fn target(
        &self,
        source: &Source,
        name: impl FnOnce() -> anyhow::Result<Option<OsString>>,
    ) -> anyhow::Result<Target> {
        let flags = self.flags;
        let folder = match flags.output.as_deref() {
            _ if self.testing => return Ok(Target::nowhere()),
            _ if flags.stdout => return Target::stdout(source),
            Some(path) if is_standard(path) => return Target::stdout(source),
            Some(path) if !path.is_dir() => return Target::given(path, source, flags.force),
            Some(folder) => folder,
            None => source.path.parent().unwrap_or(Path::new("")),
        };
        let path = match name()? {
            Some(name) => folder.join(name),
            None if flags.output.is_none() => return Target::stdout(source),
            None => bail!(
                "stdin has no name to use in {}\nhint: give -o a file",
                folder.display()
            ),
        };
        if self.written.contains(&resolved(&path)) {
            bail!(
                "{}: {} is the output of an earlier input\nhint: give this one its own with -o",
                source.name(),
                path.display()
            );
        }
        Target::file(&path, source, flags.force)
    }

    /// Puts the output in place, shows the sizes, and removes the input if asked and if `certain`.
    pub fn finish(&mut self, source: Source, target: Target, certain: bool) -> anyhow::Result<()> {
        let remove = self.flags.rm && certain && source.is_removable();
        let (read, written) = (source.stream.bytes(), target.stream.bytes());
        let path = target.finish(&source, remove)?;
        let name = source.name();
        if let Some(path) = &path {
            let share = match read {
                0 => String::new(),
                _ => format!(" ({:.1}%)", 100.0 * written as f64 / read as f64),
            };
            let (read, written, to) = (HumanBytes(read), HumanBytes(written), path.display());
            self.say(&format!("{name}: {read} -> {written}{share}, {to}"));
            self.written.insert(resolved(path));
        } else if self.testing {
            self.say(&format!("{name}: sound, {}", HumanBytes(written)));
        }
        if source.has_changed() {
            bail!(
                "{name} changed while it was read, so the output may not match it\n\
                 hint: it has been kept; run this again when nothing writes to it"
            );
        }
        if remove && path.is_some() {
            fs::remove_file(&source.path).with_context(|| format!("can't remove {name}"))?;
        } else if self.flags.rm && !is_standard(&source.path) {
            self.note(
                &source.path,
                "kept, as --rm only trades one whole file for another",
            );
        }
        Ok(())
    }

    /// Adds a folder's entries to `pending`, so that they come off its end in order.
    fn list(
        &self,
        folder: &Path,
        wanted: impl Fn(&Path) -> bool,
        pending: &mut Vec<PathBuf>,
    ) -> anyhow::Result<()> {
        let typed = |entry: fs::DirEntry| Ok((entry.path(), entry.file_type()?));
        let mut entries = fs::read_dir(folder)
            .and_then(|all| {
                all.map(|entry| typed(entry?))
                    .collect::<io::Result<Vec<_>>>()
            })
            .with_context(|| format!("can't read {}", folder.display()))?;
        entries.sort_by(|a, b| b.0.cmp(&a.0));
        for (path, kind) in entries {
            if kind.is_dir() || kind.is_file() && wanted(&path) {
                pending.push(path);
            } else if !kind.is_file() {
                self.note(&path, "skipped, as it is not a plain file");
            }
        }
        Ok(())
    }

    fn note(&self, path: &Path, text: &str) {
        if !self.flags.quiet {
            note(path, text);
        }
    }

    fn say(&self, line: &str) {
        if !self.flags.quiet {
            let _ = io::stderr().write_all(format!("{}\n", printable(line)).as_bytes());
        }
    }
}

fn resolved(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}
