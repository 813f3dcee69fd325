//! Reads n, then n symbols and weights, in the ways that people type them.

use anyhow::{Context, anyhow, bail, ensure};
use station_codec::{Alphabet, Symbol, Weights};
use station_workbench::{Error, symbol, weights};

use super::keyboard::Keyboard;
use crate::failure;

/// `typed` is what followed the choice on its line. A bad line is reported and asked for again.
pub fn read_weights(keyboard: &mut Keyboard, typed: &str) -> anyhow::Result<Weights> {
    let mut line = typed.to_owned();
    while line.trim().is_empty() {
        let answer = keyboard.ask("the number of symbols: ")?;
        line = answer.context("the input ends before the number of symbols")?;
    }
    let line = line.trim();
    let (count, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let Ok(count @ 1..) = count.parse() else {
        bail!("`{count}` is not a number of symbols\nhint: choose I again, then type 1 or more");
    };
    keyboard.prompt("Type a symbol and its weight on each line, such as `A 64` or `space 186`.\n");
    let mut entry = Entry {
        count,
        symbols: Vec::new(),
        weights: Vec::new(),
    };
    let mut line = rest.to_owned();
    loop {
        if let Err(error) = entry.take(&line) {
            failure::report(&error);
        }
        let done = entry.weights.len();
        if done == count {
            break;
        }
        let prompt = match entry.symbols.get(done) {
            Some(&symbol) => format!("the weight of {}: ", symbol::name(symbol)),
            None => format!("symbol {} of {count}, and its weight: ", done + 1),
        };
        let cut = || format!("the input ends after {done} of {count} symbols and weights");
        line = keyboard.ask(&prompt)?.with_context(cut)?;
    }
    let mut weights = Weights::new(Alphabet::Chars);
    for (symbol, weight) in entry.symbols.into_iter().zip(entry.weights) {
        weights.set(symbol, weight)?;
    }
    Ok(weights)
}

/// The symbols may be ahead of the weights.
struct Entry {
    count: usize,
    symbols: Vec<Symbol>,
    weights: Vec<f64>,
}

impl Entry {
    /// Takes all of a line, or none of it.
    fn take(&mut self, line: &str) -> anyhow::Result<()> {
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
