//! Sending an upload. It is spooled first: then only a whole file is ever offered, and the
//! transfer goes on, and resumes after a cut, whatever becomes of the page.

use std::io;
use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

use axum::Json;
use axum::extract::{Query, State};
use serde::Deserialize;
use serde_json::{Value, json};
use tempfile::TempPath;
use tokio::io::AsyncWriteExt;

use super::transfers::{Stage, Transfer};
use crate::App;
use crate::fault::Fault;
use crate::upload::Upload;

#[derive(Deserialize)]
pub struct Order {
    name: String,
    to: Option<String>,
    /// In milliseconds since 1970.
    modified: Option<u64>,
}

pub async fn send_file(
    State(app): State<Arc<App>>,
    Query(order): Query<Order>,
    mut upload: Upload,
) -> Result<Json<Value>, Fault> {
    // This outlives the request, so a transfer whose upload is cut off is still marked as failed.
    let task = tokio::spawn(async move {
        let sent = send(&app, &order, &mut upload).await;
        upload.drain().await?;
        sent.map(|ids| Json(json!({ "ids": ids })))
    });
    task.await.map_err(io::Error::other)?
}

async fn send(app: &App, order: &Order, upload: &mut Upload) -> Result<Vec<u64>, Fault> {
    let (peers, ids) = app.board.change(|shown| {
        let link = &mut shown.link;
        let peers = link.recipients(&app.station.peers(), order.to.as_deref())?;
        let ids = link.transfers.begin(&peers, &order.name, upload.length)?;
        Ok::<_, Fault>((peers, ids))
    })?;
    let source = spool(app, order, upload, &ids).await.map_err(Fault::from);
    let source = source.inspect_err(|fault| update(app, &ids, |it| it.fail(fault.clone())))?;
    for (peer, &id) in peers.iter().zip(&ids) {
        update(app, &[id], |it| {
            (it.stage, it.bytes, it.source) = (Stage::Waiting, 0, Some(Arc::clone(&source)));
        });
        let name = Some(order.name.as_ref());
        if let Err(error) = app.station.send_path(Some(peer), &source, name).await {
            let fault = Fault::from(error);
            update(app, &[id], |it| it.fail(fault.clone()));
        }
    }
    Ok(ids)
}

async fn spool(
    app: &App,
    order: &Order,
    upload: &mut Upload,
    ids: &[u64],
) -> io::Result<Arc<TempPath>> {
    let (file, path) = app.spool.create()?;
    let mut file = tokio::fs::File::from_std(file);
    while upload.taken < upload.length {
        file.write_all(&upload.next().await?).await?;
        update(app, ids, |it| it.bytes = upload.taken);
    }
    file.flush().await?;
    let modified = order.modified.map(Duration::from_millis);
    if let Some(time) = modified.and_then(|since| UNIX_EPOCH.checked_add(since)) {
        let _ = file.into_std().await.set_modified(time);
    }
    Ok(Arc::new(path))
}

fn update(app: &App, ids: &[u64], change: impl Fn(&mut Transfer)) {
    app.board.change(|shown| {
        for &id in ids {
            shown.link.transfers.set(id, &change);
        }
    });
}
