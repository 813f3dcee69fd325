//! How much text a sender may have under way.

use std::collections::VecDeque;

use crate::{Error, Item, Number};

/// The most items, and bytes of their texts, that are sent and not yet acknowledged.
const MOST: (u64, u64) = (8192, 2 << 20);
/// The most items that are taken from the outbox at once.
const LOAD: u64 = 2048;

/// The items that one connection has sent and the peer has not acknowledged.
#[derive(Debug)]
pub struct Window {
    sent: VecDeque<Item>,
    sent_bytes: u64,
    /// It starts small, or a link that is always cut before the first acknowledgement would carry
    /// the same texts for ever.
    size: (u64, u64),
    last: u64,
}

impl Default for Window {
    fn default() -> Self {
        Self {
            sent: VecDeque::new(),
            sent_bytes: 0,
            size: (MOST.0 / 256, MOST.1 / 256),
            last: 0,
        }
    }
}

impl Window {
    /// How many more items may be sent now, and how many bytes; the last item may overshoot those.
    pub fn room(&self) -> Option<(u64, u64)> {
        let items = self.size.0.saturating_sub(self.sent.len() as u64).min(LOAD);
        let bytes = self.size.1.saturating_sub(self.sent_bytes);
        (items > 0 && bytes > 0).then_some((items, bytes))
    }

    /// The sequence of the last item that was sent, or 0. The outbox is read from after it.
    pub fn last(&self) -> u64 {
        self.last
    }

    /// Counts an item that was handed to the link.
    pub fn handle_sent(&mut self, item: Item) {
        self.last = item.number.sequence;
        self.sent_bytes += size(&item);
        self.sent.push_back(item);
    }

    /// Gives the items that an acknowledgement covers.
    pub fn handle_acknowledged(&mut self, number: Number) -> Result<Vec<Item>, Error> {
        let last = self.sent.iter().position(|item| item.number == number);
        let last = last.ok_or(Error::Misbehaved("an acknowledgement of what was not sent"))?;
        let items: Vec<Item> = self.sent.drain(..=last).collect();
        let bytes = items.iter().map(size).sum::<u64>();
        self.sent_bytes -= bytes;
        self.size = (
            (self.size.0 + 2 * items.len() as u64).min(MOST.0),
            (self.size.1 + 2 * bytes).min(MOST.1),
        );
        Ok(items)
    }
}

fn size(item: &Item) -> u64 {
    item.text.as_ref().map_or(0, |text| text.bytes.len() as u64)
}
