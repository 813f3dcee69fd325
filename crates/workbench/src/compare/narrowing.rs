//! Arithmetic coding's interval, symbol by symbol, in exact fractions.

use num_bigint::BigUint;
use serde::Serialize;

use crate::Error;
use crate::error::error;

/// The most characters that [`narrowing`] takes.
pub const LONGEST_TEXT: usize = 200;

/// Where the odds come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// The counts of the whole text.
    Fixed,
    /// One for each of the text's symbols at first, and one more each time that it is seen.
    Learning,
}

/// How a text narrows the interval from 0 to 1.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Narrowing {
    /// The text's symbols, in the order in which they share an interval.
    pub symbols: Vec<char>,
    /// A step a character.
    pub steps: Vec<Step>,
    /// The shortest binary fraction, as 0s and 1s, that stays in the last interval whatever follows.
    pub code: String,
}

/// One symbol's narrowing.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// The symbol.
    pub symbol: char,
    /// The weight of each of [`Narrowing::symbols`] at this step.
    pub weights: Vec<u32>,
    /// Where its part starts, as a share of the interval before.
    pub from: f64,
    /// Where its part ends, likewise.
    pub to: f64,
    /// The new interval's low end in decimal, cut off a few digits after it differs from `high`.
    pub low: String,
    /// Its high end, likewise.
    pub high: String,
    /// The information so far: minus the binary logarithm of the interval's width.
    pub bits: f64,
}

/// Codes a short text as a textbook does, with no rounding.
///
/// ```
/// use station_workbench::compare::{Model, narrowing};
///
/// let found = narrowing("abaa", Model::Fixed)?;
/// assert_eq!((&*found.steps[1].low, &*found.steps[1].high), ("0.5625", "0.75"));
/// assert_eq!(found.code, "1001");
/// # Ok::<(), station_workbench::Error>(())
/// ```
pub fn narrowing(text: &str, model: Model) -> Result<Narrowing, Error> {
    if text.chars().nth(LONGEST_TEXT).is_some() {
        return Err(error!(TooLongForSteps, LONGEST_TEXT));
    }
    let mut symbols: Vec<char> = text.chars().collect();
    symbols.sort_unstable();
    symbols.dedup();
    let first_weight = |&symbol: &char| match model {
        Model::Fixed => text.matches(symbol).count() as u32,
        Model::Learning => 1,
    };
    let mut weights: Vec<u32> = symbols.iter().map(first_weight).collect();

    // The interval is from `low / whole` to `(low + width) / whole`.
    let [mut low, mut width, mut whole] = [0u32, 1, 1].map(BigUint::from);
    let (mut steps, mut bits) = (Vec::new(), 0.0);
    for symbol in text.chars() {
        let index = symbols.partition_point(|&other| other < symbol);
        let (below, weight) = (weights[..index].iter().sum::<u32>(), weights[index]);
        let total: u32 = weights.iter().sum();
        low = low * total + &width * below;
        width *= weight;
        whole *= total;
        bits += (f64::from(total) / f64::from(weight)).log2();
        let digits = (&whole / &width).to_string().len() + 3;
        steps.push(Step {
            symbol,
            weights: weights.clone(),
            from: f64::from(below) / f64::from(total),
            to: f64::from(below + weight) / f64::from(total),
            low: decimal(&low, &whole, digits),
            high: decimal(&(&low + &width), &whole, digits),
            bits,
        });
        weights[index] += u32::from(model == Model::Learning);
    }
    Ok(Narrowing {
        symbols,
        steps,
        code: shortest_code(&low, &(&low + width), &whole),
    })
}

fn decimal(part: &BigUint, whole: &BigUint, digits: usize) -> String {
    let scaled = part * BigUint::from(10u32).pow(digits as u32) / whole;
    let mut text = format!("{scaled:0width$}", width = digits + 1);
    text.insert(1, '.');
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}

fn shortest_code(low: &BigUint, high: &BigUint, whole: &BigUint) -> String {
    let mut length = 1;
    loop {
        let code = ((low << length) + whole - 1u32) / whole;
        if (&code + 1u32) * whole <= high << length {
            return format!("{code:0length$b}");
        }
        length += 1;
    }
}
