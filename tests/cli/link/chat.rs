//! The chat, on a real terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::process::{Child, Command};
use std::sync::mpsc;

use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{Winsize, tcsetwinsize};

use super::running::{Running, string};
use super::{joined, numbered};
use crate::scratch::{PATIENCE, Scratch};

struct Terminal {
    child: Child,
    keys: File,
    output: mpsc::Receiver<Vec<u8>>,
    unread: String,
}

impl Terminal {
    fn open(mut command: Command) -> Self {
        let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
        grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
        let name = ptsname(&master, Vec::new()).unwrap().into_string().unwrap();
        let slave = File::options().read(true).write(true).open(name).unwrap();
        let size = Winsize {
            ws_row: 24,
            ws_col: 120,
            ws_xpixel: 0,
            ws_ypixel: 0,
        };
        tcsetwinsize(&slave, size).unwrap();
        let copy = || slave.try_clone().unwrap();
        command.stdin(copy()).stdout(copy()).stderr(copy());
        let child = command.env("TERM", "xterm").spawn().unwrap();
        let keys = File::from(master);
        let (mut screen, (sender, output)) = (keys.try_clone().unwrap(), mpsc::channel());
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = screen.read(&mut buffer) {
                let _ = sender.send(buffer[..count].to_vec());
            }
        });
        Self {
            child,
            keys,
            output,
            unread: String::new(),
        }
    }

    fn press(&mut self, keys: &str) {
        self.keys.write_all(keys.as_bytes()).unwrap();
    }

    #[track_caller]
    fn expect(&mut self, text: &str) {
        while !self.unread.contains(text) {
            match self.output.recv_timeout(PATIENCE) {
                Ok(bytes) => self.unread += &String::from_utf8_lossy(&bytes),
                Err(_) => panic!("no {text:?} in {:?}", self.unread),
            }
        }
        self.unread = self.unread.split_once(text).unwrap().1.into();
    }

    #[track_caller]
    fn command(&mut self, line: &str, answer: &str) {
        self.press(&format!("{line}\r"));
        self.expect(answer);
    }

    fn exit_code(&mut self) -> Option<i32> {
        while self.output.recv_timeout(PATIENCE).is_ok() {}
        self.child.wait().unwrap().code()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
fn a_user_pairs_chats_sends_and_quits() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &[]);
    scratch.write("my notes", "aab");
    scratch.stdout(&["tree", "build", "my notes", "-o", "my.tree"]);
    let mut connect = scratch.at("a", &["connect", &listener.address]);
    connect.env_remove("STATION_CODE");
    let mut chat = Terminal::open(connect);
    chat.expect("pairing code");
    chat.command(&listener.code, "/help lists");

    chat.press("half a ");
    chat.expect("half a ");
    listener.write("red \x1b[31m\n");
    chat.expect(r"l: red \u{1b}[31m");
    chat.expect(" bits");
    chat.expect("half a ");
    chat.command("line", "delivered to l");
    assert_eq!(listener.texts(1), ["half a line"]);

    let paste = numbered("a line of a long paste", 0..200);
    chat.press(&joined(&paste).replace('\n', "\r"));
    assert_eq!(listener.texts(200), paste);

    chat.command("/help", "/disconnect");
    chat.command("/nope", "no command /nope");
    chat.command("/tree", "leaves");
    chat.command("/tree my.tree", "a tree of 2 symbols");
    chat.command("/bits", "shown");
    chat.command("abba", "  1001");
    chat.command("/send gone", "gone: No such file");
    chat.press("/send 'my notes'\r//slash\r/quit\r");
    assert_eq!(chat.exit_code(), Some(0));
    assert_eq!(scratch.read("inbox/my notes"), b"aab");
    assert_eq!(scratch.history("l", "in")[201..], ["abba", "/slash"]);
}

#[test]
fn a_listening_user_picks_a_peer_saves_its_pair_and_disconnects_it() {
    let scratch = Scratch::new();
    let mut chat = Terminal::open(scratch.listener("l", &[]));
    chat.expect("with\r\n  station connect ");
    while !chat.unread.contains('\n') {
        chat.unread += &String::from_utf8_lossy(&chat.output.recv_timeout(PATIENCE).unwrap());
    }
    let address = chat.unread.lines().next().unwrap().trim().to_owned();
    scratch.write("text", "aab");
    scratch.stdout(&["tree", "build", "text", "-o", "my.tree"]);
    let mut connect = |home, flags: &[&str]| {
        let peer = Running::start(
            scratch
                .at(home, &["connect", &address, "--json"])
                .args(flags),
        );
        chat.expect(&format!("paired with {home}"));
        peer
    };
    let (mut a, mut b) = (connect("a", &[]), connect("b", &["--tree", "my.tree"]));
    chat.command("/peers", "b  127.0.0.1");
    chat.command("/to b", "sending to b");
    chat.command("for b", "delivered to b");
    b.write("abba\n");
    chat.expect("b: abba");
    chat.command("/save pair", "saved pair.tree and pair.code");
    assert_eq!(
        scratch.stdout(&["decode", "pair.code", "--tree", "pair.tree"]),
        "abba"
    );

    chat.command("/disconnect", "the link to b is down");
    assert!(string(&b.next("error")["message"]).contains("closed the link"));
    chat.command("for all", "delivered to a");
    assert_eq!(a.texts(1), ["for all"]);
    assert_eq!(scratch.history("b", "in"), ["for b"]);
    chat.press("\x03");
    assert_eq!(chat.exit_code(), Some(130));
}

#[test]
fn quitting_with_a_line_undelivered_is_a_failure() {
    let scratch = Scratch::new();
    let mut chat = Terminal::open(scratch.listener("l", &[]));
    chat.expect("/help lists");
    chat.command("anyone?", "waits in the outbox");
    chat.command("/quit", "undelivered: 1 message");
    assert_eq!(chat.exit_code(), Some(1));
}

#[test]
fn the_progress_bar_shows_rate_time_left_and_savings_and_then_a_stall() {
    let scratch = Scratch::new();
    let listener = scratch.listen("l", &[]);
    scratch.write("big", super::noise(20_000_000, 1));
    let mut send =
        Terminal::open(scratch.at("a", &["send", &listener.address, "big", "--limit", "500K"]));
    for shown in ["KiB/s", " left", " saved"] {
        send.expect(shown);
    }
    listener.signal(rustix::process::Signal::STOP);
    send.expect("stalled, ");
}
