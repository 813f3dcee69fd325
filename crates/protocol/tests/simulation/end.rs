//! One station: what outlives it, its process, and its connection.

use std::collections::VecDeque;
use std::time::Instant;

use bytes::{Bytes, BytesMut};
use rand::RngExt;
use rand::rngs::SmallRng;
use station_codec::Coder;
use station_protocol::transfer::{Plan, Receiver, Sender, Tuning};
use station_protocol::{Event, Flow, Greeting, Link, Pace, Reply, Transfer};

use crate::disk::Disk;
use crate::judge::Judge;
use crate::receive::{Parked, Receiving};
use crate::send::{Sending, Sources};
use crate::text::{InFlight, Texts};

pub struct End {
    pub texts: Texts,
    pub sources: Sources,
    pub disk: Disk,
    /// Of the files that come to this end.
    pub judge: Judge,
    tuning: Tuning,
    coder: Coder,
    /// These three end with the process.
    pub stream: u64,
    pub sending: Sending,
    parked: Parked,
    pub connection: Option<Connection>,
}

pub struct Connection {
    pub link: Link,
    flow: Flow,
    input: BytesMut,
    /// Bytes on their way to the other end.
    pub wire: VecDeque<u8>,
    texts: InFlight,
    /// What waits for the writing thread, and for the sending one.
    transfers: VecDeque<Transfer>,
    replies: VecDeque<Reply>,
    spent: u64,
    pub receiving: Receiving,
}

impl End {
    pub fn new(tuning: Tuning, random: &mut SmallRng, now: Instant) -> Self {
        Self {
            texts: Texts::default(),
            sources: Sources::default(),
            disk: Disk::default(),
            judge: Judge::default(),
            tuning,
            coder: Coder::default(),
            stream: random.random(),
            sending: Sending::new(Sender::new(tuning, random.random::<u64>() >> 12, now)),
            parked: Parked::new(),
            connection: None,
        }
    }

    pub fn connect(&mut self, version: u32, now: Instant) {
        self.connection = Some(Connection {
            link: Link::up_to(version, &Greeting::new("end".into(), [0; 32], 1), now),
            flow: Flow::default(),
            input: BytesMut::new(),
            wire: VecDeque::new(),
            texts: InFlight::default(),
            transfers: VecDeque::new(),
            replies: VecDeque::new(),
            spent: 0,
            receiving: Receiving::new(Receiver::new(self.tuning, version, now), version),
        });
    }

    /// Ends the connection in good order: what has been read is written and synced.
    pub fn disconnect(&mut self, now: Instant) {
        while self.write(now) {}
        if let Some(Connection { mut receiving, .. }) = self.connection.take() {
            receiving.receiver.handle_closed(false);
            receiving.drive(&mut self.disk, &mut self.parked, &mut self.judge);
            while receiving.step_commit(&mut self.disk, &mut self.judge) {}
            self.sending.sender.handle_connection(None);
        }
    }

    /// The process dies, and perhaps the machine.
    pub fn crash(&mut self, random: &mut SmallRng, now: Instant) {
        (self.connection, self.stream, self.parked) = (None, random.random(), Parked::new());
        self.sending = Sending::new(Sender::new(self.tuning, random.random::<u64>() >> 12, now));
        if random.random() {
            self.disk.lose_power(random);
            self.judge.check(&self.disk);
        }
    }

    pub fn receive(&mut self, bytes: &[u8], now: Instant) {
        let Some(connection) = self.connection.as_mut().filter(|_| !bytes.is_empty()) else {
            return;
        };
        connection.link.handle_heard(now);
        connection.input.extend_from_slice(bytes);
        while let Some(event) = connection.link.poll_event(&mut connection.input).unwrap() {
            match event {
                Event::Greeted(_) => self
                    .sending
                    .sender
                    .handle_connection(Some(connection.link.version())),
                Event::Item(item) => connection.texts.uncommitted.push(item),
                Event::Acknowledged(number) => connection.texts.unapplied_ack = Some(number),
                Event::Transfer(transfer) => connection.transfers.push_back(transfer),
                Event::Reply(reply) => connection.replies.push_back(reply),
                Event::Arrived(total) => connection.flow.handle_arrived(total, now),
                Event::Credit(total) => connection.flow.handle_credit(total),
                _ => {}
            }
        }
    }

    pub fn transmit(&mut self, now: Instant) {
        let Some(Connection {
            link,
            wire,
            texts,
            receiving,
            ..
        }) = &mut self.connection
        else {
            return;
        };
        self.texts.transmit(texts, link);
        receiving
            .replies
            .drain(..)
            .for_each(|reply| link.reply(reply));
        while let Some(bytes) = link.poll_transmit(now).or_else(|| link.poll_transfer()) {
            wire.extend(&bytes[..]);
        }
    }

    /// Has the sender take a reply, or else do a piece of work.
    pub fn send(&mut self, plan: Plan, now: Instant) {
        let Some(connection) = &mut self.connection else {
            return;
        };
        let sender = &mut self.sending.sender;
        if let Some(reply) = connection.replies.pop_front() {
            sender.handle_reply(reply, now);
        } else if connection.flow.pace(now) != Pace::Wait {
            self.sending
                .pipes
                .keys()
                .for_each(|&id| sender.handle_readable(id));
            sender.handle_ready(plan, now);
        }
    }

    /// Carries out what the sender has asked for, and checks its outcomes at the `other` end.
    pub fn drive_sender(&mut self, other: &mut Self, random: &mut SmallRng, now: Instant) {
        let (transfers, outcomes) = self
            .sending
            .drive(&mut self.sources, &mut self.coder, random);
        outcomes
            .iter()
            .for_each(|it| other.judge.hear_sender(it, &other.disk));
        for transfer in transfers {
            let connection = self
                .connection
                .as_mut()
                .expect("nothing is sent without a link");
            other
                .judge
                .seen
                .extend(matches!(transfer, Transfer::Pack { .. }).then_some("a pack"));
            connection.flow.handle_sent(transfer.cost(), now);
            connection.link.send_transfer(transfer);
        }
    }

    /// Has the receiver take one message. False if there is none.
    pub fn write(&mut self, now: Instant) -> bool {
        let Some(connection) = &mut self.connection else {
            return false;
        };
        let (receiver, transfer) = (
            &mut connection.receiving.receiver,
            connection.transfers.pop_front(),
        );
        let any = transfer.is_some();
        if let Some(transfer) = transfer {
            let mut content = Vec::new();
            transfer
                .block()
                .into_iter()
                .for_each(|it| it.decode(&mut self.coder, &mut content).unwrap());
            connection.spent += transfer.cost();
            connection.link.grant(connection.spent + (256 << 10));
            receiver
                .handle_transfer(transfer, Ok(Bytes::from(content)), now)
                .unwrap();
        } else {
            receiver.handle_timeout(now);
        }
        self.drive_receiver();
        any
    }

    pub fn drive_receiver(&mut self) {
        if let Some(connection) = &mut self.connection {
            connection
                .receiving
                .drive(&mut self.disk, &mut self.parked, &mut self.judge);
        }
    }

    /// One step towards the disk, for the files and for the texts.
    pub fn commit(&mut self) {
        if let Some(connection) = &mut self.connection {
            connection
                .receiving
                .step_commit(&mut self.disk, &mut self.judge);
            self.texts
                .commit(&mut connection.texts, &mut connection.link);
        }
    }
}
