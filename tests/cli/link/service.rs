//! Addresses, signals and logs.

use std::net::TcpListener;

use rustix::process::Signal;

use super::names;
use super::relay::{Fault, Relay};
use super::running::{CODE, Running, assert_says, stderr, string};
use crate::scratch::Scratch;

#[test]
fn a_plaintext_listener_stays_on_loopback_and_answers_to_each_of_its_names() {
    let scratch = Scratch::new();
    let mut listener = scratch.start("l", &["listen", "--port", "0", "--plaintext"]);
    let event = listener.next("listening");
    let port = &event["port"];
    let mut addresses = vec![format!("127.0.0.1:{port}")];
    addresses.extend(TcpListener::bind("[::1]:0").map(|_| format!("[::1]:{port}")));
    assert_eq!(event["addresses"], serde_json::json!(addresses));
    addresses.push(format!("localhost:{port}"));
    for address in &addresses {
        let mut send = scratch.run("a", &["send", address, "--plaintext", "--text", address]);
        send.assert().success();
    }
    assert_eq!(scratch.history("l", "in"), addresses);
}

#[test]
fn a_port_in_use_and_a_bad_address_say_what_to_do() {
    let scratch = Scratch::new();
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port().to_string();
    let mut listen = scratch.start("l", &["listen", "--port", &port, "--bind", "127.0.0.1"]);
    assert_says(
        &string(&listen.next("error")["message"]),
        "choose another --port",
    );
    assert_eq!(listen.exit().0, Some(1));
    assert_says(
        &stderr(&mut scratch.run("a", &["connect", "a:b"]), 2),
        "HOST:PORT",
    );
}

#[test]
fn a_sender_waits_for_a_listener_that_is_not_there_yet() {
    let scratch = Scratch::new();
    let relay = Relay::new("", Fault::None);
    let mut send = scratch.start("a", &["send", &relay.address, "--text", "early"]);
    assert_says(&string(&send.next("notice")["message"]), "trying again");
    let mut listener = scratch.listen("l", &[]);
    relay.set(&listener.address, Fault::None);
    send.succeeds();
    assert_eq!(listener.texts(1), ["early"]);
}

#[test]
fn a_listener_stops_cleanly_and_its_peer_waits_for_the_next() {
    for (signal, code) in [(Signal::TERM, 0), (Signal::INT, 130)] {
        let scratch = Scratch::new();
        let mut listener = scratch.listen("l", &[]);
        let relay = Relay::new(&listener.address, Fault::None);
        let mut peer = scratch.start("a", &["connect", &relay.address]);
        listener.next("connected");
        listener.signal(signal);
        assert_eq!(listener.exit().0, Some(code));
        assert_says(
            &string(&peer.next("disconnected")["reason"]),
            "it is stopping",
        );
        peer.write("still here\n");
        let mut listener = scratch.listen("l", &[]);
        relay.set(&listener.address, Fault::None);
        assert_eq!(listener.texts(1), ["still here"]);
    }
}

#[test]
fn ctrl_c_ends_an_endless_transfer_and_nothing_of_it_stays() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &[]);
    let endless = ["send", &listener.address, "/dev/urandom", "--limit", "5M"];
    let mut send = scratch.start("a", &endless);
    listener.next("progress");
    send.signal(Signal::INT);
    let (code, said) = send.exit();
    assert_eq!(code, Some(130));
    assert_says(&said, "undelivered: urandom");
    listener.next("disconnected");
    assert_eq!(names(&scratch.path("inbox")), [""; 0]);
}

#[test]
fn logs_hold_neither_the_code_nor_any_text() {
    let scratch = Scratch::new();
    let mut listener =
        Running::listening(scratch.listener("l", &["--once"]).env("RUST_LOG", "trace"));
    let mut send = scratch.run(
        "a",
        &["send", &listener.address, "-vvv", "--text", "swordfish"],
    );
    for log in [stderr(&mut send, 0), listener.succeeds()] {
        assert_says(&log, "INFO");
        assert!(!log.contains(CODE) && !log.contains("swordfish"), "{log}");
    }
}
