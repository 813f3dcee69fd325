//! The real binary, driven as a user drives it.

#[cfg(unix)]
mod archive_files;
mod coding;
mod golden;
mod help;
#[cfg(unix)]
mod link;
mod menu;
mod older_archives;
mod pyqt_files;
mod pyqt_wire;
mod scratch;
mod tutorial;
#[cfg(unix)]
mod ui;
mod workbench;
