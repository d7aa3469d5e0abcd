//! Linear systems of index 1 with a kernel that may move.

mod adaptive;
mod boundary;
mod collocation;
mod difference;
mod recursion;

pub use boundary::{Boundary, Solvability};
pub use difference::difference_index;

use crate::dense::{self, Matrix, Vector, require_size, side_by_side};
use crate::error::{Error, Result, require_finite, require_length};
use crate::frame::{EXACT, Frame, Index, require_index_one};
use crate::function::Function;
use crate::mesh::{Mesh, require_span};
use crate::solution::{Solution, Statistics};
use crate::tolerance::Tolerance;
use recursion::{Recursion, Steps, extended};

/// The schemes of Anh, Du and Loi. Both are explicit and have order 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinearScheme {
    /// Their (8): `Aₙ (xₙ₊₁ − xₙ)/τ + Bₙ xₙ = qₙ`.
    #[default]
    Euler,
    /// Their (29), which is Euler's method in coordinates that turn with the kernel:
    /// `Aₙ Vₙ Vₙ₊₁ᵀ xₙ₊₁ = (Aₙ − τ (Bₙ − Aₙ Vₙ V′ₙᵀ)) xₙ + τ qₙ`, where `A = U Σ Vᵀ`.
    TurningEuler,
}

/// The linear system `A(t) x′ + B(t) x = q(t)`, with initial or boundary conditions.
///
/// # Assumptions
///
/// - A, B and q are continuous. A has constant rank, and its kernel moves smoothly.
/// - The index is at most 1: `A + B Q` is regular, where Q projects onto the kernel of A.
/// - For equal steps, the system is not stiff at that step, since the schemes are explicit.
///
/// Rank and index are tested at every mesh point, and between points by the sign of a determinant.
#[derive(Clone, Debug)]
#[must_use]
pub struct Linear {
    size: usize,
    a: Function,
    b: Function,
    q: Function,
    scheme: LinearScheme,
}

impl Linear {
    /// A system of `size` unknowns. The closures take the time; matrices are listed row by row.
    pub fn new<A: AsRef<[f64]>, B: AsRef<[f64]>, Q: AsRef<[f64]>>(
        size: usize,
        a: impl Fn(f64) -> A + Send + Sync + 'static,
        b: impl Fn(f64) -> B + Send + Sync + 'static,
        q: impl Fn(f64) -> Q + Send + Sync + 'static,
    ) -> Self {
        Self {
            size,
            a: Function::new("the matrix A", move |time, _| a(time)),
            b: Function::new("the matrix B", move |time, _| b(time)),
            q: Function::new("the vector q", move |time, _| q(time)),
            scheme: LinearScheme::default(),
        }
    }

    /// Chooses the scheme for equal steps.
    pub fn scheme(self, scheme: LinearScheme) -> Self {
        Self { scheme, ..self }
    }

    /// Tests rank and index along so many equal steps.
    pub fn index(&self, span: [f64; 2], steps: usize) -> Result<Index> {
        Ok(recursion::frames(self, self.mesh(span, steps)?.times())?[0].index())
    }

    /// The one state at `time` that meets the constraints and differs from `guess` only within the
    /// kernel of A.
    pub fn consistent(&self, time: f64, guess: &[f64]) -> Result<Vec<f64>> {
        let guess = self.start(guess, time)?;
        let [a, b] = self.matrices(time)?;
        let frame = Frame::of(&a, EXACT);
        require_index_one(&a, &b, &frame.kernel, EXACT, time)?;
        let matrix = side_by_side(&(&a * &frame.moving), &(&b * &frame.kernel));
        let mut missing = self.forcing(time)?;
        missing -= &b * &guess;
        let change =
            dense::solve(&matrix, &missing).ok_or(Error::HigherIndex { limit: 1, time })?;
        let state = guess + &frame.kernel * change.rows(frame.rank(), frame.kernel.ncols());
        Ok(state.as_slice().to_vec())
    }

    /// Solves in so many equal steps from [`Linear::consistent`] of `start`.
    pub fn solve(&self, start: &[f64], span: [f64; 2], steps: usize) -> Result<Solution> {
        let mesh = self.mesh(span, steps)?;
        let start = self.start(start, span[0])?;
        let recursion = Recursion::new(self, mesh)?;
        let mut free = recursion.basis(0).moving.tr_mul(&start);
        let mut rows = Vec::new();
        for point in 0..=steps {
            let (maps, known) = (recursion.maps(point)?, extended(&free));
            rows.extend((&maps.state * &known).iter());
            free = &maps.next * &known;
        }
        Solution::through(mesh, &rows, Statistics::default())
    }

    /// Solves from there by Radau collocation, so that the estimated error over the whole span is
    /// within `tolerance`; see [`Solution::error_estimate`].
    pub fn solve_within(
        &self,
        start: &[f64],
        span: [f64; 2],
        tolerance: &Tolerance,
    ) -> Result<Solution> {
        require_span(span)?;
        let start = self.consistent(span[0], start)?;
        adaptive::solve(self, &start, span, &tolerance.of(self.size)?)
    }

    /// Tests whether the discrete boundary-value problem has one solution for every q and every
    /// right-hand side that the conditions can reach.
    pub fn solvability(
        &self,
        boundary: &Boundary,
        span: [f64; 2],
        steps: usize,
    ) -> Result<Solvability> {
        boundary::solvability(self, boundary, self.mesh(span, steps)?)
    }

    /// Solves the boundary-value problem in the augmented form: the scheme holds at the last mesh
    /// point too, so that the constraints do.
    ///
    /// It is [`Error::Unsolvable`] if test (44) fails, if the conditions contradict one another, or
    /// if the shooting matrix tends to a singular one as the step is halved.
    pub fn solve_boundary(
        &self,
        boundary: &Boundary,
        span: [f64; 2],
        steps: usize,
    ) -> Result<Solution> {
        boundary::solve(self, boundary, self.mesh(span, steps)?)
    }

    /// Solves the boundary-value problem by collocation on a mesh that adapts to it, so that the
    /// estimated error is within `tolerance`; see [`Solution::error_estimate`].
    ///
    /// It takes up to 400 unknowns. Solutions of the equations may decay at any rate, but the mesh
    /// needs a step for each factor of e by which one grows.
    pub fn solve_boundary_within(
        &self,
        boundary: &Boundary,
        span: [f64; 2],
        tolerance: &Tolerance,
    ) -> Result<Solution> {
        require_span(span)?;
        require_size(self.size)?;
        collocation::solve(self, boundary, span, &tolerance.of(self.size)?)
    }

    fn mesh(&self, span: [f64; 2], steps: usize) -> Result<Mesh> {
        require_size(self.size)?;
        Mesh::new(span, steps, self.size * self.size)
    }

    fn start(&self, values: &[f64], time: f64) -> Result<Vector> {
        require_size(self.size)?;
        require_length("the starting vector", self.size, values.len())?;
        require_finite("the starting vector", values, time)?;
        Ok(Vector::from_column_slice(values))
    }

    fn matrices(&self, time: f64) -> Result<[Matrix; 2]> {
        let matrix = |function| dense::square(function, time, &[], self.size);
        Ok([matrix(&self.a)?, matrix(&self.b)?])
    }

    fn forcing(&self, time: f64) -> Result<Matrix> {
        Ok(Matrix::from_vec(self.size, 1, self.q.vector(time, &[], self.size)?))
    }
}
