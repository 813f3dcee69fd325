//! The messages that move files. The order of variants and fields is the wire format.

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use station_codec::{Codec, Coder};

use crate::{Error, limits};

/// From the sender of a file, folder or pipe. Each names its transfer by `id`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "proto/link.md describes each field")]
pub enum Transfer {
    /// Opens a transfer.
    Offer { id: u64, offer: Offer },
    /// The content from `offset` on.
    Block { id: u64, offset: u64, block: Block },
    /// The content is complete, and has this size and BLAKE3 hash.
    End { id: u64, size: u64, hash: [u8; 32] },
    /// The sender gives up, and what has arrived is of no use.
    Abort { id: u64 },
}

/// From the receiver.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "proto/link.md describes each field")]
pub enum Reply {
    /// Send from this offset.
    Start { id: u64, offset: u64 },
    /// This many bytes are written.
    Written { id: u64, offset: u64 },
    /// This many bytes would survive a crash.
    Synced { id: u64, offset: u64 },
    /// The whole is on disk, at this path in the inbox.
    Saved { id: u64, path: Bytes },
    /// The transfer is over and did not arrive.
    Failed { id: u64, reason: String },
}

/// What is about to be sent.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Offer {
    /// Names joined by `/`, relative to the inbox.
    pub path: Bytes,
    /// What it is.
    pub kind: Kind,
    /// The same whenever this source is sent under this path.
    pub source: [u8; 16],
    /// Changes whenever the source does.
    pub version: [u8; 16],
    /// Seconds since 1970, and nanoseconds after that.
    pub modified: Option<(i64, u32)>,
    /// Unix permission bits.
    pub mode: u32,
    /// The content follows at once, from offset 0, with no wait for [`Reply::Start`].
    pub eager: bool,
}

/// What an offer is of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Kind {
    /// A file that is expected to have this size.
    File(u64),
    /// A stream of unknown length.
    Pipe,
    /// A folder; no blocks follow.
    Folder,
}

/// A coded piece of content: the same payload that an archive would hold.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Block {
    codec: u8,
    length: u32,
    checksum: u32,
    #[serde(deserialize_with = "crate::frame::copy_bytes")]
    payload: Bytes,
}

impl Transfer {
    /// What this message counts for against the receiver's credit.
    pub fn cost(&self) -> u64 {
        256 + match self {
            Self::Offer { offer, .. } => offer.path.len() as u64,
            Self::Block { block, .. } => block.coded_length(),
            Self::End { .. } | Self::Abort { .. } => 0,
        }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        match self {
            Self::Offer { offer, .. } if offer.path.len() > limits::PATH => {
                Err(Error::Misbehaved("a path that is too long"))
            }
            Self::Block { block, .. } if !(1..=limits::BLOCK as u64).contains(&block.length()) => {
                Err(Error::Misbehaved("a block of an impossible length"))
            }
            _ => Ok(()),
        }
    }
}

impl Offer {
    /// An offer with no time, the usual permissions and a version of zeros.
    pub fn new(path: Bytes, kind: Kind, source: [u8; 16]) -> Self {
        Self {
            path,
            kind,
            source,
            version: [0; 16],
            modified: None,
            mode: if kind == Kind::Folder { 0o777 } else { 0o666 },
            eager: false,
        }
    }
}

impl Block {
    /// Codes `content`: 1 to [`limits::BLOCK`] bytes.
    pub fn encode(coder: &mut Coder, codec: Codec, content: &[u8]) -> Self {
        // Growing would copy it several times; shrinking does not.
        let mut payload = Vec::with_capacity(content.len());
        let codec = coder.encode(codec, content, &mut payload).number();
        payload.shrink_to_fit();
        Self {
            codec,
            length: content.len() as u32,
            checksum: crc32fast::hash(&payload),
            payload: payload.into(),
        }
    }

    /// Replaces what `content` holds with the decoded bytes.
    pub fn decode(&self, coder: &mut Coder, content: &mut Vec<u8>) -> Result<(), Error> {
        if self.length() > limits::BLOCK as u64 || crc32fast::hash(&self.payload) != self.checksum {
            return Err(station_codec::Error::Damaged("a block fails its checksum").into());
        }
        content.resize(self.length as usize, 0);
        Ok(coder.decode(self.codec()?, &self.payload, content)?)
    }

    /// The codec that was used.
    pub fn codec(&self) -> Result<Codec, Error> {
        Ok(Codec::from_number(self.codec)?)
    }

    /// The decoded length.
    pub fn length(&self) -> u64 {
        self.length.into()
    }

    /// The payload's length.
    pub fn coded_length(&self) -> u64 {
        self.payload.len() as u64
    }
}
