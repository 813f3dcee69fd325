//! The raw output, which takes one pipe in place of the inbox.

use std::io::{self, Write};
use std::sync::{Mutex, OnceLock};

use station_protocol::transfer::receiver::Prepared;

use crate::lock;

pub struct Stream {
    /// The name of the pipe that has it.
    owner: OnceLock<[u8; 16]>,
    /// None once that pipe has ended, well or not.
    sink: Mutex<Option<Box<dyn Write + Send>>>,
    /// Between connections, how far the pipe has come.
    suspended: Mutex<Option<Prepared>>,
}

impl Stream {
    pub fn new(sink: Box<dyn Write + Send>) -> Self {
        Self {
            owner: OnceLock::new(),
            sink: Mutex::new(Some(sink)),
            suspended: Mutex::new(Some(Prepared::default())),
        }
    }

    /// Where the pipe with this name goes on, if the output is its own or free.
    pub fn claim(&self, name: [u8; 16]) -> Option<io::Result<Prepared>> {
        let is_owner = *self.owner.get_or_init(|| name) == name;
        is_owner.then(|| lock(&self.suspended).take().ok_or_else(closed))
    }

    pub fn suspend(&self, prepared: Prepared) {
        *lock(&self.suspended) = Some(prepared);
    }

    pub fn write(&self, bytes: &[u8]) -> io::Result<()> {
        let mut sink = lock(&self.sink);
        let sink = sink.as_mut().ok_or_else(closed)?;
        sink.write_all(bytes).and_then(|()| sink.flush())
    }

    pub fn close(&self) {
        lock(&self.sink).take();
    }
}

fn closed() -> io::Error {
    io::Error::other("the raw output is closed")
}
