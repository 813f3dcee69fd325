#![no_main]

use station_codec::{Alphabet, Symbol, Tree, Weights};
use station_workbench::ciphertext;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Ok(bits) = ciphertext::read(data) {
        assert_eq!(ciphertext::read(&ciphertext::pack(&bits)).unwrap(), bits);
        assert_eq!(
            ciphertext::read(ciphertext::lines(&bits).as_bytes()).unwrap(),
            bits
        );
    }
    let mut weights = Weights::count(Alphabet::Chars, "aaaab 树".as_bytes());
    weights.set(Symbol::Escape, 2.0).unwrap();
    let _ = ciphertext::decode(&Tree::build(&weights).unwrap(), data);
});
