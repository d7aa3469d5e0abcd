//! Control of the global error: a problem is solved ever more finely until two solutions agree.

use super::{Course, Outcome};
use crate::error::{Error, Result};
use crate::solution::Solution;
use crate::tolerance::Bounds;
use crate::trajectory::Trajectory;

/// The factor on the tolerances of a step from one round to the next.
const TIGHTENING: f64 = 1.0 / 30.0;
pub(crate) const ROUNDS: i32 = 7;
/// The longest step starts at this share of the span and falls by `SHORTENING` in each round, so
/// that no two rounds agree by taking the same steps.
const LONGEST_SHARE: f64 = 0.1;
const SHORTENING: f64 = 0.7;
/// Where in each step two solutions are compared.
pub(crate) const POSITIONS: [f64; 5] = [0.02, 0.15, 0.45, 0.75, 1.0];

impl Course<'_> {
    /// The course of a round whose tolerances are `factor` times `bounds`.
    pub fn of_round(span: [f64; 2], bounds: &Bounds, factor: f64, round: i32) -> Self {
        let longest_step = LONGEST_SHARE * SHORTENING.powi(round) * (span[1] - span[0]);
        Self { longest_step, ..Self::new(span, bounds.tightened(factor)) }
    }

    /// That of a problem whose only error comes from the steps in time.
    pub fn tightening(span: [f64; 2], bounds: &Bounds, round: i32) -> Self {
        Self::of_round(span, bounds, TIGHTENING.powi(round), round)
    }
}

/// How far two solutions are apart.
pub(crate) struct Gap {
    /// The most, by unknown.
    pub errors: Vec<f64>,
    /// The most in tolerances, with its unknown and time.
    worst: (f64, usize, f64),
}

impl Gap {
    pub fn between(coarse: &Trajectory, fine: &Trajectory, bounds: &Bounds) -> Self {
        let mut gap = Self { errors: vec![0.0; fine.sources().len()], worst: (0.0, 0, 0.0) };
        let inside = (0..fine.steps()).flat_map(|step| {
            let (start, end) = (fine.time(step), fine.time(step + 1));
            POSITIONS.map(|position| start + position * (end - start))
        });
        for time in inside.chain([fine.time(0)]) {
            let (coarse, fine) = (coarse.at(time), fine.at(time));
            for (unknown, most) in gap.errors.iter_mut().enumerate() {
                let value = fine(unknown);
                let error = (coarse(unknown) - value).abs() + f64::EPSILON * value.abs();
                let error = if error.is_nan() { f64::INFINITY } else { error };
                let ratio = (error / bounds.at(unknown, value)).min(f64::MAX);
                *most = most.max(error);
                if ratio > gap.worst.0 {
                    gap.worst = (ratio, unknown, time);
                }
            }
        }
        gap
    }

    pub fn is_within(&self) -> bool {
        self.worst.0 <= 1.0
    }

    pub fn failure(&self) -> Error {
        let cause = "finer solutions do not agree, so the problem is too rough or too \
                     ill-conditioned for it";
        Error::Tolerance { unknown: self.worst.1, time: self.worst.2, cause }
    }
}

/// Calls `solve` with rising rounds, and returns the first solution that is within `bounds` of the
/// one before. Their distance is its error estimate.
pub(crate) fn refine(
    bounds: &Bounds,
    rounds: i32,
    mut solve: impl FnMut(i32) -> Result<Outcome>,
) -> Result<Solution> {
    let mut coarse = solve(0)?;
    let mut round = 1;
    loop {
        let mut fine = solve(round)?;
        fine.statistics.steps += coarse.statistics.steps;
        fine.statistics.rejected_steps += coarse.statistics.rejected_steps;
        fine.statistics.newton_iterations += coarse.statistics.newton_iterations;
        let gap = Gap::between(&coarse.trajectory, &fine.trajectory, bounds);
        if gap.is_within() {
            return Ok(Solution::estimated(fine, gap.errors));
        } else if round + 1 >= rounds {
            return Err(gap.failure());
        }
        (coarse, round) = (fine, round + 1);
    }
}
