//! A right-hand side that is given row by row, and its relaxation where that pays.

use super::Ivp;
use super::residual::Form;
use crate::error::{Error, Result};
use crate::function::{FORWARD_STEP, Function};
use crate::relaxation::Settings;
use crate::relaxation::system::{Argument, Equations, System};
use crate::solution::Solution;
use crate::tolerance::{Bounds, Tolerance};
use std::sync::Arc;

/// Relaxing pays from so many unknowns on, if no more than `MOST_BUSY` of them move at the start.
const FEWEST_UNKNOWNS: usize = 1000;
const MOST_BUSY: f64 = 0.2;

type Row = dyn Fn(usize, f64, &[f64]) -> f64 + Send + Sync;

#[derive(Clone)]
pub(super) struct Rows {
    reads: Arc<[Vec<usize>]>,
    is_timed: Arc<[bool]>,
    f: Arc<Row>,
}

impl std::fmt::Debug for Rows {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} rows", self.size())
    }
}

impl Rows {
    /// Also returns whether all `timed` rows exist.
    pub fn new(
        reads: Vec<Vec<usize>>,
        timed: impl IntoIterator<Item = usize>,
        f: Arc<Row>,
    ) -> (Self, bool) {
        let mut is_timed = vec![false; reads.len()];
        let is_sound =
            timed.into_iter().all(|row| is_timed.get_mut(row).map(|x| *x = true).is_some());
        (Self { reads: reads.into(), is_timed: is_timed.into(), f }, is_sound)
    }

    pub fn size(&self) -> usize {
        self.reads.len()
    }

    pub fn positions(&self) -> Vec<(usize, usize)> {
        let rows = self.reads.iter().enumerate();
        rows.flat_map(|(row, read)| read.iter().map(move |&column| (row, column))).collect()
    }

    fn call(&self, row: usize, time: f64, arguments: &[f64]) -> f64 {
        (self.f)(row, if self.is_timed[row] { time } else { f64::NAN }, arguments)
    }

    fn gather(&self, row: usize, values: &[f64], arguments: &mut Vec<f64>) {
        arguments.clear();
        arguments.extend(self.reads[row].iter().map(|&column| values[column]));
    }

    /// All rows as one function.
    pub fn whole(&self) -> Function {
        let rows = self.clone();
        Function::new("the function f", move |time, values| {
            let mut arguments = Vec::new();
            let side = |row| {
                rows.gather(row, values, &mut arguments);
                rows.call(row, time, &arguments)
            };
            (0..rows.size()).map(side).collect::<Vec<f64>>()
        })
    }

    /// Solves `problem` by relaxation, unless that cannot be done or would not pay.
    pub fn relax(
        &self,
        problem: &Ivp,
        start: &[f64],
        span: [f64; 2],
        tolerance: &Tolerance,
    ) -> Result<Option<Solution>> {
        let Ivp { events, index_two, f, form, .. } = problem;
        let is_plain = events.is_empty() && index_two.is_empty() && f.jacobian.is_none();
        let masses = diagonal(form, self.size());
        let Some(masses) = masses.filter(|_| is_plain && self.size() >= FEWEST_UNKNOWNS) else {
            return Ok(None);
        };
        let bounds = tolerance.of(self.size())?;
        let (mut system, mut arguments, mut busy) = (System::new(), Vec::new(), 0);
        for (unknown, (&value, &mass)) in start.iter().zip(&masses).enumerate() {
            _ = if mass == 0.0 { system.algebraic(value) } else { system.differential(value) };
            system.set_scale(unknown, bounds.typical(unknown).clamp(1e-100, 1e100))?;
        }
        for (row, &mass) in masses.iter().enumerate() {
            self.gather(row, start, &mut arguments);
            let side = self.call(row, span[0], &arguments);
            let divisor = if mass == 0.0 {
                self.steepness(row, span[0], &mut arguments, &bounds)
            } else {
                mass
            };
            let drift = side / divisor * if mass == 0.0 { 1.0 } else { span[1] - span[0] };
            let rests = !self.is_timed[row] && drift.abs() <= bounds.at(row, start[row]);
            busy += usize::from(!rests);
            system.add(self.equation(problem, row, mass == 0.0, divisor))?;
        }
        if busy as f64 > MOST_BUSY * self.size() as f64 {
            return Ok(None);
        }
        let settings = Settings {
            tolerances: Some(tolerance.clone()),
            recorded: problem.recorded.clone(),
            cancel: problem.cancel.clone(),
            ..Settings::default()
        };
        match settings.solve(&system, span) {
            // Schneider's form asks more of the constraints than the direct method does.
            Err(Error::HigherIndex { .. } | Error::Divergence { .. }) => Ok(None),
            result => result.map(Some),
        }
    }

    /// The largest derivative of a row, or else 1.
    fn steepness(&self, row: usize, time: f64, arguments: &mut [f64], bounds: &Bounds) -> f64 {
        let side = self.call(row, time, arguments);
        let slope = |(k, &column): (usize, &usize)| {
            let value = arguments[k];
            let step = FORWARD_STEP * value.abs().max(bounds.typical(column));
            arguments[k] += step;
            let moved = self.call(row, time, arguments);
            arguments[k] = value;
            ((moved - side) / step).abs()
        };
        let steepest = self.reads[row].iter().enumerate().map(slope).fold(0.0, f64::max);
        if steepest.is_normal() { steepest } else { 1.0 }
    }

    /// `y′ = f/divisor`, or for a constraint `y = y + f/divisor`.
    fn equation(&self, problem: &Ivp, row: usize, is_constraint: bool, divisor: f64) -> Equations {
        let (f, count, factor) = (self.f.clone(), self.reads[row].len(), divisor.recip());
        let own = is_constraint.then_some(row);
        let arguments = self.reads[row].iter().copied().chain(own).map(Argument::Value);
        let side = move |time: f64, a: &[f64]| {
            [a.get(count).unwrap_or(&0.0) + factor * f(row, time, &a[..count])]
        };
        if !self.is_timed[row] {
            return Equations::new([row], arguments, move |a| side(f64::NAN, a));
        }
        let timed = Equations::timed([row], arguments, side).jumps(problem.jumps.iter().copied());
        problem.longest_step.into_iter().fold(timed, Equations::longest_step)
    }
}

/// The diagonal of the mass matrix, if it has no other entries.
fn diagonal(form: &Form, size: usize) -> Option<Vec<f64>> {
    let Form::Mass(entries) = form else { return Some(vec![1.0; size]) };
    let mut masses = vec![0.0; size];
    for &(row, column, value) in entries.iter().filter(|entry| entry.2 != 0.0) {
        masses[row] += (row == column).then_some(value)?;
    }
    Some(masses)
}
