//! The equations for one or several new points, whatever formula they come from.

use super::Delayed;
use crate::dense::{Matrix, Svd, divided, orientation, row_sizes, solve};
use crate::error::{Error, Result};
use crate::frame::{ESTIMATED, EXACT};
use crate::function::{Differences, Differentiable, Tangent};
use crate::newton::Residual;

/// The share of its terms' size by which the history may miss a constraint at the start.
const CONSISTENT: f64 = 1e-8;

/// `known + Σ weightⱼ · pointⱼ` over the new points.
#[derive(Clone, Debug, Default)]
pub(super) struct Blend {
    /// As long as y, or as y and z.
    pub known: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Blend {
    pub fn at<'a>(&'a self, points: &'a [f64], size: usize) -> impl Iterator<Item = f64> + 'a {
        self.known.iter().enumerate().map(move |(k, known)| {
            let terms = self.weights.iter().zip(points.chunks_exact(size));
            terms.fold(*known, |sum, (weight, point)| sum + weight * point[k])
        })
    }
}

/// `slope = f(time, state, delayed)`, and `g = 0` at one new point.
#[derive(Clone, Debug, Default)]
pub(super) struct Stage {
    pub time: f64,
    pub slope: Blend,
    pub state: Blend,
    pub delayed: Blend,
    pub point_time: f64,
}

/// A stage for each new point. The unknowns are y and z of one point after the other.
pub(super) struct Stages {
    pub f: Differentiable,
    pub g: Differentiable,
    pub differential: usize,
    pub scales: Vec<f64>,
    pub stages: Vec<Stage>,
    pub of_f: Tangent,
    pub of_g: Tangent,
}

impl Stages {
    /// Linearises f at a stage and g at its point.
    fn linearise(&mut self, index: usize, points: &[f64], differences: Differences) -> Result<()> {
        let Self { f, g, differential, scales, stages, of_f, of_g } = self;
        let (stage, n, size) = (&stages[index], *differential, scales.len());
        of_f.arguments.clear();
        of_f.arguments.extend(stage.state.at(points, size));
        of_f.arguments.splice(n..n, stage.delayed.at(points, size));
        let reads_new = stage.delayed.weights.iter().any(|&weight| weight != 0.0);
        let columns = scales[..n].iter().chain(&*scales).copied().enumerate();
        let columns = columns.filter(|(column, _)| reads_new || !(n..2 * n).contains(column));
        f.linearise(stage.time, n, columns, differences, of_f)?;
        of_g.arguments.clear();
        of_g.arguments.extend_from_slice(&points[index * size..][..n]);
        let columns = scales[..n].iter().copied().enumerate();
        g.linearise(stage.point_time, size - n, columns, differences, of_g)
    }

    /// `∂g/∂y`, and `∂f/∂z` with each z in units of its scale.
    fn normals_and_forces(&mut self, index: usize, points: &[f64]) -> Result<[Matrix; 2]> {
        self.linearise(index, points, Differences::Central)?;
        let (n, scales) = (self.differential, &self.scales);
        let m = scales.len() - n;
        Ok([
            Matrix::from_fn(m, n, |row, k| self.of_g.derivative(row, k)),
            Matrix::from_fn(n, m, |row, k| self.of_f.derivative(row, 2 * n + k) * scales[n + k]),
        ])
    }

    /// Corrects the z of `point` by one Newton step on the hidden constraint: f and the slope of the
    /// only stage must agree across the surface `g = 0`.
    pub fn meet_hidden_constraint(&mut self, point: &mut [f64]) -> Result<()> {
        let [normals, forces] = self.normals_and_forces(0, point)?;
        let (n, Stage { slope, time, .. }) = (self.differential, &self.stages[0]);
        let gap = Matrix::from_fn(n, 1, |row, _| slope.known[row] - self.of_f.value[row]);
        let change = solve(&(&normals * forces), &(&normals * gap))
            .ok_or(Error::HigherIndex { limit: 2, time: *time })?;
        (n..point.len()).for_each(|k| point[k] += change[k - n] * self.scales[k]);
        Ok(())
    }

    /// The sign of the determinant of `∂g/∂y · ∂f/∂z` at a stage, if that is regular.
    pub fn require_index_two(&mut self, index: usize, points: &[f64]) -> Result<f64> {
        let matrices = self.normals_and_forces(index, points)?;
        orientation_of_index_two(&self.f, matrices, self.stages[index].point_time)
    }
}

/// The sign of the determinant of `normals · forces`, if that is regular.
pub(super) fn orientation_of_index_two(
    f: &Differentiable,
    [normals, forces]: [Matrix; 2],
    time: f64,
) -> Result<f64> {
    let product = divided(&(&normals * &forces), &row_sizes(&(normals.abs() * forces.abs())));
    let tolerance = if f.jacobian.is_some() { EXACT } else { ESTIMATED };
    if Svd::of(&product).smallest() > tolerance {
        Ok(orientation(&product))
    } else {
        Err(Error::HigherIndex { limit: 2, time })
    }
}

/// Fails unless y meets the constraints.
pub(super) fn require_consistent(
    problem: &Delayed,
    scales: &[f64],
    time: f64,
    y: &[f64],
) -> Result<()> {
    let mut tangent = Tangent::default();
    tangent.arguments = y.to_vec();
    let columns = scales[..y.len()].iter().copied().enumerate();
    problem.g.linearise(time, problem.algebraic, columns, Differences::Forward, &mut tangent)?;
    for (constraint, &residual) in tangent.value.iter().enumerate() {
        let term = |k: usize| tangent.derivative(constraint, k).abs() * y[k].abs().max(scales[k]);
        if residual.abs() > CONSISTENT * (0..y.len()).map(term).sum::<f64>() {
            return Err(Error::InconsistentStart { constraint, residual });
        }
    }
    Ok(())
}

impl Residual for Stages {
    fn evaluate(
        &mut self,
        points: &[f64],
        residual: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<()> {
        let (n, size, width) = (self.differential, self.scales.len(), points.len());
        for index in 0..self.stages.len() {
            self.linearise(index, points, Differences::Forward)?;
            let Self { stages, of_f, of_g, .. } = &*self;
            let (Stage { slope, state, delayed, .. }, first) = (&stages[index], index * size);
            for (row, rate) in slope.at(points, size).enumerate() {
                residual[first + row] = rate - of_f.value[row];
                let entries = jacobian[(first + row) * width..][..width].chunks_exact_mut(size);
                for (point, entries) in entries.enumerate() {
                    let (now, past) = (state.weights[point], delayed.weights[point]);
                    for (k, entry) in entries.iter_mut().enumerate() {
                        *entry = if k < n {
                            -now * of_f.derivative(row, k) - past * of_f.derivative(row, n + k)
                        } else {
                            -now * of_f.derivative(row, n + k)
                        };
                    }
                    entries[row] += slope.weights[point];
                }
            }
            for row in 0..size - n {
                residual[first + n + row] = of_g.value[row];
                jacobian[(first + n + row) * width + first..][..n]
                    .copy_from_slice(&of_g.jacobian[row * n..][..n]);
            }
        }
        Ok(())
    }
}
