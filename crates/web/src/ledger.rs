//! A numbered list that can tell what has changed since a page last looked.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};

use serde::Serialize;

/// One clock for all ledgers, so that a page needs only one number to say what it has seen.
static CLOCK: AtomicU64 = AtomicU64::new(1);

pub fn tick() -> u64 {
    CLOCK.fetch_add(1, Ordering::Relaxed) + 1
}

pub struct Ledger<T> {
    /// By id, each entry with the tick of its last change.
    entries: BTreeMap<u64, (u64, T)>,
}

#[derive(Serialize)]
pub struct Changes<'a, T> {
    ids: Vec<u64>,
    changed: Vec<Numbered<'a, T>>,
}

#[derive(Serialize)]
struct Numbered<'a, T> {
    id: u64,
    #[serde(flatten)]
    entry: &'a T,
}

impl<T> Default for Ledger<T> {
    fn default() -> Self {
        let entries = BTreeMap::new();
        Self { entries }
    }
}

impl<T> Ledger<T> {
    pub fn add(&mut self, entry: T) -> u64 {
        let id = tick();
        self.entries.insert(id, (id, entry));
        id
    }

    pub fn get(&self, id: u64) -> Option<&T> {
        self.entries.get(&id).map(|(_, entry)| entry)
    }

    pub fn edit(&mut self, id: u64) -> Option<&mut T> {
        let (changed, entry) = self.entries.get_mut(&id)?;
        *changed = tick();
        Some(entry)
    }

    pub fn remove(&mut self, id: u64) -> Option<T> {
        self.entries.remove(&id).map(|(_, entry)| entry)
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// The ids of the entries that `fit`, oldest first.
    pub fn ids(&self, fits: impl Fn(&T) -> bool) -> impl DoubleEndedIterator<Item = u64> {
        let fitting = self.entries.iter().filter(move |(_, it)| fits(&it.1));
        fitting.map(|(&id, _)| id)
    }

    /// The oldest entry that fits.
    pub fn find(&self, fits: impl Fn(&T) -> bool) -> Option<u64> {
        self.ids(fits).next()
    }

    pub fn since(&self, seen: u64) -> Changes<'_, T> {
        let changed = self.entries.iter().filter(|(_, it)| it.0 > seen);
        let numbered = changed.map(|(&id, (_, entry))| Numbered { id, entry });
        Changes {
            ids: self.entries.keys().copied().collect(),
            changed: numbered.collect(),
        }
    }
}
