//! The boundary-value problem to a tolerance, by Radau collocation on a mesh that adapts to it.

use super::Linear;
use super::boundary::{Boundary, Conditions, March, VANISHING};
use super::recursion::{Maps, Steps, extended, frames};
use crate::adaptive::Outcome;
use crate::adaptive::refinement::{Gap, POSITIONS};
use crate::dense::{self, Matrix, Vector, side_by_side};
use crate::error::{Error, Result, require};
use crate::frame::{EXACT, Frame};
use crate::solution::{Solution, Statistics};
use crate::tolerance::Bounds;
use crate::trajectory::Trajectory;
use wavelax_integrate::radau::{Piece, Stages, Tableau};

/// The order is 9 at the mesh points, and 6 between them.
const STAGES: usize = 5;
const LARGEST_SIZE: usize = 400;
const FIRST_STEPS: usize = 12;
const MOST_STEPS: usize = 100_000;
/// A mesh keeps at most so many numbers.
const MOST_VALUES: usize = 100_000_000;
const MOST_ROUNDS: usize = 60;
/// Halving all steps so often on end must bring two solutions together, or rounding is in the way.
const MOST_HALVINGS: usize = 5;
/// The formula damps a solution that grows by much more than this exponent in a step.
const MOST_GROWTH: f64 = 2.0;
/// A step is halved if its own error is above this share of the tolerance.
const ROUGH: f64 = 0.3;

/// From `(u, 1)` at one time: the state, and the rates outside the kernel if that stood still.
fn at_a_point(problem: &Linear, frame: &Frame, time: f64) -> Result<[Matrix; 2]> {
    let [a, b] = problem.matrices(time)?;
    let matrix = side_by_side(&(a * &frame.moving), &(&b * &frame.kernel));
    let right = side_by_side(&-(&b * &frame.moving), &problem.forcing(time)?);
    let solved = dense::solve(&matrix, &right).ok_or(Error::HigherIndex { limit: 1, time })?;
    let (rates, constrained) = solved.rows_range_pair(..frame.rank(), frame.rank()..);
    let state = frame.moving.clone().insert_column(frame.rank(), 0.0) + &frame.kernel * constrained;
    Ok([state, rates.into()])
}

/// The rate of the solution that grows fastest at `time`.
fn growth(problem: &Linear, time: f64) -> Result<f64> {
    let frame = Frame::of(&problem.matrices(time)?[0], EXACT);
    let [_, rates] = at_a_point(problem, &frame, time)?;
    let rates = rates.remove_column(frame.rank());
    let norm = rates.norm();
    if norm == 0.0 || !norm.is_finite() {
        return Ok(norm);
    }
    let schur = (rates / norm).try_schur(f64::EPSILON, 200 * frame.rank());
    let real_parts = schur.map(|schur| schur.complex_eigenvalues().map(|lambda| lambda.re));
    Ok(norm * real_parts.map_or(1.0, |parts| parts.max()))
}

/// The steps of one mesh.
struct Collocation {
    frames: Vec<Frame>,
    /// By point, from `(u, 1)`: the state,
    states: Vec<Matrix>,
    /// and the increments of the step from there, one stage after the other.
    increments: Vec<Matrix>,
}

impl Collocation {
    fn new(problem: &Linear, times: &[f64]) -> Result<Self> {
        let frames = frames(problem, times.iter().copied())?;
        let state = |(frame, &time)| at_a_point(problem, frame, time).map(|[state, _]| state);
        let states: Vec<Matrix> = frames.iter().zip(times).map(state).collect::<Result<_>>()?;
        let step = |(span, state): (&[f64], _)| Self::step(problem, [span[0], span[1]], state);
        let increments = times.windows(2).zip(&states).map(step).collect::<Result<_>>()?;
        Ok(Self { frames, states, increments })
    }

    fn step(problem: &Linear, [start, end]: [f64; 2], state: &Matrix) -> Result<Matrix> {
        let (size, tableau) = (problem.size, Tableau::of(STAGES));
        let mut matrix = Matrix::zeros(STAGES * size, STAGES * size);
        let mut right = Matrix::zeros(STAGES * size, state.ncols());
        for stage in 0..STAGES {
            let time = (start + tableau.nodes[stage] * (end - start)).min(end);
            let [a, b] = problem.matrices(time)?;
            for (other, slope) in tableau.slopes[stage][..STAGES].iter().enumerate() {
                let block = &a * (slope / (end - start)) + &b * f64::from(other == stage);
                matrix.view_mut((stage * size, other * size), (size, size)).copy_from(&block);
            }
            let mut load = -(b * state);
            let mut forcing = load.column_mut(state.ncols() - 1);
            forcing += problem.forcing(time)?;
            right.rows_mut(stage * size, size).copy_from(&load);
        }
        dense::solve(&matrix, &right).ok_or(Error::StepTooLong { time: start })
    }
}

impl Steps for Collocation {
    fn last(&self) -> usize {
        self.increments.len()
    }

    fn basis(&self, point: usize) -> &Frame {
        &self.frames[point]
    }

    fn maps(&self, point: usize) -> Result<Maps> {
        let state = self.states[point].clone();
        let next = match self.increments.get(point) {
            Some(increments) => {
                let last = increments.rows((STAGES - 1) * state.nrows(), state.nrows());
                self.frames[point + 1].moving.tr_mul(&(&state + last))
            }
            None => self.frames[point].moving.tr_mul(&state),
        };
        Ok(Maps { state, next })
    }
}

/// The solution on a mesh that has the times of all conditions, and the smallest singular value of
/// its shooting matrix.
fn solve_on(problem: &Linear, boundary: &Boundary, times: &[f64]) -> Result<(Trajectory, f64)> {
    let (size, last) = (problem.size, times.len() - 1);
    let conditions = Conditions::new(boundary, size, [times[0], times[last]], |time| {
        let point = times.partition_point(|&known| known < time);
        if point == last { (last - 1, 1.0) } else { (point, 0.0) }
    })?;
    let steps = Collocation::new(problem, times)?;
    let march = March::new(&steps, &conditions)?;
    let smallest = march.require_regular(&conditions)?;
    let rows = march.states(&conditions, size)?;
    let mut trajectory = Trajectory::new((0..size).collect());
    for (point, base) in rows.chunks_exact(size).take(last).enumerate() {
        let free = steps.frames[point].moving.tr_mul(&Vector::from_column_slice(base));
        let all = &steps.increments[point] * extended(&free);
        let of = |k: usize| -> Stages {
            std::array::from_fn(|stage| all.get(stage * size + k).copied().unwrap_or(0.0))
        };
        let piece = Piece {
            tableau: Tableau::of(STAGES),
            span: [times[point], times[point + 1]],
            base: base.to_vec(),
            increments: (0..size).map(of).collect(),
        };
        trajectory.push(&piece, times[point + 1]);
    }
    Ok((trajectory, smallest))
}

/// The mesh with the steps that `is_marked` halved, unless they are lost in rounding.
fn halved(times: &[f64], mut is_marked: impl FnMut([f64; 2]) -> bool) -> Vec<f64> {
    let mut finer = vec![times[0]];
    for step in times.windows(2) {
        let middle = 0.5 * (step[0] + step[1]);
        let is_long = step[1] - step[0] > 64.0 * f64::EPSILON * middle.abs();
        finer.extend((is_long && is_marked([step[0], step[1]])).then_some(middle));
        finer.push(step[1]);
    }
    finer
}

/// Even steps between the times of the conditions, halved until they resolve all growth.
fn first_mesh(
    problem: &Linear,
    boundary: &Boundary,
    span: [f64; 2],
    most: usize,
) -> Result<Vec<f64>> {
    let inside = boundary.times().filter(|time| (span[0]..=span[1]).contains(time));
    let mut knots: Vec<f64> = inside.chain(span).collect();
    knots.sort_by(f64::total_cmp);
    knots.dedup();
    let mut times = vec![span[0]];
    for pair in knots.windows(2) {
        let length = pair[1] - pair[0];
        let count = (FIRST_STEPS as f64 * length / (span[1] - span[0])).ceil() as usize;
        times.extend((1..count).map(|k| pair[0] + length * k as f64 / count as f64));
        times.push(pair[1]);
    }
    loop {
        let rates = times.iter().map(|&time| growth(problem, time)).collect::<Result<Vec<_>>>()?;
        let rate_at = |time: f64| rates[times.partition_point(|&known| known < time)];
        let finer = halved(&times, |[start, end]| {
            rate_at(start).max(rate_at(end)) * (end - start) > MOST_GROWTH
        });
        if finer.len() == times.len() {
            return Ok(times);
        }
        require(
            2 * finer.len() <= most,
            "a solution of the equations grows too fast for any mesh that fits; shorten the span",
        )?;
        times = finer;
    }
}

/// Whether two solutions part within a step, by more than what they bring into it and take out.
fn is_rough([coarse, fine]: [&Trajectory; 2], bounds: &Bounds, [start, end]: [f64; 2]) -> bool {
    let gap = |time: f64| {
        let (coarse, fine) = (coarse.at(time), fine.at(time));
        move |unknown: usize| (coarse(unknown) - fine(unknown), fine(unknown))
    };
    let (first, last) = (gap(start), gap(end));
    POSITIONS.iter().any(|position| {
        let inside = gap(start + position * (end - start));
        (0..bounds.absolute.len()).any(|unknown| {
            let carried = (1.0 - position) * first(unknown).0 + position * last(unknown).0;
            let (apart, value) = inside(unknown);
            (apart - carried).abs() > ROUGH * bounds.at(unknown, value)
        })
    })
}

pub(super) fn solve(
    problem: &Linear,
    boundary: &Boundary,
    span: [f64; 2],
    bounds: &Bounds,
) -> Result<Solution> {
    let size = problem.size;
    require(size <= LARGEST_SIZE, "a boundary-value problem to a tolerance takes 400 unknowns")?;
    let most = MOST_STEPS.min(MOST_VALUES / ((STAGES + 4) * size * (size + 1)));
    let mut times = first_mesh(problem, boundary, span, most)?;
    let mut statistics = Statistics::default();
    let (mut failure, mut halvings) = (Error::NoConvergence { time: span[0] }, 0);
    for _ in 0..MOST_ROUNDS {
        let finer = halved(&times, |_| true);
        if finer.len() > most || halvings > MOST_HALVINGS {
            break;
        }
        statistics.steps += (times.len() + finer.len() - 2) as u64;
        let both = solve_on(problem, boundary, &times)
            .and_then(|coarse| Ok((coarse, solve_on(problem, boundary, &finer)?)));
        let ((coarse, first), (fine, second)) = match both {
            Err(Error::StepTooLong { time }) => {
                (failure, times) = (Error::RankChange { time }, finer);
                continue;
            }
            both => both?,
        };
        let gap = Gap::between(&coarse, &fine, bounds);
        let is_regular = second >= VANISHING * first;
        if gap.is_within() && is_regular {
            let outcome = Outcome { span, trajectory: fine, occurrences: Vec::new(), statistics };
            return Ok(Solution::estimated(outcome, gap.errors));
        }
        let adapted = halved(&times, |step| is_rough([&coarse, &fine], bounds, step));
        (times, halvings) =
            if adapted.len() > times.len() { (adapted, 0) } else { (finer, halvings + 1) };
        failure = if is_regular {
            gap.failure()
        } else {
            Error::Unsolvable("the shooting matrix tends to a singular one".into())
        };
    }
    Err(failure)
}
