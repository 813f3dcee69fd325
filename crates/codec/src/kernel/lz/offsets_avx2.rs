//! Unpacks offsets eight at a time, with permutes in place of gathers.

use std::arch::x86_64::*;

use super::HISTORY;
use crate::kernel::avx2::load;

/// Fills `offsets`, past its history, with one for each class.
pub(super) fn unpack(
    _: fearless_simd::Avx2,
    classes: &[[u8; 32]],
    bits: &[u8],
    offsets: &mut [u32],
) {
    // SAFETY: the first argument proves that the CPU has these features.
    unsafe { enabled(classes, bits, offsets) }
}

#[target_feature(enable = "avx2,bmi2")]
fn enabled(classes: &[[u8; 32]], bits: &[u8], offsets: &mut [u32]) {
    let (history, offsets) = offsets.split_at_mut(HISTORY);
    let mut before = _mm256_set1_epi32(history[0] as i32);
    let (one, seven) = (_mm256_set1_epi32(1), _mm256_set1_epi32(7));
    // Junk classes after the last could ask for bits beyond the spare.
    let last = bits.len().checked_sub(32).expect("the spare follows");
    let mut used = 0;
    for (classes, offsets) in classes.iter().zip(offsets.as_chunks_mut::<32>().0) {
        let sizes = _mm256_and_si256(_mm256_srli_epi16::<3>(load(classes)), _mm256_set1_epi8(31));
        let widths = eights(_mm256_subs_epu8(sizes, _mm256_set1_epi8(1)));
        let sources = eights(sources(load(classes), sizes));
        for (eighth, offsets) in offsets.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            // A multiply sums the widths before each; the lowest byte is where the first starts.
            let starts =
                (widths[eighth] << 8 | (used as u64 % 8)).wrapping_mul(0x0101_0101_0101_0101);
            let window = load(&bits[last.min(used / 8)..][..32].as_chunks().0[0]);
            used = used / 8 * 8 + ((starts >> 56) + (widths[eighth] >> 56)) as usize;

            let starts = widen(starts);
            let word = _mm256_srli_epi32::<5>(starts);
            let shift = _mm256_and_si256(starts, _mm256_set1_epi32(31));
            let low = _mm256_permutevar8x32_epi32(window, word);
            let high = _mm256_permutevar8x32_epi32(window, _mm256_add_epi32(word, one));
            let raw = _mm256_or_si256(
                _mm256_srlv_epi32(low, shift),
                _mm256_sllv_epi32(high, _mm256_sub_epi32(_mm256_set1_epi32(32), shift)),
            );
            let top = _mm256_sllv_epi32(one, widen(widths[eighth]));
            let middle = _mm256_or_si256(top, _mm256_and_si256(raw, _mm256_sub_epi32(top, one)));
            let class = widen(u64::from_le_bytes(classes.as_chunks().0[eighth]));
            let new = _mm256_sub_epi32(
                _mm256_slli_epi32::<3>(middle),
                _mm256_andnot_si256(class, seven),
            );

            let source = _mm256_cvtepi8_epi32(_mm_cvtsi64_si128(sources[eighth] as i64));
            before = _mm256_blendv_epi8(
                _mm256_permutevar8x32_epi32(new, source),
                _mm256_permutevar8x32_epi32(before, source),
                source,
            );
            // SAFETY: eight offsets are as long as a register.
            unsafe { _mm256_storeu_si256(offsets.as_mut_ptr().cast(), before) };
        }
    }
}

/// For each of four groups of eight, the lane whose offset each lane ends up with. It is negative
/// for a lane of the group before, which the low three bits then name.
#[inline]
#[target_feature(enable = "avx2")]
fn sources(classes: __m256i, sizes: __m256i) -> __m256i {
    let lanes = _mm256_set1_epi64x(0x0706_0504_0302_0100);
    let groups = _mm256_set_epi64x(0x0808_0808_0808_0808, 0, 0x0808_0808_0808_0808, 0);
    let repeats = _mm256_cmpeq_epi8(sizes, _mm256_setzero_si256());
    // Going back by the class and one more is adding its complement.
    let mut sources = _mm256_add_epi8(lanes, _mm256_andnot_si256(classes, repeats));
    // Each round doubles the length of the chains of repeats that have been followed.
    for _ in 0..3 {
        let further = _mm256_shuffle_epi8(sources, _mm256_or_si256(sources, groups));
        sources = _mm256_blendv_epi8(further, sources, sources);
    }
    sources
}

#[inline]
#[target_feature(enable = "avx2")]
fn eights(bytes: __m256i) -> [u64; 4] {
    let mut eights = [0; 4];
    // SAFETY: the array is as long as a register.
    unsafe { _mm256_storeu_si256(eights.as_mut_ptr().cast(), bytes) };
    eights
}

#[inline]
#[target_feature(enable = "avx2")]
fn widen(bytes: u64) -> __m256i {
    _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(bytes as i64))
}
