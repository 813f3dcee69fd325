//! What stays true in every release: the bytes of proto/link.md, a recorded exchange, a stored home.

use std::io::{Read, Write};
use std::path::Path;

use bytes::Bytes;
use station_protocol::{Message, Number, Pairing, Reply, Transfer, frame};

use super::raw::{Raw, hello_up_to};
use super::running::{Running, assert_says, stderr};
use super::{listing, names};
use crate::golden::hex_blocks;
use crate::scratch::Scratch;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

fn page() -> Vec<Vec<u8>> {
    hex_blocks(include_str!("../../../proto/link.md"))
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(FIXTURES).join(name)).unwrap()
}

/// Plays all that a dialler once wrote to a listener with the home `b`.
fn replay(scratch: &Scratch, recording: &str) {
    let mut listener = scratch.listen("b", &["--plaintext", "--once", "--update"]);
    let mut raw = Raw::dial(&listener.address, &fixture(recording));
    raw.0.read_to_end(&mut Vec::new()).unwrap();
    drop(raw);
    listener.succeeds();
}

fn with_homes(homes: &str) -> Scratch {
    let scratch = Scratch::new();
    for (path, content) in listing(&Path::new(FIXTURES).join(homes)) {
        content.inspect(|content| scratch.write(path.to_str().unwrap(), content));
    }
    scratch
}

fn other_messages() -> [Message; 11] {
    let (id, reason) = (1, || String::from("no"));
    [
        Message::Ack(Number {
            stream: 9,
            sequence: 2,
        }),
        Message::Arrived(771),
        Message::Reply(Reply::Saved {
            id,
            path: "f".into(),
        }),
        Message::Credit(8 << 20),
        Message::Reply(Reply::Start { id, offset: 0 }),
        Message::Reply(Reply::Written { id, offset: 2 }),
        Message::Reply(Reply::Synced { id, offset: 2 }),
        Message::Reply(Reply::Failed {
            id,
            reason: reason(),
        }),
        Message::Transfer(Transfer::Abort { id }),
        Message::Heartbeat,
        Message::Close {
            redial: true,
            reason: reason(),
        },
    ]
}

#[test]
fn the_link_page_shows_real_frames() {
    let messages = other_messages().map(|message| frame::encode(&message));
    assert_eq!(page()[1], messages.concat());
    let (name, spake) = ("a".into(), Bytes::from("A"));
    let pairing = [
        Pairing::Knock { pinned: true },
        Pairing::Admit,
        Pairing::Challenge,
        Pairing::Exchange { name, spake },
        Pairing::Proof([0; 32]),
        Pairing::WrongCode,
        Pairing::Wait(60),
    ];
    assert_eq!(page()[2], pairing.map(|it| frame::encode(&it)).concat());
}

#[test]
fn a_listener_takes_the_exchange_of_the_link_page() {
    let scratch = Scratch::new();
    let listener = scratch.listen("b", &["--plaintext"]);
    let exchange = &page()[0];
    // A real dialler says goodbye only when it has its answers.
    let (requests, goodbye) = exchange.split_at(exchange.len() - 5);
    let mut raw = Raw::dial(&listener.address, requests);
    let mut awaited = other_messages()[..3].to_vec();
    raw.find(|message| {
        awaited.retain(|it| *it != message);
        awaited.is_empty().then_some(())
    });
    let mut raw = Raw::new(raw.0, goodbye);
    raw.find(|message| (message == Message::Goodbye).then_some(()));
    assert_eq!(scratch.history("b", "in"), ["abaca"]);
    assert_eq!(scratch.read("inbox/f"), b"hi");
    let modified = scratch.path("inbox/f").metadata().unwrap().modified();
    let since = modified.unwrap().duration_since(std::time::UNIX_EPOCH);
    assert_eq!(since.unwrap().as_secs(), 1_000_000_000);
}

/// `exchange` is all that `send --plaintext --tree workbench.tree --text TEXT folder` wrote.
#[test]
fn a_listener_takes_the_recorded_exchange() {
    let scratch = Scratch::new();
    replay(&scratch, "v1/exchange");
    assert_eq!(scratch.history("b", "in"), ["a 中é"]);
    let arrived = ["folder", "folder/empty", "folder/sample"];
    assert_eq!(names(&scratch.path("inbox")), arrived);
    assert_eq!(scratch.read("inbox/folder/sample"), fixture("v1/sample"));
}

/// The first has a text under a general tree, a list, packs and `lz` blocks. The second has a delta, and a twin of `sample`.
#[test]
fn a_listener_takes_the_recorded_exchanges_of_version_2() {
    let (scratch, large) = (Scratch::new(), "0123456789abcdef\n".repeat(20_000));
    replay(&scratch, "v2/exchange");
    assert_eq!(scratch.history("b", "in"), ["你好，世界"]);
    assert_eq!(scratch.read("inbox/folder/large"), large.as_bytes());
    replay(&scratch, "v2/exchange-again");
    let folder = scratch.path("inbox/folder");
    assert_eq!(names(&folder), ["empty", "large", "link", "sample", "twin"]);
    let appended = large + "more\n";
    assert_eq!(scratch.read("inbox/folder/large"), appended.as_bytes());
    assert_eq!(scratch.read("inbox/folder/twin"), fixture("v1/sample"));
    assert_eq!(
        folder.join("link").read_link().unwrap(),
        Path::new("sample")
    );
}

/// As below, with a store that also knows routes, and who delivered `sample`.
#[test]
fn stored_homes_of_version_2_keep_their_deliveries_too() {
    let scratch = with_homes("v2/homes");
    scratch.write("inbox/sample", fixture("v1/sample"));
    scratch.write("sample", "changed");
    let mut south = scratch.listener("south", &["--update"]);
    let south = Running::listening(south.env_remove("STATION_CODE"));
    let mut north = scratch.run(
        "north",
        &["send", &south.address, "sample", "--text", "new"],
    );
    stderr(north.env_remove("STATION_CODE"), 0);
    assert_eq!(
        scratch.history("south", "in"),
        ["你好，世界", "kept", "new"]
    );
    assert_eq!(scratch.read("inbox/sample"), b"changed");
}

/// The two homes, whose keys serve only here, have paired. `north` has sent `south` a tree, a text and a file, and has one more
/// text in its outbox.
#[test]
fn stored_homes_keep_their_history_their_pairing_and_their_outbox() {
    let scratch = with_homes("v1/homes");
    let history = scratch.run("south", &["history"]).assert().success();
    let history = String::from_utf8_lossy(&history.get_output().stdout).into_owned();
    for entry in ["[tree of 7 symbols]", "from north: a 中é", "inbox/sample"] {
        assert_says(&history, entry);
    }
    stderr(
        &mut scratch.run("south", &["history", "--save", "saved"]),
        0,
    );
    let decode = ["decode", "saved/2.code", "--tree", "saved/2.tree"];
    assert_eq!(scratch.stdout(&decode), "a 中é");

    let south = Running::listening(scratch.listener("south", &[]).env_remove("STATION_CODE"));
    let mut north = scratch.run("north", &["send", &south.address, "--text", "new"]);
    stderr(north.env_remove("STATION_CODE"), 0);
    assert_eq!(scratch.history("south", "in"), ["a 中é", "kept", "new"]);
    assert_eq!(scratch.history("north", "out"), ["a 中é", "kept", "new"]);
}

#[test]
fn a_listener_takes_the_list_and_the_pack_of_the_files_page() {
    let scratch = Scratch::new();
    let listener = scratch.listen("l", &["--plaintext"]);
    let page = &hex_blocks(include_str!("../../../proto/files.md"))[0];
    let mut raw = Raw::dial(
        &listener.address,
        &[hello_up_to(2, "a"), page.clone()].concat(),
    );
    let mut unsaved = 2;
    raw.find(|message| {
        match message {
            Message::Reply(Reply::Listed { answers, .. }) => assert_eq!(answers, [0][..]),
            Message::Reply(Reply::SavedAll { steps }) => unsaved -= steps.len(),
            _ => {}
        }
        (unsaved == 0).then_some(())
    });
    assert_eq!(scratch.read("inbox/d/f"), b"hi");
    raw.0.write_all(&page[..33]).unwrap();
    let answers = raw.find(|message| match message {
        Message::Reply(Reply::Listed { answers, .. }) => Some(answers),
        _ => None,
    });
    assert_eq!(answers, [1][..]);

    let mut old = Raw::dial(
        &listener.address,
        &[hello_up_to(1, "a"), page.clone()].concat(),
    );
    assert_says(&old.reason_for_closing(), "a later version");
}
