//! The real binary, driven as a user drives it.

#[cfg(unix)]
mod archive_files;
mod coding;
mod golden;
mod help;
mod older_archives;
mod scratch;
