//! The files that the workbench reads: texts, tables, trees and ciphertexts. `-` is stdin.

use std::borrow::Cow;
use std::fs;
use std::io::{self, IsTerminal, Read, Write};
use std::path::Path;

use anyhow::{Context, anyhow};
use station_codec::{Bits, Tree, printable};
use station_workbench::tree_file::{self, TreeFile};
use station_workbench::{Error, Noted, ciphertext};

/// A tree file of ours, or the PyQt station's tree or frequency file.
pub fn load_tree(path: &Path) -> anyhow::Result<Tree> {
    Ok(load_tree_file(path)?.tree)
}

pub fn load_tree_file(path: &Path) -> anyhow::Result<TreeFile> {
    parse(path, |file| tree_file::read(file, None))
}

/// A ciphertext, packed or as 0s and 1s.
pub fn load_ciphertext(path: &Path) -> anyhow::Result<Bits> {
    ciphertext::read(&read(path)?).map_err(|error| placed(path, &error))
}

/// Gives the file to `reader`, and shows its notes or its error under the file's name.
pub fn parse<T>(
    path: &Path,
    reader: impl FnOnce(&[u8]) -> Result<Noted<T>, Error>,
) -> anyhow::Result<T> {
    let noted = reader(&read(path)?).map_err(|error| placed(path, &error))?;
    for text in &noted.notes {
        note(path, text);
    }
    Ok(noted.value)
}

pub fn read(path: &Path) -> anyhow::Result<Vec<u8>> {
    if !is_standard(path) {
        return fs::read(path).with_context(|| format!("can't read {}", path.display()));
    }
    if io::stdin().is_terminal() {
        note(path, "reading what you type; end it with Ctrl-D");
    }
    let mut bytes = Vec::new();
    let read = io::stdin().read_to_end(&mut bytes);
    read.context("can't read stdin").map(|_| bytes)
}

/// `error` as `FILE:LINE:COLUMN: message`, with its hint.
pub fn placed(path: &Path, error: &Error) -> anyhow::Error {
    anyhow!(error.in_file(&name(path)))
}

pub fn note(path: &Path, text: &str) {
    let line = format!("{}: {text}", name(path));
    let _ = writeln!(io::stderr(), "note: {}", printable(&line));
}

/// What messages call the file.
pub fn name(path: &Path) -> Cow<'_, str> {
    match is_standard(path) {
        true => "stdin".into(),
        false => path.to_string_lossy(),
    }
}

/// Whether `path` stands for stdin or stdout.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}
