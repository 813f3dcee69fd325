//! A tree from given codes, or the two codes that keep them from being one.

use station_codec::{Alphabet, Bits, Names, Symbol, Tree};

use crate::error::{error, quoted};
use crate::{Error, symbol};

pub struct Leaf {
    pub line: Option<usize>,
    pub symbol: Symbol,
    pub weight: Option<f64>,
    pub code: Bits,
}

pub fn parse(digits: &str) -> Result<Bits, Error> {
    match digits.contains(|char| char != '0' && char != '1') {
        true => Err(error!(NotBinary, quoted(digits))),
        false => Ok(digits.bytes().map(|digit| digit == b'1').collect()),
    }
}

pub fn tree(alphabet: Alphabet, names: Names, leaves: Vec<Leaf>) -> Result<Tree, Error> {
    let codes = leaves
        .iter()
        .map(|it| (it.symbol, it.weight, it.code.clone()));
    let tree = match alphabet {
        Alphabet::Names => Tree::from_named_codes(names.clone(), codes),
        _ => Tree::from_codes(alphabet, codes),
    };
    tree.map_err(|cause| clash(&leaves, &names).unwrap_or_else(|| cause.into()))
}

/// In sorted order, a code that starts others stands just before one of them.
fn clash(leaves: &[Leaf], names: &Names) -> Option<Error> {
    let coded = leaves.iter().filter(|leaf| !leaf.code.is_empty());
    let mut sorted: Vec<_> = coded.map(|leaf| (leaf.code.to_string(), leaf)).collect();
    sorted.sort_by(|a, b| a.0.cmp(&b.0));
    let [(start, short), (code, long)] = sorted
        .array_windows()
        .find(|[a, b]| b.0.starts_with(&a.0))?;
    let [first, second] = [short, long].map(|leaf| symbol::describe(leaf.symbol, names));
    let error = match start == code {
        true => error!(SameCode, first, second, code),
        false => error!(CodeClash, second, code, first, start),
    };
    Some(match short.line.max(long.line) {
        Some(line) => error.on_line(line),
        None => error,
    })
}
