//! Text and trees on their way: into the outbox, onto the link, and out again when acknowledged.

use std::sync::Arc;

use station_codec::{Alphabet, Tree};
use station_protocol::{Number, Window};
use tokio::sync::watch;

use crate::node::Node;
use crate::roster::Peer;
use crate::shared::Shared;
use crate::store::history;
use crate::store::outbox::{Backlog, Row};
use crate::wire::Wire;
use crate::{Delivery, Direction, Error, Event, lock};

/// Puts `texts`, or else the tree itself, in the outbox of each peer that `to` means.
pub async fn enqueue(
    node: &Node,
    to: Option<&str>,
    texts: Vec<Vec<u8>>,
    tree: Option<Arc<Tree>>,
) -> Result<(), Error> {
    let shared = &*node.shared;
    if tree
        .as_ref()
        .is_some_and(|tree| tree.alphabet() == Alphabet::Names)
    {
        return Err(Error::Invalid(
            "a tree of named symbols can't travel on a link".into(),
        ));
    }
    let rows = texts.len().max(1) as u64;
    let bytes = texts.iter().map(|text| text.len() as u64).sum::<u64>();
    let texts = Arc::new(texts);
    let additions = loop {
        let full = {
            let mut roster = lock(&node.roster);
            let targets = roster.targets(to)?;
            match targets.iter().find(|peer| peer.state.borrow().is_full()) {
                Some(full) => Arc::clone(full),
                None => {
                    let add = |peer: Arc<Peer>| {
                        let (outbox, texts, tree) =
                            (peer.outbox.clone(), texts.clone(), tree.clone());
                        // Counted first, so that no acknowledgement can come before the count.
                        peer.state
                            .send_modify(|state| state.backlog += Backlog { rows, bytes });
                        let added = shared
                            .store
                            .run(move |db| outbox.add(db, &texts, tree.as_ref()));
                        peer.state.send_modify(|state| state.additions += 1);
                        (peer, added)
                    };
                    break targets.into_iter().map(add).collect::<Vec<_>>();
                }
            }
        };
        full.until(|it| !it.is_full() || !it.takes_more()).await;
    };
    let mut result = Ok(());
    for (peer, added) in additions {
        let ids = added.done().await.unwrap_or_else(|error| {
            peer.state
                .send_modify(|it| it.backlog -= Backlog { rows, bytes });
            result = Err(error);
            Vec::new()
        });
        for (id, text) in ids.into_iter().zip(texts.iter().cloned()) {
            let peer = peer.name();
            shared.emit(Event::Queued { peer, id, text }).await;
        }
    }
    result
}

/// Takes over what earlier runs left for this peer, and opens the link with a tree.
pub async fn adopt(node: &Node, peer: &Peer, wire: &Wire) -> Result<(), Error> {
    let shared = &node.shared;
    if !wire.greeting.receives {
        return Ok(());
    }
    let tree = lock(&shared.tree).clone();
    wire.send(|link| link.open(tree.as_ref()));
    let (outbox, home, key) = (peer.outbox.clone(), shared.home.clone(), wire.key.clone());
    let (link, own) = (wire.greeting.link, wire.greeting.home == shared.tls.home);
    let adopted = shared
        .store
        .run(move |db| outbox.adopt(db, &home, (&key, link, own)));
    let adopted = adopted.done().await?;
    peer.state.send_modify(|state| state.backlog += adopted);
    let mut roster = lock(&node.roster);
    roster.undelivered = roster.undelivered.saturating_sub(adopted.rows);
    Ok(())
}

/// Sends the outbox from its start, until the reader drops `acks`.
pub async fn run(
    shared: &Shared,
    peer: &Peer,
    wire: &Wire,
    mut acks: watch::Receiver<Option<Number>>,
) -> Result<(), Error> {
    let mut sender = Sender {
        shared,
        peer,
        wire,
        window: Window::default(),
        warned: false,
    };
    // The count of additions at which the outbox was last found to hold nothing unsent.
    let mut drained_at = None;
    loop {
        let has_room = sender.window.room().is_some();
        let acknowledged = tokio::select! {
            biased;
            open = acks.changed() => match open {
                Ok(()) => *acks.borrow_and_update(),
                Err(_) => return Ok(()),
            },
            () = peer.until(|state| Some(state.additions) != drained_at), if has_room => None,
        };
        match acknowledged {
            Some(number) => sender.commit(number).await?,
            None => {
                let additions = peer.state.borrow().additions;
                drained_at = sender.send_more().await?.then_some(additions);
            }
        }
    }
}

struct Sender<'a> {
    shared: &'a Shared,
    peer: &'a Peer,
    wire: &'a Wire,
    window: Window,
    warned: bool,
}

impl Sender<'_> {
    /// Sends what there is room for, and says whether that was all.
    async fn send_more(&mut self) -> Result<bool, Error> {
        let (outbox, after) = (self.peer.outbox.clone(), self.window.last());
        let (rows, bytes) = self.window.room().unwrap_or_default();
        let loaded = self.shared.store.run(move |db| {
            Ok((
                outbox.load(db, after, Backlog { rows, bytes })?,
                outbox.take_dropped(db)?,
            ))
        });
        let (rows, dropped) = loaded.done().await?;
        if dropped.rows > 0 {
            self.peer
                .state
                .send_modify(|state| state.backlog -= dropped);
        }
        let drained = rows.is_empty();
        for Row { number, text, tree } in rows {
            let wanted = tree.is_some();
            let item = self.wire.send(|link| match (text, tree) {
                (None, Some(tree)) => link.send_tree(number, tree),
                (text, tree) => link.send_text(number, text.unwrap_or_default(), tree),
            });
            if wanted && !item.chosen && !std::mem::replace(&mut self.warned, true) {
                let notice = "text with a symbol that is not in your tree goes with the link's own";
                self.shared.emit(Event::notice(notice)).await;
            }
            self.window.handle_sent(item);
        }
        Ok(drained)
    }

    /// Moves the items up to `number` from the outbox to the history.
    async fn commit(&mut self, number: Number) -> Result<(), Error> {
        let items = self.window.handle_acknowledged(number)?;
        let (outbox, name) = (self.peer.outbox.clone(), self.wire.name.clone());
        let moved = self.shared.store.run(move |db| {
            let mut removed = outbox.remove(db, number.sequence)?;
            removed += outbox.take_dropped(db)?;
            history::add_items(db, &name, Direction::Out, items.iter())?;
            Ok((items, removed))
        });
        let (items, removed) = moved.done().await?;
        for item in items {
            let what = match item.text {
                Some(text) => Delivery::Text {
                    id: item.number.sequence,
                    text: text.bytes,
                    bits: text.ciphertext.len() as u64,
                    ciphertext: text.ciphertext,
                    coded_with: item.tree,
                },
                None => Delivery::Tree {
                    symbols: item.tree.leaves().len(),
                },
            };
            let peer = self.wire.name.clone();
            self.shared.emit(Event::Delivered { peer, what }).await;
        }
        let state = &self.peer.state;
        state.send_modify(|state| state.backlog -= removed);
        Ok(())
    }
}
