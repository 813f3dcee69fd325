//! The real machines at both ends of a link, on a virtual clock and over disks in memory, through
//! cuts, stalls, crashes, a full disk and sources that change.
//!
//! `SCHEDULES` and `FIRST_SEED` in the environment choose other schedules than those of CI.

mod disk;
mod end;
mod judge;
mod receive;
mod send;
mod text;
mod world;

use std::collections::BTreeMap;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |it| it.parse().unwrap())
}

#[test]
fn all_arrives_once_and_whole_whatever_happens_on_the_way() {
    let (first, count) = (setting("FIRST_SEED", 0), setting("SCHEDULES", 2000));
    let mut seen = BTreeMap::<&str, u64>::new();
    for seed in first..first + count {
        let ran = std::panic::catch_unwind(|| world::run(seed));
        for what in ran.unwrap_or_else(|_| panic!("with FIRST_SEED={seed}")) {
            *seen.entry(what).or_default() += 1;
        }
    }
    println!("{count} schedules: {seen:#?}");
    // Schedules that never reach a rule say nothing about it.
    for what in [
        "a text came twice",
        "a file resumed",
        "a pipe resumed",
        "a pipe was found after a crash",
        "a pack",
        "a delta",
        "a twin",
        "a link",
        "a file was unchanged",
        "a file was replaced",
        "a file grew",
        "the disk was full",
        "a transfer was cancelled",
    ] {
        let times = seen.get(what).copied().unwrap_or(0);
        assert!(
            times >= count / 2000,
            "only {times} schedules saw that {what}"
        );
    }
}
