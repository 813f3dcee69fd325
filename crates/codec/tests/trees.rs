//! Trees: building, coding, and their compact form.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use station_codec::{Alphabet, Bits, Error, Symbol, Tree, Weights};

fn table(weights: impl IntoIterator<Item = f64>) -> Weights {
    let mut table = Weights::new(Alphabet::Chars);
    for (char, weight) in ('a'..).zip(weights) {
        table.set(Symbol::Char(char), weight).unwrap();
    }
    table
}

fn bits(digits: &str) -> Bits {
    digits.chars().map(|digit| digit == '1').collect()
}

fn from_codes(codes: &[&str]) -> Result<Tree, Error> {
    let rows = ('a'..).zip(codes);
    let rows = rows.map(|(char, code)| (Symbol::Char(char), None, bits(code)));
    Tree::from_codes(Alphabet::Chars, rows)
}

fn codes(tree: &Tree) -> Vec<String> {
    let code = |symbol| tree.find(symbol).unwrap().code().to_string();
    tree.leaves().iter().map(|leaf| code(leaf.symbol)).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_built_tree_costs_what_a_heap_finds(weights in prop::collection::vec(0..1000u32, 2..80)) {
        let mut heap: BinaryHeap<_> = weights.iter().copied().map(Reverse).collect();
        let mut least = 0;
        while let (Some(Reverse(a)), Some(Reverse(b))) = (heap.pop(), heap.pop()) {
            least += a + b;
            heap.push(Reverse(a + b));
        }
        let tree = Tree::build(&table(weights.iter().copied().map(f64::from))).unwrap();
        let costs = codes(&tree).into_iter().zip(weights);
        prop_assert_eq!(costs.map(|(code, weight)| code.len() as u32 * weight).sum::<u32>(), least);
    }

    #[test]
    fn any_bytes_pass_through_a_tree_with_an_escape(
        known in ".{0,40}",
        text in ".{0,40}",
        stray in prop::collection::vec(any::<u8>(), 0..8),
        chars in any::<bool>(),
    ) {
        let alphabet = if chars { Alphabet::Chars } else { Alphabet::Bytes };
        let mut weights = Weights::count(alphabet, known.as_bytes());
        weights.set(Symbol::Escape, 1.0).unwrap();
        let tree = Tree::build(&weights).unwrap();
        let text = [text.as_bytes(), &stray, known.as_bytes()].concat();
        let received = Tree::from_bytes(&tree.to_bytes()).unwrap();
        prop_assert_eq!(&received, &tree);
        prop_assert_eq!(received.decode(&tree.encode(&text).unwrap()).unwrap(), text);
    }
}

#[test]
fn a_tie_goes_to_the_leaf_and_the_first_pick_is_the_zero_branch() {
    let tree = Tree::build(&table([1.0, 1.0, 2.0, 4.0])).unwrap();
    assert_eq!(codes(&tree), ["110", "111", "10", "0"]);
}

#[test]
fn one_symbol_gets_a_one_bit_code() {
    let tree = Tree::build(&table([3.0])).unwrap();
    assert_eq!(tree.encode(b"aaa").unwrap(), bits("000"));
    assert_eq!(tree.decode(&bits("001")), Err(Error::NoSuchCode { bit: 2 }));
}

#[test]
fn fibonacci_and_doubling_weights_give_long_codes() {
    let fibonacci =
        std::iter::successors(Some((1.0, 2.0)), |&(a, b): &(f64, f64)| Some((b, a + b)));
    let tree = Tree::build(&table(fibonacci.map(|pair| pair.0).take(70))).unwrap();
    assert_eq!(tree.height(), 69);
    let tree = Tree::build(&table((-1000..1000).map(|power| 2f64.powi(power)))).unwrap();
    assert_eq!(tree.height(), 1999);
    assert_eq!(tree.decode(&tree.encode(b"abc").unwrap()).unwrap(), b"abc");
}

#[test]
fn weights_whose_sum_overflows_still_give_the_optimal_tree() {
    let tree = Tree::build(&table([f64::MAX; 8])).unwrap();
    assert_eq!((tree.height(), tree.mean_length()), (3, Some(3.0)));
}

#[test]
fn a_tree_holds_every_unicode_character() {
    let text: String = ('\0'..=char::MAX).collect();
    let tree = Tree::build(&Weights::count(Alphabet::Chars, text.as_bytes())).unwrap();
    assert_eq!(tree.height(), 21);
    assert!(tree.decode(&tree.encode(text.as_bytes()).unwrap()).unwrap() == text.as_bytes());
}

#[test]
fn faults_in_a_text_or_a_ciphertext_come_with_their_place() {
    let tree = from_codes(&["0", "10", "11"]).unwrap();
    let (symbol, offset) = (Symbol::Char('é'), 2);
    let missing = Error::MissingSymbol { symbol, offset };
    assert_eq!(tree.encode("abé".as_bytes()), Err(missing));
    assert_eq!(
        tree.decode(&bits("0101")),
        Err(Error::EndsInsideCode { bit: 3 })
    );
}

#[test]
fn codes_that_are_no_prefix_code_are_refused() {
    for codes in [&["0", "01"][..], &["01", "0"], &["1", "1"], &[""], &[]] {
        assert!(
            matches!(from_codes(codes), Err(Error::InvalidTree(_))),
            "{codes:?}"
        );
    }
    assert!(from_codes(&[&"1".repeat(Tree::MAX_HEIGHT)]).is_ok());
    assert!(from_codes(&[&"1".repeat(Tree::MAX_HEIGHT + 1)]).is_err());
}

#[test]
fn every_prefix_of_a_sent_tree_and_a_huge_claim_are_refused() {
    let bytes = Tree::build(&table([1.0, 2.0, 3.5])).unwrap().to_bytes();
    for len in 0..bytes.len() {
        assert!(Tree::from_bytes(&bytes[..len]).is_err());
    }
    let refusal = Tree::from_bytes(&[1, 0xff, 0xff, 0xff, 0xff, 0x0f]).unwrap_err();
    assert_eq!(
        refusal.to_string(),
        "invalid tree: it has over 4194304 nodes"
    );
}
