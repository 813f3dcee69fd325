//! One schedule: two ends, their users, and the faults that a seed chooses.

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use bytes::Bytes;
use rand::rngs::SmallRng;
use rand::seq::IteratorRandom;
use rand::{Rng, RngExt, SeedableRng};
use station_codec::{Alphabet, Codec, Tree, Weights};
use station_protocol::transfer::{Choice, Fault, Plan, Tuning};
use station_protocol::{Backoff, limits};

use crate::end::End;
use crate::judge::TAIL;
use crate::send::File;

const PATHS: [&str; 7] = ["d/a", "d/b", "d/link", "d/sub/c", "d/sub/e", "f", "g"];
const NAMES: [&str; 3] = ["d", "f", "g"];

static TREE: LazyLock<Arc<Tree>> = LazyLock::new(|| {
    Arc::new(Tree::build(&Weights::count(Alphabet::Chars, b"0123456789 ab")).unwrap())
});

struct World {
    random: SmallRng,
    now: Instant,
    version: u32,
    /// The first end dials.
    ends: [End; 2],
    backoff: Backoff,
    dial_at: Instant,
    stalled_until: Instant,
}

/// Runs one schedule, and returns which of the rarer things happened in it.
pub fn run(seed: u64) -> BTreeSet<&'static str> {
    let mut world = World::new(seed);
    // Faults come at a different rate in each schedule, so that some transfers get far between them.
    let (faults, steps) = (
        world.random.random_range(0..6),
        world.random.random_range(20..250),
    );
    for _ in 0..steps {
        if seed.is_multiple_of(5) && world.random.random() {
            world.append_to_log((seed % 2) as usize);
        }
        match world.random.random_range(0..100) {
            0..12 => world.use_it(),
            roll if roll < 12 + faults => world.break_it(),
            _ => world.work(),
        }
    }
    // Once faults stop, all that is under way ends, and what is sent then arrives as it is now.
    world
        .ends
        .iter_mut()
        .for_each(|end| end.disk.is_full = false);
    world.work_until_done();
    for end in &mut world.ends {
        end.disconnect(world.now);
        end.judge.excused.clear();
        end.judge.delivered.clear();
    }
    for side in 0..2 {
        NAMES
            .into_iter()
            .for_each(|name| world.send_path(side, name));
    }
    world.work_until_done();
    world.check_all_has_arrived()
}

impl World {
    fn new(seed: u64) -> Self {
        let (mut random, now) = (SmallRng::seed_from_u64(seed), Instant::now());
        let mut tuning = Tuning::default();
        (tuning.eager, tuning.packed, tuning.held, tuning.delta) = (TAIL, 100, 150, 48);
        (tuning.entries, tuning.replay) = (random.random_range(1..9), 600);
        tuning.checkpoint = (random.random_range(30..200), Duration::from_secs(1));
        let mut world = Self {
            ends: [(); 2].map(|()| End::new(tuning, &mut random, now)),
            version: random.random_range(1..=3).min(2),
            random,
            now,
            backoff: Backoff::default(),
            dial_at: now,
            stalled_until: now,
        };
        world.ends[0].texts.chosen = seed.is_multiple_of(2).then(|| Arc::clone(&TREE));
        for side in 0..2 {
            world.ends[side].judge.update = world.random.random();
            // Most files go one way, so that each schedule gets far with them.
            for path in PATHS
                .into_iter()
                .filter(|path| side == (seed % 2) as usize || path.len() == 1)
            {
                let content = world.content(side, path);
                world.write_source(side, path.into(), content, true);
            }
        }
        world
    }

    /// New content for a source, which may be that of another.
    fn content(&mut self, side: usize, path: &str) -> Bytes {
        let other = self.ends[side]
            .sources
            .files
            .values()
            .choose(&mut self.random);
        match other.filter(|_| self.random.random_ratio(1, 5)) {
            _ if path.ends_with("link") => ["a", "sub/c"][self.random.random_range(0..2)].into(),
            Some(other) => other.content.clone(),
            None => self.noise(),
        }
    }

    fn noise(&mut self) -> Bytes {
        let longest = [3, 100, 600][self.random.random_range(0..3)];
        let mut bytes = vec![0; self.random.random_range(0..longest)];
        self.random.fill_bytes(&mut bytes);
        bytes.into()
    }

    fn write_source(&mut self, side: usize, path: Bytes, content: Bytes, anew: bool) {
        let (identity, changes, is_link) = (self.random.random(), 0, path.ends_with(b"link"));
        let new = File {
            content: content.clone(),
            identity,
            changes,
            is_link,
        };
        let file = self.ends[side]
            .sources
            .files
            .entry(path.clone())
            .or_insert(new);
        (file.content, file.changes) = (content.clone(), file.changes + 1);
        file.identity = if anew { identity } else { file.identity };
        self.ends[1 - side]
            .judge
            .versions
            .entry(path)
            .or_default()
            .push(content);
    }

    fn append_to_log(&mut self, side: usize) {
        let path = Bytes::from("d/b");
        let longer = [&self.ends[side].sources.files[&path].content[..], b"+"].concat();
        self.write_source(side, path, longer.into(), false);
    }

    fn send_path(&mut self, side: usize, name: &'static str) {
        let (id, end) = (self.random.random(), &mut self.ends[side]);
        end.sending.send_path(id, name, &end.sources);
        self.ends[1 - side].judge.note_job(id);
    }

    fn work(&mut self) {
        self.now += Duration::from_millis(self.random.random_range(0..100));
        let (now, random) = (self.now, &mut self.random);
        // The dialler replaces the listener's connection, even one that it still thinks alive.
        if self.ends[0].connection.is_none() && now >= self.dial_at.max(self.stalled_until) {
            self.ends[1].disconnect(now);
            self.ends
                .iter_mut()
                .for_each(|end| end.connect(self.version, now));
            self.dial_at = now + self.backoff.wait(random.random());
        }
        for side in 0..2 {
            let [end, other] = self.ends.get_disjoint_mut([side, 1 - side]).unwrap();
            let codec = if random.random_ratio(1, 50) {
                Codec::Huffman
            } else {
                Codec::Stored
            };
            let choice = Choice {
                coding: codec.into(),
                length: 16 << random.random_range(0..6),
                count: random.random_range(1..3),
            };
            for _ in 0..random.random_range(0..5) {
                end.drive_sender(other, random, now);
                end.send(Plan::fixed(choice), now);
            }
            end.drive_sender(other, random, now);
            end.transmit(now);
            if let Some(connection) = end
                .connection
                .as_mut()
                .filter(|_| now >= self.stalled_until)
            {
                let count = random.random_range(0..600).min(connection.wire.len());
                other.receive(&connection.wire.make_contiguous()[..count], now);
                connection.wire.drain(..count);
                other.drive_sender(end, random, now);
            }
            (0..random.random_range(0..4)).for_each(|_| _ = end.write(now));
            (0..random.random_range(0..5)).for_each(|_| end.commit());
            if end
                .connection
                .as_ref()
                .is_some_and(|it| now >= it.link.silent_at())
            {
                end.disconnect(now);
            }
        }
    }

    fn work_until_done(&mut self) {
        let is_done = |end: &End| end.texts.outbox.is_empty() && end.sending.sender.pending() == 0;
        for _ in 0..20_000 {
            if self.ends.iter().all(is_done) {
                return;
            }
            self.work();
        }
        panic!(
            "it never ends: {:#?}",
            self.ends.each_ref().map(|it| &it.sending.sender)
        );
    }

    /// What the user at one end does.
    fn use_it(&mut self) {
        let side = self.random.random_range(0..2);
        let path = self.ends[side]
            .sources
            .files
            .keys()
            .choose(&mut self.random)
            .unwrap()
            .clone();
        let old = self.ends[side].sources.files[&path].content.clone();
        match self.random.random_range(0..16) {
            0..3 => {
                let end = &mut self.ends[side];
                end.texts.accept(end.stream, &mut self.random);
            }
            3..8 => {
                let name = NAMES[self.random.random_range(0..5).max(2) - 2];
                self.send_path(side, name);
            }
            8..10 => {
                let (id, content) = (self.random.random(), self.noise());
                let (name, sending) = (
                    Bytes::from(format!("pipe{id}")),
                    &mut self.ends[side].sending,
                );
                sending.pipes.insert(id, content.clone());
                sending
                    .sender
                    .handle_pipe(id, name.clone(), self.random.random());
                self.ends[1 - side]
                    .judge
                    .versions
                    .insert(name, vec![content]);
                self.ends[1 - side].judge.note_job(id);
            }
            10..14 if !path.ends_with(b"link") => {
                let (at, more) = (self.random.random_range(0..=old.len()), self.noise());
                let content = match self.random.random_range(0..4) {
                    0 => [&old[..], &more].concat(),
                    1 => [&old[..at], b"inserted", &old[at..]].concat(),
                    2 => old
                        .iter()
                        .enumerate()
                        .map(|(i, it)| it ^ u8::from(i == at))
                        .collect(),
                    _ => more.into(),
                };
                let anew = self.random.random_ratio(1, 4);
                self.write_source(side, path, content.into(), anew);
                self.ends[1 - side]
                    .judge
                    .excused
                    .extend([Fault::Changed, Fault::Damaged]);
            }
            10..15 => {
                let content = self.content(side, str::from_utf8(&path).unwrap());
                self.write_source(side, path, content, true);
                self.ends[1 - side]
                    .judge
                    .excused
                    .extend([Fault::Changed, Fault::Damaged]);
            }
            _ => self.touch_inbox(side),
        }
    }

    /// Edits or removes a file that has arrived.
    fn touch_inbox(&mut self, side: usize) {
        let End { disk, judge, .. } = &mut self.ends[side];
        let saved = judge
            .delivered
            .values()
            .filter_map(|it| Some((it.clone(), disk.find(it)?)));
        let Some((saved_as, inode)) = saved.choose(&mut self.random) else {
            return;
        };
        if self.random.random() {
            disk.inodes[inode].content.extend(b"the user's own");
            disk.inodes[inode].changes += 1;
            disk.sync(inode);
            judge
                .edits
                .insert(inode, disk.inodes[inode].content.clone());
        } else {
            disk.rename(inode, None);
            judge.edits.remove(&inode);
        }
        disk.sync_folder(station_protocol::transfer::path::split(&saved_as).0);
        judge.touched.insert(saved_as);
    }

    fn break_it(&mut self) {
        let side = self.random.random_range(0..2);
        let (now, random) = (self.now, &mut self.random);
        let [end, other] = self.ends.get_disjoint_mut([side, 1 - side]).unwrap();
        match random.random_range(0..16) {
            0..5 => end.disconnect(now),
            5..11 => end.crash(random, now),
            11 if now >= self.stalled_until => {
                self.stalled_until = now + limits::SILENCE.mul_f64(random.random_range(0.0..1.5));
            }
            12..14 => {
                end.disk.is_full ^= true;
                // Version 1 does not say why, and a pipe that missed its refusal finds its part gone.
                end.judge.excused.extend([Fault::NoSpace, Fault::Refused]);
            }
            14 => {
                other.judge.excused.push(Fault::Cancelled);
                end.sending.sender.handle_cancel(None);
                end.drive_sender(other, random, now);
            }
            _ => {
                end.judge.excused.extend([Fault::Cancelled, Fault::Refused]);
                end.connection
                    .iter_mut()
                    .for_each(|it| it.receiving.receiver.handle_cancel(|_| true));
                end.drive_receiver();
            }
        }
        // Mostly the other end notices at once.
        if end.connection.is_none() && random.random_ratio(7, 8) {
            other.disconnect(now);
            (self.backoff, self.dial_at) = (Backoff::default(), now);
        }
    }

    fn check_all_has_arrived(&self) -> BTreeSet<&'static str> {
        let mut seen = BTreeSet::new();
        for (from, to) in [
            (&self.ends[0], &self.ends[1]),
            (&self.ends[1], &self.ends[0]),
        ] {
            assert!(from.texts.accepted == to.texts.history, "the texts differ");
            to.judge.check(&to.disk);
            for (path, file) in from
                .sources
                .files
                .iter()
                .filter(|it| self.version >= 2 || !it.1.is_link)
            {
                let saved_as = &to.judge.delivered[path];
                assert!(
                    to.disk.durable(saved_as) == Some(&file.content[..]),
                    "{path:?} has not arrived"
                );
            }
            seen.extend(&to.judge.seen);
            seen.extend((to.texts.duplicates > 0).then_some("a text came twice"));
        }
        seen
    }
}
