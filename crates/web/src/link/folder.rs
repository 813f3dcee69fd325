//! A folder as the page uploads it: for each entry a line of JSON, and then a file's bytes.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::path::{Component, Path, PathBuf};

use serde::Deserialize;

use super::send::copy;
use crate::fault::Fault;
use crate::kind::Kind;

const LONGEST_LINE: u64 = 16 << 10;
pub const BUFFER: usize = 256 << 10;

#[derive(Deserialize)]
struct Entry {
    /// Inside the folder.
    path: PathBuf,
    /// None for a folder.
    size: Option<u64>,
    /// In milliseconds since 1970.
    modified: Option<u64>,
}

/// Fills the empty folder `root`, and gives the bytes in its files.
pub fn unpack(upload: impl Read, root: &Path) -> Result<u64, Fault> {
    let malformed = |why| Fault::new(Kind::BadFolder, format!("this is no folder upload: {why}"));
    let (mut upload, mut line, mut total) =
        (BufReader::with_capacity(BUFFER, upload), Vec::new(), 0);
    while upload
        .by_ref()
        .take(LONGEST_LINE)
        .read_until(b'\n', &mut line)?
        > 0
    {
        let entry: Entry = serde_json::from_slice(&line).map_err(|_| malformed("a bad entry"))?;
        line.clear();
        // No link is ever made here, so a path of plain names stays inside.
        if !(entry.path.components()).all(|part| matches!(part, Component::Normal(_))) {
            return Err(malformed("a path leads out of it"));
        }
        let path = root.join(entry.path);
        let Some(size) = entry.size else {
            fs::create_dir_all(path)?;
            continue;
        };
        fs::create_dir_all(path.parent().unwrap_or(root))?;
        let content = upload.by_ref().take(size);
        if copy(content, &mut File::create_new(path)?, entry.modified)? < size {
            return Err(malformed("a file is cut short"));
        }
        total += size;
    }
    Ok(total)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_and_empty_folders_are_made_and_nothing_outside() {
        let scratch = tempfile::tempdir().unwrap();
        let root = scratch.path().join("root");
        let upload = b"{\"path\":\"a/b\",\"size\":2}\nhi{\"path\":\"empty\"}\n";
        assert_eq!(unpack(&upload[..], &root).unwrap(), 2);
        assert_eq!(fs::read(root.join("a/b")).unwrap(), b"hi");
        assert!(root.join("empty").is_dir());
        let outside = scratch.path().join("out");
        for path in [
            Path::new("../out"),
            &outside,
            Path::new("a/b"),
            Path::new("cut"),
        ] {
            let size = if path == "cut" { 3 } else { 2 };
            let upload = format!("{}\nhi", serde_json::json!({ "path": path, "size": size }));
            assert!(unpack(upload.as_bytes(), &root).is_err(), "{path:?}");
        }
        assert!(!outside.exists());
    }
}
