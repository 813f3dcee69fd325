//! The comparisons, against the textbooks.

use station_codec::{Alphabet, Codec, Level, Options, Symbol, Tree, Weights, compress};
use station_workbench::compare::{self, Method, Methods, Model};

fn weights(values: &[f64]) -> Weights {
    let mut weights = Weights::new(Alphabet::Chars);
    for (symbol, &value) in ('a'..).zip(values) {
        weights.set(Symbol::Char(symbol), value).unwrap();
    }
    weights
}

/// The bits and the saving, as a textbook rounds them.
fn figures(found: &Methods, method: Method) -> String {
    let row = found.methods.iter().find(|row| row.method == method);
    let row = row.unwrap_or_else(|| panic!("no {method} in {found:?}"));
    format!("{:.3} {:.1}%", row.bits_per_symbol, 100.0 * row.saving)
}

#[test]
fn a_biased_coin_gives_the_textbook_savings() {
    let found = compare::methods(&weights(&[0.95, 0.05]), Some(3)).unwrap();
    for (method, expected) in [
        (Method::Entropy, "0.286 71.4%"),
        (Method::Huffman, "1.000 0.0%"),
        (Method::HuffmanGroups { block: 3 }, "0.433 56.7%"),
        (Method::Arithmetic, "0.286 71.4%"),
        (Method::GolombRice { remainder_bits: 4 }, "0.289 71.1%"),
    ] {
        assert_eq!(figures(&found, method), expected);
    }
}

#[test]
fn mackays_english_letters_give_his_entropy_and_mean_length() {
    let letters = weights(&[
        0.0575, 0.0128, 0.0263, 0.0285, 0.0913, 0.0173, 0.0133, 0.0313, 0.0599, 0.0006, 0.0084,
        0.0335, 0.0235, 0.0596, 0.0689, 0.0192, 0.0008, 0.0508, 0.0567, 0.0706, 0.0334, 0.0069,
        0.0119, 0.0073, 0.0164, 0.0007, 0.1928,
    ]);
    let found = compare::methods(&letters, None).unwrap();
    assert!(figures(&found, Method::Entropy).starts_with("4.109"));
    assert!(figures(&found, Method::Huffman).starts_with("4.145"));
    assert!(
        found
            .methods
            .iter()
            .all(|row| row.bits_per_symbol >= found.entropy)
    );
}

#[test]
fn odd_tables_give_finite_figures_that_agree_with_the_tree() {
    for values in [
        &[3.0][..],
        &[1.0, 0.0],
        &[1e308, 1e308, 0.0],
        &[1.0, 1e-300],
    ] {
        let table = weights(values);
        let found = compare::methods(&table, None).unwrap();
        assert!(found.methods.iter().all(|row| row.saving.is_finite()));
        let mean = Tree::build(&table).unwrap().mean_length();
        assert_eq!(Some(found.methods[1].bits_per_symbol), mean);
    }
    assert!(compare::methods(&weights(&[0.0, 0.0]), None).is_err());
}

#[test]
fn too_many_groups_are_refused_with_the_largest_size_that_works() {
    for block in [0, 6, u32::MAX] {
        let error = compare::methods(&weights(&[1.0; 27]), Some(block)).unwrap_err();
        assert_eq!(error.hint.unwrap(), "take from 1 to 5 a group");
    }
}

#[test]
fn each_size_is_that_of_the_real_archive_even_across_pieces() {
    for len in [0, 1000, Codec::Bwt.max_block() + 1] {
        let data = &b"abacab\n".repeat(len / 7 + 1)[..len];
        let found = compare::codecs(data).unwrap();
        assert_eq!(found.codecs.len(), Codec::all().count());
        for (row, codec) in found.codecs.iter().zip(Codec::all()) {
            let real = compress(data, std::io::sink(), &Options::default().codec(codec));
            assert_eq!(row.bytes, real.unwrap().coded_bytes, "{codec}");
        }
        assert_eq!(found.levels.len(), 3);
        for row in found.levels {
            let options = Options::default()
                .codec(Codec::Lz)
                .level(Level::new(row.level.unwrap()));
            assert_eq!(
                row.bytes,
                compress(data, std::io::sink(), &options)
                    .unwrap()
                    .coded_bytes
            );
        }
    }
}

#[test]
fn bill_gates_narrows_to_the_textbook_interval() {
    let found = compare::narrowing("BILL GATES", Model::Fixed).unwrap();
    let last = found.steps.last().unwrap();
    assert_eq!((&*last.low, &*last.high), ("0.2572167752", "0.2572167756"));
}

#[test]
fn a_learning_model_starts_at_equal_odds() {
    let found = compare::narrowing("aab", Model::Learning).unwrap();
    let parts: Vec<_> = found
        .steps
        .iter()
        .map(|step| (step.from, step.to))
        .collect();
    assert_eq!(parts, [(0.0, 0.5), (0.0, 2.0 / 3.0), (0.75, 1.0)]);
    assert_eq!(found.code, "0100");
}

#[test]
fn narrowing_stays_exact_far_beyond_a_float() {
    let text: String = ('一'..).take(compare::LONGEST_TEXT).collect();
    let found = compare::narrowing(&text, Model::Fixed).unwrap();
    assert!(found.steps.iter().all(|step| step.low < step.high));
    let spare = found.code.len() as f64 - found.steps.last().unwrap().bits;
    assert!((0.0..2.0).contains(&spare));
    assert!(compare::narrowing(&(text + "!"), Model::Fixed).is_err());
}

#[test]
fn arithmetic_coding_is_never_below_the_entropy_on_a_large_table() {
    let mut table = Weights::new(Alphabet::Chars);
    for (symbol, rank) in ('\u{10000}'..).zip(1..=200_000) {
        table
            .set(Symbol::Char(symbol), f64::from(rank).powf(-1.2))
            .unwrap();
    }
    let excess = table.arithmetic_length() - table.entropy();
    assert!(excess > 0.0 && excess < 0.3, "{excess}");
}
