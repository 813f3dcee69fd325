#![no_main]

use station_protocol::relay::Request;

libfuzzer_sys::fuzz_target!(|line: &[u8]| {
    if let Some(request) = Request::parse(line) {
        assert_eq!(request.to_bytes(), line.to_ascii_lowercase());
    }
});
