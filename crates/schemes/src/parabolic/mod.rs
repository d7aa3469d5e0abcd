//! Degenerate parabolic systems in one space dimension.

mod elliptic;
mod lines;

use crate::dense::{self, Matrix, Vector, require_size, side_by_side};
use crate::error::{Error, Result, require, require_finite, require_length};
use crate::frame::{EXACT, Frame, IndexWatch};
use crate::function::{Differentiable, Function};
use crate::mesh::{Mesh, require_span};
use crate::solution::{Solution, Statistics};
use crate::tolerance::Tolerance;
use elliptic::{Elliptic, Level, Node};

/// A run ends once the shortest wave on the grid may have grown by this factor.
const MOST_GROWTH: f64 = 1e3;

/// The system `A(t, x) ∂u/∂t = B(t, x) ∂²u/∂x² + f(t, x, u)` with singular A, for `0 < x < l`, with u
/// given at both ends.
///
/// It is solved to a tolerance, or in equal steps by (3.16) to (3.29) of Anh and Loi: explicit Euler
/// steps for the part of u outside the kernel of A, and a boundary-value problem in x for the rest.
/// That is solved by their fixed-point sweeps, or by Newton's method once those contract too slowly.
/// Its error is `O(τ + h²)`.
///
/// # Assumptions
///
/// - The kernel of A depends on the time alone, smoothly, and keeps its dimension.
/// - `A + B Q` is regular everywhere, where Q projects onto that kernel.
/// - f is Lipschitz continuous in u.
/// - For equal steps, `τ/h²` is small enough for an explicit scheme; otherwise
///   [`Error::StepTooLong`] ends the run.
#[derive(Clone, Debug)]
#[must_use]
pub struct Parabolic {
    size: usize,
    a: Function,
    b: Function,
    /// Of the position, then u.
    f: Differentiable,
    ends: Option<[Function; 2]>,
    length: f64,
}

impl Parabolic {
    /// A system of `size` components for `0 < x < 1`, which vanish at both ends. The closures take t,
    /// x and, for f, u; matrices are listed row by row.
    pub fn new<A: AsRef<[f64]>, B: AsRef<[f64]>, F: AsRef<[f64]>>(
        size: usize,
        a: impl Fn(f64, f64) -> A + Send + Sync + 'static,
        b: impl Fn(f64, f64) -> B + Send + Sync + 'static,
        f: impl Fn(f64, f64, &[f64]) -> F + Send + Sync + 'static,
    ) -> Self {
        let f = Function::new("the function f", move |time, at| f(time, at[0], &at[1..]));
        Self {
            size,
            a: Function::new("the matrix A", move |time, at| a(time, at[0])),
            b: Function::new("the matrix B", move |time, at| b(time, at[0])),
            f: Differentiable::new(f),
            ends: None,
            length: 1.0,
        }
    }

    /// Sets l.
    pub fn length(self, length: f64) -> Self {
        Self { length, ..self }
    }

    /// Gives u at `x = 0` and at `x = l` as functions of the time.
    pub fn ends<L: AsRef<[f64]>, R: AsRef<[f64]>>(
        self,
        left: impl Fn(f64) -> L + Send + Sync + 'static,
        right: impl Fn(f64) -> R + Send + Sync + 'static,
    ) -> Self {
        let left = Function::new("the value at the left end", move |time, _| left(time));
        let right = Function::new("the value at the right end", move |time, _| right(time));
        Self { ends: Some([left, right]), ..self }
    }

    /// Solves on so many equal `cells` in x and `steps` in t. `start` gives u as a function of x; its
    /// part within the kernel is only a guess.
    ///
    /// Component c at `x = node · l / cells` is unknown `node · size + c` of the solution.
    pub fn solve<S: AsRef<[f64]>>(
        &self,
        mut start: impl FnMut(f64) -> S,
        cells: usize,
        span: [f64; 2],
        steps: usize,
    ) -> Result<Solution> {
        self.require_grid(cells)?;
        let width = cells.saturating_add(1).saturating_mul(self.size);
        let mesh = Mesh::new(span, steps, width.saturating_mul(self.size))?;
        let spacing = self.length / cells as f64;
        let mut values = Matrix::zeros(self.size, cells + 1);
        for node in 1..cells {
            let given = start(node as f64 * spacing);
            copy_start(given.as_ref(), values.column_mut(node).as_mut_slice(), span[0])?;
        }
        let mut run = Run {
            problem: self,
            mesh,
            spacing,
            watches: vec![IndexWatch::default(); cells - 1],
            frame: None,
            growth: 1.0,
            elliptic: Elliptic::default(),
        };
        let mut rows = Vec::new();
        for point in 0..=steps {
            let rates = run.settle(mesh.time(point), &mut values)?;
            rows.extend_from_slice(values.as_slice());
            values += rates * mesh.step();
        }
        let (sweeps, newton_iterations) = run.elliptic.work();
        Solution::through(
            mesh,
            &rows,
            Statistics { sweeps, newton_iterations, ..Statistics::default() },
        )
    }

    /// Solves by the method of lines, so that the estimated error in x and t together is within
    /// `tolerance`, which has an entry for each component; see [`Solution::error_estimate`].
    ///
    /// The solution has the nodes of so many `cells`, numbered as in [`Parabolic::solve`]. It is
    /// computed on as fine a grid as it needs, with differences of order 6 and Radau collocation.
    pub fn solve_within<S: AsRef<[f64]>>(
        &self,
        mut start: impl FnMut(f64) -> S,
        cells: usize,
        span: [f64; 2],
        tolerance: &Tolerance,
    ) -> Result<Solution> {
        self.require_grid(cells)?;
        require_span(span)?;
        let mut start = |x: f64, values: &mut [f64]| copy_start(start(x).as_ref(), values, span[0]);
        lines::solve(self, &mut start, cells, span, &tolerance.of(self.size)?)
    }

    fn require_grid(&self, cells: usize) -> Result<()> {
        require_size(self.size)?;
        require(cells >= 2, "a parabolic problem needs at least two cells")?;
        require((1e-100..=1e100).contains(&self.length), "the length must be positive and finite")
    }
}

fn copy_start(given: &[f64], values: &mut [f64], time: f64) -> Result<()> {
    require_length("the starting value", values.len(), given.len())?;
    values.copy_from_slice(given);
    require_finite("the starting value", given, time)
}

struct Run<'a> {
    problem: &'a Parabolic,
    mesh: Mesh,
    spacing: f64,
    /// By inner node.
    watches: Vec<IndexWatch>,
    /// That of the last time.
    frame: Option<Frame>,
    /// Of the shortest wave, had the coefficients been the worst node's everywhere.
    growth: f64,
    elliptic: Elliptic,
}

impl Run<'_> {
    /// Completes the columns of `values` at `time` with the ends and the part within the last
    /// kernel, and returns the rates outside the present one.
    fn settle(&mut self, time: f64, values: &mut Matrix) -> Result<Matrix> {
        let Parabolic { size, a, b, f, ends, .. } = self.problem;
        let (size, cells, area) = (*size, values.ncols() - 1, self.spacing.powi(2));
        if !values.iter().all(|value| value.is_finite()) || self.growth > MOST_GROWTH {
            return Err(Error::StepTooLong { time });
        }
        for (end, node) in ends.iter().flatten().zip([0, cells]) {
            values.column_mut(node).copy_from_slice(&end.vector(time, &[], size)?);
        }
        let frame = Frame::of(&dense::square(a, time, &[self.spacing], size)?, EXACT)
            .after(self.frame.as_ref(), time)?;
        let last = self.frame.replace(frame.clone()).unwrap_or_else(|| frame.clone());
        let (rank, fixed) = (frame.rank(), last.projector() * &*values);

        let (mut nodes, mut on_rates) = (Vec::new(), Vec::new());
        let mut amplification = 0f64;
        for (node, watch) in (1..cells).zip(&mut self.watches) {
            let position = node as f64 * self.spacing;
            let a = dense::square(a, time, &[position], size)?;
            let b = dense::square(b, time, &[position], size)?;
            frame.require_fit(&a, EXACT, time)?;
            watch.pass([&a, &b], &frame, EXACT, time)?;
            let matrix = side_by_side(&(a * &frame.moving), &(&b * &last.kernel));
            let inverse = dense::solve(&matrix, &Matrix::identity(size, size))
                .ok_or(Error::StepTooLong { time })?;
            let (on_rate, on_kernel) = inverse.rows_range_pair(..rank, rank..);
            let diffusion = on_rate * &b * &last.moving * (4.0 * self.mesh.step() / area);
            amplification =
                amplification.max(dense::amplification(Matrix::identity(rank, rank) - diffusion));
            let bend = fixed.column(node - 1) + fixed.column(node + 1) - fixed.column(node) * 2.0;
            nodes.push(Node {
                position,
                fixed: fixed.column(node).into(),
                flux: b * bend / area,
                weights: on_kernel * -area,
            });
            on_rates.push(&frame.moving * on_rate);
        }
        self.growth = (self.growth * amplification).max(1.0);

        let mut within = last.kernel.tr_mul(values);
        let level = Level { f: f.clone(), time, kernel: last.kernel, nodes, scale: values.amax() };
        self.elliptic.solve(&level, &mut within)?;
        let mut rates = Matrix::zeros(size, cells + 1);
        for (node, (inner, on_rate)) in (1..).zip(level.nodes.iter().zip(on_rates)) {
            let state: Vector = level.state(inner, within.column(node).as_slice());
            rates.set_column(node, &(on_rate * level.load(inner, &state)?));
            values.set_column(node, &state);
        }
        Ok(rates)
    }
}
