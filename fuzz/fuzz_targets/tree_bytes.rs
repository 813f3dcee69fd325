#![no_main]

use station_codec::{Bits, Tree};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Ok(tree) = Tree::from_bytes(data) else {
        return;
    };
    station_fuzz::resend(&tree);
    let bits: Bits = data.iter().map(|byte| byte % 2 == 1).collect();
    let _ = tree.decode(&bits);
    if let Ok(ciphertext) = tree.encode(data) {
        assert_eq!(tree.decode(&ciphertext).unwrap(), data);
    }
});
