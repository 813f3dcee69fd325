use std::collections::HashMap;

use crate::{Alphabet, Error, Symbol};

/// A table of symbols and their weights. Its order settles ties when a tree is built.
///
/// ```
/// use station_codec::{Alphabet, Symbol, Weights};
///
/// let weights = Weights::count(Alphabet::Chars, "abab".as_bytes());
/// assert_eq!(weights.get(Symbol::Char('a')), Some(2.0));
/// assert_eq!(weights.entropy(), 1.0);
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Weights {
    alphabet: Alphabet,
    rows: Vec<(Symbol, f64)>,
    row_of: HashMap<Symbol, usize>,
}

impl Weights {
    /// An empty table.
    pub fn new(alphabet: Alphabet) -> Self {
        Self {
            alphabet,
            rows: Vec::new(),
            row_of: HashMap::new(),
        }
    }

    /// Counts the symbols of `text`, in order of first appearance.
    pub fn count(alphabet: Alphabet, text: &[u8]) -> Self {
        let mut weights = Self::new(alphabet);
        weights.add_text(text);
        weights
    }

    /// Adds the counts of `text`. Among characters, a byte that is not UTF-8 counts for the escape.
    pub fn add_text(&mut self, text: &[u8]) {
        // Most symbols are below 256, and hashing each would be most of the work.
        let mut small = [usize::MAX; 256];
        self.alphabet.symbols(text).for_each(|symbol| {
            let number = match symbol {
                Symbol::Byte(byte) if self.alphabet == Alphabet::Bytes => usize::from(byte),
                Symbol::Char(char) => char as usize,
                _ => usize::MAX,
            };
            let row = match small.get_mut(number) {
                Some(row) if *row != usize::MAX => *row,
                Some(row) => {
                    *row = self.row(symbol);
                    *row
                }
                None if number == usize::MAX => self.row(Symbol::Escape),
                None => self.row(symbol),
            };
            self.rows[row].1 += 1.0;
        });
    }

    /// Sets a weight. A new symbol goes last and a known one keeps its place.
    pub fn set(&mut self, symbol: Symbol, weight: f64) -> Result<(), Error> {
        if !self.alphabet.holds(symbol) {
            return Err(Error::WrongAlphabet(symbol));
        }
        let weight = checked(symbol, weight)?;
        let row = self.row(symbol);
        self.rows[row].1 = weight;
        Ok(())
    }

    /// Takes a symbol out and returns the weight that it had.
    pub fn remove(&mut self, symbol: Symbol) -> Option<f64> {
        let row = self.row_of.remove(&symbol)?;
        for later in self.row_of.values_mut().filter(|later| **later > row) {
            *later -= 1;
        }
        Some(self.rows.remove(row).1)
    }

    /// The weight of `symbol`.
    pub fn get(&self, symbol: Symbol) -> Option<f64> {
        self.row_of.get(&symbol).map(|&row| self.rows[row].1)
    }

    /// The symbols and weights, in the table's order.
    pub fn rows(&self) -> &[(Symbol, f64)] {
        &self.rows
    }

    /// What the symbols are.
    pub fn alphabet(&self) -> Alphabet {
        self.alphabet
    }

    /// Each row's share of the total weight; all zero if every weight is.
    pub fn shares(&self) -> impl Iterator<Item = f64> {
        // Scaling by the largest keeps the sum finite.
        let largest = self.rows.iter().map(|row| row.1).fold(0.0, f64::max);
        let scaled = move |row: &(Symbol, f64)| if row.1 > 0.0 { row.1 / largest } else { 0.0 };
        let total = self.rows.iter().map(scaled).sum::<f64>().max(1.0);
        self.rows.iter().map(move |row| scaled(row) / total)
    }

    /// The order-0 entropy, in bits a symbol.
    pub fn entropy(&self) -> f64 {
        self.shares()
            .filter(|&share| share > 0.0)
            .fold(0.0, |sum, share| sum - share * share.log2())
    }

    /// The bits a symbol that the range coder writes for about a million symbols in these
    /// proportions; 0 if every weight is.
    pub fn arithmetic_length(&self) -> f64 {
        crate::arithmetic::mean_length(self.shares())
    }

    fn row(&mut self, symbol: Symbol) -> usize {
        *self.row_of.entry(symbol).or_insert_with(|| {
            self.rows.push((symbol, 0.0));
            self.rows.len() - 1
        })
    }
}

/// The weight, if it is one, with -0 made 0.
pub(crate) fn checked(symbol: Symbol, weight: f64) -> Result<f64, Error> {
    if weight.is_finite() && weight >= 0.0 {
        Ok(weight.abs())
    } else {
        Err(Error::BadWeight(symbol))
    }
}
