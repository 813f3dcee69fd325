//! One file, folder or pipe on its way: reading it, hashing it and coding it.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use bytes::Bytes;
use cap_std::fs::Metadata;
use station_codec::Codec;
use station_protocol::{Block, Kind, Offer, Transfer};

use super::pipe::Pipe;
use crate::digest;
use crate::files::{cores, name, stamp};

/// A file up to this size follows its offer at once; resuming it would save less than it costs.
const EAGER: u64 = 128 << 10;
/// Below this, a slow codec gains too little over a fast one.
const WORTH_SORTING: usize = 8 << 10;

pub struct Sending {
    pub offer: Offer,
    content: Content,
    /// The offset of the next block.
    pub next: u64,
    /// Has seen every byte so far. None after resuming what another process began.
    hasher: Option<Box<blake3::Hasher>>,
    /// Bytes that coding has saved.
    pub saved: u64,
    /// Whether the last block was worth coding.
    shrinks: bool,
}

enum Content {
    /// It is open only while its blocks are being sent.
    Path(PathBuf, Option<File>),
    Pipe(Pipe),
}

/// How to code the next blocks.
pub struct Plan {
    pub codec: Codec,
    /// A slower and better codec that there is time for.
    pub better: Option<Codec>,
    /// The length and the number of the blocks, for a fast codec and for a slow one.
    pub fast: (usize, usize),
    pub slow: (usize, usize),
}

#[derive(PartialEq)]
pub enum Step {
    Sent,
    /// A pipe has nothing for now.
    Idle,
    Ended,
    /// The file is no longer the one that was offered.
    Changed,
}

impl Sending {
    pub fn path(path: PathBuf, name: Bytes, metadata: &Metadata) -> Self {
        let source = digest(&[path.as_os_str().as_encoded_bytes(), &name]);
        let offer = Offer::new(name, Kind::Folder, source);
        let mut sending = Self::new(offer, Content::Path(path, None));
        sending.describe(metadata);
        sending.offer.eager = matches!(sending.offer.kind, Kind::File(..=EAGER));
        sending
    }

    pub fn pipe(pipe: Pipe, name: Bytes) -> Self {
        Self::new(
            Offer::new(name, Kind::Pipe, rand::random()),
            Content::Pipe(pipe),
        )
    }

    fn new(offer: Offer, content: Content) -> Self {
        Self {
            offer,
            content,
            next: 0,
            hasher: None,
            saved: 0,
            shrinks: true,
        }
    }

    fn describe(&mut self, metadata: &Metadata) {
        if metadata.is_file() {
            self.offer.kind = Kind::File(metadata.len());
        }
        self.offer.version = stamp(metadata);
        self.offer.modified = name::modified(metadata);
        #[cfg(unix)]
        {
            self.offer.mode = cap_std::fs::MetadataExt::mode(metadata) & 0o777;
        }
    }

    /// Gets ready for another offer, which asks first what the peer has.
    pub fn reset(&mut self) {
        self.offer.eager = false;
        if let (Content::Path(path, file), Kind::File(_)) = (&mut self.content, self.offer.kind) {
            *file = None;
            let metadata = path.metadata().map(Metadata::from_just_metadata);
            let changed = |it: &Metadata| stamp(it) != self.offer.version;
            if let Some(metadata) = metadata.ok().filter(changed) {
                self.describe(&metadata);
                (self.hasher, self.saved) = (None, 0);
            }
        }
    }

    /// Goes on from `offset`.
    pub fn start(&mut self, offset: u64) {
        self.next = offset;
        let is_pipe = matches!(self.content, Content::Pipe(_));
        if offset == 0 && !(is_pipe && self.hasher.is_some()) {
            (self.hasher, self.saved) = (Some(Box::default()), 0);
        } else if !is_pipe {
            self.hasher.take_if(|hasher| hasher.count() < offset);
        }
    }

    /// Notes that the peer has this much on disk.
    pub fn synced(&mut self, offset: u64) {
        if let Content::Pipe(pipe) = &mut self.content {
            pipe.release(offset);
        }
    }

    /// Adds the next blocks to `out`, and the end if it has come.
    pub fn advance(
        &mut self,
        id: u64,
        plan: &Plan,
        buffer: &mut Vec<u8>,
        out: &mut Vec<Transfer>,
    ) -> io::Result<Step> {
        let hashed = self.hasher.as_ref().map(|hasher| hasher.count());
        let offset = self.next;
        if let Content::Pipe(pipe) = &self.content
            && hashed != Some(offset)
        {
            let block = pipe.replay(offset)?;
            self.next += block.length();
            out.push(Transfer::Block { id, offset, block });
            return Ok(Step::Sent);
        }

        let wanted = plan.better.filter(|_| self.shrinks).unwrap_or(plan.codec);
        let (length, count) = if cores::is_fast(wanted) {
            plan.fast
        } else {
            plan.slow
        };
        if buffer.len() < length * count {
            buffer.resize(length * count, 0);
        }
        let (filled, ended) = self.content.read(offset, &mut buffer[..length * count])?;
        let content = &buffer[..filled];
        if let Some(hasher) = &mut self.hasher {
            // After a cut, the hasher is ahead of the peer.
            let seen = (hasher.count() - offset).min(filled as u64);
            hasher.update(&content[seen as usize..]);
        }
        let codec = if filled < WORTH_SORTING {
            plan.codec
        } else {
            wanted
        };
        let blocks = content.chunks(length).collect();
        let encode = |coder: &mut _, content| Block::encode(coder, codec, content);
        for block in cores::map(blocks, filled, cores::is_fast(codec), encode) {
            let (offset, saved) = (self.next, block.length() - block.coded_length());
            self.next += block.length();
            self.saved += saved * u64::from(hashed.is_none_or(|hashed| self.next > hashed));
            self.shrinks = saved > block.length() / 50;
            if let Content::Pipe(pipe) = &mut self.content {
                pipe.keep(offset, block.clone());
            }
            out.push(Transfer::Block { id, offset, block });
        }
        match (ended, filled) {
            (true, _) => self.end(id, out),
            (false, 0) => Ok(Step::Idle),
            (false, _) => Ok(Step::Sent),
        }
    }

    fn end(&mut self, id: u64, out: &mut Vec<Transfer>) -> io::Result<Step> {
        if let Content::Path(_, file) = &mut self.content
            && let Some(mut file) = file.take()
        {
            if self.hasher.is_none() {
                file.rewind()?;
                let hasher = self.hasher.insert(Box::default());
                hasher.update_reader((&file).take(self.next))?;
            }
            if stamp(&Metadata::from_file(&file)?) != self.offer.version {
                return Ok(Step::Changed);
            }
        }
        let hash = self.hasher.get_or_insert_default().finalize().into();
        let size = self.next;
        out.push(Transfer::End { id, size, hash });
        Ok(Step::Ended)
    }
}

impl Content {
    /// The count of bytes that were read, and whether they are the last. A file's size is not
    /// trusted, since those in /proc claim none.
    fn read(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<(usize, bool)> {
        let file = match self {
            Self::Pipe(pipe) => return Ok((pipe.take(buffer)?, pipe.ended)),
            Self::Path(_, Some(file)) => file,
            Self::Path(path, file) => file.insert(open(path, offset)?),
        };
        let mut filled = 0;
        while filled < buffer.len() {
            match file.read(&mut buffer[filled..]) {
                Ok(0) => return Ok((filled, true)),
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok((filled, false))
    }
}

/// Since the walk saw it, the file may have been replaced by a link or a named pipe.
fn open(path: &Path, offset: u64) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    {
        let flags = rustix::fs::OFlags::NOFOLLOW | rustix::fs::OFlags::NONBLOCK;
        std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, flags.bits() as i32);
    }
    let mut file = options.read(true).open(path)?;
    if offset > 0 {
        file.seek(SeekFrom::Start(offset))?;
    }
    Ok(file)
}
