//! The fast path: every kernel, against each other and against the format as written down.

mod reference;

use rand::{RngExt, SeedableRng, rngs::StdRng};
use station_codec::{Codec, Coder, Error, Kernel};

const SLICE: usize = 64 << 10;
const SECTION: usize = 128 << 10;

/// Bytes from a random alphabet, with a random skew.
fn skewed(random: &mut StdRng, len: usize) -> Vec<u8> {
    let symbols = random.random_range(1..=256);
    let alphabet: Vec<u8> = (0..symbols).map(|_| random.random()).collect();
    let power = [1, 1, 2, 4, 9, 40][random.random_range(0..6)];
    let pick = |_| alphabet[(random.random::<f64>().powi(power) * symbols as f64) as usize];
    (0..len).map(pick).collect()
}

fn encode(kernel: Kernel, input: &[u8]) -> (Codec, Vec<u8>) {
    let mut payload = Vec::new();
    let used = Coder::with_kernel(kernel).encode(Codec::Huffman, input, &mut payload);
    (used, payload)
}

fn decode(kernel: Kernel, codec: Codec, payload: &[u8], len: usize) -> Result<Vec<u8>, Error> {
    let mut out = vec![0; len];
    Coder::with_kernel(kernel).decode(codec, payload, &mut out)?;
    Ok(out)
}

fn check(input: &[u8]) {
    let kernels = Kernel::available();
    let (used, payload) = encode(kernels[0], input);
    assert!(payload.len() <= input.len());
    if used == Codec::Huffman {
        assert!(reference::huffman(&payload, input.len()) == input);
    }
    for kernel in kernels {
        let (_, again) = encode(kernel, input);
        assert!(again == payload, "{kernel}, {} bytes", input.len());
        let decoded = decode(kernel, used, &payload, input.len()).unwrap();
        assert!(decoded == input, "{kernel}, {} bytes", input.len());
    }
}

#[test]
fn every_kernel_writes_the_same_bytes_and_reads_them_back() {
    let mut random = StdRng::seed_from_u64(2);
    for len in 0..600 {
        check(&skewed(&mut random, len));
    }
    for _ in 0..100 {
        let len = random.random_range(600..70_000);
        check(&skewed(&mut random, len));
    }
}

#[test]
fn sizes_around_each_slice_and_section_round_trip() {
    let mut random = StdRng::seed_from_u64(3);
    for edge in [16 << 10, 32 << 10, SLICE, SECTION, 2 * SECTION] {
        for len in [edge - 64, edge - 1, edge, edge + 1, edge + 65] {
            check(&skewed(&mut random, len));
        }
    }
}

#[test]
fn a_byte_that_occurs_once_survives_wherever_it_stands() {
    let mut random = StdRng::seed_from_u64(4);
    for byte in (0..=255).step_by(5) {
        let mut input = vec![b'x'; 40_001];
        input[40_000 - random.random_range(0..400) * usize::from(byte % 100)] = byte;
        check(&input);
    }
}

#[test]
fn sections_of_different_kinds_share_a_block() {
    let mut random = StdRng::seed_from_u64(5);
    let mut input = vec![0; SECTION];
    input.extend((0..SECTION).map(|_| random.random::<u8>()));
    input.extend((0..1000).map(|_| random.random::<u8>() % 5));
    check(&input);
    assert!(encode(Kernel::default(), &input).1.len() < SECTION + 400);
}

#[test]
fn damaged_payloads_get_the_same_answer_from_every_kernel() {
    let mut random = StdRng::seed_from_u64(6);
    let mut refused = 0;
    for _ in 0..1500 {
        let len = random.random_range(200..3000);
        let (_, mut payload) = encode(Kernel::default(), &skewed(&mut random, len));
        let at = random.random_range(0..payload.len());
        payload[at] ^= 1 << random.random_range(0..8);
        let answer = |&kernel: &Kernel| decode(kernel, Codec::Huffman, &payload, len);
        let answers: Vec<_> = Kernel::available().iter().map(answer).collect();
        assert!(answers.iter().all(|answer| *answer == answers[0]));
        refused += usize::from(answers[0].is_err());
    }
    assert!(refused > 100);
}

#[test]
fn the_deepest_tree_decodes_with_every_symbol_on_its_longest_path() {
    let mut payload = vec![2, 0xff, 0xff];
    payload.extend([0; 30]);
    payload.extend([0x21, 0x43, 0x65, 0x87, 0xa9, 0xcb, 0xed, 0xff]);
    for (bits, levels) in [(0xff, 13), (0, 1), (0xff, 1)] {
        payload.extend(vec![bits; SLICE / 8 * levels]);
    }
    for kernel in Kernel::available() {
        let decoded = decode(kernel, Codec::Huffman, &payload, SLICE).unwrap();
        assert!(decoded == [15; SLICE]);
    }
}

#[test]
fn tables_that_are_no_full_tree_are_refused() {
    for lengths in [0x00, 0x11, 0xff] {
        let payload = [vec![2], vec![0xff; 32], vec![lengths; 128], vec![0; 100]].concat();
        let refusal = decode(Kernel::default(), Codec::Huffman, &payload, 1000);
        let expected = Error::Damaged("the code lengths do not make a full tree");
        assert_eq!(refusal, Err(expected));
    }
}
