//! Waveforms, and the work that they took.

use crate::error::{Error, Result};
use crate::mesh::Mesh;
use std::ops::RangeInclusive;
use wavelax_dae::{Knot, Segment, Waveform};

/// The work that a solution took. What a scheme does not do stays zero.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Time steps, over all subsystems and sweeps.
    pub steps: u64,
    /// Time steps that were tried and thrown away.
    pub rejected_steps: u64,
    /// Newton iterations: on one step's equations, or on one subsystem's whole waveform.
    pub newton_iterations: u64,
    /// Sweeps over the subsystems, or over the nodes of a parabolic problem.
    pub sweeps: u64,
    /// The stretches of time that were iterated on one after the other.
    pub windows: u64,
    /// The number of subsystems at the end.
    pub subsystems: usize,
    /// Subsystems that were merged into others along the way.
    pub merges: u64,
}

/// Each unknown as a piecewise polynomial over the whole span.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    pub(crate) span: [f64; 2],
    /// None for an unknown that was not recorded.
    pub(crate) waveforms: Vec<Option<Waveform>>,
    pub(crate) statistics: Statistics,
}

impl Solution {
    /// Straight lines through `rows`, which holds all unknowns at one mesh point after the other.
    pub(crate) fn through(mesh: Mesh, rows: &[f64], statistics: Statistics) -> Result<Self> {
        let size = rows.len() / (mesh.steps + 1);
        if let Some(position) = rows.iter().position(|value| !value.is_finite()) {
            return Err(Error::StepTooLong { time: mesh.time(position / size) });
        }
        let waveform = |unknown: usize| {
            let mut waveform = Waveform::new(mesh.span[0], rows[unknown]);
            interpolate(&mut waveform, mesh, 1..=mesh.steps, 1, |point| {
                rows[point * size + unknown]
            });
            Some(waveform)
        };
        let statistics = Statistics { steps: mesh.steps as u64, ..statistics };
        Ok(Self { span: mesh.span, waveforms: (0..size).map(waveform).collect(), statistics })
    }

    /// The number of unknowns.
    pub fn unknowns(&self) -> usize {
        self.waveforms.len()
    }

    /// The first and the last time.
    pub fn span(&self) -> [f64; 2] {
        self.span
    }

    /// An unknown at any time of the span. At a jump it is the value before the jump.
    pub fn value(&self, unknown: usize, time: f64) -> Result<f64> {
        let [start, end] = self.span;
        // A time that was computed as `start + n·step` may miss the end by rounding.
        let slack = 4.0 * f64::EPSILON * start.abs().max(end.abs());
        if !(start - slack..=end + slack).contains(&time) {
            return Err(Error::Invalid(format!(
                "time {time} is outside the span {start} to {end}"
            )));
        }
        Ok(self.waveform(unknown)?.at(time))
    }

    /// All unknowns at one time.
    pub fn values(&self, time: f64) -> Result<Vec<f64>> {
        (0..self.unknowns()).map(|unknown| self.value(unknown, time)).collect()
    }

    /// The times at which an unknown was computed, each with its value.
    pub fn points(&self, unknown: usize) -> Result<impl Iterator<Item = (f64, f64)> + '_> {
        Ok(self.waveform(unknown)?.segments().iter().map(|segment| (segment.end, segment.last())))
    }

    /// The work done.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    pub(crate) fn waveform(&self, unknown: usize) -> Result<&Waveform> {
        let waveform = self.waveforms.get(unknown).and_then(Option::as_ref);
        waveform.ok_or_else(|| Error::Invalid(format!("the solution has no unknown {unknown}")))
    }
}

/// Continues `waveform` to each of `points` with a polynomial of `degree`, 3 at most, through the
/// values at neighbouring mesh points up to the last of `points`.
pub(crate) fn interpolate(
    waveform: &mut Waveform,
    mesh: Mesh,
    points: RangeInclusive<usize>,
    degree: usize,
    value: impl Fn(usize) -> f64,
) {
    let last = *points.end();
    let degree = degree.min(3).min(last);
    for point in points {
        let first = point.saturating_sub(degree.div_ceil(2)).min(last - degree);
        // The segment's own end comes first, so that its value is kept exactly.
        let nodes = [point].into_iter().chain((first..=first + degree).filter(|&n| n != point));
        let (mut offsets, mut differences) = ([0.0; 4], [0.0; 4]);
        for (k, node) in nodes.enumerate() {
            (offsets[k], differences[k]) = (mesh.time(node) - mesh.time(point), value(node));
        }
        for order in 1..=degree {
            for k in (order..=degree).rev() {
                differences[k] =
                    (differences[k] - differences[k - 1]) / (offsets[k] - offsets[k - order]);
            }
        }
        let ([d0, d1, d2, d3], [_, near, far, _]) = (differences, offsets);
        let coefficients = [d0, d1 - near * (d2 - far * d3), d2 - d3 * (near + far), d3];
        waveform.push(Segment { end: mesh.time(point), coefficients, knot: Knot::Smooth });
    }
}
