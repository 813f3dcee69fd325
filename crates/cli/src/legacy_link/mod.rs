//! `--legacy`: `listen`, `connect` and `send` on the PyQt station's unframed wire.

mod event;
mod listener;
mod outgoing;
mod session;
mod transport;

use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use station_codec::Tree;
use station_daemon::Address;
use station_legacy::pyqt::MAX_MESSAGE;
use tokio::net::TcpStream;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep};

use self::event::Event;
use self::outgoing::{Outgoing, check_tree};
use self::session::Session;
use self::transport::Legacy;
use crate::failure::Exit;
use crate::input::load_tree;
use crate::link::{Console, Role, with_runtime};
use crate::signal::Guarded;

const WARNING: &str = "warning: --legacy has no encryption and no acknowledgement: \
    anyone on the network can read or forge messages, and a lost one goes unnoticed";

/// The most lines or events that wait in one place.
const QUEUE: usize = 256;
const REDIAL: Duration = Duration::from_millis(250);

/// The user's tree, and the texts to send.
type Parcel = (Option<Arc<Tree>>, Vec<Vec<u8>>);

/// The network's ends of the console's two queues, and the user's tree.
struct Ends {
    tree: Option<Arc<Tree>>,
    lines: mpsc::Receiver<Outgoing>,
    events: mpsc::Sender<Event>,
}

pub fn listen(
    bind: Option<&str>,
    port: u16,
    tree: Option<&Path>,
    once: bool,
    json: bool,
) -> anyhow::Result<()> {
    let bind = bind.map(str::to_owned);
    run(
        load(tree),
        Role::Listen { once },
        json,
        move |ends| async move { listener::serve(bind.as_deref(), port, once, ends).await },
    )
}

pub fn connect(
    address: &Address,
    retry_for: Option<Duration>,
    tree: Option<&Path>,
    stay: bool,
    json: bool,
) -> anyhow::Result<()> {
    run(load(tree), Role::Connect { stay }, json, |ends| {
        call(address.clone(), retry_for, ends)
    })
}

pub fn send(
    address: &Address,
    retry_for: Duration,
    parcel: anyhow::Result<Parcel>,
    json: bool,
) -> anyhow::Result<()> {
    run(parcel, Role::Send, json, |ends| {
        call(address.clone(), Some(retry_for), ends)
    })
}

fn load(tree: Option<&Path>) -> anyhow::Result<Parcel> {
    Ok((tree.map(load_tree).transpose()?.map(Arc::new), Vec::new()))
}

fn run<Work: Future<Output = anyhow::Result<()>> + Send + 'static>(
    parcel: anyhow::Result<Parcel>,
    role: Role,
    json: bool,
    work: impl FnOnce(Ends) -> Work,
) -> anyhow::Result<()> {
    with_runtime(json, async {
        let (tree, texts) = parcel?;
        let (queue, lines) = mpsc::channel(QUEUE);
        let (events, shown) = mpsc::channel(QUEUE);
        if let Some(tree) = &tree {
            check_tree(tree).context("--tree")?;
            // A caller opens with the user's tree.
            if !matches!(role, Role::Listen { .. }) {
                let _ = queue.send(Outgoing::Tree(Arc::clone(tree))).await;
            }
        }
        let _ = writeln!(io::stderr(), "{WARNING}");
        let reads_stdin = role != Role::Send;
        let is_piped = reads_stdin && !io::stdin().is_terminal();
        let stays = role.serves() || reads_stdin && !is_piped;
        let link = Legacy::new(tree.clone(), stays.then(|| queue.clone()));
        let mut console = Console::new(link, role, json);
        if reads_stdin {
            console = console.with_chat(tree.as_ref());
        }
        let work = work(Ends {
            tree: tree.clone(),
            lines,
            events,
        });
        let fed = tokio::task::spawn_blocking(move || {
            let send = |text| {
                queue
                    .blocking_send(Outgoing::Text(text, tree.clone()))
                    .is_ok()
            };
            match texts.into_iter().all(send) && is_piped {
                true => each_line_of_stdin(send),
                false => Ok(()),
            }
        });
        let work = async {
            tokio::select! {
                biased;
                Err(error) = async { fed.await? } => Err(error),
                ended = work => ended,
            }
        };
        console.run(shown, work).await
    })
}

/// Blocks until stdin ends, or `take` takes no more.
fn each_line_of_stdin(take: impl Fn(Vec<u8>) -> bool) -> anyhow::Result<()> {
    let mut stdin = io::BufReader::new(Guarded(io::stdin()));
    loop {
        let mut line = Vec::new();
        let mut start = (&mut stdin).take(MAX_MESSAGE as u64);
        match start.read_until(b'\n', &mut line) {
            Ok(0) => return Ok(()),
            Ok(MAX_MESSAGE) => bail!("a line of stdin is too long for the PyQt station"),
            read => read.context("can't read stdin")?,
        };
        line.pop_if(|last| *last == b'\n');
        if !take(line) {
            return Ok(());
        }
    }
}

/// One connection only: the program never accepts a second, and nothing says where to resume.
async fn call(address: Address, retry_for: Option<Duration>, ends: Ends) -> anyhow::Result<()> {
    let socket = dial(&address, retry_for, &ends.events).await?;
    let session = Session::new(socket.peer_addr()?, ends.tree, ends.events);
    if session.run(socket, ends.lines).await.has_failed {
        bail!(Exit::Failed);
    }
    Ok(())
}

async fn dial(
    address: &Address,
    retry_for: Option<Duration>,
    events: &mpsc::Sender<Event>,
) -> anyhow::Result<TcpStream> {
    let deadline = retry_for.and_then(|time| Instant::now().checked_add(time));
    let mut has_told = false;
    loop {
        let cause = match address.connect().await {
            Ok(socket) => return Ok(socket),
            Err(cause) => format!("can't connect to {address}: {cause}"),
        };
        if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            bail!("{cause}\nhint: the PyQt station takes one connection; restart it for another");
        }
        if !std::mem::replace(&mut has_told, true) {
            let _ = events
                .send(Event::notice(format!("{cause}; trying again")))
                .await;
        }
        sleep(REDIAL).await;
    }
}
