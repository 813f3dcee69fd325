//! The bytes printed in proto/ are the bytes that we write.

use station_codec::{Codec, Options};

/// The contents of a page's `hex` blocks. On each line, two spaces start a remark.
pub fn hex_blocks(page: &str) -> Vec<Vec<u8>> {
    let blocks = page.split("```hex\n").skip(1);
    let bytes = |block: &str| {
        let lines = block.split("```").next().unwrap().lines();
        let digits = lines.flat_map(|line| line.split("  ").next().unwrap().split_whitespace());
        digits
            .map(|two| u8::from_str_radix(two, 16).unwrap())
            .collect()
    };
    blocks.map(bytes).collect()
}

#[test]
fn the_container_page_shows_a_real_archive() {
    let text = "abracadabra".repeat(8);
    let options = Options::default().name("a").codec(Codec::Huffman);
    let mut archive = Vec::new();
    station_codec::compress(text.as_bytes(), &mut archive, &options).unwrap();
    assert_eq!(hex_blocks(include_str!("../../proto/huff.md")), [archive]);
}
