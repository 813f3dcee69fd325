//! An offset is a class, which is coded, and some raw bits. Classes 0 to 7 repeat the offset of
//! one of the eight matches before. The others hold the size and the low three bits of the offset
//! plus 7, and the raw bits are those between its top bit and these.

use super::{HISTORY, SPARE, Sequences, with_simd};
use crate::{Error, Kernel, varint};

/// No block is long enough for the offsets of a later class.
const LAST_CLASS: u8 = 167;
/// Sequences whose raw bits are worked out together.
const BATCH: usize = 64;

/// Writes a class for each sequence, with junk in the spare after them, and appends the raw bits.
pub(crate) fn pack_offsets(
    kernel: Kernel,
    sequences: &Sequences,
    classes: &mut [u8],
    out: &mut Vec<u8>,
) {
    let (count, start) = (sequences.count, out.len());
    out.resize(start + (count + BATCH) * 20 / 8 + 8, 0);
    let (bytes, all) = (&mut out[start..], &sequences.lists.offsets);
    let bits = with_simd!(kernel, _ => {
        let (mut pending, mut bits) = (0, 0);
        for (first, classes) in (0..count).step_by(BATCH).zip(classes.as_chunks_mut().0) {
            let offsets = all[first..].first_chunk().expect("the spare holds a batch");
            for (fields, width) in classify(offsets, count - first, classes) {
                pending |= fields << (bits % 8);
                bytes[bits / 8..][..8].copy_from_slice(&pending.to_le_bytes());
                pending >>= (bits % 8 + width as usize) & 56;
                bits += width as usize;
            }
        }
        bits
    });
    out.truncate(start + bits.div_ceil(8));
}

/// Sets the classes of a batch, and returns the raw bits of each pair with their width. Offsets
/// past the first `live` have none.
#[inline(always)]
fn classify(
    offsets: &[u32; HISTORY + BATCH],
    live: usize,
    classes: &mut [u8; BATCH],
) -> impl Iterator<Item = (u64, u64)> {
    let (mut fields, mut widths) = ([0; BATCH], [0; BATCH]);
    for at in 0..BATCH {
        let offset = offsets[HISTORY + at];
        let biased = offset + 7;
        // A float's exponent is a logarithm that every kind of vector has.
        let width = ((biased as i32 as f32).to_bits() >> 23).wrapping_sub(130) & 31;
        let mut class = (width + 1) << 3 | biased & 7;
        for back in (0..HISTORY).rev() {
            if offsets[HISTORY + at - 1 - back] == offset {
                class = back as u32;
            }
        }
        let is_raw = class >= 8 && (at as u32) < live as u32;
        classes[at] = class as u8;
        widths[at] = if is_raw { width } else { 0 };
        fields[at] = biased >> 3 & ((1 << widths[at]) - 1);
    }
    let (mut pairs, mut sums) = ([0; BATCH / 2], [0; BATCH / 2]);
    for at in 0..BATCH / 2 {
        pairs[at] = u64::from(fields[2 * at]) | u64::from(fields[2 * at + 1]) << widths[2 * at];
        sums[at] = u64::from(widths[2 * at] + widths[2 * at + 1]);
    }
    pairs.into_iter().zip(sums)
}

/// Takes the raw bits that `classes` call for, and gives them followed by the spare.
pub(crate) fn offset_bits<'a, 'b: 'a>(
    kernel: Kernel,
    classes: &[u8],
    input: &mut &'b [u8],
    padded: &'a mut Vec<u8>,
) -> Result<&'a [u8], Error> {
    let (last, bits) = with_simd!(kernel, _ => {
        let sum = |classes: &[u8]| classes.iter().map(|&class| u16::from(width(class))).sum::<u16>();
        let mut bits = 0;
        for classes in classes.chunks(2048) {
            bits += usize::from(sum(classes));
        }
        (classes.iter().fold(0, |last, &class| class.max(last)), bits)
    });
    if last > LAST_CLASS {
        return Err(Error::Damaged("an offset is of an unknown class"));
    }
    let from = *input;
    let taken = varint::take(input, bits.div_ceil(8))?;
    if input.len() >= SPARE {
        return Ok(from);
    }
    padded.clear();
    padded.extend_from_slice(taken);
    padded.extend([0; SPARE]);
    Ok(padded)
}

/// The reverse of [`pack_offsets`]. Both inputs are followed by the spare.
pub(crate) fn unpack_offsets(kernel: Kernel, classes: &[u8], bits: &[u8], to: &mut Sequences) {
    let (count, offsets) = (to.count, &mut to.lists.offsets);
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = kernel.level().as_avx2() {
        let classes = &classes.as_chunks().0[..count.div_ceil(32)];
        return super::offsets_avx2::unpack(avx2, classes, bits, offsets);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = kernel;
    let mut used = 0;
    for (at, &class) in classes[..count].iter().enumerate() {
        let word = u32::from_le_bytes(bits[used / 8..].as_chunks().0[0]) >> (used % 8);
        let top = 1 << width(class);
        used += usize::from(width(class));
        let new = ((top | word & (top - 1)) << 3 | u32::from(class & 7)) - 7;
        let old = offsets[HISTORY + at - 1 - usize::from(class & 7)];
        offsets[HISTORY + at] = std::hint::select_unpredictable(class < 8, old, new);
    }
}

#[inline(always)]
fn width(class: u8) -> u8 {
    (class >> 3).saturating_sub(1)
}
