//! What has been promised about the files that travel one way, and the checks on those promises.

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use station_protocol::Kind;
use station_protocol::transfer::{Fault, Outcome, What};

use crate::disk::{Disk, Place};

/// The bytes at its end by which a sender knows that a file has only grown.
pub const TAIL: u64 = 40;

#[derive(Default)]
pub struct Judge {
    /// By offered path, every content that its source has had, the present one last.
    pub versions: BTreeMap<Bytes, Vec<Bytes>>,
    /// By inode, what the inbox's user has written. None of it may be lost.
    pub edits: BTreeMap<usize, Vec<u8>>,
    /// By path in the inbox, what was last called delivered there.
    promised: BTreeMap<Bytes, Vec<u8>>,
    /// By job, the oldest version of each path that it may deliver.
    oldest: BTreeMap<u64, BTreeMap<Bytes, usize>>,
    /// By offered path, where the last delivery went.
    pub delivered: BTreeMap<Bytes, Bytes>,
    /// The transfers that have had their outcome, at the sender and at the receiver.
    ended: BTreeSet<u64>,
    arrived: BTreeSet<u64>,
    /// Paths in the inbox that its user has changed.
    pub touched: BTreeSet<Bytes>,
    /// Whether a delivered file may be replaced, and the faults that have been given a cause.
    pub update: bool,
    pub excused: Vec<Fault>,
    pub seen: BTreeSet<&'static str>,
}

impl Judge {
    pub fn note_job(&mut self, job: u64) {
        let present = self
            .versions
            .iter()
            .map(|(path, all)| (path.clone(), all.len() - 1));
        self.oldest.insert(job, present.collect());
    }

    /// Checks what the sender tells its user against the receiver's disk.
    pub fn hear_sender(&mut self, outcome: &Outcome, disk: &Disk) {
        let Outcome { ids, path, what } = outcome;
        match what {
            What::Delivered {
                kind: Kind::Folder, ..
            } => {}
            What::Delivered {
                kind,
                saved_as,
                bytes,
                unchanged,
                ..
            } => {
                self.seen
                    .extend(unchanged.then_some("a file was unchanged"));
                self.seen.extend((*kind == Kind::Link).then_some("a link"));
                self.delivered.insert(path.clone(), saved_as.clone());
                if !self.touched.contains(saved_as) {
                    let content = disk
                        .durable(saved_as)
                        .expect("what is delivered is durable");
                    let oldest = self.oldest[&ids.job()].get(path).copied().unwrap_or(0);
                    let is_version = is_among(&self.versions[path][oldest..], content);
                    assert!(
                        is_version,
                        "{path:?} is delivered with other content, or older"
                    );
                    assert!(*kind == Kind::Link || *bytes == content.len() as u64);
                    self.promised.insert(saved_as.clone(), content.into());
                }
            }
            What::Failed(failure) | What::Refused(failure) => {
                assert!(self.excused.contains(&failure.fault), "{outcome:?}");
                self.seen.extend(
                    (failure.fault == Fault::Cancelled).then_some("a transfer was cancelled"),
                );
            }
            What::Grown(_) => return self.seen.extend(["a file grew"]),
            _ => return,
        }
        assert!(self.ended.insert(ids.id), "a second outcome: {outcome:?}");
    }

    pub fn hear_receiver(&mut self, outcome: &Outcome) {
        match &outcome.what {
            What::Delivered {
                unchanged: false, ..
            }
            | What::Summary(_) => {
                assert!(
                    self.arrived.insert(outcome.ids.id),
                    "it came twice: {outcome:?}"
                );
            }
            What::Failed(failure) => assert!(self.excused.contains(&failure.fault), "{outcome:?}"),
            _ => {}
        }
    }

    /// Holds at every moment, and after every power cut.
    pub fn check(&self, disk: &Disk) {
        let mut contents = BTreeSet::new();
        for (place, inode) in &disk.names {
            let (Place::Final(saved_as), None) = (place, self.edits.get(inode)) else {
                continue;
            };
            let offered = saved_as.split(|&byte| byte == b'~').next().unwrap();
            let content = &disk.inodes[*inode].content;
            let is_version = is_among(&self.versions[offered], content);
            assert!(is_version, "{saved_as:?} holds wrong or partial content");
            // A copy is made anew only once the user has taken away one before it, or where an
            // earlier version is replaced.
            let is_new = contents.insert((offered, content));
            assert!(
                is_new || self.update || !self.touched.is_empty(),
                "{saved_as:?} came twice"
            );
        }
        for (saved_as, content) in self
            .promised
            .iter()
            .filter(|it| !self.touched.contains(it.0))
        {
            let inode = disk.find(saved_as).expect("what is delivered stays");
            assert!(
                self.update || disk.inodes[inode].content == *content,
                "{saved_as:?} has changed"
            );
        }
        for (inode, content) in &self.edits {
            let is_named = disk.names.values().any(|it| it == inode);
            assert!(
                is_named && disk.inodes[*inode].content == *content,
                "an edit is lost"
            );
        }
        let history = BTreeSet::from_iter(&disk.history);
        assert_eq!(
            history.len(),
            disk.history.len(),
            "the history has a file twice"
        );
    }
}

/// Whether `content` is one of `versions`. A file that was appended to and also edited may arrive
/// with that edit and without the append: as the start of a version, which ends as an earlier did.
fn is_among(versions: &[Bytes], content: &[u8]) -> bool {
    let tail = &content[content.len().saturating_sub(TAIL as usize)..];
    versions.iter().any(|it| it.starts_with(content))
        && versions
            .iter()
            .any(|it| it.len() == content.len() && it.ends_with(tail))
}
