//! An exact integer range coder. It narrows an interval and knows nothing of models.

use std::hint::select_unpredictable;

use crate::Error;

/// Probabilities are whole shares of `1 << PRECISION`.
pub(crate) const PRECISION: u32 = 20;

/// The range is widened by 32 bits when it falls below this.
const NARROW: u64 = 1 << 32;

/// A symbol's shares: `start..start + width`, never empty.
#[derive(Clone, Copy)]
pub(crate) struct Interval {
    pub(crate) start: u32,
    pub(crate) width: u32,
}

pub(crate) struct Encoder<'a> {
    low: u64,
    range: u64,
    /// Overflows of `low` not yet added to the bytes written.
    carry: u8,
    out: &'a mut Vec<u8>,
}

impl<'a> Encoder<'a> {
    pub(crate) fn new(out: &'a mut Vec<u8>) -> Self {
        Self {
            low: 0,
            range: u64::MAX,
            carry: 0,
            out,
        }
    }

    #[inline(always)]
    pub(crate) fn put(&mut self, interval: Interval) {
        let share = self.range >> PRECISION;
        self.narrow(
            share * u64::from(interval.start),
            share * u64::from(interval.width),
        );
    }

    /// Codes a bit of which a 1 has the lowest `ones` shares, and a 0 all the rest.
    #[inline(always)]
    pub(crate) fn put_bit(&mut self, bit: bool, ones: u32) {
        let split = (self.range >> PRECISION) * u64::from(ones);
        self.narrow(
            select_unpredictable(bit, 0, split),
            select_unpredictable(bit, split, self.range - split),
        );
    }

    /// Writes all of the interval's low end, so that the decoder can check every bit.
    pub(crate) fn finish(self) {
        emit(self.out, self.carry, (self.low >> 32) as u32);
        emit(self.out, 0, self.low as u32);
    }

    #[inline(always)]
    fn narrow(&mut self, skip: u64, range: u64) {
        let (low, overflowed) = self.low.overflowing_add(skip);
        self.carry += u8::from(overflowed);
        (self.low, self.range) = (low, range);
        if range < NARROW {
            emit(self.out, self.carry, (low >> 32) as u32);
            (self.low, self.range, self.carry) = (low << 32, range << 32, 0);
        }
    }
}

/// The interval never leaves the first one, so a carry stops inside this coder's own bytes.
#[inline]
fn emit(out: &mut Vec<u8>, mut carry: u8, word: u32) {
    for byte in out.iter_mut().rev() {
        let (sum, overflowed) = byte.overflowing_add(carry);
        *byte = sum;
        if !overflowed {
            break;
        }
        carry = 1;
    }
    out.extend_from_slice(&word.to_be_bytes());
}

/// Decodes something from any bytes; [`Decoder::finish`] says whether an encoder wrote them.
pub(crate) struct Decoder<'a> {
    /// How far the coded number lies above the interval's low end.
    offset: u64,
    range: u64,
    /// `None` once more was needed than there is.
    input: Option<&'a [u8]>,
}

impl<'a> Decoder<'a> {
    pub(crate) fn new(input: &'a [u8]) -> Self {
        let mut decoder = Self {
            offset: 0,
            range: u64::MAX,
            input: Some(input),
        };
        decoder.shift();
        decoder.shift();
        decoder
    }

    /// The share that the next symbol's interval holds.
    #[inline(always)]
    pub(crate) fn peek(&self) -> u32 {
        (self.offset / (self.range >> PRECISION)).min((1 << PRECISION) - 1) as u32
    }

    /// Moves past the symbol whose interval holds [`Decoder::peek`].
    #[inline(always)]
    pub(crate) fn take(&mut self, interval: Interval) {
        let share = self.range >> PRECISION;
        self.narrow(
            share * u64::from(interval.start),
            share * u64::from(interval.width),
        );
    }

    #[inline(always)]
    pub(crate) fn take_bit(&mut self, ones: u32) -> bool {
        let split = (self.range >> PRECISION) * u64::from(ones);
        let bit = self.offset < split;
        self.narrow(
            select_unpredictable(bit, 0, split),
            select_unpredictable(bit, split, self.range - split),
        );
        bit
    }

    pub(crate) fn finish(self) -> Result<(), Error> {
        match (self.offset, self.input) {
            (0, Some([])) => Ok(()),
            _ => Err(Error::Damaged("the arithmetic code does not end exactly")),
        }
    }

    #[inline(always)]
    fn narrow(&mut self, skip: u64, range: u64) {
        self.offset -= skip;
        self.range = range;
        if range < NARROW {
            self.range <<= 32;
            self.shift();
        }
    }

    #[inline(always)]
    fn shift(&mut self) {
        // An offset this large is outside the range, and shifting would hide that.
        let sound = self.input.filter(|_| self.offset < NARROW);
        let (word, rest) = sound.and_then(<[u8]>::split_first_chunk).unzip();
        self.input = rest;
        self.offset = self.offset << 32 | word.map_or(0, |word| u32::from_be_bytes(*word).into());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_carry_crosses_any_run_of_full_bytes() {
        let mut out = vec![7, 0xff, 0xff, 0xff, 0xff, 0xff];
        emit(&mut out, 1, 0x0102_0304);
        assert_eq!(out, [8, 0, 0, 0, 0, 0, 1, 2, 3, 4]);
    }

    #[test]
    fn the_narrowest_intervals_decode_at_both_ends_of_the_range() {
        let top = (1 << PRECISION) - 1;
        let starts = [[top; 40], [0; 40], [top / 2; 40], [top; 40]].concat();
        let mut out = Vec::new();
        let mut encoder = Encoder::new(&mut out);
        for &start in &starts {
            encoder.put(Interval { start, width: 1 });
        }
        encoder.finish();
        let mut decoder = Decoder::new(&out);
        for start in starts {
            assert_eq!(decoder.peek(), start);
            decoder.take(Interval { start, width: 1 });
        }
        assert_eq!(decoder.finish(), Ok(()));
    }
}
