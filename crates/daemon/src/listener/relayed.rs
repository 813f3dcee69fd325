//! A listener at a relay: it waits there on its channel, and for each paired peer.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use station_protocol::Backoff;
use station_protocol::relay::{Request, Token};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, timeout};

use super::Listener;
use crate::relay::{self, RELAY_PORT, Waiting};
use crate::roster::Peer;
use crate::store::peers;
use crate::{Address, Event, Via, limits};

impl Listener {
    /// Keeps one connection waiting for each token, as peers are paired and forgotten.
    pub(super) async fn wait_at(self: &Arc<Self>, relay: &Address, channel: &str) {
        let (shared, mut tasks) = (&self.node.shared, JoinSet::new());
        let relay = relay.or_port(RELAY_PORT);
        tasks.spawn(Arc::clone(self).wait_for(relay.clone(), relay::channel_token(channel), true));
        let mut waiters = HashMap::new();
        loop {
            if let Ok(mut keys) = shared.store.run(peers::keys).done().await {
                keys.truncate(limits::RELAYED_PEERS);
                for key in &keys {
                    waiters.entry(key.clone()).or_insert_with(|| {
                        let token = shared.tls.relay_token(key);
                        tasks.spawn(Arc::clone(self).wait_for(relay.clone(), token, false))
                    });
                }
                waiters
                    .extract_if(|key, _| !keys.contains(key))
                    .for_each(|it| it.1.abort());
                while tasks.try_join_next().is_some() {}
            }
            let _ = timeout(limits::PEERS_CHECK, self.gate.paired.notified()).await;
        }
    }

    /// One waiter `reports` the relay's faults for them all.
    async fn wait_for(self: Arc<Self>, relay: Address, token: Token, reports: bool) {
        let (mut backoff, mut is_down) = (Backoff::default(), false);
        let report = async |message: String| {
            if reports {
                self.node.shared.emit(Event::notice(message)).await;
            }
        };
        loop {
            let began = Instant::now();
            let failure = match Waiting::start(
                &relay,
                Request {
                    token,
                    side: Request::LISTENER,
                },
            )
            .await
            {
                Ok(waiting) => {
                    let mut joined = std::pin::pin!(waiting.joined());
                    // A relay that takes us says nothing, and one that does not says so at once.
                    let early = timeout(Duration::from_secs(1), &mut joined).await;
                    if !matches!(early, Ok(Err(_))) && std::mem::take(&mut is_down) {
                        report(format!("the relay {relay} is back")).await;
                    }
                    match if let Ok(early) = early {
                        early
                    } else {
                        joined.await
                    } {
                        Ok(socket) => {
                            self.take(socket, Via::Relay);
                            backoff = Backoff::default();
                            continue;
                        }
                        Err(error) => Some(error).filter(|it| !it.is_passing()),
                    }
                }
                Err(error) => Some(error),
            };
            if let Some(error) = failure.filter(|_| !is_down) {
                is_down = true;
                report(format!(
                    "can't wait at the relay {relay}: {error}; trying again"
                ))
                .await;
            }
            if began.elapsed() > limits::HANDSHAKE_TIME {
                backoff = Backoff::default();
            }
            sleep(backoff.wait(rand::random())).await;
        }
    }

    /// Connects to a relayed dialler, which may be unable to reach us. It then dials over that
    /// connection as over one of its own. This never returns.
    pub(super) async fn call_back(self: &Arc<Self>, peer: &Peer, relay: std::net::SocketAddr) {
        for pause in relay::direct_pauses() {
            // The dialler goes first, since an address that it has dialled serves again later.
            sleep(pause * 2).await;
            let mut attempts = JoinSet::new();
            for address in relay::usable(peer.state.borrow().offered.clone(), relay) {
                attempts.spawn(async move { Address::from(address).connect().await });
            }
            while let Some(ended) = attempts.join_next().await {
                if let Ok(Ok(socket)) = ended {
                    self.take(socket, Via::Direct);
                }
            }
        }
    }
}
