//! Finished outputs that wait to be put in place together, so that one sync serves them all.
//!
//! A crash may rely on the order: outputs are synced, then renamed, then their folders are synced,
//! and only then are inputs removed.

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use station_disk::{Dir, Existing, FileSet};

use super::source::Original;
use crate::draft::{self, Draft};

const MOST_FILES: usize = 1024;
/// Until a batch is in place, its inputs and outputs both take room, and Ctrl-C undoes its work.
const MOST_BYTES: u64 = 16 << 20;
const LONGEST: Duration = Duration::from_secs(1);

pub struct Output {
    pub draft: Draft,
    pub file: File,
    pub original: Original,
    /// Whether a file that has its name is replaced.
    pub replace: bool,
    /// Whether the input is removed.
    pub remove: bool,
    /// The bytes read and written.
    pub sizes: (u64, u64),
}

#[derive(Default)]
pub struct Batch {
    outputs: Vec<Output>,
    /// The names of their inputs and their own, in one case.
    names: HashSet<String>,
    bytes: u64,
    begun: Option<Instant>,
    /// The files placed so far, which not even `-f` overwrites.
    pub placed: FileSet,
}

impl Output {
    /// Whether a crash could cost more than this run's work.
    fn needs_sync(&self) -> bool {
        self.remove || self.replace
    }
}

impl Batch {
    /// Adds `output`, and says whether it is time to commit.
    pub fn add(&mut self, output: Output) -> bool {
        let names = [&output.original.path, &output.draft.path].map(|path| folded_name(path));
        self.names.extend(names);
        self.bytes += output.sizes.1;
        let can_wait = output.needs_sync()
            && self.bytes < MOST_BYTES
            && self.begun.get_or_insert_with(Instant::now).elapsed() < LONGEST;
        self.outputs.push(output);
        !can_wait || self.outputs.len() >= most_files()
    }

    /// Whether a commit may make or remove `path`.
    pub fn involves(&self, path: &Path) -> bool {
        self.names.contains(&folded_name(path))
    }

    /// Puts each output in place, and says how that went. One that is to `remove` its input is on
    /// disk by then, name and all.
    pub fn commit(&mut self) -> Vec<(Output, anyhow::Result<()>)> {
        let outputs = std::mem::take(&mut self.outputs);
        (self.names, self.bytes, self.begun) = Default::default();
        let unsynced = outputs.iter().filter(|output| output.needs_sync());
        let files: Vec<_> = unsynced.map(|output| &output.file).collect();
        let mut synced = station_disk::sync_files(&files).into_iter();

        let mut folders = BTreeMap::new();
        let mut results: Vec<_> = (outputs.iter())
            .map(|output| {
                let synced = output.needs_sync().then(|| synced.next()).flatten();
                synced.transpose()?;
                self.rename(output, &mut folders)
            })
            .collect();
        if outputs.iter().any(|output| output.remove) {
            let synced = station_disk::sync_folders(&Vec::from_iter(folders.values()));
            let synced: BTreeMap<_, _> = folders.keys().zip(synced).collect();
            for (output, result) in outputs.iter().zip(&mut results) {
                if let Some(Err(error)) = synced.get(&draft::folder(&output.draft.path).to_owned())
                {
                    *result = Err(anyhow!("can't sync its folder: {error}"));
                }
            }
        }
        let named = |(output, result): (Output, anyhow::Result<()>)| {
            let result =
                result.with_context(|| format!("can't write {}", output.draft.path.display()));
            (output, result)
        };
        outputs.into_iter().zip(results).map(named).collect()
    }

    fn rename(
        &mut self,
        output: &Output,
        folders: &mut BTreeMap<PathBuf, Dir>,
    ) -> anyhow::Result<()> {
        let (draft, path) = (&output.draft, draft::folder(&output.draft.path));
        if !folders.contains_key(path) {
            folders.insert(path.to_owned(), draft.open_folder()?);
        }
        // Disks equate names in more ways than `involves` knows.
        let existing = match output.replace && !self.placed.contains(&draft.path) {
            true => Existing::Replace,
            false => Existing::Keep,
        };
        draft.rename(&folders[path], existing)?;
        self.placed.insert(&draft.path);
        Ok(())
    }
}

fn folded_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    name.to_string_lossy().to_uppercase()
}

/// Each output holds a file open, and perhaps a folder.
fn most_files() -> usize {
    #[cfg(unix)]
    if let Some(limit) = rustix::process::getrlimit(rustix::process::Resource::Nofile).current {
        return MOST_FILES.min((limit.saturating_sub(16) / 2) as usize);
    }
    MOST_FILES
}
