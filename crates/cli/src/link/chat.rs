//! The chat's commands.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, anyhow, bail};
use station_codec::{Bits, Tree};
use station_daemon::{Error, Event, Station};
use station_workbench::show::{Format, show};
use tokio::sync::mpsc;

use super::wording;
use crate::commands::history::save_pair;
use crate::input::load_tree;

const HELP: &str = "\
/send PATH     send a file or a folder
/tree          show the tree that arrived last
/tree FILE     send that tree, and code your lines with it
/bits          show or hide each message's ciphertext
/save [NAME]   save the last tree and ciphertext as NAME.tree and NAME.code
/peers         list the peers
/to [PEER]     send to that peer only, or to all again
/disconnect    end the link, or the one chosen with /to
/quit          leave once all is delivered (Ctrl-D); Ctrl-C leaves at once
//text         send a line that starts with a slash";

/// A tree with more symbols is summed up rather than drawn.
const DRAWN: usize = 300;

enum Order {
    Text(Vec<u8>),
    Tree(Arc<Tree>),
    Path(PathBuf),
    Finish,
}

pub enum Answer {
    Nothing,
    Say(String),
    Quit,
}

pub struct Chat {
    station: Station,
    /// Sending can wait for room in the outbox, and the screen must not wait with it.
    orders: mpsc::UnboundedSender<(Option<String>, Order)>,
    pub failures: mpsc::Receiver<anyhow::Error>,
    pub to: Option<String>,
    pub bits: bool,
    tree: Option<Arc<Tree>>,
    ciphertext: Option<Bits>,
}

impl Chat {
    pub fn new(station: Station) -> Self {
        let (orders, mut taken) = mpsc::unbounded_channel::<(Option<String>, Order)>();
        let (failed, failures) = mpsc::channel(1);
        let sender = station.clone();
        tokio::spawn(async move {
            while let Some((to, order)) = taken.recv().await {
                let to = to.as_deref();
                let sent = match order {
                    Order::Text(text) => sender.send_texts(to, vec![text]).await,
                    Order::Tree(tree) => {
                        sender.use_tree(Some(Arc::clone(&tree)));
                        sender.send_tree(to, tree).await
                    }
                    Order::Path(path) => sender.send_path(to, &path, None).await,
                    Order::Finish => {
                        sender.stop_listening();
                        return sender.finish();
                    }
                };
                if let Err(error) = sent {
                    let hint = match (&error, to) {
                        (Error::NoPeer(_), Some(_)) => {
                            "\nhint: that was not sent; choose again with /to"
                        }
                        _ => "",
                    };
                    let _ = failed.send(anyhow!("{error}{hint}")).await;
                }
            }
        });
        Self {
            station,
            orders,
            failures,
            to: None,
            bits: false,
            tree: None,
            ciphertext: None,
        }
    }

    /// Keeps what `/tree` and `/save` need. A user's tree stays until another user's comes.
    pub fn note(&mut self, event: &Event) {
        match event {
            Event::Tree { tree, chosen, .. } => {
                let ours_is_chosen = self.tree.as_ref().is_some_and(|it| it.weights().is_some());
                if *chosen || !(ours_is_chosen || self.ciphertext.is_some()) {
                    (self.tree, self.ciphertext) = (Some(Arc::clone(tree)), None);
                }
            }
            Event::Text {
                tree: Some(tree),
                ciphertext,
                ..
            } => {
                self.tree = Some(Arc::clone(tree));
                self.ciphertext = Some(ciphertext.clone());
            }
            _ => {}
        }
    }

    /// Has each link say goodbye after what was typed.
    pub fn finish(&self) {
        self.order(Order::Finish);
    }

    pub fn obey(&mut self, line: &str) -> anyhow::Result<Answer> {
        let command = line.strip_prefix('/').filter(|rest| !rest.starts_with('/'));
        let Some(command) = command else {
            if !line.is_empty() {
                self.order(Order::Text(line.strip_prefix('/').unwrap_or(line).into()));
            }
            return Ok(Answer::Nothing);
        };
        let (command, argument) = command.split_once(' ').unwrap_or((command, ""));
        Ok(Answer::Say(match (command, argument.trim()) {
            ("help" | "?", _) => HELP.into(),
            ("quit" | "exit", _) => return Ok(Answer::Quit),
            ("send", "") => bail!("send what?\nhint: /send PATH"),
            ("send", typed) => {
                self.order(Order::Path(path(typed)));
                return Ok(Answer::Nothing);
            }
            ("tree", "") => self.draw_tree()?,
            ("tree", typed) => {
                self.order(Order::Tree(Arc::new(load_tree(&path(typed))?)));
                "your lines are now coded with this tree".into()
            }
            ("bits", _) => {
                self.bits = !self.bits;
                format!(
                    "ciphertext is {}",
                    if self.bits { "shown" } else { "hidden" }
                )
            }
            ("save", name) => {
                let tree = self.tree.as_ref().context("no tree has arrived yet")?;
                let stem = path(if name.is_empty() { "received" } else { name });
                save_pair(&stem, tree, self.ciphertext.as_ref())?
            }
            ("peers", _) => self.list_peers(),
            ("to", name) => self.choose(name)?,
            ("disconnect", name) => {
                let chosen = self.to.take();
                let peer = Some(name).filter(|it| !it.is_empty()).or(chosen.as_deref());
                self.station.disconnect(peer)?;
                return Ok(Answer::Nothing);
            }
            _ => bail!("there is no command /{command}\nhint: /help lists them"),
        }))
    }

    fn order(&self, order: Order) {
        let _ = self.orders.send((self.to.clone(), order));
    }

    fn draw_tree(&self) -> anyhow::Result<String> {
        let tree = self.tree.as_ref().context("no tree has arrived yet")?;
        Ok(match tree.leaves().len() {
            0..=DRAWN => show(tree, Format::Text)?.to_string().trim_end().into(),
            leaves => format!("a tree of {leaves} symbols; /save it for `station tree show`"),
        })
    }

    fn list_peers(&self) -> String {
        let peers = self.station.peers();
        let lines = peers.iter().map(|peer| {
            let state = if peer.connected { "connected" } else { "away" };
            let waiting = peer.queued + peer.transfers;
            format!(
                "{}  {}  {state}, {waiting} undelivered",
                peer.name, peer.address
            )
        });
        let lines: Vec<_> = lines.collect();
        if lines.is_empty() {
            "no peers".into()
        } else {
            lines.join("\n")
        }
    }

    fn choose(&mut self, name: &str) -> anyhow::Result<String> {
        let peers = self.station.peers();
        self.to = match peers
            .iter()
            .find(|it| it.name == name || it.address == name)
        {
            Some(peer) => Some(peer.name.clone()),
            None if ["", "all", "*"].contains(&name) => None,
            None => return Err(anyhow!("no peer is named {name}\nhint: /peers lists them")),
        };
        let to = self.to.as_deref().unwrap_or("every peer");
        Ok(format!("sending to {}", wording::text(to.as_bytes())))
    }
}

/// A path as it is typed or dropped into a terminal: perhaps quoted, perhaps with `~/`.
fn path(typed: &str) -> PathBuf {
    let quoted = |quote| typed.strip_prefix(quote)?.strip_suffix(quote);
    let bare = quoted('"').or(quoted('\'')).unwrap_or(typed);
    let unescaped = bare.replace("\\ ", " ");
    let bare = if PathBuf::from(bare).exists() {
        bare
    } else {
        &unescaped
    };
    match (bare.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        // Here `-` is a file's name: stdin is the keyboard.
        _ if bare == "-" => "./-".into(),
        _ => bare.into(),
    }
}
