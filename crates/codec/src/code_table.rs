//! A complete canonical code over some of a large alphabet, and how a block stores it.

use crate::bit_io::{BitReader, BitWriter};
use crate::{Error, lengths};

/// No code is longer. A block holds fewer than 2^19 different characters.
pub(crate) const LONGEST: u8 = 19;

/// Symbols and their code lengths, by rising symbol. Every bit string starts with some code.
pub(crate) struct CodeTable(Vec<(u32, u8)>);

impl CodeTable {
    /// The best code for `counts`, which is indexed by symbol and not all zero.
    pub(crate) fn optimal(counts: &[u32]) -> Self {
        let mut symbols = Vec::new();
        for (first, group) in (0..).step_by(16).zip(counts.chunks(16)) {
            // Most of a large alphabet is unused, and this test is vectorised.
            if group.iter().fold(0, |any, count| any | count) != 0 {
                let used = (first..).zip(group).filter(|(_, count)| **count > 0);
                symbols.extend(used.map(|(symbol, _)| symbol));
            }
        }
        if let [only] = symbols[..] {
            return Self(vec![(only & !1, 1), (only | 1, 1)]);
        }
        let used: Vec<u32> = symbols.iter().map(|&at| counts[at as usize]).collect();
        let lengths = lengths::limited(&used, LONGEST);
        Self(symbols.into_iter().zip(lengths).collect())
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        let longest = self.0.iter().map(|row| row.1).max().unwrap_or(0);
        let mut writer = BitWriter::new(out);
        writer.put_number(longest.into());
        let mut next = 0;
        for &(symbol, length) in &self.0 {
            writer.put_number(symbol - next);
            writer.put_number((longest - length).into());
            next = symbol + 1;
        }
        writer.finish();
    }

    /// Takes a table of at most `most` symbols, each one `allowed`, off the front of `input`.
    pub(crate) fn read(
        input: &mut &[u8],
        most: usize,
        allowed: impl Fn(u32) -> bool,
    ) -> Result<Self, Error> {
        const INVALID: Error = Error::Damaged("the code table is invalid");
        let mut reader = BitReader::new(input);
        let longest = reader.number()?;
        if longest > LONGEST.into() {
            return Err(INVALID);
        }
        let (mut rows, mut next) = (Vec::new(), 0);
        // The table ends when its codes leave no room for another.
        let mut room = 1u32 << longest;
        while room > 0 {
            let (symbol, shorter) = (next + reader.number()?, reader.number()?);
            if shorter >= longest || rows.len() == most || !allowed(symbol) {
                return Err(INVALID);
            }
            room = room.checked_sub(1 << shorter).ok_or(INVALID)?;
            rows.push((symbol, (longest - shorter) as u8));
            next = symbol + 1;
        }
        *input = reader.finish()?;
        Ok(Self(rows))
    }

    /// How many codes have each length.
    pub(crate) fn census(&self) -> [u32; LONGEST as usize + 1] {
        let mut census = [0; LONGEST as usize + 1];
        for &(_, length) in &self.0 {
            census[usize::from(length)] += 1;
        }
        census
    }

    /// Each symbol, its code and the code's length. Shorter codes are the lower ones.
    pub(crate) fn codes(&self) -> impl Iterator<Item = (u32, u32, u32)> {
        let mut first = 0;
        let mut next = self.census().map(|count| {
            let code = first;
            first = (first + count) * 2;
            code
        });
        self.0.iter().map(move |&(symbol, length)| {
            let code = &mut next[usize::from(length)];
            *code += 1;
            (symbol, *code - 1, length.into())
        })
    }
}
