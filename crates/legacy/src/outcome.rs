//! How decoding ends: for certain, in doubt, or with nothing.

use std::io;

use station_codec::Symbol;

use crate::Format;

/// What a decoder wrote.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "the output may be incomplete: look at `doubt`"]
pub struct Outcome {
    /// The number of bytes written.
    pub bytes: u64,
    /// Why these bytes are only what there is. `None` if every check that the format allows holds.
    pub doubt: Option<Doubt>,
}

/// Why a file can't be recovered for certain.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Doubt {
    /// A `.ys` payload holds fewer bytes than its header counts.
    #[error(
        "the payload ends after {found} of the {expected} bytes that the header counts: the file \
         is cut short, or it carries the counts of an earlier file of the same run (then its \
         last few bytes may be padding)"
    )]
    EndsEarly {
        /// The sum of the header's counts.
        expected: u64,
        /// The bytes decoded.
        found: u64,
    },
    /// A `.ys` payload decodes to other bytes than its header counts.
    #[error("the decoded bytes do not match the header's counts: the file is damaged")]
    WrongCounts,
    /// An MFC file of one symbol. That byte is written once.
    #[error(
        "the original was one symbol, {}, repeated, and the file does not hold its length",
        Symbol::Byte(*.0)
    )]
    UnknownLength(u8),
    /// The data stops inside a code, or before its end mark.
    #[error("the data stops before its end: the file is cut short or damaged")]
    CutShort,
    /// An adaptive stream announces a byte that it has already introduced.
    #[error("a known byte is announced as new: the file is damaged, or in another format")]
    Contradiction,
    /// The padding is not zeros, or more data follows it.
    #[error("the data does not end in its padding: the file is damaged, or junk follows it")]
    BadEnding,
}

/// Why decoding gave nothing, or could not go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The header is not one that the program writes.
    #[error("not a valid {format} file: {why}")]
    Header {
        /// The format that was tried.
        format: Format,
        /// What is wrong.
        why: &'static str,
    },
    /// Reading the input failed.
    #[error("can't read the input")]
    Read(#[source] io::Error),
    /// Writing the output failed.
    #[error("can't write the output")]
    Write(#[source] io::Error),
}
