//! The handle through which a client commands a station.

use std::ffi::OsStr;
use std::io::{Cursor, Read};
use std::net::SocketAddr;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use station_codec::Tree;
use tokio::sync::{Semaphore, mpsc};
use tokio_util::sync::{CancellationToken, DropGuard};
use tokio_util::task::TaskTracker;

use crate::access::Tls;
use crate::files::{self, Inbox};
use crate::home::{Home, KEY_FILE};
use crate::rate::Rate;
use crate::roster::Roster;
use crate::store::{Store, transfers};
use crate::{
    Call, Config, Dial, Error, Event, Events, Listen, MAX_TEXT, PeerState, SendOptions,
    TransferHandle, dialler, limits, link, listener, lock,
};

/// A running station. Clones command the same one, and it stops when the last is dropped.
///
/// Wherever a method takes `to`, that is a peer's name, or `None` for every peer. A listener with
/// no peer keeps what it is given for the first.
#[derive(Clone)]
pub struct Station {
    shared: Arc<Shared>,
    _stop: Arc<DropGuard>,
}

/// What the tasks and threads of a station have in common.
pub(crate) struct Shared {
    pub config: Config,
    pub home: Home,
    pub tls: Tls,
    pub store: Store,
    pub inbox: Option<Inbox>,
    pub roster: Mutex<Roster>,
    /// The user's own tree for text.
    pub tree: Mutex<Option<Arc<Tree>>>,
    pub events: mpsc::Sender<Event>,
    pub sending: Rate,
    pub receiving: Rate,
    pub text_buffer: Arc<Semaphore>,
    pub block_buffer: Arc<Semaphore>,
    pub pipes: Arc<Semaphore>,
    pub tasks: TaskTracker,
    pub stop: CancellationToken,
    listening: Mutex<Option<DropGuard>>,
}

impl Shared {
    /// A client that has dropped its events has chosen not to hear.
    pub async fn emit(&self, event: Event) {
        let _ = self.events.send(event).await;
    }

    pub fn emit_blocking(&self, event: Event) {
        let _ = self.events.blocking_send(event);
    }
}

impl Station {
    /// Opens the home, making its key and store if need be. Call it inside a tokio runtime.
    pub fn start(config: Config) -> Result<(Self, Events), Error> {
        let home = Home::open(&config.home)?;
        let damaged = |error: rustls::Error| std::io::Error::other(error);
        let tls = Tls::new(&home.key()?).map_err(damaged);
        let inbox = config.inbox.as_deref();
        let inbox = inbox.map(|path| Inbox::new(path, config.inbox_limit));
        let (events, receiver) = mpsc::channel(limits::EVENTS);
        let shared = Arc::new(Shared {
            tls: tls.map_err(Error::file(config.home.join(KEY_FILE)))?,
            store: Store::start(&home)?,
            home,
            inbox: inbox.transpose()?,
            roster: Mutex::default(),
            tree: Mutex::default(),
            events,
            sending: Rate::new(config.rate),
            receiving: Rate::new(config.rate),
            text_buffer: Arc::new(Semaphore::new(limits::TEXT_BUFFER)),
            block_buffer: Arc::new(Semaphore::new(limits::BLOCK_BUFFER)),
            pipes: Arc::new(Semaphore::new(limits::PIPES)),
            tasks: TaskTracker::new(),
            stop: CancellationToken::new(),
            listening: Mutex::default(),
            config,
        });
        files::allow_many_open_files();
        files::keep_freed_memory();
        shared.inbox.as_ref().inspect(|inbox| inbox.sweep());
        let sweep = sweep_daily(Arc::clone(&shared));
        tokio::spawn(shared.stop.clone().run_until_cancelled_owned(sweep));
        let _stop = Arc::new(shared.stop.clone().drop_guard());
        Ok((Self { shared, _stop }, receiver))
    }

    /// Starts to listen, in place of any earlier listening, and returns the bound address.
    pub fn listen(&self, listen: Listen) -> Result<SocketAddr, Error> {
        let stop = self.shared.stop.child_token();
        let addr = listener::start(&self.shared, listen, stop.clone())?;
        *lock(&self.shared.listening) = Some(stop.drop_guard());
        Ok(addr)
    }

    /// Takes no more calls. The links that are up stay.
    pub fn stop_listening(&self) {
        *lock(&self.shared.listening) = None;
    }

    /// Starts to dial. The peer can be sent to at once.
    pub fn connect(&self, dial: Dial) -> Result<Call, Error> {
        dialler::start(&self.shared, dial)
    }

    /// Codes later texts with `tree` wherever it has their symbols; `None` leaves it to the link.
    pub fn use_tree(&self, tree: Option<Arc<Tree>>) {
        *lock(&self.shared.tree) = tree;
    }

    /// Returns once `texts` are in the outbox, on disk; waits while the outbox is full. A text of
    /// over [`MAX_TEXT`] bytes goes as a file.
    pub async fn send_texts(&self, to: Option<&str>, texts: Vec<Vec<u8>>) -> Result<(), Error> {
        let tree = lock(&self.shared.tree).clone();
        self.send_with(to, texts, tree).await
    }

    /// Like [`Station::send_texts`] for one text, coded with `tree`.
    pub async fn send_coded(
        &self,
        to: Option<&str>,
        tree: Arc<Tree>,
        text: Vec<u8>,
    ) -> Result<(), Error> {
        self.send_with(to, vec![text], Some(tree)).await
    }

    /// Sends a tree for the peer to keep.
    pub async fn send_tree(&self, to: Option<&str>, tree: Arc<Tree>) -> Result<(), Error> {
        link::enqueue(&self.shared, to, Vec::new(), Some(tree)).await
    }

    /// Starts to send a file or a folder, under `name` or its own.
    pub async fn send_path(
        &self,
        to: Option<&str>,
        path: &Path,
        name: Option<&OsStr>,
    ) -> Result<(), Error> {
        let name = name.map(OsStr::to_owned);
        let options = SendOptions {
            name,
            ..SendOptions::default()
        };
        self.start_path(to, path, options).await.map(drop)
    }

    /// Like [`Station::send_path`], with options, and a handle that has the id and can cancel.
    pub async fn start_path(
        &self,
        to: Option<&str>,
        path: &Path,
        options: SendOptions,
    ) -> Result<TransferHandle, Error> {
        files::send_path(&self.shared, to, path, options).await
    }

    /// Starts to send all that `source` gives, as it comes, as a file called `name`. An error from
    /// `source` means that nothing is saved.
    pub async fn send_pipe(
        &self,
        to: Option<&str>,
        source: impl Read + Send + 'static,
        name: &OsStr,
    ) -> Result<(), Error> {
        self.start_pipe(to, source, name).await.map(drop)
    }

    /// Like [`Station::send_pipe`], with a handle that has the id and can cancel.
    pub async fn start_pipe(
        &self,
        to: Option<&str>,
        source: impl Read + Send + 'static,
        name: &OsStr,
    ) -> Result<TransferHandle, Error> {
        files::send_pipe(&self.shared, to, Box::new(source), name).await
    }

    /// Cancels the transfer with this id, or every one, on the link to `peer` or on all. Each ends
    /// with an error of the kind [`Cancelled`](crate::ErrorKind::Cancelled); one that is over
    /// already is left as it is.
    pub async fn cancel(&self, peer: Option<&str>, transfer: Option<u64>) -> Result<(), Error> {
        let peers = lock(&self.shared.roster).named(peer)?;
        for peer in peers {
            peer.files.cancel(transfer).await;
        }
        Ok(())
    }

    /// The peers that are connected, being dialled, or expected back.
    pub fn peers(&self) -> Vec<PeerState> {
        lock(&self.shared.roster).states()
    }

    /// Whether links that have ended left any text or file undelivered.
    pub fn has_undelivered(&self) -> bool {
        lock(&self.shared.roster).undelivered > 0
    }

    /// Has each present link say goodbye once all that it was given is delivered.
    pub fn finish(&self) {
        for peer in &lock(&self.shared.roster).peers {
            peer.state.send_modify(|state| state.finishing = true);
        }
    }

    /// Ends links at once. Undelivered text stays in the outbox, and partial files can resume.
    pub fn disconnect(&self, peer: Option<&str>) -> Result<(), Error> {
        let peers = lock(&self.shared.roster).named(peer)?;
        let known = peers.iter().filter(|peer| !peer.name().is_empty());
        known.for_each(|peer| peer.hang_up.cancel());
        Ok(())
    }

    /// Ends all links and waits, for a few seconds at most, until what was received is on disk.
    /// Go on taking events meanwhile.
    pub async fn shutdown(&self) {
        self.shared.stop.cancel();
        self.shared.tasks.close();
        let _ = tokio::time::timeout(limits::SHUTDOWN_TIME, self.shared.tasks.wait()).await;
    }

    async fn send_with(
        &self,
        to: Option<&str>,
        mut texts: Vec<Vec<u8>>,
        tree: Option<Arc<Tree>>,
    ) -> Result<(), Error> {
        let long: Vec<_> = texts.extract_if(.., |text| text.len() > MAX_TEXT).collect();
        if !texts.is_empty() {
            link::enqueue(&self.shared, to, texts, tree).await?;
        }
        for text in long {
            let name = OsStr::new("message.txt");
            self.send_pipe(to, Cursor::new(text), name).await?;
        }
        Ok(())
    }
}

/// Clears away what old transfers have left, now and then.
async fn sweep_daily(shared: Arc<Shared>) {
    while shared.inbox.is_some() {
        let _ = shared.store.run(transfers::sweep).done().await;
        tokio::time::sleep(Duration::from_secs(24 * 3600)).await;
        let shared = Arc::clone(&shared);
        tokio::task::spawn_blocking(move || shared.inbox.as_ref().map(Inbox::sweep));
    }
}
