//! A plaintext peer that a test works by hand.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Instant;

use station_codec::{Codec, Coder};
use station_protocol::{Block, Greeting, Kind, Link, Message, Offer, Reply, Transfer, frame};

use crate::scratch::PATIENCE;

pub struct Raw(pub TcpStream);

pub fn hello(name: &str) -> Vec<u8> {
    hello_up_to(1, name)
}

pub fn hello_up_to(version: u32, name: &str) -> Vec<u8> {
    let greeting = Greeting::new(name.into(), [1; 32], rand::random());
    let now = Instant::now();
    Link::up_to(version, &greeting, now)
        .poll_transmit(now)
        .unwrap()
        .into()
}

impl Raw {
    pub fn new(socket: TcpStream, first: &[u8]) -> Self {
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        (&socket).write_all(first).unwrap();
        Self(socket)
    }

    pub fn dial(address: &str, first: &[u8]) -> Self {
        Self::new(TcpStream::connect(address).unwrap(), first)
    }

    pub fn accept(listener: &TcpListener) -> Self {
        Self::new(listener.accept().unwrap().0, &hello("raw"))
    }

    pub fn send(&mut self, message: Message) {
        self.0.write_all(&frame::encode(&message)).unwrap();
    }

    /// The next message that `pick` takes.
    pub fn find<T>(&mut self, mut pick: impl FnMut(Message) -> Option<T>) -> T {
        loop {
            let mut length = [0; 4];
            self.0.read_exact(&mut length).unwrap();
            let mut body = vec![0; u32::from_be_bytes(length) as usize];
            self.0.read_exact(&mut body).unwrap();
            if let Some(picked) = pick(frame::decode(&body).unwrap()) {
                return picked;
            }
        }
    }

    pub fn transfer(&mut self) -> Transfer {
        self.find(|message| match message {
            Message::Transfer(transfer) => Some(transfer),
            _ => None,
        })
    }

    pub fn reason_for_closing(&mut self) -> String {
        self.find(|message| match message {
            Message::Close { reason, .. } => Some(reason),
            _ => None,
        })
    }

    /// Sends `content` under `path` with the hash of `claimed`, and gives the refusal, if any.
    pub fn send_file(&mut self, path: &[u8], content: &[u8], claimed: &[u8]) -> Option<String> {
        let (id, size) = (rand::random(), content.len() as u64);
        let mut offer = Offer::new(path.to_vec().into(), Kind::File(size), rand::random());
        (offer.eager, offer.mode) = (true, 0o6777);
        let block = Block::encode(&mut Coder::default(), Codec::Auto, content);
        let hash = blake3::hash(claimed).into();
        for transfer in [
            Transfer::Offer { id, offer },
            Transfer::Block {
                id,
                offset: 0,
                block,
            },
            Transfer::End { id, size, hash },
        ] {
            self.send(Message::Transfer(transfer));
        }
        self.find(|message| match message {
            Message::Reply(Reply::Saved { .. } | Reply::SavedAll { .. }) => Some(None),
            Message::Reply(Reply::Failed { reason, .. }) => Some(Some(reason)),
            _ => None,
        })
    }
}
