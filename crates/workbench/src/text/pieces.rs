//! A file as pieces that each hold whole symbols.

use std::io::Read;

use station_codec::Alphabet;

use super::{Encoding, Reader};
use crate::message::Message;
use crate::{StreamError, symbol};

/// A deep tree makes 4,096 digits of each byte, so a piece is small.
const PIECE: usize = 4096;

pub struct Pieces<R> {
    source: Source<R>,
    /// Whether a CRLF has been given as a newline.
    pub has_folded: bool,
}

enum Source<R> {
    Bytes(R, Vec<u8>),
    Text(Box<Text<R>>),
}

struct Text<R> {
    reader: Reader<R>,
    has_more: bool,
    text: String,
    /// How much of `text` has been given.
    given: usize,
    has_names: bool,
    folds_crlf: bool,
}

impl<R: Read> Pieces<R> {
    /// Bytes come as they are, and any other alphabet as UTF-8.
    pub fn new(file: R, alphabet: Alphabet, encoding: Option<Encoding>, folds_crlf: bool) -> Self {
        let source = match alphabet {
            Alphabet::Bytes => Source::Bytes(file, Vec::new()),
            _ => Source::Text(Box::new(Text {
                reader: Reader::new(file, encoding),
                has_more: true,
                text: String::new(),
                given: 0,
                has_names: alphabet == Alphabet::Names,
                folds_crlf,
            })),
        };
        Self {
            source,
            has_folded: false,
        }
    }

    pub fn next(&mut self) -> Result<Option<&[u8]>, StreamError> {
        let piece = match &mut self.source {
            Source::Bytes(file, piece) => {
                piece.clear();
                let read = file.by_ref().take(PIECE as u64).read_to_end(piece);
                read.map_err(StreamError::Read)?;
                &piece[..]
            }
            Source::Text(text) => text.next(&mut self.has_folded)?.as_bytes(),
        };
        Ok(Some(piece).filter(|piece| !piece.is_empty()))
    }

    pub fn notes(self) -> Vec<Message> {
        match self.source {
            Source::Bytes(..) => Vec::new(),
            Source::Text(text) => text.reader.notes,
        }
    }
}

impl<R: Read> Text<R> {
    fn next(&mut self, has_folded: &mut bool) -> Result<&str, StreamError> {
        // What is in hand runs well past the piece, so its last name or CRLF is whole.
        while self.has_more && self.text.len() - self.given < 2 * PIECE {
            self.text.drain(..std::mem::take(&mut self.given));
            let old = self.text.len() - usize::from(self.text.ends_with('\r'));
            self.has_more = self.reader.read(&mut self.text)?;
            if self.folds_crlf && self.text[old..].contains("\r\n") {
                let folded = self.text[old..].replace("\r\n", "\n");
                self.text.replace_range(old.., &folded);
                *has_folded = true;
            }
        }
        let rest = &self.text[self.given..];
        let mut end = rest.floor_char_boundary(PIECE);
        if self.has_names {
            // A longer word is no name, in whichever way it is cut.
            let tail = &rest[end..rest.floor_char_boundary(end + 2 * symbol::LONGEST_NAME)];
            end += tail.find(char::is_whitespace).unwrap_or(tail.len());
        }
        self.given += end;
        Ok(&rest[..end])
    }
}
