//! What the page asks of the station's links.

use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use serde::Deserialize;
use serde_json::{Value, json};
use station_codec::Tree;
use station_daemon::{DEFAULT_PORT, Dial, Error, Listen, MAX_TEXT};
use station_workbench::tree_file;

use super::{Trouble, no_peer, send};
use crate::fault::Fault;
use crate::kind::Kind;
use crate::ledger::tick;
use crate::upload::Held;
use crate::workbench::{self, Text};
use crate::{App, blocking};

const MOST_CALLS: usize = 64;
/// A full outbox makes a sender wait, and a request must not keep its turn for ever.
const OUTBOX_WAIT: Duration = Duration::from_secs(20);

/// Every field that a command may have; each takes those that it needs.
#[derive(Deserialize)]
struct Command {
    #[serde(rename = "do")]
    verb: Verb,
    port: Option<u16>,
    #[serde(default)]
    loopback: bool,
    #[serde(default)]
    address: String,
    /// With this, `address` is the name of a listed station.
    key: Option<String>,
    code: Option<String>,
    to: Option<String>,
    #[serde(default)]
    text: String,
    #[serde(default)]
    tree: String,
    #[serde(default)]
    ciphertext: String,
    #[serde(default)]
    id: u64,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Verb {
    Listen,
    StopListening,
    Connect,
    Disconnect,
    SendText,
    SendTree,
    SendCiphertext,
    OpenMessage,
    Cancel,
}

pub async fn command(State(app): State<Arc<App>>, body: Held) -> Result<Json<Value>, Fault> {
    let command: Command = body.json()?;
    match command.verb {
        Verb::Listen => listen(&app, &command)?,
        Verb::StopListening => app.board.change(|shown| {
            app.station.stop_listening();
            (shown.link.port, shown.link.listening) = (None, None);
        }),
        Verb::Connect => blocking(move || connect(app, command)).await?,
        Verb::Disconnect => app.station.disconnect(command.to.as_deref())?,
        Verb::SendText => {
            let sent = (app.station).send_texts(command.to.as_deref(), vec![command.text.into()]);
            queue(sent).await?;
        }
        Verb::SendTree => send_tree(&app, command).await?,
        Verb::SendCiphertext => return send_ciphertext(&app, command).await.map(Json),
        Verb::Cancel => send::cancel(&app, command.id).await?,
        Verb::OpenMessage => return blocking(move || open(&app, command.id).map(Json)).await,
    }
    Ok(Json(json!({})))
}

fn listen(app: &App, command: &Command) -> Result<(), Fault> {
    let mut listen = Listen::default();
    listen.port = command.port.unwrap_or(DEFAULT_PORT);
    listen.bind = command.loopback.then(|| Ipv4Addr::LOCALHOST.to_string());
    listen.code = app.code.clone();
    // Inside the change, so that the listener's first event finds its port.
    app.board.change(|shown| {
        shown.link.port = Some(app.station.listen(listen)?.port());
        Ok(())
    })
}

fn connect(app: Arc<App>, command: Command) -> Result<(), Fault> {
    let typed = command.address.trim();
    let malformed = |error: Error| Fault::new(Kind::BadAddress, error.to_string()).with([&typed]);
    let mut dial = match &command.key {
        Some(key) => app.stations.dial(typed, key)?,
        None => Dial::new(typed.parse().map_err(malformed)?),
    };
    let typed = command.code.filter(|code| !code.trim().is_empty());
    dial.code = typed.or_else(|| app.code.clone());
    let (address, since) = (dial.address.to_string(), tick());
    let call = app.board.change(|shown| {
        let link = &mut shown.link;
        if link.calls.contains(&address) {
            return Err(Fault::new(
                Kind::AlreadyLinked,
                format!("there is already a link to {address}"),
            )
            .with([&address]));
        }
        if link.calls.len() >= MOST_CALLS {
            return Err(Fault::new(
                Kind::TooManyLinks,
                "too many links\nhint: disconnect one first",
            ));
        }
        let call = app.station.connect(dial)?;
        link.calls.insert(address.clone());
        link.call = None;
        link.look(&app.station.peers());
        Ok(call)
    })?;
    tokio::spawn(async move {
        let ended = call.await;
        app.board.change(|shown| {
            shown.link.calls.remove(&address);
            shown.link.look(&app.station.peers());
            // Each file that did not arrive says so itself.
            let is_news = |error: &Error| !matches!(error, Error::HungUp | Error::Undelivered(_));
            if let Some(error) = ended.err().filter(is_news) {
                shown.link.chat.drop_queued(&address, since);
                shown.link.call = Some(Trouble {
                    id: tick(),
                    address,
                    error: error.into(),
                    ended: true,
                });
            }
        });
    });
    Ok(())
}

async fn send_tree(app: &App, command: Command) -> Result<(), Fault> {
    let tree = Arc::new(blocking(move || tree_for_link(&command.tree)).await?);
    let (peers, to) = (app.station.peers(), command.to.as_deref());
    let mut outcome = Ok(());
    for peer in app.board.read(|shown| shown.link.recipients(&peers, to))? {
        let id = (app.board).change(|it| it.link.chat.queue_tree(peer.clone(), tree.clone()));
        if let Err(fault) = queue(app.station.send_tree(Some(&peer), tree.clone())).await {
            app.board.change(|shown| shown.link.chat.remove(id));
            outcome = Err(fault);
        }
    }
    outcome
}

async fn send_ciphertext(app: &App, command: Command) -> Result<Value, Fault> {
    if command.ciphertext.is_empty() {
        return Err(Fault::new(
            Kind::EmptyCiphertext,
            "the ciphertext is empty\nhint: encode a text first",
        ));
    }
    let (tree, text) = blocking(move || {
        let tree = tree_for_link(&command.tree)?;
        let text = workbench::decode(&tree, &command.ciphertext)?;
        Ok((Arc::new(tree), text))
    })
    .await?;
    let as_file = text.len() > MAX_TEXT;
    queue(app.station.send_coded(command.to.as_deref(), tree, text)).await?;
    Ok(json!({ "as_file": as_file }))
}

fn tree_for_link(file: &str) -> Result<Tree, Fault> {
    let tree = workbench::read_tree(file)?;
    tree_file::check_for_link(&tree)?;
    Ok(tree)
}

async fn queue(sending: impl Future<Output = Result<(), Error>>) -> Result<(), Fault> {
    match tokio::time::timeout(OUTBOX_WAIT, sending).await {
        Ok(Err(Error::NoPeer(_))) => Err(no_peer()),
        Ok(sent) => Ok(sent?),
        Err(_) => Err(Fault::new(
            Kind::OutboxFull,
            "the outbox is full\nhint: wait for the peer",
        )),
    }
}

/// All of a message, for the workbench.
fn open(app: &App, id: u64) -> Result<Value, Fault> {
    let found = app.board.read(|shown| {
        let it = shown.link.chat.messages.get(id)?;
        Some((it.text.clone(), it.tree.clone(), it.ciphertext.clone()))
    });
    let (text, tree, bits) =
        found.ok_or_else(|| Fault::new(Kind::MessageGone, "that message is no longer kept"))?;
    let mut opened = json!(Text::of(text)?);
    opened["tree"] = json!(tree.as_deref().map(workbench::file_of).transpose()?);
    opened["ciphertext"] = json!(workbench::digits(&bits)?);
    Ok(opened)
}
