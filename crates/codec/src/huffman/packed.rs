//! A table of code lengths in few bits, for the many short streams of the `lz` codec. Each length
//! is a step from the one before, and the table ends when the tree is full.

use super::MAX_LENGTH;
use super::shape::NOT_FULL;
use crate::Error;
use crate::bit_io::{BitReader, BitWriter};

/// What the first length is a step from.
const FIRST: u8 = 6;

pub(super) fn write(lengths: &[u8], out: &mut Vec<u8>) {
    let mut writer = BitWriter::new(out);
    let (mut previous, mut gap) = (FIRST, 0);
    for &length in lengths {
        if length == 0 {
            gap += 1;
            continue;
        }
        if gap > 0 {
            writer.put(0b1110, 4);
            writer.put_number(std::mem::take(&mut gap) - 1);
        }
        let down = u64::from(length < previous);
        match length.abs_diff(previous) {
            0 => writer.put(0, 1),
            1 => writer.put(0b100 | down, 3),
            2 => writer.put(0b1100 | down, 4),
            _ => writer.put(0b1111_0000 | u64::from(length), 8),
        }
        previous = length;
    }
    writer.finish();
}

pub(super) fn read(input: &mut &[u8]) -> Result<[u8; 256], Error> {
    let mut reader = BitReader::new(input);
    let mut lengths = [0; 256];
    let (mut symbol, mut length, mut room) = (0, FIRST, 1i32 << MAX_LENGTH);
    while room > 0 {
        let mut window = reader.peek();
        if window >> 60 == 0b1110 {
            reader.skip(4);
            symbol += reader.number()? as usize + 1;
            window = reader.peek();
        }
        let (bits, step) = STEPS[(window >> 60) as usize];
        let stated = (window >> 56) as u8 & 15;
        length =
            std::hint::select_unpredictable(bits == 8, stated, length.wrapping_add_signed(step));
        reader.skip(bits.into());
        if bits == 0 || symbol > 255 || !(1..=MAX_LENGTH as u8).contains(&length) {
            return Err(NOT_FULL);
        }
        lengths[symbol] = length;
        room -= 1 << (MAX_LENGTH as u8 - length);
        symbol += 1;
    }
    *input = reader.finish()?;
    Ok(lengths)
}

/// For the next four bits, how many the length takes and its step. A gap can't follow a gap.
const STEPS: [(u8, i8); 16] = {
    let mut steps = [(1, 0); 16];
    (steps[8], steps[9], steps[10], steps[11]) = ((3, 1), (3, 1), (3, -1), (3, -1));
    (steps[12], steps[13], steps[14], steps[15]) = ((4, 2), (4, -2), (0, 0), (8, 0));
    steps
};
