//! Files, folders and pipes on a link that holds.

use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::net::TcpListener;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::time::{Duration, SystemTime};

use station_codec::Codec;
use station_protocol::{Message, Reply, Transfer};

use super::raw::Raw;
use super::running::{Running, assert_says, stderr, string};
use super::{listing, names, noise};
use crate::scratch::Scratch;

#[test]
fn a_folder_arrives_with_its_names_times_and_modes_and_what_is_skipped_is_named() {
    let scratch = Scratch::new();
    let listener = scratch.listen("l", &[]);
    let odd = [
        "-rf",
        "a\nb",
        "\x1b[2J",
        "<b>",
        "a\\b:c",
        " ",
        &"三".repeat(85),
    ];
    odd.iter()
        .for_each(|name| scratch.write(&format!("d/{name}"), name));
    scratch.write("d/empty", "");
    scratch.write("d/a/b/big", noise(700_000, 1));
    fs::create_dir(scratch.path("d/hollow")).unwrap();
    if cfg!(target_os = "linux") {
        fs::write(
            scratch.path("d").join(OsStr::from_bytes(b"\xff\xfe")),
            "Latin-1",
        )
        .unwrap();
    }
    let epoch = SystemTime::UNIX_EPOCH;
    let dated = [
        ("empty", epoch - Duration::new(86_400, 5), 0o755),
        ("a/b/big", epoch + Duration::new(5_000_000_000, 7), 0o600),
        ("a/b", epoch + Duration::from_secs(1), 0o700),
        ("hollow", epoch, 0o755),
    ];
    for (name, time, mode) in dated {
        let file = File::open(scratch.path("d").join(name)).unwrap();
        file.set_modified(time).unwrap();
        file.set_permissions(Permissions::from_mode(mode)).unwrap();
    }
    let expected = listing(&scratch.path("d"));
    symlink("nowhere", scratch.path("d/dangling")).unwrap();
    let _socket = std::os::unix::net::UnixListener::bind(scratch.path("d/socket")).unwrap();

    let said = stderr(&mut scratch.run("a", &["send", &listener.address, "d/"]), 0);
    assert_says(&said, "dangling: it is a symbolic link");
    assert_says(&said, "socket: it is a socket");
    assert!(listing(&scratch.path("inbox/d")) == expected);
    assert_eq!(fs::read_dir(scratch.path("inbox")).unwrap().count(), 1);
    for (name, _, mode) in dated {
        let [sent, got] =
            ["d", "inbox/d"].map(|it| scratch.path(it).join(name).metadata().unwrap());
        assert_eq!(got.modified().unwrap(), sent.modified().unwrap(), "{name}");
        assert_eq!(
            (got.mode() & 0o700, got.mode() & 0o777 & !mode),
            (mode & 0o700, 0)
        );
    }
    let history = scratch.run("l", &["history"]).output().unwrap().stdout;
    assert_says(&String::from_utf8(history).unwrap(), r"d/\u{1b}[2J");
}

#[test]
fn a_taken_name_is_kept_and_other_content_gets_a_new_one() {
    let scratch = Scratch::new();
    let listener = scratch.listen("l", &[]);
    scratch.write("inbox/a.txt", "theirs");
    scratch.write("inbox/d", "a file where a folder would go");
    scratch.write("a.txt", "ours");
    scratch.write("d/inner", "inner");
    for _ in 0..2 {
        let mut send = scratch.run("a", &["send", &listener.address, "a.txt", "d"]);
        assert_says(&stderr(&mut send, 0), "as a (1).txt");
    }
    let expected = ["a (1).txt", "a.txt", "d", "d (1)", "d (1)/inner"];
    assert_eq!(names(&scratch.path("inbox")), expected);
    assert_eq!(scratch.read("inbox/a.txt"), b"theirs");
    assert_eq!(scratch.read("inbox/a (1).txt"), b"ours");
}

#[test]
fn every_codec_works_on_the_link() {
    let scratch = Scratch::new();
    let listener = scratch.listen("l", &[]);
    let text = "the wind 天下大势 rises over the hills. ".repeat(30_000);
    scratch.write("text", &text);
    for codec in Codec::all().map(Codec::name) {
        let send = [
            "send",
            &listener.address,
            "text",
            "--codec",
            codec,
            "--name",
            codec,
        ];
        let saved = scratch.start("a", &send).next("delivered")["saved"].as_u64();
        assert!(scratch.read(&format!("inbox/{codec}")) == text.as_bytes());
        assert_eq!(
            saved.unwrap() > text.len() as u64 / 4,
            codec != "stored",
            "{codec}"
        );
    }
}

#[test]
fn auto_sorts_blocks_only_while_the_link_holds_the_transfer_back() {
    let scratch = Scratch::new();
    let listener = scratch.listen("l", &[]);
    // Huffman saves about half of this, and block sorting nearly all.
    let text = "the wind rises over the hills. ".repeat(100_000);
    scratch.write("text", &text);
    let mut send = scratch.start("a", &["send", &listener.address, "text", "--limit", "200K"]);
    assert!(send.next("delivered")["saved"].as_u64().unwrap() > text.len() as u64 * 3 / 4);
    assert!(scratch.read("inbox/text") == text.as_bytes());
}

#[test]
fn a_file_that_cannot_be_written_is_named_the_others_arrive_and_a_rerun_finishes() {
    let scratch = Scratch::new();
    for number in 0..199 {
        scratch.write(&format!("d/{number}"), number.to_string());
    }
    scratch.write("d/large", noise(9_000_000, 2));
    let mut cramped = std::process::Command::new("sh");
    let script = r#"ulimit -f 4000; exec "$0" listen --port 0 --bind 127.0.0.1 "$@""#;
    cramped.args(["-c", script, env!("CARGO_BIN_EXE_station")]);
    cramped.env("STATION_HOME", scratch.path("l"));
    cramped.env("STATION_DISCOVERY", "off");
    let listener = Running::listening(cramped.current_dir(scratch.path("")));
    let said = stderr(
        &mut scratch.run("l", &["send", &listener.address, "d", "gone"]),
        1,
    );
    assert_says(&said, "d/large: ");
    assert_says(&said, "File too large");
    assert_says(&said, "gone: No such file");
    assert_eq!(names(&scratch.path("inbox")).len(), 200);

    let listener = scratch.listen("l", &[]);
    let mut rerun = scratch.run("l", &["send", &listener.address, "d"]);
    rerun.assert().success();
    assert!(listing(&scratch.path("inbox/d")) == listing(&scratch.path("d")));
}

#[test]
fn a_capped_inbox_takes_what_fits() {
    let scratch = Scratch::new();
    let listener = scratch.listen("l", &["--inbox-limit", "1M"]);
    scratch.write("large", noise(2 << 20, 3));
    scratch.write("fits", noise(900 << 10, 4));
    let send = |path| scratch.run("a", &["send", &listener.address, path]);
    assert_says(&stderr(&mut send("large"), 1), "its limit of 1048576 bytes");
    let piped = stderr(send("-").write_stdin(noise(2 << 20, 5)), 1);
    assert_says(&piped, "its limit");
    send("fits").assert().success();
    assert_eq!(names(&scratch.path("inbox")), ["fits"]);
}

#[test]
fn a_slow_pipe_is_streamed_as_it_comes() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &[]);
    let mut send = scratch.start("a", &["send", &listener.address, "-", "--name", "log"]);
    send.write("first, ");
    assert_eq!(listener.next("progress")["bytes"], 7);
    assert!(!scratch.path("inbox/log").exists());
    send.write("then more");
    send.end_stdin();
    send.succeeds();
    let file = listener.next("file");
    assert_eq!(file["bytes"], 16);
    assert_eq!(
        fs::read(string(&file["path"])).unwrap(),
        b"first, then more"
    );
}

#[test]
fn both_sides_send_large_files_at_once_and_text_gets_through() {
    let scratch = Scratch::new();
    let mut listener = scratch.listen("l", &["--inbox", "at-l"]);
    let mut peer = scratch.start("a", &["connect", &listener.address, "--inbox", "at-a"]);
    let large = "both ways at once ".repeat(2_000_000);
    std::thread::scope(|scope| {
        for station in [&mut listener, &mut peer] {
            scope.spawn(|| {
                station.write(format!("{large}\nand a line\n"));
                assert_eq!(station.texts(1), ["and a line"]);
            });
        }
    });
    peer.end_stdin();
    peer.succeeds();
    for inbox in ["at-l", "at-a"] {
        assert!(scratch.read(&format!("{inbox}/message.txt")) == large.as_bytes());
    }
}

#[test]
fn sending_the_folder_that_holds_the_inbox_and_the_homes_leaves_them_out() {
    let scratch = Scratch::new();
    let listener = scratch.listen("l", &["--inbox", "deep/in"]);
    scratch.write("deep/in/old", "old");
    scratch.write("note", "note");
    let send = |path| scratch.run("a", &["send", &listener.address, path, "--name", "all"]);
    assert_says(&stderr(&mut send("."), 0), "holds its key");
    for path in ["a", "a/station.key", "deep/in"] {
        send(path).assert().code(1);
    }
    assert_eq!(
        names(&scratch.path("deep/in")),
        ["all", "all/deep", "all/note", "old"]
    );
}

/// Starts `send` to a peer that the test works by hand.
fn send_to_raw(scratch: &Scratch, path: &str) -> (Running, Raw) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let send = scratch.start("a", &["send", &address, path, "--plaintext"]);
    (send, Raw::accept(&listener))
}

#[test]
fn small_files_wait_for_no_answer() {
    let scratch = Scratch::new();
    (0..100).for_each(|number| scratch.write(&format!("d/{number}"), "tiny"));
    let (_send, mut raw) = send_to_raw(&scratch, "d");
    let ends = (0..300).filter(|_| matches!(raw.transfer(), Transfer::End { .. }));
    assert_eq!(ends.count(), 100);
}

#[test]
fn the_first_block_of_a_terabyte_leaves_before_the_rest_is_read() {
    let scratch = Scratch::new();
    let huge = File::create(scratch.path("huge")).unwrap();
    huge.set_len(1 << 40).unwrap();
    let (_send, mut raw) = send_to_raw(&scratch, "huge");
    let Transfer::Offer { id, .. } = raw.transfer() else {
        panic!("an offer comes first");
    };
    // Nor is it read to resume in the middle.
    let offset = 1 << 39;
    raw.send(Message::Reply(Reply::Start { id, offset }));
    assert!(matches!(raw.transfer(), Transfer::Block { offset: at, .. } if at == offset));
}
