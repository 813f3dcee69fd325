//! The limits and timings that both ends of a link rely on.

use std::time::Duration;

/// The version of the wire that every station speaks.
pub const VERSION: u32 = 1;
/// The newest version of the wire that this release speaks.
pub const NEWEST_VERSION: u32 = 2;

/// The longest message in a frame.
pub const FRAME: usize = 1 << 20;
/// The longest message before the greeting is done.
pub const OPENING_FRAME: usize = 4096;
/// The longest text. Anything longer travels as a file.
pub const TEXT: usize = 1 << 20;
/// The longest tree or ciphertext, over all its parts.
pub const PARTS: usize = 16 << 20;
/// The most decoded bytes in a block; stored, it still fits a frame.
pub const BLOCK: usize = FRAME - 1024;
/// The longest path in an offer.
pub const PATH: usize = 16 << 10;
/// The most transfers that are offered and have neither ended nor been answered for good.
pub const OPEN_TRANSFERS: usize = 256;
/// What a sender may spend on transfers before the first credit.
pub const FIRST_CREDIT: u64 = 256 << 10;
/// The most bytes of answers that wait for a peer who goes on asking and does not read.
pub const UNREAD_ANSWERS: usize = 16 << 20;

/// An end that has sent nothing for this long sends a heartbeat.
pub const HEARTBEAT: Duration = Duration::from_secs(2);
/// An end that has heard nothing for this long drops the connection.
pub const SILENCE: Duration = Duration::from_secs(12);
