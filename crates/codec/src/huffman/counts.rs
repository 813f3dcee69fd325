//! Byte counts for a section's table.

use crate::kernel::{CHUNK, Steps};

/// About how often each byte occurs, and 0 exactly for those that never do.
///
/// Counting every byte would take longer than coding it. A sample gives the same lengths to within
/// about 0.2% of the output, and a vector pass finds the rare bytes that the sample missed.
pub(crate) fn estimate(steps: impl Steps, input: &[u8]) -> [u32; 256] {
    // One chunk in each stride is counted. Primes, so that fixed-size records show all their fields.
    let stride: usize = match input.len() >> 10 {
        ..16 => return exact(input),
        16..32 => 251,
        32..64 => 509,
        _ => 1021,
    };
    let sample = input.chunks(stride).filter_map(<[u8]>::first_chunk);
    let mut counts = count(sample).map(|count| count * stride.div_ceil(CHUNK) as u32);
    let seen = counts.map(|count| if count > 0 { 0xff } else { 0 });
    let (chunks, tail) = input.as_chunks();
    steps.count_unseen(chunks, &seen, &mut counts);
    with_tail(counts, tail)
}

pub(crate) fn exact(input: &[u8]) -> [u32; 256] {
    let (chunks, tail) = input.as_chunks();
    with_tail(count(chunks.iter()), tail)
}

/// The bytes that `len` symbols take, if they occur in proportion to `counts`.
pub(super) fn coded_size(counts: &[u32; 256], lengths: &[u8], len: usize) -> usize {
    let each = counts.iter().zip(lengths);
    let bits: u64 = each
        .map(|(&count, &length)| u64::from(count) * u64::from(length))
        .sum();
    let total: u32 = counts.iter().sum();
    (bits * len as u64 / u64::from(total) / 8) as usize
}

fn count<'a>(chunks: impl Iterator<Item = &'a [u8; CHUNK]>) -> [u32; 256] {
    // Separate tallies keep a run of one byte from waiting on its own last store.
    let mut tallies = [[0u32; 256]; 4];
    for chunk in chunks {
        for (at, &byte) in chunk.iter().enumerate() {
            tallies[at % 4][usize::from(byte)] += 1;
        }
    }
    std::array::from_fn(|byte| tallies.iter().map(|tally| tally[byte]).sum())
}

fn with_tail(mut counts: [u32; 256], tail: &[u8]) -> [u32; 256] {
    tail.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    counts
}
