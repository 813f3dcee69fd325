//! Paired peers whose addresses, homes and pairings change.
//!
//! A name that is dialled has an `@`, so that it is no host and no name server is asked.

use std::fs;

use super::relay::{Fault, Relay};
use super::running::{Running, assert_says, stderr, string};
use crate::scratch::Scratch;

fn send(scratch: &Scratch, peer: &str, text: &str) -> assert_cmd::Command {
    let mut command = scratch.run("a", &["send", peer, "--text", text]);
    command.env_remove("STATION_CODE");
    command
}

fn pair(scratch: &Scratch, home: &str, address: &str) {
    let mut send = scratch.run(home, &["send", address, "--text", "paired"]);
    send.assert().success();
}

#[test]
fn forgetting_a_linked_peer_ends_its_link_from_either_end() {
    for (home, peer) in [("l", "a"), ("a", "l")] {
        let scratch = Scratch::new();
        let mut listener = scratch.listen("l", &[]);
        let mut other = scratch.start("b", &["connect", &listener.address]);
        other.next("connected");
        let mut dialler = scratch.start("a", &["connect", &listener.address]);
        dialler.next("connected");
        scratch
            .run(home, &["peers", "forget", peer])
            .assert()
            .success();
        let ended = listener.next("disconnected");
        assert_eq!(ended["peer"], "a");
        assert_says(&string(&ended["reason"]), "forgotten");
        assert_says(&string(&dialler.next("error")["message"]), "forgotten");
        assert_eq!(dialler.exit().0, Some(1));
        other.write("still here\n");
        assert_eq!(listener.texts(1), ["still here"]);
    }
}

#[test]
fn peers_that_swap_addresses_are_named_and_stay_paired() {
    let scratch = Scratch::new();
    let (north, south) = (scratch.listen("@north", &[]), scratch.listen("@south", &[]));
    let [one, two] = [&north, &south].map(|it| Relay::new(&it.address, Fault::None));
    pair(&scratch, "a", &one.address);
    pair(&scratch, "a", &two.address);
    one.set(&south.address, Fault::None);
    two.set(&north.address, Fault::None);

    for _ in 0..2 {
        let said = stderr(&mut send(&scratch, &one.address, "lost"), 1);
        assert_says(&said, "that address is now @south");
    }
    send(&scratch, "@north", "by name").assert().success();
    send(&scratch, "@south", "by name").assert().success();
    scratch
        .run("a", &["peers", "forget", "--address", &one.address])
        .assert()
        .success();
    send(&scratch, &one.address, "by address")
        .assert()
        .success();
    send(&scratch, "@NORTH", "again").assert().success();
    assert_eq!(
        scratch.history("@north", "in"),
        ["paired", "by name", "again"]
    );
    assert_eq!(
        scratch.history("@south", "in"),
        ["paired", "by name", "by address"]
    );
}

#[test]
fn a_namesake_at_the_old_address_is_offered_no_pairing() {
    let scratch = Scratch::new();
    let real = scratch.listen("@l", &[]);
    let namesake = Running::listening(scratch.listener("other", &[]).env("STATION_NAME", "@l"));
    let relay = Relay::new(&real.address, Fault::None);
    pair(&scratch, "a", &relay.address);
    relay.set(&namesake.address, Fault::None);
    let mut with_code = scratch.run("a", &["send", "@l", "--text", "secret", "--retry-for", "0"]);
    assert_says(&stderr(&mut with_code, 1), "another key answers");
    scratch
        .run("other", &["peers"])
        .assert()
        .success()
        .stdout("");
}

#[test]
fn two_copies_of_a_home_both_stay_linked() {
    for twin_name in ["a", "twin"] {
        let scratch = Scratch::new();
        let mut listener = scratch.listen("l", &[]);
        pair(&scratch, "a", &listener.address);
        fs::create_dir(scratch.path("twin")).unwrap();
        for entry in fs::read_dir(scratch.path("a")).unwrap().flatten() {
            if entry.path().is_file() {
                fs::copy(entry.path(), scratch.path("twin").join(entry.file_name())).unwrap();
            }
        }
        let mut first = scratch.start("a", &["connect", &listener.address]);
        first.next("connected");
        let mut twin = scratch.at("twin", &["connect", &listener.address, "--json"]);
        let mut twin = Running::start(twin.env("STATION_NAME", twin_name));
        twin.next("connected");
        if twin_name == "a" {
            assert_says(
                &string(&first.next("notice")["message"]),
                "copy of this home",
            );
            first.next("connected");
        }
        first.write("one\n");
        listener.until("text", |it| it["text"] == "one");
        listener.write("to both\n");
        for dialler in [&mut first, &mut twin] {
            assert_eq!(dialler.texts(1), ["to both"]);
            dialler.end_stdin();
            let ended = dialler.next("disconnected");
            assert_eq!(ended["goodbye"], true, "{ended}");
        }
    }
}

#[test]
fn a_full_width_code_and_address_are_read() {
    let wide = |text: &str| -> String {
        text.chars()
            .map(|it| char::from_u32(it as u32 + 0xfee0).unwrap())
            .collect()
    };
    let scratch = Scratch::new();
    let random = Running::listening(scratch.listener("l", &[]).env_remove("STATION_CODE"));
    let code = wide("123456789");
    let chosen = Running::listening(scratch.listener("m", &[]).env("STATION_CODE", &code));
    for (address, code) in [
        (&random.address, wide(&random.code)),
        (&chosen.address, code),
    ] {
        let mut send = send(&scratch, &wide(address), "hi");
        send.env("STATION_CODE", code).assert().success();
    }
}

#[test]
fn a_name_that_nothing_answers_to_says_what_was_tried() {
    let scratch = Scratch::new();
    let listener = scratch.listen("@l", &[]);
    pair(&scratch, "a", &listener.address);
    let address = listener.address.clone();
    drop(listener);
    let said = stderr(send(&scratch, "@l", "hi").args(["--retry-for", "0"]), 1);
    assert_says(&said, &format!("at {address}: "));
    assert_says(&said, "discovery is off");
    assert_says(&scratch.failure(&["find"]), "STATION_DISCOVERY");
}
