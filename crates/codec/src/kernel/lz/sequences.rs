//! What a search finds: runs of literals, each followed by a match.

use super::{HISTORY, MAX_LITERALS, MAX_SEQUENCES, SPARE};

/// One section's sequences, a list for each of their parts.
pub(crate) struct Sequences {
    pub(super) lists: Box<Lists>,
    pub(super) count: usize,
    pub(super) literal_count: usize,
    /// What each long run or match has over its byte, as numbers in the order of use.
    pub(super) longs: Vec<u8>,
}

/// In one allocation, so that a loop reaches all four through one register.
pub(super) struct Lists {
    pub(super) runs: [u8; MAX_SEQUENCES + SPARE],
    pub(super) lengths: [u8; MAX_SEQUENCES + SPARE],
    pub(super) offsets: [u32; HISTORY + MAX_SEQUENCES + SPARE],
    pub(super) literals: [u8; MAX_LITERALS + SPARE],
}

impl Default for Sequences {
    fn default() -> Self {
        // SAFETY: the lists are arrays of integers, for which zeros are valid.
        let mut lists: Box<Lists> = unsafe { Box::new_zeroed().assume_init() };
        lists.offsets[..HISTORY].fill(1);
        Self {
            lists,
            count: 0,
            literal_count: 0,
            longs: Vec::new(),
        }
    }
}

impl Sequences {
    pub(crate) fn count(&self) -> usize {
        self.count
    }

    pub(crate) fn literals(&self) -> &[u8] {
        &self.lists.literals[..self.literal_count]
    }

    pub(crate) fn longs(&self) -> &[u8] {
        &self.longs
    }

    /// Makes way for a section of this size.
    pub(crate) fn reset(&mut self, count: usize, literal_count: usize) {
        assert!(count <= MAX_SEQUENCES && literal_count <= MAX_LITERALS);
        (self.count, self.literal_count) = (count, literal_count);
        self.longs.clear();
    }

    /// Room for the literals, with the spare after it.
    pub(crate) fn literals_mut(&mut self) -> &mut [u8] {
        &mut self.lists.literals
    }

    pub(super) fn push_literals(&mut self, literals: &[u8]) {
        self.lists.literals[self.literal_count..MAX_LITERALS][..literals.len()]
            .copy_from_slice(literals);
        self.literal_count += literals.len();
    }
}
