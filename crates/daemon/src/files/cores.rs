//! Codes blocks on all cores.

use rayon::prelude::*;
use station_codec::{Codec, Coder};

use super::shelf::Shelf;
use crate::limits;

/// Below this, waking another thread takes longer than a fast codec does.
const WORTH_SHARING: usize = 1 << 20;

static CODERS: Shelf<Coder> = Shelf::new(limits::CODERS);

/// How many blocks to code at once. The cap bounds a link's memory.
pub fn batch() -> usize {
    static CORES: std::sync::LazyLock<usize> =
        std::sync::LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    CORES.min(8)
}

/// Whether `codec` runs at about the speed of a disk or a local network, in little memory.
pub fn is_fast(codec: Codec) -> bool {
    matches!(codec, Codec::Auto | Codec::Stored | Codec::Huffman)
}

/// `code` applied to each of `blocks`, which hold `bytes` in all. Slow codecs always run on the
/// pool, so that their working memory exists once a core.
pub fn map<T: Send, R: Send>(
    blocks: Vec<T>,
    bytes: usize,
    fast: bool,
    code: impl Fn(&mut Coder, T) -> R + Send + Sync,
) -> Vec<R> {
    let code = |block: T| CODERS.lend(|coder| code(coder, block));
    match fast && bytes < WORTH_SHARING {
        true => blocks.into_iter().map(code).collect(),
        false => rayon::scope(|_| blocks.into_par_iter().map(code).collect()),
    }
}
