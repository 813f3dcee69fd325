//! Texts and ciphertexts that are longer than the readers' windows.

use std::io::Cursor;

use station_codec::{Alphabet, Bits, Tree, Weights};
use station_workbench::ciphertext::{self, Packer};
use station_workbench::weights::{self, Options, Symbols};

/// The readers' window, which the cases straddle.
const WINDOW: usize = 2 << 20;

#[test]
fn a_long_ciphertext_is_that_of_the_whole_text_and_decodes_from_both_forms() {
    for (alphabet, text) in [
        (Alphabet::Chars, "树 a\r\nbé🌳".repeat(100_000)),
        (
            Alphabet::Names,
            ["one two x1 EOF 树 two"; 160_000].join(" "),
        ),
    ] {
        let tree = Tree::build(&Weights::count(alphabet, text.as_bytes())).unwrap();
        let bits = tree.encode(text.as_bytes()).unwrap();
        assert!(bits.len() > WINDOW);
        let mut packer = Packer::new(Cursor::new(Vec::new()));
        let push = |part: &Bits| packer.push(part);
        ciphertext::encode_stream(&tree, "t", text.as_bytes(), None, push).unwrap();
        let mut packed = Vec::new();
        packer.finish(&mut packed).unwrap();
        assert!(packed == ciphertext::pack(&bits));
        for file in [packed, ciphertext::digits(&bits).into_bytes()] {
            assert!(ciphertext::decode(&tree, &file).unwrap().1 == text.as_bytes());
        }
    }
}

#[test]
fn a_character_a_name_or_a_crlf_may_straddle_a_window() {
    let mut options = Options::default();
    options.fold_crlf = true;
    for (tail, symbols, counts) in [
        (&b"\r\n"[..], None, vec![1.0]),
        ("树".as_bytes(), None, vec![1.0]),
        // The first bytes outside ASCII are GBK, and come late.
        (b"\xc4\xe3\xba\xc3", None, vec![1.0, 1.0]),
        (b"name name", Some(Symbols::Names), vec![2.0]),
    ] {
        options.symbols = symbols;
        let file = [&vec![b' '; WINDOW - 1][..], tail].concat();
        let counted = weights::count(&file, &options).unwrap().value;
        let rows = counted
            .rows()
            .iter()
            .map(|row| row.1)
            .filter(|&count| count < 9.0);
        assert_eq!(rows.collect::<Vec<_>>(), counts, "{tail:?}");
    }
}

#[test]
fn a_late_fault_has_its_line_and_column() {
    let tree = Tree::build(&Weights::count(Alphabet::Chars, b"aa\nb")).unwrap();
    let text = "a\n".repeat(WINDOW / 2) + "abé";
    let error = ciphertext::encode(&tree, "t", text.as_bytes(), None).unwrap_err();
    assert!(error.to_string().starts_with("1048577:3: 'é'"), "{error}");
    // The last code starts in one window, and the next holds only blanks.
    let digits = "0".repeat(WINDOW - 3) + "\n01\n\n";
    let error = ciphertext::decode(&tree, digits.as_bytes()).unwrap_err();
    let expected = format!(
        "2:2: the ciphertext ends inside the code that starts at bit {}",
        WINDOW - 1
    );
    assert_eq!(error.to_string(), expected);
}
