//! Receiving: the handle of the threads that serve one connection.

mod inbox;
mod partial;
mod place;
mod settle;
mod write;

use std::sync::{Arc, mpsc};

use station_protocol::{Offer, Reply, Transfer};
use tokio::sync::{OwnedSemaphorePermit, oneshot};

pub use inbox::Inbox;

use crate::files::{name, shown_id};
use crate::shared::Shared;
use crate::wire::Wire;
use crate::{Direction, Error, Event};

/// Each message holds its share of the station's block buffer, which bounds the queue.
type Held = (Transfer, Option<OwnedSemaphorePermit>);

/// The way to a connection's writing thread, which starts with the first transfer.
#[derive(Default)]
pub struct Incoming(Option<(mpsc::Sender<Held>, oneshot::Receiver<()>)>);

impl Incoming {
    pub async fn take(
        &mut self,
        shared: &Arc<Shared>,
        inbox: &Arc<Inbox>,
        wire: &Arc<Wire>,
        transfer: Transfer,
    ) -> Result<(), Error> {
        let (queue, _) = match &mut self.0 {
            Some(thread) => thread,
            none => {
                let ((queue, messages), (done, ended)) = (mpsc::channel(), oneshot::channel());
                let (shared, inbox, wire) = (shared.clone(), inbox.clone(), wire.clone());
                super::spawn("write", move || {
                    let (shared, inbox, wire) = (&*shared, &*inbox, &*wire);
                    write::run(
                        Context {
                            shared,
                            wire,
                            inbox,
                        },
                        &messages,
                    );
                    let _ = done.send(());
                })?;
                none.insert((queue, ended))
            }
        };
        let share = Arc::clone(&shared.block_buffer).acquire_many_owned(transfer.cost() as u32);
        let queued = queue.send((transfer, share.await.ok()));
        queued.map_err(|_| Error::Invalid("the thread that writes files has stopped".into()))
    }

    /// Waits until all that has arrived is saved, or synced for a later connection to resume.
    pub async fn close(self) {
        if let Some((queue, ended)) = self.0 {
            drop(queue);
            let _ = ended.await;
        }
    }
}

/// What both threads work with.
#[derive(Clone, Copy)]
struct Context<'a> {
    shared: &'a Shared,
    wire: &'a Wire,
    inbox: &'a Inbox,
}

impl Context<'_> {
    fn reply(&self, reply: Reply) {
        self.wire.send(|link| link.reply(reply));
    }

    /// Tells both users that a transfer has failed.
    fn refuse(&self, id: u64, offer: &Offer, cause: std::io::Error) {
        let (path, peer, reason) = (name::shown(&offer.path), &self.wire.name, cause.to_string());
        let error = Event::failure(
            peer.clone(),
            Direction::In,
            (shown_id(id), None),
            (&cause).into(),
            format!("can't save {path} from {peer}: {reason}"),
        );
        self.shared.emit_blocking(error);
        self.reply(Reply::Failed { id, reason });
    }

    /// The name of an offer in the store and among the partial files.
    fn name_of(&self, offer: &Offer) -> [u8; 16] {
        crate::digest(&[self.wire.key.as_bytes(), &offer.source, &offer.path])
    }
}
