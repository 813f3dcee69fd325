//! Takes any number of connections, and sends each line to all of them.

use std::net::SocketAddr;
use std::time::Duration;

use anyhow::bail;
use futures_util::future::select_all;
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::event::Event;
use super::outgoing::Outgoing;
use super::session::{Ending, Session};
use super::{Ends, QUEUE};
use crate::failure::Exit;

/// More connections wait in the system's backlog.
const CONNECTIONS: usize = 32;

pub async fn serve(bind: Option<&str>, port: u16, once: bool, ends: Ends) -> anyhow::Result<()> {
    let Ends {
        tree,
        mut lines,
        events,
    } = ends;
    let sockets = station_daemon::bind(bind, port, true)?.into_iter();
    let sockets: Vec<_> = sockets
        .map(TcpListener::from_std)
        .collect::<Result<_, _>>()?;
    let bound = sockets.iter().map(TcpListener::local_addr);
    let bound: Vec<_> = bound.collect::<Result<_, _>>()?;
    let addresses = bound.iter().copied().flat_map(station_daemon::reachable);
    let listening = Event::listening(bound[0], addresses.collect());
    let _ = events.send(listening).await;

    let mut sessions = JoinSet::<Ending>::new();
    let mut peers: Vec<mpsc::Sender<Outgoing>> = Vec::new();
    let mut is_open = true;
    while is_open || !sessions.is_empty() {
        peers.retain(|peer| !peer.is_closed());
        let accept = select_all(sockets.iter().map(|socket| Box::pin(socket.accept())));
        // A line waits for a first peer, and then until every peer has room for it.
        let line = async {
            for peer in &peers {
                let _ = peer.reserve().await;
            }
            lines.recv().await
        };
        tokio::select! {
            biased;
            Some(ending) = sessions.join_next() => match ending? {
                ending if once && ending.has_talked && ending.has_failed => bail!(Exit::Failed),
                ending if once && ending.has_talked => break,
                _ => {}
            },
            (accepted, ..) = accept, if is_open && sessions.len() < CONNECTIONS => {
                // Such as having no descriptor left, which passes as links close.
                let Ok((socket, from)) = accepted else {
                    tokio::time::sleep(Duration::from_millis(100)).await;
                    continue;
                };
                let from = SocketAddr::new(from.ip().to_canonical(), from.port());
                let (peer, outgoing) = mpsc::channel(QUEUE);
                let session = Session::new(from, tree.clone(), events.clone());
                sessions.spawn(session.run(socket, outgoing));
                peers.push(peer);
            }
            line = line, if !peers.is_empty() => match line {
                Some(line) => peers.iter().for_each(|peer| drop(peer.try_send(line.clone()))),
                None => (is_open, peers) = (false, Vec::new()),
            },
        }
    }
    Ok(())
}
