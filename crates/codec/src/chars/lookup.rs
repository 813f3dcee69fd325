//! Finds the symbol whose code starts some bits.

use super::utf8;
use crate::code_table::{CodeTable, LONGEST};

/// The bits that index [`Shortcuts`]. More would crowd a core's own cache.
const PREFIX: u32 = 15;

/// How far one or a few symbols reach: their codes' bits in the low six bits, and their bytes
/// above, so that one addition moves on in both the stream and the text.
#[derive(Clone, Copy, Default)]
pub(super) struct Reach(u32);

impl Reach {
    #[inline(always)]
    pub(super) fn bits(self) -> u32 {
        self.0 % 64
    }

    #[inline(always)]
    pub(super) fn bytes(self) -> usize {
        self.0 as usize / 64
    }

    /// The sum must stay under 64 bits.
    #[inline(always)]
    pub(super) fn extend(&mut self, next: Self) {
        self.0 += next.0;
    }
}

/// A symbol's bytes, padded with anything, and its reach.
pub(super) type Found = ([u8; 4], Reach);

/// Finds any code, by its length and its rank.
pub(super) struct Lookup {
    /// By length: where its codes end when padded to `LONGEST` bits.
    ends: [u32; LONGEST as usize + 1],
    /// By length: a code less its rank.
    offsets: [u32; LONGEST as usize + 1],
    /// In the order of the codes.
    by_rank: Vec<Found>,
}

impl Lookup {
    pub(super) fn new(table: &CodeTable) -> Self {
        let (mut ends, mut offsets) = ([0; _], [0; _]);
        let (mut start, mut rank) = (0u32, 0);
        for (length, count) in table.census().into_iter().enumerate() {
            let spare = usize::from(LONGEST) - length;
            offsets[length] = (start >> spare) - rank;
            (start, rank) = (start + (count << spare), rank + count);
            ends[length] = start;
        }
        let mut by_rank = vec![Found::default(); rank as usize];
        for (symbol, code, length) in table.codes() {
            let (bytes, width) = utf8::spell(symbol).unwrap_or(([0; 4], 1));
            let reach = Reach(64 * width as u32 + length);
            by_rank[(code - offsets[length as usize]) as usize] = (bytes, reach);
        }
        Self {
            ends,
            offsets,
            by_rank,
        }
    }

    /// The symbol whose code starts `window`.
    #[inline(always)]
    pub(super) fn find(&self, window: u64) -> Found {
        let padded = (window >> (64 - LONGEST)) as u32;
        let passed = self.ends.iter().map(|&end| u32::from(end <= padded));
        let length: u32 = passed.sum();
        let rank = (window >> (64 - length)) as u32 - self.offsets[length as usize];
        self.by_rank[rank as usize]
    }
}

/// For each prefix, a symbol's bytes and then its reach; 0 if its code is longer than the prefix or
/// it has four bytes.
pub(super) struct Shortcuts([u32; 1 << PREFIX]);

impl Shortcuts {
    pub(super) fn new(lookup: &Lookup) -> Box<Self> {
        let mut shortcuts = Box::new(Self([0; _]));
        let mut rest = &mut shortcuts.0[..];
        for &(bytes, reach) in &lookup.by_rank {
            let spare = PREFIX.checked_sub(reach.bits());
            let Some(prefixes) = spare.and_then(|spare| rest.split_off_mut(..1 << spare)) else {
                break;
            };
            if reach.bytes() < 4 {
                prefixes.fill(reach.0 << 24 | u32::from_le_bytes(bytes));
            }
        }
        shortcuts
    }

    /// What `lookup` would find, nearly always in one step.
    #[inline(always)]
    pub(super) fn find(&self, window: u64, lookup: &Lookup) -> Found {
        let entry = self.0[(window >> (64 - PREFIX)) as usize];
        if entry == 0 {
            std::hint::cold_path();
            return lookup.find(window);
        }
        (entry.to_le_bytes(), Reach(entry >> 24))
    }
}
