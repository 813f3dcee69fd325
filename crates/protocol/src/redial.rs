use std::time::Duration;

const SHORTEST: Duration = Duration::from_millis(100);
const LONGEST: Duration = Duration::from_secs(5);

/// The waits between attempts to dial: from 100 ms up to 5 s.
#[derive(Debug, Clone, Default)]
pub struct Backoff {
    failures: u32,
}

impl Backoff {
    /// Whether there has been a wait.
    pub fn has_waited(&self) -> bool {
        self.failures > 0
    }

    /// The next wait. A random `jitter` keeps the peers of a restarted listener apart.
    pub fn wait(&mut self, jitter: u8) -> Duration {
        let least = (SHORTEST * (1 << self.failures.min(8))).min(LONGEST / 2);
        self.failures = self.failures.saturating_add(1);
        least + least * u32::from(jitter) / 255
    }
}

#[test]
fn waits_grow_from_the_shortest_to_the_longest() {
    let mut backoff = Backoff::default();
    assert_eq!(backoff.wait(0), SHORTEST);
    assert_eq!(backoff.wait(0), 2 * SHORTEST);
    assert_eq!((0..99).map(|_| backoff.wait(255)).max(), Some(LONGEST));
}
