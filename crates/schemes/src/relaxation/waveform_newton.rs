//! Newton's method on the whole waveforms of one subsystem, under the trapezoidal rule (Khoa).
//!
//! The Jacobian of all steps together is block bidiagonal. Each iteration is one forward
//! substitution with a small factorisation at each point, so its cost is linear in the mesh.

use super::local::{At, Local};
use crate::error::{Error, Result};
use crate::function::Tangent;
use crate::mesh::Mesh;
use std::ops::RangeInclusive;
use wavelax_dae::Signal;
use wavelax_linalg::Lu;
use wavelax_relax::{Meter, NormParts};

const MOST_ITERATIONS: u64 = 30;

/// The values and rates of some unknowns at successive mesh points, one point after the other.
#[derive(Clone, Debug, Default)]
pub(super) struct Table {
    pub width: usize,
    pub values: Vec<f64>,
    pub rates: Vec<f64>,
}

impl Table {
    fn gather(&mut self, from: &Self, points: RangeInclusive<usize>, columns: &[Signal]) {
        self.width = columns.len();
        for (own, all) in [(&mut self.values, &from.values), (&mut self.rates, &from.rates)] {
            own.clear();
            for row in points.clone().map(|point| &all[point * from.width..]) {
                own.extend(columns.iter().map(|&column| row[column as usize]));
            }
        }
    }
}

/// A stretch of the mesh whose first point is final.
#[derive(Clone, Debug)]
pub(super) struct Window {
    pub mesh: Mesh,
    pub points: RangeInclusive<usize>,
    pub margin: f64,
    pub tolerance: f64,
}

pub(super) struct Subsystem {
    local: Local,
    lu: Lu,
    /// The unknowns of the system that it owns, then those that it reads.
    columns: Vec<Signal>,
    scales: Vec<f64>,
    table: Table,
    pub iterations: u64,
    pub steps: u64,
}

impl Subsystem {
    pub fn new(local: Local, unknowns: &[Signal], scales: Vec<f64>) -> Self {
        let (lu, columns) = (Lu::analyse(&local.pattern), [unknowns, &local.inputs].concat());
        Self { local, lu, columns, scales, table: Table::default(), iterations: 0, steps: 0 }
    }

    pub fn has_inputs(&self) -> bool {
        !self.local.inputs.is_empty()
    }

    /// Solves over a window, with its inputs and its first guess from `all`.
    pub fn solve(&mut self, window: &Window, all: &Table) -> Result<()> {
        self.table.gather(all, window.points.clone(), &self.columns);
        self.steps += (window.points.end() - window.points.start()) as u64;
        for _ in 0..MOST_ITERATIONS {
            self.iterations += 1;
            if self.iterate(window)? <= window.tolerance {
                return Ok(());
            }
        }
        Err(Error::NoConvergence { time: window.mesh.time(*window.points.start()) })
    }

    /// Writes its result to `all`, and returns the relative change.
    pub fn publish(&self, window: &Window, all: &mut Table) -> NormParts {
        let mut change = NormParts::default();
        for (k, (&unknown, scale)) in self.columns.iter().zip(&self.scales).enumerate() {
            let start = window.mesh.time(*window.points.start());
            let mut meter = Meter::new(start, !self.local.is_differential[k]);
            for (row, point) in window.points.clone().enumerate().skip(1) {
                let (from, to) = (row * self.table.width + k, point * all.width + unknown as usize);
                let value = self.table.values[from];
                meter.reach(
                    window.mesh.time(point),
                    (value - all.values[to]) / scale.max(value.abs()),
                    1.0,
                );
                (all.values[to], all.rates[to]) = (value, self.table.rates[from]);
            }
            change.include(meter.parts);
        }
        change
    }

    /// One iteration, in the rates of differential unknowns and the values of algebraic ones.
    /// Returns the largest relative change.
    fn iterate(&mut self, window: &Window) -> Result<f64> {
        let Self { local, lu, scales, table: Table { width, values, rates }, .. } = self;
        let (size, width, half) = (local.size(), *width, 0.5 * window.mesh.step());
        let [mut residual, mut carried, mut pushed, mut update] = [(); 4].map(|()| vec![0.0; size]);
        let (mut jacobian, mut tangent) = (vec![0.0; local.pattern.slots()], Tangent::default());
        let mut change = 0f64;
        for (row, point) in window.points.clone().enumerate().skip(1) {
            let (last, here, time) = ((row - 1) * width, row * width, window.mesh.time(point));
            // How far the corrected last point moves this one, if its rates stay as they are.
            for k in (0..size).filter(|&k| local.is_differential[k]) {
                carried[k] = values[last + k] - values[here + k]
                    + half * (rates[last + k] + rates[here + k]);
            }
            jacobian.fill(0.0);
            pushed.fill(0.0);
            let at =
                At { time, margin: window.margin, values: &values[here..], rates: &rates[here..] };
            local.evaluate(at, &mut residual, &mut tangent, |slot, derivative| {
                let column = derivative.column as usize;
                if derivative.is_by_rate || !local.is_differential[column] {
                    jacobian[slot] += derivative.value;
                } else {
                    jacobian[slot] += half * derivative.value;
                    pushed[derivative.row as usize] += derivative.value * carried[column];
                }
            })?;
            residual.iter_mut().zip(&pushed).for_each(|(sum, term)| *sum += term);
            lu.factor(&local.pattern, &jacobian)
                .map_err(|_| Error::HigherIndex { limit: 1, time })?;
            lu.solve(&residual, &mut update);
            for (k, (&update, scale)) in update.iter().zip(&*scales).enumerate() {
                let mut shift = -update;
                if local.is_differential[k] {
                    rates[here + k] -= update;
                    shift = carried[k] - half * update;
                }
                values[here + k] += shift;
                if !values[here + k].is_finite() {
                    return Err(Error::NoConvergence { time });
                }
                change = change.max(shift.abs() / scale.max(values[here + k].abs()));
            }
        }
        Ok(change)
    }
}
