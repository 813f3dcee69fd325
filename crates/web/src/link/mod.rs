//! The station's links as the page shows them: its events, folded into one state.

mod chat;
mod command;
mod folder;
mod send;
mod stations;
mod transfers;

use std::collections::HashSet;
use std::net::SocketAddr;
use std::path::Path;
use std::time::Duration;

use serde::Serialize;
use station_daemon::{Error, ErrorKind, Event, Events, PeerState, Records};

use self::chat::Chat;
pub use self::command::command;
pub use self::send::{send_file, send_folder};
pub use self::stations::{Stations, list as stations};
use self::transfers::Transfers;
use crate::App;
use crate::fault::Fault;
use crate::kind::Kind;
use crate::ledger::tick;

/// Records of earlier runs that the conversation starts with.
const RECALLED: u64 = 200;
/// Peers change state without an event too, as when one that was away is given up.
const LOOK_EVERY: Duration = Duration::from_millis(250);

#[derive(Default)]
pub struct Link {
    pub listening: Option<Listening>,
    pub peers: Vec<Peer>,
    /// How the last call is doing, if not well.
    pub call: Option<Trouble>,
    /// The number of files received, by which a page knows when to list the inbox again.
    pub arrivals: u64,
    pub chat: Chat,
    pub transfers: Transfers,
    /// The port of the listener that is wanted; events of an earlier one may still come.
    port: Option<u16>,
    /// The addresses that are being called, as they were given.
    calls: HashSet<String>,
}

#[derive(Serialize)]
pub struct Listening {
    port: u16,
    code: Option<String>,
    addresses: Vec<SocketAddr>,
    /// Where a relay makes it reachable too.
    channel: Option<String>,
    relay: Option<String>,
}

#[derive(Serialize, PartialEq)]
pub struct Peer {
    name: String,
    address: String,
    state: Presence,
    undelivered: u64,
}

#[derive(Serialize, PartialEq, Clone, Copy)]
#[serde(rename_all = "lowercase")]
enum Presence {
    Calling,
    Connected,
    Away,
}

#[derive(Serialize)]
pub struct Trouble {
    /// Tells a second call's trouble from the first one's, when they read alike.
    id: u64,
    address: String,
    error: Fault,
    /// Whether the station has stopped calling.
    ended: bool,
}

/// The state to start with: the end of the home's history.
pub fn recall(home: &Path) -> Link {
    let mut link = Link::default();
    let mut read = || {
        let records = Records::open(home)?;
        let last = records.last_id()?;
        let mut after = last.saturating_sub(RECALLED);
        while after < last {
            let page = records.history(after)?;
            after = page.last().map_or(last, |record| record.id);
            page.into_iter().for_each(|record| link.chat.recall(record));
        }
        Ok::<(), Error>(())
    };
    if let Err(error) = read() {
        link.chat.note(error.into(), true);
    }
    link
}

/// Takes the station's events until it stops.
pub async fn follow(app: &App, mut events: Events) {
    let mut batch = Vec::new();
    let mut clock = tokio::time::interval(LOOK_EVERY);
    loop {
        tokio::select! {
            count = events.recv_many(&mut batch, 64) => if count == 0 { return },
            _ = clock.tick() => app.stations.stop_if_unwanted(),
        }
        let peers = app.station.peers();
        let is_stale = |link: &Link| link.transfers.has_stalled() || link.peers != link.see(&peers);
        if !batch.is_empty() || app.board.read(|shown| is_stale(&shown.link)) {
            app.board.change(|shown| {
                batch.drain(..).for_each(|event| shown.link.hear(event));
                shown.link.look(&app.station.peers());
            });
        }
    }
}

impl Link {
    fn hear(&mut self, event: Event) {
        match event {
            Event::Listening {
                port,
                code,
                addresses,
                channel,
                relay,
                ..
            } if self.port == Some(port) => {
                self.listening = Some(Listening {
                    port,
                    code,
                    addresses,
                    channel,
                    relay,
                });
            }
            Event::Connected { peer, paired, .. } => {
                let note = match paired {
                    true => Fault::new(Kind::Paired, format!("paired with {peer}")),
                    false => Fault::new(Kind::Connected, format!("connected to {peer}")),
                };
                self.chat.note(note.with([&peer]), false);
            }
            Event::Disconnected {
                peer,
                goodbye,
                reason,
                ..
            } => {
                let note = match goodbye {
                    true => Fault::new(Kind::Goodbye, format!("{peer} said goodbye")),
                    false => Fault::new(
                        Kind::LinkDown,
                        format!("the link to {peer} is down: {reason}"),
                    ),
                };
                self.chat.note(note.with([&peer, &reason]), false);
            }
            // A notice about a call goes beside the call.
            Event::Notice {
                message,
                kind: Some(kind),
                address: Some(address),
                ..
            } if self.calls.contains(&address) => {
                self.call = Some(Trouble {
                    id: tick(),
                    address,
                    error: Fault::of_station(kind, &message),
                    ended: false,
                });
            }
            Event::Notice { message, .. } => {
                self.chat.note(Fault::new(Kind::Notice, message), false)
            }
            Event::Error {
                message,
                kind,
                transfer: None,
                ..
            } => self.chat.note(Fault::of_station(kind, &message), true),
            _ => {
                self.arrivals += u64::from(matches!(event, Event::File { .. }));
                if !self.transfers.hear(&event) {
                    self.chat.hear(event);
                }
            }
        }
    }

    fn see(&self, peers: &[PeerState]) -> Vec<Peer> {
        let see = |peer: &PeerState| Peer {
            name: peer.name.clone(),
            address: peer.address.clone(),
            state: match peer.connected {
                true => Presence::Connected,
                false if self.calls.contains(&peer.name) => Presence::Calling,
                false => Presence::Away,
            },
            undelivered: peer.queued + peer.transfers,
        };
        peers.iter().map(see).collect()
    }

    fn look(&mut self, peers: &[PeerState]) {
        self.peers = self.see(peers);
        let is_there = |name: &str| peers.iter().any(|peer| peer.name == name);
        self.call.take_if(|it| !it.ended && !is_there(&it.address));
        self.transfers.review(is_there);
    }

    /// The peers that `to` means, of those that have answered: only they have lasting names.
    fn recipients(&self, peers: &[PeerState], to: Option<&str>) -> Result<Vec<String>, Fault> {
        let mut peers = self.see(peers);
        peers.retain(|it| it.state != Presence::Calling && to.is_none_or(|to| it.name == to));
        match peers.is_empty() {
            true => Err(no_peer()),
            false => Ok(peers.into_iter().map(|peer| peer.name).collect()),
        }
    }
}

fn no_peer() -> Fault {
    Fault::of_station(ErrorKind::NoPeer, "there is no peer to send to")
}
