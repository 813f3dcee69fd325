#![no_main]

use station_fuzz::Pieces;
use station_legacy::{Decoder, Format};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let _ = Format::detect(data);
    for format in [Format::Ys, Format::Mfc, Format::AdaptiveCpp] {
        let decode = |piece| {
            let decoder = Decoder::new(format, Pieces(data, piece)).ok()?;
            let name = decoder.stored_name().unwrap_or_default();
            assert!(!name.contains(['/', '\\']) && name != "..");
            // A .ys file of one symbol may truly stand for gigabytes.
            let mut out = vec![0; 1 << 16];
            let outcome = decoder.decode(&mut out[..]).ok()?;
            Some((outcome, out))
        };
        assert!(decode(usize::MAX) == decode(1 + data.len() % 7));
    }
});
