//! A system with a delay to a tolerance. The delayed value is read from the collocation polynomials.

use super::Delayed;
use super::stages::{orientation_of_index_two, require_consistent};
use crate::adaptive::refinement::{ROUNDS, refine};
use crate::adaptive::{Course, Problem};
use crate::dense::Matrix;
use crate::error::{Error, Result};
use crate::function::{Differences, Tangent};
use crate::solution::Solution;
use crate::tolerance::Bounds;
use crate::trajectory::Trajectory;
use wavelax_dae::{Entry, Point};
use wavelax_integrate::radau::Piece;

/// A kink at the start returns after each delay, a derivative higher. So many returns are followed,
const GENERATIONS: usize = 6;
/// in a search over so many parts of the span.
const PARTS: usize = 1024;
const MOST_KINKS: usize = 1000;
/// A step between kinks that are closer, as a share of the span, would leave z to rounding.
const CLOSEST_KINKS: f64 = 1e-5;

struct Residual<'a> {
    problem: &'a Delayed,
    scales: &'a [f64],
    start: f64,
    past: Trajectory,
    /// The step in progress.
    present: Option<Piece>,
    of_f: Tangent,
    of_g: Tangent,
}

impl Residual<'_> {
    /// Gathers the arguments of f and g, and returns the delay.
    fn load(&mut self, time: f64, values: &[f64]) -> Result<f64> {
        let (n, delay) = (self.problem.differential, self.problem.delay_at(time)?);
        self.of_g.arguments.clear();
        self.of_g.arguments.extend_from_slice(&values[..n]);
        self.of_f.arguments.clear();
        self.of_f.arguments.extend(values[..n].iter().chain(values));
        let (delayed, then) = (&mut self.of_f.arguments[n..2 * n], time - delay);
        if then <= self.start {
            self.problem.history.call(then, &[], delayed)?;
        } else if self.past.end().is_some_and(|end| then <= end) {
            let past = self.past.at(then);
            delayed.iter_mut().enumerate().for_each(|(k, value)| *value = past(k));
        } else if let Some(present) = &self.present {
            present.values(then, delayed);
        }
        Ok(delay)
    }

    fn differentiate(&mut self, time: f64, differences: Differences) -> Result<()> {
        let Self { problem: Delayed { f, g, differential: n, algebraic, .. }, scales, .. } = *self;
        let columns = scales[..*n].iter().chain(scales).copied().enumerate();
        f.linearise(time, *n, columns, differences, &mut self.of_f)?;
        let columns = scales[..*n].iter().copied().enumerate();
        g.linearise(time, *algebraic, columns, differences, &mut self.of_g)
    }

    /// The sign of the determinant of `∂g/∂y · ∂f/∂z`, if that is regular.
    fn orientation(&mut self, time: f64, values: &[f64]) -> Result<f64> {
        self.load(time, values)?;
        self.differentiate(time, Differences::Central)?;
        let (n, m) = (self.problem.differential, self.problem.algebraic);
        let normals = Matrix::from_fn(m, n, |row, k| self.of_g.derivative(row, k));
        let force = |row, k| self.of_f.derivative(row, 2 * n + k) * self.scales[n + k];
        orientation_of_index_two(&self.problem.f, [normals, Matrix::from_fn(n, m, force)], time)
    }
}

impl Problem for Residual<'_> {
    fn residual(&mut self, at: Point<'_>, residual: &mut [f64]) -> Result<()> {
        self.load(at.time, at.values)?;
        let (sides, constraints) = residual.split_at_mut(self.problem.differential);
        self.problem.f.function.call(at.time, &self.of_f.arguments, sides)?;
        sides.iter_mut().zip(at.rates).for_each(|(side, rate)| *side = rate - *side);
        self.problem.g.function.call(at.time, &self.of_g.arguments, constraints)
    }

    fn linearise(&mut self, at: Point<'_>, entries: &mut Vec<Entry>) -> Result<()> {
        // A delay within the step makes the delayed value move with the present one.
        let nearness = (1.0 - self.load(at.time, at.values)? * at.alpha).max(0.0);
        self.differentiate(at.time, Differences::Curved)?;
        let (n, size) = (self.problem.differential, self.scales.len());
        for (row, column) in (0..size).flat_map(|row| (0..size).map(move |column| (row, column))) {
            let of_f = |k| self.of_f.derivative(row, k);
            let resistive = match (row < n, column < n) {
                (true, true) => -of_f(column) - nearness * of_f(n + column),
                (true, false) => -of_f(n + column),
                (false, true) => self.of_g.derivative(row - n, column),
                (false, false) => 0.0,
            };
            let reactive = f64::from(row == column && row < n);
            let entry = Entry { row: row as u32, column: column as u32, resistive, reactive };
            entries.extend((resistive != 0.0 || reactive != 0.0).then_some(entry));
        }
        Ok(())
    }

    fn follow(&mut self, piece: &Piece) {
        self.present = Some(piece.clone());
    }

    fn accept(&mut self, piece: &Piece) {
        self.past.push(piece, piece.span[1]);
    }
}

/// The times at which a kink at the start returns.
fn kinks(problem: &Delayed, [start, end]: [f64; 2]) -> Result<Vec<f64>> {
    let then = |time: f64| problem.delay_at(time).map(|delay| time - delay);
    let time = |part: usize| (start + (end - start) * part as f64 / PARTS as f64).min(end);
    let looks_back = (0..=PARTS).map(|part| then(time(part))).collect::<Result<Vec<_>>>()?;
    let (mut kinks, mut generation) = (vec![start, end], 0..1);
    for _ in 0..GENERATIONS {
        let known = kinks.len();
        for source in generation {
            let source = kinks[source];
            let is_after = |part: usize| looks_back[part] > source;
            for part in (0..PARTS).filter(|&part| is_after(part) != is_after(part + 1)) {
                let mut ends = [time(part), time(part + 1)];
                for _ in 0..f64::MANTISSA_DIGITS {
                    let middle = 0.5 * (ends[0] + ends[1]);
                    ends[usize::from((then(middle)? > source) != is_after(part))] = middle;
                }
                let is_apart = |kink: &f64| (kink - ends[1]).abs() > CLOSEST_KINKS * (end - start);
                if kinks.len() < MOST_KINKS && kinks.iter().all(is_apart) {
                    kinks.push(ends[1]);
                }
            }
        }
        generation = known..kinks.len();
    }
    kinks.drain(..2);
    kinks.sort_by(f64::total_cmp);
    Ok(kinks)
}

pub(super) fn solve(
    problem: &Delayed,
    scales: &[f64],
    guess: &[f64],
    span: [f64; 2],
    bounds: &Bounds,
) -> Result<Solution> {
    let n = problem.differential;
    let mut start = problem.history.vector(span[0], &[], n)?;
    require_consistent(problem, scales, span[0], &start)?;
    start.extend(guess);
    let (stops, index_two) = (kinks(problem, span)?, Vec::from_iter(n..scales.len()));
    let fresh = || Residual {
        problem,
        scales,
        start: span[0],
        past: Trajectory::new((0..n).collect()),
        present: None,
        of_f: Tangent::default(),
        of_g: Tangent::default(),
    };
    let mut residual = fresh();
    let solution = refine(bounds, ROUNDS, |round| {
        residual = fresh();
        Course { stops: &stops, index_two: &index_two, ..Course::tightening(span, bounds, round) }
            .run(&mut residual, &start, None)
    });
    let solution =
        solution.or_else(|error| fresh().orientation(span[0], &start).and(Err(error)))?;
    let mut first = None;
    for time in solution.times() {
        let sign = residual.orientation(time, &solution.values(time)?)?;
        if *first.get_or_insert(sign) != sign {
            return Err(Error::HigherIndex { limit: 2, time });
        }
    }
    Ok(solution)
}
