//! Bits in and bytes out, and the walk down a fixed tree between them.

use std::io::{ErrorKind, Read, Write};

use crate::{Error, Format};

const BUFFER_BYTES: usize = 64 * 1024;
/// The walk jumps this many levels with one look-up.
const SHORTCUT_BITS: u32 = 10;

/// The bits of a reader, most significant first.
pub struct Source<R> {
    format: Format,
    input: R,
    buffer: Vec<u8>,
    unread: std::ops::Range<usize>,
    ended: bool,
    /// The next `held` bits, left-aligned, then zeros.
    window: u64,
    held: u32,
}

impl<R: Read> Source<R> {
    pub fn new(format: Format, input: R) -> Self {
        Self {
            format,
            input,
            buffer: vec![0; BUFFER_BYTES],
            unread: 0..0,
            ended: false,
            window: 0,
            held: 0,
        }
    }

    /// The number of bits left, exact below 32.
    #[inline]
    pub fn available(&mut self) -> Result<u32, Error> {
        if self.held < 32 {
            self.refill()?;
        }
        Ok(self.held)
    }

    /// The next 1 to 32 bits, or `None` if fewer are left.
    #[inline]
    pub fn take(&mut self, count: u32) -> Result<Option<u32>, Error> {
        if self.available()? < count {
            return Ok(None);
        }
        let value = (self.window >> (64 - count)) as u32;
        self.skip(count);
        Ok(Some(value))
    }

    /// A big-endian header field of 1 to 4 bytes.
    pub fn field(&mut self, bytes: u32) -> Result<u32, Error> {
        self.take(8 * bytes)?
            .ok_or_else(|| self.bad_header("its header is cut short"))
    }

    /// Whether all that is left is fewer than 8 zeros.
    pub fn at_padding(&mut self) -> Result<bool, Error> {
        Ok(self.available()? < 8 && self.window == 0)
    }

    pub fn bad_header(&self, why: &'static str) -> Error {
        let format = self.format;
        Error::Header { format, why }
    }

    fn skip(&mut self, count: u32) {
        self.window <<= count;
        self.held -= count;
    }

    fn refill(&mut self) -> Result<(), Error> {
        while self.held <= 56 && !self.ended {
            if let Some(at) = self.unread.next() {
                self.window |= u64::from(self.buffer[at]) << (56 - self.held);
                self.held += 8;
                continue;
            }
            match self.input.read(&mut self.buffer) {
                Ok(count) => (self.unread, self.ended) = (0..count, count == 0),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::Read(error)),
            }
        }
        Ok(())
    }
}

/// Counts bytes on their way to a writer.
pub struct Sink<W> {
    output: W,
    buffer: Vec<u8>,
    written: u64,
}

impl<W: Write> Sink<W> {
    pub fn new(output: W) -> Self {
        Self {
            output,
            buffer: Vec::with_capacity(BUFFER_BYTES),
            written: 0,
        }
    }

    #[inline]
    pub fn push(&mut self, byte: u8) -> Result<(), Error> {
        self.buffer.push(byte);
        if self.buffer.len() == BUFFER_BYTES {
            self.drain()?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<u64, Error> {
        self.drain()?;
        self.output.flush().map_err(Error::Write)?;
        Ok(self.written)
    }

    fn drain(&mut self) -> Result<(), Error> {
        self.output.write_all(&self.buffer).map_err(Error::Write)?;
        self.written += self.buffer.len() as u64;
        self.buffer.clear();
        Ok(())
    }
}

/// A full tree over bytes, numbered as both static compressors do: the leaves, then the inner
/// nodes, with the root last.
pub struct FixedTree {
    symbols: Vec<u8>,
    /// The children of node `symbols.len() + i`, each with a lower number than that.
    children: Vec<[u16; 2]>,
    /// For each prefix, the deepest node on its path and that node's depth.
    shortcuts: Vec<(u16, u8)>,
}

impl FixedTree {
    /// `symbols` must not be empty.
    pub fn new(symbols: Vec<u8>, children: Vec<[u16; 2]>) -> Self {
        let root = (symbols.len() + children.len() - 1) as u16;
        let follow = |prefix: usize| {
            let (mut node, mut depth) = (root, 0);
            while depth < SHORTCUT_BITS
                && let Some(inner) = usize::from(node).checked_sub(symbols.len())
            {
                depth += 1;
                node = children[inner][prefix >> (SHORTCUT_BITS - depth) & 1];
            }
            (node, depth as u8)
        };
        let shortcuts = (0..1 << SHORTCUT_BITS).map(follow).collect();
        Self {
            symbols,
            children,
            shortcuts,
        }
    }

    pub fn symbols(&self) -> &[u8] {
        &self.symbols
    }

    /// The symbol of a tree that has only one, and so an empty code.
    pub fn lone_symbol(&self) -> Option<u8> {
        self.children.is_empty().then(|| self.symbols[0])
    }

    /// The next symbol, or `None` if its code would reach into the last `padding` bits.
    #[inline]
    pub fn next(&self, source: &mut Source<impl Read>, padding: u32) -> Result<Option<u8>, Error> {
        let available = source.available()?;
        let (mut node, depth) = self.shortcuts[(source.window >> (64 - SHORTCUT_BITS)) as usize];
        if available < u32::from(depth) + padding {
            return Ok(None);
        }
        source.skip(depth.into());
        while let Some(inner) = usize::from(node).checked_sub(self.symbols.len()) {
            if source.available()? <= padding {
                return Ok(None);
            }
            node = self.children[inner][(source.window >> 63) as usize];
            source.skip(1);
        }
        Ok(Some(self.symbols[usize::from(node)]))
    }
}
