//! The flags that `compress` and `decompress` share.

use std::path::PathBuf;

use station_codec::Codec;

pub const SUFFIX: &str = ".huff";

#[derive(clap::Args, Default)]
pub struct Flags {
    /// The files to read; none, or `-`, is stdin
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,

    /// Write to this file, or into this folder if it is one
    #[arg(short, long, value_name = "OUT", conflicts_with = "stdout")]
    pub(super) output: Option<PathBuf>,

    /// Write to stdout
    #[arg(short = 'c', long, alias = "to-stdout")]
    pub(super) stdout: bool,

    /// Overwrite files, follow links, and allow an archive on a terminal
    #[arg(short, long)]
    pub force: bool,

    /// Keep the input (the default)
    #[arg(short, long, overrides_with = "rm")]
    keep: bool,

    /// Remove each input once its output file is on disk
    #[arg(long)]
    pub(super) rm: bool,

    /// Take the files in each folder, at any depth
    #[arg(short, long)]
    pub(super) recursive: bool,

    /// Show no progress, ratio or notes
    #[arg(short, long, alias = "silent")]
    pub quiet: bool,

    /// Threads to use; 0 is one a core
    #[arg(short = 'T', long, default_value_t = 0)]
    threads: usize,

    /// The archives' suffix [default: .huff]
    #[arg(short = 'S', long, value_name = "SUF", allow_hyphen_values = true, value_parser = suffix)]
    suffix: Option<String>,

    /// Show no progress bar
    #[arg(long, hide = true)]
    no_progress: bool,

    /// The same as -T1
    #[arg(long, hide = true)]
    single_thread: bool,
}

impl Flags {
    /// What is appended to an input's name.
    pub fn suffix(&self) -> &str {
        self.suffix.as_deref().unwrap_or(SUFFIX)
    }

    pub fn shows_progress(&self) -> bool {
        !self.quiet && !self.no_progress
    }

    /// The threads for `codec` on `size` bytes: as many as were asked for and fit in memory.
    pub fn threads(&self, codec: Codec, size: Option<u64>) -> anyhow::Result<usize> {
        let asked = if self.single_thread { 1 } else { self.threads };
        super::memory::threads(asked, codec, size)
    }
}

fn suffix(text: &str) -> Result<String, &'static str> {
    match text.is_empty() || text.contains(std::path::is_separator) {
        true => Err("give the end of a file's name, as in .hf"),
        false => Ok(text.into()),
    }
}
