//! Any bytes as symbols: a character's code point, or `STRAY` plus a byte that is not UTF-8.

/// No character lies here, among the surrogates.
const STRAY: u32 = 0xdc00;

/// The symbols of `text`, appended to `symbols`.
pub(super) fn parse(text: &[u8], symbols: &mut Vec<u32>) {
    // Filling a slice keeps the length out of memory in the loop.
    let mut batch = [0; 1024];
    let mut rest = text;
    while rest.len() >= 4 {
        let mut filled = 0;
        while let (Some(slot), Some(&bytes)) = (batch.get_mut(filled), rest.first_chunk()) {
            (*slot, rest) = first(bytes, |width| &rest[width..]);
            filled += 1;
        }
        symbols.extend_from_slice(&batch[..filled]);
    }
    while !rest.is_empty() {
        let mut padded = [0; 4];
        padded[..rest.len()].copy_from_slice(rest);
        let (symbol, after) = first(padded, |width| &rest[width..]);
        symbols.push(symbol);
        rest = after;
    }
}

/// The symbol that starts `bytes`, and what `skip` makes of its width.
#[inline(always)]
fn first<T>(bytes: [u8; 4], skip: impl Fn(usize) -> T) -> (u32, T) {
    let word = u32::from_be_bytes(bytes);
    if word & 0xf0c0_c000 == 0xe080_8000 {
        let point = word >> 12 & 0xf000 | word >> 10 & 0xfc0 | word >> 8 & 0x3f;
        if point >= 0x800 && point >> 11 != STRAY >> 11 {
            return (point, skip(3));
        }
    } else if word < 0x8000_0000 {
        return (word >> 24, skip(1));
    } else if word & 0xe0c0_0000 == 0xc080_0000 {
        let point = word >> 18 & 0x7c0 | word >> 16 & 0x3f;
        if point >= 0x80 {
            return (point, skip(2));
        }
    } else if word & 0xf8c0_c0c0 == 0xf080_8080 {
        let point = word >> 6 & 0x1c_0000 | word >> 4 & 0x3_f000 | word >> 2 & 0xfc0 | word & 0x3f;
        if (0x1_0000..0x11_0000).contains(&point) {
            return (point, skip(4));
        }
    }
    (STRAY + (word >> 24), skip(1))
}

/// A symbol's bytes, padded with zeros, and their number; `None` if the number is no symbol.
pub(super) fn spell(symbol: u32) -> Option<([u8; 4], usize)> {
    let mut bytes = [symbol as u8, 0, 0, 0];
    let len = match char::from_u32(symbol) {
        Some(char) => char.encode_utf8(&mut bytes).len(),
        None if (STRAY + 0x80..STRAY + 0x100).contains(&symbol) => 1,
        None => return None,
    };
    Some((bytes, len))
}

/// The first place from `at` on that is not inside a character.
pub(super) fn boundary(text: &[u8], at: usize) -> usize {
    let following = text[at..].iter().take(3);
    at + following.take_while(|&&byte| byte & 0xc0 == 0x80).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parsing_agrees_with_the_standard_library_at_every_edge_of_utf8() {
        let edges = [
            0, 0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0, 0xc1, 0xc2, 0xdf, 0xe0, 0xed, 0xef,
            0xf0, 0xf4, 0xf5, 0xff,
        ];
        for number in 0..edges.len().pow(4) {
            let text = [0, 1, 2, 3].map(|at| edges[number / edges.len().pow(at) % edges.len()]);
            let expected = text.utf8_chunks().flat_map(|chunk| {
                let strays = chunk.invalid().iter().map(|&byte| STRAY + u32::from(byte));
                chunk.valid().chars().map(u32::from).chain(strays)
            });
            let mut symbols = Vec::new();
            parse(&text, &mut symbols);
            assert_eq!(symbols, expected.collect::<Vec<_>>(), "{text:x?}");
        }
    }
}
