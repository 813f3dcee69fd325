//! One line for all that is under way: how far, how fast, how long yet, and what coding saves.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, HumanDuration};
use station_daemon::{Delivery, Direction, Event};

use super::transport::Peer;
use super::wording;

/// The rate is taken over this long, so a stalled transfer does not keep its old speed.
const WINDOW: Duration = Duration::from_secs(3);

#[derive(Default)]
pub struct Progress {
    current: BTreeMap<Key, File>,
    /// The size of all that `send` was given, once that is known.
    expected: Option<Arc<OnceLock<u64>>>,
    /// Of the files that `send` has delivered: their bytes, and those saved.
    done: (u64, u64),
    /// Bytes that have moved, not counting what a resumed file already had, and when.
    moved: u64,
    samples: VecDeque<(Instant, u64)>,
}

/// The peer, whether it is coming in, and the transfer's id.
type Key = (String, bool, u64);

struct File {
    /// The id of the folder that it is in, or else its own.
    whole: u64,
    path: PathBuf,
    bytes: u64,
    total: Option<u64>,
    saved: u64,
}

impl File {
    fn whole_name(&self) -> String {
        wording::shown(self.path.iter().next().unwrap_or_default().as_ref())
    }
}

pub struct Status {
    pub name: String,
    /// From 0 to 1; none for a pipe.
    pub share: Option<f64>,
    pub figures: String,
}

impl Progress {
    /// Counts towards the size of `paths`, which is measured while they are already being sent.
    pub fn expect(&mut self, mut paths: Vec<PathBuf>) {
        let expected = Arc::clone(self.expected.insert(Arc::default()));
        tokio::task::spawn_blocking(move || {
            let mut bytes = 0;
            let mut count =
                |path: PathBuf, metadata: std::fs::Metadata, folders: &mut Vec<_>| match metadata
                    .is_dir()
                {
                    true => folders.push(path),
                    false => bytes += metadata.len() * u64::from(metadata.is_file()),
                };
            let mut folders = Vec::new();
            for path in paths.drain(..) {
                let _ = path.metadata().map(|it| count(path, it, &mut folders));
            }
            while let Some(folder) = folders.pop() {
                for entry in folder.read_dir().into_iter().flatten().flatten() {
                    let _ = entry
                        .metadata()
                        .map(|it| count(entry.path(), it, &mut folders));
                }
            }
            expected.get_or_init(|| bytes);
        });
    }

    pub fn note(&mut self, event: &Event) {
        match event {
            Event::Progress {
                peer,
                direction,
                path,
                bytes,
                total,
                saved,
                transfer,
                part_of,
                ..
            } => {
                let file = File {
                    whole: part_of.unwrap_or(*transfer),
                    path: path.clone(),
                    bytes: *bytes,
                    total: *total,
                    saved: *saved,
                };
                let key = (peer.clone(), *direction == Direction::In, *transfer);
                let before = self.current.insert(key, file);
                self.moved += before.map_or(0, |before| bytes.saturating_sub(before.bytes));
            }
            Event::Delivered {
                peer,
                what:
                    Delivery::File {
                        bytes,
                        saved,
                        transfer,
                        ..
                    },
                ..
            } => {
                let seen = self.current.remove(&(peer.clone(), false, *transfer));
                self.moved += bytes.saturating_sub(seen.map_or(0, |file| file.bytes));
                if self.expected.is_some() {
                    self.done = (self.done.0 + bytes, self.done.1 + saved);
                }
            }
            Event::File {
                peer,
                transfer: Some(transfer),
                ..
            } => self.end(peer, Direction::In, *transfer),
            Event::Error {
                peer: Some(peer),
                direction: Some(direction),
                transfer: Some(transfer),
                ..
            } => {
                self.end(peer, *direction, *transfer);
            }
            Event::Streamed { peer, transfer, .. } => self.end(peer, Direction::In, *transfer),
            Event::Summary {
                peer,
                direction,
                transfer,
                ..
            } => self.end(peer, *direction, *transfer),
            // What we send is kept through a cut, and shows as stalled.
            Event::Disconnected { peer, .. } => {
                self.current.retain(|key, _| key.0 != *peer || !key.1)
            }
            _ => {}
        }
    }

    /// Forgets a transfer, and all that it holds.
    fn end(&mut self, peer: &str, direction: Direction, transfer: u64) {
        self.current.retain(|key, file| {
            (&*key.0, key.1) != (peer, direction == Direction::In)
                || ![key.2, file.whole].contains(&transfer)
        });
    }

    /// What the user calls the files and folders that are under way.
    pub fn names(&self) -> Vec<String> {
        let names: BTreeSet<_> = self.current.values().map(File::whole_name).collect();
        names.into_iter().collect()
    }

    /// The ids of those that go by `name`.
    pub fn find(&self, name: &str) -> BTreeSet<u64> {
        let found = self.current.values().filter(|it| it.whole_name() == name);
        found.map(|file| file.whole).collect()
    }

    pub fn status(&mut self, peers: &[Peer], now: Instant) -> Option<Status> {
        let present = |name: &String| peers.iter().any(|peer| peer.name == *name);
        self.current.retain(|key, _| present(&key.0));
        if self.current.is_empty() && self.done.0 == 0 {
            self.samples.clear();
            return None;
        }
        self.samples.push_back((now, self.moved));
        let old = |sample: &(Instant, u64)| now - sample.0 > WINDOW;
        while self.samples.get(1).is_some_and(old) {
            self.samples.pop_front();
        }
        let from = self.samples[0];
        let rate = (self.moved - from.1) as f64 / (now - from.0).as_secs_f64();

        let files = || self.current.values();
        let sum =
            |start: u64, part: fn(&File) -> u64| files().map(part).fold(start, u64::saturating_add);
        let (bytes, saved) = (
            sum(self.done.0, |it| it.bytes),
            sum(self.done.1, |it| it.saved),
        );
        let total = match &self.expected {
            _ if files().any(|file| file.total.is_none()) => None,
            Some(expected) => expected.get().copied(),
            None => Some(sum(0, |file| file.total.unwrap_or(0))),
        };
        let mut figures = vec![HumanBytes(bytes).to_string()];
        if rate > 0.0 {
            figures.push(format!("{}/s", HumanBytes(rate as u64)));
            let left = total.map(|total| total.saturating_sub(bytes) as f64 / rate);
            let left = left.and_then(|left| Duration::try_from_secs_f64(left).ok());
            figures.extend(left.map(|left| format!("{:#} left", HumanDuration(left))));
        } else if old(&from) {
            figures.push("stalled".into());
        }
        figures.push(format!("{} saved", HumanBytes(saved)));
        let name = files().next().and_then(|file| file.path.file_name());
        let name = wording::shown(name.unwrap_or_default().as_ref());
        Some(Status {
            name: name.chars().take(18).collect(),
            share: total.map(|total| (bytes as f64 / total.max(1) as f64).min(1.0)),
            figures: figures.join(", "),
        })
    }
}
