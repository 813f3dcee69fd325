//! Frequency and tree files: `symbol TAB weight [TAB code] LF`, with the symbol never escaped.

use std::collections::HashMap;

use station_codec::{Alphabet, Bits, Error, Symbol, Tree, Weights};

use super::{ExportError, build_tree, export_order};

/// A frequency file or a tree file.
#[derive(Debug, Clone)]
pub struct Table {
    weights: Weights,
    codes: HashMap<Symbol, Bits>,
    has_codes: bool,
    repeats: Vec<(usize, Symbol)>,
}

/// Why a text is not a table.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{why}")]
#[non_exhaustive]
pub struct TableError {
    /// The line of the bad record, from 1.
    pub line: usize,
    /// The number of good records before it.
    pub records: usize,
    /// What is wrong.
    pub why: &'static str,
}

impl Table {
    /// Reads either kind of file, with Unix or Windows line ends.
    pub fn parse(mut text: &str) -> Result<Self, TableError> {
        let mut table = Self {
            weights: Weights::new(Alphabet::Chars),
            codes: HashMap::new(),
            has_codes: false,
            repeats: Vec::new(),
        };
        let (mut line, mut records) = (1, 0);
        while !text.is_empty() {
            let error = |why| TableError { line, records, why };
            let (symbol, rest) = match split_symbol(text) {
                Some((char, rest)) => (Some(char), rest),
                None => (None, text),
            };
            let (fields, rest) = rest.split_once('\n').unwrap_or((rest, ""));
            match symbol {
                Some(char) => table.add(char, fields, line).map_err(error)?,
                None if fields.trim().is_empty() => {}
                None => return Err(error("expected one character, a tab and a weight")),
            }
            records += usize::from(symbol.is_some());
            line += 1 + usize::from(symbol == Some('\n'));
            text = rest;
        }
        if records == 0 {
            let (line, why) = (1, "it has no symbols");
            return Err(TableError { line, records, why });
        }
        Ok(table)
    }

    /// The weights, in the file's order.
    pub fn weights(&self) -> &Weights {
        &self.weights
    }

    /// Whether this is a tree file, with a code column.
    pub fn has_codes(&self) -> bool {
        self.has_codes
    }

    /// The code that the file gives `symbol`.
    pub fn code(&self, symbol: Symbol) -> Option<&Bits> {
        self.codes.get(&symbol).filter(|_| self.has_codes)
    }

    /// The lines that repeat a symbol, which keeps its first place and its last weight.
    pub fn repeats(&self) -> &[(usize, Symbol)] {
        &self.repeats
    }

    /// The tree of the code column or, without one, the tree that the program would build.
    pub fn tree(&self) -> Result<Tree, Error> {
        // The program leaves a lone symbol's code empty.
        if self.codes.values().all(Bits::is_empty) {
            return build_tree(&self.weights);
        }
        let codes = self.weights.rows().iter().map(|&(symbol, weight)| {
            let code = self.codes.get(&symbol).cloned().unwrap_or_default();
            (symbol, Some(weight), code)
        });
        Tree::from_codes(Alphabet::Chars, codes)
    }

    fn add(&mut self, char: char, fields: &str, line: usize) -> Result<(), &'static str> {
        const BAD_WEIGHT: &str = "the weight must be a finite number, zero or more";
        let symbol = Symbol::Char(char);
        let fields = fields.trim_end();
        let (weight, code) = fields.split_once('\t').unwrap_or((fields, ""));
        let weight = weight.trim().parse().map_err(|_| BAD_WEIGHT)?;
        let code = code.trim();
        if code.contains(|char| char != '0' && char != '1') {
            return Err("the code must be 0s and 1s");
        }
        if self.weights.rows().is_empty() {
            self.has_codes = !code.is_empty();
        } else if self.has_codes == code.is_empty() {
            return Err("only some of the records have a code");
        }
        if self.weights.get(symbol).is_some() {
            self.repeats.push((line, symbol));
        }
        self.weights.set(symbol, weight).map_err(|_| BAD_WEIGHT)?;
        let code = code.bytes().map(|digit| digit == b'1').collect();
        self.codes.insert(symbol, code);
        Ok(())
    }
}

/// The symbol of the record that starts here, and what follows its tab.
fn split_symbol(text: &str) -> Option<(char, &str)> {
    let windows_newline = text
        .strip_prefix('\r')
        .filter(|rest| rest.starts_with('\n'));
    let mut chars = windows_newline.unwrap_or(text).chars();
    let symbol = chars.next()?;
    let rest = chars.as_str().strip_prefix('\t')?;
    // Otherwise this is a blank line, perhaps before the record of the tab symbol.
    let is_blank = symbol.is_whitespace() && rest.starts_with(['\t', '\r', '\n']);
    (!is_blank).then_some((symbol, rest))
}

/// A tree file that the program imports with the same codes.
pub fn write_tree(tree: &Tree) -> Result<String, ExportError> {
    write_file(tree, true)
}

/// A frequency file from which the program builds the same codes.
pub fn write_weights(tree: &Tree) -> Result<String, ExportError> {
    write_file(tree, false)
}

fn write_file(tree: &Tree, with_codes: bool) -> Result<String, ExportError> {
    let tree = export_order(tree)?;
    if tree.find(Symbol::Char('\r')).is_some() {
        return Err(ExportError::CarriageReturn);
    }
    Ok(records(&tree, with_codes))
}

/// The records of a tree that has been through [`export_order`].
pub(super) fn records(tree: &Tree, with_codes: bool) -> String {
    let mut text = String::new();
    for leaf in tree.leaves() {
        if let (Symbol::Char(char), Some(weight)) = (leaf.symbol, leaf.weight) {
            text += &format!("{char}\t{}", python_float(weight));
            if with_codes && let Some(node) = tree.find(leaf.symbol) {
                text += &format!("\t{}", node.code());
            }
            text.push('\n');
        }
    }
    text
}

/// As Python's `repr`, which differs from Rust's only in the exponent's sign and width.
fn python_float(weight: f64) -> String {
    let shortest = format!("{weight:?}");
    match shortest.split_once('e') {
        Some((digits, exponent)) => match exponent.strip_prefix('-') {
            Some(exponent) => format!("{digits}e-{exponent:0>2}"),
            None => format!("{digits}e+{exponent}"),
        },
        None => shortest,
    }
}
