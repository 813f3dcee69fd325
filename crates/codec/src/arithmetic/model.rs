//! Models: which interval each byte has.

use crate::Error;
use crate::bit_io::{BitReader, BitWriter};
use crate::range::{Interval, PRECISION};

const TOTAL: u32 = 1 << PRECISION;

pub(super) trait Model {
    fn intervals(&self) -> &Intervals;
    /// For how many bytes the intervals hold. Even, unless it is the whole block.
    fn span(&self) -> usize;
    /// Takes in the bytes of a finished span.
    fn learn(&mut self, span: &[u8]);
}

/// The counts of the whole block, which are stored before it.
pub(super) struct Fixed {
    counts: [u32; 256],
    intervals: Intervals,
}

impl Fixed {
    pub(super) fn count(input: &[u8]) -> Self {
        let mut counts = [0; 256];
        for &byte in input {
            counts[usize::from(byte)] += 1;
        }
        Self::new(counts)
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        let mut writer = BitWriter::new(out);
        let mut next = 0;
        for (byte, count) in (0..).zip(self.counts).filter(|row| row.1 > 0) {
            writer.put_number(byte - next);
            writer.put_number(count - 1);
            next = byte + 1;
        }
        writer.finish();
    }

    /// Takes counts that sum to `total` off the front of `input`.
    pub(super) fn read(input: &mut &[u8], mut total: usize) -> Result<Self, Error> {
        const INVALID: Error = Error::Damaged("the counts do not match the block");
        let mut reader = BitReader::new(input);
        let (mut counts, mut next) = ([0; 256], 0);
        while total > 0 || next == 0 {
            let (byte, count) = (next + reader.number()? as usize, reader.number()? + 1);
            *counts.get_mut(byte).ok_or(INVALID)? = count;
            total = total.checked_sub(count as usize).ok_or(INVALID)?;
            next = byte + 1;
        }
        *input = reader.finish()?;
        Ok(Self::new(counts))
    }

    fn new(counts: [u32; 256]) -> Self {
        let intervals = Intervals::new(&counts);
        Self { counts, intervals }
    }
}

impl Model for Fixed {
    fn intervals(&self) -> &Intervals {
        &self.intervals
    }

    fn span(&self) -> usize {
        usize::MAX
    }

    fn learn(&mut self, _: &[u8]) {}
}

/// Equal odds at first, then the counts so far, with older ones fading.
pub(super) struct Learning {
    counts: [u32; 256],
    seen: usize,
    intervals: Intervals,
}

impl Learning {
    /// What a byte adds to its count, against the 1 that every count starts at.
    const STEP: u32 = 16;
    const HALVE_ABOVE: u32 = 1 << 20;

    pub(super) fn new() -> Self {
        let counts = [1; 256];
        Self {
            counts,
            seen: 0,
            intervals: Intervals::new(&counts),
        }
    }
}

impl Model for Learning {
    fn intervals(&self) -> &Intervals {
        &self.intervals
    }

    /// The more has been seen, the less a byte changes, and the rarer the work of rescaling.
    fn span(&self) -> usize {
        2 * (self.seen / 32).clamp(1, 512)
    }

    fn learn(&mut self, span: &[u8]) {
        for &byte in span {
            self.counts[usize::from(byte)] += Self::STEP;
        }
        self.seen += span.len();
        if self.counts.iter().sum::<u32>() > Self::HALVE_ABOVE {
            self.counts = self.counts.map(|count| count.div_ceil(2));
        }
        self.intervals = Intervals::new(&self.counts);
    }
}

/// Where each byte's interval starts, and where the last one ends.
pub(super) struct Intervals([u32; 257]);

impl Intervals {
    /// Each byte that has a count gets one share, and its part of the others.
    fn new(counts: &[u32; 256]) -> Self {
        let sum: u64 = counts.iter().copied().map(u64::from).sum();
        let scale = (u64::from(TOTAL - 256) << 32) / sum;
        let mut starts = [0; 257];
        let (mut below, mut used) = (0, 0);
        for (end, &count) in starts[1..].iter_mut().zip(counts) {
            below += u64::from(count);
            used += u32::from(count > 0);
            *end = ((below * scale) >> 32) as u32 + used;
        }
        // Shares left over go to the last byte that has a count, so that every share has an owner.
        let last = counts.iter().rposition(|&count| count > 0).unwrap_or(0);
        starts[last + 1..].fill(TOTAL);
        Self(starts)
    }

    /// The interval of a byte that has a count.
    #[inline(always)]
    pub(super) fn of(&self, byte: u8) -> Interval {
        let (start, end) = (self.0[usize::from(byte)], self.0[usize::from(byte) + 1]);
        let width = end - start;
        Interval { start, width }
    }
}

/// Finds the byte that owns a share.
pub(super) struct Finder<'a> {
    intervals: &'a Intervals,
    /// The owner of each bucket's first share.
    first: [u8; (TOTAL / BUCKET) as usize],
}

const BUCKET: u32 = 256;

impl<'a> Finder<'a> {
    pub(super) fn new(intervals: &'a Intervals) -> Self {
        let mut first = [0; (TOTAL / BUCKET) as usize];
        let mut filled = 0;
        for (byte, end) in (0..=255).zip(&intervals.0[1..]) {
            let end = end.div_ceil(BUCKET) as usize;
            if end > filled {
                first[filled..end].fill(byte);
                filled = end;
            }
        }
        Self { intervals, first }
    }

    #[inline(always)]
    pub(super) fn find(&self, share: u32) -> (u8, Interval) {
        let mut byte = self.first[(share / BUCKET) as usize];
        while self.intervals.0[usize::from(byte) + 1] <= share {
            byte += 1;
        }
        (byte, self.intervals.of(byte))
    }
}
