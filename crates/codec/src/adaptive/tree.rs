//! Vitter's tree, held in arrays by implicit number: bottom to top, left to right.

use super::{AdaptiveChange, AdaptiveNode};

/// The symbol of the not-yet-transmitted leaf.
pub(super) const UNSEEN: u16 = 256;

/// Places 2k and 2k + 1 are siblings, so a place's low bit is the branch that leads to it.
const ROOT: usize = 512;
/// Marks a leaf in `content`.
const LEAF: u16 = 0x8000;
/// A power of two, so that a mask stands in for a bounds check in the loops.
const PLACES: usize = 1024;

pub(super) trait Watch: FnMut(&AdaptiveTree, AdaptiveChange) {}
impl<F: FnMut(&AdaptiveTree, AdaptiveChange)> Watch for F {}

/// A block's weights sum to under 2^24, so no code is longer than 36 bits.
pub(super) struct AdaptiveTree {
    /// Twice the weight, plus one for an inner node. Vitter's invariant is that keys never fall
    /// as places rise, so a weight block is a run of equal keys and its leader is the last.
    key: [u32; PLACES],
    /// `LEAF` and a symbol, or the place of the 0 child.
    content: [u16; PLACES],
    parent: [u16; PLACES],
    /// Each symbol's place; 0 for a byte not yet seen.
    place: [u16; 257],
}

impl AdaptiveTree {
    pub(super) fn new() -> Self {
        let mut tree = Self {
            key: [0; PLACES],
            content: [0; PLACES],
            parent: [0; PLACES],
            place: [0; 257],
        };
        tree.key[ROOT + 1] = u32::MAX;
        tree.settle(ROOT, LEAF | UNSEEN);
        tree
    }

    #[inline]
    pub(super) fn has(&self, byte: u8) -> bool {
        self.place[usize::from(byte)] != 0
    }

    /// The code of a symbol in the tree, and its length.
    #[inline]
    pub(super) fn code(&self, symbol: u16) -> (u64, u32) {
        let mut at = usize::from(self.place[usize::from(symbol)]);
        let (mut code, mut length) = (0, 0);
        while at != ROOT {
            code |= (at as u64 & 1) << length;
            length += 1;
            at = self.parent_of(at);
        }
        (code, length)
    }

    /// The symbol whose code starts `window`, and the code's length.
    #[inline]
    pub(super) fn symbol(&self, mut window: u64) -> (u16, u32) {
        let (mut content, mut length) = (self.content[ROOT], 0);
        while content & LEAF == 0 {
            content = self.content[(usize::from(content) + (window >> 63) as usize) % PLACES];
            window <<= 1;
            length += 1;
        }
        (content & !LEAF, length)
    }

    /// Adds one to the weight of `byte`, and restores the invariant.
    #[inline(always)]
    pub(super) fn count(&mut self, byte: u8) {
        self.count_watched(byte, &mut |_: &Self, _| {});
    }

    /// The same, and tells `watch` of each change.
    #[inline(always)]
    pub(super) fn count_watched(&mut self, byte: u8, watch: &mut impl Watch) {
        let unseen = usize::from(self.place[usize::from(UNSEEN)]);
        let mut at = usize::from(self.place[usize::from(byte)]) % PLACES;
        // The sibling of the weightless leaf weighs as much as its parent, which it must not
        // overtake, so it is counted last.
        let mut last = None;
        if at == 0 {
            self.settle(unseen - 2, LEAF | UNSEEN);
            self.settle(unseen - 1, LEAF | u16::from(byte));
            self.settle(unseen, unseen as u16 - 2);
            self.key[unseen] = 1;
            (at, last) = (unseen, Some(unseen - 1));
            watch(self, AdaptiveChange::Split(ROOT - unseen));
        } else {
            if self.key[(at + 1) % PLACES] == self.key[at] {
                let leader = self.leader(at);
                self.settle(at, self.content[leader]);
                self.settle(leader, LEAF | u16::from(byte));
                watch(self, AdaptiveChange::Swap(ROOT - at, ROOT - leader));
                at = leader;
            }
            if at == unseen + 1 {
                (at, last) = (self.parent_of(at), Some(at));
            }
        }
        while at != ROOT {
            at = self.increment(at, watch);
        }
        self.key[ROOT] += 2;
        if let Some(leaf) = last {
            self.increment(leaf, watch);
        }
        watch(self, AdaptiveChange::Counted);
    }

    /// The nodes from the root down, by falling number.
    pub(super) fn nodes(&self) -> Vec<AdaptiveNode> {
        let node = |at: usize| {
            let (is_leaf, below) = (self.content[at] & LEAF != 0, self.content[at] & !LEAF);
            AdaptiveNode {
                weight: self.key[at] / 2,
                byte: u8::try_from(below).ok().filter(|_| is_leaf),
                children: (!is_leaf).then(|| [0, 1].map(|bit| ROOT - usize::from(below) - bit)),
            }
        };
        let lowest = usize::from(self.place[usize::from(UNSEEN)]);
        (lowest..=ROOT).rev().map(node).collect()
    }

    /// Increments the leader at `at`, and gives the next node to increment.
    #[inline(always)]
    fn increment(&mut self, at: usize, watch: &mut impl Watch) -> usize {
        let key = self.key[at % PLACES];
        if self.key[(at + 1) % PLACES] == key + 1 {
            return self.slide(at, watch);
        }
        self.key[at % PLACES] = key + 2;
        self.parent_of(at)
    }

    /// Increments a node that must first slide past the block above it.
    #[inline(never)]
    fn slide(&mut self, from: usize, watch: &mut impl Watch) -> usize {
        let (key, content) = (self.key[from], self.content[from]);
        let to = self.leader(from + 1);
        for at in from..to {
            self.settle(at, self.content[at + 1]);
        }
        self.settle(to, content);
        (self.key[from], self.key[to]) = (key + 1, key + 2);
        watch(self, AdaptiveChange::Slide(ROOT - from, ROOT - to));
        // The place that grew heavier is a leaf's new one and an inner node's old one.
        self.parent_of(if content & LEAF != 0 { to } else { from })
    }

    fn leader(&self, at: usize) -> usize {
        let key = self.key[at];
        // Blocks are short unless many symbols tie.
        match self.key[at + 1..at + 5]
            .iter()
            .position(|&next| next != key)
        {
            Some(ties) => at + ties,
            None => at + self.key[at + 1..=ROOT].partition_point(|&next| next == key),
        }
    }

    #[inline]
    fn settle(&mut self, at: usize, content: u16) {
        self.content[at] = content;
        if content & LEAF != 0 {
            self.place[usize::from(content & !LEAF)] = at as u16;
        } else {
            self.parent[usize::from(content)..][..2].fill(at as u16);
        }
    }

    #[inline]
    fn parent_of(&self, at: usize) -> usize {
        self.parent[at % PLACES].into()
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn every_update_keeps_vitters_invariant() {
        let mut random = StdRng::seed_from_u64(1);
        for spread in [1, 2, 3, 10, 60, 256] {
            let mut tree = AdaptiveTree::new();
            let mut counts = [0; 257];
            for _ in 0..4000 {
                let most = random.random_range(0..spread);
                let byte = random.random_range(0..=most) as u8;
                tree.count(byte);
                counts[usize::from(byte)] += 1;
                check(&tree, &counts);
            }
        }
    }

    fn check(tree: &AdaptiveTree, counts: &[u32; 257]) {
        let lowest = usize::from(tree.place[usize::from(UNSEEN)]);
        assert!(tree.key[lowest..=ROOT].is_sorted());
        // Children that rise with their parents make the numbering go level by level.
        assert!(tree.parent[lowest..ROOT].is_sorted());
        for at in lowest..=ROOT {
            let below = usize::from(tree.content[at] & !LEAF);
            let key = match tree.content[at] & LEAF {
                0 => (tree.key[below] / 2 + tree.key[below + 1] / 2) * 2 + 1,
                _ => counts[below] * 2,
            };
            assert_eq!(tree.key[at], key);
        }
    }
}
