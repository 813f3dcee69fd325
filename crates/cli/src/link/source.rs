//! Starts to send what a user has named: a file, a folder, stdin, or a pipe that has a path.

use std::io;
use std::path::Path;

use station_daemon::{Error, SendOptions, Station};

use crate::input::is_standard;
use crate::signal::Guarded;

/// Pipes are opened here, since only we know of the Ctrl-C that may be what ends them.
pub async fn send_path(
    station: &Station,
    to: Option<&str>,
    path: &Path,
    options: SendOptions,
) -> Result<(), Error> {
    let name = options.name.as_deref();
    if is_standard(path) {
        let name = name.unwrap_or("stdin".as_ref());
        return station.send_pipe(to, Guarded(io::stdin()), name).await;
    }
    let is_pipe = path
        .metadata()
        .is_ok_and(|it| !it.is_file() && !it.is_dir());
    let Some(name) = name.or(path.file_name()).filter(|_| is_pipe) else {
        return station.start_path(to, path, options).await.map(drop);
    };
    // Opening a named pipe waits for its writer.
    let pipe = tokio::fs::File::open(path).await.map_err(|cause| {
        let path = path.to_owned();
        Error::File { path, cause }
    })?;
    station
        .send_pipe(to, Guarded(pipe.into_std().await), name)
        .await
}
