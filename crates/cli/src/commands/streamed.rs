//! A result that is written while its input is still being read.

use std::io::{self, Write};
use std::path::Path;

use station_workbench::StreamError;

use crate::input;
use crate::save::Destination;

/// Stdout can't take anything back, so a result is held until it is this long: a short input with
/// a fault gives its error and nothing else.
const HELD: usize = 4 << 20;

pub struct Output<'a> {
    out: &'a mut dyn Write,
    held: Vec<u8>,
}

/// Runs `work`, which reads `source`. After a fault, a file at `destination` is as it was.
pub fn write<T>(
    destination: &Destination,
    source: &Path,
    work: impl FnOnce(&mut Output) -> Result<T, StreamError>,
) -> anyhow::Result<T> {
    let mut outcome = None;
    let written = destination.write(|out| {
        let held = Vec::new();
        let mut output = Output { out, held };
        match work(&mut output) {
            Err(StreamError::Write(error)) => Err(error),
            done => match outcome.insert(done) {
                Ok(_) => output.flush(),
                Err(_) => Err(io::ErrorKind::InvalidData.into()),
            },
        }
    });
    match outcome {
        Some(Err(error)) => Err(input::stream_error(source, error)),
        Some(Ok(value)) => written.map(|()| value),
        None => Err(written
            .err()
            .unwrap_or_else(|| anyhow::anyhow!("nothing was written"))),
    }
}

impl Write for Output<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.held.len() >= HELD {
            self.flush()?;
        }
        self.held.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.write_all(&self.held)?;
        self.held.clear();
        Ok(())
    }
}
