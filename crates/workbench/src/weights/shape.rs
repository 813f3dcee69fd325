//! Finds the table in a text: its delimiter, its columns and its first row.

use super::number::Number;
use super::records::{self, BLANKS, DELIMITERS, Record};
use crate::symbol;

/// This many records settle the shape.
const SAMPLE: usize = 200;

const SYMBOL_HEADINGS: &str =
    "symbol char letter byte sym zeichen buchstabe caract lettre 字 符 記号";
const WEIGHT_HEADINGS: &str = "weight freq count prob occur percent share gewicht häufig anzahl \
    poids fréq frec peso 权 權 频 頻 次 概率 確率 重 回数";

pub struct Shape {
    pub delimiter: char,
    pub symbol_column: usize,
    pub weight_column: usize,
    /// The header's line and its number of cells.
    pub header: Option<(usize, usize)>,
    /// The number of records above the first row: titles, and the header.
    pub preamble: usize,
}

impl Shape {
    /// The shape under which the most records are rows.
    pub fn of(text: &str) -> Self {
        let [first, others @ ..] = DELIMITERS.map(|delimiter| {
            let records: Vec<_> = records::split(text, delimiter).take(SAMPLE).collect();
            let shape = Self::with(delimiter, &records);
            let rows = records.iter().filter(|record| shape.is_row(record));
            let score = |record: &Record| 1 + usize::from(record.cells.len() <= shape.width());
            let divided = records.iter().filter(|record| record.cells.len() > 1);
            ((rows.map(score).sum::<usize>(), divided.count()), shape)
        });
        let better = |best: (_, Self), next: (_, Self)| if next.0 > best.0 { next } else { best };
        others.into_iter().fold(first, better).1
    }

    /// The most cells that a row may have.
    pub fn width(&self) -> usize {
        let used = self.symbol_column.max(self.weight_column) + 1;
        self.header.map_or(used, |header| header.1.max(used))
    }

    fn with(delimiter: char, records: &[Record]) -> Self {
        // A spreadsheet's table need not start in its first column.
        let indent = |record: &Record| record.cells.iter().take_while(|c| c.is_empty()).count();
        let tabular = records.iter().filter(|record| record.cells.len() > 1);
        let margin = tabular.map(indent).min().unwrap_or(0);
        let mut shape = Self {
            delimiter,
            symbol_column: margin,
            weight_column: margin + 1,
            header: None,
            preamble: 0,
        };
        let first_row = records.iter().position(|record| shape.is_row(record));
        let above = &records[..first_row.unwrap_or(records.len())];
        let mut headings = above.iter().enumerate().rev();
        let named = headings.find_map(|(at, record)| Some((at, named_columns(record)?)));
        if let Some((at, columns)) = named {
            (shape.symbol_column, shape.weight_column) = columns;
            shape.header = Some((records[at].line, records[at].cells.len()));
            shape.preamble = at + 1;
            // Among blanks, a title's words are not columns.
            let has_rows = records[at..].iter().any(|record| shape.is_row(record));
            if has_rows && (delimiter != BLANKS || columns == (0, 1) || first_row.is_none()) {
                let is_rule =
                    |record: &&Record| record.text.chars().all(|c| "-=+|: \t".contains(c));
                shape.preamble += records[at + 1..].iter().take_while(is_rule).count();
                return shape;
            }
            (shape.symbol_column, shape.weight_column) = (margin, margin + 1);
        }
        // What is above a header is a title. Any other line that could be a row is one, so that
        // a slip in the first row is an error.
        let header = above.iter().rposition(|record| shape.is_header(record));
        let start = header.map_or(0, |at| at + 1);
        let titles = above[start..]
            .iter()
            .take_while(|record| shape.is_title(record));
        shape.preamble = start + titles.count();
        shape.header = header
            .filter(|_| delimiter != BLANKS)
            .map(|at| (above[at].line, above[at].cells.len()));
        shape
    }

    fn is_row(&self, record: &Record) -> bool {
        symbol::recognise(record.cell(self.symbol_column)).is_some()
            && Number::read(record.cell(self.weight_column)).is_some()
    }

    fn is_header(&self, record: &Record) -> bool {
        let (symbol, weight) = (
            record.cell(self.symbol_column),
            record.cell(self.weight_column),
        );
        let is_formula = matches!(weight, "p" | "f" | "w" | "n" | "p(x)" | "P(x)" | "P");
        let is_word = !weight.is_empty() && !weight.contains(|c: char| c.is_ascii_digit());
        is_word
            && Number::read(weight).is_none()
            && (symbol::recognise(symbol).is_none() || is_formula || names(WEIGHT_HEADINGS, weight))
    }

    fn is_title(&self, record: &Record) -> bool {
        let could_be_weight = |cell: &String| cell.contains(|c: char| c.is_ascii_digit());
        match &record.cells[self.symbol_column.min(record.cells.len() - 1)..] {
            [first, ..] if first == "#" || first == "sep=" => true,
            [only] => symbol::recognise(only).is_none() && !is_row_in_another_style(only),
            [_, second, _, ..] => self.delimiter == BLANKS && !could_be_weight(second),
            _ => false,
        }
    }
}

/// Whether `text` is like `a 5` or `a5`, in a table that has some other delimiter.
fn is_row_in_another_style(text: &str) -> bool {
    let mut chars = text.chars();
    chars.next();
    let rest = chars.as_str().trim_start_matches(DELIMITERS);
    Number::read(rest).is_some()
}

/// The columns of the symbol and the weight, if `record` has a known heading for each.
fn named_columns(record: &Record) -> Option<(usize, usize)> {
    let weight = record
        .cells
        .iter()
        .position(|c| names(WEIGHT_HEADINGS, c))?;
    let mut others = record.cells.iter().enumerate();
    let symbol = others.find(|&(at, cell)| at != weight && names(SYMBOL_HEADINGS, cell))?;
    Some((symbol.0, weight))
}

fn names(headings: &str, cell: &str) -> bool {
    let cell = cell.to_lowercase();
    headings.split(' ').any(|heading| cell.contains(heading))
}
