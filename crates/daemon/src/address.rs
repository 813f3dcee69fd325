//! Addresses: to dial, to bind and to show.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::str::FromStr;
use std::time::Duration;
use std::{fmt, io};

use socket2::{Domain, Socket, Type};
use tokio::net::TcpStream;

use crate::Error;

/// The port of an address that names none.
pub const DEFAULT_PORT: u16 = 7447;
/// After this long, the host's next address gets its turn.
const CONNECT_TIME: Duration = Duration::from_secs(4);

/// A host and a port: `name`, `name:7447`, `10.0.0.2`, `::1` or `[::1]:7447`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Address {
    host: String,
    port: u16,
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let bad = || {
            let form = "write HOST or HOST:PORT, as in laptop:7447 or [::1]:7447";
            Error::Invalid(format!("{text:?} is not an address\nhint: {form}"))
        };
        let (host, port) = match text.rsplit_once(':') {
            Some((host, port)) if !host.contains(':') || host.ends_with(']') => {
                (host, port.parse().map_err(|_| bad())?)
            }
            _ => (text, DEFAULT_PORT),
        };
        let host = unbracket(host);
        let fits = |char: char| char.is_alphanumeric() || ".-_:%".contains(char);
        let unzoned = host.split('%').next().unwrap_or(host);
        let stray_colon = host.contains(':') && unzoned.parse::<Ipv6Addr>().is_err();
        if host.is_empty() || port == 0 || stray_colon || !host.chars().all(fits) {
            return Err(bad());
        }
        let host = host.replacen(unzoned, &unzoned.to_lowercase(), 1);
        Ok(Self { host, port })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.host.contains(':') {
            true => write!(f, "[{}]:{}", self.host, self.port),
            false => write!(f, "{}:{}", self.host, self.port),
        }
    }
}

impl Address {
    /// Connects to the first of the host's addresses that answers.
    pub async fn connect(&self) -> io::Result<TcpStream> {
        let found = tokio::net::lookup_host((self.host.as_str(), self.port)).await;
        let mut failure = io::Error::other(format!("can't find the host {}", self.host));
        for address in found.into_iter().flatten() {
            failure = match tokio::time::timeout(CONNECT_TIME, TcpStream::connect(address)).await {
                // With nobody listening, a socket can be given that very port and meet itself.
                Ok(Ok(socket)) if socket.local_addr()? != address => return Ok(socket),
                Ok(Ok(_)) => io::ErrorKind::ConnectionRefused.into(),
                Ok(Err(error)) => error,
                Err(_) => io::Error::new(io::ErrorKind::TimedOut, "no answer"),
            };
        }
        Err(match failure.kind() {
            kind @ io::ErrorKind::ConnectionRefused => {
                io::Error::new(kind, "nobody is listening (connection refused)")
            }
            _ => failure,
        })
    }
}

fn unbracket(host: &str) -> &str {
    let inner = host
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'));
    inner.unwrap_or(host)
}

/// Non-blocking listeners, all on one port: for `host`, or else for loopback or for every address.
pub fn bind(host: Option<&str>, port: u16, loopback: bool) -> Result<Vec<TcpListener>, Error> {
    let failed = |cause: io::Error| {
        let address = host.map_or(format!("port {port}"), |host| format!("{host} port {port}"));
        Error::Bind { address, cause }
    };
    let wanted: Vec<SocketAddr> = match host {
        Some(host) => (unbracket(host), port)
            .to_socket_addrs()
            .map_err(failed)?
            .collect(),
        None if loopback => vec![
            (Ipv4Addr::LOCALHOST, port).into(),
            (Ipv6Addr::LOCALHOST, port).into(),
        ],
        // One IPv6 socket serves IPv4 as well.
        None => match bind_one((Ipv6Addr::UNSPECIFIED, port).into()) {
            Ok(listener) => return Ok(vec![listener]),
            Err(error) if error.kind() == io::ErrorKind::AddrInUse => return Err(failed(error)),
            Err(_) => vec![(Ipv4Addr::UNSPECIFIED, port).into()],
        },
    };
    let mut listeners: Vec<TcpListener> = Vec::new();
    let mut failure = io::Error::from(io::ErrorKind::AddrNotAvailable);
    for mut address in wanted {
        if let Some(Ok(first)) = listeners.first().map(TcpListener::local_addr) {
            address.set_port(first.port());
        }
        match bind_one(address) {
            Ok(listener) => listeners.push(listener),
            Err(error) if error.kind() == io::ErrorKind::AddrInUse && listeners.is_empty() => {
                return Err(failed(error));
            }
            Err(error) => failure = error,
        }
    }
    match listeners.is_empty() {
        true => Err(failed(failure)),
        false => Ok(listeners),
    }
}

fn bind_one(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    if address.is_ipv6() && address.ip().is_unspecified() {
        socket.set_only_v6(false)?;
    }
    // A restarted listener must get its port back at once. On Windows this flag would steal it.
    socket.set_reuse_address(cfg!(unix))?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    socket.listen(1024)?;
    Ok(socket.into())
}

/// The addresses at which a listener that is bound to `bound` can be reached, loopback last.
pub fn reachable(bound: SocketAddr) -> Vec<SocketAddr> {
    if !bound.ip().is_unspecified() {
        return vec![bound];
    }
    let interfaces = if_addrs::get_if_addrs().unwrap_or_default();
    let usable = |ip: &IpAddr| match ip {
        IpAddr::V4(_) => true,
        IpAddr::V6(ip) => bound.is_ipv6() && !ip.is_unicast_link_local(),
    };
    let mut ips: Vec<_> = interfaces.iter().map(|it| it.ip()).filter(usable).collect();
    ips.sort_by_key(|ip| (ip.is_loopback(), *ip));
    ips.dedup();
    ips.into_iter()
        .map(|ip| (ip, bound.port()).into())
        .collect()
}

#[test]
fn addresses_are_read_as_people_write_them() {
    let read = |text: &str| text.parse().map(|address: Address| address.to_string());
    for (text, meant) in [
        ("Laptop", "laptop:7447"),
        ("10.0.0.2:80", "10.0.0.2:80"),
        ("::1", "[::1]:7447"),
        ("[::1]", "[::1]:7447"),
        ("[fe80::1%enP1]:9", "[fe80::1%enP1]:9"),
    ] {
        assert_eq!(read(text).unwrap(), meant);
    }
    for text in [
        "",
        ":9",
        "a:",
        "a:0",
        "a:70000",
        "a:b:c",
        "tcp://a:9",
        "[::1",
    ] {
        assert!(read(text).is_err(), "{text}");
    }
}
