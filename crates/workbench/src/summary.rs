//! A tree in figures, and as rows to list and search.

use serde::Serialize;
use station_codec::{Bits, Leaf, Symbol, Tree};

use crate::{symbol, tree_file};

/// A tree's figures.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// `chars` or `bytes`.
    pub alphabet: &'static str,
    /// The length of the longest code.
    pub height: usize,
    /// Inner nodes and leaves.
    pub nodes: usize,
    /// The number of symbols.
    pub leaves: usize,
    /// In bits a symbol, if the tree has weights.
    pub entropy: Option<f64>,
    /// In bits a symbol, if the tree has weights.
    pub mean_length: Option<f64>,
}

/// A leaf, ready to show.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Row {
    /// The character itself; `0xNN` for a byte, and `escape` for the escape.
    pub symbol: String,
    /// The symbol as a visible word: see [`symbol::name`].
    pub name: String,
    /// Its weight, if the tree has weights.
    pub weight: Option<f64>,
    /// Its code, as 0s and 1s.
    pub code: String,
}

/// What to look for. A leaf must match every part that is given.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Query {
    /// The symbol.
    pub symbol: Option<Symbol>,
    /// The weight, as a number.
    pub weight: Option<f64>,
    /// The whole code.
    pub code: Option<Bits>,
    /// The start of the code.
    pub prefix: Option<Bits>,
}

impl Summary {
    /// The figures of `tree`.
    pub fn of(tree: &Tree) -> Self {
        Self {
            alphabet: tree_file::alphabet_name(tree.alphabet()),
            height: tree.height(),
            nodes: tree.nodes().len(),
            leaves: tree.leaves().len(),
            entropy: tree.weights().map(|weights| weights.entropy()),
            mean_length: tree.mean_length(),
        }
    }
}

/// One line: `height 3, nodes 9, leaves 5, entropy 2.0404, mean length 2.0909 bits a symbol`.
impl std::fmt::Display for Summary {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (height, nodes, leaves) = (self.height, self.nodes, self.leaves);
        write!(f, "height {height}, nodes {nodes}, leaves {leaves}, ")?;
        match self.entropy.zip(self.mean_length) {
            Some((entropy, mean)) => {
                write!(
                    f,
                    "entropy {entropy:.4}, mean length {mean:.4} bits a symbol"
                )
            }
            None => f.write_str("no weights"),
        }
    }
}

impl Row {
    /// Every leaf, in the order of the tree's table.
    pub fn all(tree: &Tree) -> impl Iterator<Item = Self> + Clone {
        tree.leaves().iter().map(|leaf| Self::of(tree, leaf))
    }

    fn of(tree: &Tree, leaf: &Leaf) -> Self {
        let code = tree.find(leaf.symbol).map(|node| node.code());
        Self {
            symbol: match leaf.symbol {
                Symbol::Char(char) => char.into(),
                Symbol::Byte(byte) => format!("0x{byte:02X}"),
                other => symbol::name(other),
            },
            name: symbol::name(leaf.symbol),
            weight: leaf.weight,
            code: code.unwrap_or_default().to_string(),
        }
    }
}

impl Query {
    /// The leaves that match, in the order of the tree's table.
    pub fn find(&self, tree: &Tree) -> Vec<Row> {
        let [code, prefix] = [&self.code, &self.prefix].map(|b| b.as_ref().map(Bits::to_string));
        (tree.leaves().iter())
            .filter(|leaf| self.symbol.is_none_or(|symbol| leaf.symbol == symbol))
            .filter(|leaf| self.weight.is_none() || leaf.weight == self.weight)
            .map(|leaf| Row::of(tree, leaf))
            .filter(|row| code.as_ref().is_none_or(|code| row.code == *code))
            .filter(|row| prefix.as_ref().is_none_or(|p| row.code.starts_with(p)))
            .collect()
    }
}
