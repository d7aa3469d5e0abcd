//! The method of lines to a tolerance: differences of order 6 in x, and Radau collocation in t.

use super::Parabolic;
use crate::adaptive::refinement::refine;
use crate::adaptive::{Course, Problem};
use crate::dense;
use crate::error::{Result, require};
use crate::frame::{EXACT, follow_index};
use crate::function::{Differences, Tangent};
use crate::solution::Solution;
use crate::tolerance::Bounds;
use wavelax_dae::{Entry, Point};

/// A central difference reaches so many nodes to either side. One near an end takes one node more.
const REACH: usize = 3;
const FEWEST_CELLS: usize = 2 * REACH + 2;
/// The cells are doubled in each round, until the Jacobian would have more entries than this.
const MOST_ENTRIES: usize = 1_000_000;
const MOST_ROUNDS: i32 = 9;
/// The factor on the tolerances in time, at first and from round to round.
const TIGHTENING: f64 = 0.25;

/// The weights of the points 0 to `last` in the second derivative of their polynomial at `point`.
fn second_derivative(last: usize, point: usize) -> Vec<f64> {
    let weight = |own: usize| {
        // The value and two derivatives of a Lagrange polynomial, factor by factor.
        let times = |[value, slope, bend]: [f64; 3], other: usize| {
            let (gap, distance) = (own as f64 - other as f64, point as f64 - other as f64);
            [value * distance, slope * distance + value, bend * distance + 2.0 * slope]
                .map(|x| x / gap)
        };
        (0..=last).filter(|&other| other != own).fold([1.0, 0.0, 0.0], times)[2]
    };
    (0..=last).map(weight).collect()
}

/// The unknowns are all components at one node after the other, the ends included.
struct Lines<'a> {
    problem: &'a Parabolic,
    cells: usize,
    /// By node: the first node of its difference, and the weights.
    stencils: Vec<(usize, Vec<f64>)>,
    typical: Vec<f64>,
    a: Vec<f64>,
    b: Vec<f64>,
    bend: Vec<f64>,
    tangent: Tangent,
}

impl<'a> Lines<'a> {
    fn new(problem: &'a Parabolic, cells: usize, bounds: &Bounds) -> Self {
        let (size, per_area) = (problem.size, (cells as f64 / problem.length).powi(2));
        let stencil = |node: usize| {
            let (first, last) = if node < REACH {
                (0, 2 * REACH + 1)
            } else if node + REACH > cells {
                (cells - 2 * REACH - 1, 2 * REACH + 1)
            } else {
                (node - REACH, 2 * REACH)
            };
            (first, second_derivative(last, node - first).iter().map(|w| w * per_area).collect())
        };
        Self {
            problem,
            cells,
            stencils: (0..cells).map(stencil).collect(),
            typical: (0..size).map(|k| bounds.typical(k)).collect(),
            a: vec![0.0; size * size],
            b: vec![0.0; size * size],
            bend: vec![0.0; size],
            tangent: Tangent::default(),
        }
    }

    fn position(&self, node: usize) -> f64 {
        node as f64 * self.problem.length / self.cells as f64
    }

    /// Writes the given values at both ends.
    fn ends(&self, time: f64, all: &mut [f64]) -> Result<()> {
        for (side, node) in [0, self.cells].into_iter().enumerate() {
            let end = &mut all[node * self.problem.size..][..self.problem.size];
            end.fill(0.0);
            self.problem.ends.iter().try_for_each(|ends| ends[side].call(time, &[], end))?;
        }
        Ok(())
    }

    fn unknowns_at_ends(&self) -> impl Iterator<Item = usize> + use<> {
        let (size, last) = (self.problem.size, self.cells * self.problem.size);
        (0..size).chain(last..last + size)
    }

    /// Evaluates A and B at an inner node, and gathers the arguments of f.
    fn load(&mut self, at: Point<'_>, node: usize) -> Result<()> {
        let (size, position) = (self.problem.size, self.position(node));
        self.tangent.arguments.clear();
        self.tangent.arguments.push(position);
        self.tangent.arguments.extend_from_slice(&at.values[node * size..][..size]);
        self.problem.a.call(at.time, &[position], &mut self.a)?;
        self.problem.b.call(at.time, &[position], &mut self.b)
    }
}

impl Problem for Lines<'_> {
    fn residual(&mut self, at: Point<'_>, residual: &mut [f64]) -> Result<()> {
        let size = self.problem.size;
        self.ends(at.time, residual)?;
        self.unknowns_at_ends().for_each(|k| residual[k] = at.values[k] - residual[k]);
        for node in 1..self.cells {
            self.load(at, node)?;
            let Self { problem, stencils, a, b, bend, tangent, .. } = self;
            let (first, weights) = &stencils[node];
            for (k, bend) in bend.iter_mut().enumerate() {
                // The weights sum to zero, and differences round less than values.
                let rise = |other: usize| at.values[other * size + k] - at.values[node * size + k];
                *bend = (*first..).zip(weights).map(|(other, weight)| weight * rise(other)).sum();
            }
            let rows = &mut residual[node * size..][..size];
            problem.f.function.call(at.time, &tangent.arguments, rows)?;
            for (row, f) in rows.iter_mut().enumerate() {
                let term =
                    |k| a[row * size + k] * at.rates[node * size + k] - b[row * size + k] * bend[k];
                *f = (0..size).map(term).sum::<f64>() - *f;
            }
        }
        Ok(())
    }

    fn linearise(&mut self, at: Point<'_>, entries: &mut Vec<Entry>) -> Result<()> {
        let size = self.problem.size;
        let mut add = |row: usize, column: usize, resistive: f64, reactive: f64| {
            let entry = Entry { row: row as u32, column: column as u32, resistive, reactive };
            entries.extend((resistive != 0.0 || reactive != 0.0).then_some(entry));
        };
        self.unknowns_at_ends().for_each(|k| add(k, k, 1.0, 0.0));
        for node in 1..self.cells {
            self.load(at, node)?;
            let Self { problem, stencils, typical, a, b, tangent, .. } = self;
            let columns = (1..).zip(typical.iter().copied());
            problem.f.linearise(at.time, size, columns, Differences::Curved, tangent)?;
            let (first, weights) = &stencils[node];
            for (row, k) in (0..size).flat_map(|row| (0..size).map(move |k| (row, k))) {
                let equation = node * size + row;
                add(equation, node * size + k, -tangent.derivative(row, k + 1), a[row * size + k]);
                for (other, weight) in (*first..).zip(weights) {
                    add(equation, other * size + k, -weight * b[row * size + k], 0.0);
                }
            }
        }
        Ok(())
    }
}

/// `start` writes the starting values at a position. `bounds` are those of one node.
pub(super) fn solve(
    problem: &Parabolic,
    start: &mut dyn FnMut(f64, &mut [f64]) -> Result<()>,
    cells: usize,
    span: [f64; 2],
    bounds: &Bounds,
) -> Result<Solution> {
    let (size, first_split) = (problem.size, FEWEST_CELLS.div_ceil(cells));
    let entries = cells.saturating_mul(first_split * (2 * REACH + 1) * size * size);
    let rounds = (MOST_ENTRIES / entries).checked_ilog2().map_or(0, |doublings| doublings + 1);
    require(rounds >= 2, "the grid is too fine to be refined; ask for fewer cells")?;
    let solution = refine(&bounds.repeated(cells + 1), MOST_ROUNDS.min(rounds as i32), |round| {
        let split = first_split << round;
        let mut lines = Lines::new(problem, cells * split, bounds);
        let mut values = vec![0.0; (lines.cells + 1) * size];
        lines.ends(span[0], &mut values)?;
        for node in 1..lines.cells {
            start(lines.position(node), &mut values[node * size..][..size])?;
        }
        let all = bounds.repeated(lines.cells + 1);
        let kept = (0..=cells).flat_map(|node| node * split * size..(node * split + 1) * size);
        let course = Course::of_round(span, &all, TIGHTENING.powi(round + 1), round);
        Course { recorded: kept.collect(), ..course }.run(&mut lines, &values, None)
    });
    for node in 1..FEWEST_CELLS {
        let position = [node as f64 * problem.length / FEWEST_CELLS as f64];
        follow_index(span, solution.as_ref().ok(), EXACT, |time| {
            let matrix = |function| dense::square(function, time, &position, size);
            Ok([matrix(&problem.a)?, matrix(&problem.b)?])
        })?;
    }
    solution
}
