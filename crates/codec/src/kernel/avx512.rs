//! AVX-512 VBMI2: 64 symbols a step, with byte compress, expand and permute.

use std::arch::x86_64::*;

use super::{CHUNK, MAX_WIDTH, Steps, Stretch};

/// Proof that the CPU has every feature that this file enables.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Avx512(());

impl Avx512 {
    pub(super) fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("avx512vbmi2")
            && is_x86_feature_detected!("avx512vpopcntdq")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }
}

/// Implements [`Steps`] with the features enabled in each body.
macro_rules! steps {
    ($(fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)? $body:block)*) => {
        impl Steps for Avx512 {$(
            fn $name(self, $($argument: $type),*) $(-> $result)? {
                #[target_feature(enable = "avx512bw,avx512vbmi,avx512vbmi2,avx512vpopcntdq,popcnt")]
                fn enabled($($argument: $type),*) $(-> $result)? $body
                // SAFETY: only `detect` makes an `Avx512`, and only if the CPU has these features.
                unsafe { enabled($($argument),*) }
            }
        )*}
    };
}

steps! {
    fn count_unseen(input: &[[u8; CHUNK]], seen: &[u8; 256], counts: &mut [u32; 256]) {
        let seen = load_table(seen);
        for chunk in input {
            let unseen = !_mm512_movepi8_mask(look_up(&seen, load(chunk)));
            super::count_marked(chunk, unseen, counts);
        }
    }

    fn translate(input: &[[u8; CHUNK]], table: &[u8; 256], out: &mut [[u8; CHUNK]]) {
        let table = load_table(table);
        for (chunk, out) in input.iter().zip(out) {
            store(out, look_up(&table, load(chunk)));
        }
    }

    fn partition(
        list: &mut [u8],
        threshold: u8,
        bitmap: &mut [[u8; 8]],
        ones: &mut [u8],
        ahead: Stretch
    ) -> usize {
        assert!(list.len().min(ones.len()) / CHUNK >= bitmap.len());
        let threshold = _mm512_set1_epi8(threshold as i8);
        let (list, ones) = (list.as_mut_ptr(), ones.as_mut_ptr());
        let mut moved = 0;
        for (index, word) in bitmap.iter_mut().enumerate() {
            ahead.fetch(index);
            let at = index * CHUNK;
            // SAFETY: `moved <= at`, and by the assertion both slices reach `at + CHUNK`.
            unsafe {
                let ranks = _mm512_loadu_si512(list.add(at).cast());
                let bits = _mm512_cmpge_epu8_mask(ranks, threshold);
                // Merge-masking into a register: Zen 4 is slow at the zeroing and memory forms.
                let stay = _mm512_mask_compress_epi8(ranks, !bits, ranks);
                let go = _mm512_mask_compress_epi8(ranks, bits, ranks);
                _mm512_storeu_si512(list.add(at - moved).cast(), stay);
                _mm512_storeu_si512(ones.add(moved).cast(), go);
                *word = bits.to_le_bytes();
                moved += bits.count_ones() as usize;
            }
        }
        moved
    }

    fn pack(list: &[[u8; CHUNK]], base: u8, width: usize, out: &mut [u8]) {
        let base = _mm512_set1_epi8(base as i8);
        let field = _mm512_set1_epi8((1 << width) - 1);
        let pair = _mm512_set1_epi16(1 | 0x100 << width);
        let quad = _mm512_set1_epi32(1 | 0x1_0000 << (2 * width));
        let gap = _mm512_set1_epi64(32 - 4 * width as i64);
        let low = _mm512_set1_epi64((1 << (4 * width)) - 1);
        let gather = load(&GATHER[width]);
        assert!(out.len() >= list.len() * 8 * width + CHUNK);
        for (index, chunk) in list.iter().enumerate() {
            let fields = _mm512_and_si512(_mm512_sub_epi8(load(chunk), base), field);
            let quads = _mm512_madd_epi16(_mm512_maddubs_epi16(fields, pair), quad);
            // 0xCA picks from `quads` where `low` is set, and from the shifted half elsewhere.
            let eights = _mm512_ternarylogic_epi64::<0xCA>(low, quads, _mm512_srlv_epi64(quads, gap));
            let packed = _mm512_permutexvar_epi8(gather, eights);
            // SAFETY: by the assertion, `out` has a chunk past every offset used here.
            unsafe { _mm512_storeu_si512(out.as_mut_ptr().add(index * 8 * width).cast(), packed) };
        }
    }

    fn count_ones(bitmap: &[[u8; 8]]) -> usize {
        super::count_ones(bitmap)
    }

    fn merge(
        bitmap: &[[u8; 8]],
        zeros: &[u8],
        ones: &[u8],
        out: &mut [[u8; CHUNK]],
        ahead: Stretch
    ) {
        assert!(zeros.len().min(ones.len()) / CHUNK >= out.len());
        let mut taken = 0;
        for (index, (word, out)) in bitmap[..out.len()].iter().zip(out).enumerate() {
            ahead.fetch(index);
            let bits = u64::from_le_bytes(*word);
            // SAFETY: `taken <= index * CHUNK`, and by the assertion both slices reach a chunk
            // further than that.
            let (zero, one) = unsafe {
                (
                    _mm512_loadu_si512(zeros.as_ptr().add(index * CHUNK - taken).cast()),
                    _mm512_loadu_si512(ones.as_ptr().add(taken).cast()),
                )
            };
            let spread = _mm512_mask_expand_epi8(zero, !bits, zero);
            store(out, _mm512_mask_expand_epi8(spread, bits, one));
            taken += bits.count_ones() as usize;
        }
    }

    fn merge_leaf(
        bitmap: &[[u8; 8]],
        leaf_bits: u64,
        symbol: u8,
        list: &[u8],
        out: &mut [[u8; CHUNK]]
    ) {
        assert!(list.len() / CHUNK >= out.len());
        let leaves = _mm512_set1_epi8(symbol as i8);
        let mut taken = 0;
        for (word, out) in bitmap[..out.len()].iter().zip(out) {
            let bits = u64::from_le_bytes(*word) ^ leaf_bits;
            // SAFETY: each chunk so far took at most a chunk, and by the assertion one is left.
            let others = unsafe { _mm512_loadu_si512(list.as_ptr().add(taken).cast()) };
            store(out, _mm512_mask_expand_epi8(leaves, bits, others));
            taken += bits.count_ones() as usize;
        }
    }

    fn unpack(fields: &[u8], width: usize, symbols: &[u8; CHUNK], out: &mut [[u8; CHUNK]]) {
        let (spread, shifts) = (load(&SPREAD[width]), load(&SHIFTS[width]));
        // The symbols repeat through the register, so the bits above a field do not matter.
        let symbols = _mm512_permutexvar_epi8(load(&REPEAT[width]), load(symbols));
        assert!(fields.len() >= out.len() * 8 * width + CHUNK);
        for (index, out) in out.iter_mut().enumerate() {
            // SAFETY: by the assertion, `fields` has a chunk past every offset used here.
            let packed = unsafe { _mm512_loadu_si512(fields.as_ptr().add(index * 8 * width).cast()) };
            let indices = _mm512_multishift_epi64_epi8(shifts, _mm512_permutexvar_epi8(spread, packed));
            store(out, _mm512_permutexvar_epi8(indices, symbols));
        }
    }
}

/// For each field width, a register whose byte `$lane` is `$value`.
macro_rules! by_width {
    (|$width:ident, $lane:ident| $value:expr) => {{
        let mut table = [[0; CHUNK]; MAX_WIDTH + 1];
        let mut at = CHUNK;
        while at < CHUNK * (MAX_WIDTH + 1) {
            let ($width, $lane) = (at / CHUNK, at % CHUNK);
            table[$width][$lane] = $value as u8;
            at += 1;
        }
        table
    }};
}

type ByWidth = [[u8; CHUNK]; MAX_WIDTH + 1];

/// Eight fields fill `width` bytes: these move them between a 64-bit lane each and the packed form.
static SPREAD: ByWidth = by_width!(|width, lane| lane / 8 * width + lane % 8);
static GATHER: ByWidth = by_width!(|width, lane| (lane / width * 8 + lane % width) % CHUNK);
static SHIFTS: ByWidth = by_width!(|width, lane| lane % 8 * width);
static REPEAT: ByWidth = by_width!(|width, lane| lane % (1 << width));

#[inline]
#[target_feature(enable = "avx512f")]
fn load(chunk: &[u8; CHUNK]) -> __m512i {
    // SAFETY: a chunk is as long as a register.
    unsafe { _mm512_loadu_si512(chunk.as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn store(chunk: &mut [u8; CHUNK], bytes: __m512i) {
    // SAFETY: a chunk is as long as a register.
    unsafe { _mm512_storeu_si512(chunk.as_mut_ptr().cast(), bytes) }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn load_table(table: &[u8; 256]) -> [__m512i; 4] {
    let (parts, _) = table.as_chunks();
    [
        load(&parts[0]),
        load(&parts[1]),
        load(&parts[2]),
        load(&parts[3]),
    ]
}

#[inline]
#[target_feature(enable = "avx512bw,avx512vbmi")]
fn look_up(table: &[__m512i; 4], bytes: __m512i) -> __m512i {
    let low = _mm512_permutex2var_epi8(table[0], bytes, table[1]);
    let high = _mm512_permutex2var_epi8(table[2], bytes, table[3]);
    _mm512_mask_blend_epi8(_mm512_movepi8_mask(bytes), low, high)
}
