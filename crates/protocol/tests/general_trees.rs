//! Text in any script, under the general trees of version 2. The samples are model-written.

use std::time::Instant;

use bytes::BytesMut;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use station_protocol::{Error, Event, Greeting, Link, Message, Number, frame};

const PROSE: [(&str, &str); 7] = [
    ("English", include_str!("prose/english.txt")),
    ("Chinese", include_str!("prose/chinese.txt")),
    ("Japanese", include_str!("prose/japanese.txt")),
    ("Korean", include_str!("prose/korean.txt")),
    ("Russian", include_str!("prose/russian.txt")),
    ("Greek", include_str!("prose/greek.txt")),
    ("Arabic", include_str!("prose/arabic.txt")),
];
const NUMBER: Number = Number {
    stream: 1,
    sequence: 1,
};

/// Two ends that have greeted each other.
struct Pair {
    sender: Link,
    receiver: Link,
    now: Instant,
    wire_bytes: usize,
}

impl Pair {
    /// The receiver speaks up to `version`.
    fn new(version: u32) -> Self {
        let (greeting, now) = (Greeting::new("a".into(), [7; 32], 1), Instant::now());
        let [mut sender, mut receiver] = [2, version].map(|it| Link::up_to(it, &greeting, now));
        let mut hello = BytesMut::from(receiver.poll_transmit(now).unwrap());
        sender.poll_event(&mut hello).unwrap();
        sender.open(None);
        let mut pair = Self {
            sender,
            receiver,
            now,
            wire_bytes: 0,
        };
        pair.carry();
        Self {
            wire_bytes: 0,
            ..pair
        }
    }

    fn carry(&mut self) -> Option<Event> {
        let output = std::iter::from_fn(|| self.sender.poll_transmit(self.now));
        let mut input: BytesMut = output.flatten().collect();
        self.wire_bytes += input.len();
        std::iter::from_fn(|| self.receiver.poll_event(&mut input).unwrap()).last()
    }

    /// Sends `text`, which must arrive, and returns its bits.
    fn send(&mut self, text: impl AsRef<[u8]>) -> usize {
        self.sender.send_text(NUMBER, text.as_ref().into(), None);
        let Some(Event::Item(item)) = self.carry() else {
            panic!("no text arrived");
        };
        let arrived = item.text.unwrap();
        assert_eq!(arrived.bytes, text.as_ref());
        arrived.ciphertext.len()
    }

    /// Has the receiver take an empty ciphertext under the tree `id`.
    fn name_tree(&mut self, id: u8) -> Result<Option<Event>, Error> {
        let message = Message::Ciphertext {
            number: NUMBER,
            tree: id,
            bits: 0,
            more: false,
            bytes: Default::default(),
        };
        self.receiver
            .poll_event(&mut frame::encode(&message).into())
    }
}

#[test]
fn prose_shrinks_from_its_first_line_and_trees_cost_less_than_they_save() {
    for (language, prose) in PROSE {
        let (mut pair, mut released) = (Pair::new(2), Pair::new(1));
        let (mut bits, mut released_bits, mut bytes) = (0, 0, 0);
        for line in prose.lines() {
            let coded = pair.send(line);
            assert!(coded < 8 * line.len(), "{line}");
            bits += coded;
            released_bits += released.send(line);
            bytes += line.len();
        }
        let share = |bits| 100 * bits / (8 * bytes);
        println!(
            "{language}: {}%, in version 1 {}%",
            share(bits),
            share(released_bits)
        );
        assert!(share(bits) < 70, "{language}");
        assert!(
            bits <= released_bits && pair.wire_bytes <= released.wire_bytes,
            "{language}"
        );
    }
}

#[test]
fn other_scripts_shrink_too() {
    for line in [
        "שלום, מה שלומך היום?",
        "नमस्ते, आज आप कैसे हैं?",
        "วันนี้อากาศดีมาก",
        "დილა მშვიდობისა",
        "這個禮拜的功課寫完了嗎？",
        "Сьогодні ввечері буде дощ.",
        "امروز هوا خیلی خوب است.",
        "Hôm nay trời đẹp quá, mình đi dạo nhé.",
        "Příští týden přijedu až večer.",
    ] {
        assert!(Pair::new(2).send(line) < 6 * line.len(), "{line}");
    }
}

#[test]
fn no_text_grows_whatever_came_before() {
    let mut random = StdRng::seed_from_u64(1);
    let mut pair = Pair::new(2);
    for _ in 0..2000 {
        let length = random.random_range(0..40);
        let text: Vec<u8> = match random.random_range(0..4) {
            0 => (0..length).map(|_| random.random()).collect(),
            1 => PROSE[length % 7].1.lines().nth(length / 2).unwrap().into(),
            _ => {
                let start = random.random_range(0..0x100) << random.random_range(0..10);
                let chars = (0..length).map(|_| start + random.random_range(0..200));
                chars.filter_map(char::from_u32).collect::<String>().into()
            }
        };
        assert!(pair.send(&text) <= 8 * text.len());
    }
}

#[test]
fn a_long_conversation_still_learns_a_tree_of_its_own() {
    let mut pair = Pair::new(2);
    let mut round = || {
        PROSE[1]
            .1
            .lines()
            .map(|line| pair.send(line))
            .sum::<usize>()
    };
    let rounds: Vec<_> = (0..40).map(|_| round()).collect();
    assert!(rounds[39] < rounds[0] * 9 / 10, "{rounds:?}");
}

#[test]
fn the_general_trees_never_change_and_version_1_has_none() {
    let (mut pair, mut all) = (Pair::new(2), crc32fast::Hasher::new());
    for id in 2..=u8::MAX {
        match pair.name_tree(id) {
            Ok(Some(Event::Item(item))) => all.update(&item.tree.to_bytes()),
            Err(Error::UnknownTree(10..128)) => {}
            other => panic!("{id}: {other:?}"),
        }
    }
    assert_eq!(all.finalize(), 1_668_217_172);
    assert!(matches!(
        Pair::new(1).name_tree(2),
        Err(Error::UnknownTree(2))
    ));
}
