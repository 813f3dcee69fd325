//! From a TCP connection to a greeted peer: TLS, pairing and the greeting.

mod gate;
mod pairing;

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use bytes::BytesMut;
use station_protocol::{Greeting, Link, Message, frame};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

pub use gate::Gate;
pub use pairing::Credentials;

use crate::files::Inbox;
use crate::shared::Shared;
use crate::tls::Stream;
use crate::wire::blame;
use crate::{Error, hex};

/// The first byte of a TLS handshake. A plaintext station's is 0.
const TLS_RECORD: u8 = 0x16;

/// A connection whose peer may come in and has said who it is.
pub struct Greeted {
    pub stream: Box<dyn Stream>,
    pub link: Link,
    /// What was read beyond the greeting.
    pub input: BytesMut,
    pub greeting: Greeting,
    /// The peer's key in the store. A plaintext peer's is only a claim, so it is kept apart.
    pub key: String,
    pub addr: SocketAddr,
    /// Whether the two have paired just now.
    pub paired: bool,
}

/// What an encrypted connection has shown before the greeting.
struct Proven {
    home: [u8; 32],
    paired: bool,
}

/// The dialler's side.
pub async fn dial(
    shared: &Shared,
    inbox: Option<&Inbox>,
    socket: TcpStream,
    link: u64,
    credentials: &mut Credentials,
) -> Result<Greeted, Error> {
    let addr = prepare(&socket)?;
    if shared.config.plaintext {
        return greet(shared, inbox, Box::new(socket), addr, link, None).await;
    }
    let mut session = shared.tls.connect(buffered(socket)).await?;
    let paired = credentials.knock(shared, &mut session).await?;
    let home = session.home;
    greet(
        shared,
        inbox,
        session.stream,
        addr,
        link,
        Some(Proven { home, paired }),
    )
    .await
}

/// The listener's side.
pub async fn answer(
    shared: &Shared,
    inbox: Option<&Inbox>,
    socket: TcpStream,
    gate: &Gate,
) -> Result<Greeted, Error> {
    let addr = prepare(&socket)?;
    let mut first = [0];
    if socket.peek(&mut first).await.map_err(Error::network)? == 0 {
        return Err(Error::network(std::io::ErrorKind::UnexpectedEof.into()));
    }
    let mismatch = match (shared.config.plaintext, first) {
        (true, [TLS_RECORD]) => "the listener uses --plaintext and the dialler encrypts (TLS)",
        (false, [0]) => "the dialler uses --plaintext and the listener encrypts (TLS)",
        (true, _) => return greet(shared, inbox, Box::new(socket), addr, 0, None).await,
        (false, _) => {
            let mut session = shared.tls.accept(buffered(socket)).await?;
            let paired = gate.admit(shared, &mut session).await?;
            let home = session.home;
            return greet(
                shared,
                inbox,
                session.stream,
                addr,
                0,
                Some(Proven { home, paired }),
            )
            .await;
        }
    };
    let reason = format!("{mismatch}; give --plaintext on both ends or on neither");
    turn_away(socket, &reason, false).await;
    Err(Error::Protocol(reason))
}

/// Sends `Close`, and reads on for a moment: closing with unread bytes would reset the
/// connection, and the reason might be lost.
pub async fn turn_away(mut stream: impl Stream, reason: &str, redial: bool) {
    let reason = reason.into();
    let farewell = async {
        let close = frame::encode(&Message::Close { redial, reason });
        stream.write_all(&close).await?;
        stream.shutdown().await?;
        tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
    };
    let _ = tokio::time::timeout(Duration::from_secs(1), farewell).await;
}

fn prepare(socket: &TcpStream) -> Result<SocketAddr, Error> {
    let _ = socket.set_nodelay(true);
    // Text can overtake only what is still in our queue, so the kernel must not hold much.
    #[cfg(target_os = "linux")]
    let _ = socket2::SockRef::from(socket).set_tcp_notsent_lowat(128 << 10);
    let addr = socket.peer_addr().map_err(Error::network)?;
    Ok((addr.ip().to_canonical(), addr.port()).into())
}

/// rustls asks its socket for 4 KiB at a time.
fn buffered(socket: TcpStream) -> BufReader<TcpStream> {
    BufReader::with_capacity(128 << 10, socket)
}

async fn greet(
    shared: &Shared,
    inbox: Option<&Inbox>,
    mut stream: Box<dyn Stream>,
    addr: SocketAddr,
    id: u64,
    proven: Option<Proven>,
) -> Result<Greeted, Error> {
    let mut ours = Greeting::new(shown_name(&shared.config.name), shared.tls.home, id);
    ours.receives = inbox.is_some();
    ours.inbox = inbox.map_or([0; 16], Inbox::fingerprint);
    let mut link = Link::up_to(
        station_protocol::limits::NEWEST_VERSION,
        &ours,
        Instant::now(),
    );
    let hello = link.poll_transmit(Instant::now()).unwrap_or_default();
    stream.write_all(&hello).await.map_err(Error::network)?;
    stream.flush().await.map_err(Error::network)?;

    let mut input = BytesMut::new();
    let mut greeting = loop {
        match link.poll_event(&mut input) {
            Ok(Some(station_protocol::Event::Greeted(greeting))) => break greeting,
            Ok(_) => read(&mut stream, &mut input).await?,
            Err(error) => {
                turn_away(stream, &blame(&error), false).await;
                return Err(error.into());
            }
        }
    };
    greeting.name = shown_name(&greeting.name);
    greeting.home = proven.as_ref().map_or(greeting.home, |it| it.home);
    let prefix = if proven.is_some() { "" } else { "plain:" };
    Ok(Greeted {
        stream,
        link,
        input,
        key: format!("{prefix}{}", hex(&greeting.home)),
        greeting,
        addr,
        paired: proven.is_some_and(|proven| proven.paired),
    })
}

/// Appends at least one byte to `input`.
pub async fn read(
    stream: &mut (impl AsyncRead + Unpin),
    input: &mut BytesMut,
) -> Result<(), Error> {
    match stream.read_buf(input).await.map_err(Error::network)? {
        0 => Err(Error::network(std::io::ErrorKind::UnexpectedEof.into())),
        _ => Ok(()),
    }
}

/// A peer's name as one short word that is safe in a terminal and in a file name.
fn shown_name(name: &str) -> String {
    let keep = |char: char| char.is_alphanumeric() || "-_.@".contains(char);
    let chars = name.chars().map(|char| if keep(char) { char } else { '_' });
    let name: String = chars.take(48).collect();
    if name.is_empty() { "peer".into() } else { name }
}
