//! The points of the current window, kept so that a later sweep can start from any of them.

use crate::control::Plan;
use crate::differences::DEPTH;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop {
    pub time: f64,
    pub plan: Plan,
}

/// Never empty.
#[derive(Clone, Debug)]
pub(crate) struct History {
    stops: Vec<Stop>,
    rows: Vec<f64>,
    width: usize,
}

impl History {
    pub fn new(stop: Stop, row: Vec<f64>) -> Self {
        Self { stops: vec![stop], width: row.len(), rows: row }
    }

    pub fn len(&self) -> usize {
        self.stops.len()
    }

    pub fn stop(&self, index: usize) -> Stop {
        self.stops[index]
    }

    pub fn row(&self, index: usize) -> &[f64] {
        &self.rows[index * self.width..][..self.width]
    }

    pub fn last_stop(&self) -> Stop {
        self.stops[self.len() - 1]
    }

    pub fn last_row(&self) -> &[f64] {
        self.row(self.len() - 1)
    }

    /// Appends a point whose row is the front of `row`.
    pub fn push(&mut self, stop: Stop, row: &[f64]) {
        self.stops.push(stop);
        self.rows.extend_from_slice(&row[..self.width]);
    }

    /// The number of points up to and including `time`.
    pub fn count_until(&self, time: f64) -> usize {
        self.stops.partition_point(|stop| stop.time <= time)
    }

    /// Drops the points after `time`.
    pub fn rewind(&mut self, time: f64) {
        let kept = self.count_until(time).max(1);
        self.stops.truncate(kept);
        self.rows.truncate(kept * self.width);
    }

    pub fn shrink_to_fit(&mut self) {
        self.stops.shrink_to_fit();
        self.rows.shrink_to_fit();
    }

    /// Drops all points that the formulas no longer need.
    pub fn forget_past(&mut self) {
        let gone = self.len().saturating_sub(DEPTH);
        self.stops.drain(..gone);
        self.rows.drain(..gone * self.width);
    }
}
