//! The dialling side of a link: it redials until it is done, refused or out of time.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use station_protocol::Backoff;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::access::{self, Credentials, Greeted};
use crate::error::count;
use crate::node::Node;
use crate::roster::Peer;
use crate::store::outbox;
use crate::{Dial, Error, Event, digest, limits, link, lock};

/// A link that this station dialled. Awaiting it tells how it ended: `Ok` if the peer has all that
/// was sent. Dropping it changes nothing.
#[derive(Debug)]
pub struct Call(tokio::task::JoinHandle<Result<(), Error>>);

impl Future for Call {
    type Output = Result<(), Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let ended = Pin::new(&mut self.0).poll(context);
        ended.map(|ended| ended.unwrap_or(Err(Error::HungUp)))
    }
}

pub(crate) fn start(node: &Arc<Node>, dial: Dial) -> Result<Call, Error> {
    let shared = &node.shared;
    let purpose = format!("dial {} {}", dial.address, node.inbox.is_some());
    let slot = shared.home.take_slot(&purpose)?;
    let name = slot.name.clone();
    let cleared = shared.store.run(move |db| outbox::clear_slot(db, &name));
    // A restarted command gets the same id, and so the place of its stale connection.
    let id = u128::from_le_bytes(digest(&[slot.name.as_bytes()])) as u64;
    let peer = lock(&node.roster).add(&slot.name, Some(dial.address.to_string()));
    let dialler = Dialler {
        node: Arc::clone(node),
        credentials: Credentials::new(dial.address.clone(), dial.code.clone()),
        peer,
        dial,
        id,
    };
    Ok(Call(shared.tasks.spawn(async move {
        let ended = dialler.run(cleared.done().await).await;
        drop(slot);
        ended
    })))
}

struct Dialler {
    node: Arc<Node>,
    peer: Arc<Peer>,
    dial: Dial,
    credentials: Credentials,
    id: u64,
}

impl Dialler {
    async fn run(mut self, ready: Result<(), Error>) -> Result<(), Error> {
        let ended = match ready {
            Ok(()) => self.keep_linked().await,
            failed => failed,
        };
        if let (Err(_), Some(released)) = (&ended, &self.dial.released) {
            self.peer
                .hang_up
                .run_until_cancelled(released.cancelled())
                .await;
        }
        let never_met = self.peer.state.borrow().identity.is_none();
        if never_met && !matches!(ended, Err(Error::GaveUp { .. } | Error::HungUp)) {
            self.withdraw().await;
        }
        self.node
            .retire(&self.peer, &CancellationToken::new())
            .await;
        match self.peer.state.borrow().failures {
            0 => ended,
            failures => ended.and(Err(Error::Undelivered(count(failures, "file")))),
        }
    }

    async fn keep_linked(&mut self) -> Result<(), Error> {
        let hang_up = self.peer.hang_up.clone();
        loop {
            let reached = hang_up.run_until_cancelled(self.reach()).await;
            let Some(mut greeted) = reached.ok_or(Error::HungUp)?? else {
                return Ok(());
            };
            greeted.greeting.link = self.id;
            lock(&self.node.roster).introduce(&self.peer, &greeted);
            match link::serve(&self.node, &self.peer, greeted, &CancellationToken::new()).await {
                Err(error) if error.is_passing() => {}
                ended => return ended,
            }
        }
    }

    /// Dials until the peer answers. None if, after a cut, there is nothing left to say.
    async fn reach(&mut self) -> Result<Option<Greeted>, Error> {
        let peer = Arc::clone(&self.peer);
        let met = peer.state.borrow().identity.is_some();
        let dial = async {
            let (mut backoff, mut since, mut told) = (Backoff::default(), Instant::now(), met);
            if met {
                sleep(backoff.wait(rand::random())).await;
            }
            loop {
                let cause = match self.attempt().await {
                    Err(Error::Network(cause)) => cause,
                    Err(Error::NeedsCode(_)) if self.ask_for_code().await => {
                        since = Instant::now();
                        continue;
                    }
                    ended => return ended.map(Some),
                };
                let address = self.dial.address.clone();
                tracing::debug!(%address, cause, "no link");
                let mut wait = backoff.wait(rand::random());
                if let Some(patience) = self.dial.retry_for {
                    wait = wait.min(patience.saturating_sub(since.elapsed()));
                    if wait.is_zero() {
                        let seconds = patience.as_secs();
                        return Err(Error::GaveUp {
                            address,
                            seconds,
                            cause,
                        });
                    }
                }
                if !std::mem::replace(&mut told, true) {
                    let notice = format!("can't reach {address} yet: {cause}; trying again");
                    self.node.shared.emit(Event::notice(notice)).await;
                }
                sleep(wait).await;
            }
        };
        tokio::select! {
            () = peer.until(|state| met && state.is_finished()) => Ok(None),
            reached = dial => reached,
        }
    }

    async fn attempt(&mut self) -> Result<Greeted, Error> {
        // Even with no patience for retries, one attempt needs its time.
        let least = limits::HANDSHAKE_TIME / 3;
        let allowed = self.dial.retry_for.unwrap_or(limits::HANDSHAKE_TIME);
        let attempt = async {
            let socket = self.dial.address.connect().await.map_err(Error::network)?;
            access::dial(
                &self.node.shared,
                self.node.inbox.as_deref(),
                socket,
                self.id,
                &mut self.credentials,
            )
            .await
        };
        let greeted = timeout(allowed.clamp(least, limits::HANDSHAKE_TIME), attempt).await;
        greeted.unwrap_or_else(|_| Err(Error::Network("no answer".into())))
    }

    async fn ask_for_code(&mut self) -> bool {
        if let Some(ask) = self.dial.ask.take() {
            let address = self.dial.address.clone();
            let asked = tokio::task::spawn_blocking(move || ask(&address));
            self.credentials.code = asked.await.ok().flatten();
        }
        self.credentials.code.is_some()
    }

    /// After a refusal the user will run the command again, and must not send everything twice.
    async fn withdraw(&self) {
        let mut rows = 0;
        let removed = {
            let _no_additions = lock(&self.node.roster);
            self.peer.state.send_modify(|state| {
                rows = std::mem::take(&mut state.backlog).rows;
                state.finishing = true;
            });
            let outbox = self.peer.outbox.clone();
            let all = i64::MAX as u64;
            self.node.shared.store.run(move |db| outbox.remove(db, all))
        };
        if removed.done().await.is_ok() && rows > 0 {
            let notice = format!("not sent, and not kept: {}", count(rows, "message"));
            self.node.shared.emit(Event::notice(notice)).await;
        }
    }
}
