//! The PyQt desktop station: its tables, its way of building a tree, and its wire.
//!
//! That program rebuilds every tree from the weights alone, so the order of a table is part of
//! its meaning.

mod rule;
mod table;
mod wire;

pub use rule::{ExportError, build_tree, export_order};
pub use table::{Table, TableError, write_tree, write_weights};
pub use wire::{MAX_MESSAGE, Received, Wire, WireError};
