//! The Python compressor's `.ys`: a name, counts, and the payload.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io::{Read, Write};

use crate::stream::{FixedTree, Sink, Source};
use crate::{Doubt, Error, name};

/// The name can be a whole path, and no platform's is longer.
const MAX_NAME_BYTES: usize = 4096;

pub struct Header {
    pub name: Option<String>,
    counts: Vec<u64>,
    tree: FixedTree,
}

impl Header {
    pub fn read(source: &mut Source<impl Read>) -> Result<Self, Error> {
        let name = read_name(source)?;
        let symbol_count = source.field(2)?;
        if !(1..=256).contains(&symbol_count) {
            return Err(source.bad_header("its symbol count is not from 1 to 256"));
        }
        let width = source.field(1)?;
        if !(1..=4).contains(&width) {
            return Err(source.bad_header("the width of its counts is not from 1 to 4"));
        }
        let mut counts = vec![0; 256];
        let mut symbols = Vec::new();
        for _ in 0..symbol_count {
            let symbol = source.field(1)? as u8;
            let count = source.field(width)?;
            if count == 0 || symbols.contains(&symbol) {
                return Err(source.bad_header("a symbol is repeated, or has the count 0"));
            }
            counts[usize::from(symbol)] = u64::from(count);
            symbols.push(symbol);
        }
        let tree = build_tree(symbols, &counts);
        Ok(Self { name, counts, tree })
    }

    pub fn decode(
        &self,
        source: &mut Source<impl Read>,
        sink: &mut Sink<impl Write>,
    ) -> Result<Option<Doubt>, Error> {
        let expected = self.counts.iter().sum();
        let mut seen = [0u64; 256];
        for found in 0..expected {
            let Some(byte) = self.tree.next(source, 0)? else {
                return Ok(Some(Doubt::EndsEarly { expected, found }));
            };
            seen[usize::from(byte)] += 1;
            sink.push(byte)?;
        }
        if self.counts != seen {
            return Ok(Some(Doubt::WrongCounts));
        }
        Ok((!source.at_padding()?).then_some(Doubt::BadEnding))
    }
}

fn read_name(source: &mut Source<impl Read>) -> Result<Option<String>, Error> {
    let mut stored = Vec::new();
    loop {
        match source.field(1)? as u8 {
            b'\n' => return Ok(name::make_safe(&String::from_utf8_lossy(&stored))),
            byte if byte != 0 && stored.len() < MAX_NAME_BYTES => stored.push(byte),
            _ => return Err(source.bad_header("it does not start with a file name")),
        }
    }
}

/// Merges the two smallest nodes by weight and then age, the first as the left child.
fn build_tree(symbols: Vec<u8>, counts: &[u64]) -> FixedTree {
    let leaves = symbols.iter().zip(0u16..);
    let mut heap: BinaryHeap<_> = leaves
        .map(|(&symbol, node)| Reverse((counts[usize::from(symbol)], node)))
        .collect();
    let mut children = Vec::new();
    while let (Some(Reverse(left)), Some(Reverse(right))) = (heap.pop(), heap.pop()) {
        let parent = (symbols.len() + children.len()) as u16;
        children.push([left.1, right.1]);
        heap.push(Reverse((left.0 + right.0, parent)));
    }
    FixedTree::new(symbols, children)
}
