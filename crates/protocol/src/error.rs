use crate::limits;

/// Why a link can't go on.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A frame's length is over the limit.
    #[error("the peer sent a frame of over {0} bytes, or is not a station")]
    Oversized(usize),
    /// A frame does not hold exactly one message.
    #[error("the peer sent a malformed frame, or is not a station")]
    Malformed,
    /// A well-formed message that the protocol does not allow here.
    #[error("the peer sent {0}")]
    Misbehaved(&'static str),
    /// A ciphertext names a tree that was never sent.
    #[error("the peer named the unknown tree {0}")]
    UnknownTree(u8),
    /// A tree, ciphertext or block does not decode.
    #[error("what the peer sent does not decode: {0}")]
    Undecodable(#[from] station_codec::Error),
    /// The two ends share no version.
    #[error(
        "unknown protocol version: the peer speaks {oldest} to {newest} and this station {} to {}",
        limits::VERSION,
        limits::NEWEST_VERSION
    )]
    Incompatible {
        /// The peer's oldest version.
        oldest: u32,
        /// The peer's newest version.
        newest: u32,
    },
    /// Nothing has arrived for too long.
    #[error("stalled: the peer has been silent for {} s", limits::SILENCE.as_secs())]
    Silent,
    /// The peer closed the link and said why.
    #[error("the peer closed the link: {}", station_codec::printable(reason))]
    Closed {
        /// The peer's words.
        reason: String,
        /// Whether dialling again may help.
        redial: bool,
    },
}

impl Error {
    /// Whether a new connection may do better.
    pub fn is_passing(&self) -> bool {
        matches!(self, Self::Silent | Self::Closed { redial: true, .. })
    }
}
