//! Who is connected, and who waits for whom.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use station_protocol::relay::{Request, Token};
use tokio::net::TcpStream;
use tokio::sync::oneshot;

use crate::Limits;

pub struct Lobby {
    pub limits: Limits,
    counts: Mutex<Counts>,
    waiting: Mutex<Waiting>,
}

#[derive(Default)]
struct Counts {
    total: usize,
    by_network: HashMap<IpAddr, usize>,
}

#[derive(Default)]
struct Waiting {
    /// Oldest first.
    by_token: HashMap<Token, Vec<Waiter>>,
    total: usize,
}

struct Waiter {
    side: [u8; 8],
    other: oneshot::Sender<Guest>,
}

/// A connection, which counts towards the caps until it is dropped.
pub struct Guest {
    pub socket: TcpStream,
    lobby: Arc<Lobby>,
    network: IpAddr,
}

/// A place among the waiters, which is given up when this is dropped.
pub struct Place {
    pub other: oneshot::Receiver<Guest>,
    lobby: Arc<Lobby>,
    token: Token,
}

pub enum Arrival {
    /// To the task of the connection that waited for it.
    HandedOver,
    Waits(Guest, Place),
    Full(Guest),
}

impl Lobby {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            counts: Mutex::default(),
            waiting: Mutex::default(),
        }
    }

    /// Gives the socket back if a cap is reached.
    pub fn admit(self: &Arc<Self>, socket: TcpStream, from: IpAddr) -> Result<Guest, TcpStream> {
        let network = network(from);
        let mut counts = lock(&self.counts);
        let from_there = counts.by_network.get(&network).copied().unwrap_or(0);
        if counts.total >= self.limits.connections || from_there >= self.limits.per_address {
            return Err(socket);
        }
        counts.total += 1;
        counts.by_network.insert(network, from_there + 1);
        Ok(Guest {
            socket,
            lobby: Arc::clone(self),
            network,
        })
    }

    pub fn arrive(self: &Arc<Self>, Request { token, side }: Request, mut guest: Guest) -> Arrival {
        let mut waiting = lock(&self.waiting);
        // The newest first: an older one may have gone without a word, as behind a NAT.
        while let Some(waiter) = waiting.take_newest(&token, |waiter| waiter.side != side) {
            match waiter.other.send(guest) {
                Ok(()) => return Arrival::HandedOver,
                Err(back) => guest = back,
            }
        }
        if waiting.total >= self.limits.waiters {
            return Arrival::Full(guest);
        }
        let (sender, other) = oneshot::channel();
        waiting.total += 1;
        waiting.by_token.entry(token).or_default().push(Waiter {
            side,
            other: sender,
        });
        Arrival::Waits(
            guest,
            Place {
                other,
                lobby: Arc::clone(self),
                token,
            },
        )
    }
}

impl Waiting {
    fn take_newest(&mut self, token: &Token, fits: impl Fn(&Waiter) -> bool) -> Option<Waiter> {
        let waiters = self.by_token.get_mut(token)?;
        let waiter = waiters.remove(waiters.iter().rposition(fits)?);
        if waiters.is_empty() {
            self.by_token.remove(token);
        }
        self.total -= 1;
        Some(waiter)
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        let mut waiting = lock(&self.lobby.waiting);
        self.other.close();
        waiting.take_newest(&self.token, |waiter| waiter.other.is_closed());
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        let mut counts = lock(&self.lobby.counts);
        counts.total -= 1;
        match counts.by_network.get_mut(&self.network) {
            Some(count @ 2..) => *count -= 1,
            _ => drop(counts.by_network.remove(&self.network)),
        }
    }
}

/// One subscriber has a whole IPv6 /64.
fn network(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[test]
fn addresses_of_one_subscriber_share_a_cap() {
    let of = |text: &str| network(text.parse().unwrap());
    assert_eq!(of("2001:db8::1"), of("2001:db8::ffff:2"));
    assert_ne!(of("2001:db8::1"), of("2001:db8:0:1::1"));
    assert_eq!(of("::ffff:192.0.2.1"), of("192.0.2.1"));
    assert_ne!(of("::ffff:192.0.2.1"), of("::ffff:192.0.2.2"));
}
