//! Sums and extremes over a range of the scale, exact for straight lines between rows.

use super::Outcome;
use super::segment::Segment;
use wavelax_netlist::Statistic;

pub(super) struct Range {
    statistic: Statistic,
    column: usize,
    from: f64,
    to: f64,
    /// The least and greatest scale seen within the range.
    covered: (f64, f64),
    length: f64,
    integral: f64,
    integral_of_square: f64,
    /// Each as (value, scale).
    least: (f64, f64),
    greatest: (f64, f64),
}

impl Range {
    pub fn new(statistic: Statistic, column: usize, from: f64, to: f64) -> Self {
        Self {
            statistic,
            column,
            // A falling sweep is written with FROM above TO.
            from: from.min(to),
            to: to.max(from),
            covered: (f64::INFINITY, f64::NEG_INFINITY),
            length: 0.0,
            integral: 0.0,
            integral_of_square: 0.0,
            least: (f64::INFINITY, 0.0),
            greatest: (f64::NEG_INFINITY, 0.0),
        }
    }

    pub fn feed(&mut self, segment: Segment) {
        let Some((first, last)) = segment.clip(self.from, self.to) else { return };
        let ends = [(first, segment.before[0]), (last, segment.after[0])].map(|(share, scale)| {
            (segment.value(self.column, share), scale.clamp(self.from, self.to))
        });
        for point in ends {
            self.covered = (self.covered.0.min(point.1), self.covered.1.max(point.1));
            if point.0 < self.least.0 {
                self.least = point;
            }
            if point.0 > self.greatest.0 {
                self.greatest = point;
            }
        }
        let [(a, start), (b, end)] = ends;
        let length = (end - start).abs();
        self.length += length;
        self.integral += length * (a + b) / 2.0;
        self.integral_of_square += length * (a * a + a * b + b * b) / 3.0;
    }

    pub fn result(&self, complete: bool) -> Outcome {
        let (from, to) = self.covered;
        if !complete && to < self.to {
            return Err(super::CUT_SHORT.into());
        }
        if from > to {
            return Err("the range is outside the run".into());
        }
        if self.integral.is_nan() {
            return Err("the signal is not a number within the range".into());
        }
        let range = vec![("from", from), ("to", to)];
        Ok(match self.statistic {
            Statistic::Average | Statistic::Rms if self.length == 0.0 => {
                return Err("the range has no length".into());
            }
            Statistic::Average => (self.integral / self.length, range),
            Statistic::Rms => ((self.integral_of_square / self.length).sqrt(), range),
            Statistic::Integral => (self.integral, range),
            Statistic::PeakToPeak => (self.greatest.0 - self.least.0, range),
            Statistic::Minimum => (self.least.0, vec![("at", self.least.1)]),
            Statistic::Maximum => (self.greatest.0, vec![("at", self.greatest.1)]),
            Statistic::MinimumAt => (self.least.1, vec![("with", self.least.0)]),
            Statistic::MaximumAt => (self.greatest.1, vec![("with", self.greatest.0)]),
        })
    }
}
