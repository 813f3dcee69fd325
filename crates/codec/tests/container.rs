//! Archives, whole and damaged.

use std::io::{self, Read, Write};

use rand::{RngExt, SeedableRng, rngs::StdRng};
use station_codec::{Codec, Decoder, Encoder, Error, Options, compress, decompress, inspect};

fn letters(len: usize) -> Vec<u8> {
    let mut random = StdRng::seed_from_u64(len as u64);
    (0..len)
        .map(|_| b"eeetta o"[random.random_range(0..8)])
        .collect()
}

fn archive(content: &[u8], options: &Options) -> Vec<u8> {
    let mut archive = Vec::new();
    let summary = compress(content, &mut archive, options).unwrap();
    assert_eq!(summary.coded_bytes, archive.len() as u64);
    assert_eq!(summary, inspect(archive.as_slice()).unwrap());
    archive
}

/// Reads both ways, which must agree.
fn open(archive: &[u8]) -> Result<Vec<u8>, Error> {
    let cause = |error: io::Error| error.downcast::<Error>().unwrap();
    let (mut threaded, mut adapted) = (Vec::new(), Vec::new());
    let first = decompress(archive, &mut threaded, 3).map_err(cause);
    let second = Decoder::new(archive)
        .read_to_end(&mut adapted)
        .map_err(cause);
    assert_eq!(first.as_ref().err(), second.as_ref().err());
    assert!(threaded == adapted);
    first.map(|_| threaded)
}

#[test]
fn the_bytes_are_the_same_for_any_number_of_threads_and_through_the_adaptor() {
    for len in [
        0,
        1,
        32 << 10,
        (32 << 10) + 1,
        (512 << 10) - 1,
        512 << 10,
        (512 << 10) + 1,
        2_500_000,
    ] {
        let content = letters(len);
        let options = Options::default().name("a.txt");
        let expected = archive(&content, &options.clone().threads(1));
        assert!(archive(&content, &options.clone().threads(4)) == expected);
        let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
        content
            .chunks(70_001)
            .for_each(|piece| encoder.write_all(piece).unwrap());
        assert!(encoder.finish().unwrap() == expected);
        assert!(open(&expected).unwrap() == content);
    }
}

#[test]
fn the_first_two_bytes_are_no_symbol_count_of_the_older_format() {
    let archive = archive(b"", &Options::default());
    assert!(!(0..=256).contains(&i16::from_le_bytes([archive[0], archive[1]])));
}

#[test]
fn every_prefix_and_every_flipped_bit_is_refused() {
    let whole = archive(&letters(300), &Options::default().name("n"));
    for len in 0..whole.len() {
        assert_eq!(open(&whole[..len]), Err(Error::Truncated));
    }
    for bit in 0..8 * whole.len() {
        let mut damaged = whole.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert!(open(&damaged).is_err(), "bit {bit}");
    }
}

#[test]
fn joined_archives_read_as_one_and_junk_is_refused() {
    let one = archive(b"12345", &Options::default());
    let two = archive(b"6789", &Options::default().codec(Codec::Stored));
    let joined = [one.clone(), two].concat();
    assert_eq!(open(&joined).unwrap(), b"123456789");
    // CRC-32's published check value.
    assert_eq!(inspect(joined.as_slice()).unwrap().checksum, 0xcbf4_3926);
    assert_eq!(open(&[one, vec![0]].concat()), Err(Error::TrailingJunk));
}

#[test]
fn swapped_blocks_are_refused() {
    let mut encoder = Encoder::new(Vec::new(), &Options::default()).unwrap();
    for piece in [b"one", b"two"] {
        encoder.write_all(piece).unwrap();
        encoder.flush().unwrap();
    }
    let mut archive = encoder.finish().unwrap();
    archive[12..44].rotate_left(16);
    let expected = Error::Damaged("the content does not match its checksum");
    assert_eq!(open(&archive), Err(expected));
}

#[test]
fn a_block_that_claims_a_huge_size_is_refused_before_it_is_read() {
    let mut archive = archive(b"", &Options::default())[..12].to_vec();
    archive.extend([1, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff]);
    let expected = Error::Damaged("a block claims an impossible length");
    assert_eq!(open(&archive), Err(expected));
}

#[test]
fn a_failed_write_stops_every_thread_on_endless_input() {
    let mut small = [0; 100];
    let options = Options::default().codec(Codec::Stored).threads(4);
    let error = compress(io::repeat(7), small.as_mut_slice(), &options).unwrap_err();
    assert_eq!(error.kind(), io::ErrorKind::WriteZero);
}
