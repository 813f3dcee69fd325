//! Peers that break the rules lose their own link, and nothing else.

use std::io::Read;
use std::os::unix::fs::{MetadataExt, symlink};

use bytes::Bytes;
use station_codec::{Codec, Coder};
use station_protocol::{Block, Kind, Message, Number, Offer, Reply, Transfer, frame};

use super::names;
use super::raw::{Raw, hello, hello_up_to};
use super::running::{assert_says, string};
use crate::scratch::Scratch;

#[test]
fn each_bad_frame_closes_its_own_link_with_a_clear_message() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &["--plaintext"]);
    let mut good = scratch.start("a", &["connect", &listener.address, "--plaintext"]);
    good.next("connected");
    let greeted = |bytes: &[u8]| [&hello("bad"), bytes].concat();
    let number = Number {
        stream: 1,
        sequence: 1,
    };
    let bytes = Bytes::from_static(&[0]);
    let tree = Message::Tree {
        id: 0,
        chosen: false,
        more: false,
        bytes: Bytes::from_static(&[0, 3, 0b1100_0000, 98, 98]),
    };
    let ciphertext = Message::Ciphertext {
        number,
        tree: 1,
        bits: 1,
        more: false,
        bytes: bytes.clone(),
    };
    let future = Message::Hello {
        magic: *b"station",
        oldest: 7,
        newest: 9,
        greeting: bytes,
    };
    for (bytes, expected) in [
        (greeted(&[0xff; 4]), "a frame of over 1048576 bytes"),
        (greeted(&[0, 0, 0, 2, 200, 1]), "malformed frame"),
        (greeted(&[0; 4]), "malformed frame"),
        (greeted(&frame::encode(&tree)), "has two codes"),
        (greeted(&frame::encode(&ciphertext)), "unknown tree 1"),
        (
            greeted(&frame::encode(&Message::Ack(number))),
            "what was not sent",
        ),
        (frame::encode(&future).into(), "unknown protocol version"),
        (b"GET / HTTP/1.1\r\n\r\n".into(), "not a station"),
    ] {
        let reason = Raw::dial(&listener.address, &bytes).reason_for_closing();
        assert_says(&reason, expected);
        assert_says(&string(&listener.next("error")["message"]), expected);
        good.write(format!("{expected}\n"));
        assert_eq!(listener.texts(1), [expected]);
    }
}

#[test]
fn nothing_is_written_outside_the_inbox() {
    let scratch = Scratch::new();
    scratch.write("outside/secret", "secret");
    scratch.write("inbox/keep", "keep");
    symlink("../outside", scratch.path("inbox/out")).unwrap();
    symlink("../outside/secret", scratch.path("inbox/link")).unwrap();
    let listener = scratch.listen("l", &["--plaintext"]);
    let mut raw = Raw::dial(&listener.address, &hello("bad"));
    let absolute = scratch.path("outside/x").display().to_string();
    for path in [
        "../outside/x",
        &absolute,
        "a/../../outside/x",
        "out/x",
        "",
        ".",
        "a//b",
        "a\0",
    ] {
        let refusal = raw.send_file(path.as_bytes(), b"x", b"x");
        assert_says(&refusal.unwrap(), "refused");
    }
    assert_says(&raw.send_file(b"hash", b"x", b"y").unwrap(), "BLAKE3");
    assert_eq!(raw.send_file(b"link", b"x", b"x"), None);
    assert_eq!(names(&scratch.path("outside")), ["secret"]);
    assert_eq!(scratch.read("outside/secret"), b"secret");
    assert_eq!(
        names(&scratch.path("inbox")),
        ["keep", "link", "link (1)", "out"]
    );
    let mode = scratch.path("inbox/link (1)").metadata().unwrap().mode();
    assert_eq!(mode & 0o7000, 0);
}

#[test]
fn a_peers_name_is_one_plain_word() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &["--plaintext"]);
    let _raw = Raw::dial(&listener.address, &hello("a\x1b[2J <b>\n"));
    assert_eq!(listener.next("connected")["peer"], "a__2J__b__");
}

#[test]
fn idle_and_http_clients_are_dropped_and_do_not_keep_a_peer_out() {
    let scratch = Scratch::new();
    let listener = scratch.listen("l", &[]);
    let mut strangers: Vec<_> = (0..300)
        .map(|_| Raw::dial(&listener.address, b""))
        .collect();
    strangers.push(Raw::dial(&listener.address, b"GET / HTTP/1.1\r\n\r\n"));
    let mut send = scratch.run("a", &["send", &listener.address, "--text", "in"]);
    send.args(["--retry-for", "0"]).assert().success();
    for mut stranger in strangers {
        let read = stranger
            .0
            .read_to_end(&mut Vec::new())
            .map_err(|it| it.kind());
        assert!(matches!(
            read,
            Ok(_) | Err(std::io::ErrorKind::ConnectionReset)
        ));
    }
}

#[test]
fn an_offer_that_is_refused_or_aborted_leaves_nothing() {
    let scratch = Scratch::new();
    let listener = scratch.listen("l", &["--plaintext"]);
    let mut raw = Raw::dial(&listener.address, &hello("bad"));
    let deep = "a/".repeat(8191) + "f";
    assert_says(&raw.send_file(deep.as_bytes(), b"x", b"x").unwrap(), "deep");
    let content = [7; 50_000];
    let block = Block::encode(&mut Coder::default(), Codec::Huffman, &content);
    let (size, hash) = (50_000, blake3::hash(&content).into());
    for (id, offered, last) in [
        (1, size, Transfer::Abort { id: 1 }),
        (2, 2, Transfer::End { id: 2, size, hash }),
    ] {
        let offer = Offer::new("a/b/f".into(), Kind::File(offered), [0; 16]);
        let block = Transfer::Block {
            id,
            offset: 0,
            block: block.clone(),
        };
        for transfer in [Transfer::Offer { id, offer }, block, last] {
            raw.send(Message::Transfer(transfer));
        }
    }
    let reason = raw.find(|message| match message {
        Message::Reply(Reply::Failed { id: 2, reason }) => Some(reason),
        _ => None,
    });
    assert_says(&reason, "longer than its offer");
    assert_eq!(names(&scratch.path("inbox")), [""; 0]);
}

#[test]
fn a_copy_reads_only_inside_the_peers_own_unedited_delivery() {
    let scratch = Scratch::new();
    scratch.write("inbox/secret", [1; 20_000]);
    let listener = scratch.listen("l", &["--plaintext"]);
    let mut raw = Raw::dial(&listener.address, &hello_up_to(2, "bad"));
    let content = [2; 20_000];
    assert_eq!(raw.send_file(b"own", &content, &content), None);
    let mut copy = |id, path: &'static str, from| {
        let offer = Offer::new(path.into(), Kind::File(30_000), rand::random());
        let open = Transfer::Open {
            id,
            offer,
            part_of: None,
            hash: None,
            allocated: 0,
            delta: true,
            twin: true,
        };
        raw.send(Message::Transfer(open));
        raw.send(Message::Transfer(Transfer::Copy {
            id,
            offset: 0,
            from,
            length: 100,
        }));
        let mut is_signed = false;
        let is_copied = raw.find(|message| {
            is_signed |= matches!(message, Message::Reply(Reply::Base { .. }));
            match message {
                Message::Reply(Reply::Written { .. }) => Some(true),
                Message::Reply(Reply::Refused { .. }) => Some(false),
                _ => None,
            }
        });
        (is_signed, is_copied)
    };
    assert_eq!(copy(1, "own", 19_900), (true, true));
    assert_eq!(copy(2, "own", 19_901), (true, false));
    assert_eq!(copy(3, "own", u64::MAX), (true, false));
    assert_eq!(copy(4, "secret", 0), (false, false));
    scratch.write("inbox/own", [3; 20_000]);
    assert_eq!(copy(5, "own", 0), (false, false));
}
