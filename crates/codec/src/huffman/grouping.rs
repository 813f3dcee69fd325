//! Code lengths that are quick to code with, and all but optimal.
//!
//! A symbol costs time at each inner node that it passes, and next to none inside a group. So it
//! pays to move a few symbols to another length, where that makes the groups fewer and wider.

use super::MAX_LENGTH;
use crate::kernel::MAX_WIDTH;
use crate::lengths;

/// A pass through an inner node is reckoned to cost as much as one bit in this many.
const PASSES_A_BIT: u64 = 40;
/// Grouping may add one bit in this many.
const TOLERANCE: u64 = 100;
/// The deepest root of a group.
const DEEPEST: u32 = (MAX_LENGTH - MAX_WIDTH) as u32;

/// The code length for each count, unless grouping would cost too many bits.
/// At least two counts must be above 0.
pub(super) fn lengths(counts: &[u32; 256]) -> Option<Vec<u8>> {
    let ascending = lengths::ascending(counts);
    let mut sums = Vec::with_capacity(ascending.len() + 1);
    sums.push(0);
    sums.extend(ascending.iter().scan(0, |sum, entry| {
        *sum += entry.count();
        Some(*sum)
    }));
    let widths = cheapest_widths(&sums);
    let (mut groups, mut end) = (Vec::new(), ascending.len());
    while end > 0 {
        let start = end - (1 << widths[end]);
        groups.push(start..end);
        end = start;
    }
    let weights = groups
        .iter()
        .map(|group| sums[group.end] - sums[group.start]);
    let weights: Vec<_> = weights.map(|weight| weight as u32).collect();
    let depths = match weights[..] {
        [_] => vec![0],
        _ => lengths::limited(&weights, DEEPEST as u8),
    };
    let (mut lengths, mut bits) = (vec![0; counts.len()], 0);
    for (group, depth) in groups.into_iter().zip(depths) {
        let length = depth + widths[group.end];
        for entry in &ascending[group] {
            lengths[entry.symbol()] = length;
            bits += entry.count() * u64::from(length);
        }
    }
    let optimal = ascending.iter().zip(lengths::unlimited(&ascending));
    let least: u64 = optimal
        .map(|(entry, length)| entry.count() * u64::from(length))
        .sum();
    (bits <= least + least / TOLERANCE).then_some(lengths)
}

/// Cuts the symbols, whose counts have these running sums, into groups. For each place, the width
/// of the group that ends there in the cheapest cut of the symbols before it.
///
/// The groups must share one tree. Rather than track the room left in it, this charges for room at
/// the price that an ideal code would pay, which lets each group choose its depth alone.
fn cheapest_widths(sums: &[u64]) -> Vec<u8> {
    let whole_tree = sums[sums.len() - 1] * 1477 / 1024; // over ln 2
    let (mut costs, mut widths) = (vec![0; sums.len()], vec![0; sums.len()]);
    for end in 1..sums.len() {
        let mut best = u64::MAX;
        for width in 0..=end.ilog2().min(MAX_WIDTH as u32) {
            let start = end - (1 << width);
            let weight = sums[end] - sums[start];
            let about = weight.leading_zeros() - whole_tree.leading_zeros();
            let depth = (about - u32::from(weight << about > whole_tree)).min(DEEPEST);
            let above = weight * u64::from(depth) + (whole_tree >> depth);
            let cost = costs[start] + above * (PASSES_A_BIT + 1);
            let cost = cost + weight * u64::from(width) * PASSES_A_BIT;
            // The width rides in the low bits, which keeps this loop free of branches.
            best = best.min(cost << 3 | u64::from(width));
        }
        (costs[end], widths[end]) = (best >> 3, best as u8 & 7);
    }
    widths
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn grouped_lengths_make_a_full_tree_within_a_hundredth_of_the_best() {
        let mut random = StdRng::seed_from_u64(1);
        let mut grouped = 0;
        for _ in 0..2000 {
            let (mut counts, spread) = ([0; 256], random.random_range(0..16));
            for count in &mut counts[..random.random_range(2..=256)] {
                *count = 1 + (random.random_range(0..1 << 15) >> random.random_range(0..=spread));
            }
            let Some(found) = lengths(&counts) else {
                continue;
            };
            grouped += 1;
            let used = found.iter().filter(|&&length| length > 0);
            let room: u32 = used.map(|length| 1 << (15 - length)).sum();
            assert_eq!(room, 1 << 15);
            let bits = |lengths: &[u8]| -> u64 {
                let each = counts.iter().zip(lengths);
                each.map(|(&c, &l)| u64::from(c) * u64::from(l)).sum()
            };
            assert!(counts.iter().zip(&found).all(|(&c, &l)| (c > 0) == (l > 0)));
            assert!(100 * bits(&found) <= 101 * bits(&lengths::limited(&counts, 32)));
        }
        assert!(grouped > 1000, "{grouped}");
    }

    #[test]
    fn nearly_even_counts_become_one_group() {
        let mut counts = [0; 256];
        counts[..4].copy_from_slice(&[100, 70, 50, 48]);
        assert_eq!(lengths::limited(&counts, 15)[..4], [1, 2, 3, 3]);
        assert_eq!(lengths(&counts).unwrap()[..4], [2, 2, 2, 2]);
    }
}
