//! Real round trips through every codec.

use std::io::{self, Read};
use std::time::{Duration, Instant};

use serde::Serialize;
use station_codec::{Alphabet, Codec, Encoder, Level, Options, Weights, compress, decompress};

/// The levels of `lz` that are tried beside its default.
const LEVELS: [Level; 3] = [Level::FASTEST, Level::new(6), Level::SMALLEST];

/// What each codec makes of some data.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Codecs {
    /// The data's length.
    pub bytes: u64,
    /// The order-0 entropy, in bits a byte.
    pub entropy: f64,
    /// The length that the entropy comes to.
    pub entropy_bytes: u64,
    /// A row a codec.
    pub codecs: Vec<CodecRow>,
    /// Rows for `lz` at other levels than its default.
    pub levels: Vec<CodecRow>,
    /// How often each byte occurs.
    #[serde(skip)]
    pub weights: Weights,
}

/// One codec's round trip, on one core.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct CodecRow {
    /// The codec's name.
    pub codec: &'static str,
    /// Its level, if it has levels.
    pub level: Option<u8>,
    /// The length of the whole archive, with no stored name.
    pub bytes: u64,
    /// The archive's bits for each byte of the data; 0 for no data.
    pub bits_per_symbol: f64,
    /// The data's length over the archive's.
    pub ratio: f64,
    /// Millions of the data's bytes coded in a second.
    pub encode_mb_per_s: f64,
    /// The same, decoded.
    pub decode_mb_per_s: f64,
}

/// Codes and decodes all of `input` with every codec, in bounded memory.
///
/// ```
/// let found = station_workbench::compare::codecs("ab".repeat(4000).as_bytes())?;
/// assert_eq!((found.entropy, found.entropy_bytes), (1.0, 1000));
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn codecs(mut input: impl Read) -> io::Result<Codecs> {
    // Every codec's block size divides the largest, so pieces cost what one archive would.
    let piece_size = Codec::all().map(Codec::max_block).max().unwrap_or(1) as u64;
    let wrapping = Encoder::new(Vec::new(), &Options::default())?.finish()?;
    let mut tallies: Vec<_> = Codec::all()
        .map(|codec| Tally::new(codec, Level::DEFAULT))
        .collect();
    let mut levels = LEVELS.map(|level| Tally::new(Codec::Lz, level));
    let mut weights = Weights::new(Alphabet::Bytes);
    let (mut piece, mut bytes) = (Vec::new(), 0);
    loop {
        piece.clear();
        let size = input.by_ref().take(piece_size).read_to_end(&mut piece)? as u64;
        bytes += size;
        weights.add_text(&piece);
        for tally in tallies.iter_mut().chain(&mut levels) {
            tally.add(&piece, wrapping.len())?;
        }
        if size < piece_size {
            break;
        }
    }
    let entropy = weights.entropy();
    let row = |tally: &Tally| tally.row(bytes, wrapping.len());
    Ok(Codecs {
        bytes,
        entropy,
        entropy_bytes: (entropy * bytes as f64 / 8.0).ceil() as u64,
        codecs: tallies.iter().map(row).collect(),
        levels: levels.iter().map(row).collect(),
        weights,
    })
}

struct Tally {
    codec: Codec,
    level: Level,
    block_bytes: u64,
    encode: Duration,
    decode: Duration,
}

impl Tally {
    fn new(codec: Codec, level: Level) -> Self {
        Self {
            codec,
            level,
            block_bytes: 0,
            encode: Duration::ZERO,
            decode: Duration::ZERO,
        }
    }

    fn add(&mut self, piece: &[u8], wrapping: usize) -> io::Result<()> {
        let options = Options::default()
            .codec(self.codec)
            .level(self.level)
            .threads(1);
        let (mut archive, mut decoded) = (Vec::new(), Vec::new());
        self.encode += best_time(&mut archive, |out| compress(piece, out, &options))?;
        self.decode += best_time(&mut decoded, |out| decompress(&archive[..], out, 1))?;
        if decoded != piece {
            let message = format!("{} did not give the data back", self.codec);
            return Err(io::Error::other(message));
        }
        self.block_bytes += (archive.len() - wrapping) as u64;
        Ok(())
    }

    fn row(&self, original: u64, wrapping: usize) -> CodecRow {
        let bytes = self.block_bytes + wrapping as u64;
        let speed = |time: Duration| original as f64 * 1e3 / time.as_nanos().max(1) as f64;
        CodecRow {
            codec: self.codec.name(),
            level: matches!(self.codec, Codec::Auto | Codec::Lz).then(|| self.level.number()),
            bytes,
            bits_per_symbol: match original {
                0 => 0.0,
                _ => 8.0 * bytes as f64 / original as f64,
            },
            ratio: original as f64 / bytes as f64,
            encode_mb_per_s: speed(self.encode),
            decode_mb_per_s: speed(self.decode),
        }
    }
}

/// A quick run mostly measures fresh memory, so it is repeated.
fn best_time<T>(
    out: &mut Vec<u8>,
    mut work: impl FnMut(&mut Vec<u8>) -> io::Result<T>,
) -> io::Result<Duration> {
    let mut best = Duration::MAX;
    for _ in 0..3 {
        out.clear();
        let start = Instant::now();
        work(out)?;
        best = best.min(start.elapsed());
        if best > Duration::from_millis(20) {
            break;
        }
    }
    Ok(best)
}
