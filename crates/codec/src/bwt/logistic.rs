//! Mixes contexts by adding their log-odds, and learns each by gradient descent.

use crate::range::PRECISION;

/// Log-odds in base 2, with 16 bits after the point. Sums wrap.
pub(super) type Odds = i32;

/// Hands `coder` the chance of a 1, in shares of the range coder, and learns from the bit that it
/// gives back. Each context comes with its slowness: it moves by the miss shifted right that far.
#[inline(always)]
pub(super) fn decide<const N: usize>(
    contexts: [(&mut Odds, u32); N],
    coder: impl FnOnce(u32) -> bool,
) -> bool {
    let each: [Odds; N] = std::array::from_fn(|at| *contexts[at].0);
    let sum = each.into_iter().fold(0, Odds::wrapping_add);
    let step = (sum >> 11) + STEPS as i32 / 2;
    let chance = CHANCES[step.clamp(0, STEPS as i32 - 1) as usize];
    let bit = coder(chance);
    let miss = (i32::from(bit) << PRECISION) - chance as i32;
    for ((slot, slowness), odds) in contexts.into_iter().zip(each) {
        *slot = odds.wrapping_add(miss >> (PRECISION - 16 + slowness));
    }
    bit
}

/// From -16 to 16 in 32nds.
const STEPS: usize = 1024;

/// Built from integers alone, so that every platform has the same table.
static CHANCES: [u32; STEPS] = {
    /// 2^(-1/64) and 2^(-1/32), with 32 bits after the point.
    const HALF_STEP: u64 = 4_248_701_965;
    const STEP: u64 = 4_202_935_003;
    let mut table = [0; STEPS];
    let (mut at, mut against) = (0, HALF_STEP);
    while at < STEPS / 2 {
        let chance = ((1 << (32 + PRECISION)) / ((1 << 32) + against)) as u32;
        table[STEPS / 2 + at] = chance;
        table[STEPS / 2 - 1 - at] = (1 << PRECISION) - chance;
        against = (against * STEP) >> 32;
        at += 1;
    }
    table
};
