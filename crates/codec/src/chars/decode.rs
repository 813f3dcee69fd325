//! The table-driven decoder.

use super::{PARTS, utf8};
use crate::bit_io::BitReader;
use crate::code_table::{CodeTable, LONGEST};
use crate::{Error, varint};

/// Codes up to this long take one look-up.
const QUICK_BITS: u32 = 15;
/// Look-ups that one read of the stream has bits for.
const STEPS: usize = 3;

pub(crate) fn decode(mut payload: &[u8], mut out: &mut [u8]) -> Result<(), Error> {
    let is_symbol = |symbol| utf8::spell(symbol).is_some();
    let table = CodeTable::read(&mut payload, out.len() + 1, is_symbol)?;
    let lookup = Lookup::new(&table);

    let mut sizes = [None; PARTS];
    for size in &mut sizes[..PARTS - 1] {
        *size = Some(varint::get(&mut payload)? as usize);
    }
    let mut stream_sizes = varint::take(&mut payload, 4 * (PARTS - 1))?;
    let mut parts = Vec::with_capacity(PARTS);
    for size in sizes {
        let stream_size = varint::take_array(&mut stream_sizes).map(u32::from_le_bytes);
        let stream_size = stream_size.map_or(payload.len(), |size| size as usize);
        let size = size.unwrap_or(out.len());
        parts.push(Part {
            reader: BitReader::new(varint::take(&mut payload, stream_size)?),
            room: out.split_off_mut(..size).ok_or(OVERRUN)?,
        });
    }

    // A look-up waits for the one before it, so the parts take turns and their waits overlap.
    if let [a, b, c, d] = &mut parts[..] {
        while a.steps(&lookup) && b.steps(&lookup) && c.steps(&lookup) && d.steps(&lookup) {}
    }
    for mut part in parts {
        while part.steps(&lookup) {}
        while !part.room.is_empty() {
            part.step(&lookup).ok_or(OVERRUN)?;
        }
        part.reader.end()?;
    }
    Ok(())
}

const OVERRUN: Error = Error::Damaged("the characters do not fit the block");

struct Part<'a> {
    reader: BitReader<'a>,
    room: &'a mut [u8],
}

impl Part<'_> {
    /// Decodes a few symbols, unless the part is too near its end.
    #[inline(always)]
    fn steps(&mut self, lookup: &Lookup) -> bool {
        let Some(room) = self.room.first_chunk_mut::<16>() else {
            return false;
        };
        let mut window = self.reader.peek();
        let (mut written, mut lengths, mut entry) = (0, 0u32, 0);
        for _ in 0..STEPS {
            entry = lookup.quick[(window >> (64 - QUICK_BITS)) as usize];
            room[written..written + 4].copy_from_slice(&(entry >> 8).to_le_bytes());
            written += (entry >> 6 & 3) as usize;
            window <<= entry & 63;
            lengths = lengths.wrapping_add(entry);
        }
        self.reader.skip(lengths & 63);
        self.room = &mut std::mem::take(&mut self.room)[written..];
        // An empty entry moves nothing on, so if any was met, the last one is it.
        if entry == 0 {
            self.step(lookup);
        }
        true
    }

    /// Decodes one symbol of any kind, if it fits.
    #[inline(never)]
    fn step(&mut self, lookup: &Lookup) -> Option<()> {
        let (symbol, length) = lookup.search(self.reader.peek());
        let (bytes, width) = utf8::spell(symbol)?;
        let room = self.room.split_off_mut(..width as usize)?;
        for (slot, byte) in room.iter_mut().zip(bytes.to_le_bytes()) {
            *slot = byte;
        }
        self.reader.skip(length);
        Some(())
    }
}

struct Lookup {
    /// From the top: a symbol's bytes (24 bits), their number (2) and its code's length (6).
    /// Zero for a longer code or a character of four bytes.
    quick: Box<[u32; 1 << QUICK_BITS]>,
    /// By length: where its codes end when padded to `LONGEST` bits, and their end in `symbols`.
    ends: [(u32, u32); LONGEST as usize + 1],
    /// In the order of their codes.
    symbols: Vec<u32>,
}

impl Lookup {
    fn new(table: &CodeTable) -> Self {
        let (mut end, mut rank, mut spare) = (0, 0, u32::from(LONGEST) + 1);
        let ends = table.census().map(|count| {
            spare -= 1;
            (end, rank) = (end + (count << spare), rank + count);
            (end, rank)
        });
        let mut lookup = Self {
            quick: Box::new([0; _]),
            ends,
            symbols: vec![0; rank as usize],
        };
        for (symbol, code, length) in table.codes() {
            let rank = lookup.rank(code, length);
            lookup.symbols[rank] = symbol;
            if let (Some((bytes, width @ ..4)), ..=QUICK_BITS) = (utf8::spell(symbol), length) {
                let spare = QUICK_BITS - length;
                let entries = &mut lookup.quick[(code << spare) as usize..][..1 << spare];
                entries.fill(bytes << 8 | width << 6 | length);
            }
        }
        lookup
    }

    /// The symbol whose code starts `window`, and the code's length.
    fn search(&self, window: u64) -> (u32, u32) {
        let padded = (window >> (64 - LONGEST)) as u32;
        let length = self.ends.iter().filter(|end| end.0 <= padded).count() as u32;
        let code = (window >> (64 - length)) as u32;
        (self.symbols[self.rank(code, length)], length)
    }

    fn rank(&self, code: u32, length: u32) -> usize {
        let (end, rank) = self.ends[length as usize];
        (rank - ((end >> (u32::from(LONGEST) - length)) - code)) as usize
    }
}
