//! Newton's divided differences of the last points: predictor, formula, error and dense output.

use crate::control::{Errors, MAX_ORDER};
use crate::extremes::larger;
use wavelax_dae::{Knot, Segment};

/// The points that the error estimate of the highest order needs.
pub(crate) const DEPTH: usize = MAX_ORDER + 2;

/// For each column, the differences of order 0 to 4 that end at the newest point.
#[derive(Debug, Default)]
pub(crate) struct Differences {
    /// Newest first.
    times: [f64; DEPTH],
    columns: Vec<[f64; DEPTH]>,
}

/// The spans from a new time back to the known ones.
pub(crate) struct Spans {
    time: f64,
    lengths: [f64; DEPTH - 1],
    inverses: [f64; DEPTH - 1],
}

impl Spans {
    pub fn step(&self) -> f64 {
        self.lengths[0]
    }

    /// ∂rate/∂value of the backward formula of `order`.
    pub fn alpha(&self, order: usize) -> f64 {
        self.inverses[..order].iter().sum()
    }

    #[inline]
    fn extend(&self, old: &[f64; DEPTH], value: f64) -> [f64; DEPTH] {
        let mut new = [value; DEPTH];
        for k in 1..DEPTH {
            new[k] = (new[k - 1] - old[k - 1]) * self.inverses[k - 1];
        }
        new
    }
}

impl Differences {
    /// Starts from one point, as if the values had been the same at earlier times `spacing` apart.
    pub fn reset(&mut self, time: f64, values: &[f64], spacing: f64) {
        self.times = std::array::from_fn(|k| time - k as f64 * spacing);
        self.columns.clear();
        self.columns.extend(values.iter().map(|&value| [value, 0.0, 0.0, 0.0, 0.0]));
    }

    pub fn spans(&self, time: f64) -> Spans {
        let lengths: [f64; DEPTH - 1] = std::array::from_fn(|k| time - self.times[k]);
        Spans { time, lengths, inverses: lengths.map(f64::recip) }
    }

    pub fn push(&mut self, spans: &Spans, values: &[f64]) {
        self.times.copy_within(..DEPTH - 1, 1);
        self.times[0] = spans.time;
        for (column, &value) in self.columns.iter_mut().zip(values) {
            *column = spans.extend(column, value);
        }
    }

    /// The value and slope of each column's polynomial of degree `order` at the new time.
    pub fn extrapolate(&self, spans: &Spans, order: usize, values: &mut [f64], slopes: &mut [f64]) {
        let (mut weights, mut slope_weights) = ([1.0, 0.0, 0.0, 0.0], [0.0; MAX_ORDER + 1]);
        for k in 1..=order {
            weights[k] = weights[k - 1] * spans.lengths[k - 1];
            slope_weights[k] = slope_weights[k - 1] * spans.lengths[k - 1] + weights[k - 1];
        }
        for ((d, value), slope) in self.columns.iter().zip(values).zip(slopes) {
            *value = d[0] + (weights[1] * d[1] + weights[2] * d[2] + weights[3] * d[3]);
            *slope = slope_weights[1] * d[1] + slope_weights[2] * d[2] + slope_weights[3] * d[3];
        }
    }

    /// The weighted errors of a step to `values`.
    pub fn errors(&self, spans: &Spans, values: &[f64], weights: &[f64]) -> Errors {
        let mut largest: Errors = [0.0; MAX_ORDER + 1];
        for ((column, &value), &weight) in self.columns.iter().zip(values).zip(weights) {
            let new = spans.extend(column, value);
            for k in 1..=MAX_ORDER {
                largest[k] = larger(largest[k], new[k + 1].abs() * weight);
            }
        }
        let mut product = spans.step();
        for (k, error) in largest.iter_mut().enumerate().skip(1) {
            // The usual factor is the step itself. It is too kind when a long rest ends: the old
            // points then say nothing of what has just begun.
            *error *= product * spans.step().max(spans.lengths[k] / (k + 1) as f64);
            product *= spans.lengths[k];
        }
        largest
    }

    /// The column with the largest of those errors at `order`.
    pub fn culprit(&self, spans: &Spans, order: usize, values: &[f64], weights: &[f64]) -> usize {
        let size =
            |k: usize| spans.extend(&self.columns[k], values[k])[order + 1].abs() * weights[k];
        (0..values.len()).rev().max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or(0)
    }

    /// Whether a step to `values` bends some column against the last bend, as ringing does.
    pub fn zigzags(&self, spans: &Spans, values: &[f64], tolerances: &[f64]) -> bool {
        let area = spans.lengths[0] * spans.lengths[1];
        self.columns.iter().zip(values).zip(tolerances).any(|((old, &value), tolerance)| {
            let bend = spans.extend(old, value)[2];
            bend * old[2] < 0.0 && bend.abs() * area > 1e-3 * tolerance
        })
    }

    /// A column's polynomial of degree `order` over the last step.
    #[inline]
    pub fn segment(&self, column: usize, order: usize) -> Segment {
        let d: [f64; MAX_ORDER + 1] =
            std::array::from_fn(|k| if k <= order { self.columns[column][k] } else { 0.0 });
        let (near, far) = (self.times[0] - self.times[1], self.times[0] - self.times[2]);
        let coefficients =
            [d[0], d[1] + near * (d[2] + far * d[3]), d[2] + d[3] * (near + far), d[3]];
        Segment { end: self.times[0], coefficients, knot: Knot::Smooth }
    }

    /// How long it takes the quickest column to drift by `share` of its tolerance.
    pub fn time_to_drift(&self, share: f64, weights: &[f64]) -> f64 {
        let (mut slope, mut bend) = (0f64, 0f64);
        for (d, weight) in self.columns.iter().zip(weights) {
            slope = slope.max(d[1].abs() * weight);
            bend = bend.max(d[2].abs() * weight);
        }
        // At a turning point the slope alone would promise rest.
        share / (slope + bend * (self.times[0] - self.times[1]))
    }
}
