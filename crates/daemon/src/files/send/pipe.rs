//! Reads a source that may block for ever, on a thread of its own.

use std::io::{self, Read};
use std::sync::{Arc, mpsc};

use bytes::Bytes;
use tokio::sync::OwnedSemaphorePermit;

const CHUNK: usize = 128 << 10;
const CHUNKS: usize = 32;

/// An empty chunk is the end.
type Chunk = Result<Bytes, String>;

pub struct Pipe {
    chunks: mpsc::Receiver<Chunk>,
    rest: Bytes,
    _turn: Arc<Option<OwnedSemaphorePermit>>,
}

/// Starts to read `source` into a pipe for each of `wakers`, which are called when there is more.
pub fn start(
    mut source: Box<dyn Read + Send>,
    wakers: impl Iterator<Item = impl Fn() + Send + 'static>,
    turn: Option<OwnedSemaphorePermit>,
) -> Vec<Pipe> {
    let turn = Arc::new(turn);
    let (mut pipes, mut outlets) = (Vec::new(), Vec::new());
    for wake in wakers {
        let (outlet, chunks) = mpsc::sync_channel(CHUNKS);
        outlets.push((outlet, wake));
        pipes.push(Pipe {
            chunks,
            rest: Bytes::new(),
            _turn: Arc::clone(&turn),
        });
    }
    // Without the thread each pipe finds its channel closed, and fails.
    let _ = crate::files::spawn("pipe", move || {
        let mut buffer = vec![0; CHUNK];
        while !outlets.is_empty() {
            let chunk: Chunk = match source.read(&mut buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => Err(error.to_string()),
                Ok(count) => Ok(Bytes::copy_from_slice(&buffer[..count])),
            };
            outlets.retain(|(outlet, wake)| {
                let taken = outlet.send(chunk.clone()).is_ok();
                wake();
                taken && chunk.as_ref().is_ok_and(|bytes| !bytes.is_empty())
            });
        }
    });
    pipes
}

impl Pipe {
    /// Up to `length` bytes of what has come so far, and whether they are the last.
    pub fn take(&mut self, length: usize) -> io::Result<(Bytes, bool)> {
        let (mut pieces, mut left, mut ended) = (Vec::new(), length, false);
        while left > 0 && !ended {
            if self.rest.is_empty() {
                self.rest = match self.chunks.try_recv() {
                    Ok(chunk) => chunk.map_err(io::Error::other)?,
                    Err(mpsc::TryRecvError::Empty) => break,
                    Err(_) => return Err(io::Error::other("its reader has stopped")),
                };
                ended = self.rest.is_empty();
            }
            let piece = self.rest.split_to(self.rest.len().min(left));
            left -= piece.len();
            pieces.push(piece);
        }
        Ok((pieces.concat().into(), ended))
    }
}
