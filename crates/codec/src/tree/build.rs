//! Trees from weights, and from given codes.

use super::{BARE, Draft, Leaf, NONE, Tree, invalid, too_deep, too_large};
use crate::{Alphabet, Bits, Error, Names, Symbol, Weights};

impl Tree {
    /// An optimal tree: a stable ascending sort and two queues, where a tie goes to the leaf and
    /// the first pick is the 0 branch. A lone symbol gets the code 0.
    pub fn build(weights: &Weights) -> Result<Self, Error> {
        let rows = weights.rows();
        if rows.is_empty() {
            return Err(no_symbols());
        }
        let mut order: Vec<u32> = (0..rows.len() as u32).collect();
        order.sort_by(|&a, &b| rows[a as usize].1.total_cmp(&rows[b as usize].1));
        // Sums that overflow would all tie. A power of two scales exactly.
        let overflows = rows.iter().map(|row| row.1).sum::<f64>().is_infinite();
        let scale = if overflows { 0.5f64.powi(32) } else { 1.0 };
        let weight_of = |&leaf: &u32| rows[leaf as usize].1 * scale;
        let mut sums: Vec<f64> = order.iter().map(weight_of).collect();
        let mut drafts: Vec<Draft> = order.iter().map(|&leaf| Draft { leaf, ..BARE }).collect();

        let (mut leaf, mut inner) = (0, rows.len());
        for _ in 1..rows.len() {
            let picks = [(); 2].map(|()| {
                let leaf_wins =
                    leaf < rows.len() && sums.get(inner).is_none_or(|&sum| sums[leaf] <= sum);
                let queue = if leaf_wins { &mut leaf } else { &mut inner };
                *queue += 1;
                *queue - 1
            });
            sums.push(sums[picks[0]] + sums[picks[1]]);
            let children = picks.map(|pick| pick as u32);
            drafts.push(Draft { children, ..BARE });
        }
        if rows.len() == 1 {
            let children = [0, NONE];
            drafts.push(Draft { children, ..BARE });
        }
        let leaves = rows.iter().map(|&(symbol, weight)| Leaf {
            symbol,
            weight: Some(weight),
        });
        let root = drafts.len() as u32 - 1;
        let names = weights.names().clone();
        Self::assemble(weights.alphabet(), names, leaves.collect(), &drafts, root)
    }

    /// The tree with exactly these codes. They need not be optimal or use every branch.
    pub fn from_codes(
        alphabet: Alphabet,
        codes: impl IntoIterator<Item = (Symbol, Option<f64>, Bits)>,
    ) -> Result<Self, Error> {
        Self::with_codes(alphabet, Names::default(), codes)
    }

    /// Like [`Tree::from_codes`], for the symbols of `names`.
    pub fn from_named_codes(
        names: Names,
        codes: impl IntoIterator<Item = (Symbol, Option<f64>, Bits)>,
    ) -> Result<Self, Error> {
        Self::with_codes(Alphabet::Names, names, codes)
    }

    fn with_codes(
        alphabet: Alphabet,
        names: Names,
        codes: impl IntoIterator<Item = (Symbol, Option<f64>, Bits)>,
    ) -> Result<Self, Error> {
        let mut drafts = vec![BARE];
        let mut leaves: Vec<Leaf> = Vec::new();
        for (symbol, weight, code) in codes {
            if code.is_empty() {
                return Err(invalid(format!("the code of {symbol} is empty")));
            }
            if code.len() > Self::MAX_HEIGHT {
                return Err(too_deep());
            }
            let mut at = 0;
            for bit in code.iter().map(usize::from) {
                if let Some(other) = leaves.get(drafts[at].leaf as usize) {
                    let other = other.symbol;
                    let why = format!("the code of {symbol} starts with the code of {other}");
                    return Err(invalid(why));
                }
                if drafts[at].children[bit] == NONE {
                    drafts[at].children[bit] = drafts.len() as u32;
                    drafts.push(BARE);
                }
                at = drafts[at].children[bit] as usize;
            }
            if drafts[at].leaf != NONE || drafts[at].children != BARE.children {
                let why = format!("another code starts with {code}, the code of {symbol}");
                return Err(invalid(why));
            }
            if drafts.len() > Self::MAX_NODES {
                return Err(too_large());
            }
            drafts[at].leaf = leaves.len() as u32;
            leaves.push(Leaf { symbol, weight });
        }
        if leaves.is_empty() {
            return Err(no_symbols());
        }
        Self::assemble(alphabet, names, leaves, &drafts, 0)
    }
}

pub(super) fn no_symbols() -> Error {
    invalid("it has no symbols")
}
