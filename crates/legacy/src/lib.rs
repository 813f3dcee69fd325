//! Readers for the formats of the four programs that station replaces.
