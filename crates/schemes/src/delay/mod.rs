//! Systems of index 2 with a variable delay.

mod adaptive;
mod method;
mod run;
mod stages;

pub use method::Multistep;

use crate::dense::require_size;
use crate::error::{Error, Result, checked_scales, require, require_finite, require_length};
use crate::function::{Differentiable, Function};
use crate::mesh::{Mesh, require_span};
use crate::solution::Solution;
use crate::tolerance::Tolerance;

/// Equally spaced points make higher degrees ill-conditioned.
const HIGHEST_DEGREE: usize = 14;

/// The system `y′ = f(t, y(t), y(t − τ(t)), z)`, `0 = g(t, y)`, with `y = φ` up to the start.
///
/// It is solved to a tolerance, or in equal steps by a [`Multistep`] method, as in Liu and Xiao, with
/// the delayed value from Lagrange interpolation of the points so far. The first points come from one
/// collocation polynomial of the method's order. A delay shorter than a step is treated implicitly.
///
/// # Assumptions
///
/// - The index is 2: `∂g/∂y · ∂f/∂z` is regular along the solution. This is tested at every step.
/// - `τ(t) ≥ 0`, and φ meets the constraint at the start.
/// - The solution is smooth. If φ does not join it smoothly, the kink returns after each delay and
///   lowers the order of equal steps.
///
/// The unknowns of the solution are y, then z.
#[derive(Clone, Debug)]
#[must_use]
pub struct Delayed {
    differential: usize,
    algebraic: usize,
    /// Of y, the delayed y and z.
    f: Differentiable,
    g: Differentiable,
    delay: Function,
    history: Function,
    degree: Option<usize>,
    scales: Option<Vec<f64>>,
}

impl Delayed {
    /// A system with `sizes` of y and of z. `f` takes t, y, the delayed y and z, and `g` takes t and
    /// y. `delay` is τ and `history` is φ.
    pub fn new<F: AsRef<[f64]>, G: AsRef<[f64]>, H: AsRef<[f64]>>(
        sizes: [usize; 2],
        f: impl Fn(f64, &[f64], &[f64], &[f64]) -> F + Send + Sync + 'static,
        g: impl Fn(f64, &[f64]) -> G + Send + Sync + 'static,
        delay: impl Fn(f64) -> f64 + Send + Sync + 'static,
        history: impl Fn(f64) -> H + Send + Sync + 'static,
    ) -> Self {
        let [differential, algebraic] = sizes;
        Self {
            differential,
            algebraic,
            f: Differentiable::new(of_three("the function f", differential, f)),
            g: Differentiable::new(Function::new("the constraint g", g)),
            delay: Function::new("the delay", move |time, _| [delay(time)]),
            history: Function::new("the history", move |time, _| history(time)),
            degree: None,
            scales: None,
        }
    }

    /// Gives the derivatives of f and g, in place of differences. Each row of the first lists those
    /// by y, by the delayed y and by z.
    pub fn jacobians<F: AsRef<[f64]>, G: AsRef<[f64]>>(
        mut self,
        of_f: impl Fn(f64, &[f64], &[f64], &[f64]) -> F + Send + Sync + 'static,
        of_g: impl Fn(f64, &[f64]) -> G + Send + Sync + 'static,
    ) -> Self {
        self.f.jacobian = Some(of_three("the Jacobian of f", self.differential, of_f));
        self.g.jacobian = Some(Function::new("the Jacobian of g", of_g));
        self
    }

    /// Sets the degree of the interpolation between equal steps, from 1 to 14. The default is the
    /// method's order; a degree of d limits the order to d + 1.
    pub fn interpolation(self, degree: usize) -> Self {
        Self { degree: Some(degree), ..self }
    }

    /// Gives the typical size of each of y and z, for differences and Newton's method. The default is 1.
    pub fn scales(self, scales: impl Into<Vec<f64>>) -> Self {
        Self { scales: Some(scales.into()), ..self }
    }

    /// Solves in so many equal steps. `guess` is near z at the start.
    pub fn solve(
        &self,
        method: &Multistep,
        guess: &[f64],
        span: [f64; 2],
        steps: usize,
    ) -> Result<Solution> {
        let scales = self.checked_scales(guess, span[0])?;
        let mesh = Mesh::new(span, steps, scales.len())?;
        let degree = self.degree.unwrap_or(method.order());
        require((1..=HIGHEST_DEGREE).contains(&degree), "the interpolation takes degrees 1 to 14")?;
        run::solve(self, method, mesh, degree, scales, guess)
    }

    /// Solves by Radau collocation, so that the estimated error of y and z over the whole span is
    /// within `tolerance`; see [`Solution::error_estimate`]. Steps end where a kink at the start
    /// returns. `guess` is near z at the start.
    pub fn solve_within(
        &self,
        guess: &[f64],
        span: [f64; 2],
        tolerance: &Tolerance,
    ) -> Result<Solution> {
        require_span(span)?;
        let scales = self.checked_scales(guess, span[0])?;
        adaptive::solve(self, &scales, guess, span, &tolerance.of(scales.len())?)
    }

    /// The scale of each unknown, once the sizes and the guess have passed their tests.
    fn checked_scales(&self, guess: &[f64], time: f64) -> Result<Vec<f64>> {
        let size = self.differential.saturating_add(self.algebraic);
        require_size(size)?;
        require(
            self.algebraic <= self.differential,
            "index 2 needs at least as many differential unknowns as constraints",
        )?;
        require_length("the guess for z", self.algebraic, guess.len())?;
        require_finite("the guess for z", guess, time)?;
        checked_scales(self.scales.as_deref(), size)
    }

    fn delay_at(&self, time: f64) -> Result<f64> {
        let mut delay = [0.0];
        self.delay.call(time, &[], &mut delay)?;
        if delay[0] < 0.0 {
            return Err(Error::Invalid(format!("the delay is negative at time {time:e}")));
        }
        Ok(delay[0])
    }
}

fn of_three<R: AsRef<[f64]>>(
    what: &'static str,
    size: usize,
    closure: impl Fn(f64, &[f64], &[f64], &[f64]) -> R + Send + Sync + 'static,
) -> Function {
    Function::new(what, move |time, all| {
        closure(time, &all[..size], &all[size..2 * size], &all[2 * size..])
    })
}
