//! When to save.

use std::time::{Duration, Instant};

const SHORTEST: Duration = Duration::from_secs(2);
/// Waiting this share of the run so far keeps the states in a file few: about 150 after a day.
const SHARE_OF_THE_RUN: f64 = 0.05;
/// Saving takes at most this share of the time.
const SHARE_FOR_SAVING: f64 = 0.02;

pub struct Schedule {
    /// None lets it grow with the run.
    interval: Option<Duration>,
    began: Instant,
    last: Instant,
    cost: Duration,
}

impl Schedule {
    pub fn new(interval: Option<Duration>) -> Self {
        let now = Instant::now();
        Self { interval, began: now, last: now, cost: Duration::ZERO }
    }

    /// A yes starts the next interval.
    pub fn is_due(&mut self) -> bool {
        let grown = (self.last - self.began).mul_f64(SHARE_OF_THE_RUN);
        let default = SHORTEST.max(grown).max(self.cost.div_f64(SHARE_FOR_SAVING));
        let is_due = self.last.elapsed() >= self.interval.unwrap_or(default);
        if is_due {
            self.last = Instant::now();
        }
        is_due
    }

    pub fn saved_in(&mut self, cost: Duration) {
        self.cost = cost;
    }
}
