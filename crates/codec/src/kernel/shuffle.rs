//! The portable kernel: the steps on any CPU that has a 16-byte shuffle.

use fearless_simd::prelude::*;
use fearless_simd::{i8x32, u8x16, u8x32, u16x16};

use super::orders::{JOIN, PAIRS, SPLIT};
use super::{CHUNK, MAX_WIDTH, Steps, Stretch};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Shuffle<S>(pub(crate) S);

/// Implements [`Steps`] with each body compiled for the instructions that `$simd` proves.
macro_rules! steps {
    ($simd:ident; $(fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)? $body:block)*) => {
        impl<S: Simd> Steps for Shuffle<S> {$(
            fn $name(self, $($argument: $type),*) $(-> $result)? {
                let $simd = self.0;
                $simd.vectorize(#[inline(always)] move || $body)
            }
        )*}
    };
}

steps! {
    simd;

    fn count_unseen(input: &[[u8; CHUNK]], seen: &[u8; 256], counts: &mut [u32; 256]) {
        let columns = super::grid(seen);
        let (low, high) = (twice(simd, &columns[0]), twice(simd, &columns[1]));
        let bits = twice(simd, &std::array::from_fn::<_, 16, _>(|row| 1 << (row % 8)));
        for half in input.as_flattened().chunks_exact(32) {
            let bytes = u8x32::from_slice(simd, half);
            let column = top_bit(bytes).select(shuffle(high, bytes & 15), shuffle(low, bytes & 15));
            let unseen = (column & shuffle(bits, bytes >> 4)).simd_eq(0);
            super::count_marked(half, unseen.to_bitmask(), counts);
        }
    }

    fn translate(input: &[[u8; CHUNK]], table: &[u8; 256], out: &mut [[u8; CHUNK]]) {
        let mut rows = [u8x32::splat(simd, 0); 16];
        for (row, sixteen) in rows.iter_mut().zip(table.chunks_exact(16)) {
            *row = twice(simd, sixteen);
        }
        let (low, high) = rows.split_at(8);
        let halves_agree = table[..128] == table[128..];
        let outs = out.as_flattened_mut().chunks_exact_mut(32);
        for (bytes, out) in input.as_flattened().chunks_exact(32).zip(outs) {
            let bytes = u8x32::from_slice(simd, bytes);
            let mut found = look_up(low, bytes);
            if !halves_agree {
                found = top_bit(bytes).select(look_up(high, bytes), found);
            }
            found.store_slice(out);
        }
    }

    fn partition(
        list: &mut [u8],
        threshold: u8,
        bitmap: &mut [[u8; 8]],
        ones: &mut [u8],
        ahead: Stretch
    ) -> usize {
        let mut moved = 0;
        for (index, word) in bitmap.iter_mut().enumerate() {
            ahead.fetch(index);
            let at = index * CHUNK;
            let mut quarters = [u8x16::splat(simd, 0); 4];
            for (quarter, ranks) in quarters.iter_mut().zip(list[at..][..CHUNK].chunks_exact(16)) {
                *quarter = u8x16::from_slice(simd, ranks);
            }
            let (stay, go) = (&mut list[at - moved..][..CHUNK], &mut ones[moved..][..CHUNK]);
            let mut gone = 0;
            for (quarter, ranks) in quarters.into_iter().enumerate() {
                let bits = (ranks.simd_ge(threshold).to_bitmask() as u16).to_le_bytes();
                for (half, bits) in bits.into_iter().enumerate() {
                    let eighth = 2 * quarter + half;
                    let order = u8x16::from_slice(simd, &SPLIT[half][usize::from(bits)]);
                    let sorted: [u8; 16] = ranks.swizzle_dyn_within_blocks(order).into();
                    stay[8 * eighth - gone..][..8].copy_from_slice(&sorted[..8]);
                    go[gone..][..8].copy_from_slice(&sorted[8..]);
                    word[eighth] = bits;
                    gone += bits.count_ones() as usize;
                }
            }
            moved += gone;
        }
        moved
    }

    fn pack(list: &[[u8; CHUNK]], base: u8, width: usize, out: &mut [u8]) {
        const BYTES: u64 = 0x00ff_00ff_00ff_00ff;
        const PAIRS: u64 = 0x0000_ffff_0000_ffff;
        for (index, chunk) in list.iter().enumerate() {
            let fields = chunk.map(|rank| rank.wrapping_sub(base) & ((1 << width) - 1));
            let mut words = [0; 8];
            for (word, eight) in words.iter_mut().zip(fields.as_chunks().0) {
                let bytes = u64::from_le_bytes(*eight);
                let pairs = bytes & BYTES | (bytes >> 8 & BYTES) << width;
                let quads = pairs & PAIRS | (pairs >> 16 & PAIRS) << (2 * width);
                *word = quads & 0xffff_ffff | quads >> 32 << (4 * width);
            }
            let out = &mut out[index * 8 * width..][..CHUNK];
            for (eighth, word) in words.into_iter().enumerate() {
                out[eighth * width..][..8].copy_from_slice(&word.to_le_bytes());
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
        let mut taken = 0;
        for (index, (word, out)) in bitmap[..out.len()].iter().zip(out).enumerate() {
            ahead.fetch(index);
            let (zeros, ones) = (&zeros[index * CHUNK - taken..][..CHUNK], &ones[taken..][..CHUNK]);
            let mut used = 0;
            for quarter in 0..4 {
                let bits = [word[2 * quarter], word[2 * quarter + 1]];
                let order = join(simd, bits);
                let zero = u8x16::from_slice(simd, &zeros[16 * quarter - used..][..16]);
                let one = u8x16::from_slice(simd, &ones[used..][..16]);
                let merged = one.swizzle_dyn_precise(order) | zero.swizzle_dyn_precise(!order);
                merged.store_slice(&mut out[16 * quarter..][..16]);
                used += u16::from_le_bytes(bits).count_ones() as usize;
            }
            taken += used;
        }
    }

    fn merge_leaf(
        bitmap: &[[u8; 8]],
        leaf_bits: u64,
        symbol: u8,
        list: &[u8],
        out: &mut [[u8; CHUNK]]
    ) {
        let leaves = u8x16::splat(simd, symbol);
        let mut taken = 0;
        for (word, out) in bitmap[..out.len()].iter().zip(out) {
            let word = u64::from_le_bytes(*word) ^ leaf_bits;
            let list = &list[taken..][..CHUNK];
            let mut used = 0;
            for quarter in 0..4 {
                let bits = (word >> (16 * quarter)) as u16;
                // Lanes of the other side come out as zeros, which the second xor turns into leaves.
                let others = u8x16::from_slice(simd, &list[used..][..16]) ^ leaves;
                let merged = others.swizzle_dyn_precise(join(simd, bits.to_le_bytes())) ^ leaves;
                merged.store_slice(&mut out[16 * quarter..][..16]);
                used += bits.count_ones() as usize;
            }
            taken += used;
        }
    }

    fn unpack(fields: &[u8], width: usize, symbols: &[u8; CHUNK], out: &mut [[u8; CHUNK]]) {
        // Each 16-bit lane gets the bytes of two fields, and a multiply moves them to its top.
        let (spread, align) = &PAIRS[width];
        let spread = twice(simd, spread);
        let align = u16x16::from_slice(simd, align);
        let field = (1u16 << width) - 1;
        let rows = [0, 16, 32, 48].map(|at| twice(simd, &symbols[at..][..16]));
        for (index, out) in out.as_flattened_mut().chunks_exact_mut(32).enumerate() {
            let packed = &fields[index * 4 * width..][..2 * MAX_WIDTH + 16];
            let packed = u8x16::from_slice(simd, &packed[..16])
                .combine(u8x16::from_slice(simd, &packed[2 * width..][..16]));
            let pairs = shuffle(packed, spread).bitcast::<u16x16<S>>() * align;
            let first = pairs >> (16 - 2 * width as u32) & field;
            let second = pairs >> (8 - width as u32) & (field << 8);
            let indices: u8x32<S> = (first | second).bitcast();
            let column = indices & 15;
            let mut found = shuffle(rows[0], column);
            if width > 4 {
                for (row, symbols) in (0..).zip(rows).skip(1) {
                    found = (indices & 48).simd_eq(16 * row).select(shuffle(symbols, column), found);
                }
            }
            found.store_slice(out);
        }
    }
}

#[inline(always)]
fn join<S: Simd>(simd: S, bits: [u8; 2]) -> u8x16<S> {
    u8x16::from_slice(simd, &JOIN[0][usize::from(bits[0])])
        + u8x16::from_slice(simd, &JOIN[1][usize::from(bits[1])])
}

#[inline(always)]
fn twice<S: Simd>(simd: S, sixteen: &[u8]) -> u8x32<S> {
    let half = u8x16::from_slice(simd, sixteen);
    half.combine(half)
}

/// Every index must be below 16.
#[inline(always)]
fn shuffle<S: Simd>(bytes: u8x32<S>, indices: u8x32<S>) -> u8x32<S> {
    bytes.swizzle_dyn_within_blocks(indices)
}

/// Looks the low seven bits of each byte up in eight rows of sixteen.
#[inline(always)]
fn look_up<S: Simd>(rows: &[u8x32<S>], bytes: u8x32<S>) -> u8x32<S> {
    let column = bytes & 15;
    let words = bytes.bitcast::<u16x16<S>>();
    let mut found = [column; 8];
    for (found, &row) in found.iter_mut().zip(rows) {
        *found = shuffle(row, column);
    }
    for shift in [3, 2, 1] {
        let odd = top_bit((words << shift).bitcast());
        for at in 0..1 << (shift - 1) {
            found[at] = odd.select(found[2 * at + 1], found[2 * at]);
        }
    }
    found[0]
}

#[inline(always)]
fn top_bit<S: Simd>(bytes: u8x32<S>) -> fearless_simd::mask8x32<S> {
    bytes.bitcast::<i8x32<S>>().simd_lt(0)
}
