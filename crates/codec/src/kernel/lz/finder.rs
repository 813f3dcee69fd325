//! Runs a search over a block, and cuts what it finds into sections.

use super::cursor::{Cursor, FIRST, MARGIN};
use super::greedy::{double, single};
use super::lazy::Lazy;
use super::table::{EMPTY, Table};
use super::{MAX_BLOCK, MAX_LITERALS, MAX_SEQUENCES, MIN_MATCH, Sequences, with_simd};
use crate::Kernel;

/// The search stops after every so many bytes, to see whether a section is full.
const SPAN: usize = 16 << 10;
/// A section is full with so many sequences or literals. Shorter ones fit their tables to the data
/// more closely, and spend more time and bytes on them.
const SEQUENCES: usize = 16 << 10;
const LITERALS: usize = 48 << 10;
// So the lists have room for one more span, and for the steps that can overshoot it.
const _: () = assert!(SEQUENCES + SPAN / MIN_MATCH + MARGIN < MAX_SEQUENCES);
const _: () = assert!(LITERALS + 2 * SPAN < MAX_LITERALS);

/// How to look for matches. Tables have at most `2^bits` entries.
#[derive(Clone, Copy)]
pub(crate) enum Search {
    /// One table, of this many bytes at each position.
    Single { hashed: u32, bits: u32 },
    /// A table of eight bytes, and one of five that is a quarter as large.
    Double { bits: u32 },
    /// A table of five bytes with `row` entries for each hash: 8, 16 or 32. See [`Lazy`].
    Lazy {
        row: usize,
        bits: u32,
        patience: usize,
    },
}

pub(crate) struct Finder<'a> {
    kernel: Kernel,
    search: Search,
    text: &'a [u8],
    entries: &'a mut [u32],
    place: Place,
}

#[derive(Clone, Copy)]
struct Place {
    /// The next position to search from, which may be past the end.
    at: usize,
    /// The first byte that is in no section yet.
    anchor: usize,
    /// See [`Lazy::unseen`].
    unseen: usize,
}

impl<'a> Finder<'a> {
    /// `memory` holds the tables. Nothing in it outlives a block, so blocks are independent.
    pub(crate) fn new(
        kernel: Kernel,
        search: Search,
        text: &'a [u8],
        memory: &'a mut Vec<u32>,
    ) -> Self {
        assert!(text.len() <= MAX_BLOCK);
        // A short text must not pay for clearing a large table.
        let size = |bits: u32| 1 << bits.min(text.len().max(256).ilog2() + 1);
        let size = match search {
            Search::Single { bits, .. } | Search::Lazy { bits, .. } => size(bits),
            Search::Double { bits } => size(bits) / 4 * 5,
        };
        memory.clear();
        memory.resize(size + 16, EMPTY);
        // Rows start on cache lines.
        let start = memory.as_ptr().addr().wrapping_neg() % 64 / 4;
        Self {
            kernel,
            search,
            text,
            entries: &mut memory[start..][..size],
            place: Place {
                at: FIRST,
                anchor: 0,
                unseen: FIRST,
            },
        }
    }

    /// Replaces `section` with the next one, unless the whole text has been given.
    pub(crate) fn next(&mut self, section: &mut Sequences) -> bool {
        let (text, end) = (self.text, self.text.len().saturating_sub(MARGIN));
        if self.place.anchor == text.len() {
            return false;
        }
        section.reset(0, 0);
        while self.place.at < end
            && section.count < SEQUENCES
            && section.literal_count + self.place.at - self.place.anchor < LITERALS
        {
            // SAFETY: the limit keeps the margin, the section holds only what this text gave, and
            // by the assertions on the constants it has room for a span.
            unsafe { self.search(section, end.min(self.place.at + SPAN)) };
        }
        let Place { at, anchor, .. } = self.place;
        self.place.anchor = if at < end { at } else { text.len() };
        section.push_literals(&text[anchor..self.place.anchor]);
        true
    }

    /// # Safety
    /// As for [`Cursor::new`].
    unsafe fn search(&mut self, section: &mut Sequences, limit: usize) {
        let (text, place, entries) = (self.text, &mut self.place, &mut *self.entries);
        // Each search is compiled apart, so that none takes registers from another.
        macro_rules! run {
            ($cursor:ident => $search:expr) => {
                with_simd!(self.kernel, simd => {
                    // SAFETY: as the caller promises.
                    unsafe {
                        let mut $cursor = Cursor::new(simd, text, place.anchor, section);
                        place.at = $search;
                        (place.anchor, section.count, section.literal_count) = $cursor.finish();
                    }
                })
            };
        }
        macro_rules! run_lazy {
            ($row:literal, $patience:ident) => {
                run!(cursor => {
                    let (table, unseen) = (Table::<$row>::new(entries, 5), place.unseen);
                    let mut lazy = Lazy { table, unseen, patience: $patience };
                    let at = lazy.search(&mut cursor, place.at, limit);
                    place.unseen = lazy.unseen;
                    at
                })
            };
        }
        match self.search {
            Search::Single { hashed, .. } => {
                run!(cursor => single(&mut cursor, Table::new(entries, hashed), place.at, limit));
            }
            Search::Double { .. } => {
                let (short, long) = entries.split_at_mut(entries.len() / 5);
                run!(cursor => {
                    let tables = [Table::new(short, 5), Table::new(long, 8)];
                    double(&mut cursor, tables, place.at, limit)
                });
            }
            Search::Lazy { row, patience, .. } => match row {
                8 => run_lazy!(8, patience),
                16 => run_lazy!(16, patience),
                _ => run_lazy!(32, patience),
            },
        }
    }
}
