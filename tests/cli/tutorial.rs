//! Runs the tutorial's commands as the page gives them, but on a free port.
#![cfg(unix)]

use crate::pyqt_wire::Watched;
use crate::scratch::{PATIENCE, Scratch};
use crate::workbench::run;

const PAGE: &str = include_str!("../../docs/tutorial.md");
const PORT: &str = "7447";

fn blocks(kind: &str) -> impl Iterator<Item = &'static str> {
    PAGE.split("```")
        .filter_map(move |it| it.strip_prefix(kind))
}

#[test]
fn the_tutorial_s_commands_give_what_it_shows() {
    let scratch = Scratch::new();
    let (mut listener, mut port) = (None, String::from("0"));
    for step in blocks("console").flat_map(|block| block.split("\n$ ").skip(1)) {
        let (line, shown) = step.split_once('\n').unwrap_or((step, ""));
        let line = line.replace(PORT, &port);
        match line.strip_prefix("station ") {
            Some(line) if line.starts_with("listen") => {
                let station = listener.insert(Watched::start(&scratch, line));
                let status = station.stderr.recv_timeout(PATIENCE).unwrap();
                let mut numbers = status.split(|char: char| !char.is_ascii_digit());
                port = numbers.find(|it| !it.is_empty()).unwrap().into();
            }
            Some(line) => assert_eq!(run(&scratch, line).trim_end(), shown.trim_end(), "{line}"),
            None => {
                let mut shell = assert_cmd::Command::new("sh");
                shell.current_dir(scratch.path("")).args(["-c", &line]);
                shell.assert().success();
            }
        }
    }
    assert!(scratch.read("spell.svg").starts_with(b"<svg"));
    let received = blocks("received\n").flat_map(str::lines).map(String::from);
    assert_eq!(listener.unwrap().end(), (Some(0), received.collect()));
}
