//! A station's inner parts, as its links, its diallers and its listener use them.

use std::sync::{Arc, Mutex};

use tokio_util::sync::CancellationToken;

use crate::error::count;
use crate::files::{Inbox, Reserved};
use crate::roster::{Peer, Roster};
use crate::shared::Shared;
use crate::store::peers;
use crate::{Error, Event, hex, limits, lock};

pub struct Node {
    pub shared: Arc<Shared>,
    /// None if the station only sends.
    pub inbox: Option<Arc<Inbox>>,
    pub roster: Mutex<Roster>,
}

impl Node {
    pub fn new(shared: Arc<Shared>, inbox: Option<Arc<Inbox>>) -> Self {
        let roster = Mutex::new(Roster::new(Arc::clone(&shared), inbox.clone()));
        Self {
            shared,
            inbox,
            roster,
        }
    }

    /// Counts a transfer for each peer that `to` means, so that none says goodbye before it.
    pub fn reserve_transfer(&self, to: Option<&str>) -> Result<Vec<Reserved>, Error> {
        let mut roster = lock(&self.roster);
        let targets = roster.targets(to)?;
        let reserved = targets.iter().map(|peer| peer.files.reserve());
        let reserved = reserved.collect::<Result<_, Error>>()?;
        for peer in targets {
            peer.state.send_modify(|state| state.transfers += 1);
        }
        Ok(reserved)
    }

    /// Ends the links of peers that any process of the home has forgotten. This never returns.
    pub async fn drop_forgotten(self: Arc<Self>) {
        let own = hex(&self.shared.tls.home);
        let key_of = |peer: &Peer| Some(peer.state.borrow().identity.clone()?.0);
        loop {
            tokio::time::sleep(limits::PEERS_CHECK).await;
            // The roster first, so that every key on it was pinned before the store is asked.
            let mut linked = lock(&self.roster).peers.clone();
            linked.retain(|it| {
                key_of(it).is_some_and(|key| key != own) && !it.hang_up.is_cancelled()
            });
            if linked.is_empty() {
                continue;
            }
            let Ok(keys) = self.shared.store.run(peers::keys).done().await else {
                continue;
            };
            linked.retain(|peer| key_of(peer).is_some_and(|key| !keys.contains(&key)));
            for peer in &linked {
                peer.state.send_modify(|state| state.forgotten = true);
                peer.hang_up.cancel();
            }
        }
    }

    /// Takes `peer` off the roster unless it has called again, and says what it did not get.
    pub async fn retire(&self, peer: &Arc<Peer>, superseded: &CancellationToken) {
        // Items are added under this lock too, so none can follow the release.
        let released = {
            let mut roster = lock(&self.roster);
            if superseded.is_cancelled() || peer.state.borrow().retired {
                return;
            }
            roster.note_departure(peer);
            roster.peers.retain(|other| !Arc::ptr_eq(other, peer));
            peer.state.send_modify(|state| {
                state.retired = true;
                roster.undelivered += state.backlog.rows + state.transfers + state.failures;
            });
            let outbox = peer.outbox.clone();
            self.shared.store.run(move |db| outbox.release(db))
        };
        peer.files.stop().await;
        // If this fails the slot's lock tells the same, once the process has gone.
        let _ = released.done().await;
        let (name, rows) = (peer.name(), peer.state.borrow().backlog.rows);
        if rows > 0 {
            let whom = match name.is_empty() {
                true => "the first peer that calls a listener here".into(),
                false => format!("the next link to {name}"),
            };
            let messages = count(rows, "message");
            let notice = format!("undelivered: {messages}, kept in the outbox for {whom}");
            self.shared.emit(Event::notice(notice)).await;
        }
    }
}
