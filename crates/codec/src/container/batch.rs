//! Codes what a writer has read in one go. That is one block, unless it is better off with a codec
//! whose blocks are shorter.

use crc32fast::hash;

use super::Options;
use super::format::{BLOCK_HEAD, Content};
use crate::block::keep_smaller;
use crate::{Codec, Coder, guess};

/// Blocks as they stand in an archive.
#[derive(Default)]
pub(super) struct Batch {
    pub(super) bytes: Vec<u8>,
    /// Each block's codec.
    pub(super) codecs: Vec<Codec>,
}

impl Batch {
    pub(super) fn encode(&mut self, coder: &mut Coder, options: &Options, plain: &[u8]) -> Content {
        self.bytes.clear();
        self.codecs.clear();
        coder.set_level(options.level);
        let pieces = plain.chunks(Codec::Stored.max_block());
        let is_split_auto = options.codec == Codec::Auto && pieces.len() > 1;
        let codec = if is_split_auto {
            Codec::Lz
        } else {
            options.codec
        };
        self.push(plain, |out| coder.encode(codec, plain, out));

        let whole = self.bytes.len();
        if is_split_auto
            && pieces.clone().map(guess::least_size).sum::<usize>() < whole.min(plain.len())
        {
            for piece in pieces.clone() {
                self.push(piece, |out| coder.encode_without_lz(piece, out));
            }
            match keep_smaller(&mut self.bytes, 0, whole) {
                true => _ = self.codecs.remove(0),
                false => self.codecs.truncate(1),
            }
        }
        Content::of(plain)
    }

    fn push(&mut self, plain: &[u8], encode: impl FnOnce(&mut Vec<u8>) -> Codec) {
        let (start, bytes) = (self.bytes.len(), &mut self.bytes);
        bytes.extend([0; BLOCK_HEAD]);
        let codec = encode(bytes);
        let block = &mut bytes[start..];
        let payload_len = (block.len() - BLOCK_HEAD) as u32;
        block[0] = codec.number();
        block[1..5].copy_from_slice(&(plain.len() as u32).to_le_bytes());
        block[5..9].copy_from_slice(&payload_len.to_le_bytes());
        let checksum = hash(block);
        bytes.extend(checksum.to_le_bytes());
        self.codecs.push(codec);
    }
}
