//! Rebuilds a section from its sequences. Most are copied as a fixed number of bytes, with no
//! branch on their length; the next sequence overwrites the excess.

use std::hint::cold_path;

use fearless_simd::prelude::*;
use fearless_simd::u8x16;

use super::{HISTORY, LONG, SPARE, Sequences, with_simd};
use crate::{Error, Kernel, varint};

const TOO_LONG: Error = Error::Damaged("a sequence runs past the end of its block");
const TOO_FAR: Error = Error::Damaged("a match starts before its block");
const TOO_FEW: Error = Error::Damaged("a section has too few literals");

/// Room for any sequence that is not long, with the excess of its copies.
const MARGIN: usize = 2 * LONG + SPARE;

/// Writes the section to `out` from `start`, taking the numbers of long lengths from `input`.
/// Returns where the section ends.
pub(crate) fn copy(
    kernel: Kernel,
    sequences: &Sequences,
    input: &mut &[u8],
    out: &mut [u8],
    start: usize,
) -> Result<usize, Error> {
    let (count, lists) = (sequences.count, &*sequences.lists);
    let (runs, [over_16, over_32]) = with_simd!(kernel, _ => {
        let mut runs = 0;
        for some in lists.runs[..count].chunks(256) {
            runs += usize::from(some.iter().map(|&run| u16::from(run)).sum::<u16>());
        }
        let sample = &lists.lengths[count / 2..count];
        let sample = &sample[..sample.len().min(1024)];
        let share = |width| 100 * sample.iter().filter(|&&length| length > width).count();
        (runs, [share(16), share(32)].map(|share| share / sample.len().max(1)))
    });
    let mut place = Place {
        sequence: 0,
        literal: 0,
        at: start,
        unclaimed: sequences.literal_count.checked_sub(runs).ok_or(TOO_FEW)?,
    };
    while place.sequence < count {
        // A wider copy touches more cache lines, and a narrower one is more often too short.
        with_simd!(kernel, simd => {
            // SAFETY: `place` starts as its fields require, and both functions keep it so.
            unsafe {
                match (over_16 < 4, over_32 < 6) {
                    (true, _) => quickly::<_, 16>(simd, sequences, &mut place, input, out),
                    (_, true) => quickly::<_, 32>(simd, sequences, &mut place, input, out),
                    _ => quickly::<_, 64>(simd, sequences, &mut place, input, out),
                }
            }
        });
        if place.sequence < count {
            carefully(sequences, &mut place, input, out)?;
        }
    }
    let last = &sequences.literals()[place.literal..];
    let end = place.at + last.len();
    let room = out.get_mut(place.at..end).ok_or(TOO_LONG)?;
    room.copy_from_slice(last);
    Ok(end)
}

struct Place {
    sequence: usize,
    literal: usize,
    at: usize,
    /// The literals from `literal` on, less the bytes of the runs from `sequence` on.
    unclaimed: usize,
}

/// Copies sequences until one has a long run, is near the end of `out`, or is wrong.
///
/// # Safety
/// `place.unclaimed` must be as it is described.
#[inline(always)]
unsafe fn quickly<S: Simd, const WIDTH: usize>(
    simd: S,
    sequences: &Sequences,
    place: &mut Place,
    input: &mut &[u8],
    out: &mut [u8],
) {
    let Some(limit) = out.len().checked_sub(MARGIN) else {
        return;
    };
    let (lists, out) = (&*sequences.lists, out.as_mut_ptr());
    let (mut sequence, mut at) = (place.sequence, place.at);
    // SAFETY: `count` is within the lists. The runs add up to no more than the literals, which the
    // spare follows. A sequence starts at `limit` at the latest, and `MARGIN` holds all that it
    // writes, unless its match is long, when its end is checked. A match starts at 0 or later.
    unsafe {
        let mut literals = lists.literals.as_ptr().add(place.literal);
        while sequence < sequences.count && at <= limit {
            let run = usize::from(*lists.runs.get_unchecked(sequence));
            let mut length = usize::from(*lists.lengths.get_unchecked(sequence));
            let offset = *lists.offsets.get_unchecked(HISTORY + sequence) as usize;
            put::<32>(literals, out.add(at));
            if run > 32 {
                cold_path();
                if run == LONG {
                    break;
                }
                put_all::<32>(literals.add(32), out.add(at + 32), run - 32);
            }
            let Some(from) = (at + run).checked_sub(offset) else {
                break;
            };
            let (from, to) = (out.add(from), out.add(at + run));
            put::<WIDTH>(from, to);
            if length > WIDTH.min(offset) {
                cold_path();
                if length == LONG {
                    let mut rest = *input;
                    match varint::get(&mut rest) {
                        Ok(over) if over as usize <= limit - at => length += over as usize,
                        _ => break,
                    }
                    *input = rest;
                }
                match offset {
                    64.. => put_all::<64>(from.add(WIDTH), to.add(WIDTH), length - WIDTH),
                    16.. => put_all::<16>(from, to, length),
                    _ => put_pattern(simd, from, to, offset, length),
                }
            }
            literals = literals.add(run);
            (sequence, at) = (sequence + 1, at + run + length);
        }
        place.literal = literals.offset_from_unsigned(lists.literals.as_ptr());
    }
    (place.sequence, place.at) = (sequence, at);
}

/// Copies one sequence exactly, with every check.
fn carefully(
    sequences: &Sequences,
    place: &mut Place,
    input: &mut &[u8],
    out: &mut [u8],
) -> Result<(), Error> {
    let lists = &*sequences.lists;
    let mut over = |byte: u8| match usize::from(byte) {
        LONG => varint::get(input).map(|over| (over as usize).min(super::MAX_BLOCK)),
        _ => Ok(0),
    };
    let (run, length) = (lists.runs[place.sequence], lists.lengths[place.sequence]);
    let (run_over, length_over) = (over(run)?, over(length)?);
    place.unclaimed = place.unclaimed.checked_sub(run_over).ok_or(TOO_FEW)?;
    let run = usize::from(run) + run_over;
    let mut to = place.at + run;
    let end = to + usize::from(length) + length_over;
    let out = out.get_mut(..end).ok_or(TOO_LONG)?;
    out[place.at..to].copy_from_slice(&lists.literals[place.literal..][..run]);
    let offset = lists.offsets[HISTORY + place.sequence].max(1);
    let from = to.checked_sub(offset as usize).ok_or(TOO_FAR)?;
    while to < end {
        // A match that overlaps itself repeats, so each copy can be twice as long as the last.
        let part = (to - from).min(end - to);
        out.copy_within(from..from + part, to);
        to += part;
    }
    (place.sequence, place.literal, place.at) = (place.sequence + 1, place.literal + run, end);
    Ok(())
}

/// # Safety
/// Both must be valid for `WIDTH` bytes. They may overlap.
#[inline(always)]
pub(super) unsafe fn put<const WIDTH: usize>(from: *const u8, to: *mut u8) {
    // SAFETY: as the caller promises.
    unsafe { std::ptr::copy(from, to, WIDTH) }
}

/// Copies `count` bytes from front to back, and up to `WIDTH` more.
///
/// # Safety
/// Both must be valid for that many.
#[inline(always)]
unsafe fn put_all<const WIDTH: usize>(from: *const u8, to: *mut u8, count: usize) {
    let mut done = 0;
    loop {
        // SAFETY: as the caller promises.
        unsafe { put::<WIDTH>(from.add(done), to.add(done)) };
        done += WIDTH;
        if done >= count {
            return;
        }
    }
}

/// Repeats the `period` bytes at `from`, which are fewer than 16, for `count` bytes and up to 16 more.
///
/// # Safety
/// `from` must be valid for 16 bytes, and `to` for all that is written.
#[inline(always)]
unsafe fn put_pattern<S: Simd>(simd: S, from: *const u8, to: *mut u8, period: usize, count: usize) {
    let (order, step) = &PATTERNS[period];
    // SAFETY: as the caller promises.
    unsafe {
        let bytes = u8x16::from_slice(simd, &from.cast::<[u8; 16]>().read());
        let pattern: [u8; 16] = bytes
            .swizzle_dyn_within_blocks(u8x16::from_slice(simd, order))
            .into();
        let mut done = 0;
        while done < count {
            to.add(done).cast::<[u8; 16]>().write(pattern);
            done += step;
        }
    }
}

/// For each period, the order that repeats it, and the bytes of its whole repeats in a vector.
static PATTERNS: [([u8; 16], usize); 16] = {
    let mut table = [([0; 16], 16); 16];
    let mut at = 16;
    while at < 16 * 16 {
        let (period, lane) = (at / 16, at % 16);
        table[period].0[lane] = (lane % period) as u8;
        table[period].1 = 16 / period * period;
        at += 1;
    }
    table
};
