//! Receiving: the handle of the threads that serve one connection.

mod commit;
mod folder;
mod inbox;
mod known;
mod partial;
mod place;
mod stream;
mod sweep;
mod write;

use std::sync::{Arc, mpsc};

use station_protocol::{Reply, Transfer};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

pub use inbox::Inbox;
pub use sweep::remove_partial;

use crate::shared::Shared;
use crate::wire::Wire;
use crate::{Error, digest, limits};

enum Input {
    /// A message holds its shares of the link's buffer and the station's, which bound the queue.
    Transfer(Transfer, [Option<OwnedSemaphorePermit>; 2]),
    /// The id in events of what to cancel, or None for all.
    Cancel(Option<u64>),
}

/// The way to a connection's writing thread, which starts with the first transfer.
#[derive(Default)]
pub struct Incoming(Option<Thread>);

struct Thread {
    inputs: Arc<mpsc::Sender<Input>>,
    buffer: Arc<Semaphore>,
    ended: oneshot::Receiver<()>,
}

impl Incoming {
    pub async fn take(
        &mut self,
        shared: &Arc<Shared>,
        inbox: &Arc<Inbox>,
        wire: &Arc<Wire>,
        transfer: Transfer,
    ) -> Result<(), Error> {
        let thread = match &mut self.0 {
            Some(thread) => thread,
            none => none.insert(Thread::start(shared.clone(), inbox.clone(), wire.clone())?),
        };
        // A peer that ignores its credit stalls here, and holds up no other.
        let cost = transfer.cost() as u32;
        let own = Arc::clone(&thread.buffer).acquire_many_owned(cost).await;
        let common = Arc::clone(&shared.block_buffer)
            .acquire_many_owned(cost)
            .await;
        let queued = thread
            .inputs
            .send(Input::Transfer(transfer, [own.ok(), common.ok()]));
        queued.map_err(|_| Error::Invalid("the thread that writes files has stopped".into()))
    }

    /// Waits until all that has arrived is saved, or synced for a later connection to resume.
    pub async fn close(self) {
        if let Some(Thread { inputs, ended, .. }) = self.0 {
            drop(inputs);
            let _ = ended.await;
        }
    }
}

impl Thread {
    fn start(shared: Arc<Shared>, inbox: Arc<Inbox>, wire: Arc<Wire>) -> Result<Self, Error> {
        let ((inputs, queue), (done, ended)) = (mpsc::channel(), oneshot::channel());
        let inputs = Arc::new(inputs);
        inbox.register(&wire.name, &inputs);
        super::spawn("write", move || {
            let (shared, inbox, wire) = (&*shared, &*inbox, &*wire);
            let peer = digest(&[wire.key.as_bytes()]);
            write::run(
                Context {
                    shared,
                    wire,
                    inbox,
                    peer,
                },
                &queue,
            );
            let _ = done.send(());
        })?;
        let buffer = Arc::new(Semaphore::new(limits::LINK_BUFFER));
        Ok(Self {
            inputs,
            buffer,
            ended,
        })
    }
}

/// What both threads work with.
#[derive(Clone, Copy)]
struct Context<'a> {
    shared: &'a Shared,
    wire: &'a Wire,
    inbox: &'a Inbox,
    /// The peer among the deliveries.
    peer: [u8; 16],
}

impl Context<'_> {
    fn reply(&self, reply: Reply) {
        self.wire.send(|link| link.reply(reply));
    }

    /// The name of an offer in the store and among the partial files.
    fn name_of(&self, source: &[u8; 16], path: &[u8]) -> [u8; 16] {
        digest(&[self.wire.key.as_bytes(), source, path])
    }
}
