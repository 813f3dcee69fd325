//! `--legacy` over real sockets, against the PyQt station's captured bytes.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::{Child, Stdio};
use std::sync::mpsc;
use std::thread;

use serde_json::Value;

use crate::pyqt_files::{VECTORS, vector};
use crate::scratch::{PATIENCE, Scratch};
use crate::workbench::{fail, run};

/// A running `station`, and the lines of its stdout and stderr as they come.
pub struct Watched {
    child: Child,
    pub stdout: mpsc::Receiver<String>,
    pub stderr: mpsc::Receiver<String>,
}

impl Watched {
    pub fn start(scratch: &Scratch, line: &str) -> Self {
        fn lines(pipe: impl Read + Send + 'static) -> mpsc::Receiver<String> {
            let (sender, receiver) = mpsc::channel();
            let mut lines = BufReader::new(pipe).lines().map_while(Result::ok);
            thread::spawn(move || lines.try_for_each(|line| sender.send(line)));
            receiver
        }
        let mut command = scratch.process(&line.split(' ').collect::<Vec<_>>());
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        Self {
            stdout: lines(child.stdout.take().unwrap()),
            stderr: lines(child.stderr.take().unwrap()),
            child,
        }
    }

    /// The exit code, and the rest of stdout.
    pub fn end(&mut self) -> (Option<i32>, Vec<String>) {
        let next = || match self.stdout.recv_timeout(PATIENCE) {
            Err(mpsc::RecvTimeoutError::Timeout) => panic!("it did not end"),
            line => line.ok(),
        };
        let rest = std::iter::from_fn(next).collect();
        (self.child.wait().unwrap().code(), rest)
    }

    /// The next event of this kind.
    fn event(&self, kind: &str) -> Value {
        let next = || serde_json::from_str(&self.stdout.recv_timeout(PATIENCE).unwrap()).ok();
        let mut events = std::iter::from_fn(next);
        events.find(|event: &Value| event["event"] == kind).unwrap()
    }

    fn type_and_close(&mut self, lines: &str) {
        let mut stdin = self.child.stdin.take().unwrap();
        stdin.write_all(lines.as_bytes()).unwrap();
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn listen(scratch: &Scratch, flags: &str) -> (Watched, String) {
    let station = Watched::start(scratch, &format!("listen --legacy --json --port 0{flags}"));
    let address = station.event("listening")["addr"].as_str().unwrap().into();
    (station, address)
}

fn dial(address: &str) -> TcpStream {
    let socket = TcpStream::connect(address).unwrap();
    socket.set_nodelay(true).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket
}

/// Starts `station COMMAND ADDRESS --legacy FLAGS` against a socket of ours.
fn answer(scratch: &Scratch, command: &str, flags: &str) -> (Watched, TcpStream) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let station = Watched::start(scratch, &format!("{command} {address} --legacy{flags}"));
    let (sender, accepted) = mpsc::channel();
    thread::spawn(move || sender.send(listener.accept().unwrap().0));
    let socket = accepted.recv_timeout(PATIENCE).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    (station, socket)
}

fn read_all(mut socket: TcpStream) -> String {
    let mut text = String::new();
    socket.read_to_string(&mut text).unwrap();
    text
}

#[test]
fn captured_bytes_are_decoded_whether_joined_or_split() {
    let scratch = Scratch::new();
    let (station, address) = listen(&scratch, "");
    assert!(address.starts_with("127.0.0.1:"));
    let warning = station.stderr.recv_timeout(PATIENCE).unwrap();
    assert!(warning.contains("no encryption and no acknowledgement"));
    let vectors = VECTORS.map(vector);
    let messages = |it: &Scratch| [it.read("wire-t"), it.read("wire-c")].concat();
    let stream: Vec<u8> = vectors.iter().flat_map(messages).collect();
    for size in [stream.len(), 7, 1] {
        let mut socket = dial(&address);
        for piece in stream.chunks(size) {
            socket.write_all(piece).unwrap();
        }
        drop(socket);
        for vector in &vectors {
            let text = String::from_utf8(vector.read("in")).unwrap();
            assert_eq!(station.event("text")["text"], text.replace("\r\n", "\n"));
        }
    }
}

#[test]
fn a_message_is_shown_while_the_peer_stays_and_the_answer_uses_its_tree() {
    let scratch = vector("12-descending");
    let (mut station, address) = listen(&scratch, " --once");
    let mut socket = dial(&address);
    socket.write_all(&scratch.read("wire-t")).unwrap();
    let tree = station.event("tree");
    assert_eq!(tree["symbols"], 6);
    assert!(tree["tree_file"].as_str().unwrap().contains("b\t16\t1110"));
    socket.write_all(b"c1110\n0100").unwrap();
    let text = station.event("text");
    assert_eq!([&text["text"], &text["ciphertext"]], ["bad", "11100100"]);
    station.type_and_close("fade\n");
    assert_eq!(station.event("sent")["text"], "fade");
    socket.shutdown(Shutdown::Write).unwrap();
    let table = String::from_utf8(scratch.read("wire-t")).unwrap();
    assert_eq!(read_all(socket), table + "c1100100101");
    assert_eq!(station.end().0, Some(0));
}

#[test]
fn send_writes_an_ascending_table_and_then_the_ciphertext() {
    let scratch = Scratch::new();
    scratch.write("text", "aaaabbc");
    scratch.write("code", "1 01 00\n");
    run(&scratch, "tree build text -o t");
    let (mut station, socket) = answer(&scratch, "send", " --tree t --ciphertext code");
    assert_eq!(read_all(socket), "tc\t1.0\nb\t2.0\na\t4.0\nc10100");
    assert_eq!(station.end(), (Some(0), vec![]));
}

#[test]
fn a_lone_symbol_gets_a_second_so_that_the_program_has_a_code_for_it() {
    let scratch = Scratch::new();
    let (mut station, socket) = answer(&scratch, "send", " --text aaa");
    assert_eq!(read_all(socket), "t \t1.0\na\t3.0\nc111");
    assert_eq!(station.end().0, Some(0));
}

#[test]
fn piped_lines_cross_in_both_directions_between_two_stations() {
    let scratch = Scratch::new();
    let (mut listener, address) = listen(&scratch, " --once");
    let mut caller = Watched::start(&scratch, &format!("connect {address} --legacy"));
    listener.type_and_close("hello\n你好\n");
    let lines = ["tc\t01", "", "t"];
    let stdin = caller.child.stdin.as_mut().unwrap();
    writeln!(stdin, "{}", lines.join("\n")).unwrap();
    for line in ["hello", "你好"] {
        assert_eq!(caller.stdout.recv_timeout(PATIENCE).unwrap(), line);
    }
    caller.type_and_close("");
    for line in lines {
        assert_eq!(listener.event("text")["text"], line);
    }
    assert_eq!(caller.end(), (Some(0), vec![]));
    assert_eq!(listener.end().0, Some(0));
}

#[test]
fn stay_outlasts_stdin_and_the_user_s_tree_decodes_a_bare_ciphertext() {
    let scratch = vector("12-descending");
    let (mut station, mut socket) = answer(&scratch, "connect", " --stay --tree tree");
    station.type_and_close("");
    let mut table = scratch.read("wire-t");
    socket.read_exact(&mut table).unwrap();
    assert_eq!(table, scratch.read("wire-t"));
    for _ in 0..4 {
        socket.write_all(b"c11100100").unwrap();
        assert_eq!(station.stdout.recv_timeout(PATIENCE).unwrap(), "bad");
    }
    drop(socket);
    assert_eq!(station.end(), (Some(0), vec![]));
}

#[test]
fn a_stranger_is_dropped_and_a_lost_message_fails_the_run() {
    let scratch = Scratch::new();
    let (mut station, address) = listen(&scratch, " --once");
    let error = || station.event("error")["message"].to_string();
    let _silent = dial(&address);
    let mut browser = dial(&address);
    browser.write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
    assert!(error().contains("neither a tree nor a ciphertext"));
    assert_eq!(read_all(browser), "");
    let stream = b"c01ta\t1\nb\t1\nd\t2\nc10c1";
    dial(&address).write_all(stream).unwrap();
    assert!(error().contains("without a tree"));
    assert_eq!(station.event("text")["text"], "a");
    assert!(error().contains("ends inside the code"));
    assert_eq!(station.end().0, Some(1));
}

#[test]
fn a_line_that_the_tree_lacks_is_reported_and_the_others_are_sent() {
    let scratch = vector("12-descending");
    let (mut station, socket) = answer(&scratch, "connect", " --tree tree --json");
    station.type_and_close("zoo\nbad\n");
    let error = station.event("error")["message"].to_string();
    assert!(error.contains("'z' (U+007A) is not in the tree"));
    assert!(read_all(socket).ends_with("\nc11100100"));
    assert_eq!(station.end().0, Some(1));
}

#[test]
fn what_the_wire_can_t_carry_and_a_missing_listener_are_refused() {
    let scratch = Scratch::new();
    scratch.write("text", "ab");
    run(&scratch, "tree build text --escape -o t");
    // The local port of a connection is ours, and nobody listens on it.
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let held = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let address = held.local_addr().unwrap().to_string();
    let send = |flags| fail(&scratch, &format!("send {address} --legacy {flags}"));
    assert!(send("--tree t").contains("no place for the escape"));
    assert!(send("--text hi --retry-for 0.3").contains("nobody is listening"));
    let mut file = scratch.station(&["send", &address, "--legacy", "text"]);
    file.assert().code(2);
}
