//! The points of the current window, kept so that a later sweep can start from any of them.

use crate::control::Plan;
use crate::differences::DEPTH;
use wavelax_dae::activity;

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
    /// For each point, the [`activity`] of the first `followed` columns.
    activities: Vec<f64>,
    followed: usize,
}

impl History {
    pub fn new(stop: Stop, row: Vec<f64>, followed: usize) -> Self {
        let activities = vec![0.0; followed];
        Self { stops: vec![stop], width: row.len(), rows: row, activities, followed }
    }

    /// Makes room for the rates, which the trapezoidal rule needs. A backward step comes first.
    pub fn keep_rates(&mut self) {
        let widened = |row: &[f64]| [row, &vec![0.0; row.len()]].concat();
        self.rows = self.rows.chunks(self.width).flat_map(widened).collect();
        self.width *= 2;
        self.stops.iter_mut().for_each(|stop| stop.plan.step_backward());
    }

    /// Rebuilds each point from these of its `width` columns, and its rates likewise if it has them.
    pub fn select(&mut self, width: usize, columns: &[usize]) {
        let mut rows = Vec::with_capacity(self.rows.len() / width * columns.len());
        for row in self.rows.chunks(width) {
            rows.extend(columns.iter().map(|&column| row[column]));
        }
        (self.rows, self.width) = (rows, self.width / width * columns.len());
    }

    /// Those of a point; empty if none are followed.
    pub fn activities(&self, index: usize) -> &[f64] {
        &self.activities[index * self.followed..][..self.followed]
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
    pub fn push(&mut self, stop: Stop, row: &[f64], memory: f64) {
        if self.followed > 0 {
            let (last, after) =
                (self.len() - 1, activity(stop.time - self.last_stop().time, memory));
            for (k, value) in row[..self.followed].iter().enumerate() {
                self.activities.push(after(self.activities(last)[k], [self.row(last)[k], *value]));
            }
        }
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
        self.activities.truncate(kept * self.followed);
    }

    pub fn shrink_to_fit(&mut self) {
        self.stops.shrink_to_fit();
        self.rows.shrink_to_fit();
        self.activities.shrink_to_fit();
    }

    /// Drops all points that the formulas no longer need.
    pub fn forget_past(&mut self) {
        let gone = self.len().saturating_sub(DEPTH);
        self.stops.drain(..gone);
        self.rows.drain(..gone * self.width);
        self.activities.drain(..gone * self.followed);
    }
}
