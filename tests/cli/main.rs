//! The real binary, driven as a user drives it.

mod golden;
mod help;
mod scratch;
