//! The format that a user asks for, on the command line or in the page.

use crate::Format;

/// Which program wrote an input.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[cfg_attr(feature = "serde", derive(serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Choice {
    /// Any of native, ys and mfc
    #[default]
    Auto,
    /// station's own .huff
    Native,
    /// The Python compressor's .ys
    Ys,
    /// The MFC compressor's .huff
    Mfc,
    /// The C++ adaptive stream, which has no header to detect
    AdaptiveCpp,
}

impl Choice {
    /// The earlier format in which to read an input that starts with `head`; none for our own.
    pub fn format(self, head: &[u8]) -> Option<Format> {
        match self {
            Self::Auto => Format::detect(head),
            Self::Native => None,
            Self::Ys => Some(Format::Ys),
            Self::Mfc => Some(Format::Mfc),
            Self::AdaptiveCpp => Some(Format::AdaptiveCpp),
        }
    }
}
