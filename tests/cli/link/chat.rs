//! The chat's commands, on a terminal.

use super::running::{Running, string};
use super::{joined, numbered};
use crate::scratch::Scratch;
use crate::terminal::Terminal;

/// A listener `l` in the background, and a chat that is connected to it.
pub fn chat_of_size(scratch: &Scratch, rows: u16, columns: u16) -> (Running, Terminal) {
    let listener = scratch.listen("l", &[]);
    let connect = scratch.at("a", &["connect", &listener.address]);
    let chat = Terminal::sized(connect, rows, columns);
    chat.expect("/help lists");
    (listener, chat)
}

/// A chat `l` that listens, and its address.
pub fn listening_chat(scratch: &Scratch) -> (Terminal, String) {
    let chat = Terminal::open(scratch.listener("l", &[]));
    let screen = chat.expect("/help lists");
    let address = screen.split_once("station connect ").unwrap().1;
    (chat, address.lines().next().unwrap().trim().into())
}

#[test]
fn a_user_pairs_chats_sends_and_quits() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &[]);
    scratch.write("my notes", "aab");
    scratch.stdout(&["tree", "build", "my notes", "-o", "my.tree"]);
    let mut connect = scratch.at("a", &["connect", &listener.address]);
    connect.env_remove("STATION_CODE");
    let mut chat = Terminal::sized(connect, 500, 120);
    chat.expect("pairing code that");
    chat.command(&listener.code, "/help lists");

    listener.write("red \x1b[31m\n");
    chat.expect(r"l: red \u{1b}[31m  [");
    chat.command("a line", "% of UTF-8\n>");
    assert_eq!(listener.texts(1), ["a line"]);

    // A terminal that does not mark pastes just types fast.
    let lines = numbered("a line of a long paste", 0..200);
    chat.press(&joined(&lines).replace('\n', "\r"));
    assert_eq!(listener.texts(200), lines);

    chat.command("/help", "/disconnect");
    chat.command("/nope", "no command /nope");
    chat.command("/tree my.tree", "a tree of 2 symbols");
    chat.command("/bits", "shown");
    chat.command("abba", "  a b b a\n  1 0 0 1\n");
    chat.command("/send gone", "gone: No such file or directory\n");
    chat.press("/send 'my notes'\r//slash\r/quit\r");
    assert_eq!(chat.exit().code(), Some(0));
    assert_eq!(scratch.read("inbox/my notes"), b"aab");
    assert_eq!(scratch.history("l", "in")[201..], ["abba", "/slash"]);
}

#[test]
fn a_wrong_code_is_asked_for_again_and_full_width_digits_are_read() {
    let scratch = Scratch::new();
    let listener = scratch.listen("l", &[]);
    let wide = |text: &str| -> String {
        let widen = |char: char| char::from_u32(u32::from(char) + 0xfee0).filter(|_| char != ' ');
        text.chars()
            .map(|char| widen(char).unwrap_or(char))
            .collect()
    };
    let mut connect = scratch.at("a", &["connect", &wide(&listener.address)]);
    connect.env_remove("STATION_CODE");
    let mut chat = Terminal::open(connect);
    chat.expect("pairing code that");
    chat.command("123", "wrong code; pairing code that");
    chat.command(&wide(&listener.code), "paired with l");
}

#[test]
fn a_listening_user_picks_a_peer_saves_its_pair_and_disconnects_it() {
    let scratch = Scratch::new();
    let (mut chat, address) = listening_chat(&scratch);
    scratch.write("text", "aab");
    scratch.stdout(&["tree", "build", "text", "-o", "my.tree"]);
    let connect = |home, flags: &[&str]| {
        let peer = scratch.start(home, &[&["connect", &address], flags].concat());
        chat.expect(&format!("paired with {home}"));
        peer
    };
    let (mut a, mut b) = (connect("a", &[]), connect("bob", &["--tree", "my.tree"]));
    chat.command("/peers", "bob  127.0.0.1");
    chat.command("/to b\t", "sending to bob");
    chat.command("for b", "delivered to bob");
    b.write("abba\n");
    chat.expect("bob: abba");
    chat.command("/save pair", "saved pair.tree and pair.code");
    assert_eq!(
        scratch.stdout(&["decode", "pair.code", "--tree", "pair.tree"]),
        "abba"
    );

    chat.command("/disconnect", "* the link to bob is down");
    assert!(string(&b.next("error")["message"]).contains("closed the link"));
    chat.command("for all", "delivered to a");
    assert_eq!(a.texts(1), ["for all"]);
    assert_eq!(scratch.history("bob", "in"), ["for b"]);
    a.end_stdin();
    chat.expect("\n* a said goodbye and left\n");
}

#[test]
fn quitting_with_a_line_undelivered_is_a_failure() {
    let scratch = Scratch::new();
    let (mut chat, _) = listening_chat(&scratch);
    chat.command("anyone?", "waits in the outbox");
    chat.command("/quit", "undelivered: 1 message");
    assert_eq!(chat.exit().code(), Some(1));
}

#[test]
fn a_typed_line_waits_for_the_peer_that_left_and_no_stranger_gets_it() {
    let scratch = Scratch::new();
    let (mut chat, address) = listening_chat(&scratch);
    let mut bob = scratch.start("bob", &["connect", &address]);
    chat.expect("paired with bob");
    bob.end_stdin();
    chat.expect("bob said goodbye");
    chat.command("only for bob", "waits in the outbox for bob");
    chat.press("/quit\r");
    assert_eq!(chat.exit().code(), Some(1));

    let mut listener = scratch.listen("l", &[]);
    let mut stranger = scratch.start("eve", &["connect", &listener.address]);
    listener.next("connected");
    listener.write("for eve\n");
    assert_eq!(stranger.texts(1), ["for eve"]);
    let mut bob = scratch.start("bob", &["connect", &listener.address]);
    assert_eq!(bob.texts(1), ["only for bob"]);
}

#[test]
fn the_prompt_is_there_before_the_first_link() {
    let scratch = Scratch::new();
    let mut chat = Terminal::open(scratch.at("a", &["connect", "127.0.0.1:1"]));
    chat.ends_with(&[">"], 2);
    chat.command("early", "waits in the outbox for 127.0.0.1:1");
    chat.press("\x04");
    assert_eq!(chat.exit().code(), Some(1));
}

#[test]
fn send_completes_paths_and_takes_several_and_globs() {
    let scratch = Scratch::new();
    for name in ["photos/my cat.png", "a.txt", "b.txt", "c.md"] {
        scratch.write(name, name);
    }
    let (mut listener, mut chat) = chat_of_size(&scratch, 50, 120);
    chat.press("/se\t");
    chat.ends_with(&["> /send"], 8);
    chat.press("ph\t");
    chat.ends_with(&["> /send photos/"], 15);
    chat.press("\t");
    chat.ends_with(&[r"> /send photos/my\ cat.png"], 27);
    chat.press("*.txt\r");
    (0..3).for_each(|_| drop(listener.next("file")));
    assert_eq!(
        super::names(&scratch.path("inbox")),
        ["a.txt", "b.txt", "my cat.png"]
    );
    chat.command("/send *.gone", "nothing matches *.gone");
}

#[test]
fn cancel_stops_the_transfer_that_it_names() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &[]);
    scratch.write("big", super::noise(20_000_000, 1));
    let connect = scratch.at("a", &["connect", &listener.address, "--limit", "100K"]);
    let mut chat = Terminal::open(connect);
    chat.expect("/help lists");
    chat.command("/cancel", "nothing is under way");
    chat.command("/send big", "[big ");
    chat.command("/cancel other", "other is not under way");
    chat.command("/cancel b\t", "cancelled");
    chat.ends_with(&[">"], 2);
    chat.command("still here", "delivered to l");
    assert_eq!(listener.texts(1), ["still here"]);
    assert!(!scratch.path("inbox/big").exists());
}

#[test]
fn bits_and_tree_explain_a_message_within_the_screen() {
    let scratch = Scratch::new();
    let (mut listener, mut chat) = chat_of_size(&scratch, 16, 60);
    chat.command("/bits", "shown");
    listener.write("我的作业\n");
    let screen = chat.until("codes", |it| {
        it.contents().contains("  我 ") && it.contents().ends_with("> ")
    });
    let rows: Vec<_> = screen
        .lines()
        .skip_while(|it| !it.starts_with("l: "))
        .collect();
    let bits = rows[2].split_whitespace().map(str::len).collect::<Vec<_>>();
    assert!(
        rows[1].split_whitespace().eq(["我", "的", "作", "业"]),
        "{screen}"
    );
    assert!(rows[0].contains(&format!("[{} bits", bits.iter().sum::<usize>())));
    assert!(bits[1] < bits[0] && bits[0] < bits[3], "{screen}");

    let screen = chat.command("/tree", "more; /save");
    let table = screen.split_once("> /tree\n").unwrap().1;
    assert!(
        table.lines().nth(1).unwrap().starts_with("  ，"),
        "{screen}"
    );
}

#[test]
fn the_legacy_wire_has_the_same_chat() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &["--legacy"]);
    let mut chat = Terminal::open(scratch.at("a", &["connect", &listener.address, "--legacy"]));
    chat.expect("/help lists");
    chat.command("/bits", "shown");
    chat.command("abb", "  a b b\n  0 1 1\n");
    assert_eq!(listener.texts(1), ["abb"]);
    chat.command("/send x", "no command /send with --legacy");
    chat.press("/quit\r");
    assert_eq!(chat.exit().code(), Some(0));
}

#[test]
fn a_script_on_a_bare_pty_gets_plain_lines_and_loses_no_key() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &[]);
    let mut chat = Terminal::mute(scratch.at("a", &["connect", &listener.address]));
    chat.press("early\r");
    chat.expect("/help lists");
    chat.press("late\r\x04");
    assert_eq!(listener.texts(2), ["early", "late"]);
    assert_eq!(chat.exit().code(), Some(0));
}

#[test]
fn the_progress_bar_shows_rate_time_left_and_savings_and_then_a_stall() {
    let scratch = Scratch::new();
    let listener = scratch.listen("l", &[]);
    scratch.write("big", super::noise(20_000_000, 1));
    let send =
        Terminal::open(scratch.at("a", &["send", &listener.address, "big", "--limit", "500K"]));
    for shown in ["KiB/s", " left", " saved"] {
        send.expect(shown);
    }
    listener.signal(rustix::process::Signal::STOP);
    send.expect("stalled, ");
}
