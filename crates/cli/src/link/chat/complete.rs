//! What Tab offers: commands, paths, and the names of peers and transfers.

use std::sync::{Arc, Mutex, PoisonError};

use reedline::{CompletionResult, Span, Suggestion};
use station_codec::printable;

use super::commands::{self, Takes};
use super::words;

/// The console keeps these up to date for the editor's thread.
#[derive(Default)]
pub struct Names {
    pub peers: Vec<String>,
    pub transfers: Vec<String>,
}

#[derive(Clone)]
pub struct Completer {
    is_legacy: bool,
    names: Arc<Mutex<Names>>,
}

impl Completer {
    pub fn new(is_legacy: bool) -> Self {
        let names = Arc::default();
        Self { is_legacy, names }
    }

    pub fn update(&self, names: Names) {
        *self.names.lock().unwrap_or_else(PoisonError::into_inner) = names;
    }

    /// For the end of `typed`, which is all before the cursor.
    fn suggest(&self, typed: &str) -> Vec<Suggestion> {
        let from = |start: usize, value: String, append_whitespace| Suggestion {
            value,
            span: Span::new(start, typed.len()),
            append_whitespace,
            ..Suggestion::default()
        };
        let Some(command) = typed.strip_prefix('/').filter(|it| !it.starts_with('/')) else {
            // In a message, a tab is a tab.
            return vec![from(typed.len(), "\t".into(), false)];
        };
        let Some((command, argument)) = command.split_once(' ') else {
            let known = commands::all(self.is_legacy).filter(|it| it.name.starts_with(command));
            return known
                .map(|it| from(0, format!("/{}", it.name), true))
                .collect();
        };
        let argument = argument.trim_start();
        let start = typed.len() - argument.len();
        let among = |names: &[String]| {
            let fitting = names.iter().filter(|name| name.starts_with(argument));
            fitting
                .map(|name| from(start, name.clone(), false))
                .collect()
        };
        let names = self.names.lock().unwrap_or_else(PoisonError::into_inner);
        match commands::find(command, self.is_legacy).map(|it| it.takes) {
            Some(Takes::Peer) => among(&names.peers),
            Some(Takes::Transfer) => among(&names.transfers),
            Some(Takes::Paths) => {
                drop(names);
                let word = words::split(argument).pop().unwrap_or_default();
                let (folder, begun) = split_name(&word.text);
                let suggest = |name: String| {
                    let value = words::escape(&format!("{folder}{name}"));
                    from(start + word.start, value, !name.ends_with('/'))
                };
                entries(folder, begun).into_iter().map(suggest).collect()
            }
            Some(Takes::Nothing) | None => Vec::new(),
        }
    }
}

impl reedline::Completer for Completer {
    fn complete(&mut self, line: &str, cursor: usize) -> CompletionResult {
        CompletionResult::fresh(self.suggest(line.get(..cursor).unwrap_or(line)))
    }
}

fn split_name(path: &str) -> (&str, &str) {
    path.split_at(path.rfind(std::path::is_separator).map_or(0, |at| at + 1))
}

/// The names in `folder` that start with `begun` and can be typed. A folder's ends in a slash.
fn entries(folder: &str, begun: &str) -> Vec<String> {
    let folder = words::expand(if folder.is_empty() { "." } else { folder });
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let name = |entry: std::fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let is_hidden = name.starts_with('.') && !begun.starts_with('.');
        (name.starts_with(begun) && !is_hidden && printable(&name) == name)
            .then(|| name + if entry.path().is_dir() { "/" } else { "" })
    };
    let mut names: Vec<_> = entries.filter_map(name).collect();
    names.sort();
    names
}
