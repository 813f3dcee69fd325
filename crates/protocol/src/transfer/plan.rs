//! The choice of codec and block size, and the sizes at which the machines change their ways.

use std::time::{Duration, Instant};

use station_codec::Codec;

use crate::{Flow, Pace, limits};

/// A fast codec's blocks start small, to learn the link's rate early, and grow to fit a cache.
const FAST_BLOCKS: std::ops::RangeInclusive<u64> = 64 << 10..=256 << 10;
/// Below this, a slow codec gains too little over a fast one.
const WORTH_SORTING: usize = 8 << 10;

/// What the two ends bring to a connection.
#[derive(Debug, Clone, Copy)]
pub struct Resources<'a> {
    /// The codec that the user asked for.
    pub asked: Codec,
    /// The numbers of the codecs that the peer decodes, from its greeting.
    pub codecs: &'a [u8],
    /// The version of the wire, which limits a block's length.
    pub version: u32,
    /// What the user's rate limit lets through in a quarter of a second.
    pub piece: u64,
    /// How many blocks can be coded at once.
    pub cores: usize,
}

/// How to code some blocks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Choice {
    /// The codec.
    pub codec: Codec,
    /// The content of one block.
    pub length: usize,
    /// How many to code at once.
    pub count: usize,
}

/// How to code what is sent next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Plan {
    /// For any content.
    pub usual: Choice,
    /// A slower and better codec that there is time for, if the content shrinks at all.
    pub better: Option<Choice>,
}

impl Plan {
    /// The plan for a link at its present pace. None: nothing may be sent now.
    pub fn new(flow: &Flow, resources: Resources<'_>, now: Instant) -> Option<Self> {
        let Resources {
            asked,
            piece,
            cores,
            ..
        } = resources;
        let (pace, recent) = (flow.pace(now), flow.recent());
        let knows = |codec: Codec| resources.codecs.contains(&codec.number());
        let choice = |codec: Codec| {
            let fast = (recent / 4).clamp(*FAST_BLOCKS.start(), *FAST_BLOCKS.end());
            let (length, count) = match Choice::is_fast(codec) {
                true => (
                    fast.min(piece),
                    (recent / 4 / fast).clamp(1, cores as u64) as usize,
                ),
                false => (piece.saturating_mul(2).min(limits::BLOCK as u64), cores),
            };
            let length = length as usize;
            Choice {
                codec,
                length,
                count,
            }
        };
        let widest = if asked == Codec::Auto {
            Codec::HuffmanChars
        } else {
            asked
        };
        let leisure = asked == Codec::Auto && pace == Pace::Leisure && knows(Codec::Bwt);
        (pace != Pace::Wait).then(|| Self {
            usual: choice(if knows(widest) { asked } else { Codec::Huffman }),
            better: leisure.then(|| choice(Codec::Bwt)),
        })
    }

    /// The choice for content of about `length` bytes, after a block that `shrank` or did not.
    pub(super) fn choose(&self, length: usize, shrank: bool) -> Choice {
        let better = self.better.filter(|_| shrank && length >= WORTH_SORTING);
        better.unwrap_or(self.usual)
    }
}

impl Choice {
    /// Whether `codec` runs at about the speed of a disk or a local network, in little memory.
    pub fn is_fast(codec: Codec) -> bool {
        matches!(codec, Codec::Auto | Codec::Stored | Codec::Huffman)
    }
}

/// Thresholds that the two ends need not agree on. A simulation makes them tiny.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Tuning {
    /// On version 1, a file up to this size follows its offer at once, and is never resumed.
    pub eager: u64,
    /// On version 2, a file up to this size shares a block with others.
    pub packed: u64,
    /// The content of small files that a sender holds while it asks whether they are wanted.
    pub held: usize,
    /// The files and folders that a sender has under way.
    pub entries: usize,
    /// The coded bytes of a pipe that a sender keeps until they are on the peer's disk.
    pub replay: u64,
    /// A smaller file is never sent as a delta.
    pub delta: u64,
    /// A receiver syncs a partial file after this many bytes, or this long.
    pub checkpoint: (u64, Duration),
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            eager: 128 << 10,
            packed: limits::PACKED,
            held: 12 << 20,
            entries: 8192,
            replay: 48 << 20,
            delta: 8 << 10,
            checkpoint: (16 << 20, Duration::from_secs(1)),
        }
    }
}
