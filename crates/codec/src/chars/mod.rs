//! Huffman coding over Unicode characters.

mod decode;
mod lookup;
mod utf8;

use crate::bit_io::BitWriter;
use crate::code_table::CodeTable;
use crate::varint;
pub(crate) use decode::decode;

/// A block is cut into this many parts, whose bit streams are decoded side by side.
const PARTS: usize = 6;

pub(crate) fn encode(input: &[u8], out: &mut Vec<u8>) {
    let mut symbols = Vec::with_capacity(input.len());
    let mut start = 0;
    let parts: [_; PARTS] = std::array::from_fn(|part| {
        let end = utf8::boundary(input, (input.len() * (part + 1) / PARTS).max(start));
        let (text, first) = (&input[start..end], symbols.len());
        utf8::parse(text, &mut symbols);
        start = end;
        (text.len(), first..symbols.len())
    });

    let mut counts = count(&symbols);
    let table = CodeTable::optimal(&counts);
    table.write(out);
    let codes = &mut counts[..];
    for (symbol, code, length) in table.codes() {
        codes[symbol as usize] = code << 8 | length;
    }

    for (size, _) in &parts[..PARTS - 1] {
        varint::put(out, *size as u32);
    }
    let stream_sizes = out.len();
    out.resize(stream_sizes + 4 * (PARTS - 1), 0);
    for (part, (_, range)) in parts.into_iter().enumerate() {
        let start = out.len();
        write_stream(&symbols[range], codes, out);
        if part < PARTS - 1 {
            let size = (out.len() - start) as u32;
            out[stream_sizes + 4 * part..][..4].copy_from_slice(&size.to_le_bytes());
        }
    }
}

/// Whether bytes with these counts look like UTF-8 with enough long characters to gain about
/// half a percent. It must say no to ASCII and binary data, which then stay on the fast path.
pub(crate) fn may_pay(counts: &[u32; 256]) -> bool {
    let sum = |first: usize, last: usize| counts[first..=last].iter().sum::<u32>();
    let trailing = sum(0x80, 0xbf);
    let announced = sum(0xc2, 0xdf) + 2 * sum(0xe0, 0xef) + 3 * sum(0xf0, 0xf4);
    let misfits = trailing.abs_diff(announced) + sum(0xc0, 0xc1) + sum(0xf5, 0xff);
    // A block's edges can cut a character each.
    trailing > sum(0, 0xff) / 512 && misfits <= trailing / 32 + 6
}

/// About `len` bytes from the start of `text`, with no character cut in two.
pub(crate) fn whole(text: &[u8], len: usize) -> &[u8] {
    &text[utf8::boundary(text, 0)..utf8::boundary(text, len.min(text.len()))]
}

/// How often each of the symbols of a short text occurs.
pub(crate) fn sorted_counts(text: &[u8]) -> Vec<u32> {
    let mut symbols = Vec::with_capacity(text.len());
    utf8::parse(text, &mut symbols);
    symbols.sort_unstable();
    let runs = symbols.chunk_by(|a, b| a == b);
    runs.map(|run| run.len() as u32).collect()
}

/// The counts by symbol, in a table no longer than the text needs.
fn count(symbols: &[u32]) -> Vec<u32> {
    let bound = symbols.iter().fold(0, |bits, symbol| bits | symbol);
    let mut counts = vec![0; (bound.min(char::MAX.into()) | 1) as usize + 1];
    for &symbol in symbols {
        counts[symbol as usize] += 1;
    }
    counts
}

fn write_stream(symbols: &[u32], codes: &[u32], out: &mut Vec<u8>) {
    let code = |symbol: u32| {
        let entry = codes[symbol as usize];
        (u64::from(entry >> 8), entry & 0xff)
    };
    let mut writer = BitWriter::new(out);
    let (pairs, last) = symbols.as_chunks();
    for &[first, second] in pairs {
        let (first, second) = (code(first), code(second));
        writer.put(first.0 << second.1 | second.0, first.1 + second.1);
    }
    if let [last] = *last {
        let (code, length) = code(last);
        writer.put(code, length);
    }
    writer.finish();
}
