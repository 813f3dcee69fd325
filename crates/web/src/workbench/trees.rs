//! Building, editing, describing and exporting a tree, which the page holds as a tree file.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use station_codec::{Alphabet, Bits, Node, Tree, Weights};
use station_workbench::show::{Format, show};
use station_workbench::text::Encoding;
use station_workbench::{Layout, Placed, Query, Row, Summary, symbol, tree_file, weights};

use super::{TABLE_BYTES, file_fits, too_large};
use crate::fault::Fault;
use crate::kind::Kind;

const MOST_LEAVES: usize = 1 << 16;
/// Over all of a tree's codes, which a deep tree makes far longer than its number of leaves.
const MOST_CODE_BITS: usize = 8 << 20;

#[derive(Serialize)]
pub struct Description {
    summary: Summary,
    rows: Vec<Row>,
    nodes: Vec<Placed>,
    /// For each row, its node.
    leaves: Vec<usize>,
}

#[derive(Deserialize, Clone, Copy, Default)]
#[serde(rename_all = "kebab-case")]
pub enum Export {
    #[default]
    Svg,
    Weights,
    Array,
}

pub fn read_tree(file: &str) -> Result<Tree, Fault> {
    if file.is_empty() {
        let message = "there is no tree yet\nhint: count the text, or load a tree";
        return Err(Fault::new(Kind::NoTree, message));
    }
    file_fits(file.len(), TABLE_BYTES, "tree file")?;
    let read = tree_file::read(file.as_bytes(), Some(Encoding::UTF_8))?;
    check_size(&read.value.tree)?;
    Ok(read.value.tree)
}

pub fn file_of(tree: &Tree) -> Result<String, Fault> {
    check_size(tree)?;
    Ok(tree_file::write(tree))
}

pub fn build(weights: &Weights) -> Result<String, Fault> {
    file_of(&Tree::build(weights)?)
}

pub fn weights_of(tree: &Tree) -> Result<Weights, Fault> {
    let none = "this tree has codes but no weights\nhint: count the text, or import a table";
    tree.weights()
        .ok_or_else(|| Fault::new(Kind::OnlyCodes, none))
}

/// Sets a symbol's weight, or takes the symbol out. An empty file is the tree with no symbol.
pub fn edit(file: &str, symbol: &str, weight: Option<&str>) -> Result<String, Fault> {
    let mut table = match file {
        "" => Weights::new(Alphabet::Chars),
        _ => weights_of(&read_tree(file)?)?,
    };
    match weight {
        Some(weight) => weights::set(&mut table, symbol, weights::parse(weight)?)?,
        None => drop(table.remove(symbol::parse_in(symbol, table.alphabet(), table.names())?)),
    }
    match table.rows() {
        [] => Ok(String::new()),
        _ => build(&table),
    }
}

pub fn describe(tree: &Tree) -> Description {
    let nodes = tree.leaves().iter().flat_map(|leaf| tree.find(leaf.symbol));
    Description {
        summary: Summary::of(tree),
        rows: Row::all(tree).collect(),
        nodes: Layout::of(tree).nodes,
        leaves: nodes.map(Node::index).collect(),
    }
}

/// Each node's column when the subtrees at `folded` take one each.
pub fn fold(tree: &Tree, folded: &[u32]) -> Vec<f64> {
    let mut is_folded = vec![false; tree.nodes().len()];
    for &node in folded {
        if let Some(mark) = is_folded.get_mut(node as usize) {
            *mark = true;
        }
    }
    let layout = Layout::folded(tree, |node| is_folded[node]);
    layout.nodes.iter().map(|node| node.x).collect()
}

/// The rows whose symbol, weight or code `text` is; with a `*` last, whose code starts so.
pub fn find(tree: &Tree, text: &str) -> Vec<usize> {
    let bits = |digits: &str| {
        let is_code = !digits.is_empty() && digits.chars().all(|it| it == '0' || it == '1');
        is_code.then(|| digits.chars().map(|it| it == '1').collect::<Bits>())
    };
    let word = Some(text.trim())
        .filter(|it| !it.is_empty())
        .unwrap_or(text);
    let mut queries = <[Query; 4]>::default();
    queries[0].symbol = symbol::parse_in(word, tree.alphabet(), tree.names()).ok();
    queries[1].weight = weights::parse(word).ok();
    queries[2].code = bits(word);
    queries[3].prefix = word.strip_suffix('*').and_then(bits);
    let is_set = |it: &&Query| {
        it.symbol.is_some() || it.weight.is_some() || it.code.is_some() || it.prefix.is_some()
    };
    let found = queries.iter().filter(is_set).flat_map(|it| it.find(tree));
    let codes: HashSet<_> = found.map(|row| row.code).collect();
    let rows = Row::all(tree).enumerate();
    let rows = rows.filter(|(_, row)| codes.contains(&row.code));
    rows.map(|(at, _)| at).collect()
}

pub fn export(tree: &Tree, export: Export) -> Result<String, Fault> {
    let format = match export {
        Export::Svg => Format::Svg,
        Export::Weights => Format::Weights,
        Export::Array => Format::Array,
    };
    Ok(show(tree, format)?.to_string())
}

fn check_size(tree: &Tree) -> Result<(), Fault> {
    let leaves = tree.nodes().filter(|node| node.leaf().is_some());
    if tree.nodes().len() > 2 * MOST_LEAVES
        || leaves.map(Node::depth).sum::<usize>() > MOST_CODE_BITS
    {
        let limit = format!("{MOST_LEAVES} leaves and {MOST_CODE_BITS} bits of codes");
        return Err(
            too_large(Kind::TreeTooLarge, "tree", &limit).with([&MOST_LEAVES, &MOST_CODE_BITS])
        );
    }
    Ok(())
}
