//! The table-driven decoder.

use super::lookup::{Found, Lookup, Reach, Shortcuts};
use super::{PARTS, utf8};
use crate::bit_io::BitReader;
use crate::code_table::{CodeTable, LONGEST};
use crate::{Error, Kernel, varint};

/// Codes that one read of the stream has bits for.
const STEPS: usize = 57 / LONGEST as usize;
/// The room that those codes may write in. A power of two, so that a mask bounds their offsets.
const ROOM: usize = (4 * STEPS).next_power_of_two();
/// A shorter block is decoded before [`Shortcuts`] would be filled.
const WORTH_SHORTCUTS: usize = 4096;

const OVERRUN: Error = Error::Damaged("the characters do not fit the block");

pub(crate) fn decode(kernel: Kernel, mut payload: &[u8], mut out: &mut [u8]) -> Result<(), Error> {
    let block_len = out.len();
    let is_symbol = |symbol| utf8::spell(symbol).is_some();
    let lookup = Lookup::new(&CodeTable::read(&mut payload, block_len + 1, is_symbol)?);

    let mut sizes = [0; PARTS - 1];
    for size in &mut sizes {
        *size = varint::get(&mut payload)? as usize;
    }
    let stream_sizes = varint::take(&mut payload, 4 * (PARTS - 1))?.as_chunks().0;
    let mut parts: [Part; PARTS] = std::array::from_fn(|_| Part::new(&[], &mut []));
    for ((part, size), stream_size) in parts.iter_mut().zip(sizes).zip(stream_sizes) {
        let stream = varint::take(&mut payload, u32::from_le_bytes(*stream_size) as usize)?;
        *part = Part::new(stream, out.split_off_mut(..size).ok_or(OVERRUN)?);
    }
    parts[PARTS - 1] = Part::new(payload, out);
    if block_len >= WORTH_SHORTCUTS {
        let shortcuts = Shortcuts::new(&lookup);
        parts = kernel.with_its_instructions(
            #[inline(always)]
            || side_by_side(parts, &shortcuts, &lookup),
        );
        parts = parts.map(|part| {
            let [part] = side_by_side([part], &shortcuts, &lookup);
            part
        });
    }
    parts.into_iter().try_for_each(|part| part.finish(&lookup))
}

/// Decodes until a part is near its end. A look-up waits for the one before it, so the parts take
/// turns and their waits overlap.
#[inline(always)]
fn side_by_side<'a, const N: usize>(
    mut parts: [Part<'a>; N],
    shortcuts: &Shortcuts,
    lookup: &Lookup,
) -> [Part<'a>; N] {
    while parts.iter().all(|part| part.room.len() >= ROOM + 3) {
        let mut windows = [0; N];
        for (window, part) in windows.iter_mut().zip(&parts) {
            *window = part.reader.peek();
        }
        // Stores wait until the look-ups are done, which keeps each loop's state in registers.
        let mut found = [[Found::default(); N]; STEPS];
        for found in &mut found {
            for (found, window) in found.iter_mut().zip(&mut windows) {
                *found = shortcuts.find(*window, lookup);
                *window <<= found.1.bits();
            }
        }
        for (at, part) in parts.iter_mut().enumerate() {
            let (room, mut done) = (std::mem::take(&mut part.room), Reach::default());
            let start = &mut room[..ROOM + 3];
            for (bytes, reach) in found.iter().map(|found| found[at]) {
                start[done.bytes() % ROOM..][..4].copy_from_slice(&bytes);
                done.extend(reach);
            }
            part.reader.skip(done.bits());
            part.room = &mut room[done.bytes() % ROOM..];
        }
    }
    parts
}

struct Part<'a> {
    reader: BitReader<'a>,
    room: &'a mut [u8],
}

impl<'a> Part<'a> {
    fn new(stream: &'a [u8], room: &'a mut [u8]) -> Self {
        let reader = BitReader::new(stream);
        Self { reader, room }
    }

    fn finish(mut self, lookup: &Lookup) -> Result<(), Error> {
        while !self.room.is_empty() {
            let (bytes, reach) = lookup.find(self.reader.peek());
            let room = self.room.split_off_mut(..reach.bytes()).ok_or(OVERRUN)?;
            room.copy_from_slice(&bytes[..reach.bytes()]);
            self.reader.skip(reach.bits());
        }
        self.reader.end()
    }
}
