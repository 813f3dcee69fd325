//! `decompress` on the earlier compressors' files.

use std::fs;
use std::path::{Path, PathBuf};

use crate::scratch::Scratch;

fn vector(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("crates/legacy/tests/vectors")
        .join(name)
}

const IN_DOUBT: [(&str, &str); 2] = [
    ("huff/05-one-symbol.huff", "does not hold its length"),
    ("ys/12-stale-counts.ys", "counts of an earlier file"),
];

#[test]
fn every_vector_decodes_to_its_input() {
    let scratch = Scratch::new();
    for (suffix, formats) in [
        ("ys", &["auto", "ys"][..]),
        ("huff", &["auto", "mfc"]),
        ("adaptive", &["adaptive-cpp"]),
    ] {
        let paths = fs::read_dir(vector(suffix))
            .unwrap()
            .map(|entry| entry.unwrap().path());
        let paths: Vec<_> = paths
            .filter(|path| path.extension().unwrap() == suffix)
            .filter(|path| IN_DOUBT.iter().all(|row| vector(row.0) != *path))
            .collect();
        assert!(paths.len() > 8);
        let original = |path: &PathBuf| fs::read(path.with_extension("in")).unwrap();
        let expected: Vec<u8> = paths.iter().flat_map(original).collect();
        for format in formats {
            let mut command = scratch.station(&["decompress", "-c", "--format", format]);
            command
                .args(&paths)
                .assert()
                .success()
                .stdout(expected.clone());
        }
    }
}

#[test]
fn a_file_in_doubt_is_refused_with_the_cause_and_force_takes_what_there_is() {
    for (name, cause) in IN_DOUBT {
        let scratch = Scratch::new();
        scratch.write("old", fs::read(vector(name)).unwrap());
        let error = scratch.failure(&["decompress", "old", "-o", "out"]);
        assert!(error.contains(cause) && error.contains("-f"), "{error}");
        assert!(!scratch.path("out").exists());
        scratch.failure(&["decompress", "-tf", "old"]);
        scratch.stdout(&["decompress", "-f", "--rm", "old", "-o", "out"]);
        let original = fs::read(vector(name).with_extension("in")).unwrap();
        assert_eq!(scratch.read("out")[0], original[0]);
        assert!(scratch.path("old").exists());
    }
}

#[test]
fn a_ys_file_gets_its_old_suffix_back_but_picks_no_other_name_unasked() {
    let scratch = Scratch::new();
    let file = b"..\\..\\ab.txt\n\x00\x02\x01a\x04b\x04\x69";
    for (archive, flags, output) in [
        ("one/ab.ys", "-k", "one/ab.txt"),
        ("two/other.ys", "-k", "two/other"),
        ("three/other.ys", "-N", "three/ab.txt"),
    ] {
        scratch.write(archive, file);
        scratch.stdout(&["decompress", flags, archive]);
        assert_eq!(scratch.read(output), b"abbabaab");
    }
    assert!(
        scratch
            .failure(&["info", "one/ab.ys"])
            .contains("earlier program")
    );
}

#[test]
fn a_headerless_stream_gets_a_hint_and_a_wrong_format_is_refused() {
    let scratch = Scratch::new();
    scratch.write(
        "old",
        fs::read(vector("adaptive/01-english.adaptive")).unwrap(),
    );
    assert!(
        scratch
            .failure(&["decompress", "old"])
            .contains("--format adaptive-cpp")
    );
    let error = scratch.failure(&["decompress", "-t", "--format", "mfc", "old"]);
    assert!(error.contains("not a valid MFC"), "{error}");
}
