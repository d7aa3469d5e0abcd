//! Waveforms, and the work that they took.

use crate::adaptive::Outcome;
use crate::adaptive::events::Occurrence;
use crate::error::{Error, Result};
use crate::mesh::Mesh;
use crate::trajectory::Trajectory;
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

#[derive(Clone, Debug, PartialEq)]
enum Curves {
    /// Each unknown with steps of its own. None for one that was not recorded.
    Apart(Vec<Option<Waveform>>),
    /// All with the same steps, and the column of each that was recorded.
    Together(Trajectory, Vec<Option<usize>>),
}

/// One unknown.
#[derive(Clone, Copy)]
enum Curve<'a> {
    Waveform(&'a Waveform),
    Column(&'a Trajectory, usize),
}

/// Each unknown as a piecewise polynomial over the whole span.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    span: [f64; 2],
    curves: Curves,
    statistics: Statistics,
    /// By unknown; empty if there is no estimate.
    errors: Vec<f64>,
    occurrences: Vec<Occurrence>,
}

impl Solution {
    pub(crate) fn new(
        span: [f64; 2],
        waveforms: Vec<Option<Waveform>>,
        statistics: Statistics,
    ) -> Self {
        let curves = Curves::Apart(waveforms);
        Self { span, curves, statistics, errors: Vec::new(), occurrences: Vec::new() }
    }

    /// A run of `size` unknowns, numbered as they were in it.
    pub(crate) fn collocated(outcome: Outcome, size: usize) -> Self {
        let mut columns = vec![None; size];
        for (column, &unknown) in outcome.trajectory.sources().iter().enumerate() {
            columns[unknown] = Some(column);
        }
        Self::of(outcome, columns, Vec::new())
    }

    /// What a run has recorded, numbered from 0, with the error of each.
    pub(crate) fn estimated(outcome: Outcome, errors: Vec<f64>) -> Self {
        Self::of(outcome, (0..errors.len()).map(Some).collect(), errors)
    }

    fn of(outcome: Outcome, columns: Vec<Option<usize>>, errors: Vec<f64>) -> Self {
        let Outcome { span, trajectory, occurrences, statistics } = outcome;
        Self {
            span,
            curves: Curves::Together(trajectory, columns),
            statistics,
            errors,
            occurrences,
        }
    }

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
        Ok(Self::new(mesh.span, (0..size).map(waveform).collect(), statistics))
    }

    /// The number of unknowns.
    pub fn unknowns(&self) -> usize {
        match &self.curves {
            Curves::Apart(waveforms) => waveforms.len(),
            Curves::Together(_, columns) => columns.len(),
        }
    }

    /// The first and the last time.
    pub fn span(&self) -> [f64; 2] {
        self.span
    }

    /// An unknown at any time of the span. At a jump it is the value before the jump.
    pub fn value(&self, unknown: usize, time: f64) -> Result<f64> {
        self.require_within(time)?;
        Ok(match self.curve(unknown)? {
            Curve::Waveform(waveform) => waveform.at(time),
            Curve::Column(trajectory, column) => trajectory.at(time)(column),
        })
    }

    /// All unknowns at one time.
    pub fn values(&self, time: f64) -> Result<Vec<f64>> {
        let Curves::Together(trajectory, columns) = &self.curves else {
            return (0..self.unknowns()).map(|unknown| self.value(unknown, time)).collect();
        };
        self.require_within(time)?;
        let at = trajectory.at(time);
        (0..columns.len()).map(|k| columns[k].map(&at).ok_or_else(|| missing(k))).collect()
    }

    /// The times at which an unknown was computed, each with its value.
    pub fn points(&self, unknown: usize) -> Result<impl Iterator<Item = (f64, f64)> + '_> {
        let curve = self.curve(unknown)?;
        let count = match curve {
            Curve::Waveform(waveform) => waveform.segments().len(),
            Curve::Column(trajectory, _) => trajectory.steps() + 1,
        };
        Ok((0..count).map(move |point| match curve {
            Curve::Waveform(waveform) => {
                let segment = &waveform.segments()[point];
                (segment.end, segment.last())
            }
            Curve::Column(trajectory, column) => {
                let time = trajectory.time(point);
                (time, trajectory.at(time)(column))
            }
        }))
    }

    /// The work done.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// An estimate of an unknown's largest error over the span, if it was solved to within a
    /// tolerance. It is the distance from a coarser solution, so it is usually too large.
    pub fn error_estimate(&self, unknown: usize) -> Option<f64> {
        self.errors.get(unknown).copied()
    }

    /// The roots of the events, in order of time.
    pub fn events(&self) -> &[Occurrence] {
        &self.occurrences
    }

    /// The slope of an unknown.
    pub(crate) fn rate(&self, unknown: usize, time: f64) -> Result<f64> {
        Ok(match self.curve(unknown)? {
            Curve::Waveform(waveform) => {
                let segment = waveform.segments().get(waveform.index_at(time));
                segment.map_or(0.0, |segment| segment.derivative().at(time))
            }
            Curve::Column(trajectory, column) => trajectory.rates_at(time)(column),
        })
    }

    /// The points of the first unknown.
    pub(crate) fn times(&self) -> impl Iterator<Item = f64> {
        self.points(0).into_iter().flatten().map(|(time, _)| time)
    }

    fn require_within(&self, time: f64) -> Result<()> {
        let [start, end] = self.span;
        // A time that was computed as `start + n·step` may miss the end by rounding.
        let slack = 4.0 * f64::EPSILON * start.abs().max(end.abs());
        if (start - slack..=end + slack).contains(&time) {
            return Ok(());
        }
        Err(Error::Invalid(format!("time {time} is outside the span {start} to {end}")))
    }

    fn curve(&self, unknown: usize) -> Result<Curve<'_>> {
        let curve = match &self.curves {
            Curves::Apart(all) => all.get(unknown).and_then(Option::as_ref).map(Curve::Waveform),
            Curves::Together(trajectory, columns) => {
                columns.get(unknown).copied().flatten().map(|k| Curve::Column(trajectory, k))
            }
        };
        curve.ok_or_else(|| missing(unknown))
    }
}

fn missing(unknown: usize) -> Error {
    Error::Invalid(format!("the solution has no unknown {unknown}"))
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
