//! Chat: how small its lines are coded, and how soon one arrives during a saturated transfer.
//!
//! `cargo bench --bench chat -- ENGLISH_TEXT`

use std::io::{self, Read};
use std::time::{Duration, Instant};
use std::{env, fs};

use anyhow::Context;
use station_daemon::{Config, Dial, Event, Listen, Station};
use station_protocol::{Greeting, Link, Message, Number, frame};

const LINES: usize = 1000;
const PINGS: usize = 100;

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let path = env::args().skip(1).find(|word| !word.starts_with("--"));
    let text = fs::read(path.context("name a file of English text")?)?;
    let lines = text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let lines: Vec<_> = lines.filter(|line| !line.is_empty()).take(LINES).collect();
    let plain: usize = lines.iter().map(|line| line.len()).sum();
    let (trees, ciphertext) = coded_sizes(&lines)?;
    println!(
        "{} lines of {plain} bytes: {ciphertext} of ciphertext and {trees} of trees, {:.1}%",
        lines.len(),
        100.0 * (trees + ciphertext) as f64 / plain as f64
    );

    let (mut delays, rate) = delays(text).await?;
    delays.sort();
    println!(
        "{PINGS} lines beside {rate:.0} MB/s, from sending to the peer's disk: median {:.1?}, worst {:.1?}",
        delays[PINGS / 2],
        delays[PINGS - 1]
    );
    Ok(())
}

/// The bytes of the trees and of the ciphertexts in the frames that carry `lines`.
fn coded_sizes(lines: &[&[u8]]) -> anyhow::Result<(usize, usize)> {
    let now = Instant::now();
    let mut link = Link::new(&Greeting::new("a".into(), [0; 32], 0), now);
    link.open(None);
    for (sequence, line) in (1..).zip(lines) {
        link.send_text(
            Number {
                stream: 0,
                sequence,
            },
            line.to_vec(),
            None,
        );
    }
    let wire: Vec<u8> = std::iter::from_fn(|| link.poll_transmit(now))
        .flatten()
        .collect();
    let (mut rest, mut trees, mut ciphertext) = (&wire[..], 0, 0);
    while let Some((length, after)) = rest.split_first_chunk() {
        let body;
        (body, rest) = after.split_at(u32::from_be_bytes(*length) as usize);
        match frame::decode(body)? {
            Message::Tree { bytes, .. } => trees += bytes.len(),
            Message::Ciphertext { bytes, .. } => ciphertext += bytes.len(),
            _ => {}
        }
    }
    Ok((trees, ciphertext))
}

/// Each line's delay while `text` is piped without end, and the pipe's rate in MB/s.
async fn delays(text: Vec<u8>) -> anyhow::Result<(Vec<Duration>, f64)> {
    let folder = tempfile::tempdir()?;
    let home = folder.path().join("home");
    let (sender, _) = Station::start(Config::new(&home, None))?;
    let inbox = Some(folder.path().join("inbox"));
    let (receiver, mut events) = Station::start(Config::new(&home, inbox))?;
    let mut listen = Listen::default();
    (listen.port, listen.bind) = (0, Some("127.0.0.1".into()));
    let address = receiver.listen(listen)?.to_string().parse()?;
    sender.connect(Dial::new(address))?;
    let endless = Endless(io::Cursor::new(text));
    sender.send_pipe(None, endless, "endless".as_ref()).await?;

    let (began, mut piped, mut delays) = (Instant::now(), 0, Vec::new());
    for _ in 0..PINGS {
        tokio::time::sleep(Duration::from_millis(30)).await;
        let sent = Instant::now();
        sender
            .send_texts(None, vec!["are you there?".into()])
            .await?;
        loop {
            match events.recv().await.context("the receiver has stopped")? {
                Event::Progress { bytes, .. } => piped = bytes,
                Event::Text { .. } => break,
                Event::Error { message, .. } => anyhow::bail!(message),
                _ => {}
            }
        }
        delays.push(sent.elapsed());
    }
    let rate = piped as f64 / 1e6 / began.elapsed().as_secs_f64();
    drop(events);
    tokio::join!(sender.shutdown(), receiver.shutdown());
    Ok((delays, rate))
}

struct Endless(io::Cursor<Vec<u8>>);

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.0.position() == self.0.get_ref().len() as u64 {
            self.0.set_position(0);
        }
        self.0.read(buffer)
    }
}
