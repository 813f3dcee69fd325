//! Decodes a text of any length, a window at a time.

use std::io::Read;

use encoding_rs::{Decoder, DecoderResult, UTF_8};

use super::detect::detect;
use super::{Codec, Encoding};
use crate::error::error;
use crate::message::{Message, message};
use crate::{Place, StreamError};

/// The encoding is told from this many bytes.
const WINDOW: usize = 2 << 20;

pub struct Reader<R> {
    input: R,
    asked: Option<Encoding>,
    window: Vec<u8>,
    state: State,
    /// Where the next text starts.
    place: Place,
    pub notes: Vec<Message>,
}

enum State {
    Start,
    /// Nothing so far tells one encoding from another.
    Ascii,
    Decoding(Decoder),
    Utf32(fn([u8; 4]) -> u32),
    Ended,
}

impl<R: Read> Reader<R> {
    pub fn new(input: R, asked: Option<Encoding>) -> Self {
        Self {
            input,
            asked,
            window: Vec::new(),
            state: State::Start,
            place: Place::START,
            notes: Vec::new(),
        }
    }

    /// Appends the next window's text, and says whether more may follow.
    pub fn read(&mut self, text: &mut String) -> Result<bool, StreamError> {
        if matches!(self.state, State::Ended) {
            return Ok(false);
        }
        self.window.clear();
        let mut is_last = self.fill(WINDOW)?;
        let mut mark = 0;
        if matches!(self.state, State::Start) {
            mark = self.start(is_last)?;
        }
        if matches!(self.state, State::Ascii) && !self.window.is_ascii() {
            // The first bytes outside ASCII may be the window's last.
            is_last = is_last || self.fill(WINDOW)?;
            self.guess(detect(&self.window, is_last)?);
        }
        let (start, bytes) = (text.len(), &self.window[mark..]);
        let fault = match &mut self.state {
            State::Decoding(decoder) => decode(decoder, bytes, is_last, text),
            State::Utf32(order) => decode_utf32(*order, bytes, text),
            _ => decode(
                &mut UTF_8.new_decoder_without_bom_handling(),
                bytes,
                true,
                text,
            ),
        };
        self.place = self.place.after(&text.as_bytes()[start..]);
        if let Err(encoding) = fault {
            return Err(error!(BadBytes, encoding).at(self.place).into());
        }
        if is_last {
            self.state = State::Ended;
        }
        Ok(!is_last)
    }

    /// Whether the input has ended.
    fn fill(&mut self, bytes: usize) -> Result<bool, StreamError> {
        let read = self
            .input
            .by_ref()
            .take(bytes as u64)
            .read_to_end(&mut self.window);
        Ok(read.map_err(StreamError::Read)? < bytes)
    }

    /// Settles what the first window can, and gives the length of the byte-order mark.
    fn start(&mut self, is_whole: bool) -> Result<usize, StreamError> {
        let window = &self.window;
        // UTF-32 with a mark would otherwise pass for UTF-16 full of NULs.
        let orders: [fn([u8; 4]) -> u32; 2] = [u32::from_le_bytes, u32::from_be_bytes];
        let fits = |order: &fn([u8; 4]) -> u32| {
            window
                .first_chunk()
                .is_some_and(|&mark| order(mark) == 0xfeff)
                && decode_utf32(*order, window, &mut String::new()).is_ok()
        };
        if let Some(order) = orders.into_iter().find(fits) {
            self.state = State::Utf32(order);
            return Ok(4);
        }
        let marked = encoding_rs::Encoding::for_bom(window);
        if let Some((codec, mark)) = marked.or(self.asked.map(|asked| (asked.0, 0))) {
            self.state = State::Decoding(codec.new_decoder_without_bom_handling());
            return Ok(mark);
        }
        // UTF-16 of plain letters is all ASCII bytes too.
        match window
            .is_ascii()
            .then(|| detect(window, is_whole))
            .transpose()?
        {
            Some(codec) if codec != UTF_8 => self.guess(codec),
            _ => self.state = State::Ascii,
        }
        Ok(0)
    }

    fn guess(&mut self, codec: Codec) {
        if codec != UTF_8 {
            self.notes.push(message!(GuessedEncoding, codec.name()));
        }
        self.state = State::Decoding(codec.new_decoder_without_bom_handling());
    }
}

/// Decodes up to the first fault, and then gives the encoding's name.
fn decode(
    decoder: &mut Decoder,
    mut bytes: &[u8],
    is_last: bool,
    text: &mut String,
) -> Result<(), &'static str> {
    loop {
        text.reserve(bytes.len() + 16);
        let (result, read) = decoder.decode_to_string_without_replacement(bytes, text, is_last);
        bytes = &bytes[read..];
        match result {
            DecoderResult::InputEmpty => return Ok(()),
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(..) => return Err(decoder.encoding().name()),
        }
    }
}

fn decode_utf32(
    order: fn([u8; 4]) -> u32,
    bytes: &[u8],
    text: &mut String,
) -> Result<(), &'static str> {
    let (units, rest) = bytes.as_chunks();
    for &unit in units {
        text.push(char::from_u32(order(unit)).ok_or("UTF-32")?);
    }
    rest.is_empty().then_some(()).ok_or("UTF-32")
}
