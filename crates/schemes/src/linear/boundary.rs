//! Two-point and multipoint boundary-value problems.
//!
//! Plain shooting loses every decaying solution beside a growing one. Here the set of all solutions
//! is carried along with an orthonormal basis, and each with its part of the conditions' sum.

use super::Linear;
use super::recursion::{Recursion, Steps, extended};
use crate::dense::{self, Matrix, Svd, Vector, divided, row_sizes, side_by_side, stacked};
use crate::error::{Error, Result, require, require_finite, require_length};
use crate::frame::EXACT;
use crate::mesh::Mesh;
use crate::solution::{Solution, Statistics};

/// The share of the right-hand side that may lie outside the conditions' reach.
const CONTRADICTION: f64 = 1e-9;
/// A shooting matrix whose smallest singular value is below this is tried on a finer mesh too.
const SUSPICIOUS: f64 = 0.25;
/// If the true one is singular, that value at least halves with the step.
pub(super) const VANISHING: f64 = 0.6;

/// The conditions `Σ Cᵢ x(tᵢ) = γ` at any number of times.
///
/// There may be more rows than the system has free values, as long as the extra ones follow from the
/// others. Between the points of equal steps, x is taken from a straight line.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Boundary {
    right: Vec<f64>,
    terms: Vec<(f64, Vec<f64>)>,
}

impl Boundary {
    /// Conditions with the right-hand side γ and no terms yet.
    pub fn new(right: impl Into<Vec<f64>>) -> Self {
        Self { right: right.into(), terms: Vec::new() }
    }

    /// Adds `C x(time)`. C has a row for each entry of γ, and is listed row by row.
    pub fn term(mut self, time: f64, matrix: impl Into<Vec<f64>>) -> Self {
        self.terms.push((time, matrix.into()));
        self
    }

    pub(super) fn times(&self) -> impl Iterator<Item = f64> {
        self.terms.iter().map(|term| term.0)
    }
}

/// Which forms of a discrete boundary-value problem have exactly one solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Solvability {
    /// The plain form, in which the scheme stops before the last point: test (38) of Anh, Du and Loi.
    pub plain: bool,
    /// The dimension of the plain form's solutions with no forcing and γ = 0.
    pub plain_nullity: usize,
    /// The augmented form: their test (44), `Ker D = Ker A(t₀)` and `Im D = Im(C₀, …)` for the
    /// shooting matrix D.
    pub augmented: bool,
}

/// Independent conditions of size 1 on mesh points.
pub(super) struct Conditions {
    /// By rising point.
    terms: Vec<(usize, Matrix)>,
    right: Vector,
    is_contradictory: bool,
}

impl Conditions {
    /// `locate` gives the step that a time lies in, and how far along it.
    pub fn new(
        boundary: &Boundary,
        size: usize,
        span: [f64; 2],
        locate: impl Fn(f64) -> (usize, f64),
    ) -> Result<Self> {
        let rows = boundary.right.len();
        require_finite("the boundary value", &boundary.right, span[0])?;
        let mut by_point = std::collections::BTreeMap::new();
        for (time, entries) in &boundary.terms {
            require_length("a boundary matrix", rows * size, entries.len())?;
            require_finite("a boundary matrix", entries, *time)?;
            let is_inside = (span[0]..=span[1]).contains(time);
            require(is_inside, "a boundary condition lies outside the span")?;
            let (before, share) = locate(*time);
            for (point, weight) in [(before, 1.0 - share), (before + 1, share)] {
                *by_point.entry(point).or_insert_with(|| Matrix::zeros(rows, size)) +=
                    Matrix::from_row_slice(rows, size, entries) * weight;
            }
        }
        let entries = by_point.values().flat_map(|matrix| matrix.iter().copied());
        let all = Matrix::from_iterator(rows, size * by_point.len(), entries);
        let sizes: Vec<f64> =
            row_sizes(&all).into_iter().map(|size| if size > 0.0 { size } else { 1.0 }).collect();
        let svd = Svd::of(&divided(&all, &sizes));
        let reach: Matrix = svd.left.columns(0, svd.rank(EXACT)).into();
        let reduced =
            |matrix: &Matrix| divided(&reach.tr_mul(&divided(matrix, &sizes)), &svd.values);
        let given = Matrix::from_column_slice(rows, 1, &boundary.right);
        let right = divided(&given, &sizes);
        Ok(Self {
            terms: by_point.iter().map(|(&point, matrix)| (point, reduced(matrix))).collect(),
            is_contradictory: (&right - &reach * reach.tr_mul(&right)).norm()
                > CONTRADICTION * right.norm(),
            right: reduced(&given).column(0).into(),
        })
    }

    fn at(&self, point: usize) -> Option<&Matrix> {
        let index = self.terms.binary_search_by_key(&point, |term| term.0).ok()?;
        Some(&self.terms[index].1)
    }
}

/// The solutions at one mesh point, in terms of coordinates c of its own.
struct Stage {
    /// `xₙ` from `(cₙ, 1)`.
    state: Matrix,
    /// `cₙ₊₁ = triangle · cₙ + shift`.
    triangle: Matrix,
    shift: Vector,
}

/// All solutions of the scheme, and what the conditions make of them.
pub(super) struct March {
    stages: Vec<Stage>,
    /// The conditions' sum from the last `(c, 1)`.
    sum: Matrix,
    /// The sum without forcing in the plain form, from c and the kernel part of the last point.
    plain: Matrix,
    /// What rounding may leave of a singular value.
    noise: f64,
}

impl March {
    pub fn new(recursion: &impl Steps, conditions: &Conditions) -> Result<Self> {
        let (rank, last) = (recursion.basis(0).rank(), recursion.last());
        let mut free = Matrix::identity(rank, rank + 1);
        let mut sum = Matrix::zeros(conditions.right.len(), rank + 1);
        let (mut stages, mut plain) = (Vec::new(), Matrix::zeros(0, 0));
        for point in 0..=last {
            let maps = recursion.maps(point)?;
            let mut known = free.clone().insert_row(rank, 0.0);
            known[(rank, rank)] = 1.0;
            let state = &maps.state * &known;
            if point == last {
                let basis = recursion.basis(last);
                let unconstrained =
                    side_by_side(&(&basis.moving * free.columns(0, rank)), &basis.kernel);
                plain = sum.columns(0, rank).resize_horizontally(state.nrows(), 0.0);
                if let Some(term) = conditions.at(last) {
                    plain += term * unconstrained;
                }
            }
            if let Some(term) = conditions.at(point) {
                sum += term * &state;
            }
            free = &maps.next * &known;
            let (mut triangle, mut shift) = (Matrix::identity(rank, rank), Vector::zeros(rank));
            if point < last && rank > 0 {
                let both = stacked(&free, &sum);
                let basis;
                (basis, triangle) = both.columns(0, rank).qr().unpack();
                shift = basis.tr_mul(&both.column(rank));
                let mut renewed = basis.clone().insert_column(rank, 0.0);
                renewed.set_column(rank, &(both.column(rank) - basis * &shift));
                (free, sum) = (renewed.rows(0, rank).into(), renewed.rows_range(rank..).into());
            }
            stages.push(Stage { state, triangle, shift });
        }
        Ok(Self { stages, sum, plain, noise: EXACT.max(8.0 * f64::EPSILON * last as f64) })
    }

    fn rank(&self) -> usize {
        self.sum.ncols() - 1
    }

    fn shooting(&self) -> Matrix {
        self.sum.columns(0, self.rank()).into()
    }

    /// The rank of the shooting matrix. A step that wipes out a solution has lowered it unseen.
    fn shooting_rank(&self, matrix: &Matrix) -> usize {
        let lost = |stage: &Stage| {
            stage.triangle.diagonal().iter().filter(|pivot| pivot.abs() <= EXACT).count()
        };
        let kept = matrix.ncols() - self.stages.iter().map(lost).max().unwrap_or(0);
        Svd::of(matrix).rank(self.noise).min(kept)
    }

    /// Fails unless the conditions pick one solution. Returns the smallest singular value of the
    /// shooting matrix.
    pub fn require_regular(&self, conditions: &Conditions) -> Result<f64> {
        let (rank, count) = (self.rank(), conditions.right.len());
        if conditions.is_contradictory {
            return Err(unsolvable("the conditions contradict one another"));
        }
        if count != rank {
            return Err(unsolvable(&format!(
                "{count} independent conditions meet {rank} free values"
            )));
        }
        let shooting = self.shooting();
        if self.shooting_rank(&shooting) < rank {
            return Err(singular());
        }
        Ok(Svd::of(&shooting).smallest())
    }

    /// That solution, at one point after the other.
    pub fn states(&self, conditions: &Conditions, size: usize) -> Result<Vec<f64>> {
        let missing = &conditions.right - self.sum.column(self.rank());
        let missing = Matrix::from_column_slice(self.rank(), 1, missing.as_slice());
        let mut coordinates: Vector =
            dense::solve(&self.shooting(), &missing).ok_or_else(singular)?.column(0).into();
        let mut rows = vec![0.0; size * self.stages.len()];
        for (stage, row) in self.stages.iter().zip(rows.chunks_exact_mut(size)).rev() {
            coordinates -= &stage.shift;
            if !stage.triangle.solve_upper_triangular_mut(&mut coordinates) {
                return Err(singular());
            }
            row.copy_from_slice((&stage.state * extended(&coordinates)).as_slice());
        }
        Ok(rows)
    }
}

fn unsolvable(reason: &str) -> Error {
    Error::Unsolvable(reason.into())
}

fn singular() -> Error {
    unsolvable("the shooting matrix is singular")
}

fn prepare(problem: &Linear, boundary: &Boundary, mesh: Mesh) -> Result<(Conditions, March)> {
    let conditions = Conditions::new(boundary, problem.size, mesh.span, |time| {
        let position = mesh.position(time);
        let before = (position as usize).min(mesh.steps - 1);
        (before, (position - before as f64).min(1.0))
    })?;
    let march = March::new(&Recursion::new(problem, mesh)?, &conditions)?;
    Ok((conditions, march))
}

pub(super) fn solvability(
    problem: &Linear,
    boundary: &Boundary,
    mesh: Mesh,
) -> Result<Solvability> {
    let (conditions, march) = prepare(problem, boundary, mesh)?;
    let (count, plain_rank) = (conditions.right.len(), march.shooting_rank(&march.plain));
    Ok(Solvability {
        plain: plain_rank == problem.size && plain_rank == count,
        plain_nullity: problem.size - plain_rank,
        augmented: march.rank() == count && march.shooting_rank(&march.shooting()) == count,
    })
}

pub(super) fn solve(problem: &Linear, boundary: &Boundary, mesh: Mesh) -> Result<Solution> {
    let (conditions, march) = prepare(problem, boundary, mesh)?;
    let smallest = march.require_regular(&conditions)?;
    if smallest < SUSPICIOUS {
        let finer = Mesh { steps: 2 * mesh.steps, ..mesh };
        if Svd::of(&prepare(problem, boundary, finer)?.1.shooting()).smallest()
            < VANISHING * smallest
        {
            return Err(unsolvable(
                "the shooting matrix tends to a singular one as the step is halved, or the mesh is \
                 far too coarse",
            ));
        }
    }
    Solution::through(mesh, &march.states(&conditions, problem.size)?, Statistics::default())
}
