//! Where each node of a tree goes in a drawing.

use serde::Serialize;
use station_codec::{Node, Tree};

/// The leaves side by side in code order, one column each, and each parent midway above its
/// children. No two branches cross.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Layout {
    /// One for each of [`Tree::nodes`], in that order: the root first, parents before children.
    pub nodes: Vec<Placed>,
}

/// A node with its place.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Placed {
    /// The centre, in columns. The first leaf's is 0.
    pub x: f64,
    /// The level. The root's is 0.
    pub depth: usize,
    /// The nodes on the 0 and 1 branches.
    pub children: [Option<usize>; 2],
    /// The number of columns that this subtree takes.
    pub columns: usize,
    /// The subtree's total weight, if the tree has weights.
    pub weight: Option<f64>,
}

impl Layout {
    /// The layout of the whole tree.
    pub fn of(tree: &Tree) -> Self {
        Self::with_cuts(tree, |_| false)
    }

    /// With each subtree where `is_folded` holds of its root drawn in one column. The nodes that
    /// it hides are in that column too.
    ///
    /// ```
    /// use station_codec::{Alphabet, Tree, Weights};
    /// use station_workbench::Layout;
    ///
    /// let tree = Tree::build(&Weights::count(Alphabet::Chars, b"abcd"))?;
    /// let layout = Layout::folded(&tree, |node| node == 1);
    /// let columns: Vec<_> = layout.nodes.iter().map(|node| node.x).collect();
    /// assert_eq!(columns, [0.75, 0.0, 1.5, 0.0, 0.0, 1.0, 2.0]);
    /// # Ok::<(), station_codec::Error>(())
    /// ```
    pub fn folded(tree: &Tree, is_folded: impl Fn(usize) -> bool) -> Self {
        let mut nodes = Self::with_cuts(tree, &is_folded).nodes;
        // Each node's first column, and whether it is hidden.
        let mut starts = vec![(0, false); nodes.len()];
        for at in 0..nodes.len() {
            let (mut column, is_hidden) = starts[at];
            let hides = is_hidden || is_folded(at);
            if hides {
                (nodes[at].x, nodes[at].columns) = (column as f64, 1);
            }
            for child in nodes[at].children.into_iter().flatten() {
                starts[child] = (column, hides);
                column += match (hides, is_folded(child)) {
                    (true, _) => 0,
                    (false, true) => 1,
                    (false, false) => nodes[child].columns,
                };
            }
        }
        Self { nodes }
    }

    /// As if each node where `is_cut` holds were a leaf to its parent. Below such a node, `x`
    /// starts again at 0, and `columns` is that separate drawing's width.
    pub(crate) fn with_cuts(tree: &Tree, is_cut: impl Fn(usize) -> bool) -> Self {
        let place = |node: Node<'_>| Placed {
            x: 0.0,
            depth: node.depth(),
            children: [false, true].map(|bit| node.child(bit).map(Node::index)),
            columns: 1,
            weight: node.leaf().and_then(|leaf| leaf.weight),
        };
        let mut nodes: Vec<_> = tree.nodes().map(place).collect();
        let seen_from_above = |nodes: &[Placed], at: usize| match is_cut(at) {
            true => (0.0, 1),
            false => (nodes[at].x, nodes[at].columns),
        };
        // Upwards, with each `x` counted from its own subtree's first column.
        for at in (0..nodes.len()).rev() {
            let (mut sum, mut columns, mut count, mut weight) = (0.0, 0, 0.0, Some(0.0));
            for child in nodes[at].children.into_iter().flatten() {
                let (x, width) = seen_from_above(&nodes, child);
                sum += columns as f64 + x;
                columns += width;
                count += 1.0;
                weight = weight.zip(nodes[child].weight).map(|(a, b)| a + b);
            }
            if columns > 0 {
                let node = &mut nodes[at];
                (node.x, node.columns, node.weight) = (sum / count, columns, weight);
            }
        }
        let mut first_columns = vec![0; nodes.len()];
        for at in 0..nodes.len() {
            let mut column = first_columns[at];
            nodes[at].x += column as f64;
            for child in nodes[at].children.into_iter().flatten() {
                first_columns[child] = if is_cut(child) { 0 } else { column };
                column += seen_from_above(&nodes, child).1;
            }
        }
        Self { nodes }
    }
}
