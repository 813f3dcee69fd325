//! Shuffle orders that the AVX2 and portable kernels look up.

use super::MAX_WIDTH;

/// For each half of a register and its eight bits, an order.
type Orders = [[[u8; 16]; 256]; 2];

/// Sends the ranks with a 0 bit to the front of a register, and those with a 1 to its middle.
pub(super) static SPLIT: Orders = {
    let mut orders = [[[0; 16]; 256]; 2];
    let mut at = 0;
    while at < 2 * 256 * 8 {
        let (half, bits, lane) = (at / 2048, at / 8 % 256, at % 8);
        let ones = ones_below(bits, lane);
        let place = if bits >> lane & 1 == 1 {
            8 + ones
        } else {
            lane - ones
        };
        orders[half][bits][place] = (8 * half + lane) as u8;
        at += 1;
    }
    orders
};

/// The sum of the two halves' orders is, in each lane, `n` for the `n`th of the ones, and `!n` for
/// the `n`th of the zeros. Either way the second half moves up by the first half's count of ones.
pub(super) static JOIN: Orders = {
    let mut orders = [[[0; 16]; 256]; 2];
    let mut at = 0;
    while at < 256 * 8 {
        let (bits, lane) = (at / 8, at % 8);
        let ones = ones_below(bits, lane);
        let set = bits >> lane & 1 == 1;
        orders[0][bits][lane] = if set { ones } else { !(lane - ones) } as u8;
        orders[0][bits][8 + lane] = bits.count_ones() as u8;
        orders[1][bits][8 + lane] = if set { ones } else { !(8 + lane - ones) } as u8;
        at += 1;
    }
    orders
};

/// For each width, where the bytes of each pair of fields are, and the factor that left-aligns it.
pub(super) static PAIRS: [([u8; 16], [u16; 16]); MAX_WIDTH + 1] = {
    let mut table = [([0; 16], [0; 16]); MAX_WIDTH + 1];
    let mut at = 16;
    while at < 16 * (MAX_WIDTH + 1) {
        let (width, lane) = (at / 16, at % 16);
        table[width].0[lane] = (lane / 2 * 2 * width / 8 + lane % 2) as u8;
        table[width].1[lane] = 1 << (16 - 2 * width - lane % 8 * 2 * width % 8);
        at += 1;
    }
    table
};

/// For each width, the order that closes the gap between two runs of eight fields.
#[cfg(target_arch = "x86_64")]
pub(super) static GATHER: [[u8; 16]; MAX_WIDTH + 1] = {
    let mut table = [[0; 16]; MAX_WIDTH + 1];
    let mut at = 16;
    while at < 16 * (MAX_WIDTH + 1) {
        let (width, lane) = (at / 16, at % 16);
        table[width][lane] = ((lane / width * 8 + lane % width) % 16) as u8;
        at += 1;
    }
    table
};

/// For each half of a register and its eight bits, the order that puts its zeros before its ones.
#[cfg(target_arch = "x86_64")]
pub(super) static SORT: [[i64; 256]; 2] = {
    let mut orders = [[0; 256]; 2];
    let mut at = 0;
    while at < 2 * 256 * 8 {
        let (half, bits, lane) = (at / 2048, at / 8 % 256, at % 8);
        let ones = ones_below(bits, lane);
        let place = match bits >> lane & 1 {
            1 => 8 - ones_below(bits, 8) + ones,
            _ => lane - ones,
        };
        orders[half][bits] |= ((8 * half + lane) as i64) << (8 * place);
        at += 1;
    }
    orders
};

/// After [`SORT`], the orders that gather all the zeros and all the ones. The index is nine times
/// the first half's count of ones, plus the second's.
#[cfg(target_arch = "x86_64")]
pub(super) static SIDES: [[[u8; 16]; 2]; 81] = {
    let mut orders = [[[0; 16]; 2]; 81];
    let mut at = 0;
    while at < 81 * 16 {
        let (index, lane) = (at / 16, at % 16);
        let (early, late) = (index / 9, index % 9);
        orders[index][0][lane] = (if lane < 8 - early { lane } else { lane + early } % 16) as u8;
        orders[index][1][lane] =
            ((lane + 8 - early + if lane < early { 0 } else { 8 - late }) % 16) as u8;
        at += 1;
    }
    orders
};

/// For each bit of a nibble, the ones below it, with the top bit set if it is a zero. The last row
/// is the ones in all.
#[cfg(target_arch = "x86_64")]
pub(super) static BELOW: [[u8; 16]; 5] = {
    let mut table = [[0; 16]; 5];
    let mut at = 0;
    while at < 5 * 16 {
        let (bit, nibble) = (at / 16, at % 16);
        let is_zero = bit < 4 && nibble >> bit & 1 == 0;
        table[bit][nibble] = ones_below(nibble, bit) as u8 | (is_zero as u8) << 7;
        at += 1;
    }
    table
};

const fn ones_below(bits: usize, lane: usize) -> usize {
    (bits & ((1 << lane) - 1)).count_ones() as usize
}
