//! The table-driven decoder.

use super::PARTS;
use super::utf8::{self, Spelling};
use crate::bit_io::BitReader;
use crate::code_table::{CodeTable, LONGEST};
use crate::{Error, Kernel, varint};

/// The bits that nearly always settle a code's length.
const PREFIX: u32 = 12;
/// Codes that one read of the stream has bits for.
const STEPS: usize = 57 / LONGEST as usize;

pub(crate) fn decode(kernel: Kernel, mut payload: &[u8], mut out: &mut [u8]) -> Result<(), Error> {
    let is_symbol = |symbol| utf8::spell(symbol).is_some();
    let table = CodeTable::read(&mut payload, out.len() + 1, is_symbol)?;
    let lookup = Lookup::new(&table);

    let mut sizes = [0; PARTS - 1];
    for size in &mut sizes {
        *size = varint::get(&mut payload)? as usize;
    }
    let stream_sizes = varint::take(&mut payload, 4 * (PARTS - 1))?.as_chunks().0;
    let mut part = |at: usize| {
        let stream = varint::take(&mut payload, u32::from_le_bytes(stream_sizes[at]) as usize)?;
        let room = out.split_off_mut(..sizes[at]).ok_or(OVERRUN)?;
        Ok::<_, Error>(Part::new(stream, room))
    };
    let parts = [part(0)?, part(1)?, part(2)?, Part::new(payload, out)];
    let parts = kernel.with_its_instructions(
        #[inline(always)]
        || side_by_side(parts, &lookup),
    );
    parts.into_iter().try_for_each(|part| part.finish(&lookup))
}

/// A look-up waits for the one before it, so the parts take turns and their waits overlap.
#[inline(always)]
fn side_by_side<'a>(parts: [Part<'a>; PARTS], lookup: &Lookup) -> [Part<'a>; PARTS] {
    let [mut a, mut b, mut c, mut d] = parts;
    let spellings = &lookup.spellings[..];
    while a.steps(lookup, spellings)
        && b.steps(lookup, spellings)
        && c.steps(lookup, spellings)
        && d.steps(lookup, spellings)
    {}
    [a, b, c, d]
}

const OVERRUN: Error = Error::Damaged("the characters do not fit the block");

struct Part<'a> {
    reader: BitReader<'a>,
    room: &'a mut [u8],
}

impl<'a> Part<'a> {
    fn new(stream: &'a [u8], room: &'a mut [u8]) -> Self {
        let reader = BitReader::new(stream);
        Self { reader, room }
    }

    /// Decodes a few symbols, unless the part is too near its end.
    #[inline(always)]
    fn steps(&mut self, lookup: &Lookup, spellings: &[Spelling]) -> bool {
        let Some(room) = self.room.first_chunk_mut::<{ 4 * STEPS }>() else {
            return false;
        };
        let mut window = self.reader.peek();
        let mut written = 0;
        for _ in 0..STEPS {
            let (rank, length) = lookup.find(window);
            let spelling = &spellings[rank];
            room[written..written + 4].copy_from_slice(&spelling.bytes);
            written += spelling.width as usize;
            window <<= length;
            self.reader.skip(length);
        }
        self.room = &mut std::mem::take(&mut self.room)[written..];
        true
    }

    fn finish(mut self, lookup: &Lookup) -> Result<(), Error> {
        while self.steps(lookup, &lookup.spellings) {}
        while !self.room.is_empty() {
            let (rank, length) = lookup.find(self.reader.peek());
            let spelling = &lookup.spellings[rank];
            let bytes = &spelling.bytes[..spelling.width as usize];
            let room = self.room.split_off_mut(..bytes.len()).ok_or(OVERRUN)?;
            room.copy_from_slice(bytes);
            self.reader.skip(length);
        }
        self.reader.end()
    }
}

/// Two small tables rather than one over whole codes, which would not fit the nearest cache. Only
/// the first stands between one code and the next.
struct Lookup {
    /// The length of every code with this prefix, or 0 if they differ.
    lengths: [u8; 1 << PREFIX],
    /// By length: where its codes end when padded to `LONGEST` bits.
    ends: [u32; LONGEST as usize + 1],
    /// By length: a code less its rank. Any byte is an index, which saves a check.
    offsets: [u32; 256],
    /// By rank, which is the order of the codes.
    spellings: Vec<Spelling>,
}

impl Lookup {
    fn new(table: &CodeTable) -> Self {
        let mut lookup = Self {
            lengths: [0; _],
            ends: [0; _],
            offsets: [0; _],
            spellings: Vec::new(),
        };
        let (mut start, mut rank) = (0u32, 0);
        for (length, count) in (0..).zip(table.census()) {
            let spare = LONGEST - length;
            let end = start + (count << spare);
            let unit = 1 << (u32::from(LONGEST) - PREFIX);
            let whole_prefixes = start.div_ceil(unit) as usize..(end / unit) as usize;
            lookup
                .lengths
                .get_mut(whole_prefixes)
                .unwrap_or_default()
                .fill(length);
            lookup.ends[usize::from(length)] = end;
            lookup.offsets[usize::from(length)] = (start >> spare) - rank;
            (start, rank) = (end, rank + count);
        }
        lookup.spellings = vec![Spelling::default(); rank as usize];
        for (symbol, code, length) in table.codes() {
            let rank = code - lookup.offsets[length as usize];
            lookup.spellings[rank as usize] = utf8::spell(symbol).unwrap_or_default();
        }
        lookup
    }

    /// The rank of the symbol whose code starts `window`, and the code's length.
    #[inline(always)]
    fn find(&self, window: u64) -> (usize, u32) {
        let mut length = self.lengths[(window >> (64 - PREFIX)) as usize];
        if length == 0 {
            std::hint::cold_path();
            let padded = (window >> (64 - LONGEST)) as u32;
            length = self.ends.iter().filter(|&&end| end <= padded).count() as u8;
        }
        let rank = (window >> (64 - length)) as u32 - self.offsets[usize::from(length)];
        (rank as usize, length.into())
    }
}
