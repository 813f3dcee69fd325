//! Ciphertext files, as 0s and 1s or packed (proto/tree-file.md), and coding with errors in place.

use std::borrow::Cow;

use station_codec::{Alphabet, Bits, Symbol, Tree};

use crate::text::{self, Encoding};
use crate::{Error, Noted, symbol};

const MAGIC: &[u8] = b"\x89STC";
const VERSION: u8 = 1;
const DIGITS_A_LINE: usize = 50;

/// The ciphertext of a text file. A tree of bytes takes the file as it is. `tree_name` is what an
/// error calls the tree.
pub fn encode(
    tree: &Tree,
    tree_name: &str,
    file: &[u8],
    encoding: Option<Encoding>,
) -> Result<Noted<Bits>, Error> {
    let (text, notes) = if tree.alphabet() == Alphabet::Bytes {
        (Cow::Borrowed(file), Vec::new())
    } else {
        let Noted {
            mut value,
            mut notes,
        } = text::decode(file, encoding)?;
        let has = |symbol| tree.find(symbol).is_some();
        let folds = has(Symbol::Char('\n')) && !has(Symbol::Char('\r')) && !has(Symbol::Escape);
        if folds && value.contains("\r\n") {
            value = value.replace("\r\n", "\n");
            notes.push("each CRLF is coded as a newline, since the tree has no return".into());
        }
        (Cow::Owned(value.into_bytes()), notes)
    };
    let bits = tree.encode(&text).map_err(|error| match error {
        station_codec::Error::MissingSymbol { symbol, offset } => {
            let (before, rest) = text.split_at(offset);
            missing_symbol(symbol, tree_name, rest).after(before)
        }
        other => other.into(),
    })?;
    Ok(Noted::new(bits, notes))
}

/// The bits of a ciphertext file of either form, and the text that they code.
pub fn decode(tree: &Tree, file: &[u8]) -> Result<(Bits, Vec<u8>), Error> {
    use station_codec::Error::{EndsInsideCode, NoSuchCode};

    let bits = read(file)?;
    let cause = match tree.decode(&bits) {
        Ok(text) => return Ok((bits, text)),
        Err(cause) => cause,
    };
    let mut error = Error::from(cause.clone());
    if let EndsInsideCode { bit } | NoSuchCode { bit } = cause
        && !file.starts_with(MAGIC)
    {
        let text = digit_text(file)?;
        if let Some((at, _)) = text.match_indices(['0', '1']).nth(bit) {
            error = error.after(&text.as_bytes()[..at]);
        }
    }
    Err(error.with_hint("the ciphertext may be cut short, or made with another tree"))
}

/// The bits of a ciphertext file: packed, or 0s and 1s among any blanks and line breaks.
pub fn read(file: &[u8]) -> Result<Bits, Error> {
    if file.starts_with(MAGIC) {
        return unpack(file);
    }
    let text = digit_text(file)?;
    let text = text.strip_suffix('\x1a').unwrap_or(&text);
    let mut bytes = Vec::with_capacity(text.len() / 8 + 1);
    let (mut byte, mut count) = (0u8, 0);
    for (at, char) in text.char_indices() {
        if let '0' | '1' = char {
            byte = byte << 1 | u8::from(char == '1');
            count += 1;
            if count % 8 == 0 {
                bytes.push(byte);
            }
        } else if !char.is_whitespace() && char != '\u{feff}' {
            let error = Error::new(format!("{} is not 0 or 1", Symbol::Char(char)));
            let hint = "a ciphertext holds only 0s, 1s, blanks and line breaks";
            return Err(error.after(&text.as_bytes()[..at]).with_hint(hint));
        }
    }
    if count % 8 != 0 {
        bytes.push(byte << (8 - count % 8));
    }
    Ok(Bits::from_bytes(bytes, count)?)
}

/// The digits on one line, with its newline.
pub fn digits(bits: &Bits) -> String {
    let eight = |&byte: &u8| std::array::from_fn(|at| b'0' + (byte >> (7 - at) & 1));
    let digits: Vec<[u8; 8]> = bits.as_bytes().iter().map(eight).collect();
    let mut digits = digits.into_flattened();
    digits.truncate(bits.len());
    digits.push(b'\n');
    String::from_utf8(digits).expect("digits are ASCII")
}

/// The digits at 50 a line, each line with its newline.
pub fn lines(bits: &Bits) -> String {
    let digits = digits(bits);
    let mut text = String::with_capacity(bits.len() + bits.len().div_ceil(DIGITS_A_LINE));
    for start in (0..bits.len()).step_by(DIGITS_A_LINE) {
        text += &digits[start..bits.len().min(start + DIGITS_A_LINE)];
        text.push('\n');
    }
    text
}

/// The packed file: eight bits a byte, with their count and a checksum.
pub fn pack(bits: &Bits) -> Vec<u8> {
    let count = (bits.len() as u64).to_be_bytes();
    let mut file = [MAGIC, &[VERSION], &count, bits.as_bytes()].concat();
    file.extend(crc32fast::hash(&file).to_be_bytes());
    file
}

fn unpack(file: &[u8]) -> Result<Bits, Error> {
    let fault = |what| Error::new(format!("the packed ciphertext {what}"));
    let cut = || fault("is cut short");
    let (&version, rest) = file[MAGIC.len()..].split_first().ok_or_else(cut)?;
    if version != VERSION {
        let error = Error::new(format!("unknown packed ciphertext version {version}"));
        return Err(error.with_hint("a newer station may read it"));
    }
    let (count, rest) = rest.split_first_chunk().ok_or_else(cut)?;
    let count = usize::try_from(u64::from_be_bytes(*count)).map_err(|_| cut())?;
    let (payload, rest) = rest.split_at_checked(count.div_ceil(8)).ok_or_else(cut)?;
    let (checksum, junk) = rest.split_first_chunk().ok_or_else(cut)?;
    if crc32fast::hash(&file[..file.len() - rest.len()]) != u32::from_be_bytes(*checksum) {
        return Err(fault("is damaged: its checksum does not match"));
    }
    if !junk.is_empty() {
        return Err(fault("has junk after its end"));
    }
    Ok(Bits::from_bytes(payload.to_vec(), count)?)
}

fn digit_text(file: &[u8]) -> Result<Cow<'_, str>, Error> {
    match str::from_utf8(file) {
        Ok(text) if !text.contains('\0') => Ok(text.trim_start_matches('\u{feff}').into()),
        _ => match text::decode(file, None) {
            Ok(text) => Ok(text.value.into()),
            Err(mut error) => {
                error.message = "this is neither 0s and 1s nor a packed ciphertext".into();
                Err(error.with_hint("for a compressed file, use `station decompress`"))
            }
        },
    }
}

/// `rest` is the text from the symbol on.
fn missing_symbol(symbol: Symbol, tree_name: &str, rest: &[u8]) -> Error {
    let name = match symbol::name(symbol) {
        name if name == "'" => "\"'\"".into(),
        name if name.starts_with(|char: char| char.is_ascii_punctuation()) => format!("'{name}'"),
        name => name,
    };
    let add = format!("add it with `station tree edit {tree_name} --set {name}=1`");
    let hint = match rest {
        b"\n" | b"\r\n" => format!("remove the line break that ends the text, or {add}"),
        _ => format!("{add}, or build the tree with --escape"),
    };
    Error::new(format!("{symbol} is not in the tree {tree_name}")).with_hint(hint)
}
