//! Nonlinear systems of index 1 with a kernel that may move.

use crate::adaptive::Course;
use crate::adaptive::refinement::{ROUNDS, refine};
use crate::dense::{Matrix, Vector, require_size, side_by_side};
use crate::error::{Error, Result, checked_scales, require_finite, require_length};
use crate::frame::{ESTIMATED, EXACT, Frame, Index, IndexWatch, follow_index, require_index_one};
use crate::function::{Differences, Differentiable, Function, Tangent};
use crate::ivp::residual::{self, Form, full};
use crate::mesh::{Mesh, require_span};
use crate::newton::{Newton, Residual, dense_pattern};
use crate::solution::{Solution, Statistics};
use crate::tolerance::Tolerance;

/// The nonlinear system `f(t, x′, x) = 0`, solved to a tolerance or by scheme (2.6) of Anh and Loi,
/// which has order 1: `f(tₙ, (xₙ₊₁ − xₙ)/τ, xₙ) = 0`.
///
/// # Assumptions
///
/// - f is continuously differentiable in x′ and x, and continuous in t.
/// - The kernel of `∂f/∂x′` depends on the time alone, smoothly, and keeps its dimension.
/// - The index is at most 1: `∂f/∂x′ + ∂f/∂x · Q` is regular, where Q projects onto that kernel.
/// - For equal steps, the system is not stiff at that step, since the scheme is explicit.
///
/// Kernel and index are tested along the solution.
#[derive(Clone, Debug)]
#[must_use]
pub struct Implicit {
    size: usize,
    f: Differentiable,
    scales: Option<Vec<f64>>,
}

impl Implicit {
    /// A system of `size` unknowns. The closure takes t, x′ and x.
    pub fn new<R: AsRef<[f64]>>(
        size: usize,
        f: impl Fn(f64, &[f64], &[f64]) -> R + Send + Sync + 'static,
    ) -> Self {
        let f = Function::new("the function f", move |time, both| {
            f(time, &both[..size], &both[size..])
        });
        Self { size, f: Differentiable::new(f), scales: None }
    }

    /// Gives the derivatives of f, in place of differences. Each row lists those by x′, then by x.
    pub fn jacobian<R: AsRef<[f64]>>(
        mut self,
        jacobian: impl Fn(f64, &[f64], &[f64]) -> R + Send + Sync + 'static,
    ) -> Self {
        let size = self.size;
        self.f.jacobian = Some(Function::new("the Jacobian of f", move |time, both| {
            jacobian(time, &both[..size], &both[size..])
        }));
        self
    }

    /// Gives the typical size of each unknown, for differences and Newton's method. The default is 1.
    pub fn scales(self, scales: impl Into<Vec<f64>>) -> Self {
        Self { scales: Some(scales.into()), ..self }
    }

    /// Tests for index 1 at one time, one derivative and one state.
    pub fn index(&self, time: f64, rate: &[f64], state: &[f64]) -> Result<Index> {
        let mut scaled = Scaled::new(self, 1.0)?;
        let rate = scaled.given("the derivative", rate, time)?;
        let state = scaled.given("the state", state, time)?;
        let [leading, other] = scaled.linearise(time, &rate, &state, Differences::Central)?;
        let frame = Frame::of(&leading, self.tolerance());
        require_index_one(&leading, &other, &frame.kernel, self.tolerance(), time)?;
        Ok(frame.index())
    }

    /// Solves in so many equal steps. The part of `start` within the kernel is only a guess, from
    /// which consistent values are found.
    pub fn solve(&self, start: &[f64], span: [f64; 2], steps: usize) -> Result<Solution> {
        let mesh = Mesh::new(span, steps, self.size)?;
        let mut scaled = Scaled::new(self, mesh.duration())?;
        let mut state = scaled.given("the starting vector", start, span[0])?;
        let (size, tolerance) = (self.size, self.tolerance());
        let mut rate = Vector::zeros(size);
        let step = Step {
            scaled: scaled.clone(),
            time: span[0],
            moving: Matrix::zeros(size, 0),
            kernel: Matrix::zeros(size, 0),
            fixed: state.clone(),
        };
        let mut newton = Newton::new(step, dense_pattern(size), &vec![1.0; size], 1);
        let (mut previous, mut watch) = (None::<Frame>, IndexWatch::default());
        let mut rows = Vec::new();
        for time in (0..=steps).map(|point| mesh.time(point)) {
            if !state.iter().all(|value| value.is_finite()) {
                return Err(Error::StepTooLong { time });
            }
            let guessed = scaled.linearise(time, &rate, &state, Differences::Central)?;
            let frame = Frame::of(&guessed[0], tolerance).after(previous.as_ref(), time)?;
            // The last step fixed this point outside the last kernel, and left the rest open.
            let open = &previous.as_ref().unwrap_or(&frame).kernel;
            let within = open.tr_mul(&state);
            let mut unknowns: Vec<f64> =
                frame.moving.tr_mul(&rate).iter().chain(&within).copied().collect();
            newton.with(|step| {
                (step.time, step.fixed) = (time, &state - open * &within);
                step.moving.clone_from(&frame.moving);
                step.kernel.clone_from(open);
            });
            if let Err(error) = newton.solve(&mut unknowns, time) {
                require_index_one(&guessed[0], &guessed[1], &frame.kernel, tolerance, time)?;
                return Err(error);
            }
            (rate, state) = newton.with(|step| step.rate_and_state(&unknowns));
            let [leading, other] = scaled.linearise(time, &rate, &state, Differences::Central)?;
            frame.require_fit(&leading, tolerance, time)?;
            watch.pass([&leading, &other], &frame, tolerance, time)?;
            rows.extend(state.iter().zip(&scaled.scales).map(|(value, scale)| value * scale));
            state += &rate / steps as f64;
            previous = Some(frame);
        }
        let statistics =
            Statistics { newton_iterations: newton.iterations, ..Statistics::default() };
        Solution::through(mesh, &rows, statistics)
    }

    /// Solves by Radau collocation, so that the estimated error over the whole span is within
    /// `tolerance`; see [`Solution::error_estimate`]. `start` is as in [`Implicit::solve`].
    pub fn solve_within(
        &self,
        start: &[f64],
        span: [f64; 2],
        tolerance: &Tolerance,
    ) -> Result<Solution> {
        require_span(span)?;
        let (size, duration) = (self.size, span[1] - span[0]);
        let mut scaled = Scaled::new(self, duration)?;
        scaled.given("the starting vector", start, span[0])?;
        let bounds = tolerance.of(size)?;
        let typical =
            self.scales.clone().unwrap_or_else(|| (0..size).map(|k| bounds.typical(k)).collect());
        let mut equations = residual::Residual::new(
            &self.f,
            &Form::Implicit,
            full(size, 2 * size),
            typical,
            duration,
        );
        let solution = refine(&bounds, ROUNDS, |round| {
            Course::tightening(span, &bounds, round).run(&mut equations, start, None)
        })?;
        follow_index(span, Some(&solution), self.tolerance(), |time| {
            let rates = (0..size).map(|k| Ok(solution.rate(k, time)? * duration));
            let rate = scaled.given("the derivative", &rates.collect::<Result<Vec<_>>>()?, time)?;
            let state = scaled.given("the state", &solution.values(time)?, time)?;
            scaled.linearise(time, &rate, &state, Differences::Central)
        })?;
        Ok(solution)
    }

    fn tolerance(&self) -> f64 {
        if self.f.jacobian.is_some() { EXACT } else { ESTIMATED }
    }
}

/// f with each unknown in units of its scale, and each derivative in scales for the whole span.
#[derive(Clone)]
struct Scaled {
    f: Differentiable,
    scales: Vec<f64>,
    /// Of the derivatives, then of the unknowns.
    units: Vec<f64>,
    tangent: Tangent,
}

impl Scaled {
    fn new(problem: &Implicit, duration: f64) -> Result<Self> {
        require_size(problem.size)?;
        let scales = checked_scales(problem.scales.as_deref(), problem.size)?;
        let units = scales.iter().map(|scale| scale / duration).chain(scales.clone()).collect();
        Ok(Self { f: problem.f.clone(), scales, units, tangent: Tangent::default() })
    }

    fn given(&self, what: &'static str, values: &[f64], time: f64) -> Result<Vector> {
        require_length(what, self.scales.len(), values.len())?;
        require_finite(what, values, time)?;
        Ok(Vector::from_fn(values.len(), |k, _| values[k] / self.scales[k]))
    }

    /// The derivatives by the rate and by the state. The value is left in the tangent.
    fn linearise(
        &mut self,
        time: f64,
        rate: &Vector,
        state: &Vector,
        differences: Differences,
    ) -> Result<[Matrix; 2]> {
        let Self { f, units, tangent, .. } = self;
        let size = state.len();
        tangent.arguments.clear();
        tangent.arguments.extend(rate.iter().chain(state).zip(&*units).map(|(x, unit)| x * unit));
        f.linearise(time, size, units.iter().copied().enumerate(), differences, tangent)?;
        Ok([0, size].map(|first| {
            let entry = |row, k: usize| tangent.derivative(row, first + k) * units[first + k];
            Matrix::from_fn(size, size, entry)
        }))
    }
}

/// The scheme at one point, in the rate outside the kernel and the state within the last kernel.
struct Step {
    scaled: Scaled,
    time: f64,
    moving: Matrix,
    kernel: Matrix,
    fixed: Vector,
}

impl Step {
    fn rate_and_state(&self, unknowns: &[f64]) -> (Vector, Vector) {
        let (rate, within) = unknowns.split_at(self.moving.ncols());
        (
            &self.moving * Vector::from_column_slice(rate),
            &self.fixed + &self.kernel * Vector::from_column_slice(within),
        )
    }
}

impl Residual for Step {
    fn evaluate(
        &mut self,
        unknowns: &[f64],
        residual: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<()> {
        let (rate, state) = self.rate_and_state(unknowns);
        let [leading, other] =
            self.scaled.linearise(self.time, &rate, &state, Differences::Forward)?;
        residual.copy_from_slice(&self.scaled.tangent.value);
        let matrix = side_by_side(&(leading * &self.moving), &(other * &self.kernel));
        jacobian.copy_from_slice(matrix.transpose().as_slice());
        Ok(())
    }
}
