//! The MFC compressor's `.huff`: a dump of its node array, a padding count, and the payload.

use std::io::{Read, Write};

use crate::stream::{FixedTree, Sink, Source};
use crate::{Doubt, Error};

pub struct Header {
    tree: FixedTree,
    padding: u32,
}

impl Header {
    pub fn read(source: &mut Source<impl Read>) -> Result<Self, Error> {
        let leaves = read_u16(source)?;
        if !(1..=256).contains(&leaves) {
            return Err(source.bad_header("its symbol count is not from 1 to 256"));
        }
        // Record 0 is unused, and may hold anything.
        read_record(source)?;
        let mut symbols = Vec::new();
        for _ in 0..leaves {
            let (symbol, children) = read_record(source)?;
            if children != [0, 0] || symbols.contains(&symbol) {
                return Err(source.bad_header("a leaf has children, or repeats a symbol"));
            }
            symbols.push(symbol);
        }
        let mut has_parent = [false; 512];
        let mut inner = Vec::new();
        for parent in leaves + 1..2 * leaves {
            let (_, children) = read_record(source)?;
            for child in children {
                // Older children with one parent each rule out cycles and stray nodes.
                if !(1..parent).contains(&child) || has_parent[usize::from(child)] {
                    return Err(source.bad_header("its nodes do not make a tree"));
                }
                has_parent[usize::from(child)] = true;
            }
            inner.push(children.map(|child| child - 1));
        }
        let padding = u32::from(read_u16(source)?);
        if padding > 7 {
            return Err(source.bad_header("its padding count is not from 0 to 7"));
        }
        let tree = FixedTree::new(symbols, inner);
        Ok(Self { tree, padding })
    }

    pub fn decode(
        &self,
        source: &mut Source<impl Read>,
        sink: &mut Sink<impl Write>,
    ) -> Result<Option<Doubt>, Error> {
        if let Some(symbol) = self.tree.lone_symbol() {
            sink.push(symbol)?;
            return Ok(Some(Doubt::UnknownLength(symbol)));
        }
        let mut seen = [false; 256];
        while source.available()? > self.padding {
            let Some(byte) = self.tree.next(source, self.padding)? else {
                return Ok(Some(Doubt::CutShort));
            };
            seen[usize::from(byte)] = true;
            sink.push(byte)?;
        }
        // Every leaf came from the original, so one that never appears shows a loss.
        if !self.tree.symbols().iter().all(|&at| seen[usize::from(at)]) {
            return Ok(Some(Doubt::CutShort));
        }
        Ok((!source.at_padding()?).then_some(Doubt::BadEnding))
    }
}

fn read_record(source: &mut Source<impl Read>) -> Result<(u8, [u16; 2]), Error> {
    let [symbol, _unused] = read_u16(source)?.to_le_bytes();
    Ok((symbol, [read_u16(source)?, read_u16(source)?]))
}

fn read_u16(source: &mut Source<impl Read>) -> Result<u16, Error> {
    Ok((source.field(2)? as u16).swap_bytes())
}
