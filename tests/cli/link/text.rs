//! Text and trees.

use rustix::process::Signal;

use super::relay::{Fault, Relay};
use super::running::{assert_says, stderr, string};
use super::{joined, numbered};
use crate::scratch::Scratch;

#[test]
fn line_mode_warns_once_of_data_that_it_will_change() {
    let scratch = Scratch::new();
    let listener = scratch.listen("l", &[]);
    let long = vec![b'a'; station_daemon::MAX_TEXT + 1];
    for (input, warnings) in [
        (&b"a\0b\nc\0\n"[..], 1),
        (b"\xff\xfe", 1),
        (&long, 1),
        (b"GBK \xc4\xe3\xba\xc3\nno newline", 0),
    ] {
        let mut connect = scratch.run("a", &["connect", &listener.address]);
        let said = super::running::stderr(connect.write_stdin(input), 0);
        assert_eq!(said.matches("--raw").count(), warnings, "{said}");
    }
}

#[test]
fn a_listener_serves_three_peers_in_turn() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &[]);
    for home in ["a", "b", "c"] {
        // The listener's stdin stays open, and that must not keep the peer.
        let mut connect = scratch.run(home, &["connect", &listener.address]);
        connect
            .write_stdin(format!("/quit {home}"))
            .assert()
            .success();
        assert_eq!(listener.next("tree")["peer"], home);
        let text = listener.next("text");
        assert_eq!(text["peer"], home);
        assert_eq!(text["text"], format!("/quit {home}"));
        assert!(text["bits"].as_u64().unwrap() > 0);
        assert_eq!(listener.next("disconnected")["goodbye"], true);
    }
}

#[test]
fn several_peers_and_the_listener_all_send_at_once() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &[]);
    let connect = ["connect", &listener.address.clone(), "--stay"];
    // Two of them share the listener's home, and must not take each other's text.
    let mut peers = ["a", "b", "l", "l"].map(|home| scratch.start(home, &connect));
    for _ in &peers {
        listener.next("connected");
    }
    let lines = |who: usize| numbered(&format!("from {who}:"), 0..2000);
    listener.write(joined(&lines(9)));
    for (who, peer) in peers.iter_mut().enumerate() {
        peer.write(joined(&lines(who)));
    }
    let heard = listener.texts(8000);
    for (who, peer) in peers.iter_mut().enumerate() {
        assert!(peer.texts(2000) == lines(9));
        let theirs = heard
            .iter()
            .filter(|it| it.starts_with(&format!("from {who}:")));
        assert!(theirs.eq(&lines(who)));
    }
}

#[test]
fn a_link_that_is_cut_again_and_again_loses_and_repeats_nothing() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &[]);
    let relay = Relay::new(&listener.address, Fault::Cut(30_000));
    let mut peer = scratch.start("a", &["connect", &relay.address]);
    let (up, down) = (numbered("up", 0..5000), numbered("down", 0..5000));
    listener.write(joined(&down));
    peer.write(joined(&up));
    assert!(peer.texts(5000) == down && listener.texts(5000) == up);
    peer.end_stdin();
    peer.succeeds();
    assert!(relay.counts().1 >= 3);
    assert!(scratch.history("l", "in") == up && scratch.history("a", "out") == up);
    assert!(scratch.history("a", "in") == down);
}

#[test]
fn frames_may_come_a_byte_at_a_time() {
    for flags in [&[][..], &["--plaintext"]] {
        let scratch = Scratch::new();
        let mut listener = scratch.listen("l", flags);
        let relay = Relay::new(&listener.address, Fault::SingleBytes);
        scratch.write("note", "slowly ".repeat(500));
        let mut send = scratch.run("a", &["send", &relay.address, "note", "--text", "né 三"]);
        send.args(flags).assert().success();
        assert_eq!(listener.texts(1), ["né 三"]);
        assert_eq!(scratch.read("inbox/note"), scratch.read("note"));
    }
}

#[test]
fn piped_stdout_gets_exactly_the_lines() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &[]);
    let sent = b"plain\n\n\x1b[2J\r\n\xff\0 not UTF-8\n/help\n";
    listener.write(sent);
    listener.until("queued", |event| event["text"] == "/help");
    let mut connect = scratch.run("a", &["connect", &listener.address]);
    connect.assert().success().stdout(&sent[..]);
}

#[test]
fn a_line_of_50_mb_lands_in_the_inbox_and_the_next_is_text_again() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &["--once"]);
    let (longest, long) = ("x".repeat(1 << 20), "fifty megabytes ".repeat(3_125_000));
    let mut connect = scratch.run("a", &["connect", &listener.address]);
    connect.write_stdin(format!("{longest}\n{long}\nafter\n"));
    connect.assert().success();
    listener.succeeds();
    assert!(scratch.history("l", "in") == [&longest, "after"]);
    assert!(scratch.read("inbox/message.txt") == long.as_bytes());
}

#[test]
fn ten_thousand_lines_arrive_once_through_five_kills_of_the_listener() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &[]);
    let relay = Relay::new(&listener.address, Fault::None);
    let mut peer = scratch.start("a", &["connect", &relay.address]);
    let (up, down) = (numbered("up", 0..10_000), numbered("down", 0..1000));
    for (up, down) in up.chunks(2000).zip(down.chunks(200)) {
        listener.write(joined(down));
        listener.until("queued", |event| event["text"] == down[199]);
        peer.write(joined(up));
        listener.until("text", |event| event["text"] == up[0]);
        relay.set("", Fault::None);
        listener.kill();
        listener = scratch.listen("l", &[]);
        relay.set(&listener.address, Fault::None);
    }
    peer.until("text", |event| event["text"] == down[999]);
    peer.end_stdin();
    peer.succeeds();
    assert!(scratch.history("l", "in") == up);
    assert!(scratch.history("a", "in") == down);
}

#[test]
fn ten_thousand_lines_arrive_once_through_five_kills_of_the_sender() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &[]);
    let connect = ["connect", &listener.address.clone()];
    let (up, down) = (numbered("up", 0..10_000), numbered("down", 0..1000));
    for (up, down) in up.chunks(2000).zip(down.chunks(200)) {
        let mut peer = scratch.start("a", &connect);
        peer.next("connected");
        listener.write(joined(down));
        peer.write(joined(up));
        peer.until("queued", |event| event["text"] == up[1999]);
        peer.kill();
    }
    listener.until("queued", |event| event["text"] == down[999]);
    scratch.run("a", &connect).assert().success();
    assert!(scratch.history("l", "in") == up && scratch.history("a", "out") == up);
    assert!(scratch.history("a", "in") == down);
}

#[test]
fn text_that_send_gave_up_on_goes_with_the_next_link_to_that_peer_alone() {
    let scratch = Scratch::new();
    let relay = Relay::new("", Fault::None);
    scratch.write("note", "a file");
    let send = [
        "send",
        &relay.address,
        "note",
        "--text",
        "kept",
        "--retry-for",
        "0.3",
    ];
    let said = stderr(&mut scratch.run("a", &send), 1);
    for expected in ["gave up", "undelivered: note", "undelivered: 1 message"] {
        assert_says(&said, expected);
    }
    let (other, listener) = (scratch.listen("m", &[]), scratch.listen("l", &[]));
    relay.set(&listener.address, Fault::None);
    for address in [&other.address, &relay.address] {
        let mut send = scratch.run("a", &["send", address, "--text", "new"]);
        send.assert().success();
    }
    assert_eq!(scratch.history("m", "in"), ["new"]);
    assert_eq!(scratch.history("l", "in"), ["kept", "new"]);
}

#[test]
fn a_suspended_peer_is_shown_as_stalled_and_gets_its_text_on_waking() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &[]);
    let mut peer = scratch.start("a", &["connect", &listener.address]);
    peer.next("connected");
    listener.signal(Signal::STOP);
    peer.write("are you there?\n");
    assert_says(&string(&peer.next("disconnected")["reason"]), "stalled");
    listener.signal(Signal::CONT);
    assert_eq!(listener.texts(1), ["are you there?"]);
    peer.end_stdin();
    peer.succeeds();
    assert_eq!(scratch.history("l", "in").len(), 1);
}

#[test]
fn a_prepared_pair_is_shown_and_can_be_saved() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &[]);
    scratch.write("text", "abracadabra");
    scratch.stdout(&["tree", "build", "text", "-o", "my.tree"]);
    scratch.stdout(&["encode", "text", "--tree", "my.tree", "-o", "my.code"]);
    let send = ["send", &listener.address.clone(), "--tree", "my.tree"];
    let mut pair = scratch.run("a", &send);
    pair.args(["--ciphertext", "my.code"]).assert().success();
    assert_eq!(listener.next("tree")["symbols"], 5);
    let text = listener.next("text");
    assert_eq!(
        (string(&text["text"]), text["bits"].as_u64()),
        ("abracadabra".into(), Some(23))
    );

    let mut save = scratch.run("l", &["history", "--save", "got"]);
    save.assert().success();
    let decoded = scratch.stdout(&["decode", "got/2.code", "--tree", "got/2.tree"]);
    assert_eq!(decoded, "abracadabra");
    assert_eq!(
        scratch.read("got/2.code").trim_ascii(),
        scratch.read("my.code").trim_ascii()
    );
    let refusal = stderr(scratch.run("a", &send).args(["--text", "cabé"]), 1);
    assert_says(&refusal, "U+00E9");
}

#[test]
fn a_users_tree_codes_the_lines_that_it_can_and_no_line_is_lost() {
    let scratch = Scratch::new();
    scratch.write("text", "aab");
    scratch.stdout(&["tree", "build", "text", "-o", "my.tree"]);
    let mut listener = scratch.listen("l", &["--tree", "my.tree"]);
    let mut peer = scratch.start("a", &["connect", &listener.address, "--tree", "my.tree"]);
    peer.write("abba\nabc\n");
    listener.write("bab\n");
    assert_eq!(listener.next("text")["bits"], 4);
    assert_eq!(listener.next("text")["text"], "abc");
    assert_eq!(peer.next("text")["bits"], 3);
    peer.end_stdin();
    assert_says(&peer.succeeds(), "not in your tree");
}

#[test]
fn a_full_outbox_stops_stdin_from_being_read() {
    let scratch = Scratch::new();
    let relay = Relay::new("", Fault::None);
    let connect = ["connect", &relay.address, "--retry-for", "3"];
    scratch.write("lines", joined(&numbered("line", 0..200_000)));
    let mut command = scratch.at("a", &connect);
    let stdin = std::fs::File::open(scratch.path("lines")).unwrap();
    let said = command.stdin(stdin).output().unwrap().stderr;
    let said = String::from_utf8(said).unwrap();
    let kept = said
        .split("undelivered: ")
        .nth(1)
        .unwrap()
        .split(' ')
        .next();
    assert!(
        kept.unwrap().parse::<u32>().unwrap() <= 50_000 + 4096,
        "{said}"
    );
}

#[test]
fn text_that_waits_for_a_peer_goes_to_it_under_another_address() {
    let scratch = Scratch::new();
    let listener = scratch.listen("l", &[]);
    let relay = Relay::new(&listener.address, Fault::None);
    let send = |address: &str, text, patience| {
        scratch.run(
            "a",
            &["send", address, "--text", text, "--retry-for", patience],
        )
    };
    stderr(&mut send(&relay.address, "one", "60"), 0);
    relay.set("", Fault::None);
    stderr(&mut send(&relay.address, "two", "0"), 1);
    stderr(&mut send(&listener.address, "three", "60"), 0);
    assert_eq!(scratch.history("l", "in"), ["one", "two", "three"]);
}
