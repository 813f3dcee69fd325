//! Two real stations on loopback pair, and send a tree, text both ways and a file, while the link
//! between them is cut again and again. Nothing is lost or repeated.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use station_codec::{Alphabet, Tree, Weights};
use station_daemon::{Config, Dial, Event, Events, Listen, Station};
use tokio::io::{AsyncReadExt, copy};
use tokio::net::{TcpListener, TcpStream};

const QUESTION: &str = "hello south, can you read this?";
const ANSWER: &str = "every bit of it, north";
/// The relay cuts each connection once it has carried this much.
const CUT_AFTER: u64 = 4 << 20;

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let folder = tempfile::tempdir()?;
    let both = tokio::time::timeout(Duration::from_secs(120), exchange(folder.path()));
    both.await.context("the stations took too long")?
}

async fn exchange(folder: &Path) -> anyhow::Result<()> {
    let (north, north_events) = start(folder, "north")?;
    let (south, mut south_events) = start(folder, "south")?;

    let mut listen = Listen::default();
    (listen.port, listen.bind) = (0, Some("127.0.0.1".into()));
    south.listen(listen)?;
    let Some(Event::Listening { addr, code, .. }) = south_events.recv().await else {
        bail!("south is not listening");
    };
    println!(
        "south  listens on {addr} with the code {}",
        code.as_deref().unwrap_or_default()
    );
    // A station waits while nobody takes its events.
    let north_got = tokio::spawn(report("north", north_events));
    let south_got = tokio::spawn(report("south", south_events));
    // With no peer yet, this waits in the outbox for the first.
    south.send_texts(None, vec![ANSWER.into()]).await?;

    let mut dial = Dial::new(unreliable_relay(addr).await?.to_string().parse()?);
    dial.code = code;
    let call = north.connect(dial)?;

    let mut weights = Weights::new(Alphabet::Chars);
    weights.add_text(QUESTION.as_bytes());
    let tree = Arc::new(Tree::build(&weights)?);
    north.send_tree(None, Arc::clone(&tree)).await?;
    north.send_coded(None, tree, QUESTION.into()).await?;

    let squares = (0..1_000_000u64).map(|n| format!("{n} squared is {}\n", n * n));
    let (path, squares) = (folder.join("squares.txt"), squares.collect::<String>());
    std::fs::write(&path, &squares)?;
    north.send_path(None, &path, None).await?;

    north.finish();
    call.await?;
    for station in [north, south] {
        station.shutdown().await;
    }
    ensure!(north_got.await? == [ANSWER], "north got the wrong text");
    ensure!(south_got.await? == [QUESTION], "south got the wrong text");
    let arrived = std::fs::read(folder.join("south/inbox/squares.txt"))?;
    ensure!(arrived == squares.as_bytes(), "the file differs");
    println!("Each text arrived once, and the file is identical.");
    Ok(())
}

fn start(folder: &Path, name: &str) -> anyhow::Result<(Station, Events)> {
    let folder = folder.join(name);
    let mut config = Config::new(folder.join("home"), Some(folder.join("inbox")));
    config.name = name.into();
    Ok(Station::start(config)?)
}

/// Prints a station's events until it has stopped, and returns the texts that it received.
async fn report(name: &str, mut events: Events) -> Vec<String> {
    let mut texts = Vec::new();
    while let Some(event) = events.recv().await {
        let line = match event {
            Event::Connected {
                peer, paired: true, ..
            } => format!("has paired with {peer}"),
            Event::Connected { peer, .. } if name == "north" => format!("has redialled {peer}"),
            Event::Tree {
                symbols,
                chosen: true,
                ..
            } => format!("got a tree of {symbols} symbols"),
            Event::Text { text, bits, .. } => {
                let text = texts.push_mut(String::from_utf8_lossy(&text).into_owned());
                format!("got {text:?} in {bits} bits, not {}", 8 * text.len())
            }
            Event::File { bytes, .. } => format!("saved a file of {bytes} bytes"),
            Event::Error { message, .. } => format!("error: {message}"),
            _ => continue,
        };
        println!("{name}  {line}");
    }
    texts
}

/// An address that leads to `target`, badly.
async fn unreliable_relay(target: SocketAddr) -> anyhow::Result<SocketAddr> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    tokio::spawn(async move {
        while let (Ok((mut near, _)), Ok(mut far)) =
            (listener.accept().await, TcpStream::connect(target).await)
        {
            let ((from_near, mut to_near), (mut from_far, mut to_far)) =
                (near.split(), far.split());
            let mut from_near = from_near.take(CUT_AFTER);
            tokio::select! {
                carried = copy(&mut from_near, &mut to_far) => if let Ok(CUT_AFTER) = carried {
                    println!("relay  cuts the link");
                },
                _ = copy(&mut from_far, &mut to_near) => {}
            }
        }
    });
    Ok(address)
}
