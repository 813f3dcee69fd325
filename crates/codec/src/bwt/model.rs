//! Predicts a sorted block. A byte is first coded as "the same as the last one, or not"; if not,
//! as its path down a Huffman tree, which makes far fewer than eight decisions a byte.

use super::logistic::{Odds, decide};
use crate::Error;
use crate::code_table::CodeTable;
use crate::range::{Decoder, Encoder};

/// Marks a child that is a byte and not an inner node.
const LEAF: u16 = 256;

pub(super) struct Model {
    /// Each byte's code, left-aligned.
    codes: [u32; 256],
    nodes: [Node; 256],
    /// By byte and inner node.
    cells: Vec<[Cell; 256]>,
    /// By the last byte's side and the node's history.
    by_node_history: [[Odds; 256]; 8],
    /// By the cell's history and the sides of the last two different bytes.
    by_sides: [[Odds; 64]; 16],

    /// Each byte's last two run classes.
    runs: [u8; 256],
    /// By the last byte and the run's class.
    repeat_by_byte: [[Odds; 16]; 256],
    /// By the last eight answers to "the same?".
    repeat_by_answers: [Odds; 256],
    /// By the last byte's `runs` and the run's class.
    repeat_by_runs: [[Odds; 16]; 256],
}

#[derive(Clone, Copy, Default)]
struct Node {
    odds: Odds,
    /// The last eight branches taken here.
    history: u8,
    children: [u16; 2],
}

/// An inner node, as seen after a certain byte.
#[derive(Clone, Copy, Default)]
struct Cell {
    odds: Odds,
    history: u8,
    /// 0 if that byte is not below the node; else which branch leads to it, and how far it is.
    side: u8,
}

#[derive(Default)]
struct Recent {
    last: u8,
    /// The byte of the run before.
    earlier: u8,
    /// How many times `last` has been repeated.
    repeats: u32,
    answers: u8,
}

impl Model {
    pub(super) fn new(table: &CodeTable) -> Self {
        let mut model = Self {
            codes: [0; _],
            nodes: [Node::default(); _],
            cells: vec![[Cell::default(); _]; 256],
            by_node_history: [[0; _]; _],
            by_sides: [[0; _]; _],
            runs: [0; _],
            repeat_by_byte: [[0; _]; _],
            repeat_by_answers: [0; _],
            repeat_by_runs: [[0; _]; _],
        };
        let mut newest = 0;
        for (byte, code, length) in table.codes() {
            model.codes[byte as usize] = code << (32 - length);
            let mut at = 0;
            for below in (0..length).rev() {
                let branch = code >> below & 1;
                model.cells[byte as usize][at].side = (1 + branch + 2 * below.min(2)) as u8;
                let child = &mut model.nodes[at].children[branch as usize];
                if below == 0 {
                    *child = LEAF + byte as u16;
                } else if *child == 0 {
                    newest += 1;
                    *child = newest;
                }
                at = usize::from(*child);
            }
        }
        model
    }

    pub(super) fn encode(&mut self, column: &[u8], out: &mut Vec<u8>) {
        let mut encoder = Encoder::new(out);
        let mut recent = Recent::default();
        for &byte in column {
            self.code(&mut recent, byte, |bit, ones| {
                encoder.put_bit(bit, ones);
                bit
            });
        }
        encoder.finish();
    }

    pub(super) fn decode(&mut self, column: &mut [u8], payload: &[u8]) -> Result<(), Error> {
        let mut decoder = Decoder::new(payload);
        let mut recent = Recent::default();
        for byte in column {
            self.code(&mut recent, 0, |_, ones| decoder.take_bit(ones));
            *byte = recent.last;
        }
        decoder.finish()
    }

    /// Codes one byte, and leaves it in `recent.last`. `coder` gets each bit of `byte` and the
    /// chance of a 1, and gives the true bit, so that one walk serves both directions.
    #[inline(always)]
    fn code(&mut self, recent: &mut Recent, byte: u8, mut coder: impl FnMut(bool, u32) -> bool) {
        let (last, class) = (usize::from(recent.last), run_class(recent.repeats));
        let contexts = [
            (&mut self.repeat_by_byte[last][class], 4),
            (&mut self.repeat_by_answers[usize::from(recent.answers)], 4),
            (
                &mut self.repeat_by_runs[usize::from(self.runs[last])][class],
                5,
            ),
        ];
        let same = decide(contexts, |ones| coder(byte == recent.last, ones));
        recent.answers = recent.answers << 1 | u8::from(same);
        if same {
            recent.repeats += 1;
            return;
        }
        self.runs[last] = self.runs[last] << 4 | class as u8;

        let cells = &mut self.cells[..256];
        let mut code = self.codes[usize::from(byte)];
        let mut at = 0;
        while at < usize::from(LEAF) {
            let earlier_side = cells[usize::from(recent.earlier)][at].side;
            let (node, cell) = (&mut self.nodes[at], &mut cells[last][at]);
            let side = usize::from(cell.side) % 8;
            let sides = (side * 8 + usize::from(earlier_side)) % 64;
            let contexts = [
                (&mut node.odds, 3),
                (&mut cell.odds, 4),
                (
                    &mut self.by_node_history[side][usize::from(node.history)],
                    5,
                ),
                (&mut self.by_sides[usize::from(cell.history) % 16][sides], 5),
            ];
            let branch = decide(contexts, |ones| coder(code >> 31 == 1, ones));
            code <<= 1;
            node.history = node.history << 1 | u8::from(branch);
            cell.history = cell.history << 1 | u8::from(branch);
            at = usize::from(node.children[usize::from(branch)]);
        }
        (recent.last, recent.earlier, recent.repeats) = (at as u8, recent.last, 0);
    }
}

/// 0 to 3 as they are, then two classes for each doubling, up to 15.
#[inline(always)]
fn run_class(repeats: u32) -> usize {
    const CLASSES: [u8; 256] = {
        let mut classes = [0; 256];
        let mut repeats = 1usize;
        while repeats < 256 {
            let log = repeats.ilog2() as usize;
            classes[repeats] = if log == 0 {
                1
            } else {
                2 * log + (repeats >> (log - 1) & 1)
            } as u8;
            repeats += 1;
        }
        classes
    };
    usize::from(CLASSES[repeats.min(255) as usize]) % 16
}
