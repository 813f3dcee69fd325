//! Bit streams inside blocks: most significant bit first, padded with zeros.

use crate::Error;
use crate::bits::peek;

/// Appends bits to a buffer, which holds spare bytes until [`BitWriter::finish`].
pub(crate) struct BitWriter<'a> {
    out: &'a mut Vec<u8>,
    at: usize,
    /// The low `count` bits belong to the unfinished byte at `at`.
    pending: u64,
    count: u32,
}

impl<'a> BitWriter<'a> {
    pub(crate) fn new(out: &'a mut Vec<u8>) -> Self {
        Self {
            at: out.len(),
            out,
            pending: 0,
            count: 0,
        }
    }

    /// Appends `value` in `count` bits, 1 to 56 of them.
    #[inline(always)]
    pub(crate) fn put(&mut self, value: u64, count: u32) {
        self.pending = self.pending << count | value;
        self.count += count;
        let word = (self.pending << (64 - self.count)).to_be_bytes();
        match self.out.get_mut(self.at..self.at + 8) {
            Some(room) => room.copy_from_slice(&word),
            None => grow(self.out, self.at, word),
        }
        self.at += self.count as usize / 8;
        self.count %= 8;
    }

    /// Appends an exponential Golomb code of order 1.
    pub(crate) fn put_number(&mut self, value: u32) {
        debug_assert!(value + 2 < 1 << NUMBER_BITS);
        self.put(u64::from(value + 2), 2 * (value + 2).ilog2());
    }

    pub(crate) fn finish(self) {
        self.out.truncate(self.at + usize::from(self.count > 0));
    }
}

#[cold]
fn grow(out: &mut Vec<u8>, at: usize, word: [u8; 8]) {
    out.truncate(at);
    out.extend_from_slice(&word);
    out.resize(at + 4096, 0);
}

/// Reads zeros after the end, so that loops need no check; [`BitReader::finish`] makes it.
#[derive(Clone, Copy)]
pub(crate) struct BitReader<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> BitReader<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0 }
    }

    /// At least 57 bits, left-aligned.
    #[inline(always)]
    pub(crate) fn peek(&self) -> u64 {
        peek(self.bytes, self.at)
    }

    #[inline(always)]
    pub(crate) fn skip(&mut self, count: u32) {
        self.at += count as usize;
    }

    pub(crate) fn number(&mut self) -> Result<u32, Error> {
        let window = self.peek();
        let width = window.leading_zeros() + 2;
        if width > NUMBER_BITS {
            return Err(Error::Damaged("a number is too large"));
        }
        let count = 2 * width - 2;
        self.skip(count);
        Ok((window >> (64 - count)) as u32 - 2)
    }

    /// Checks the padding, and gives the bytes after it.
    pub(crate) fn finish(self) -> Result<&'a [u8], Error> {
        let rest = self.bytes.get(self.at.div_ceil(8)..).ok_or(TOO_SHORT)?;
        if !self.at.is_multiple_of(8) && self.bytes[self.at / 8] << (self.at % 8) != 0 {
            return Err(Error::Damaged("the padding bits are not zero"));
        }
        Ok(rest)
    }

    /// Checks that nothing but padding is left.
    pub(crate) fn end(self) -> Result<(), Error> {
        match self.finish()? {
            [] => Ok(()),
            _ => Err(Error::Damaged("a bit stream goes on after its last code")),
        }
    }
}

const NUMBER_BITS: u32 = 28;
const TOO_SHORT: Error = Error::Damaged("a bit stream ends before its last code");
