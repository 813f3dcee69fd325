use std::fmt::{self, Write};

use crate::Error;

/// A code or a ciphertext: bits packed most significant first, padded with zeros.
///
/// ```
/// let bits: station_codec::Bits = [true, false, true].into_iter().collect();
/// assert_eq!(bits.to_string(), "101");
/// assert_eq!(bits.as_bytes(), [0b1010_0000]);
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Bits {
    bytes: Vec<u8>,
    len: usize,
}

impl Bits {
    /// No bits.
    pub fn new() -> Self {
        Self::default()
    }

    /// The first `len` bits of `bytes`, which must hold no spare byte and only zeros after them.
    pub fn from_bytes(bytes: Vec<u8>, len: usize) -> Result<Self, Error> {
        if bytes.len() != len.div_ceil(8) {
            return Err(Error::Damaged("the bit count does not match the bytes"));
        }
        let bits = Self { bytes, len };
        if bits.peek(len) != 0 {
            return Err(Error::Damaged("the padding bits are not zero"));
        }
        Ok(bits)
    }

    /// The number of bits.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no bits.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The packed bits.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Appends one bit.
    pub fn push(&mut self, bit: bool) {
        self.push_value(u64::from(bit), 1);
    }

    /// The bits in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = bool> + ExactSizeIterator {
        (0..self.len).map(|at| self.bytes[at / 8] & (0x80 >> (at % 8)) != 0)
    }

    /// Appends the low `count` bits of `value`, 1 to 56 of them.
    pub(crate) fn push_value(&mut self, value: u64, count: u32) {
        let used = self.len % 8;
        let mut word = (value << (64 - count)) >> used;
        if used > 0 {
            word |= u64::from(self.bytes.pop().unwrap_or(0)) << 56;
        }
        self.len += count as usize;
        self.bytes.extend_from_slice(&word.to_be_bytes());
        self.bytes.truncate(self.len.div_ceil(8));
    }

    /// At least 57 bits from `at` on, left-aligned, with zeros after the end.
    pub(crate) fn peek(&self, at: usize) -> u64 {
        peek(&self.bytes, at)
    }
}

/// At least 57 bits of `bytes` from bit `at` on, left-aligned, with zeros after the end.
#[inline]
pub(crate) fn peek(bytes: &[u8], at: usize) -> u64 {
    let word = match bytes.get(at / 8..at / 8 + 8).and_then(<[u8]>::as_array) {
        Some(word) => *word,
        None => padded(bytes, at / 8),
    };
    u64::from_be_bytes(word) << (at % 8)
}

#[cold]
fn padded(bytes: &[u8], from: usize) -> [u8; 8] {
    std::array::from_fn(|at| bytes.get(from + at).copied().unwrap_or(0))
}

impl FromIterator<bool> for Bits {
    fn from_iter<I: IntoIterator<Item = bool>>(bits: I) -> Self {
        let mut all = Self::new();
        bits.into_iter().for_each(|bit| all.push(bit));
        all
    }
}

impl fmt::Display for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter()
            .try_for_each(|bit| f.write_char(if bit { '1' } else { '0' }))
    }
}
