//! What a textbook's exercises ask for: the merges one by one, and the tree as an array.

use std::fmt::{self, Write};

use station_codec::{Node, Tree};
use unicode_width::UnicodeWidthStr;

use crate::summary::tidy;
use crate::{Error, Layout, Summary, steps, symbol, weights};

/// A longer queue is cut short, or the whole would grow as the square of the leaves.
const LONGEST_QUEUE: usize = 64;

pub fn steps(tree: &Tree) -> Result<String, Error> {
    let building = steps::building(tree, LONGEST_QUEUE)?;
    let (nodes, placed): (Vec<_>, _) = (tree.nodes().collect(), Layout::of(tree).nodes);
    let label = |&at: &usize| {
        let weight = weights::format(tidy(placed[at].weight.unwrap_or_default()));
        match nodes[at].leaf() {
            Some(leaf) => format!("{}:{weight}", symbol::name_in(leaf.symbol, tree.names())),
            None => format!("({weight})"),
        }
    };
    let listed = |queue: &[usize], length: usize| {
        let mut labels: Vec<_> = queue.iter().map(label).collect();
        labels.extend((length > queue.len()).then(|| format!("and {} more", length - queue.len())));
        labels.join(" ")
    };
    let mut waiting = tree.leaves().len();
    let mut text = format!("queue: {}\n", listed(&building.queue, waiting));
    for (number, merge) in (1..).zip(&building.merges) {
        let children: Vec<_> = placed[merge.node]
            .children
            .iter()
            .flatten()
            .map(label)
            .collect();
        waiting -= children.len() - 1;
        let (sum, parent) = (children.join(" + "), label(&merge.node));
        let queue = listed(&merge.queue, waiting);
        let _ = writeln!(text, "step {number}: {sum} = {parent}; queue: {queue}");
    }
    if !building.is_huffman {
        text += "\nthese codes are not Huffman's: some step does not take the two lightest nodes\n";
    }
    Ok(text + "\n" + &Summary::of(tree).in_full())
}

/// The leaves from 1 in the table's order, then the inner nodes as they were made. 0 is no node.
pub fn array(tree: &Tree, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let leaves = tree
        .leaves()
        .iter()
        .filter_map(|leaf| tree.find(leaf.symbol));
    let order: Vec<_> = leaves.chain(steps::merge_order(tree)).collect();
    let mut numbers = vec![0; order.len()];
    for (number, node) in (1..).zip(&order) {
        numbers[node.index()] = number;
    }
    let number = |node: Option<Node>| node.map_or(0, |node| numbers[node.index()]).to_string();
    let placed = Layout::of(tree).nodes;
    let cells = |&node: &Node| {
        let name = node
            .leaf()
            .map(|leaf| symbol::name_in(leaf.symbol, tree.names()));
        let weight = placed[node.index()]
            .weight
            .map(|it| weights::format(tidy(it)));
        let [name, weight] = [name, weight].map(|cell| cell.unwrap_or("-".into()));
        let links = [node.parent(), node.child(false), node.child(true)];
        let [parent, left, right] = links.map(number);
        [number(Some(node)), name, weight, parent, left, right]
    };
    let headings = ["node", "symbol", "weight", "parent", "left", "right"].map(String::from);
    let rows = [headings].into_iter().chain(order.iter().map(cells));
    let widen = |widths: [usize; 6], row: [String; 6]| {
        std::array::from_fn(|at| widths[at].max(row[at].width()))
    };
    let widths = rows.clone().fold([0; 6], widen);
    for row in rows {
        let pad = |(cell, width): (&String, usize)| " ".repeat(width - cell.width()) + cell;
        let padded: Vec<_> = row.iter().zip(widths).map(pad).collect();
        writeln!(f, "{}", padded.join("  "))?;
    }
    Ok(())
}
