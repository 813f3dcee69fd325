//! Text files in the encodings that people save them in.

mod detect;
mod pieces;
mod reader;

use std::fmt;
use std::str::FromStr;

use encoding_rs::UTF_8;

pub(crate) use self::pieces::Pieces;
pub(crate) use self::reader::Reader;
use crate::error::error;
use crate::{Error, Noted, StreamError};

type Codec = &'static encoding_rs::Encoding;

/// A text encoding, parsed from a usual name such as `utf-16le`, `gbk`, `big5` or `cp1252`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Encoding(Codec);

impl Encoding {
    /// For text that is known not to have come from a file.
    pub const UTF_8: Self = Self(UTF_8);
}

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let lower = name.to_ascii_lowercase();
        let label = match lower.replace(['-', '_'], "").as_str() {
            "utf8sig" | "utf8bom" => "utf-8",
            "utf16" | "utf16le" => "utf-16le",
            "utf16be" => "utf-16be",
            "cp936" => "gbk",
            "cp950" => "big5",
            "cp932" | "shiftjis" => "shift_jis",
            "windows1252" | "latin1" => "windows-1252",
            _ => &lower,
        };
        let codec = encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        let known = "utf-8, utf-16le, utf-16be, gb18030, big5, shift_jis or windows-1252";
        codec
            .map(Self)
            .ok_or_else(|| error!(UnknownEncoding, known))
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.name())
    }
}

/// The text of a file, without its byte-order mark and with its line ends as they are.
///
/// A byte-order mark decides, then `encoding`, then detection. A guess comes with a note, and no
/// byte is ever replaced.
pub fn decode(bytes: &[u8], encoding: Option<Encoding>) -> Result<Noted<String>, Error> {
    let (mut reader, mut text) = (Reader::new(bytes, encoding), String::new());
    while reader.read(&mut text).map_err(StreamError::of_slice)? {}
    Ok(Noted::new(text, reader.notes))
}
