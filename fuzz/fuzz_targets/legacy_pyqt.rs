#![no_main]

use station_legacy::pyqt::{Table, Wire, write_tree};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut wire = Wire::new(None);
    for piece in data.chunks(1 + data.len() % 23) {
        let _ = (wire.receive(piece), wire.pause());
    }
    let table = Table::parse(&String::from_utf8_lossy(data));
    let Some(tree) = table.ok().and_then(|table| table.tree().ok()) else {
        return;
    };
    station_fuzz::resend(&tree);
    if let Ok(exported) = write_tree(&tree) {
        Table::parse(&exported).unwrap().tree().unwrap();
    }
});
