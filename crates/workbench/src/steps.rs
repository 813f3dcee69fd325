//! How a tree was built, and how it decodes, a step at a time. Nodes are places in [`Tree::nodes`].

use std::cmp::Reverse;
use std::collections::BTreeSet;

use serde::Serialize;
use station_codec::{Bits, Node, Symbol, Tree};

use crate::error::error;
use crate::{Error, Layout};

/// The merges that build a tree.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Building {
    /// The queue before the first merge.
    pub queue: Vec<usize>,
    /// From the first to the root's.
    pub merges: Vec<Merge>,
    /// Whether each merge takes the two lightest nodes. Given codes need not.
    pub is_huffman: bool,
}

/// Two nodes get a parent.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Merge {
    /// The parent.
    pub node: usize,
    /// The nodes that have no parent now, lightest first.
    pub queue: Vec<usize>,
}

/// One bit of a ciphertext is read.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Walk {
    /// The node that the bit leads to. The bits after an escape's code stay at its leaf.
    pub node: usize,
    /// The text that it completes.
    pub text: Option<String>,
}

/// The merges of `tree`, with the first `longest` nodes of each queue.
///
/// ```
/// use station_codec::{Alphabet, Tree, Weights};
///
/// let tree = Tree::build(&Weights::count(Alphabet::Chars, b"aaabc"))?;
/// let building = station_workbench::steps::building(&tree, 10)?;
/// let queues: Vec<_> = building.merges.iter().map(|merge| merge.queue.len()).collect();
/// assert_eq!((building.queue.len(), queues), (3, vec![2, 1]));
/// # Ok::<(), station_workbench::Error>(())
/// ```
pub fn building(tree: &Tree, longest: usize) -> Result<Building, Error> {
    let placed = Layout::of(tree).nodes;
    let weights: Option<Vec<f64>> = placed.iter().map(|node| node.weight).collect();
    let weights = weights.ok_or_else(|| error!(NoWeights))?;
    // Weights are not negative, so their bits sort as they do. Ties go in the order of picking.
    let key = |node: usize| (weights[node].to_bits(), Reverse(placed[node].depth), node);
    let leaves = tree.nodes().filter(|node| node.leaf().is_some());
    let mut orphans: BTreeSet<_> = leaves.map(|leaf| key(leaf.index())).collect();
    let listed =
        |orphans: &BTreeSet<(_, _, usize)>| orphans.iter().take(longest).map(|it| it.2).collect();
    let mut building = Building {
        queue: listed(&orphans),
        merges: Vec::new(),
        is_huffman: true,
    };
    let mut order: Vec<_> = merge_order(tree).collect();
    // A child weighs no more than its parent and was ahead of it, so it stays ahead.
    order.sort_by_key(|node| weights[node.index()].to_bits());
    for node in order.into_iter().map(Node::index) {
        let children = placed[node].children.into_iter().flatten();
        let heaviest = children.clone().map(|child| key(child).0).max();
        for child in children.clone() {
            orphans.remove(&key(child));
        }
        let next = orphans.first().map(|next| next.0);
        building.is_huffman &= next.is_none() || (children.count() == 2 && heaviest <= next);
        orphans.insert(key(node));
        let queue = listed(&orphans);
        building.merges.push(Merge { node, queue });
    }
    Ok(building)
}

/// The inner nodes in the order in which [`Tree::build`] made them. Its two queues give up their
/// nodes level by level from the bottom, and each level from the left.
pub(crate) fn merge_order(tree: &Tree) -> impl Iterator<Item = Node<'_>> {
    let mut inner: Vec<_> = tree.nodes().filter(|node| node.leaf().is_none()).collect();
    inner.sort_by_key(|node| Reverse(node.depth()));
    inner.into_iter()
}

/// A step for each of the first `most` bits of `ciphertext`, and the fault that ends it sooner.
pub fn decoding(tree: &Tree, ciphertext: &Bits, most: usize) -> (Vec<Walk>, Option<Error>) {
    let (mut steps, mut bits) = (Vec::new(), ciphertext.iter());
    while steps.len() < most.min(ciphertext.len()) {
        // The decoder stops after each symbol, and says how many bits that took.
        let (start, mut text) = (steps.len(), Vec::new());
        let end = tree.decode_part(ciphertext, start, &mut text, 0);
        let length = end
            .clone()
            .ok()
            .filter(|&end| end > start)
            .map(|end| end - start);
        let mut node = tree.root();
        for bit in bits.by_ref().take(length.unwrap_or(usize::MAX)) {
            let is_escape = node
                .leaf()
                .is_some_and(|leaf| leaf.symbol == Symbol::Escape);
            let Some(next) = node.child(bit).or(is_escape.then_some(node)) else {
                break;
            };
            node = next;
            steps.push(Walk {
                node: node.index(),
                text: None,
            });
        }
        let (Some(_), Some(last)) = (length, steps.last_mut()) else {
            let cut = station_codec::Error::EndsInsideCode { bit: start };
            return (steps, Some(end.err().unwrap_or(cut).into()));
        };
        last.text = Some(String::from_utf8_lossy(&text).into_owned());
    }
    (steps, None)
}
