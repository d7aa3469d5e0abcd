//! Small dense matrices: decompositions that accept empty ones and never hang.

use crate::error::{Result, require};
use crate::function::Function;

pub(crate) type Matrix = nalgebra::DMatrix<f64>;
pub(crate) type Vector = nalgebra::DVector<f64>;

/// Beyond this, one step of a dense scheme takes minutes.
const LARGEST_SIZE: usize = 2000;

pub(crate) fn require_size(size: usize) -> Result<()> {
    require((1..=LARGEST_SIZE).contains(&size), "a dense problem takes 1 to 2000 unknowns")
}

/// The square matrix that a caller's function lists row by row.
pub(crate) fn square(function: &Function, time: f64, at: &[f64], size: usize) -> Result<Matrix> {
    Ok(Matrix::from_row_slice(size, size, &function.vector(time, at, size * size)?))
}

pub(crate) fn side_by_side(left: &Matrix, right: &Matrix) -> Matrix {
    let entries = left.iter().chain(right.iter()).copied();
    Matrix::from_iterator(left.nrows(), left.ncols() + right.ncols(), entries)
}

pub(crate) fn stacked(top: &Matrix, bottom: &Matrix) -> Matrix {
    side_by_side(&top.transpose(), &bottom.transpose()).transpose()
}

/// The largest magnitude in each row.
pub(crate) fn row_sizes(matrix: &Matrix) -> Vec<f64> {
    let largest = |row: usize| matrix.row(row).iter().fold(0f64, |most, x| most.max(x.abs()));
    (0..matrix.nrows()).map(largest).collect()
}

/// Each row divided by its size; a size of zero clears its row.
pub(crate) fn divided(matrix: &Matrix, sizes: &[f64]) -> Matrix {
    matrix.map_with_location(|row, _, x| if sizes[row] > 0.0 { x / sizes[row] } else { 0.0 })
}

/// `left · diag(values) · rightᵀ`, with the values falling.
pub(crate) struct Svd {
    pub left: Matrix,
    pub values: Vec<f64>,
    pub right: Matrix,
}

impl Svd {
    /// The thin decomposition. A matrix that has none, since it overflowed, counts as zero.
    pub fn of(matrix: &Matrix) -> Self {
        let (rows, columns) = matrix.shape();
        let count = rows.min(columns);
        let decompose = || {
            let svd = matrix.clone().try_svd(true, true, 5.0 * f64::EPSILON, 200 * count)?;
            let values = svd.singular_values.as_slice().to_vec();
            Some(Self { left: svd.u?, values, right: svd.v_t?.transpose() })
        };
        let is_sound = count > 0 && matrix.iter().all(|entry| entry.is_finite());
        is_sound.then(decompose).flatten().unwrap_or_else(|| Self {
            left: Matrix::identity(rows, count),
            values: vec![0.0; count],
            right: Matrix::identity(columns, count),
        })
    }

    pub fn rank(&self, tolerance: f64) -> usize {
        self.values.iter().take_while(|&&value| value > tolerance).count()
    }

    /// Infinite for an empty matrix.
    pub fn smallest(&self) -> f64 {
        self.values.last().copied().unwrap_or(f64::INFINITY)
    }
}

/// `matrix⁻¹ · right`, with pivots that do not depend on the scale of an equation.
pub(crate) fn solve(matrix: &Matrix, right: &Matrix) -> Option<Matrix> {
    if right.is_empty() {
        return Some(right.clone());
    }
    let sizes = row_sizes(matrix);
    divided(matrix, &sizes).lu().solve(&divided(right, &sizes))
}

/// The sign of the determinant, which itself may underflow.
pub(crate) fn orientation(matrix: &Matrix) -> f64 {
    if matrix.is_empty() {
        return 1.0;
    }
    let lu = matrix.clone().lu();
    let pivots = lu.u().diagonal().map(f64::signum);
    lu.p().determinant::<f64>() * pivots.product()
}

/// An upper bound on the spectral radius that is sharp wherever it is above 1.
pub(crate) fn amplification(mut matrix: Matrix) -> f64 {
    let (mut bound, mut root) = (1.0, 1.0);
    for _ in 0..30 {
        let norm = matrix.norm();
        bound *= norm.powf(root);
        if bound <= 1.0 || !bound.is_finite() {
            break;
        }
        matrix /= norm;
        matrix = &matrix * &matrix;
        root *= 0.5;
    }
    bound
}
