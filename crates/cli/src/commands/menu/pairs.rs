//! Characters and their weights as they are typed, a line at a time, so that a bad line can be retyped.

use std::collections::HashSet;

use anyhow::{anyhow, bail, ensure};
use station_codec::{Alphabet, Symbol, Weights};
use station_workbench::{Error, symbol, weights};

use crate::input;

/// The symbols may be ahead of the weights.
pub struct Pairs {
    count: usize,
    symbols: Vec<Symbol>,
    weights: Vec<f64>,
}

impl Pairs {
    pub fn new(count: usize) -> Self {
        Self {
            count,
            symbols: Vec::new(),
            weights: Vec::new(),
        }
    }

    /// How many symbols have their weight.
    pub fn done(&self) -> usize {
        self.weights.len()
    }

    pub fn prompt(&self) -> String {
        match self.symbols.get(self.done()) {
            Some(&symbol) => format!("the weight of {}: ", symbol::name(symbol)),
            None => format!(
                "symbol {} of {}, and its weight: ",
                self.done() + 1,
                self.count
            ),
        }
    }

    pub fn into_weights(self) -> anyhow::Result<Weights> {
        let mut weights = Weights::new(Alphabet::Chars);
        for (symbol, weight) in self.symbols.into_iter().zip(self.weights) {
            weights.set(symbol, weight)?;
        }
        Ok(weights)
    }

    /// Takes all of a line, or none of it.
    pub fn take(&mut self, line: &str) -> anyhow::Result<()> {
        let (symbols, weights) = self.parse(line)?;
        let left = self.count - self.weights.len();
        ensure!(
            weights.len() <= left && symbols.len() <= left,
            "that line has more than the {left} still to come"
        );
        for (at, symbol) in symbols.iter().enumerate() {
            let is_known = self.symbols.contains(symbol) || symbols[..at].contains(symbol);
            ensure!(!is_known, "{symbol} is there already");
        }
        self.symbols.extend(symbols);
        self.weights.extend(weights);
        Ok(())
    }

    fn parse(&self, line: &str) -> anyhow::Result<(Vec<Symbol>, Vec<f64>)> {
        let line = line.replace("' '", "space").replace("\" \"", "space");
        let mut words: Vec<_> = line.split_whitespace().collect();
        if self.symbols.len() > self.weights.len() {
            let weights = words.into_iter().map(weight);
            return Ok((Vec::new(), weights.collect::<Result<_, _>>()?));
        }
        // A space typed as itself leaves a weight with no word before it.
        let is_spaced = line.starts_with(' ') && words.len() % 2 == 1;
        if line == " " || (is_spaced && weight(words[0]).is_ok()) {
            words.insert(0, "space");
        }
        if let Some(digits) = self.all_digits(&words) {
            let note = "that line is taken as the symbols, with their weights to follow; \
                for pairs, type one on each line";
            input::note("-".as_ref(), note);
            return Ok((digits, Vec::new()));
        }
        let pairs = words.chunks(2).map(|pair| match *pair {
            [name, number] => Ok((symbol(name)?, weight(number)?)),
            _ => bail!("expected a symbol, a blank and a weight, such as `A 64`"),
        });
        pairs.collect::<anyhow::Result<_>>().or_else(|error| {
            // One symbol or all n, with the weights to follow.
            let listed = words.iter().map(|word| symbol(word));
            let listed: Vec<_> = listed.collect::<Result<_, _>>().unwrap_or_default();
            let spelt: Vec<_> = line.chars().map(Symbol::Char).collect();
            let is_all =
                |symbols: &[Symbol]| self.symbols.is_empty() && symbols.len() == self.count;
            if listed.len() == 1 || is_all(&listed) {
                Ok((listed, Vec::new()))
            } else if is_all(&spelt) && words.len() == 1 {
                Ok((spelt, Vec::new()))
            } else {
                Err(error)
            }
        })
    }

    /// A first line of n different digits, which would pass for pairs too.
    fn all_digits(&self, words: &[&str]) -> Option<Vec<Symbol>> {
        let digit = |word: &&str| {
            word.parse()
                .ok()
                .filter(char::is_ascii_digit)
                .map(Symbol::Char)
        };
        let digits: Vec<_> = words.iter().map(digit).collect::<Option<_>>()?;
        let is_all = HashSet::<&Symbol>::from_iter(&digits).len() == self.count
            && digits.len() == self.count;
        (self.symbols.is_empty() && self.count > 2 && is_all).then_some(digits)
    }
}

fn symbol(word: &str) -> anyhow::Result<Symbol> {
    symbol::parse(word, Alphabet::Chars).map_err(typed)
}

fn weight(word: &str) -> anyhow::Result<f64> {
    weights::parse(word).map_err(typed)
}

fn typed(error: Error) -> anyhow::Error {
    anyhow!(error.in_file("stdin"))
}
