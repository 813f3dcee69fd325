//! How a signal ends the process.
//!
//! Ctrl-C also ends the program that feeds us, and the end of input that follows must not pass for
//! the end of the data. So whoever is about to act on an end of input calls [`stop_if_signalled`].

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::io::{self, Read};

#[cfg(unix)]
pub use unix::{interrupt_job, redirect, stop_if_signalled, unblock, watch};
#[cfg(windows)]
pub use windows::{interrupt_job, redirect, stop_if_signalled, unblock, watch};

/// The exit code after Ctrl-C.
pub const INTERRUPTED: u8 = 130;

/// Ends the process, and leaves no draft behind.
pub fn exit(code: u8) -> ! {
    let _no_more_drafts = crate::draft::remove_all();
    crate::link::keyboard::restore();
    #[cfg(unix)]
    unix::die_if_job_was_interrupted();
    std::process::exit(code.into())
}

/// To be called last. A shell stops its loop or script only if we die of the Ctrl-C that it saw.
pub fn finish() {
    #[cfg(unix)]
    {
        unix::catch_up();
        unix::die_if_job_was_interrupted();
    }
}

/// A pipe that never reports its end once a signal has come.
pub struct Guarded<R>(pub R);

impl<R: Read> Read for Guarded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        if count == 0 && !buffer.is_empty() {
            stop_if_signalled();
        }
        Ok(count)
    }
}
