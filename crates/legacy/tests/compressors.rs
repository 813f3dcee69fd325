//! The three compressors' real output: `NAME.in` is what each was given.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use station_legacy::{Decoder, Doubt, Error, Format};

const FORMATS: [(Format, &str); 3] = [
    (Format::Ys, "ys"),
    (Format::Mfc, "huff"),
    (Format::AdaptiveCpp, "adaptive"),
];

fn vector(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/vectors/{name}"))
}

fn read(name: &str) -> Vec<u8> {
    fs::read(vector(name)).unwrap()
}

fn decode(format: Format, file: impl Read) -> Result<(Vec<u8>, Option<Doubt>), Error> {
    let mut bytes = Vec::new();
    let outcome = Decoder::new(format, file)?.decode(&mut bytes)?;
    assert_eq!(outcome.bytes, bytes.len() as u64);
    Ok((bytes, outcome.doubt))
}

fn is_certain(format: Format, file: &[u8]) -> bool {
    matches!(decode(format, file), Ok((_, None)))
}

struct ByteByByte<'a>(&'a [u8]);

impl Read for ByteByByte<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(&mut buffer[..1])
    }
}

#[test]
fn every_vector_is_detected_and_decodes_to_its_input() {
    let mut checked = 0;
    for (format, suffix) in FORMATS {
        for entry in fs::read_dir(vector(suffix)).unwrap() {
            let path = entry.unwrap().path();
            let in_doubt = ["huff/05-one-symbol.huff", "ys/12-stale-counts.ys"];
            if path.extension().unwrap() != suffix || in_doubt.map(vector).contains(&path) {
                continue;
            }
            let file = fs::read(&path).unwrap();
            let head = &file[..file.len().min(Format::DETECT_BYTES)];
            let detectable = (format != Format::AdaptiveCpp).then_some(format);
            assert_eq!(Format::detect(head), detectable, "{path:?}");
            let input = fs::read(path.with_extension("in")).unwrap();
            assert_eq!(Format::detect(&input), None, "{path:?}");
            let expected = (input, None);
            assert!(decode(format, &file[..]).unwrap() == expected, "{path:?}");
            assert!(decode(format, ByteByByte(&file)).unwrap() == expected);
            checked += 1;
        }
    }
    assert_eq!(checked, 32);
}

#[test]
fn an_mfc_file_of_one_symbol_has_no_known_length() {
    let decoded = decode(Format::Mfc, &read("huff/05-one-symbol.huff")[..]).unwrap();
    assert_eq!(decoded, (b"a".to_vec(), Some(Doubt::UnknownLength(b'a'))));
}

#[test]
fn stale_counts_give_the_text_and_a_doubt() {
    let (bytes, doubt) = decode(Format::Ys, &read("ys/12-stale-counts.ys")[..]).unwrap();
    assert_eq!(bytes, read("ys/12-stale-counts.in"));
    let (expected, found) = (105, 31);
    assert_eq!(doubt, Some(Doubt::EndsEarly { expected, found }));
}

#[test]
fn a_cut_or_extended_file_is_never_certain_where_the_format_can_tell() {
    for (format, name) in [
        (Format::Ys, "ys/01-english.ys"),
        (Format::Mfc, "huff/01-english.huff"),
        (Format::AdaptiveCpp, "adaptive/01-english.adaptive"),
    ] {
        let file = read(name);
        for length in 0..file.len() {
            assert!(!is_certain(format, &file[..length]), "{name} {length}");
        }
        assert!(!is_certain(format, &[&file[..], b"junk\xff"].concat()));
    }
}

#[test]
fn a_changed_ys_payload_is_caught_by_the_counts() {
    let mut file = read("ys/09-two-symbols.ys");
    *file.last_mut().unwrap() ^= 1;
    let doubt = decode(Format::Ys, &file[..]).unwrap().1;
    assert_eq!(doubt, Some(Doubt::WrongCounts));
}

#[test]
fn an_mfc_tree_with_a_cycle_is_refused() {
    let mut file = read("huff/09-two-symbols.huff");
    file[22] = 3;
    let error = decode(Format::Mfc, &file[..]).unwrap_err();
    assert!(error.to_string().contains("do not make a tree"), "{error}");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Default::default() })]

    #[test]
    fn damage_never_gives_more_than_a_byte_a_bit(
        which in 0..3usize,
        edits in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..4),
    ) {
        let (format, suffix) = FORMATS[which];
        let mut file = read(&format!("{suffix}/02-chinese.{suffix}"));
        for (at, byte) in edits {
            *at.get_mut(&mut file) = byte;
        }
        if let Ok((bytes, _)) = decode(format, &file[..]) {
            prop_assert!(bytes.len() <= 8 * file.len());
        }
    }
}
