//! Request bodies: streamed, or held whole within a limit. One that is cut off is an error.

use std::io::{self, Read};
use std::sync::Arc;
use std::time::Duration;

use axum::body::BodyDataStream;
use axum::extract::{FromRequest, Request};
use axum::http::{StatusCode, header};
use bytes::Bytes;
use futures_util::StreamExt;
use serde::de::DeserializeOwned;
use tokio::runtime::Handle;
use tokio::sync::OwnedSemaphorePermit;

use crate::App;
use crate::fault::Fault;

/// The longest body that is held in memory.
pub const HELD_BYTES: u64 = 48 << 20;
/// A body that pauses for this long gives its turn up.
const PATIENCE: Duration = Duration::from_secs(60);

/// A body of known length. Reading it blocks, and it ends cleanly only after all of that length.
pub struct Upload {
    pub length: u64,
    pub taken: u64,
    stream: BodyDataStream,
    rest: Bytes,
    is_cut: bool,
    runtime: Handle,
}

impl<S: Sync> FromRequest<S> for Upload {
    type Rejection = Fault;

    async fn from_request(request: Request, _: &S) -> Result<Self, Fault> {
        let length = request.headers().get(header::CONTENT_LENGTH);
        let length = length.and_then(|length| length.to_str().ok()?.parse().ok());
        let missing = || Fault::refusal(StatusCode::LENGTH_REQUIRED, "no Content-Length");
        Ok(Self {
            length: length.ok_or_else(missing)?,
            taken: 0,
            stream: request.into_body().into_data_stream(),
            rest: Bytes::new(),
            is_cut: false,
            runtime: Handle::current(),
        })
    }
}

impl Upload {
    /// Takes what is left. A browser hears no answer until it has sent all of its request.
    pub async fn drain(&mut self) -> io::Result<()> {
        while !self.next().await?.is_empty() {}
        Ok(())
    }

    /// The next piece; an empty one at the end.
    pub async fn next(&mut self) -> io::Result<Bytes> {
        while self.taken < self.length && !self.is_cut {
            match tokio::time::timeout(PATIENCE, self.stream.next()).await {
                Ok(Some(Ok(piece))) if piece.is_empty() => {}
                Ok(Some(Ok(piece))) => {
                    self.taken += piece.len() as u64;
                    return Ok(piece);
                }
                _ => self.is_cut = true,
            }
        }
        match self.is_cut {
            true => Err(io::Error::new(
                io::ErrorKind::ConnectionAborted,
                "the upload was cut off",
            )),
            false => Ok(Bytes::new()),
        }
    }
}

impl Read for Upload {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.rest.is_empty() {
            self.rest = self.runtime.clone().block_on(self.next())?;
        }
        let piece = self.rest.split_to(self.rest.len().min(buffer.len()));
        buffer[..piece.len()].copy_from_slice(&piece);
        Ok(piece.len())
    }
}

/// A whole body, and with it one of the few turns to hold one.
pub struct Held {
    pub bytes: Vec<u8>,
    _turn: Option<OwnedSemaphorePermit>,
}

impl FromRequest<Arc<App>> for Held {
    type Rejection = Fault;

    async fn from_request(request: Request, app: &Arc<App>) -> Result<Self, Fault> {
        let mut upload = Upload::from_request(request, app).await?;
        if upload.length > HELD_BYTES {
            let message = format!("the request is over {} MiB", HELD_BYTES >> 20);
            return Err(Fault::refusal(StatusCode::PAYLOAD_TOO_LARGE, message));
        }
        let _turn = Arc::clone(&app.held_bodies).acquire_owned().await.ok();
        let mut bytes = Vec::with_capacity(upload.length as usize);
        while upload.taken < upload.length {
            bytes.extend_from_slice(&upload.next().await?);
        }
        Ok(Self { bytes, _turn })
    }
}

impl Held {
    pub fn json<T: DeserializeOwned>(&self) -> Result<T, Fault> {
        let malformed = |error| Fault::refusal(StatusCode::BAD_REQUEST, format!("{error}"));
        serde_json::from_slice(&self.bytes).map_err(malformed)
    }
}
