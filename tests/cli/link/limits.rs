//! Each limit of the wire, on a listener whose memory is capped.

use std::io::Write;
use std::process::Command;

use bytes::Bytes;
use station_codec::{Codec, Coder};
use station_protocol::{Block, Kind, Message, Number, Offer, Reply, Transfer, frame, limits};

use super::raw::{Raw, hello};
use super::running::{Running, assert_says, string};
use crate::scratch::Scratch;

fn capped_listener(scratch: &Scratch) -> Running {
    let script = r#"ulimit -d 262144; exec "$0" listen --plaintext --port 0 "$@""#;
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_station")]);
    // Threads' stacks count against the cap, so their number must not depend on the machine.
    shell
        .env("RAYON_NUM_THREADS", "2")
        .env("RUST_MIN_STACK", "524288");
    shell
        .env("STATION_HOME", "home")
        .env("STATION_DISCOVERY", "off")
        .current_dir(scratch.path(""));
    Running::listening(&mut shell)
}

fn offer(id: u64, path: impl Into<Bytes>, kind: Kind) -> Message {
    let offer = Offer::new(path.into(), kind, rand::random());
    Message::Transfer(Transfer::Offer { id, offer })
}

#[test]
fn what_passes_a_limit_is_refused_by_name() {
    let scratch = Scratch::new();
    let listener = capped_listener(&scratch);
    let tree = |more, bytes: &[u8]| Message::Tree {
        id: 0,
        chosen: false,
        more,
        bytes: bytes.to_vec().into(),
    };
    let long_text = Message::Ciphertext {
        number: Number {
            stream: 1,
            sequence: 1,
        },
        tree: 0,
        bits: limits::TEXT as u64 + 8,
        more: false,
        bytes: vec![0; limits::TEXT / 8 + 1].into(),
    };
    let block = Block::encode(
        &mut Coder::default(),
        Codec::Huffman,
        &[0; limits::BLOCK + 1],
    );
    let block = Message::Transfer(Transfer::Block {
        id: 1,
        offset: 0,
        block,
    });
    let part = tree(true, &[0; 1 << 19]);
    for (messages, expected) in [
        (
            vec![part; (limits::PARTS >> 19) + 1],
            "tree or ciphertext that is too long",
        ),
        (vec![tree(false, &[0, 0xff, 0xff, 0xff, 0x7f])], "nodes"),
        (
            vec![tree(false, &[0, 3, 0xc0, 98, 99]), long_text],
            "longer than is allowed",
        ),
        (vec![block], "a block of an impossible length"),
        (
            vec![offer(1, vec![b'a'; limits::PATH + 1], Kind::Pipe)],
            "a path that is too long",
        ),
    ] {
        let mut raw = Raw::dial(&listener.address, &hello("bad"));
        messages.into_iter().for_each(|message| raw.send(message));
        assert_says(&raw.reason_for_closing(), expected);
    }
    let before_greeting = (limits::OPENING_FRAME as u32 + 1).to_be_bytes();
    let reason = Raw::dial(&listener.address, &before_greeting).reason_for_closing();
    assert_says(&reason, "over 4096 bytes");
}

#[test]
fn one_transfer_too_many_fails_alone_whatever_sizes_are_claimed() {
    let scratch = Scratch::new();
    let listener = capped_listener(&scratch);
    let mut raw = Raw::dial(&listener.address, &hello("greedy"));
    let last = limits::OPEN_TRANSFERS as u64;
    (0..=last).for_each(|id| raw.send(offer(id, id.to_string(), Kind::File(u64::MAX))));
    let failed = raw.find(|message| match message {
        Message::Reply(Reply::Failed { id, reason }) => Some((id, reason)),
        _ => None,
    });
    assert_eq!(failed, (last, "too many transfers are open".into()));
    raw.send(Message::Transfer(Transfer::Abort { id: 0 }));
    assert_eq!(raw.send_file(b"fits", b"hi", b"hi"), None);
}

#[test]
fn a_peer_that_never_reads_its_answers_is_closed() {
    let scratch = Scratch::new();
    let mut listener = capped_listener(&scratch);
    let mut raw = Raw::dial(&listener.address, &hello("deaf"));
    // The answer to a folder repeats its path.
    let path = vec!["a".repeat(250); 4].join("/");
    let request = frame::encode(&offer(1, path, Kind::Folder));
    let most = 4 * limits::UNREAD_ANSWERS / request.len();
    let _closed = (0..most).try_for_each(|_| raw.0.write_all(&request));
    let message = string(&listener.next("error")["message"]);
    assert_says(&message, "without reading the answers");
}
