//! A source that can be read only once, and the blocks that are kept of it for after a cut.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::{Arc, mpsc};

use bytes::Bytes;
use station_protocol::Block;
use tokio::sync::OwnedSemaphorePermit;

use super::Input;
use crate::limits;

const CHUNK: usize = 128 << 10;
const CHUNKS: usize = 32;
/// What keeping a block costs beyond its payload.
const OVERHEAD: u64 = 128;

/// An empty chunk is the end.
type Chunk = Result<Bytes, String>;

pub struct Pipe {
    chunks: mpsc::Receiver<Chunk>,
    rest: Bytes,
    pub ended: bool,
    /// By offset, the blocks that may not be on the peer's disk.
    kept: VecDeque<(u64, Block)>,
    kept_bytes: u64,
    _turn: Arc<Option<OwnedSemaphorePermit>>,
}

/// Reads `source` on a thread of its own, since it may block for ever, into a pipe for each peer.
pub fn start(
    mut source: Box<dyn Read + Send>,
    peers: &[tokio::sync::mpsc::Sender<Input>],
    turn: Option<OwnedSemaphorePermit>,
) -> Vec<Pipe> {
    let turn = Arc::new(turn);
    let (mut pipes, mut outlets) = (Vec::new(), Vec::new());
    for inputs in peers {
        let (outlet, chunks) = mpsc::sync_channel(CHUNKS);
        outlets.push((outlet, inputs.clone()));
        pipes.push(Pipe {
            chunks,
            rest: Bytes::new(),
            ended: false,
            kept: VecDeque::new(),
            kept_bytes: 0,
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
            outlets.retain(|(outlet, inputs)| {
                let taken = outlet.send(chunk.clone()).is_ok();
                let _ = inputs.try_send(Input::Wake);
                taken && chunk.as_ref().is_ok_and(|bytes| !bytes.is_empty())
            });
        }
    });
    pipes
}

impl Pipe {
    /// Fills `buffer` with what has come so far, without waiting, and returns the count.
    pub fn take(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() && !self.ended && self.kept_bytes < limits::PIPE_REPLAY {
            if self.rest.is_empty() {
                self.rest = match self.chunks.try_recv() {
                    Ok(chunk) => chunk.map_err(io::Error::other)?,
                    Err(mpsc::TryRecvError::Empty) => break,
                    Err(_) => return Err(io::Error::other("its reader has stopped")),
                };
                self.ended = self.rest.is_empty();
            }
            let piece = self
                .rest
                .split_to(self.rest.len().min(buffer.len() - filled));
            buffer[filled..][..piece.len()].copy_from_slice(&piece);
            filled += piece.len();
        }
        Ok(filled)
    }

    pub fn keep(&mut self, offset: u64, block: Block) {
        self.kept_bytes += OVERHEAD + block.coded_length();
        self.kept.push_back((offset, block));
    }

    /// Drops the blocks that end at or before `offset`.
    pub fn release(&mut self, offset: u64) {
        let safe = |kept: &mut (u64, Block)| kept.0 + kept.1.length() <= offset;
        while let Some((_, block)) = self.kept.pop_front_if(safe) {
            self.kept_bytes -= OVERHEAD + block.coded_length();
        }
    }

    /// The kept block that starts at `offset`.
    pub fn replay(&self, offset: u64) -> io::Result<Block> {
        let found = self.kept.binary_search_by_key(&offset, |kept| kept.0);
        let lost =
            |_| io::Error::other("the peer has lost its part, and a pipe can't be read again");
        Ok(self.kept[found.map_err(lost)?].1.clone())
    }
}
