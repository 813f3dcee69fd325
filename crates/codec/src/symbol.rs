use std::borrow::Cow;
use std::fmt;

/// What a tree's symbols are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Alphabet {
    /// The 256 byte values.
    Bytes,
    /// Unicode characters, read from UTF-8.
    Chars,
    /// Words, which blanks separate in a text: see [`Names`](crate::Names). There is no escape.
    Names,
}

/// What a leaf stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Symbol {
    /// One byte.
    Byte(u8),
    /// One Unicode character.
    Char(char),
    /// Any symbol that the tree lacks; its bytes follow the code.
    Escape,
    /// The word with this number among the [`Names`](crate::Names) of its table or tree.
    Name(u32),
}

impl Alphabet {
    /// The symbols of `text`. Among characters, a byte that is not UTF-8 comes as a
    /// [`Symbol::Byte`], which only an escape leaf can code. Names give none, since only a table
    /// or tree knows them.
    pub fn symbols(self, text: &[u8]) -> impl Iterator<Item = Symbol> {
        let (chars, bytes): (&[u8], &[u8]) = match self {
            Self::Bytes => (&[], text),
            Self::Chars => (text, &[]),
            Self::Names => (&[], &[]),
        };
        let chars = chars.utf8_chunks().flat_map(|chunk| {
            let stray = chunk.invalid().iter().copied().map(Symbol::Byte);
            chunk.valid().chars().map(Symbol::Char).chain(stray)
        });
        chars.chain(bytes.iter().copied().map(Symbol::Byte))
    }

    pub(crate) fn holds(self, symbol: Symbol) -> bool {
        match symbol {
            Symbol::Byte(_) => self == Self::Bytes,
            Symbol::Char(_) => self == Self::Chars,
            Symbol::Escape => self != Self::Names,
            Symbol::Name(_) => self == Self::Names,
        }
    }
}

impl Symbol {
    /// The bytes that stand for this symbol in a text; none for the escape or a name.
    pub fn bytes(self, buffer: &mut [u8; 4]) -> &[u8] {
        match self {
            Self::Byte(byte) => {
                buffer[0] = byte;
                &buffer[..1]
            }
            Self::Char(char) => char.encode_utf8(buffer).as_bytes(),
            Self::Escape | Self::Name(_) => &[],
        }
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Byte(byte) => write!(f, "byte 0x{byte:02X}"),
            Self::Char(char) => write!(f, "{char:?} (U+{:04X})", u32::from(char)),
            Self::Escape => f.write_str("the escape"),
            Self::Name(number) => write!(f, "name {}", u64::from(number) + 1),
        }
    }
}

/// `text` with every character that could steer a terminal, start a line or reverse the
/// direction of writing spelled out as an escape. Tabs stay.
///
/// ```
/// assert_eq!(station_codec::printable("a\x1b[2J\n"), r"a\u{1b}[2J\n");
/// ```
pub fn printable(text: &str) -> Cow<'_, str> {
    fn steers(char: char) -> bool {
        (char.is_control() && char != '\t')
            || matches!(char, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    }
    if !text.contains(steers) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::new();
    for char in text.chars() {
        if steers(char) {
            shown.extend(char.escape_default());
        } else {
            shown.push(char);
        }
    }
    Cow::Owned(shown)
}
