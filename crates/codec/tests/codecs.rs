//! What every codec promises of single blocks.

use rand::{RngExt, SeedableRng, rngs::StdRng, seq::SliceRandom};
use station_codec::{Codec, Coder};

fn encode(codec: Codec, input: &[u8]) -> (Codec, Vec<u8>) {
    // What the buffer already holds must survive, carries included.
    let mut out = vec![0xff; 3];
    let used = Coder::default().encode(codec, input, &mut out);
    assert_eq!(out[..3], [0xff; 3]);
    (used, out.split_off(3))
}

/// The codec that was used and the payload's length.
fn round_trip(codec: Codec, input: &[u8]) -> (Codec, usize) {
    let (used, payload) = encode(codec, input);
    assert!(payload.len() <= input.len());
    let mut decoded = vec![0xaa; input.len()];
    let result = Coder::default().decode(used, &payload, &mut decoded);
    assert_eq!(result, Ok(()), "{codec}, {} bytes", input.len());
    assert!(decoded == input, "{codec}, {} bytes", input.len());
    (used, payload.len())
}

fn real_codecs() -> impl Iterator<Item = Codec> {
    Codec::all().filter(|codec| !matches!(codec, Codec::Auto | Codec::Stored))
}

/// Round-trips `input` through each codec, none of which may fall back to storing it.
fn all_shrink(input: &[u8]) {
    for codec in real_codecs() {
        assert_eq!(round_trip(codec, input).0, codec, "{} bytes", input.len());
    }
}

/// Characters of every width, NULs and broken UTF-8, cut anywhere.
fn mixed(random: &mut StdRng, len: usize) -> Vec<u8> {
    let good = ["e", "e", "e", "e", " ", "\0", "é", "中", "文", "😀"].map(str::as_bytes);
    let pieces = [&good[..], &[b"\xff", b"\xe4\xb8", b"\xed\xa0\x80"]].concat();
    let kinds = random.random_range(1..=pieces.len());
    let stream = std::iter::repeat_with(|| pieces[random.random_range(0..kinds)]);
    stream.flatten().copied().take(len).collect()
}

#[test]
fn every_short_length_round_trips() {
    let mut random = StdRng::seed_from_u64(1);
    for len in 0..400 {
        let noise: Vec<u8> = (0..len).map(|_| random.random()).collect();
        for input in [noise, mixed(&mut random, len), vec![0; len]] {
            for codec in Codec::all() {
                round_trip(codec, &input);
            }
        }
    }
}

#[test]
fn sizes_around_each_power_of_two_round_trip() {
    let mut random = StdRng::seed_from_u64(2);
    for edge in (10..=18).map(|power| 1 << power) {
        for len in edge - 1..=edge + 1 {
            all_shrink(&mixed(&mut random, len));
        }
    }
}

#[test]
fn the_largest_block_is_coded_and_a_larger_one_is_stored() {
    for codec in real_codecs() {
        let mut input = b"ab\0".repeat(codec.max_block() / 3 + 1);
        input.truncate(codec.max_block());
        assert_eq!(round_trip(codec, &input).0, codec);
        input.push(0);
        assert_eq!(round_trip(codec, &input).0, Codec::Stored);
    }
}

#[test]
fn one_symbol_and_all_256_round_trip() {
    for byte in [0, b'a', 0x80, 0xff] {
        all_shrink(&[byte; 5000]);
        all_shrink(&(0..=255).chain([byte; 5000]).collect::<Vec<_>>());
    }
}

#[test]
fn fibonacci_weights_round_trip() {
    let (mut input, mut pair) = (Vec::new(), (1, 1));
    for byte in 0..28 {
        input.extend(vec![byte; pair.0]);
        pair = (pair.1, pair.0 + pair.1);
    }
    all_shrink(&input);
    input.shuffle(&mut StdRng::seed_from_u64(3));
    all_shrink(&input);
}

#[test]
fn every_unicode_character_round_trips() {
    let all: String = ('\0'..=char::MAX).collect();
    for block in all.as_bytes().chunks(1 << 20) {
        all_shrink(block);
    }
}

#[test]
fn auto_takes_the_smallest_of_the_fast_codecs() {
    let mut random = StdRng::seed_from_u64(4);
    let mut text = |range: std::ops::RangeInclusive<char>| -> Vec<u8> {
        let chars = (0..100_000).map(|_| random.random_range(range.clone()));
        chars.collect::<String>().into()
    };
    let (chinese, greek, digits) = (text('一'..='俿'), text('α'..='ω'), text('0'..='3'));
    let noise: Vec<u8> = (0..300_000).map(|_| random.random()).collect();
    for (input, expected) in [
        (&chinese[1..], Codec::HuffmanChars),
        (&greek, Codec::HuffmanChars),
        (&digits, Codec::Huffman),
        (&greek[..2000].repeat(50), Codec::Lz),
        (&noise, Codec::Stored),
    ] {
        assert_eq!(round_trip(Codec::Auto, input), round_trip(expected, input));
    }
}

#[test]
fn order_0_coders_come_close_to_the_entropy() {
    let mut random = StdRng::seed_from_u64(5);
    let skewed = |_| (random.random::<f64>().powi(3) * 90.0) as u8;
    let input: Vec<u8> = (0..500_000).map(skewed).collect();
    let weights = station_codec::Weights::count(station_codec::Alphabet::Bytes, &input);
    let ideal = weights.entropy() * input.len() as f64 / 8.0;
    let size = |codec| round_trip(codec, &input).1 as f64;
    assert!(size(Codec::Arithmetic) < ideal * 1.002);
    assert!(size(Codec::ArithmeticAdaptive) < ideal * 1.002);
    assert!(size(Codec::Adaptive) < size(Codec::Huffman) * 1.005);
}

#[test]
fn a_payload_that_is_cut_short_or_goes_on_is_refused() {
    let input = mixed(&mut StdRng::seed_from_u64(6), 700);
    let (mut coder, mut out) = (Coder::default(), vec![0; input.len()]);
    for codec in real_codecs() {
        let (_, mut payload) = encode(codec, &input);
        for len in 0..payload.len() {
            let result = coder.decode(codec, &payload[..len], &mut out);
            assert!(result.is_err(), "{codec}, {len} bytes");
        }
        payload.push(0);
        assert!(coder.decode(codec, &payload, &mut out).is_err(), "{codec}");
    }
}

#[test]
fn damage_neither_panics_nor_harms_the_next_block() {
    let mut random = StdRng::seed_from_u64(7);
    let mut coder = Coder::default();
    for codec in real_codecs() {
        for _ in 0..600 {
            let len = random.random_range(400..3000);
            let input = mixed(&mut random, len);
            let (used, sound) = encode(codec, &input);
            let mut payload = sound.clone();
            // Tables stand at the front, so damage leans that way.
            let at = (random.random::<f64>().powi(3) * payload.len() as f64) as usize;
            payload[at] ^= 1 << random.random_range(0..8);
            let claimed = [len, len, 1, len - 1, 2 * len][random.random_range(0..5)];
            let _ = coder.decode(used, &payload, &mut vec![0; claimed]);

            let mut out = vec![0; len];
            coder.decode(used, &sound, &mut out).unwrap();
            assert!(out == input);
        }
    }
}
