//! Listing and dropping what waits, and trimming the history.

use serde_json::Value;

use super::relay::{Fault, Relay};
use super::running::{assert_says, stderr, string};
use super::{names, noise};
use crate::scratch::Scratch;

fn waiting(scratch: &Scratch, home: &str) -> Vec<Value> {
    let run = scratch.run(home, &["outbox", "--json"]).assert().success();
    let lines = String::from_utf8_lossy(&run.get_output().stdout).into_owned();
    lines
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn a_dropped_text_is_never_sent_even_by_a_station_that_is_running() {
    let scratch = Scratch::new();
    let listener = scratch.listen("l", &[]);
    let relay = Relay::new("", Fault::None);
    let mut connect = scratch.start("a", &["connect", &relay.address]);
    connect.write("regretted\nmeant\n");
    let id = connect.next("queued")["id"].to_string();
    connect.next("queued");
    let first = &waiting(&scratch, "a")[0];
    assert_eq!(first["id"].to_string(), id);
    assert_eq!(
        [&first["peer"], &first["text"]],
        [&*relay.address, "regretted"]
    );

    stderr(&mut scratch.run("a", &["outbox", "drop", &id]), 0);
    assert_says(
        &stderr(&mut scratch.run("a", &["outbox", "drop", &id]), 1),
        "nothing that waits",
    );
    relay.set(&listener.address, Fault::None);
    connect.end_stdin();
    connect.succeeds();
    assert_eq!(scratch.history("l", "in"), ["meant"]);
    assert!(waiting(&scratch, "a").is_empty());
}

#[test]
fn a_partial_file_is_named_listed_and_dropped() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &[]);
    scratch.write("d/big", noise(9_000_000, 1));
    let relay = Relay::new(&listener.address, Fault::Stall(8_000_000));
    let mut send = scratch.start("a", &["send", &relay.address, "d"]);
    relay.wait_for_fault();
    send.kill();
    relay.release();
    assert_says(
        &string(&listener.next("notice")["message"]),
        "d/big from a are kept",
    );
    listener.next("disconnected");
    let [partial] = &waiting(&scratch, "l")[..] else {
        panic!("one file waits");
    };
    assert_eq!(
        [&partial["kind"], &partial["peer"], &partial["path"]],
        ["partial", "a", "d/big"]
    );
    stderr(&mut scratch.run("l", &["outbox", "drop", "--all"]), 0);
    assert_eq!(names(&scratch.path("inbox/d")), [""; 0]);
    assert!(waiting(&scratch, "l").is_empty());
}

#[test]
fn trimmed_history_is_gone_from_the_store() {
    let scratch = Scratch::new();
    let listener = scratch.listen("l", &[]);
    let mut connect = scratch.run("a", &["connect", &listener.address]);
    stderr(connect.write_stdin("a secret\ntwo\nthree\n"), 0);
    stderr(
        &mut scratch.run("l", &["history", "trim", "--older-than", "1"]),
        0,
    );
    assert_eq!(scratch.history("l", "in").len(), 3);
    stderr(
        &mut scratch.run("l", &["history", "trim", "--keep", "2"]),
        0,
    );
    assert_eq!(scratch.history("l", "in"), ["two", "three"]);
    for file in ["l/station.db", "l/station.db-wal"] {
        assert!(!String::from_utf8_lossy(&scratch.read(file)).contains("a secret"));
    }
}
