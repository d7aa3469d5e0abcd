//! The boundary-value problem (3.20) for the part w of a parabolic system within the kernel:
//! `wₘ₋₁ − 2wₘ + wₘ₊₁ = weightsₘ · (fluxₘ + f(uₘ))`.

use crate::dense::{Matrix, Vector};
use crate::error::Result;
use crate::function::{Differences, Differentiable, Tangent};
use crate::newton::{Newton, Residual};
use wavelax_dae::Pattern;

/// The change, as a share of the solution's size, at which the sweeps stand.
const SETTLED: f64 = 1e-13;
/// Sweeps that leave more of a change than this are slower than Newton's method.
const SLOWEST_RATE: f64 = 0.5;

/// One inner node.
#[derive(Clone)]
pub(super) struct Node {
    pub position: f64,
    /// The part of u outside the kernel, and B times its second derivative.
    pub fixed: Vector,
    pub flux: Vector,
    pub weights: Matrix,
}

/// The problem at one time.
#[derive(Clone)]
pub(super) struct Level {
    pub f: Differentiable,
    pub time: f64,
    pub kernel: Matrix,
    pub nodes: Vec<Node>,
    /// The size of u.
    pub scale: f64,
}

impl Level {
    pub fn state(&self, node: &Node, within: &[f64]) -> Vector {
        &node.fixed + &self.kernel * Vector::from_column_slice(within)
    }

    /// `flux + f`.
    pub fn load(&self, node: &Node, state: &Vector) -> Result<Vector> {
        let arguments = [&[node.position], state.as_slice()].concat();
        Ok(Vector::from_vec(self.f.function.vector(self.time, &arguments, state.len())?)
            + &node.flux)
    }

    /// One iteration (3.23), by the elimination (3.28) and the substitution (3.29).
    fn sweep(&self, old: &Matrix) -> Result<Matrix> {
        let mut new = old.clone();
        let mut carried = -old.column(0);
        for (m, node) in (1..).zip(&self.nodes) {
            let load = self.load(node, &self.state(node, old.column(m).as_slice()))?;
            carried *= if m == 1 { 1.0 } else { (m - 1) as f64 / m as f64 };
            carried += &node.weights * load;
            new.set_column(m, &carried);
        }
        for m in (1..=self.nodes.len()).rev() {
            let value = (new.column(m + 1) - new.column(m)) * (m as f64 / (m + 1) as f64);
            new.set_column(m, &value);
        }
        Ok(new)
    }

    fn typical_size(&self) -> f64 {
        if self.scale > 0.0 { self.scale } else { 1.0 }
    }
}

#[derive(Default)]
pub(super) struct Elliptic {
    sweeps: u64,
    /// From the time that the sweeps failed. They contract only for a small Lipschitz constant,
    /// however fine the grid: `h²·‖E⁻¹‖` tends to `l²/π²`.
    newton: Option<Newton<Equations>>,
}

impl Elliptic {
    /// The sweeps and the Newton iterations so far.
    pub fn work(&self) -> (u64, u64) {
        (self.sweeps, self.newton.as_ref().map_or(0, |newton| newton.iterations))
    }

    /// `within` has a column for each node. Its ends are given, and the rest is a guess.
    pub fn solve(&mut self, level: &Level, within: &mut Matrix) -> Result<()> {
        if within.is_empty() || (self.newton.is_none() && self.iterate(level, within)) {
            return Ok(());
        }
        let (width, count) = (within.nrows(), level.nodes.len());
        let newton = self.newton.get_or_insert_with(|| {
            let pattern = block_tridiagonal(width, count);
            let equations = Equations {
                level: level.clone(),
                within: within.clone(),
                pattern: pattern.clone(),
            };
            Newton::new(equations, pattern, &vec![level.typical_size(); width * count], 1)
        });
        newton.with(|equations| {
            (equations.level, equations.within) = (level.clone(), within.clone())
        });
        newton.solve(&mut within.as_mut_slice()[width..][..width * count], level.time)
    }

    /// Whether the sweeps converge. If not, `within` is as it was.
    fn iterate(&mut self, level: &Level, within: &mut Matrix) -> bool {
        let (mut trial, mut last_change) = (within.clone(), f64::INFINITY);
        while let Ok(next) = level.sweep(&trial) {
            self.sweeps += 1;
            let change = (&next - &trial).amax();
            if !change.is_finite() || change >= SLOWEST_RATE * last_change {
                break;
            }
            if change <= SETTLED * level.scale.max(next.amax()) {
                *within = next;
                return true;
            }
            (trial, last_change) = (next, change);
        }
        false
    }
}

fn block_tridiagonal(width: usize, count: usize) -> Pattern {
    let size = width * count;
    let columns = move |row: usize| {
        let first = row - row % width;
        let neighbours = row.checked_sub(width).into_iter().chain([row + width]);
        let all = (first..first + width).chain(neighbours.filter(move |&column| column < size));
        all.map(move |column| (row as u32, column as u32))
    };
    Pattern::new(size, (0..size).flat_map(columns).collect())
}

struct Equations {
    level: Level,
    within: Matrix,
    pattern: Pattern,
}

impl Residual for Equations {
    fn evaluate(
        &mut self,
        unknowns: &[f64],
        residual: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<()> {
        let Self { level, within, pattern } = self;
        let (size, width) = level.kernel.shape();
        within.as_mut_slice()[width..][..unknowns.len()].copy_from_slice(unknowns);
        let mut tangent = Tangent::default();
        for (m, node) in (1..).zip(&level.nodes) {
            let state = level.state(node, within.column(m).as_slice());
            tangent.arguments = [&[node.position], state.as_slice()].concat();
            let columns = (1..=size).map(|column| (column, level.typical_size()));
            level.f.linearise(level.time, size, columns, Differences::Forward, &mut tangent)?;
            let load = &node.weights * (Vector::from_column_slice(&tangent.value) + &node.flux);
            let slope = Matrix::from_fn(size, size, |row, k| tangent.derivative(row, k + 1));
            let slope = &node.weights * slope * &level.kernel;
            for k in 0..width {
                let row = (m - 1) * width + k;
                residual[row] =
                    within[(k, m - 1)] - 2.0 * within[(k, m)] + within[(k, m + 1)] - load[k];
                for slot in pattern.row(row) {
                    let column = pattern.columns()[slot] as usize;
                    jacobian[slot] = if column / width == m - 1 {
                        -slope[(k, column % width)] - if column == row { 2.0 } else { 0.0 }
                    } else {
                        1.0
                    };
                }
            }
        }
        Ok(())
    }
}
