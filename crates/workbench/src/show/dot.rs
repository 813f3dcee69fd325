//! Graphviz's language.

use std::fmt;

use station_codec::Tree;

use super::short_weight;
use crate::{Layout, Summary, symbol};

pub fn draw(tree: &Tree, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    writeln!(f, "digraph tree {{")?;
    writeln!(f, "  label=\"{}\";", Summary::of(tree))?;
    writeln!(f, "  ordering=out;")?;
    for (node, placed) in tree.nodes().zip(Layout::of(tree).nodes) {
        let at = node.index();
        let weight = placed.weight.map(short_weight).unwrap_or_default();
        match node.leaf() {
            Some(leaf) => {
                let name = symbol::name_in(leaf.symbol, tree.names());
                let name = name.replace('\\', "\\\\").replace('"', "\\\"");
                let code = node.code();
                writeln!(
                    f,
                    "  n{at} [shape=box, label=\"{name}\\n{weight}\\n{code}\"];"
                )?;
            }
            None => writeln!(f, "  n{at} [label=\"{weight}\"];")?,
        }
        for (bit, child) in placed.children.into_iter().enumerate() {
            if let Some(child) = child {
                writeln!(f, "  n{at} -> n{child} [label=\"{bit}\"];")?;
            }
        }
    }
    writeln!(f, "}}")
}
