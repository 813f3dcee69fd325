//! Vectorised Huffman coding, its relatives, and the `.huff` container.

mod bits;
mod error;
mod symbol;
mod tree;
mod varint;
mod weights;

pub use bits::Bits;
pub use error::Error;
pub use symbol::{Alphabet, Symbol, printable};
pub use tree::{Leaf, Node, Tree};
pub use weights::Weights;
