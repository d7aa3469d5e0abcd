//! The index of an implicit difference equation.

use crate::dense::{Matrix, require_size};
use crate::error::{Error, Result, require, require_finite, require_length};
use crate::frame::{EXACT, Frame, Index, require_index_one};

/// Tests the implicit difference equation `Aₙ xₙ₊₁ = Bₙ xₙ + qₙ` for index 1, for n below `steps`.
///
/// It has index 1 if all `Aₙ = Uₙ Σₙ Vₙᵀ` have one rank r and `Aₙ + Bₙ Vₙ₋₁ Q Vₙᵀ` is regular, where
/// Q keeps the last `size − r` coordinates and `V₋₁ = V₀`. The closures take n and list their
/// matrix row by row. The time in an error is n.
pub fn difference_index<A: AsRef<[f64]>, B: AsRef<[f64]>>(
    size: usize,
    steps: usize,
    mut a: impl FnMut(usize) -> A,
    mut b: impl FnMut(usize) -> B,
) -> Result<Index> {
    require_size(size)?;
    require(steps > 0, "a difference equation needs at least one step")?;
    let mut test = |step: usize, previous: Option<&Frame>| {
        let time = step as f64;
        let matrix = |what, entries: &[f64]| -> Result<Matrix> {
            require_length(what, size * size, entries.len())?;
            require_finite(what, entries, time)?;
            Ok(Matrix::from_row_slice(size, size, entries))
        };
        let a = matrix("the matrix A", a(step).as_ref())?;
        let b = matrix("the matrix B", b(step).as_ref())?;
        let frame = Frame::of(&a, EXACT);
        let previous = previous.unwrap_or(&frame);
        if previous.rank() != frame.rank() {
            return Err(Error::RankChange { time });
        }
        require_index_one(&a, &b, &previous.kernel, EXACT, time)?;
        Ok(frame)
    };
    let first = test(0, None)?;
    (1..steps).try_fold(first, |frame, step| test(step, Some(&frame))).map(|frame| frame.index())
}
