//! The peers of a running station. A peer outlives its connections.

use std::sync::{Arc, Mutex};

use serde::Serialize;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use crate::access::Greeted;
use crate::files::{self, Inbox};
use crate::shared::Shared;
use crate::status::Status;
use crate::store::outbox::Outbox;
use crate::{Error, lock};

/// A peer as a client sees it.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct PeerState {
    /// Its name in events and commands; the address that is dialled, until it answers.
    pub name: String,
    /// Where it is, or was last.
    pub address: String,
    /// Whether the link is up.
    pub connected: bool,
    /// Texts and trees that it has not acknowledged.
    pub queued: u64,
    /// Files and folders that are on their way to it.
    pub transfers: u64,
}

pub(crate) struct Peer {
    pub outbox: Outbox,
    pub state: watch::Sender<Status>,
    pub files: files::Outgoing,
    /// Cancelled when the user, or a shutdown, ends this link.
    pub hang_up: CancellationToken,
    /// Held by the connection that serves this peer, until all that it received is dealt with.
    pub turn: tokio::sync::Mutex<()>,
    /// Cancelled when a newer connection of the same link arrives.
    superseded: Mutex<CancellationToken>,
}

impl Peer {
    pub fn name(&self) -> String {
        self.state.borrow().name.clone()
    }

    /// Waits until `holds`.
    pub async fn until(&self, holds: impl FnMut(&Status) -> bool) {
        let _ = self.state.subscribe().wait_for(holds).await;
    }
}

pub(crate) struct Roster {
    shared: Arc<Shared>,
    inbox: Option<Arc<Inbox>>,
    pub peers: Vec<Arc<Peer>>,
    /// The slot of the listener, while there is one.
    pub listener: Option<String>,
    /// Whether that listener expects no peer after a goodbye.
    pub once: bool,
    /// Texts and files that ended links did not deliver, less the texts that later ones took over.
    pub undelivered: u64,
    /// Whether what is sent with nobody there waits for those who left last, not for any caller.
    pub keep_for_departed: bool,
    departed: Vec<Departed>,
}

#[derive(Clone)]
struct Departed {
    name: String,
    identity: (String, u64),
}

impl Roster {
    pub fn new(shared: Arc<Shared>, inbox: Option<Arc<Inbox>>) -> Self {
        Self {
            shared,
            inbox,
            peers: Vec::new(),
            listener: None,
            once: false,
            undelivered: 0,
            keep_for_departed: false,
            departed: Vec::new(),
        }
    }

    /// Adds a peer that has not answered yet. One with no `address` waits for a caller.
    pub fn add(&mut self, slot: &str, address: Option<String>) -> Arc<Peer> {
        self.add_awaited(slot, address, None)
    }

    fn add_awaited(
        &mut self,
        slot: &str,
        address: Option<String>,
        departed: Option<Departed>,
    ) -> Arc<Peer> {
        let (name, identity) = departed.map(|it| (it.name, it.identity)).unzip();
        let state = watch::Sender::new(Status {
            address: address.clone().unwrap_or_default(),
            name: name.or(address.clone()).unwrap_or_default(),
            departed: identity.is_some(),
            identity: identity.clone(),
            ..Status::default()
        });
        let shared = &self.shared;
        let peer = Arc::new(Peer {
            outbox: Outbox {
                id: rand::random(),
                slot: slot.into(),
                plaintext: shared.config.plaintext,
                address,
                awaited: identity,
            },
            files: files::Outgoing::new(Arc::clone(shared), self.inbox.clone(), state.clone()),
            state,
            hang_up: shared.stop.child_token(),
            turn: tokio::sync::Mutex::default(),
            superseded: Mutex::default(),
        });
        self.peers.push(Arc::clone(&peer));
        peer
    }

    /// The peer that a caller is, and the token that says when it has called again.
    pub fn attach(&mut self, slot: &str, caller: &Greeted) -> (Arc<Peer>, CancellationToken) {
        let own = caller.greeting.home == self.shared.tls.home;
        let rank = |peer: &&Arc<Peer>| {
            let state = peer.state.borrow();
            let eligible = peer.outbox.address.is_none() && !peer.hang_up.is_cancelled();
            let receives = caller.greeting.receives && !state.only_sends;
            match state.identity.as_ref() {
                _ if !eligible => None,
                // A copy of the home on another machine has the same key, and may have the same link.
                Some(_) if state.connected && is_twin(&state, caller) => None,
                Some((key, link)) if *key == caller.key && *link == caller.greeting.link => Some(0),
                // The same home, back by another address.
                Some((key, _)) if *key == caller.key && receives && !own && !state.connected => {
                    Some(1)
                }
                None if receives => Some(2),
                _ => None,
            }
        };
        let is_other = |peer: &Peer| is_twin(&peer.state.borrow(), caller);
        let ranked = self
            .peers
            .iter()
            .filter_map(|it| Some(((rank(&it)?, is_other(it)), it)));
        let best = ranked.min_by_key(|pair| pair.0).map(|it| Arc::clone(it.1));
        let peer = best.unwrap_or_else(|| self.add(slot, None));
        self.introduce(&peer, caller);
        if caller.greeting.receives {
            self.departed.clear();
        }
        peer.state.send_modify(|state| state.finishing = false);
        let token = CancellationToken::new();
        std::mem::replace(&mut *lock(&peer.superseded), token.clone()).cancel();
        (peer, token)
    }

    /// Notes who has answered, under a name that no other peer has.
    pub fn introduce(&self, peer: &Peer, greeted: &Greeted) {
        let given = &greeted.greeting.name;
        let numbered = (2..).map(|number| format!("{given}#{number}"));
        let free = |name: &String| self.peers.iter().all(|it| it.state.borrow().name != *name);
        let name = std::iter::once(given.clone()).chain(numbered).find(free);
        peer.state.send_modify(|state| {
            if state.identity.is_none() {
                state.name = name.unwrap_or_default();
            }
            state.identity = Some((greeted.key.clone(), greeted.greeting.link));
            state.address = greeted.addr.to_string();
            (state.given_name, state.inbox) = (given.clone(), greeted.greeting.inbox);
            (state.offered, state.closed, state.replaced) = (Vec::new(), false, false);
            state.only_sends = !greeted.greeting.receives;
            (state.connected, state.departed) = (true, false);
        });
    }

    /// Takes nothing more for a peer that has said goodbye.
    pub fn hear_goodbye(&mut self, peer: &Peer) {
        peer.state.send_modify(|state| state.finishing = true);
        self.listener.take_if(|_| self.once);
        self.note_departure(peer);
    }

    /// Remembers a caller that has left, if it was there to hear what is sent.
    pub fn note_departure(&mut self, peer: &Peer) {
        let state = peer.state.borrow();
        let heard = peer.outbox.address.is_none()
            && !(state.only_sends || state.departed || state.forgotten);
        if let Some(identity) = state
            .identity
            .clone()
            .filter(|_| heard && self.keep_for_departed)
        {
            self.departed.retain(|it| it.identity != identity);
            self.departed.push(Departed {
                name: state.name.clone(),
                identity,
            });
        }
    }

    /// The outboxes that wait for those who left last, or else for the first caller.
    fn awaited(&mut self, slot: &str) -> Vec<Arc<Peer>> {
        let departed = self.departed.clone();
        if departed.is_empty() {
            return vec![self.add(slot, None)];
        }
        let outbox_for = |departed: Departed| {
            let waits = |peer: &&Arc<Peer>| {
                let state = peer.state.borrow();
                state.departed && state.identity.as_ref() == Some(&departed.identity)
            };
            let found = self.peers.iter().find(waits).cloned();
            found.unwrap_or_else(|| self.add_awaited(slot, None, Some(departed)))
        };
        departed.into_iter().map(outbox_for).collect()
    }

    /// The peer with this name, or all.
    pub fn named(&self, name: Option<&str>) -> Result<Vec<Arc<Peer>>, Error> {
        let fits = |peer: &&Arc<Peer>| name.is_none_or(|name| peer.state.borrow().name == name);
        let found: Vec<_> = self.peers.iter().filter(fits).cloned().collect();
        match name {
            Some(name) if found.is_empty() => {
                Err(Error::NoPeer(format!("no peer is named {name}")))
            }
            _ => Ok(found),
        }
    }

    /// Who gets what is sent to `name`, or to all. With nobody there, a listener's first peer will.
    pub fn targets(&mut self, name: Option<&str>) -> Result<Vec<Arc<Peer>>, Error> {
        let mut targets = self.named(name)?;
        targets.retain(|peer| {
            let state = peer.state.borrow();
            state.takes_more() && (name.is_some() || !state.departed)
        });
        if name.is_none() && !targets.is_empty() {
            self.departed.clear();
        }
        match (name, self.listener.clone()) {
            _ if !targets.is_empty() => Ok(targets),
            (None, Some(slot)) => Ok(self.awaited(&slot)),
            (None, None) => Err(Error::NoPeer("there is no link to send on".into())),
            (Some(name), _) => Err(Error::NoPeer(format!("{name} takes nothing more"))),
        }
    }

    pub fn states(&self) -> Vec<PeerState> {
        let states = self.peers.iter().map(|peer| {
            let state = peer.state.borrow();
            PeerState {
                name: state.name.clone(),
                address: state.address.clone(),
                connected: state.connected,
                queued: state.backlog.rows,
                transfers: state.transfers,
            }
        });
        states.filter(|state| !state.name.is_empty()).collect()
    }
}

fn is_twin(state: &Status, caller: &Greeted) -> bool {
    state.given_name != caller.greeting.name || state.inbox != caller.greeting.inbox
}
