//! The initial-value problem to a tolerance.

use super::Linear;
use crate::adaptive::refinement::{ROUNDS, refine};
use crate::adaptive::{Course, Problem};
use crate::error::Result;
use crate::frame::{EXACT, follow_index};
use crate::solution::Solution;
use crate::tolerance::Bounds;
use wavelax_dae::{Entry, Point};

struct Residual<'a> {
    problem: &'a Linear,
    a: Vec<f64>,
    b: Vec<f64>,
}

impl Residual<'_> {
    fn load(&mut self, time: f64) -> Result<()> {
        self.problem.a.call(time, &[], &mut self.a)?;
        self.problem.b.call(time, &[], &mut self.b)
    }
}

impl Problem for Residual<'_> {
    fn residual(&mut self, at: Point<'_>, residual: &mut [f64]) -> Result<()> {
        self.load(at.time)?;
        self.problem.q.call(at.time, &[], residual)?;
        let size = self.problem.size;
        for (row, residual) in residual.iter_mut().enumerate() {
            let term =
                |k| self.a[row * size + k] * at.rates[k] + self.b[row * size + k] * at.values[k];
            *residual = (0..size).map(term).sum::<f64>() - *residual;
        }
        Ok(())
    }

    fn linearise(&mut self, at: Point<'_>, entries: &mut Vec<Entry>) -> Result<()> {
        self.load(at.time)?;
        let size = self.problem.size as u32;
        for (k, (&reactive, &resistive)) in (0..).zip(self.a.iter().zip(&self.b)) {
            let entry = Entry { row: k / size, column: k % size, resistive, reactive };
            entries.extend((resistive != 0.0 || reactive != 0.0).then_some(entry));
        }
        Ok(())
    }
}

/// `start` is consistent.
pub(super) fn solve(
    problem: &Linear,
    start: &[f64],
    span: [f64; 2],
    bounds: &Bounds,
) -> Result<Solution> {
    let matrix = || vec![0.0; problem.size * problem.size];
    let mut residual = Residual { problem, a: matrix(), b: matrix() };
    let solution = refine(bounds, ROUNDS, |round| {
        Course::tightening(span, bounds, round).run(&mut residual, start, None)
    });
    follow_index(span, solution.as_ref().ok(), EXACT, |time| problem.matrices(time))?;
    solution
}
