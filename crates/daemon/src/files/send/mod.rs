//! Sending: the commands, and the handle of the thread that serves one peer.

mod pipe;
mod queue;
mod transfer;
mod walk;

use std::ffi::{OsStr, OsString};
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use station_protocol::Reply;
use tokio::sync::{mpsc, watch};

use self::queue::Queue;
use self::transfer::Sending;
use self::walk::Walk;
use super::{Inbox, name};
use crate::shared::Shared;
use crate::status::Status;
use crate::wire::Wire;
use crate::{Error, limits, lock};

/// How to send a file or a folder.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct SendOptions {
    /// The name in the peer's inbox. None: its own.
    pub name: Option<OsString>,
}

/// A file, folder or pipe that is being sent. Dropping this does not stop it.
#[derive(Debug, Clone)]
pub struct TransferHandle {
    id: u64,
    threads: Vec<mpsc::WeakSender<Input>>,
}

impl TransferHandle {
    /// The `transfer` of its events, and the `part_of` of what a folder holds.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// Stops it, as [`Station::cancel`](crate::Station::cancel) does.
    pub async fn cancel(&self) {
        for inputs in self.threads.iter().filter_map(mpsc::WeakSender::upgrade) {
            let _ = inputs.send(Input::Cancel(Some(self.id))).await;
        }
    }
}

/// What a user asked to send.
enum Job {
    Walk(Walk),
    Pipe(Box<Sending>),
}

enum Input {
    Job(u64, Job),
    Cancel(Option<u64>),
    Reply(Arc<Wire>, Reply),
    /// The link, its flow or a pipe has changed.
    Wake,
    Stop,
}

/// The way to a peer's sending thread, which starts with the first job.
pub struct Outgoing {
    inputs: Mutex<Option<mpsc::Sender<Input>>>,
    context: Arc<Context>,
}

/// What that thread works with.
struct Context {
    shared: Arc<Shared>,
    /// Our own inbox, which is never sent.
    inbox: Option<Arc<Inbox>>,
    state: watch::Sender<Status>,
    wire: Mutex<Option<Arc<Wire>>>,
}

/// A sending thread that expects a job.
pub struct Reserved(mpsc::Sender<Input>);

impl Outgoing {
    pub fn new(
        shared: Arc<Shared>,
        inbox: Option<Arc<Inbox>>,
        state: watch::Sender<Status>,
    ) -> Self {
        let context = Context {
            shared,
            inbox,
            state,
            wire: Mutex::default(),
        };
        Self {
            inputs: Mutex::default(),
            context: Arc::new(context),
        }
    }

    /// Starts the thread if need be.
    pub fn reserve(&self) -> Result<Reserved, Error> {
        let mut inputs = lock(&self.inputs);
        if let Some(inputs) = &*inputs {
            return Ok(Reserved(inputs.clone()));
        }
        let (sender, receiver) = mpsc::channel(limits::TRANSFERS);
        let queue = Queue::new(Arc::clone(&self.context));
        super::spawn("send", move || queue.run(receiver))?;
        Ok(Reserved(inputs.insert(sender).clone()))
    }

    /// Gives the thread the connection to use from now on.
    pub fn attach(&self, wire: Option<Arc<Wire>>) {
        *lock(&self.context.wire) = wire;
        self.wake();
    }

    pub fn wake(&self) {
        // A full queue wakes the thread as well.
        let inputs = lock(&self.inputs);
        let _ = inputs.as_ref().map(|it| it.try_send(Input::Wake));
    }

    pub async fn reply(&self, wire: &Arc<Wire>, reply: Reply) {
        let inputs = lock(&self.inputs).clone();
        if let Some(inputs) = inputs {
            let _ = inputs.send(Input::Reply(Arc::clone(wire), reply)).await;
        }
    }

    pub async fn cancel(&self, transfer: Option<u64>) {
        let inputs = lock(&self.inputs).clone();
        if let Some(inputs) = inputs {
            let _ = inputs.send(Input::Cancel(transfer)).await;
        }
    }

    /// Ends the thread, once it has said what is undelivered.
    pub async fn stop(&self) {
        let inputs = lock(&self.inputs).take();
        if let Some(inputs) = inputs {
            let _ = inputs.send(Input::Stop).await;
            inputs.closed().await;
        }
    }
}

/// Hands each thread its job. One peer that has just left is no reason to fail the others.
async fn submit(jobs: Vec<(mpsc::Sender<Input>, Job)>) -> Result<TransferHandle, Error> {
    let (id, mut threads) = (rand::random::<u64>() >> 12, Vec::new());
    for (inputs, job) in jobs {
        if inputs.send(Input::Job(id, job)).await.is_ok() {
            threads.push(inputs.downgrade());
        }
    }
    match threads.is_empty() {
        true => Err(Error::NoPeer("the link has ended".into())),
        false => Ok(TransferHandle { id, threads }),
    }
}

pub async fn send_path(
    shared: &Arc<Shared>,
    reserve: impl FnOnce() -> Result<Vec<Reserved>, Error>,
    path: &Path,
    options: SendOptions,
) -> Result<TransferHandle, Error> {
    let metadata = path.metadata().map_err(Error::file(path))?;
    let real = path.canonicalize();
    let real_name = real.as_deref().ok().and_then(Path::file_name);
    let name = options.name.as_deref().or(path.file_name()).or(real_name);
    let name = name.unwrap_or(OsStr::new("root")).to_owned();
    if !metadata.is_file() && !metadata.is_dir() {
        // Opening a named pipe waits for its writer.
        let file = tokio::fs::File::open(path).await;
        let file = file.map_err(Error::file(path))?.into_std().await;
        return send_pipe(shared, reserve, Box::new(file), &name).await;
    }
    let (real, name) = (real.map_err(Error::file(path))?, checked(&name)?);
    let job = |Reserved(inputs)| (inputs, Job::Walk(Walk::new(real.clone(), name.clone())));
    submit(reserve()?.into_iter().map(job).collect()).await
}

pub async fn send_pipe(
    shared: &Arc<Shared>,
    reserve: impl FnOnce() -> Result<Vec<Reserved>, Error>,
    source: Box<dyn Read + Send>,
    name: &OsStr,
) -> Result<TransferHandle, Error> {
    let name = checked(name)?;
    let turn = Arc::clone(&shared.pipes).acquire_owned().await.ok();
    let inputs: Vec<_> = reserve()?.into_iter().map(|it| it.0).collect();
    let pipes = pipe::start(source, &inputs, turn);
    let job = |pipe| Job::Pipe(Box::new(Sending::pipe(pipe, name.clone())));
    submit(inputs.into_iter().zip(pipes.into_iter().map(job)).collect()).await
}

fn checked(name: &OsStr) -> Result<Bytes, Error> {
    let bytes = name::bytes(name);
    if !name::split(&bytes).is_ok_and(|names| names.len() == 1) || bytes.len() > 1024 {
        let hint = "a name is one file's name, with no folders before it";
        return Err(Error::Invalid(format!(
            "can't send under the name {name:?}\nhint: {hint}"
        )));
    }
    Ok(bytes.into_owned().into())
}
