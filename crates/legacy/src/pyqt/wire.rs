//! The program's wire: `t` and a table, or `c` and digits, with no length and no end mark.
//!
//! A message ends where the next one starts, where the stream ends, or at a pause.

use station_codec::{Bits, Error, Tree};

use super::table::records;
use super::{ExportError, Table, TableError, export_order};

/// The most that the program takes as one message.
pub const MAX_MESSAGE: usize = 10_000_000;
/// It sends ciphertext of any length, so that has a limit of our own.
const MAX_DIGITS: usize = 1 << 26;

/// What came over the wire.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Received {
    /// The tree that the program builds from the table that it sent.
    Tree(Box<Tree>),
    /// A ciphertext, and its text under the tree in force.
    Text {
        /// The bits.
        ciphertext: Bits,
        /// What they code.
        text: Vec<u8>,
    },
}

/// Why a message was lost.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum WireError {
    /// A byte that fits nowhere. Nothing after it is read.
    #[error("the byte 0x{0:02X} belongs to neither a tree nor a ciphertext")]
    Stray(u8),
    /// A message outgrew its limit. Nothing after it is read.
    #[error("a message is over {0} bytes long")]
    TooLong(usize),
    /// A table is cut inside a character, or is in another encoding.
    #[error("the tree is not UTF-8")]
    NotUtf8,
    /// A table has a bad record.
    #[error("line {} of the tree: {}", .0.line, .0.why)]
    Table(TableError),
    /// A ciphertext came before any tree.
    #[error("a ciphertext came without a tree")]
    NoTree,
    /// A table makes no tree, or a ciphertext does not fit the tree.
    #[error(transparent)]
    Code(#[from] Error),
}

/// One end of the wire. Like the program, it has one tree: the last that went either way.
///
/// ```
/// use station_legacy::pyqt::{Received, Wire};
///
/// let mut wire = Wire::new(None);
/// assert!(matches!(wire.receive(b"ta\t1.0\nb\t2.0\nc01")[..], [Ok(Received::Tree(_))]));
/// assert!(wire.receive(b"1").is_empty());
/// assert!(matches!(wire.pause(), Some(Ok(Received::Text { text, .. })) if text == b"abb"));
/// ```
#[derive(Debug)]
pub struct Wire {
    tree: Option<Tree>,
    /// The message that carried `tree`, if we sent it.
    sent: Option<Vec<u8>>,
    state: State,
}

#[derive(Debug)]
enum State {
    Between,
    Table {
        bytes: Vec<u8>,
        /// Where the record in progress starts.
        record: usize,
        /// How much a pause has already given out as a tree.
        given: usize,
    },
    Digits {
        bits: Bits,
        /// Whether a pause has already given out a part of this message.
        has_given: bool,
    },
    Broken,
}

type Outcome = Result<Received, WireError>;

impl Wire {
    /// `tree` decodes any ciphertext that comes before a tree has gone either way.
    pub fn new(tree: Option<Tree>) -> Self {
        Self {
            tree,
            sent: None,
            state: State::Between,
        }
    }

    /// The tree in force.
    pub fn tree(&self) -> Option<&Tree> {
        self.tree.as_ref()
    }

    /// Whether the peer has sent something after which no message can be found.
    pub fn is_broken(&self) -> bool {
        matches!(self.state, State::Broken)
    }

    /// Takes the next bytes, however they are cut, and gives each message that they end.
    pub fn receive(&mut self, bytes: &[u8]) -> Vec<Result<Received, WireError>> {
        let mut outcomes = Vec::new();
        for &byte in bytes {
            self.take(byte, &mut outcomes);
        }
        outcomes
    }

    /// The peer has gone quiet: gives the message in progress if it could end here. Should it
    /// go on after all, the whole tree or the rest of the text follows later.
    pub fn pause(&mut self) -> Option<Result<Received, WireError>> {
        match &mut self.state {
            State::Table {
                bytes,
                record,
                given,
            } if *record == bytes.len() && *record > *given => {
                *given = *record;
                let tree = parse_tree(bytes);
                Some(self.adopt(tree))
            }
            State::Digits { bits, has_given } if !bits.is_empty() => {
                let outcome = decode(self.tree.as_ref(), bits.clone());
                if let Err(WireError::Code(Error::EndsInsideCode { .. })) = outcome {
                    return None;
                }
                (*bits, *has_given) = (Bits::new(), true);
                Some(outcome)
            }
            _ => None,
        }
    }

    /// The stream has ended, or has been quiet for too long: gives whatever is in progress.
    pub fn finish(&mut self) -> Vec<Result<Received, WireError>> {
        let mut outcomes = Vec::new();
        if let State::Table { bytes, record, .. } = &self.state
            && let [b'c'] | [b'c', b'\n'] = bytes[*record..]
        {
            self.restart_at_record(&mut outcomes);
        }
        if !self.is_broken() {
            self.end_message(&mut outcomes);
        }
        outcomes
    }

    /// The message that gives the peer `tree`, unless the last tree on the wire was this one,
    /// from us. Its rows are in an order from which the program rebuilds these very codes.
    pub fn send_tree(&mut self, tree: &Tree) -> Result<Option<Vec<u8>>, ExportError> {
        let tree = export_order(tree)?;
        let message = format!("t{}", records(&tree, false)).into_bytes();
        if self.sent.as_ref() == Some(&message) {
            return Ok(None);
        }
        (self.tree, self.sent) = (Some(tree), Some(message.clone()));
        Ok(Some(message))
    }

    /// The message that carries `ciphertext`.
    pub fn ciphertext_message(ciphertext: &Bits) -> Vec<u8> {
        format!("c{ciphertext}").into_bytes()
    }

    fn take(&mut self, byte: u8, outcomes: &mut Vec<Outcome>) {
        let fault = match (&mut self.state, byte) {
            (State::Broken, _) => return,
            (State::Table { bytes, .. }, _) if bytes.len() >= MAX_MESSAGE => {
                WireError::TooLong(MAX_MESSAGE)
            }
            (State::Table { bytes, record, .. }, _) => {
                bytes.push(byte);
                match bytes[*record..] {
                    // `t` and `c` are symbols too, and a table may start with the tab symbol.
                    [b't', b'\t', b'\t'] => self.restart_at_record(outcomes),
                    [b't' | b'c', next] if next != b'\t' => self.restart_at_record(outcomes),
                    // An empty line, since a tab would have made it the newline symbol.
                    [b'\n', next] | [b'\r', b'\n', next] if next != b'\t' => {
                        bytes.pop();
                        *record = bytes.len();
                        self.take(next, outcomes);
                    }
                    [b'\r', b'\n'] => {}
                    [_, .., b'\n'] => *record = bytes.len(),
                    _ => {}
                }
                return;
            }
            (State::Digits { bits, .. }, b'0' | b'1') if bits.len() >= MAX_DIGITS => {
                WireError::TooLong(MAX_DIGITS)
            }
            (State::Digits { bits, .. }, b'0' | b'1') => return bits.push(byte == b'1'),
            (_, b't' | b'c') => {
                self.end_message(outcomes);
                self.state = State::starting_with(byte);
                return;
            }
            _ if byte.is_ascii_whitespace() => return,
            _ => WireError::Stray(byte),
        };
        self.state = State::Broken;
        outcomes.push(Err(fault));
    }

    /// What looked like the start of a record is the start of the next message.
    fn restart_at_record(&mut self, outcomes: &mut Vec<Outcome>) {
        if let State::Table { bytes, record, .. } = &mut self.state {
            let next = bytes.split_off(*record);
            self.end_message(outcomes);
            outcomes.extend(self.receive(&next));
        }
    }

    fn end_message(&mut self, outcomes: &mut Vec<Outcome>) {
        match std::mem::replace(&mut self.state, State::Between) {
            State::Table { bytes, given, .. }
                if given == 0 || bytes[given..].iter().any(|byte| !b"\r\n".contains(byte)) =>
            {
                outcomes.push(self.adopt(parse_tree(&bytes)));
            }
            State::Digits { bits, has_given } if !has_given || !bits.is_empty() => {
                outcomes.push(decode(self.tree.as_ref(), bits));
            }
            _ => {}
        }
    }

    /// A bad tree puts an end to the old one too, which would only garble what follows.
    fn adopt(&mut self, tree: Result<Tree, WireError>) -> Outcome {
        (self.tree, self.sent) = (tree.as_ref().ok().cloned(), None);
        tree.map(|tree| Received::Tree(tree.into()))
    }
}

impl State {
    fn starting_with(kind: u8) -> Self {
        match kind {
            b't' => Self::Table {
                bytes: Vec::new(),
                record: 0,
                given: 0,
            },
            _ => Self::Digits {
                bits: Bits::new(),
                has_given: false,
            },
        }
    }
}

fn parse_tree(bytes: &[u8]) -> Result<Tree, WireError> {
    let text = str::from_utf8(bytes).map_err(|_| WireError::NotUtf8)?;
    Ok(Table::parse(text).map_err(WireError::Table)?.tree()?)
}

fn decode(tree: Option<&Tree>, ciphertext: Bits) -> Outcome {
    let text = tree.ok_or(WireError::NoTree)?.decode(&ciphertext)?;
    Ok(Received::Text { ciphertext, text })
}
