#![no_main]

use std::io::Read;

use station_codec::{Decoder, decompress, inspect, stored_name};
use station_fuzz::Pieces;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut archive = data.to_vec();
    mend_checksums(&mut archive);
    let piece = 1 + data.len() % 97;
    let (mut whole, mut adapted) = (Vec::new(), Vec::new());
    let first = decompress(Pieces(&archive, piece), &mut whole, 2);
    let second = Decoder::new(&archive[..]).read_to_end(&mut adapted);
    assert!(first.is_ok() == second.is_ok() && whole == adapted);
    let (inspected, name) = (inspect(&archive[..]), stored_name(&archive[..]));
    if let Ok(summary) = first {
        assert_eq!(summary.name, name.unwrap());
        assert_eq!(summary, inspected.unwrap());
    }
});

/// Makes each header's and block's checksum right, so that what lies behind them is reached.
fn mend_checksums(mut rest: &mut [u8]) -> Option<()> {
    let mut at_header = true;
    loop {
        let covered = match *rest {
            [_, _, _, _, _, _, a, b, ..] if at_header => {
                8 + usize::from(u16::from_le_bytes([a, b]))
            }
            [0xff, ..] => {
                (rest, at_header) = (rest.get_mut(13..)?, true);
                continue;
            }
            [_, _, _, _, _, a, b, c, d, ..] => 9 + u32::from_le_bytes([a, b, c, d]) as usize,
            _ => return None,
        };
        let sum = crc32fast::hash(rest.split_off_mut(..covered)?);
        rest.split_off_mut(..4)?.copy_from_slice(&sum.to_le_bytes());
        at_header = false;
    }
}
