//! Sending an upload. It is spooled first: then only a whole file or folder is ever offered, and
//! the transfer goes on, and resumes after a cut, whatever becomes of the page.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

use axum::Json;
use axum::extract::{Query, State};
use serde::Deserialize;
use serde_json::{Value, json};
use station_daemon::SendOptions;
use tempfile::{TempDir, TempPath};

use super::folder::{self, BUFFER};
use super::transfers::{Folder, Stage, Transfer};
use crate::fault::Fault;
use crate::upload::Upload;
use crate::{App, blocking};

#[derive(Deserialize)]
pub struct Order {
    name: String,
    to: Option<String>,
    /// In milliseconds since 1970.
    modified: Option<u64>,
}

/// An upload in the spool, which it leaves when this is dropped.
pub enum Spooled {
    File(TempPath),
    /// With the bytes in its files.
    Folder(TempDir, u64),
}

type Spooler = fn(&App, &Order, &mut dyn Read) -> Result<Spooled, Fault>;

pub async fn send_file(
    State(app): State<Arc<App>>,
    Query(order): Query<Order>,
    upload: Upload,
) -> Result<Json<Value>, Fault> {
    send(app, order, upload, |app, order, upload| {
        let (mut file, path) = app.spool.create()?;
        copy(
            io::BufReader::with_capacity(BUFFER, upload),
            &mut file,
            order.modified,
        )?;
        Ok(Spooled::File(path))
    })
    .await
}

pub async fn send_folder(
    State(app): State<Arc<App>>,
    Query(order): Query<Order>,
    upload: Upload,
) -> Result<Json<Value>, Fault> {
    send(app, order, upload, |app, _, upload| {
        let spooled = app.spool.create_folder()?;
        let bytes = folder::unpack(upload, spooled.path())?;
        Ok(Spooled::Folder(spooled, bytes))
    })
    .await
}

/// Cancels the transfer in this row, in either direction.
pub async fn cancel(app: &App, id: u64) -> Result<(), Fault> {
    let found = app.board.read(|shown| {
        let row = shown.link.transfers.ledger.get(id)?;
        Some((row.peer.clone(), row.transfer?))
    });
    match found {
        Some((peer, transfer)) => Ok(app.station.cancel(Some(&peer), Some(transfer)).await?),
        None => Ok(()),
    }
}

/// Gives the number of bytes.
pub fn copy(mut content: impl Read, file: &mut File, modified: Option<u64>) -> io::Result<u64> {
    let bytes = io::copy(&mut content, file)?;
    let modified = modified.map(Duration::from_millis);
    if let Some(time) = modified.and_then(|since| UNIX_EPOCH.checked_add(since)) {
        let _ = file.set_modified(time);
    }
    Ok(bytes)
}

async fn send(
    app: Arc<App>,
    order: Order,
    upload: Upload,
    spooler: Spooler,
) -> Result<Json<Value>, Fault> {
    // This outlives the request, so a transfer whose upload is cut off is still marked as failed.
    let task = tokio::spawn(async move {
        let name = order.name.clone();
        let (rows, source) = spool(Arc::clone(&app), order, upload, spooler).await?;
        for (peer, id) in &rows {
            start(&app, (peer, *id), &name, &source).await;
        }
        let ids: Vec<_> = rows.iter().map(|row| row.1).collect();
        Ok(Json(json!({ "ids": ids })))
    });
    task.await.map_err(io::Error::other)?
}

/// Gives each recipient with its row, and the upload.
async fn spool(
    app: Arc<App>,
    order: Order,
    mut upload: Upload,
    spooler: Spooler,
) -> Result<(Vec<(String, u64)>, Arc<Spooled>), Fault> {
    blocking(move || {
        let begun = app.board.change(|shown| {
            let link = &mut shown.link;
            let peers = link.recipients(&app.station.peers(), order.to.as_deref())?;
            let ids = link.transfers.begin(&peers, &order.name, upload.length)?;
            Ok::<_, Fault>((peers, ids))
        });
        let spooled = begun.and_then(|(peers, ids)| {
            let spooled = spooler(&app, &order, &mut Watched(&mut upload, &app, &ids));
            let spooled =
                spooled.inspect_err(|fault| update(&app, &ids, |it| it.fail(fault.clone())))?;
            Ok((peers.into_iter().zip(ids).collect(), Arc::new(spooled)))
        });
        // A browser hears no answer until it has sent all of its request.
        io::copy(&mut upload, &mut io::sink())?;
        spooled
    })
    .await
}

async fn start(app: &App, (peer, id): (&str, u64), name: &str, source: &Arc<Spooled>) {
    let (path, folder_bytes): (PathBuf, _) = match &**source {
        Spooled::File(path) => (path.into(), None),
        Spooled::Folder(folder, bytes) => (folder.path().into(), Some(*bytes)),
    };
    update(app, &[id], |it| {
        (it.stage, it.bytes, it.source) = (Stage::Waiting, 0, Some(Arc::clone(source)));
        (it.folder, it.total) = (
            folder_bytes.map(|_| Folder::default()),
            folder_bytes.or(it.total),
        );
    });
    let mut options = SendOptions::default();
    options.name = Some(name.into());
    let started = app.station.start_path(Some(peer), &path, options).await;
    app.board.change(|shown| match started {
        Ok(handle) => shown.link.transfers.adopt(id, handle.id()),
        Err(error) => shown.link.transfers.set(id, |it| it.fail(error.into())),
    });
}

fn update(app: &App, ids: &[u64], change: impl Fn(&mut Transfer)) {
    app.board.change(|shown| {
        for &id in ids {
            shown.link.transfers.set(id, &change);
        }
    });
}

/// An upload that shows its progress in these rows.
struct Watched<'a>(&'a mut Upload, &'a App, &'a [u64]);

impl Read for Watched<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let before = self.0.taken;
        let count = self.0.read(buffer)?;
        if self.0.taken > before {
            update(self.1, self.2, |it| it.bytes = self.0.taken);
        }
        Ok(count)
    }
}
