//! Turns items into `Tree`, `Ciphertext` and `Share` messages.

use std::sync::Arc;

use bytes::Bytes;
use station_codec::{Bits, Tree};

use super::learner::Learner;
use super::{Item, Number, Text, general};
use crate::{Message, limits};

/// The ids under which we send the link's tree and the user's.
const LEARNED: u8 = 0;
const CHOSEN: u8 = 1;
/// Short parts let acknowledgements through on a slow link.
const PART: usize = 64 << 10;

#[derive(Debug)]
pub struct Sender {
    /// Whether the peer knows the general trees.
    pub has_general: bool,
    learner: Learner,
    learned_is_sent: bool,
    chosen: Option<Arc<Tree>>,
    /// Sharing a tree again sends it again, so that the peer shows it again.
    chosen_is_shared: bool,
}

impl Sender {
    pub fn new() -> Self {
        Self {
            has_general: false,
            learner: Learner::new(),
            learned_is_sent: false,
            chosen: None,
            chosen_is_shared: false,
        }
    }

    /// Sends the user's tree, or else the link's own, unless the peer has it.
    pub fn announce(&mut self, chosen: Option<&Arc<Tree>>, out: &mut Vec<Message>) {
        let (id, tree) = match chosen {
            Some(tree) if self.chosen.as_ref() == Some(tree) => return,
            Some(tree) => {
                self.chosen_is_shared = false;
                (CHOSEN, &*self.chosen.insert(Arc::clone(tree)))
            }
            None if self.learned_is_sent => return,
            None => {
                self.learned_is_sent = true;
                (LEARNED, self.learner.tree())
            }
        };
        let chosen = chosen.is_some();
        let part = |(bytes, more): (Bytes, bool)| Message::Tree {
            id,
            chosen,
            more,
            bytes,
        };
        out.extend(parts(&tree.to_bytes()).map(part));
    }

    pub fn share(&mut self, number: Number, tree: Arc<Tree>, out: &mut Vec<Message>) -> Item {
        if self.chosen_is_shared {
            self.chosen = None;
        }
        self.announce(Some(&tree), out);
        self.chosen_is_shared = true;
        out.push(Message::Share {
            number,
            tree: CHOSEN,
        });
        Item {
            number,
            tree,
            chosen: true,
            text: None,
        }
    }

    pub fn text(
        &mut self,
        number: Number,
        bytes: Vec<u8>,
        chosen: Option<Arc<Tree>>,
        out: &mut Vec<Message>,
    ) -> Item {
        let coded = chosen.and_then(|tree| Some((encode_within_limit(&tree, &bytes)?, tree)));
        let chosen = coded.is_some();
        let (id, tree, ciphertext) = match coded {
            Some((ciphertext, tree)) => (CHOSEN, tree, ciphertext),
            None => self.encode(&bytes),
        };
        if matches!(id, LEARNED | CHOSEN) {
            self.announce(chosen.then_some(&tree), out);
        }
        let part = |(bytes, more): (Bytes, bool)| Message::Ciphertext {
            number,
            tree: id,
            bits: ciphertext.len() as u64,
            more,
            bytes,
        };
        out.extend(parts(ciphertext.as_bytes()).map(part));
        Item {
            number,
            tree,
            chosen,
            text: Some(Text { bytes, ciphertext }),
        }
    }

    /// Codes `text` with the link's own tree, or with a general one that makes it shorter.
    fn encode(&mut self, text: &[u8]) -> (u8, Arc<Tree>, Bits) {
        let with_general = |id| {
            let tree = general::tree(id)?;
            Some((id, Arc::clone(tree), tree.encode(text).ok()?))
        };
        let suggested = self.has_general.then(|| general::suggest(text)).flatten();
        let rival = suggested.and_then(with_general);
        self.learned_is_sent &= !self
            .learner
            .learn(text, rival.as_ref().map(|it| it.2.len()));
        let tree = Arc::clone(self.learner.tree());
        let ciphertext = tree.encode(text).expect("this tree has an escape leaf");
        let rival = rival.filter(|rival| rival.2.len() < ciphertext.len());
        let best = rival.unwrap_or((LEARNED, tree, ciphertext));
        let has_grown = self.has_general && best.2.len() > 8 * text.len();
        let plain = has_grown.then(|| with_general(general::BYTES)).flatten();
        plain.unwrap_or(best)
    }
}

/// None if the tree lacks a symbol, or is so deep that the peer would refuse the result.
fn encode_within_limit(tree: &Tree, text: &[u8]) -> Option<Bits> {
    let ciphertext = tree.encode(text).ok()?;
    (ciphertext.as_bytes().len() <= limits::PARTS).then_some(ciphertext)
}

/// At least one part, each with whether more follow.
fn parts(bytes: &[u8]) -> impl Iterator<Item = (Bytes, bool)> {
    (0..bytes.len().max(1)).step_by(PART).map(|start| {
        let end = bytes.len().min(start + PART);
        (
            Bytes::copy_from_slice(&bytes[start..end]),
            end < bytes.len(),
        )
    })
}
