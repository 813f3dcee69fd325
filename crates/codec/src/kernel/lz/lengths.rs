//! A sequence's two lengths share a token. What does not fit goes to a list of rests.

use fearless_simd::prelude::*;
use fearless_simd::u8x16;

use super::{Sequences, with_simd};
use crate::Kernel;

/// A token's top three bits are the run, and its low five the match's length over this.
const MIN_MATCH: u8 = super::MIN_MATCH as u8;
/// The values of those fields that say that a rest follows.
const FULL_RUN: u8 = 7;
const FULL_LENGTH: u8 = 31;

/// Writes a token for each sequence, and the rests of the runs and of the matches. Returns how many
/// of each there are. Each output needs room for every sequence, and the spare.
pub(crate) fn split_lengths(
    kernel: Kernel,
    sequences: &mut Sequences,
    tokens: &mut [u8],
    rests: [&mut [u8]; 2],
) -> [usize; 2] {
    let (count, lists) = (sequences.count, &mut *sequences.lists);
    // The junk in the last vector must add no rests.
    lists.runs[count..][..16].fill(0);
    lists.lengths[count..][..16].fill(MIN_MATCH);
    let runs = &lists.runs.as_chunks::<16>().0[..count.div_ceil(16)];
    let pairs = runs.iter().zip(lists.lengths.as_chunks::<16>().0);
    let [run_rests, length_rests] = rests;
    with_simd!(kernel, simd => {
        let mut counts = [0; 2];
        for ((runs, lengths), tokens) in pairs.zip(tokens.as_chunks_mut::<16>().0) {
            let runs = u8x16::from_slice(simd, runs);
            let lengths = u8x16::from_slice(simd, lengths) - MIN_MATCH;
            let runs = split(runs, FULL_RUN, run_rests, &mut counts[0]);
            let lengths = split(lengths, FULL_LENGTH, length_rests, &mut counts[1]);
            (runs << 5u32 | lengths).store_slice(tokens);
        }
        counts
    })
}

#[inline(always)]
fn split<S: Simd>(values: u8x16<S>, full: u8, rests: &mut [u8], count: &mut usize) -> u8x16<S> {
    let overflows = values.simd_ge(full);
    (values - full)
        .compress(overflows)
        .store_slice(&mut rests[*count..][..16]);
    *count += overflows.to_bitmask().count_ones() as usize;
    values.min(full)
}

/// How many rests of runs, and of matches, these tokens call for.
pub(crate) fn count_rests(kernel: Kernel, tokens: &[u8]) -> [usize; 2] {
    with_simd!(kernel, _ => {
        let mut counts = [0; 2];
        // Sums that fit a byte stay in narrow lanes.
        for tokens in tokens.chunks(128) {
            let runs = tokens.iter().map(|token| u8::from(token >> 5 == FULL_RUN));
            let lengths = tokens.iter().map(|token| u8::from(token & 31 == FULL_LENGTH));
            counts[0] += usize::from(runs.fold(0, u8::wrapping_add));
            counts[1] += usize::from(lengths.fold(0, u8::wrapping_add));
        }
        counts
    })
}

/// The reverse of [`split_lengths`]. Each input is followed by the spare.
pub(crate) fn join_lengths(
    kernel: Kernel,
    tokens: &[u8],
    [run_rests, length_rests]: [&[u8]; 2],
    sequences: &mut Sequences,
) {
    let tokens = &tokens.as_chunks::<16>().0[..sequences.count.div_ceil(16)];
    let lists = &mut *sequences.lists;
    let runs = lists.runs.as_chunks_mut::<16>().0;
    let pairs = runs.iter_mut().zip(lists.lengths.as_chunks_mut::<16>().0);
    with_simd!(kernel, simd => {
        let mut used = [0; 2];
        for (tokens, (runs, lengths)) in tokens.iter().zip(pairs) {
            let tokens = u8x16::from_slice(simd, tokens);
            join(simd, tokens >> 5u32, FULL_RUN, run_rests, &mut used[0]).store_slice(runs);
            join(simd, tokens & 31, FULL_LENGTH, length_rests, &mut used[1])
                .saturating_add(MIN_MATCH)
                .store_slice(lengths);
        }
    });
}

#[inline(always)]
fn join<S: Simd>(simd: S, fields: u8x16<S>, full: u8, rests: &[u8], used: &mut usize) -> u8x16<S> {
    let overflows = fields.simd_eq(full);
    let rests = u8x16::from_slice(simd, &rests[*used..][..16]);
    *used += overflows.to_bitmask().count_ones() as usize;
    fields.saturating_add(rests.expand(overflows))
}
