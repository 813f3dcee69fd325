//! A cap on bytes a second, shared by all the links of a station.

use std::num::NonZeroU64;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::lock;

/// Time that was not used is made up for, up to this much, since every sleep runs a little over.
const CATCH_UP: Duration = Duration::from_millis(50);

pub(crate) struct Rate {
    limit: Option<NonZeroU64>,
    free_at: Mutex<Instant>,
}

impl Rate {
    pub fn new(limit: Option<NonZeroU64>) -> Self {
        let free_at = Mutex::new(Instant::now());
        Self { limit, free_at }
    }

    /// Counts `bytes`, and returns when the next may go.
    pub fn charge(&self, bytes: u64) -> Instant {
        let now = Instant::now();
        let Some(limit) = self.limit else {
            return now;
        };
        let mut free_at = lock(&self.free_at);
        let from = now.checked_sub(CATCH_UP).unwrap_or(now).max(*free_at);
        *free_at = from + Duration::from_secs_f64(bytes as f64 / limit.get() as f64);
        *free_at
    }

    /// The size of a piece that passes in about a quarter of a second.
    pub fn piece(&self) -> u64 {
        self.limit.map_or(u64::MAX, |it| (it.get() / 4).max(4096))
    }
}
