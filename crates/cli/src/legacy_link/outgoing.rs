//! What we send, and the tree that it goes under.

use std::sync::Arc;

use anyhow::{Context, anyhow};
use station_codec::{Alphabet, Bits, Symbol, Tree, Weights};

#[derive(Clone)]
pub enum Outgoing {
    Tree(Arc<Tree>),
    /// Under the user's tree, or else one that suits.
    Text(Vec<u8>, Option<Arc<Tree>>),
}

pub struct Coded {
    pub tree: Arc<Tree>,
    pub text: Option<CodedText>,
}

/// In JSON it is the text alone.
pub struct CodedText {
    pub bytes: Vec<u8>,
    pub ciphertext: Bits,
    pub tree: Arc<Tree>,
}

impl serde::Serialize for CodedText {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&String::from_utf8_lossy(&self.bytes))
    }
}

impl Outgoing {
    /// `current` is the tree that the peer holds.
    pub fn code(self, current: Option<&Tree>) -> anyhow::Result<Coded> {
        let (text, chosen) = match self {
            Self::Tree(tree) => return Ok(Coded { tree, text: None }),
            Self::Text(text, chosen) => (text, chosen),
        };
        str::from_utf8(&text).context("this wire carries only UTF-8 text")?;
        let tree = match chosen {
            Some(tree) => tree,
            None => tree_for(&text, current)?.into(),
        };
        let hint = "add it with `station tree edit`, or leave out --tree";
        let bits = (tree.encode(&text)).map_err(|error| anyhow!("{error}\nhint: {hint}"))?;
        let text = Some(CodedText {
            bytes: text,
            ciphertext: bits,
            tree: Arc::clone(&tree),
        });
        Ok(Coded { tree, text })
    }
}

/// Fails unless the PyQt station can rebuild `tree`.
pub fn check_tree(tree: &Tree) -> anyhow::Result<()> {
    let hint = "build one with `station tree build`, without --escape or --bytes";
    let exported = station_legacy::pyqt::export_order(tree);
    exported
        .map(drop)
        .map_err(|error| anyhow!("{error}\nhint: {hint}"))
}

/// The peer's tree if it will do. Otherwise one that adds to it, since the peer answers with it.
fn tree_for(text: &[u8], current: Option<&Tree>) -> anyhow::Result<Tree> {
    if let Some(tree) = current
        && tree.leaves().len() > 1
        && tree.encode(text).is_ok()
    {
        return Ok(tree.clone());
    }
    let weights = current.and_then(Tree::weights);
    let mut weights = weights.unwrap_or_else(|| Weights::new(Alphabet::Chars));
    weights.add_text(text);
    // The program can't code with fewer than two symbols.
    for filler in [' ', '.'].map(Symbol::Char) {
        if weights.rows().len() < 2 && weights.get(filler).is_none() {
            weights.set(filler, 1.0)?;
        }
    }
    Ok(Tree::build(&weights)?)
}
