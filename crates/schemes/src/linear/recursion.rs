//! Schemes (8) and (29) as a recursion in the free coordinates `u`, those outside the kernel.

use super::{Linear, LinearScheme};
use crate::dense::{self, Matrix, Vector, side_by_side};
use crate::error::{Error, Result};
use crate::frame::{EXACT, Frame, IndexWatch};
use crate::mesh::Mesh;

/// The frame at every mesh point, once rank and index have passed their tests.
pub(super) fn frames(problem: &Linear, times: impl Iterator<Item = f64>) -> Result<Vec<Frame>> {
    let mut frames: Vec<Frame> = Vec::new();
    let mut watch = IndexWatch::default();
    for time in times {
        let [a, b] = problem.matrices(time)?;
        let frame = Frame::of(&a, EXACT).after(frames.last(), time)?;
        watch.pass([&a, &b], &frame, EXACT, time)?;
        frames.push(frame);
    }
    Ok(frames)
}

/// `(u, 1)`, on which affine maps act as matrices.
pub(super) fn extended(free: &Vector) -> Vector {
    free.push(1.0)
}

/// What follows from `(uₙ, 1)`.
pub(super) struct Maps {
    /// `xₙ`.
    pub state: Matrix,
    /// `uₙ₊₁`.
    pub next: Matrix,
}

/// A scheme on a mesh.
pub(super) trait Steps {
    /// The number of the last point.
    fn last(&self) -> usize;

    /// The frame in which the step that ends at `point` fixes the free coordinates.
    fn basis(&self, point: usize) -> &Frame;

    fn maps(&self, point: usize) -> Result<Maps>;
}

pub(super) struct Recursion<'a> {
    problem: &'a Linear,
    mesh: Mesh,
    frames: Vec<Frame>,
}

impl<'a> Recursion<'a> {
    pub fn new(problem: &'a Linear, mesh: Mesh) -> Result<Self> {
        Ok(Self { problem, mesh, frames: frames(problem, mesh.times())? })
    }

    /// P′ from the neighbouring points, since A may not exist outside the span.
    fn projector_rate(&self, point: usize) -> Matrix {
        let last = self.mesh.steps;
        let projector = |point: usize| self.frames[point].projector();
        let one_sided = |[end, near, far]: [usize; 3]| {
            projector(near) * 2.0 - projector(end) * 1.5 - projector(far) * 0.5
        };
        let per_step = match point {
            _ if last == 1 => projector(1) - projector(0),
            0 => one_sided([0, 1, 2]),
            _ if point == last => -one_sided([last, last - 1, last - 2]),
            _ => (projector(point + 1) - projector(point - 1)) * 0.5,
        };
        per_step / self.mesh.step()
    }
}

impl Steps for Recursion<'_> {
    fn last(&self) -> usize {
        self.mesh.steps
    }

    fn basis(&self, point: usize) -> &Frame {
        match self.problem.scheme {
            LinearScheme::Euler => &self.frames[point.saturating_sub(1)],
            LinearScheme::TurningEuler => &self.frames[point],
        }
    }

    fn maps(&self, point: usize) -> Result<Maps> {
        let time = self.mesh.time(point);
        let [a, mut b] = self.problem.matrices(time)?;
        if self.problem.scheme == LinearScheme::TurningEuler {
            // Frames that turn no more than they must have A·V·V′ᵀ = A·P′.
            b -= &a * self.projector_rate(point);
        }
        let (frame, basis) = (&self.frames[point], self.basis(point));
        let rank = frame.rank();
        let matrix = side_by_side(&(a * &frame.moving), &(&b * &basis.kernel));
        let right = side_by_side(&-(&b * &basis.moving), &self.problem.forcing(time)?);
        // The system has index 1, so the difference equation has too once the step is short enough.
        let solved = dense::solve(&matrix, &right).ok_or(Error::StepTooLong { time })?;
        let (rates, constrained) = solved.rows_range_pair(..rank, rank..);
        let state = basis.moving.clone().insert_column(rank, 0.0) + &basis.kernel * constrained;
        let next = frame.moving.tr_mul(&state) + rates * self.mesh.step();
        Ok(Maps { state, next })
    }
}
