//! The C++ adaptive Huffman stream.
//!
//! The program searches its tree breadth first, right child before left. The nodes are kept here
//! in that order, so the search is a scan of the weights.

use std::io::{Read, Write};

use crate::stream::{Sink, Source};
use crate::{Doubt, Error};

pub fn read_start(source: &mut Source<impl Read>) -> Result<(), Error> {
    match source.take(1)? {
        Some(0) => Ok(()),
        Some(_) => Err(source.bad_header("it does not start with a 0 bit")),
        None => Err(source.bad_header("it is empty")),
    }
}

pub fn decode(
    source: &mut Source<impl Read>,
    sink: &mut Sink<impl Write>,
) -> Result<Option<Doubt>, Error> {
    let mut tree = GrowingTree::new();
    let mut known = [false; 256];
    loop {
        let mut at = 0;
        while let Kind::Inner { right } = tree.kinds[at] {
            let Some(bit) = source.take(1)? else {
                return Ok(Some(Doubt::CutShort));
            };
            at = usize::from(right) + usize::from(bit == 0);
        }
        if let Kind::Leaf(byte) = tree.kinds[at] {
            sink.push(byte)?;
            tree.count(at);
            continue;
        }
        let Some(byte) = source.take(8)? else {
            return Ok(Some(Doubt::CutShort));
        };
        // A first NUL in the data looks like the end mark, but has at least that mark after it.
        if byte == 0 && (known[0] || source.available()? < 8) {
            return Ok((!source.at_padding()?).then_some(Doubt::BadEnding));
        }
        if std::mem::replace(&mut known[byte as usize], true) {
            return Ok(Some(Doubt::Contradiction));
        }
        sink.push(byte as u8)?;
        tree.introduce(at, byte as u8);
    }
}

#[derive(Clone, Copy)]
enum Kind {
    /// The leaf for bytes "not yet transmitted".
    Unseen,
    Leaf(u8),
    /// The left child follows the right one.
    Inner {
        right: u16,
    },
}

/// At most 513 nodes, the root first.
#[derive(Default)]
struct GrowingTree {
    kinds: Vec<Kind>,
    weights: Vec<u64>,
    parents: Vec<u16>,
}

impl GrowingTree {
    fn new() -> Self {
        let mut tree = Self::default();
        tree.push(Kind::Unseen, 0, 0);
        tree
    }

    fn introduce(&mut self, unseen: usize, byte: u8) {
        let right = self.kinds.len() as u16;
        self.kinds[unseen] = Kind::Inner { right };
        self.push(Kind::Leaf(byte), 1, unseen);
        self.push(Kind::Unseen, 0, unseen);
        let at = self.reorder(unseen);
        self.count(at);
    }

    /// Adds 1 to each node from `at` up to the root, first moving it ahead of its equals.
    fn count(&mut self, mut at: usize) {
        while at != 0 {
            let weight = self.weights[at];
            let first = self.weights[..at].iter().position(|&other| other == weight);
            if let Some(first) = first.filter(|&first| first != usize::from(self.parents[at])) {
                self.kinds.swap(first, at);
                let is_inner = |node: usize| matches!(self.kinds[node], Kind::Inner { .. });
                at = if is_inner(first) || is_inner(at) {
                    self.reorder(first)
                } else {
                    first
                };
            }
            self.weights[at] += 1;
            at = usize::from(self.parents[at]);
        }
        self.weights[0] += 1;
    }

    /// Restores the order after the shape has changed, and returns the new place of `node`.
    fn reorder(&mut self, node: usize) -> usize {
        let old = std::mem::take(self);
        let mut order = Vec::with_capacity(old.kinds.len());
        order.push((0, 0));
        let mut moved = 0;
        while let Some(&(from, parent)) = order.get(self.kinds.len()) {
            let to = self.kinds.len();
            let mut kind = old.kinds[from];
            if let Kind::Inner { right } = &mut kind {
                let child = usize::from(std::mem::replace(right, order.len() as u16));
                order.extend([(child, to), (child + 1, to)]);
            }
            if from == node {
                moved = to;
            }
            self.push(kind, old.weights[from], parent);
        }
        moved
    }

    fn push(&mut self, kind: Kind, weight: u64, parent: usize) {
        self.kinds.push(kind);
        self.weights.push(weight);
        self.parents.push(parent as u16);
    }
}
