//! Runs that end before their input does.

use std::io::Write;
use std::process::Command;

use super::running::{Running, assert_says, stderr};
use crate::scratch::Scratch;

/// The stderr of `connect`, and its exit code, with a stdout that is closed and a stdin that is open.
fn with_closed_stdout(flag: &str) -> String {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &[]);
    let pipeline = r#"{ "$0" connect "$1" $2; echo "exit $?" >&2; } | { exec <&-; echo closed; }"#;
    let mut shell = Command::new("sh");
    shell.args([
        "-c",
        pipeline,
        env!("CARGO_BIN_EXE_station"),
        &listener.address,
        flag,
    ]);
    shell.env("STATION_DISCOVERY", "off");
    let mut peer = Running::start(shell.env("STATION_HOME", scratch.path("l")));
    assert_eq!(peer.line(), b"closed");
    listener.write("nobody reads this\n");
    let said = peer.succeeds();
    assert!(!said.contains("error"), "{said}");
    said
}

#[test]
fn text_is_stored_before_a_call_can_give_up() {
    let scratch = Scratch::new();
    scratch.write("line", "hi\n");
    for _ in 0..15 {
        let mut send = scratch.at("a", &["send", "127.0.0.1:1", "--text", "hi"]);
        let mut connect = scratch.at("a", &["connect", "127.0.0.1:1"]);
        connect.stdin(std::fs::File::open(scratch.path("line")).unwrap());
        for command in [&mut send, &mut connect] {
            let run = command.args(["--retry-for", "0"]).output().unwrap();
            let said = String::from_utf8_lossy(&run.stderr);
            assert!(said.contains("1 message, kept in the outbox"), "{said}");
        }
    }
}

#[test]
fn a_closed_stdout_ends_a_station_quietly() {
    assert_says(&with_closed_stdout("--stay"), "exit 0");
}

#[test]
fn a_closed_stdout_does_not_pass_for_the_delivery_of_stdin() {
    assert_says(&with_closed_stdout(""), "exit 1");
}

#[test]
fn what_the_peer_of_once_leaves_unread_is_a_failure_and_goes_to_no_other() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &["--once"]);
    let mut peer = scratch.start("a", &["connect", &listener.address]);
    listener.next("connected");
    let (mut stdin, lines) = (listener.child.stdin.take().unwrap(), "for a\n".repeat(100));
    std::thread::spawn(move || while stdin.write_all(lines.as_bytes()).is_ok() {});
    peer.next("text");
    peer.end_stdin();
    peer.succeeds();
    let (code, said) = listener.exit();
    assert_says(&said, "before the end of stdin");
    assert_eq!(code, Some(1));

    let listener = scratch.listen("l", &[]);
    stderr(&mut scratch.run("b", &["connect", &listener.address]), 0);
    assert_eq!(scratch.history("b", "in"), [""; 0]);
}
