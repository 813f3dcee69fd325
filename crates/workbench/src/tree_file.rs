//! Tree files: ours (proto/tree-file.md), and the PyQt station's.

use std::fmt::Write;

use station_codec::{Alphabet, Bits, Symbol, Tree};
use station_legacy::pyqt::{Table, TableError};

use crate::error::quoted;
use crate::text::{self, Encoding};
use crate::{Error, Noted, Row, symbol, weights};

const MAGIC: &str = "station-tree";
const VERSION: &str = "1";

/// A tree, and the kind of file that it came from.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct TreeFile {
    /// The tree.
    pub tree: Tree,
    /// The file's format.
    pub kind: Kind,
    /// The PyQt station saved it on Windows, where every newline, the symbol too, is a CRLF.
    pub is_crlf: bool,
}

/// The formats that hold a tree.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// What [`write()`] writes.
    Native,
    /// The PyQt station's tree file, whose code column is honoured.
    PyqtTree,
    /// The PyQt station's frequency file, whose codes follow from that program's rule.
    PyqtWeights,
}

impl TreeFile {
    /// `text` with its newlines as this file has them.
    pub fn with_its_newlines(&self, text: Vec<u8>) -> Vec<u8> {
        if !self.is_crlf {
            return text;
        }
        let lines: Vec<_> = text.split(|&byte| byte == b'\n').collect();
        lines.join(&b"\r\n"[..])
    }
}

/// Reads a tree file of any kind.
pub fn read(file: &[u8], encoding: Option<Encoding>) -> Result<Noted<TreeFile>, Error> {
    let not_a_tree = || {
        Error::new("this is not a tree file").with_hint(
            "make one from a text with `station tree build`, or from a table with --weights",
        )
    };
    let decoded = text::decode(file, encoding);
    let Noted { value, mut notes } =
        decoded.map_err(|error| error.place.map_or_else(not_a_tree, |_| error))?;
    let text = value.strip_suffix('\x1a').unwrap_or(&value);
    if is_native(text) {
        let (tree, kind, is_crlf) = (parse_native(text)?, Kind::Native, false);
        return Ok(Noted::new(
            TreeFile {
                tree,
                kind,
                is_crlf,
            },
            notes,
        ));
    }
    let table = parse_pyqt(file, text, &mut notes).map_err(|error| match error.records {
        0 if text.chars().nth(1) != Some('\t') => not_a_tree(),
        _ => Error::new(error.why).on_line(error.line),
    })?;
    let kind = if table.has_codes() {
        Kind::PyqtTree
    } else {
        notes.push("it holds no codes, so they are built by the PyQt station's rule".into());
        Kind::PyqtWeights
    };
    let tree = table.tree()?;
    let is_crlf = text.contains("\r\n") && !text.replace("\r\n", "").contains(['\r', '\n']);
    Ok(Noted::new(
        TreeFile {
            tree,
            kind,
            is_crlf,
        },
        notes,
    ))
}

/// The text of our tree file.
pub fn write(tree: &Tree) -> String {
    let alphabet = alphabet_name(tree.alphabet());
    let mut file = format!("{MAGIC} {VERSION}\nalphabet {alphabet}\n");
    for row in Row::all(tree) {
        let weight = row.weight.map_or("-".into(), weights::format);
        let _ = writeln!(file, "{}\t{weight}\t{}", row.name, row.code);
    }
    file + "end\n"
}

pub(crate) fn alphabet_name(alphabet: Alphabet) -> &'static str {
    match alphabet {
        Alphabet::Bytes => "bytes",
        _ => "chars",
    }
}

pub(crate) fn is_native(text: &str) -> bool {
    text.split_whitespace().next() == Some(MAGIC)
}

/// `text` is `file` decoded. Repeated symbols get a note each.
pub(crate) fn parse_pyqt(
    file: &[u8],
    text: &str,
    notes: &mut Vec<String>,
) -> Result<Table, TableError> {
    // The program counts a text's byte-order mark as a symbol, which then starts its table.
    let table = Table::parse(text).or_else(|error| match str::from_utf8(file) {
        Ok(marked) if marked.starts_with("\u{feff}\t") => Table::parse(marked),
        _ if !text.contains('\n') => Table::parse(&text.replace('\r', "\n")),
        _ => Err(error),
    })?;
    for (line, symbol) in table.repeats() {
        notes.push(format!(
            "line {line} repeats {symbol}: the last weight counts"
        ));
    }
    Ok(table)
}

pub(crate) fn parse_native(text: &str) -> Result<Tree, Error> {
    let lines = text.lines().flat_map(|line| line.split('\r')).zip(1..);
    let mut lines = lines.filter(|(line, _)| !line.trim().is_empty());
    let mut next = || {
        let cut = || Error::new("the tree file is cut short: it has no `end` line");
        let (text, line) = lines.next().ok_or_else(cut)?;
        Ok::<_, Error>((text.split_whitespace().take(4).collect::<Vec<_>>(), line))
    };
    let (words, line) = next()?;
    if words != [MAGIC, VERSION] {
        let version = quoted(&words[1..].join(" "));
        let error = Error::new(format!("unknown tree file version {version}"));
        return Err(error.on_line(line).with_hint("a newer station may read it"));
    }
    let (words, line) = next()?;
    let alphabet = match words[..] {
        ["alphabet", "chars"] => Alphabet::Chars,
        ["alphabet", "bytes"] => Alphabet::Bytes,
        _ => return Err(Error::new("expected `alphabet chars` or `alphabet bytes`").on_line(line)),
    };
    let mut leaves = Vec::new();
    loop {
        let (words, line) = next()?;
        if words == ["end"] {
            break;
        }
        let leaf = parse_leaf(&words, alphabet).map_err(|error| error.on_line(line))?;
        leaves.push((leaf, line));
    }
    if let Some((_, line)) = lines.next() {
        return Err(Error::new("something follows the `end` line").on_line(line));
    }
    // A clash of codes stops the builder at the leaf that it last took.
    let mut reached = None;
    let mut leaves = leaves.into_iter();
    let codes = std::iter::from_fn(|| {
        let next = leaves.next();
        reached = next.as_ref().map(|leaf| leaf.1);
        next.map(|leaf| leaf.0)
    });
    Tree::from_codes(alphabet, codes).map_err(|error| match reached {
        Some(line) => Error::from(error).on_line(line),
        None => error.into(),
    })
}

fn parse_leaf(words: &[&str], alphabet: Alphabet) -> Result<(Symbol, Option<f64>, Bits), Error> {
    let &[name, weight, code] = words else {
        return Err(Error::new("expected a symbol, a weight and a code"));
    };
    let symbol = symbol::parse(name, alphabet)?;
    let weight = (weight != "-")
        .then(|| weights::parse(weight))
        .transpose()?;
    if code.contains(|char| char != '0' && char != '1') {
        let code = quoted(code);
        return Err(Error::new(format!("the code {code} is not 0s and 1s")));
    }
    Ok((symbol, weight, code.bytes().map(|b| b == b'1').collect()))
}
