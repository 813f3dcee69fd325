//! The files to measure, and the clock.

use std::path::PathBuf;
use std::time::{Duration, Instant};
use std::{env, fs};

/// The files named on the command line, with those of each folder named.
pub fn files() -> anyhow::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in env::args().skip(1).filter(|word| !word.starts_with("--")) {
        match fs::read_dir(&path) {
            Ok(entries) => files.extend(entries.flatten().map(|entry| entry.path())),
            Err(_) => files.push(PathBuf::from(path)),
        }
    }
    anyhow::ensure!(!files.is_empty(), "name the files or folders to measure");
    files.sort();
    Ok(files)
}

/// The quickest of as many runs as start within 15 ms.
pub fn best_time(mut work: impl FnMut()) -> Duration {
    let begun = Instant::now();
    let mut best = Duration::MAX;
    while best == Duration::MAX || begun.elapsed() < Duration::from_millis(15) {
        let start = Instant::now();
        work();
        best = best.min(start.elapsed());
    }
    best
}
