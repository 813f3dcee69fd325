//! The rules by which files, folders and pipes travel, without a disk, a store or a clock.
//!
//! A [`Sender`] serves one peer, over one connection after another. A [`Receiver`] serves one
//! connection, and hands what it has written to a [`Commit`], which makes it durable. Each machine
//! gives actions, and its driver carries them out in order. An action that names a `handle_*`
//! method is answered before the next is taken, and new input comes only when none is left.

mod batch;
pub mod commit;
mod delta;
mod ladder;
mod message;
mod outcome;
pub mod path;
mod plan;
pub mod receiver;
pub mod sender;

pub use commit::Commit;
pub use delta::sign;
pub use ladder::Coding;
pub use message::{Block, Kind, Offer, Reply, Transfer};
pub use outcome::{Failure, Fault, Ids, Outcome, Totals, What};
pub use plan::{Choice, Plan, Resources, Tuning};
pub use receiver::Receiver;
pub use sender::Sender;

/// The BLAKE3 hash of a file's content.
pub type Hash = [u8; 32];

/// The first `N` bytes of a hash.
pub fn prefix<const N: usize>(hash: &Hash) -> [u8; N] {
    std::array::from_fn(|at| hash[at])
}

fn hash(content: &[u8]) -> Hash {
    blake3::hash(content).into()
}
