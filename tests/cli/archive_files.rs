//! How `compress` and `decompress` treat files: names, modes, links, pipes, failures and Ctrl-C.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, symlink};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant, UNIX_EPOCH};

use station_codec::{Codec, Options, compress};

use crate::coding::text;
use crate::scratch::{PATIENCE, Scratch};

/// A folder that holds the file `a`.
pub fn with_a() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("a", text(5000));
    scratch
}

pub fn names(scratch: &Scratch, folder: &str) -> Vec<String> {
    let entries = fs::read_dir(scratch.path(folder)).unwrap();
    let mut names: Vec<_> = entries
        .map(|entry| entry.unwrap().file_name().display().to_string())
        .collect();
    names.sort();
    names
}

/// A shell line in the folder, with `$0` for station.
pub fn shell(scratch: &Scratch, line: &str) -> assert_cmd::assert::Assert {
    let mut command = assert_cmd::Command::new("sh");
    command.args(["-c", line, env!("CARGO_BIN_EXE_station")]);
    command
        .current_dir(scratch.path(""))
        .timeout(PATIENCE)
        .assert()
}

/// Starts a run and gives the name of its unfinished output, once that exists.
fn start(scratch: &Scratch, arguments: &[&str]) -> (Child, String) {
    let mut command = scratch.process(arguments);
    let child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn();
    await_draft(scratch, child.unwrap())
}

pub fn await_draft(scratch: &Scratch, mut child: Child) -> (Child, String) {
    let begun = Instant::now();
    while begun.elapsed() < PATIENCE && child.try_wait().unwrap().is_none() {
        if let Some(name) = names(scratch, "")
            .into_iter()
            .find(|name| name.starts_with('.'))
        {
            return (child, name);
        }
        std::thread::yield_now();
    }
    child.kill().unwrap();
    panic!("no output appeared: {:?}", child.wait_with_output());
}

fn signal(child: &Child, name: &str) {
    let line = format!("kill -{name} {}", child.id());
    assert!(
        Command::new("sh")
            .args(["-c", &line])
            .status()
            .unwrap()
            .success()
    );
}

#[test]
fn the_input_is_kept_unless_rm_and_nothing_is_overwritten_without_force() {
    let scratch = with_a();
    let run = scratch.station(&["compress", "a"]).assert().success();
    assert!(String::from_utf8_lossy(&run.get_output().stderr).contains("%), a.huff"));
    assert!(
        scratch
            .failure(&["compress", "--rm", "a"])
            .contains("a.huff already exists")
    );
    scratch.write("a", "mine");
    assert!(
        scratch
            .failure(&["decompress", "a.huff"])
            .contains("a already exists")
    );
    assert_eq!(scratch.read("a"), b"mine");
    scratch
        .station(&["decompress", "-qf", "--rm", "a.huff"])
        .assert()
        .success()
        .stderr("");
    assert_eq!(names(&scratch, ""), ["a"]);
    assert!(scratch.read("a") == text(5000));
    scratch.stdout(&["compress", "--rm", "-k", "a"]);
    assert_eq!(names(&scratch, ""), ["a", "a.huff"]);
}

#[test]
fn several_files_go_on_past_a_failed_one() {
    let scratch = with_a();
    scratch.write("folder/b", "b");
    let errors = scratch.failure(&["compress", "missing", "folder", "a"]);
    assert!(errors.contains("can't read missing") && errors.contains("folder is a folder"));
    assert_eq!(names(&scratch, ""), ["a", "a.huff", "folder"]);
    scratch
        .station(&["compress", "a", "folder/b", "-o", "one"])
        .assert()
        .code(2);
}

#[test]
fn folders_are_walked_without_following_links_or_compressing_twice() {
    let scratch = with_a();
    scratch.write("top/deep/b", "b");
    symlink("..", scratch.path("top/up")).unwrap();
    shell(&scratch, "mkfifo top/pipe").success();
    for _ in 0..2 {
        scratch.stdout(&["compress", "-r", "--rm", "top"]);
        assert_eq!(names(&scratch, "top/deep"), ["b.huff"]);
    }
    scratch.stdout(&["decompress", "-r", "--rm", "top"]);
    assert_eq!(scratch.read("top/deep/b"), b"b");
    assert_eq!(names(&scratch, ""), ["a", "top"]);
}

#[test]
fn one_run_never_overwrites_its_own_output() {
    let scratch = with_a();
    scratch.write("sub/a", "other");
    let errors = scratch.failure(&["compress", "-f", "--rm", "a", "sub/a", "-o", "."]);
    assert!(errors.contains("earlier input"), "{errors}");
    assert_eq!(scratch.read("sub/a"), b"other");
}

#[test]
fn mode_and_time_are_kept_both_ways() {
    let scratch = with_a();
    let time = UNIX_EPOCH + Duration::new(1_000_000_000, 123_000);
    let file = File::open(scratch.path("a")).unwrap();
    file.set_modified(time).unwrap();
    file.set_permissions(fs::Permissions::from_mode(0o751))
        .unwrap();
    for (command, from, to) in [("compress", "a", "a.huff"), ("decompress", "a.huff", "a")] {
        scratch.stdout(&[command, "--rm", from]);
        let made = fs::metadata(scratch.path(to)).unwrap();
        assert_eq!(
            (made.mode() & 0o7777, made.modified().unwrap()),
            (0o751, time)
        );
    }
}

#[test]
fn the_output_is_never_the_input_under_any_name() {
    let scratch = with_a();
    symlink("a", scratch.path("a.huff")).unwrap();
    fs::hard_link(scratch.path("a"), scratch.path("hard")).unwrap();
    for rest in [
        "a -o a",
        "a -o ./a",
        "a",
        "a -o hard",
        "a.huff -o a",
        "-o a < a",
        "-c a >> a",
    ] {
        let run = shell(&scratch, &format!("\"$0\" compress -f --rm {rest}")).code(1);
        let error = String::from_utf8_lossy(&run.get_output().stderr);
        assert!(
            error.contains("both the input and the output"),
            "{rest}: {error}"
        );
        assert!(scratch.read("a") == text(5000));
    }
}

#[test]
fn rm_keeps_the_input_unless_a_file_replaces_it() {
    let scratch = with_a();
    scratch.stdout(&["compress", "a"]);
    symlink("/dev/null", scratch.path("null")).unwrap();
    for line in [
        "compress -c a",
        "compress a -o null",
        "decompress -c a.huff",
        "decompress -t a.huff",
    ] {
        shell(&scratch, &format!("\"$0\" {line} --rm")).success();
        assert_eq!(names(&scratch, ""), ["a", "a.huff", "null"]);
    }
}

#[test]
fn a_failed_write_keeps_the_input_and_the_old_output() {
    let scratch = Scratch::new();
    for codec in Codec::all() {
        scratch.write("a", text(100_000));
        scratch.stdout(&["compress", "-f", "--codec", codec.name(), "a"]);
        let old = scratch.read("a.huff");
        for line in [&format!("compress --codec {codec} a"), "decompress a.huff"] {
            let run = shell(&scratch, &format!("ulimit -f 2; \"$0\" {line} -f --rm")).code(1);
            assert!(run.get_output().stderr.starts_with(b"error: can't write a"));
            assert_eq!(names(&scratch, ""), ["a", "a.huff"]);
            assert!(scratch.read("a") == text(100_000) && scratch.read("a.huff") == old);
        }
    }
}

/// A sparse file that takes far longer to code than a test does to act.
pub fn endless(scratch: &Scratch) -> File {
    let file = File::create(scratch.path("a")).unwrap();
    file.set_permissions(fs::Permissions::from_mode(0o600))
        .unwrap();
    file.set_len(1 << 38).unwrap();
    file
}

#[test]
fn unfinished_output_is_private_and_a_signal_removes_it() {
    let scratch = Scratch::new();
    endless(&scratch);
    let signals = [("INT", 130), ("TERM", 143)].into_iter().cycle();
    for (codec, (name, code)) in Codec::all().zip(signals) {
        let (mut child, partial) = start(
            &scratch,
            &["compress", "--rm", "--codec", codec.name(), "a"],
        );
        let (mode, seen) = (
            fs::metadata(scratch.path(&partial)).unwrap().mode(),
            names(&scratch, ""),
        );
        signal(&child, name);
        assert_eq!(child.wait().unwrap().code(), Some(code));
        assert_eq!((mode & 0o777, seen), (0o600, vec![partial, "a".into()]));
        assert_eq!(names(&scratch, ""), ["a"]);
    }
}

#[test]
fn ctrl_c_ends_a_run_that_waits_for_its_input() {
    let scratch = Scratch::new();
    let (mut child, _) = start(&scratch, &["compress", "-o", "out"]);
    let _open = child.stdin.take();
    signal(&child, "INT");
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(names(&scratch, "").is_empty());
}

#[test]
fn an_input_that_changes_is_reported_and_kept() {
    let scratch = Scratch::new();
    let file = endless(&scratch);
    let (child, _) = start(&scratch, &["compress", "--rm", "a"]);
    file.set_len(10).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("changed while it was read"));
    assert_eq!(scratch.read("a"), [0; 10]);
}

#[test]
fn a_file_that_appears_meanwhile_is_not_overwritten() {
    let scratch = Scratch::new();
    let (mut child, _) = start(&scratch, &["compress", "-o", "out"]);
    scratch.write("out", "mine");
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!(
        (names(&scratch, ""), scratch.read("out")),
        (vec!["out".into()], b"mine".into())
    );
}

#[test]
fn links_and_pipes_are_read_on_request_and_pipes_are_never_replaced() {
    let scratch = with_a();
    symlink("a", scratch.path("link")).unwrap();
    shell(&scratch, "mkfifo in out").success();
    let errors = scratch.failure(&["compress", "link", "in"]);
    assert!(
        errors.contains("link is a symbolic link") && errors.contains("in is not a plain file")
    );
    let line = "cat a > in & \"$0\" compress -f --rm in -o out & \"$0\" decompress -c out; wait";
    shell(&scratch, line).stdout(text(5000));
    for pipe in ["in", "out"] {
        assert!(
            fs::metadata(scratch.path(pipe))
                .unwrap()
                .file_type()
                .is_fifo()
        );
    }
    shell(&scratch, "\"$0\" compress -c link | \"$0\" -d").stdout(text(5000));
    symlink("/dev/stdout", scratch.path("shown")).unwrap();
    shell(
        &scratch,
        "\"$0\" compress a -o shown > b.huff && \"$0\" -d < b.huff",
    )
    .stdout(text(5000));
}

#[test]
fn an_open_descriptor_is_written_to_and_never_replaced() {
    let scratch = with_a();
    symlink("/dev/fd/3", scratch.path("third")).unwrap();
    let line = "\"$0\" compress a -o /dev/fd/3 3> b && \"$0\" compress -f a -o third 3>> b \
                && ! \"$0\" compress -f a -o third 3>> a && \"$0\" -d < b";
    shell(&scratch, line).stdout(text(5000).repeat(2));
    assert!(scratch.path("third").is_symlink() && scratch.read("a") == text(5000));
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let scratch = Scratch::new();
    endless(&scratch);
    let mut command = scratch.process(&["compress", "-c", "a", "a"]);
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdout
        .take()
        .unwrap()
        .read_exact(&mut [0; 4])
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[cfg(target_os = "linux")]
#[test]
fn a_terminal_gets_help_and_progress_but_no_archive() {
    use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

    let scratch = with_a();
    let on_terminal = |arguments: &[&str]| {
        let master =
            openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
        grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
        let path = ptsname(&master, []).unwrap().into_string().unwrap();
        let end = || File::options().read(true).write(true).open(&path).unwrap();
        let mut command = scratch.process(arguments);
        command
            .env("TERM", "xterm")
            .stdin(end())
            .stdout(end())
            .stderr(end());
        let mut child = command.spawn().unwrap();
        drop(command);
        let mut shown = Vec::new();
        // Reading fails once the other end has closed.
        let _ = File::from(master).read_to_end(&mut shown);
        (
            child.wait().unwrap().code(),
            String::from_utf8(shown).unwrap(),
        )
    };
    for (arguments, code, expected) in [
        (&[][..], 2, "Commands:"),
        (&["compress", "-c", "a"], 1, "not for a terminal"),
        (&["-d"], 1, "can't be typed"),
        (&["compress", "a"], 0, "/4.88 KiB"),
    ] {
        let (status, shown) = on_terminal(arguments);
        assert!(status == Some(code) && shown.contains(expected), "{shown}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn any_name_is_stored_and_restored_on_request() {
    let scratch = Scratch::new();
    let name = std::ffi::OsStr::from_bytes(b"what?: \xff.txt");
    let path = scratch.path("").join(name);
    fs::write(&path, "content").unwrap();
    scratch
        .station(&["compress", "--rm", "-o", "renamed"])
        .arg(name)
        .assert()
        .success();
    assert!(scratch.failure(&["decompress", "renamed"]).contains("-N"));
    scratch.stdout(&["decompress", "-N", "renamed"]);
    assert_eq!(fs::read(path).unwrap(), b"content");
    scratch
        .station(&["compress", "-n", "-o", "bare"])
        .arg(name)
        .assert()
        .success();
    assert!(scratch.stdout(&["info", "bare"]).contains("(none)"));
}

#[test]
fn a_stored_name_stays_in_the_output_folder_and_is_shown_as_text() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("out")).unwrap();
    let absolute = scratch.path("y").display().to_string();
    for name in ["../x", &absolute, "..", "z\x1b[2J"] {
        let mut archive = File::create(scratch.path("n.huff")).unwrap();
        compress(&b"1"[..], &mut archive, &Options::default().name(name)).unwrap();
        archive.flush().unwrap();
        scratch.stdout(&["decompress", "-N", "n.huff", "-o", "out"]);
        assert!(!scratch.stdout(&["info", "n.huff"]).contains('\x1b'));
    }
    assert_eq!(names(&scratch, "out"), ["n", "x", "y", "z_[2J"]);
    assert_eq!(names(&scratch, ""), ["n.huff", "out"]);
}
