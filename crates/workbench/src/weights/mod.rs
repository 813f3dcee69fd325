//! Weights: counted from a text, or read from a table as people save one.

mod number;
mod records;
mod shape;

use std::collections::HashMap;

use station_codec::{Alphabet, Symbol, Weights};

pub use number::{Decimal, format, parse};

use self::number::Number;
use self::records::Record;
use self::shape::Shape;
use crate::error::quoted;
use crate::text::{self, Encoding};
use crate::{Error, Noted, symbol, tree_file};

/// What settles a doubt about a text or a table.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The encoding, if it is not to be detected.
    pub encoding: Option<Encoding>,
    /// The decimal mark, if it is not to be inferred.
    pub decimal: Option<Decimal>,
    /// The symbols are bytes. A table whose symbols are all written `0xNN` is taken so anyway.
    pub bytes: bool,
    /// Count a CRLF as one newline, as the PyQt station does.
    pub fold_crlf: bool,
}

/// Counts the symbols of a text file, in order of first appearance.
pub fn count(file: &[u8], options: &Options) -> Result<Noted<Weights>, Error> {
    let counted = if options.bytes {
        Noted::new(Weights::count(Alphabet::Bytes, file), Vec::new())
    } else {
        let mut text = text::decode(file, options.encoding)?;
        if options.fold_crlf {
            text.value = text.value.replace("\r\n", "\n");
        }
        let weights = Weights::count(Alphabet::Chars, text.value.as_bytes());
        Noted::new(weights, text.notes)
    };
    if counted.value.rows().is_empty() {
        return Err(Error::new("the text is empty, so it has no symbols"));
    }
    Ok(counted)
}

/// Reads a table of symbols and weights, or the weights of any tree file.
///
/// Every line becomes a row, a known header, a note or an error.
pub fn read(file: &[u8], options: &Options) -> Result<Noted<Weights>, Error> {
    let Noted { value, mut notes } = text::decode(file, options.encoding)?;
    // Old Windows tools end a file with Ctrl-Z.
    let text = value.strip_suffix('\x1a').unwrap_or(&value);
    let is_plain = !options.bytes && options.decimal != Some(Decimal::Comma);
    let weights = if tree_file::is_native(text) {
        let weights = tree_file::parse_native(text)?.weights();
        weights.ok_or_else(|| Error::new("this tree has no weights"))?
    } else if is_plain && let Ok(table) = tree_file::parse_pyqt(file, text, &mut notes) {
        table.weights().clone()
    } else {
        read_table(text, options, &mut notes)?
    };
    Ok(Noted::new(weights, notes))
}

/// A table that [`read`] reads back: a symbol's name, a tab and its weight on each line.
pub fn write(weights: &Weights) -> String {
    let line = |&(symbol, weight): &(Symbol, f64)| match symbol {
        Symbol::Byte(byte) => format!("0x{byte:02X}\t{}\n", format(weight)),
        _ => format!("{}\t{}\n", symbol::name(symbol), format(weight)),
    };
    weights.rows().iter().map(line).collect()
}

struct Row<'a> {
    line: usize,
    symbol: &'a str,
    number: Number<'a>,
}

fn read_table(text: &str, options: &Options, notes: &mut Vec<String>) -> Result<Weights, Error> {
    let shape = Shape::of(text);
    let mut records = records::split(text, shape.delimiter);
    for title in records.by_ref().take(shape.preamble) {
        let (line, text) = (title.line, quoted(title.text));
        notes.push(format!("line {line} is taken as a heading: {text}"));
    }
    // The classic exercise's table starts with its number of rows.
    let mut records = records.peekable();
    let count_of = |record: &Record| record.text.trim_end().parse::<usize>().ok();
    let count = records.next_if(|first| first.cells.len() == 1 && count_of(first).is_some());
    let mut body = Vec::new();
    for record in records {
        // Checking as we go stops at the first bad line of a large file that is no table.
        if let Err(error) = read_row(&record, &shape) {
            let text = record.text.trim_start();
            if !text.starts_with("# ") && !text.starts_with("```") {
                return Err(error.on_line(record.line));
            }
            notes.push(format!("line {} is taken as a comment", record.line));
        } else {
            body.push(record);
        }
    }
    let rows = body.iter().map(|record| read_row(record, &shape));
    let rows = rows.collect::<Result<Vec<_>, _>>()?;
    if rows.is_empty() {
        let hint = "write a symbol and its weight on each line, such as `a 45`";
        return Err(Error::new("no line holds a symbol and a weight").with_hint(hint));
    }
    if let Some(count) = count {
        let (line, found) = (count.line, rows.len());
        if count_of(&count) != Some(found) {
            let count = quoted(count.text);
            let message = format!("{count} is neither a row nor the number of rows, {found}");
            return Err(Error::new(message).on_line(line));
        }
        notes.push(format!("line {line} is taken as the number of rows"));
    }
    let decimal = options.decimal.or_else(|| infer_decimal(&rows, &shape));
    let alphabet = infer_alphabet(&rows, options);
    let mut weights = Weights::new(alphabet);
    let mut line_of = HashMap::new();
    let mut first_nonzero: Option<&Row> = None;
    for row in &rows {
        let placed = |error: Error| error.on_line(row.line);
        let symbol = symbol::parse(row.symbol, alphabet).map_err(placed)?;
        let weight = row.number.value(decimal).map_err(placed)?;
        if let Some(earlier) = line_of.insert(symbol, row.line) {
            let error = Error::new(format!("{symbol} already has a weight, on line {earlier}"));
            return Err(placed(error.with_hint("keep one row for each symbol")));
        }
        if weight > 0.0 {
            let first = first_nonzero.get_or_insert(row);
            if first.number.is_percentage != row.number.is_percentage {
                let line = first.line;
                let message = format!("only one of this weight and line {line}'s is a percentage");
                return Err(placed(Error::new(message).with_hint("write all alike")));
            }
        }
        weights.set(symbol, weight)?;
    }
    Ok(weights)
}

fn read_row<'a>(record: &'a Record, shape: &Shape) -> Result<Row<'a>, Error> {
    let symbol = record.cell(shape.symbol_column);
    let weight = record.cell(shape.weight_column);
    let whole = || quoted(record.text);
    if weight.is_empty() {
        let message = format!("expected a symbol and a weight, found {}", whole());
        return Err(Error::new(message));
    }
    if symbol.is_empty() {
        let error = Error::new(format!("{} has no symbol", whole()));
        return Err(error.with_hint("write a blank as space, tab or newline"));
    }
    if ["total", "sum", "合计"].contains(&symbol.to_lowercase().as_str()) {
        let error = Error::new(format!("{} is a total, not a symbol", whole()));
        return Err(error.with_hint("take that row out"));
    }
    if symbol::recognise(symbol).is_none() {
        symbol::parse(symbol, Alphabet::Chars)?;
    }
    let number = Number::read(weight).ok_or_else(|| number::not_a_number(weight))?;
    if record.cells.len() > shape.width() {
        let hint = "quote a weight that holds a comma, or name every column in a header";
        return Err(Error::new(format!("{} has too many columns", whole())).with_hint(hint));
    }
    Ok(Row {
        line: record.line,
        symbol,
        number,
    })
}

/// The mark that the table's plain cases show. `None` lets each weight speak for itself, and
/// refuses one such as `1,234`.
fn infer_decimal(rows: &[Row], shape: &Shape) -> Option<Decimal> {
    let mut evidence = rows.iter().filter_map(|row| row.number.evidence());
    if let Some(first) = evidence.next() {
        return evidence.all(|other| other == first).then_some(first);
    }
    // Semicolons come from places where `1.234` is a thousand; elsewhere it is a fraction.
    let has_comma = rows.iter().any(|row| row.number.text.contains(','));
    (shape.delimiter != ';' && !has_comma).then_some(Decimal::Point)
}

fn infer_alphabet(rows: &[Row], options: &Options) -> Alphabet {
    let mut symbols = rows.iter().filter_map(|row| symbol::recognise(row.symbol));
    if options.bytes || symbols.all(|symbol| !matches!(symbol, Symbol::Char(_))) {
        Alphabet::Bytes
    } else {
        Alphabet::Chars
    }
}
