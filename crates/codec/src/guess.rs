//! Guesses from a sample what coding one symbol at a time would make of some bytes, so that `auto`
//! tries it only where it could beat `lz`.

use crate::{chars, huffman, lengths};

const CHUNK: usize = 64;
/// A prime, so that fixed-size records show all their fields.
const STRIDE: usize = 4093;
/// A shorter input is sampled more densely.
const FEWEST_CHUNKS: usize = 64;

/// About the fewest bytes that `stored`, `huffman` or `huffman-chars` could take, erring low.
pub(crate) fn least_size(input: &[u8]) -> usize {
    let stride = ((input.len() / FEWEST_CHUNKS) | 1).clamp(CHUNK, STRIDE);
    let chunks = input.chunks(stride).map(|part| chars::whole(part, CHUNK));
    let sample = chunks.collect::<Vec<_>>().concat();
    let counts = huffman::count(&sample);
    let mut bits = code_bits(&counts);
    if chars::may_pay(&counts) {
        bits = bits.min(code_bits(&chars::sorted_counts(&sample)));
    }
    let size = (bits * input.len() as u64 / 8).checked_div(sample.len() as u64);
    match size.unwrap_or(0) as usize {
        // A sample of noise looks a little uneven too.
        size if size > input.len() - input.len() / 100 => input.len(),
        size => size - size / 32,
    }
}

fn code_bits(counts: &[u32]) -> u64 {
    let ascending = lengths::ascending(counts);
    if ascending.len() < 2 {
        return 0;
    }
    let each = ascending.iter().zip(lengths::unlimited(&ascending));
    each.map(|(entry, length)| entry.count() * u64::from(length))
        .sum()
}
