//! Finds repeats, and splits what it finds into streams of bytes that the Huffman kernels code in
//! bulk. `proto/lz.md` has the format.

mod level;
mod section;

pub(crate) use crate::kernel::lz::MAX_BLOCK;
pub use level::Level;

use crate::kernel::lz::Finder;
use crate::{Error, Kernel, huffman};
use section::Streams;

/// Working memory, kept between blocks.
#[derive(Default)]
pub(crate) struct Scratch {
    table: Vec<u32>,
    streams: Option<Streams>,
}

pub(crate) fn encode(
    kernel: Kernel,
    level: Level,
    (scratch, huffman): (&mut Scratch, &mut huffman::Scratch),
    input: &[u8],
    out: &mut Vec<u8>,
) {
    let streams = scratch.streams.get_or_insert_default();
    let mut finder = Finder::new(kernel, level.search(), input, &mut scratch.table);
    while finder.next(&mut streams.sequences) {
        streams.write(kernel, huffman, out);
    }
}

pub(crate) fn decode(
    kernel: Kernel,
    (scratch, huffman): (&mut Scratch, &mut huffman::Scratch),
    mut payload: &[u8],
    out: &mut [u8],
) -> Result<(), Error> {
    let streams = scratch.streams.get_or_insert_default();
    let mut at = 0;
    while at < out.len() {
        at = streams.read(kernel, huffman, &mut payload, out, at)?;
    }
    match payload {
        [] => Ok(()),
        _ => Err(Error::Damaged("bytes follow a block's last section")),
    }
}
