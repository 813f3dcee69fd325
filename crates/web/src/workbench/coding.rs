//! Text to ciphertext and back, within the sizes that a page can hold.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt::Write;

use serde::Serialize;
use station_codec::{Alphabet, Bits, Node, Symbol, Tree};
use station_workbench::ciphertext;

use super::{DIGITS, TEXT_BYTES, fits, too_large};
use crate::fault::Fault;

/// The most symbols in a trace.
const TRACED: usize = 1 << 20;

/// Decoded bytes.
#[derive(Serialize)]
pub struct Text {
    text: String,
    /// The exact bytes, if they are not UTF-8 and so `text` is only like them.
    hex: Option<String>,
}

/// Where each symbol of a text is: in the table, in the text and in its ciphertext.
#[derive(Serialize, Default)]
pub struct Trace {
    /// Whether the ciphertext is that of the text.
    agrees: bool,
    /// Each symbol's row, or -1.
    rows: Vec<i32>,
    /// Its length in UTF-16 units. A character's first byte has all of them.
    units: Vec<u8>,
    bits: Vec<u16>,
}

impl Text {
    pub fn of(bytes: Vec<u8>) -> Result<Self, Fault> {
        fits(bytes.len(), TEXT_BYTES, "text")?;
        let text = String::from_utf8_lossy(&bytes);
        let hex = matches!(text, Cow::Owned(_)).then(|| {
            bytes.iter().fold(String::new(), |mut hex, byte| {
                let _ = write!(hex, "{byte:02x}");
                hex
            })
        });
        let text = text.into_owned();
        Ok(Self { text, hex })
    }
}

/// A file that reads back as exactly `text`, even if that starts with a byte-order mark.
pub fn as_file(text: &str) -> Vec<u8> {
    ["\u{feff}", text].concat().into_bytes()
}

pub fn encode(tree: &Tree, text: &str) -> Result<Bits, Fault> {
    // A deep tree could make gigabytes of a short text.
    let leaves = tree.alphabet().symbols(text.as_bytes());
    let leaves = leaves.filter_map(|symbol| leaf_for(tree, symbol));
    check_length(leaves.map(Node::depth).sum())?;
    let file = match tree.alphabet() {
        Alphabet::Bytes => text.into(),
        _ => as_file(text),
    };
    // The page's one tree has no name.
    let encoded = ciphertext::encode(tree, "", &file, None).map_err(|mut error| {
        error.message.truncate(error.message.trim_end().len());
        error
    });
    Ok(encoded?.value)
}

pub fn decode(tree: &Tree, digits: &str) -> Result<Vec<u8>, Fault> {
    check_length(digits.len())?;
    Ok(ciphertext::decode(tree, digits.as_bytes())?.1)
}

pub fn digits(bits: &Bits) -> Result<String, Fault> {
    check_length(bits.len())?;
    let mut digits = ciphertext::digits(bits);
    digits.pop();
    Ok(digits)
}

pub fn trace(tree: &Tree, text: &str, digits: &str) -> Trace {
    let rows = tree.leaves().iter().zip(0..);
    let rows: HashMap<_, i32> = rows.map(|(leaf, row)| (leaf.symbol, row)).collect();
    let given = ciphertext::read(digits.as_bytes()).ok();
    let mut trace = Trace {
        agrees: given.is_some() && encode(tree, text).ok() == given,
        ..Trace::default()
    };
    let (mut known, mut offset) = (HashMap::new(), 0);
    for symbol in tree.alphabet().symbols(text.as_bytes()).take(TRACED) {
        let mut buffer = [0; 4];
        let bytes = symbol.bytes(&mut buffer);
        let (row, bits) = *known.entry(symbol).or_insert_with(|| {
            let leaf = leaf_for(tree, symbol).and_then(Node::leaf);
            let bits = tree.encode(bytes).map_or(0, |bits| bits.len());
            (leaf.map_or(-1, |leaf| rows[&leaf.symbol]), bits as u16)
        });
        let char = text.get(offset..).and_then(|rest| rest.chars().next());
        trace.units.push(char.map_or(0, char::len_utf16) as u8);
        trace.rows.push(row);
        trace.bits.push(bits);
        offset += bytes.len();
    }
    trace
}

fn leaf_for(tree: &Tree, symbol: Symbol) -> Option<Node<'_>> {
    tree.find(symbol).or_else(|| tree.find(Symbol::Escape))
}

fn check_length(digits: usize) -> Result<(), Fault> {
    match digits <= DIGITS {
        true => Ok(()),
        false => Err(too_large("ciphertext", format!("{DIGITS} digits"))),
    }
}
