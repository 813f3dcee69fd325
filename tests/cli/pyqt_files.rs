//! The PyQt station's real files: `NAME.in` is the text that it was given.

use std::fs;
use std::path::Path;

use crate::scratch::Scratch;
use crate::workbench::{fail, run};

pub const VECTORS: [&str; 11] = [
    "01-english",
    "02-chinese",
    "03-ties",
    "04-whitespace",
    "06-all-256",
    "08-fibonacci",
    "09-two-symbols",
    "10-fractional",
    "11-float-sum",
    "12-descending",
    "13-windows-crlf",
];

/// A scratch folder with a vector's files, named by their endings.
pub fn vector(name: &str) -> Scratch {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("crates/legacy/tests/vectors");
    let scratch = Scratch::new();
    for ending in ["in", "freq", "tree", "code", "code50", "wire-t", "wire-c"] {
        if let Ok(bytes) = fs::read(folder.join(format!("pyqt-station/{name}.{ending}"))) {
            scratch.write(ending, bytes);
        }
    }
    scratch
}

fn assert_gives_the_code(scratch: &Scratch, tree: &str) {
    let digits = run(scratch, &format!("encode in --tree {tree}"));
    assert_eq!(digits.trim_end().as_bytes(), scratch.read("code"));
}

#[test]
fn its_ciphertexts_decode_and_encode_exactly_with_its_tree_and_frequency_files() {
    for name in VECTORS {
        let scratch = vector(name);
        // No frequency file can hold a return.
        let trees = if name == "06-all-256" { 1 } else { 2 };
        for tree in &["tree", "freq"][..trees] {
            for code in ["code", "code50"] {
                let text = run(&scratch, &format!("decode {code} --tree {tree}"));
                assert_eq!(text.as_bytes(), scratch.read("in"), "{name} {tree} {code}");
            }
            assert_gives_the_code(&scratch, tree);
        }
    }
}

#[test]
fn building_by_its_rule_matches_its_ciphertext_bit_for_bit() {
    for name in VECTORS {
        let scratch = vector(name);
        let source = match &name[..2] {
            "10" | "11" | "12" => "--weights freq",
            _ => "in",
        };
        run(&scratch, &format!("tree build --legacy {source} -o ours"));
        assert_gives_the_code(&scratch, "ours");
    }
}

#[test]
fn a_code_column_is_honoured_even_against_the_weights() {
    let scratch = Scratch::new();
    scratch.write("tree", "a\t9.0\t00\nb\t1.0\t01\nc\t2.0\t1\n");
    scratch.write("in", "abc");
    assert_eq!(run(&scratch, "encode in --tree tree"), "00011\n");
    assert!(fail(&scratch, "tree show tree --format legacy").contains("other codes"));
}

#[test]
fn an_exported_tree_keeps_its_optimal_codes_under_that_rule() {
    let scratch = vector("12-descending");
    run(&scratch, "tree build --weights freq -o ours");
    run(&scratch, "tree show ours --format legacy -o exported");
    run(&scratch, "tree build --legacy --weights exported -o theirs");
    let encode = |tree| run(&scratch, &format!("encode in --tree {tree}"));
    assert_eq!(encode("theirs"), encode("ours"));
    assert_ne!(encode("theirs"), encode("tree"));
}

#[test]
fn a_tree_that_it_could_not_use_is_refused_with_the_reason() {
    let scratch = Scratch::new();
    for (text, flag, reason) in [
        ("aaa", "", "lone symbol"),
        ("a\r\n", "", "carriage return"),
        ("ab", " --escape", "no place for the escape"),
    ] {
        scratch.write("in", text);
        run(&scratch, &format!("tree build in -o t{flag}"));
        assert!(fail(&scratch, "tree show t --format legacy").contains(reason));
    }
}

#[test]
fn editing_its_file_keeps_its_format_and_line_ends() {
    let scratch = Scratch::new();
    scratch.write("tree", "a\t3.0\t1\r\n\r\n\t2.0\t0\r\n");
    run(&scratch, "tree edit tree --set b=1");
    let edited = "b\t1.0\t10\r\n\r\n\t2.0\t11\r\na\t3.0\t0\r\n";
    assert_eq!(String::from_utf8_lossy(&scratch.read("tree")), edited);
}
