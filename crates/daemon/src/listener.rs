//! The listening side: it takes connections until it is stopped, and serves each on its own.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::access::{self, Gate, Greeted};
use crate::home::Slot;
use crate::node::Node;
use crate::store::outbox;
use crate::{Error, Event, Listen, address, limits, link, lock};

struct Listener {
    node: Arc<Node>,
    slot: Slot,
    gate: Gate,
    /// One token a handshake, oldest first; cancelled when it is over, or to end it.
    handshakes: Mutex<VecDeque<CancellationToken>>,
    connections: Semaphore,
}

/// Listens until `stop` is cancelled, and returns the first address that it bound.
pub(crate) fn start(
    node: &Arc<Node>,
    listen: Listen,
    stop: CancellationToken,
) -> Result<SocketAddr, Error> {
    let shared = &node.shared;
    let sockets = address::bind(listen.bind.as_deref(), listen.port, shared.config.plaintext)?;
    let sockets: Result<Vec<_>, _> = sockets.into_iter().map(TcpListener::from_std).collect();
    let sockets = sockets.map_err(Error::network)?;
    let bound: Result<Vec<_>, _> = sockets.iter().map(TcpListener::local_addr).collect();
    let bound = bound.map_err(Error::network)?;
    let addr = bound[0];

    let slot = shared.home.take_slot("listen")?;
    let name = slot.name.clone();
    // Jobs run in order, so this is done before any outbox of ours is there.
    drop(shared.store.run(move |db| outbox::clear_slot(db, &name)));
    {
        let mut roster = lock(&node.roster);
        (roster.listener, roster.once) = (Some(slot.name.clone()), listen.once);
    }
    let listener = Arc::new(Listener {
        node: Arc::clone(node),
        slot,
        gate: Gate::new(listen.code),
        handshakes: Mutex::default(),
        connections: Semaphore::new(limits::CONNECTIONS),
    });
    tracing::info!(%addr, "listening");
    shared.tasks.spawn(async move {
        let run = async {
            let mut code = listener.gate.code.subscribe();
            listener.announce(&bound).await;
            for socket in sockets {
                let accept = Arc::clone(&listener).accept(socket);
                tokio::spawn(stop.clone().run_until_cancelled_owned(accept));
            }
            while code.changed().await.is_ok() {
                listener.announce(&bound).await;
            }
        };
        stop.run_until_cancelled(run).await;
        listener.retire_unclaimed().await;
    });
    Ok(addr)
}

impl Listener {
    async fn announce(&self, bound: &[SocketAddr]) {
        let encrypted = !self.node.shared.config.plaintext;
        let event = Event::Listening {
            addr: bound[0],
            port: bound[0].port(),
            code: encrypted.then(|| self.gate.code.borrow().clone()),
            addresses: bound.iter().copied().flat_map(address::reachable).collect(),
        };
        self.node.shared.emit(event).await;
    }

    async fn accept(self: Arc<Self>, socket: TcpListener) {
        loop {
            match socket.accept().await {
                Ok((socket, from)) => {
                    let handshake = self.begin_handshake();
                    let answer = Arc::clone(&self).answer(socket, from, handshake);
                    self.node.shared.tasks.spawn(answer);
                }
                // Such as having no descriptor left, which passes as links close.
                Err(error) => {
                    tracing::warn!(%error, "can't accept");
                    sleep(Duration::from_millis(100)).await;
                }
            }
        }
    }

    /// Pushing the oldest out means that idle strangers can't keep a peer from its turn.
    fn begin_handshake(&self) -> CancellationToken {
        let mut handshakes = lock(&self.handshakes);
        handshakes.retain(|token| !token.is_cancelled());
        if handshakes.len() >= limits::HANDSHAKES {
            handshakes.pop_front().inspect(CancellationToken::cancel);
        }
        let token = self.node.shared.stop.child_token();
        handshakes.push_back(token.clone());
        token
    }

    async fn answer(self: Arc<Self>, socket: TcpStream, from: SocketAddr, turn: CancellationToken) {
        let from = SocketAddr::new(from.ip().to_canonical(), from.port());
        let handshake = access::answer(
            &self.node.shared,
            self.node.inbox.as_deref(),
            socket,
            &self.gate,
        );
        let handshake = Box::pin(timeout(limits::HANDSHAKE_TIME, handshake));
        let greeted = turn.run_until_cancelled(handshake).await;
        turn.cancel();
        match greeted {
            Some(Ok(Ok(greeted))) => Box::pin(self.serve(greeted)).await,
            Some(Ok(Err(error))) if !error.is_passing() => {
                tracing::info!(%from, %error, "refused");
                // Strangers must not be able to pile up tasks behind a slow client.
                let refused = Event::error(error.kind(), format!("refused {from}: {error}"));
                let _ = self.node.shared.events.try_send(refused);
            }
            _ => tracing::debug!(%from, "dropped before its greeting"),
        }
    }

    async fn serve(&self, greeted: Greeted) {
        let Ok(permit) = self.connections.try_acquire() else {
            tracing::warn!("turned a peer away: too many connections");
            return access::turn_away(greeted.stream, "the listener is full", true).await;
        };
        let (peer, superseded) = lock(&self.node.roster).attach(&self.slot.name, &greeted);
        let ended = link::serve(&self.node, &peer, greeted, &superseded).await;
        drop(permit);
        if ended.is_err_and(|error| error.is_passing()) && peer.state.borrow().takes_more() {
            tokio::select! {
                () = sleep(limits::LINGER) => {}
                () = superseded.cancelled() => {}
                () = peer.hang_up.cancelled() => {}
            }
        }
        self.node.retire(&peer, &superseded).await;
    }

    /// Releases what waited for a peer that has not called.
    async fn retire_unclaimed(&self) {
        let unclaimed = {
            let mut roster = lock(&self.node.roster);
            roster.listener.take_if(|slot| *slot == self.slot.name);
            let mut peers = roster.peers.clone();
            peers.retain(|peer| peer.name().is_empty() || peer.state.borrow().departed);
            peers
        };
        for peer in unclaimed {
            self.node.retire(&peer, &CancellationToken::new()).await;
        }
    }
}
