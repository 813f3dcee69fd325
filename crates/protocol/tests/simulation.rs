//! Two ends on a virtual clock, through cuts, stalls and crashes at any byte.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::BytesMut;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use station_codec::{Alphabet, Tree, Weights};
use station_protocol::{Backoff, Event, Greeting, Item, Link, Marks, Number, limits};

const SCHEDULES: u64 = 1000;
const LINES: usize = 40;

/// What survives a crash.
#[derive(Default)]
struct Disk {
    outbox: VecDeque<(Number, Vec<u8>)>,
    marks: Marks,
    history: Vec<Vec<u8>>,
}

/// What a crash or a cut takes away.
struct Connection {
    link: Link,
    input: BytesMut,
    /// The sequence of the last row that was handed to the link.
    sent: u64,
    uncommitted: Vec<Item>,
    unapplied_ack: Option<Number>,
    /// Bytes on their way to the other end.
    wire: VecDeque<u8>,
}

#[derive(Default)]
struct End {
    disk: Disk,
    accepted: Vec<Vec<u8>>,
    /// Each run of the program has its own.
    stream: u64,
    chosen: Option<Arc<Tree>>,
    connection: Option<Connection>,
    duplicates: usize,
}

impl End {
    fn connect(&mut self, now: Instant) {
        let mut link = Link::new(&Greeting::new("end".into(), [0; 32], 1), now);
        link.open(self.chosen.as_ref());
        self.connection = Some(Connection {
            link,
            input: BytesMut::new(),
            sent: 0,
            uncommitted: Vec::new(),
            unapplied_ack: None,
            wire: VecDeque::new(),
        });
    }

    fn accept(&mut self, random: &mut StdRng) {
        let word = ["so it goes ", "三国演义", "\0\u{1b}", "ab"][random.random_range(0..4)];
        let repeats = random.random_range(0..12);
        let line = format!("{} {}", self.accepted.len(), word.repeat(repeats)).into_bytes();
        self.accepted.push(line.clone());
        let number = Number {
            stream: self.stream,
            sequence: self.accepted.len() as u64,
        };
        self.disk.outbox.push_back((number, line));
    }

    fn transmit(&mut self, now: Instant) {
        let Some(connection) = &mut self.connection else {
            return;
        };
        for (number, line) in &self.disk.outbox {
            if number.sequence > connection.sent {
                connection.sent = number.sequence;
                let chosen = self.chosen.clone();
                connection.link.send_text(*number, line.clone(), chosen);
            }
        }
        while let Some(bytes) = connection.link.poll_transmit(now) {
            connection.wire.extend(bytes);
        }
    }

    fn receive(&mut self, bytes: &[u8], now: Instant) {
        let Some(connection) = self.connection.as_mut().filter(|_| !bytes.is_empty()) else {
            return;
        };
        connection.link.handle_heard(now);
        connection.input.extend_from_slice(bytes);
        while let Some(event) = connection.link.poll_event(&mut connection.input).unwrap() {
            match event {
                Event::Item(item) => connection.uncommitted.push(item),
                Event::Acknowledged(number) => connection.unapplied_ack = Some(number),
                _ => {}
            }
        }
    }

    fn commit(&mut self) {
        let Some(connection) = &mut self.connection else {
            return;
        };
        for item in connection.uncommitted.drain(..) {
            connection.link.acknowledge(item.number);
            if self.disk.marks.admit(item.number) {
                self.disk.history.push(item.text.unwrap().bytes);
            } else {
                self.duplicates += 1;
            }
        }
        if let Some(acked) = connection.unapplied_ack.take() {
            let outbox = &mut self.disk.outbox;
            outbox.retain(|row| row.0.sequence > acked.sequence);
        }
    }
}

/// Runs one schedule and returns how many duplicates the ends dropped.
fn run(seed: u64) -> usize {
    let mut random = StdRng::seed_from_u64(seed);
    let mut now = Instant::now();
    let mut ends = [End::default(), End::default()];
    let tree = Tree::build(&Weights::count(Alphabet::Chars, b"0123456789 ab")).unwrap();
    ends[0].chosen = seed.is_multiple_of(2).then(|| Arc::new(tree));
    let (mut backoff, mut dial_at, mut stalled_until) = (Backoff::default(), now, now);
    let done = |end: &End| end.accepted.len() == LINES && end.disk.outbox.is_empty();

    for step in 0.. {
        assert!(step < 100_000, "seed {seed} never finishes");
        if ends.iter().all(done) {
            break;
        }
        now += Duration::from_millis(random.random_range(0..100));
        // The dialler replaces the listener's connection, even one that it still thinks alive.
        if ends[0].connection.is_none() && now >= dial_at.max(stalled_until) {
            ends.iter_mut().for_each(|end| end.connect(now));
            dial_at = now + backoff.wait(random.random());
        }
        let side = random.random_range(0..2);
        let [end, other] = ends.get_disjoint_mut([side, 1 - side]).unwrap();
        match random.random_range(0..100) {
            0..20 if end.accepted.len() < LINES => end.accept(&mut random),
            0..40 => end.transmit(now),
            40..80 if now >= stalled_until => {
                let longest = 1 << random.random_range(1..11);
                let count = random.random_range(1..longest);
                if let Some(Connection { wire, .. }) = &mut end.connection {
                    let bytes: Vec<u8> = wire.drain(..count.min(wire.len())).collect();
                    other.receive(&bytes, now);
                }
            }
            80..97 => end.commit(),
            97 if step < 1500 => end.connection = None,
            98 if step < 1500 => (end.connection, end.stream) = (None, random.random()),
            99 if step < 1500 && now >= stalled_until => {
                stalled_until = now + limits::SILENCE.mul_f64(random.random_range(0.0..1.5));
            }
            _ => {}
        }
        end.connection.take_if(|open| now >= open.link.silent_at());
    }
    assert!(ends[0].accepted == ends[1].disk.history, "seed {seed}");
    assert!(ends[1].accepted == ends[0].disk.history, "seed {seed}");
    ends[0].duplicates + ends[1].duplicates
}

#[test]
fn nothing_is_lost_repeated_or_reordered() {
    let with_duplicates = (0..SCHEDULES).filter(|&seed| run(seed) > 0).count();
    assert!(
        with_duplicates > 500,
        "only {with_duplicates} schedules put the duplicate check to work"
    );
}
