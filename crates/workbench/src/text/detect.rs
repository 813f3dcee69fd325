//! Which encoding a text without a byte-order mark has.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{BIG5, GB18030, GBK, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::Codec;
use crate::Error;
use crate::error::error;

/// The guess looks at this much, from the first byte outside ASCII on.
const SAMPLE_BYTES: usize = 1 << 20;
/// With fewer bytes outside ASCII than this, letter statistics say little.
const THIN_EVIDENCE: usize = 64;

/// `bytes` are all of the text if it `is_whole`, and may otherwise end inside a character.
pub fn detect(bytes: &[u8], is_whole: bool) -> Result<Codec, Error> {
    let is_cut = |error: std::str::Utf8Error| !is_whole && error.error_len().is_none();
    let is_utf8 = str::from_utf8(bytes).err().is_none_or(is_cut);
    if let Some(codec) = detect_utf16(bytes, is_utf8) {
        return Ok(codec);
    }
    if is_utf8 {
        return Ok(UTF_8);
    }
    if bytes.contains(&0) {
        return Err(error!(Binary));
    }
    // Damaged UTF-8 should get an error at the damage, not a reading as another encoding.
    let (mut good, mut bad) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        good += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        bad += usize::from(!chunk.invalid().is_empty());
    }
    if good > 3 * bad {
        return Ok(UTF_8);
    }
    Ok(detect_code_page(bytes))
}

/// UTF-16 without a mark has control bytes, yet reads as everyday characters.
fn detect_utf16(bytes: &[u8], is_utf8: bool) -> Option<Codec> {
    let sample = &bytes[..bytes.len().min(SAMPLE_BYTES)];
    let is_control = |byte: &&u8| **byte < 0x20 && !b"\t\n\r\x1a\x1b".contains(byte);
    let controls = sample.iter().filter(is_control).count();
    let needed = if is_utf8 { sample.len() / 5 + 2 } else { 1 };
    if controls < needed || !bytes.len().is_multiple_of(2) {
        return None;
    }
    let units = sample.as_chunks::<2>().0;
    let score = |order: fn([u8; 2]) -> u16| {
        let (mut everyday, mut ascii) = (0, 0);
        for unit in units.iter().map(|&unit| order(unit)) {
            match unit {
                0x09 | 0x0a | 0x0d | 0x20..0x7f => (everyday, ascii) = (everyday + 1, ascii + 1),
                0..0xa0 => return None,
                0xa0..0x100 | 0x370..0x700 | 0x2010..0x2040 | 0x3000..0x3100 => everyday += 1,
                0x4e00..0xa000 | 0xac00..0xe000 | 0xff00..0xfff0 => everyday += 1,
                _ => {}
            }
        }
        (5 * everyday >= 4 * units.len()).then_some(everyday + ascii)
    };
    let (little, big) = (score(u16::from_le_bytes), score(u16::from_be_bytes));
    little
        .or(big)
        .map(|_| if big > little { UTF_16BE } else { UTF_16LE })
}

fn detect_code_page(bytes: &[u8]) -> Codec {
    let end = encoding_rs::Encoding::ascii_valid_up_to(bytes) + SAMPLE_BYTES;
    let sample = &bytes[..bytes.len().min(end)];
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, sample.len() == bytes.len());
    let guess = match detector.guess(None, Utf8Detection::Deny) {
        guess if guess == GBK => GB18030,
        guess => guess,
    };
    // A short text, or a table of lone characters, has no words for the detector to go by.
    let high = sample.iter().filter(|byte| !byte.is_ascii()).count();
    let mut words = sample.split(|byte| *byte < 0x40);
    let has_words = words.any(|word| word.len() > 2 && !word.is_ascii());
    if high >= THIN_EVIDENCE && has_words {
        return guess;
    }
    let mut wide = [guess, GB18030, BIG5, SHIFT_JIS].into_iter();
    match wide.find(|&codec| is_everyday(codec, sample)) {
        Some(codec) => codec,
        None if guess.is_single_byte() && (!has_words || 3 * high < sample.len()) => WINDOWS_1252,
        None => guess,
    }
}

/// Whether nearly all that is not ASCII is from `codec`'s block of frequent characters.
fn is_everyday(codec: Codec, sample: &[u8]) -> bool {
    let (mut everyday, mut rare, mut high_trails) = (0, 0, 0);
    let mut bytes = sample.iter().copied();
    while let Some(lead) = bytes.find(|byte| !byte.is_ascii()) {
        let Some(trail @ 0x40..) = bytes.next() else {
            return false;
        };
        let is_frequent = match lead {
            0xa1..=0xa3 | 0xb0..=0xd7 if codec == GB18030 => trail >= 0xa1,
            0xa1..=0xc6 if codec == BIG5 => !(0x7f..0xa1).contains(&trail),
            0x81..=0x83 | 0x88..=0x98 => codec == SHIFT_JIS,
            _ => false,
        };
        *if is_frequent {
            &mut everyday
        } else {
            &mut rare
        } += 1;
        high_trails += usize::from(!trail.is_ascii());
    }
    // An accented letter before a plain one also looks like a pair, but never has two high bytes.
    everyday > 4 * rare && 4 * high_trails >= everyday
}
