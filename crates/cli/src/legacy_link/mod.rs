//! `--legacy`: `listen`, `connect` and `send` on the PyQt station's unframed wire.

mod console;
mod event;
mod listener;
mod outgoing;
mod session;

use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{anyhow, bail};
use station_codec::Tree;
use station_daemon::Address;
use station_legacy::pyqt;
use tokio::net::TcpStream;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep};

use self::console::Console;
use self::event::Event;
use self::outgoing::Outgoing;
use self::session::Session;
use crate::failure::Exit;
use crate::input::load_tree;
use crate::link::{Signals, keyboard, print_failure};

const WARNING: &str = "warning: --legacy has no encryption and no acknowledgement: \
    anyone on the network can read or forge messages, and a lost one goes unnoticed";

/// The most lines or events that wait in one place.
const QUEUE: usize = 256;
const REDIAL: Duration = Duration::from_millis(250);

/// The user's tree, and the texts to send.
type Parcel = (Option<Arc<Tree>>, Vec<Vec<u8>>);

/// What a command has to say.
enum Source {
    /// The lines of stdin. With `stay`, the end of a pipe does not end the link.
    Stdin {
        stay: bool,
    },
    Texts(Vec<Vec<u8>>),
}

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
    let prepared = load(tree).map(|tree| (tree, Source::Stdin { stay: true }));
    run(prepared, json, false, async |ends| {
        listener::serve(bind, port, once, ends).await
    })
}

pub fn connect(
    address: &Address,
    retry_for: Option<Duration>,
    tree: Option<&Path>,
    stay: bool,
    json: bool,
) -> anyhow::Result<()> {
    let prepared = load(tree).map(|tree| (tree, Source::Stdin { stay }));
    run(prepared, json, true, async |ends| {
        call(address, retry_for, ends).await
    })
}

pub fn send(
    address: &Address,
    retry_for: Duration,
    parcel: anyhow::Result<Parcel>,
    json: bool,
) -> anyhow::Result<()> {
    let prepared = parcel.map(|(tree, texts)| (tree, Source::Texts(texts)));
    run(prepared, json, true, async |ends| {
        call(address, Some(retry_for), ends).await
    })
}

fn load(tree: Option<&Path>) -> anyhow::Result<Option<Arc<Tree>>> {
    Ok(tree.map(load_tree).transpose()?.map(Arc::new))
}

/// A caller opens with the user's tree.
fn run(
    prepared: anyhow::Result<(Option<Arc<Tree>>, Source)>,
    json: bool,
    is_caller: bool,
    work: impl AsyncFnOnce(Ends) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    crate::signal::watch()?;
    let runtime = tokio::runtime::Runtime::new()?;
    let ended = runtime.block_on(async {
        let (tree, source) = prepared?;
        let (queue, lines) = mpsc::channel(QUEUE);
        let (events, shown) = mpsc::channel(QUEUE);
        if let Some(tree) = &tree {
            let hint = "build one with `station tree build`, without --escape or --bytes";
            pyqt::export_order(tree).map_err(|error| anyhow!("--tree: {error}\nhint: {hint}"))?;
            if is_caller {
                let _ = queue.send(Outgoing::Tree(Arc::clone(tree))).await;
            }
        }
        let signalled = on_signal(matches!(source, Source::Stdin { stay: true }))?;
        let mut console = Console::new(json, tree.clone(), queue.clone());
        console.say(WARNING);
        let fed = feed(source, &mut console, queue, tree.clone());
        let work = work(Ends {
            tree,
            lines,
            events,
        });
        let work = async {
            tokio::select! {
                biased;
                Err(error) = fed => Err(error),
                ended = signalled => ended,
                ended = work => ended,
            }
        };
        console.run(shown, work).await
    });
    // The thread that waits for stdin must not keep the process.
    runtime.shutdown_background();
    ended.inspect_err(|error| {
        if json {
            print_failure(error);
        }
    })
}

/// Starts filling `queue`. The result says whether stdin could be read.
fn feed(
    source: Source,
    console: &mut Console,
    queue: mpsc::Sender<Outgoing>,
    tree: Option<Arc<Tree>>,
) -> impl Future<Output = anyhow::Result<()>> + use<> {
    let is_piped = !io::stdin().is_terminal();
    match source {
        Source::Stdin { .. } if keyboard::is_attended() => console.open_keyboard(),
        Source::Stdin { stay } if stay || !is_piped => {}
        _ => console.lines = None,
    }
    let feeder = tokio::task::spawn_blocking(move || match source {
        Source::Stdin { .. } if is_piped => console::queue_stdin(&queue, tree),
        Source::Stdin { .. } => Ok(()),
        Source::Texts(texts) => {
            for text in texts {
                let _ = queue.blocking_send(Outgoing::Text(text, tree.clone()));
            }
            Ok(())
        }
    });
    async { feeder.await? }
}

/// Ends with a signal. SIGTERM is the usual way to stop something that `serves`.
fn on_signal(serves: bool) -> io::Result<impl Future<Output = anyhow::Result<()>>> {
    let mut signals = Signals::catch();
    let caught = tokio::spawn(async move {
        let ended = signals.ending(serves).await;
        let code = if ended.is_ok() { 0 } else { 130 };
        // The console may be stuck on a full pipe.
        tokio::spawn(async move {
            sleep(Duration::from_secs(2)).await;
            crate::signal::exit(code);
        });
        ended
    });
    Ok(async { caught.await? })
}

/// One connection only: the program never accepts a second, and nothing says where to resume.
async fn call(address: &Address, retry_for: Option<Duration>, ends: Ends) -> anyhow::Result<()> {
    let socket = dial(address, retry_for, &ends.events).await?;
    let session = Session::new(socket.peer_addr()?, ends.tree.as_deref(), ends.events);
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
                .send(Event::Notice(format!("{cause}; trying again")))
                .await;
        }
        sleep(REDIAL).await;
    }
}
