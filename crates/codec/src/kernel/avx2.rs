//! AVX2: 32 symbols a step, on shuffles within each half of a register.

use std::arch::x86_64::*;

use super::orders::{BELOW, GATHER, PAIRS, SIDES, SORT};
use super::{CHUNK, MAX_WIDTH, Steps, Stretch};

/// Holds the proof that the CPU has every feature that this file enables.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Avx2(pub(super) fearless_simd::Avx2);

/// Implements [`Steps`] with the features enabled in each body.
macro_rules! steps {
    ($(fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)? $body:block)*) => {
        impl Steps for Avx2 {$(
            fn $name(self, $($argument: $type),*) $(-> $result)? {
                #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
                fn enabled($($argument: $type),*) $(-> $result)? $body
                // SAFETY: `self` holds the proof of these features.
                unsafe { enabled($($argument),*) }
            }
        )*}
    };
}

/// Fills `$out`, 32 symbols at a time, with `$merged`. That gets their [`orders`], the number of
/// ones in their first 16 bits, and the number in all. The bits are `$bitmap`'s, flipped by `$flip`.
/// As a closure it would not be inlined.
macro_rules! merge_halves {
    ($bitmap:ident ^ $flip:expr, $out:ident, $ahead:expr, |$order:ident, $first:ident, $both:ident| $merged:block) => {
        macro_rules! fill {
            ($word:expr, $orders:expr, $chunk:expr) => {
                for (half, $order) in $orders.into_iter().enumerate() {
                    let bits = u32::from_le_bytes($word.as_chunks().0[half]) ^ $flip as u32;
                    let $first = (bits as u16).count_ones() as usize;
                    let $both = bits.count_ones() as usize;
                    store(&mut $chunk.as_chunks_mut().0[half], $merged);
                }
            };
        }
        let flip = _mm256_set1_epi64x($flip as i64);
        let (words, last_word) = $bitmap[..$out.len()].as_chunks::<2>();
        let (pairs, last) = $out.as_chunks_mut::<2>();
        for (index, (words, pair)) in words.iter().zip(pairs).enumerate() {
            $ahead.inspect(|ahead: &Stretch| ahead.fetch(2 * index));
            let bits = twice(&words.as_flattened().as_chunks().0[0]);
            let [a, b, c, d] = orders(_mm256_xor_si256(bits, flip));
            fill!(words[0], [a, b], pair[0]);
            fill!(words[1], [c, d], pair[1]);
        }
        if let ([word], [last]) = (last_word, last) {
            let bits = _mm256_set1_epi64x(i64::from_le_bytes(*word));
            let [a, b, ..] = orders(_mm256_xor_si256(bits, flip));
            fill!(word, [a, b], last);
        }
    };
}

steps! {
    fn count_unseen(input: &[[u8; CHUNK]], seen: &[u8; 256], counts: &mut [u32; 256]) {
        let [low, high] = super::grid(seen).map(|columns| twice(&columns));
        let rows = _mm256_set1_epi64x(0x8040_2010_0804_0201_u64.cast_signed());
        let unseen = |bytes: __m256i| {
            // A shuffle gives 0 for a byte whose top bit is set, so only one half answers.
            let flipped = _mm256_xor_si256(bytes, _mm256_set1_epi8(i8::MIN));
            let column =
                _mm256_or_si256(_mm256_shuffle_epi8(low, bytes), _mm256_shuffle_epi8(high, flipped));
            let row = _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), _mm256_set1_epi8(7));
            let mark = _mm256_and_si256(column, _mm256_shuffle_epi8(rows, row));
            u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(mark, _mm256_setzero_si256())) as u32)
        };
        for chunk in input {
            let halves = chunk.as_chunks().0;
            let marked = unseen(load(&halves[0])) | unseen(load(&halves[1])) << 32;
            super::count_marked(chunk, marked, counts);
        }
    }

    fn translate(input: &[[u8; CHUNK]], table: &[u8; 256], out: &mut [[u8; CHUNK]]) {
        let rows: [__m256i; 16] = std::array::from_fn(|row| twice(&table.as_chunks().0[row]));
        let (low, high) = (&rows.as_chunks::<8>().0[0], &rows.as_chunks::<8>().0[1]);
        let pairs = input.as_flattened().as_chunks().0.iter().zip(halves_mut(out));
        if table[..128] == table[128..] {
            for (bytes, out) in pairs {
                let bytes = _mm256_and_si256(load(bytes), _mm256_set1_epi8(i8::MAX));
                store(out, look_up(low, bytes, bytes));
            }
            return;
        }
        for (bytes, out) in pairs {
            let bytes = load(bytes);
            let flipped = _mm256_xor_si256(bytes, _mm256_set1_epi8(i8::MIN));
            store(out, _mm256_or_si256(look_up(low, bytes, bytes), look_up(high, flipped, bytes)));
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
        let threshold = _mm256_set1_epi8(threshold as i8);
        // The bits come first, in a pass of their own: the splits then wait on no comparison.
        for (word, chunk) in bitmap.iter_mut().zip(list.as_chunks::<CHUNK>().0) {
            for (bits, ranks) in word.as_chunks_mut().0.iter_mut().zip(chunk.as_chunks().0) {
                let ranks = load(ranks);
                let from = _mm256_cmpeq_epi8(_mm256_max_epu8(ranks, threshold), ranks);
                *bits = _mm256_movemask_epi8(from).to_le_bytes();
            }
        }
        let (list, ones) = (list.as_mut_ptr(), ones.as_mut_ptr());
        let (mut stay, mut go) = (list, ones);
        for (index, word) in bitmap.iter().enumerate() {
            ahead.fetch(index);
            // SAFETY: no side has grown by more than the ranks before those being split, so every
            // store ends within the chunks that the assertion covers, and below the unread ranks.
            unsafe {
                for (quarter, &[first, second]) in word.as_chunks().0.iter().enumerate() {
                    let ranks = _mm_loadu_si128(list.add(index * CHUNK + 16 * quarter).cast());
                    let order = _mm_set_epi64x(SORT[1][usize::from(second)], SORT[0][usize::from(first)]);
                    let sorted = _mm_shuffle_epi8(ranks, order);
                    let early = first.count_ones() as usize;
                    let count = early + second.count_ones() as usize;
                    let [zeros, ones] = &SIDES[8 * early + count];
                    _mm_storeu_si128(stay.cast(), _mm_shuffle_epi8(sorted, load_half(zeros)));
                    _mm_storeu_si128(go.cast(), _mm_shuffle_epi8(sorted, load_half(ones)));
                    (stay, go) = (stay.add(16).sub(count), go.add(count));
                }
            }
        }
        go.addr() - ones.addr()
    }

    fn pack(list: &[[u8; CHUNK]], base: u8, width: usize, out: &mut [u8]) {
        let base = _mm256_set1_epi8(base as i8);
        let field = _mm256_set1_epi8((1 << width) - 1);
        let pair = _mm256_set1_epi16(1 | 0x100 << width);
        let quad = _mm256_set1_epi32(1 | 0x1_0000 << (2 * width));
        let gap = _mm256_set1_epi64x(32 - 4 * width as i64);
        let low = _mm256_set1_epi64x((1 << (4 * width)) - 1);
        let gather = twice(&GATHER[width]);
        assert!(out.len() >= list.len() * 8 * width + CHUNK);
        for (index, ranks) in list.as_flattened().as_chunks().0.iter().enumerate() {
            let fields = _mm256_and_si256(_mm256_sub_epi8(load(ranks), base), field);
            let quads = _mm256_madd_epi16(_mm256_maddubs_epi16(fields, pair), quad);
            let high = _mm256_andnot_si256(low, _mm256_srlv_epi64(quads, gap));
            let eights = _mm256_or_si256(_mm256_and_si256(quads, low), high);
            let packed = _mm256_shuffle_epi8(eights, gather);
            // SAFETY: by the assertion, `out` has a chunk past every offset used here.
            unsafe {
                let to = out.as_mut_ptr().add(index * 4 * width);
                _mm256_storeu2_m128i(to.add(2 * width).cast(), to.cast(), packed);
            }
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
        let (mut zeros, mut ones) = (zeros.as_ptr(), ones.as_ptr());
        // The order for the zeros is this less the order for the ones.
        let lanes = twice(&std::array::from_fn(|lane| 0x80 + lane as u8));
        merge_halves!(bitmap ^ 0, out, Some(ahead), |order, first, both| {
            // SAFETY: no side has given more than the symbols so far, and by the assertion each
            // holds as many as `out`.
            let (zero, one) = unsafe {
                let zero = _mm256_loadu2_m128i(zeros.add(16).sub(first).cast(), zeros.cast());
                let one = _mm256_loadu2_m128i(ones.add(first).cast(), ones.cast());
                (zeros, ones) = (zeros.add(32).sub(both), ones.add(both));
                (zero, one)
            };
            let zero = _mm256_shuffle_epi8(zero, _mm256_sub_epi8(lanes, order));
            _mm256_or_si256(zero, _mm256_shuffle_epi8(one, order))
        });
    }

    fn merge_leaf(
        bitmap: &[[u8; 8]],
        leaf_bits: u64,
        symbol: u8,
        list: &[u8],
        out: &mut [[u8; CHUNK]]
    ) {
        assert!(list.len() / CHUNK >= out.len());
        let (mut list, leaves) = (list.as_ptr(), _mm256_set1_epi8(symbol as i8));
        merge_halves!(bitmap ^ leaf_bits, out, None, |order, first, both| {
            // SAFETY: the list has given no more than the symbols so far, and by the assertion
            // it holds as many as `out`.
            let others = unsafe {
                let others = _mm256_loadu2_m128i(list.add(first).cast(), list.cast());
                list = list.add(both);
                others
            };
            _mm256_blendv_epi8(_mm256_shuffle_epi8(others, order), leaves, order)
        });
    }

    fn unpack(fields: &[u8], width: usize, symbols: &[u8; CHUNK], out: &mut [[u8; CHUNK]]) {
        match width {
            1 => unpack::<1>(fields, symbols, out),
            2 => unpack::<2>(fields, symbols, out),
            3 => unpack::<3>(fields, symbols, out),
            4 => unpack::<4>(fields, symbols, out),
            5 => unpack::<5>(fields, symbols, out),
            _ => unpack::<MAX_WIDTH>(fields, symbols, out),
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn unpack<const WIDTH: usize>(fields: &[u8], symbols: &[u8; CHUNK], out: &mut [[u8; CHUNK]]) {
    assert!(fields.len() >= out.len() * 8 * WIDTH + CHUNK);
    let rows: [__m256i; 4] = std::array::from_fn(|row| twice(&symbols.as_chunks().0[row]));
    // Each 16-bit lane gets the bytes of two fields, and a multiply moves them to its top.
    let (spread, align) = &PAIRS[WIDTH];
    // SAFETY: sixteen factors are as long as a register.
    let align = unsafe { _mm256_loadu_si256(align.as_ptr().cast()) };
    let (spread, field) = (twice(spread), (1 << WIDTH) - 1);
    for (index, out) in halves_mut(out).iter_mut().enumerate() {
        // SAFETY: by the assertion, `fields` has a chunk past every offset used here.
        let packed = unsafe {
            let from = fields.as_ptr().add(index * 4 * WIDTH);
            _mm256_loadu2_m128i(from.add(2 * WIDTH).cast(), from.cast())
        };
        let pairs = _mm256_mullo_epi16(_mm256_shuffle_epi8(packed, spread), align);
        let down = |bits: usize, mask: i16| {
            let moved = _mm256_srl_epi16(pairs, _mm_cvtsi32_si128(bits as i32));
            _mm256_and_si256(moved, _mm256_set1_epi16(mask))
        };
        let indices = _mm256_or_si256(down(16 - 2 * WIDTH, field), down(8 - WIDTH, field << 8));
        let row = |row: usize| _mm256_shuffle_epi8(rows[row], indices);
        let two =
            |first| _mm256_blendv_epi8(row(first), row(first + 1), _mm256_slli_epi16::<3>(indices));
        let found = match WIDTH {
            ..=4 => row(0),
            5 => two(0),
            _ => _mm256_blendv_epi8(two(0), two(2), _mm256_slli_epi16::<2>(indices)),
        };
        store(out, found);
    }
}

/// For each of 128 bits, which fill each half of `bits`: how many ones come before it in its 16,
/// with the top bit set if it is a zero. Working them out takes fewer steps than looking them up.
#[inline]
#[target_feature(enable = "avx2")]
fn orders(bits: __m256i) -> [__m256i; 4] {
    // A byte for each nibble. The even sixteens go to the low half, and the odd to the high one.
    let spread = _mm256_setr_epi16(0, 1, 4, 5, 8, 9, 12, 13, 2, 3, 6, 7, 10, 11, 14, 15);
    let bytes = _mm256_shuffle_epi8(bits, _mm256_or_si256(spread, _mm256_set1_epi16(i16::MIN)));
    let nibbles = _mm256_or_si256(bytes, _mm256_slli_epi16::<4>(bytes));
    let nibbles = _mm256_and_si256(nibbles, _mm256_set1_epi8(15));
    let look_up = |bit: usize| _mm256_shuffle_epi8(twice(&BELOW[bit]), nibbles);
    let before = _mm256_mullo_epi32(look_up(4), _mm256_set1_epi32(0x0101_0100));
    let order = |bit| _mm256_add_epi8(look_up(bit), before);
    let (a, b, c, d) = (order(0), order(1), order(2), order(3));
    let early = (_mm256_unpacklo_epi8(a, b), _mm256_unpacklo_epi8(c, d));
    let late = (_mm256_unpackhi_epi8(a, b), _mm256_unpackhi_epi8(c, d));
    [
        _mm256_unpacklo_epi16(early.0, early.1),
        _mm256_unpackhi_epi16(early.0, early.1),
        _mm256_unpacklo_epi16(late.0, late.1),
        _mm256_unpackhi_epi16(late.0, late.1),
    ]
}

/// Looks the low seven bits of each byte up in eight rows of sixteen. The result is 0 where
/// `columns`, which is `bytes` but for the top bit, has that bit set.
#[inline]
#[target_feature(enable = "avx2")]
fn look_up(rows: &[__m256i; 8], columns: __m256i, bytes: __m256i) -> __m256i {
    let row = |row: usize| _mm256_shuffle_epi8(rows[row], columns);
    let two = |first| _mm256_blendv_epi8(row(first), row(first + 1), _mm256_slli_epi16::<3>(bytes));
    let four =
        |first| _mm256_blendv_epi8(two(first), two(first + 2), _mm256_slli_epi16::<2>(bytes));
    _mm256_blendv_epi8(four(0), four(4), _mm256_add_epi8(bytes, bytes))
}

fn halves_mut(chunks: &mut [[u8; CHUNK]]) -> &mut [[u8; 32]] {
    chunks.as_flattened_mut().as_chunks_mut().0
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn load(bytes: &[u8; 32]) -> __m256i {
    // SAFETY: the array is as long as a register.
    unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx2")]
fn load_half(bytes: &[u8; 16]) -> __m128i {
    // SAFETY: the array is as long as half a register.
    unsafe { _mm_loadu_si128(bytes.as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx2")]
fn twice(bytes: &[u8; 16]) -> __m256i {
    _mm256_broadcastsi128_si256(load_half(bytes))
}

#[inline]
#[target_feature(enable = "avx2")]
fn store(to: &mut [u8; 32], bytes: __m256i) {
    // SAFETY: the array is as long as a register.
    unsafe { _mm256_storeu_si256(to.as_mut_ptr().cast(), bytes) }
}
