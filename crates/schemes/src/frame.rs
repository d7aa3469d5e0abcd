//! The kernel of a leading matrix, followed smoothly along the time, and the test for index 1.

use crate::dense::{Matrix, Svd, divided, orientation, row_sizes, side_by_side};
use crate::error::{Error, Result};
use crate::solution::Solution;

/// The relative size below which a singular value is rounding, with exact matrices,
pub(crate) const EXACT: f64 = 1e-12;
/// and with those from central differences.
pub(crate) const ESTIMATED: f64 = 1e-7;
/// A kernel that turns by more than 60 degrees in a step is not being followed.
const LEAST_COSINE: f64 = 0.5;
/// The index of a solution is tested at its points, and at the ends of so many equal parts.
const PARTS: u32 = 64;

/// What an index test found along a mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Index {
    /// 0 if the leading matrix is regular, else 1.
    pub index: usize,
    /// The rank of the leading matrix: the number of starting values that are free.
    pub rank: usize,
}

/// The orthogonal matrix V of `A = U·Σ·Vᵀ`, in two parts. They need not be singular vectors one by
/// one, so equal singular values do no harm.
#[derive(Clone, Debug)]
pub(crate) struct Frame {
    /// The columns that span the complement of the kernel: `P = moving · movingᵀ`.
    pub moving: Matrix,
    /// Those that span the kernel: `Q = kernel · kernelᵀ`.
    pub kernel: Matrix,
}

/// The sizes that rows are divided by. That leaves the kernel alone and frees the rank from the
/// equations' units. A row that is only the rounding of the others gets zero.
fn weights(leading: &Matrix) -> Vec<f64> {
    let sizes = row_sizes(leading);
    let noise = 2.0 * f64::EPSILON * sizes.iter().copied().fold(0.0, f64::max);
    sizes.into_iter().map(|size| if size > noise { size } else { 0.0 }).collect()
}

impl Frame {
    pub fn of(leading: &Matrix, tolerance: f64) -> Self {
        let svd = Svd::of(&divided(leading, &weights(leading)));
        let rank = svd.rank(tolerance);
        Self {
            moving: svd.right.columns(0, rank).into(),
            kernel: svd.right.columns(rank, leading.ncols() - rank).into(),
        }
    }

    pub fn rank(&self) -> usize {
        self.moving.ncols()
    }

    pub fn index(&self) -> Index {
        Index { index: self.kernel.ncols().min(1), rank: self.rank() }
    }

    pub fn projector(&self) -> Matrix {
        &self.moving * self.moving.transpose()
    }

    /// The bases of the same two spaces that are nearest to those of `previous`.
    pub fn after(self, previous: Option<&Self>, time: f64) -> Result<Self> {
        let Some(previous) = previous else { return Ok(self) };
        if self.rank() != previous.rank() {
            return Err(Error::RankChange { time });
        }
        let nearest = |new: &Matrix, old: &Matrix| {
            let svd = Svd::of(&new.tr_mul(old));
            if svd.smallest() < LEAST_COSINE {
                return Err(Error::StepTooLong { time });
            }
            Ok(new * svd.left * svd.right.transpose())
        };
        Ok(Self {
            moving: nearest(&self.moving, &previous.moving)?,
            kernel: nearest(&self.kernel, &previous.kernel)?,
        })
    }

    /// Fails unless `leading` has this kernel and no larger one.
    pub fn require_fit(&self, leading: &Matrix, tolerance: f64, time: f64) -> Result<()> {
        let scaled = divided(leading, &weights(leading));
        let fits = (&scaled * &self.kernel).norm() <= 100.0 * tolerance
            && Svd::of(&scaled).rank(tolerance) >= self.rank();
        if fits { Ok(()) } else { Err(Error::RankChange { time }) }
    }
}

/// Fails unless `other` maps `kernel` onto a complement of the image of `leading`. With the kernel of
/// `leading` itself, that says that `G = A + B·Q` is regular.
pub(crate) fn require_index_one(
    leading: &Matrix,
    other: &Matrix,
    kernel: &Matrix,
    tolerance: f64,
    time: f64,
) -> Result<()> {
    let mut sizes = weights(leading);
    let nullity = kernel.ncols();
    let left = Svd::of(&divided(leading, &sizes)).left;
    let constraints = left.columns(left.ncols() - nullity, nullity);
    // Equations without derivatives are brought to the size of the largest with some.
    let largest = row_sizes(&divided(other, &sizes)).into_iter().fold(0.0, f64::max);
    for (size, own) in sizes.iter_mut().zip(row_sizes(other)).filter(|(size, _)| **size == 0.0) {
        *size = if largest > 0.0 { own / largest } else { own };
    }
    let other = divided(other, &sizes);
    let terms = row_sizes(&constraints.abs().tr_mul(&other.abs()));
    let floor = 1e-3 * row_sizes(&other).into_iter().fold(0.0, f64::max);
    let terms: Vec<f64> = terms.into_iter().map(|size| size.max(floor)).collect();
    let reduced = divided(&(constraints.tr_mul(&other) * kernel), &terms);
    if Svd::of(&reduced).smallest() > tolerance {
        Ok(())
    } else {
        Err(Error::HigherIndex { limit: 1, time })
    }
}

/// Tests for index 1 at one mesh point after the other, and finds singular points between them by
/// the change of sign that they give a determinant.
#[derive(Clone, Debug, Default)]
pub(crate) struct IndexWatch {
    /// The image of the leading matrix, and the orientation of G.
    last: Option<(Matrix, f64)>,
}

impl IndexWatch {
    /// `frame` must follow the last one.
    pub fn pass(
        &mut self,
        [leading, other]: [&Matrix; 2],
        frame: &Frame,
        tolerance: f64,
        time: f64,
    ) -> Result<()> {
        require_index_one(leading, other, &frame.kernel, tolerance, time)?;
        let image = leading * &frame.moving;
        let sign = orientation(&side_by_side(&image, &(other * &frame.kernel)));
        if let Some((last_image, _)) = self.last.as_ref().filter(|last| last.1 != sign) {
            let has_flipped = orientation(&last_image.tr_mul(&image)) < 0.0;
            return Err(if has_flipped {
                Error::RankChange { time }
            } else {
                Error::HigherIndex { limit: 1, time }
            });
        }
        self.last = Some((image, sign));
        Ok(())
    }
}

/// Tests rank and index along `span`. `matrices` gives the leading and the other one at a time.
pub(crate) fn follow_index(
    [start, end]: [f64; 2],
    solution: Option<&Solution>,
    tolerance: f64,
    mut matrices: impl FnMut(f64) -> Result<[Matrix; 2]>,
) -> Result<()> {
    let even =
        (0..=PARTS).map(|k| (start + (end - start) * f64::from(k) / f64::from(PARTS)).min(end));
    let mut times: Vec<f64> = even.chain(solution.into_iter().flat_map(Solution::times)).collect();
    times.sort_by(f64::total_cmp);
    let (mut previous, mut watch) = (None::<Frame>, IndexWatch::default());
    for time in times {
        let [leading, other] = matrices(time)?;
        let own = Frame::of(&leading, tolerance);
        let frame = match own.clone().after(previous.as_ref(), time) {
            // The kernel has turned too far for the signs to be compared.
            Err(Error::StepTooLong { .. }) => {
                watch = IndexWatch::default();
                own
            }
            frame => frame?,
        };
        watch.pass([&leading, &other], &frame, tolerance, time)?;
        previous = Some(frame);
    }
    Ok(())
}
