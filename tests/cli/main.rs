//! The real binary, driven as a user drives it.

mod help;
mod scratch;
