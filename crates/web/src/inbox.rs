//! The inbox: its folders as lists, and its files as downloads.

use std::ffi::OsString;
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::{Uri, header};
use axum::response::{IntoResponse, Response};
use cap_std::ambient_authority;
use cap_std::fs::{Dir, DirEntry};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use serde::Serialize;
use serde_json::json;
use station_codec::printable;
use tokio::io::AsyncReadExt;
use tokio_util::io::ReaderStream;

use crate::fault::Fault;
use crate::{App, blocking};

/// The most entries in a list: the newest.
const LISTED: usize = 500;

#[derive(Serialize)]
struct Entry {
    name: String,
    /// The name's exact bytes, for a URL.
    segment: String,
    folder: bool,
    bytes: u64,
    time: u64,
}

pub async fn get(State(app): State<Arc<App>>, uri: Uri) -> Result<Response, Fault> {
    let encoded = uri.path().trim_start_matches("/api/inbox/");
    let path = PathBuf::from(from_bytes(percent_decode_str(encoded).collect()));
    let leads_down = |part| matches!(part, Component::Normal(_));
    if !path.components().all(leads_down) || is_partial(&path) {
        return Err(Fault::not_found());
    }
    blocking(move || {
        // Through this handle no path or link leads out of the inbox.
        let open = |inbox| Dir::open_ambient_dir(inbox, ambient_authority());
        let path = Path::new(".").join(path);
        let root = match app.inbox.as_ref().map(open) {
            Some(Ok(root)) => root,
            Some(Err(error)) if error.kind() != io::ErrorKind::NotFound => return Err(error.into()),
            _ if path == Path::new(".") => return Ok(list(std::iter::empty())),
            _ => return Err(Fault::not_found()),
        };
        match root.symlink_metadata(&path) {
            Ok(found) if found.is_dir() => Ok(list(root.read_dir(&path)?.flatten())),
            Ok(found) if found.is_file() => {
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                Ok(attachment(root.open(&path)?.into_std(), &name)?)
            }
            _ => Err(Fault::not_found()),
        }
    })
    .await
}

/// Streams `file` so that a browser saves it and never shows it.
pub fn attachment(file: std::fs::File, name: &str) -> io::Result<Response> {
    let length = file.metadata()?.len();
    let name = percent_encode(printable(name).as_bytes(), NON_ALPHANUMERIC).to_string();
    let disposition = format!("attachment; filename*=UTF-8''{name}");
    let headers = [
        (header::CONTENT_TYPE, "application/octet-stream".into()),
        (header::CONTENT_DISPOSITION, disposition),
        (header::CONTENT_LENGTH, length.to_string()),
    ];
    let file = tokio::fs::File::from_std(file).take(length);
    let body = Body::from_stream(ReaderStream::with_capacity(file, 256 << 10));
    Ok((headers, body).into_response())
}

fn list(found: impl Iterator<Item = DirEntry>) -> Response {
    let keep_newest = |entries: &mut Vec<Entry>| {
        entries.sort_by(|a, b| (b.time, &a.name).cmp(&(a.time, &b.name)));
        entries.truncate(LISTED);
    };
    let (mut entries, mut total) = (Vec::new(), 0);
    for entry in found.filter_map(describe) {
        total += 1;
        entries.push(entry);
        if entries.len() == 2 * LISTED {
            keep_newest(&mut entries);
        }
    }
    keep_newest(&mut entries);
    Json(json!({ "entries": entries, "total": total })).into_response()
}

fn describe(entry: DirEntry) -> Option<Entry> {
    let (name, metadata) = (entry.file_name(), entry.metadata().ok()?);
    // A received file keeps the sender's time, so only its creation tells when it came.
    let time = metadata.created().or(metadata.modified()).ok();
    let time = time.and_then(|time| time.into_std().duration_since(UNIX_EPOCH).ok());
    let is_shown = (metadata.is_file() || metadata.is_dir()) && !is_partial(name.as_ref());
    is_shown.then(|| Entry {
        name: printable(&name.to_string_lossy()).into(),
        segment: percent_encode(name.as_encoded_bytes(), NON_ALPHANUMERIC).to_string(),
        folder: metadata.is_dir(),
        bytes: metadata.len(),
        time: time.unwrap_or_default().as_secs(),
    })
}

/// Whether this is how the station names a file that is still arriving.
fn is_partial(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let name = name.to_ascii_lowercase();
    name.starts_with(".station-") && name.ends_with(".part")
}

fn from_bytes(bytes: Vec<u8>) -> OsString {
    cfg_select! {
        unix => std::os::unix::ffi::OsStringExt::from_vec(bytes),
        _ => String::from_utf8_lossy(&bytes).into_owned().into(),
    }
}
