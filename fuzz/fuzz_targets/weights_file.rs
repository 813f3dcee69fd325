#![no_main]

use station_codec::Tree;
use station_workbench::tree_file;
use station_workbench::weights::{self, Options};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut options = Options::default();
    options.bytes = data.len().is_multiple_of(5);
    let _ = weights::count(data, &options);
    let Ok(table) = weights::read(data, &options) else {
        return;
    };
    assert!(table.value.entropy().is_finite());
    if let Ok(tree) = Tree::build(&table.value)
        && tree_file::check_for_link(&tree).is_ok()
    {
        station_fuzz::resend(&tree);
    }
});
