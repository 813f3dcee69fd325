//! Passes bytes between two joined connections.

use std::io::{self, ErrorKind};
use std::net::Shutdown;
use std::pin::pin;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use station_protocol::relay::JOINED;
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep_until, timeout};

/// The most that is held for one direction, and only while it is on its way.
const BUFFER: usize = 64 << 10;
/// Closing a socket with unread bytes resets it, which would lose the last words of the other.
const CLOSING_TIME: Duration = Duration::from_secs(2);

/// Returns when either end has closed, or nothing has passed for `idle_time`.
pub async fn join(one: &TcpStream, other: &TcpStream, idle_time: Duration) {
    let (began, active) = (Instant::now(), AtomicU64::new(0));
    let note = || active.store(began.elapsed().as_millis() as u64, Relaxed);
    let idle_at = || began + Duration::from_millis(active.load(Relaxed)) + idle_time;
    let idle = async {
        while Instant::now() < idle_at() {
            sleep_until(idle_at()).await;
        }
    };
    let (mut there, mut back) = (
        pin!(forward(one, other, &note)),
        pin!(forward(other, one, &note)),
    );
    let remaining = tokio::select! {
        _ = &mut there => back,
        _ = &mut back => there,
        () = idle => return,
    };
    let _ = timeout(CLOSING_TIME, remaining).await;
}

async fn forward(from: &TcpStream, to: &TcpStream, note: &impl Fn()) -> io::Result<()> {
    write_all(to, JOINED).await?;
    loop {
        from.readable().await?;
        let mut buffer = Vec::with_capacity(BUFFER);
        match from.try_read_buf(&mut buffer) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => continue,
            Ok(0) | Err(_) => return socket2::SockRef::from(to).shutdown(Shutdown::Write),
            Ok(_) => write_all(to, &buffer).await?,
        }
        note();
        // Waiting for readiness never yields by itself, and a fast pair must not starve the rest.
        tokio::task::coop::consume_budget().await;
    }
}

async fn write_all(to: &TcpStream, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        to.writable().await?;
        match to.try_write(bytes) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            written => bytes = &bytes[written?..],
        }
    }
    Ok(())
}
