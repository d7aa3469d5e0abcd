//! How to solve a system in Schneider's form.

use super::{Contraction, Error, Solution, System, Tolerance};
use crate::Method;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use wavelax_relax::Iteration;
use wavelax_schemes::relaxation::{Settings, Solver, Sweep};

/// Solves a [`System`] by waveform relaxation.
///
/// By default it runs on the engine that simulates circuits: each subsystem takes its own
/// error-controlled steps with Radau IIA of order 5, and none while it rests. Subsystems run on the
/// current rayon pool, and the result does not depend on its size. A system that is not cut is solved
/// as an [`Ivp`](super::Ivp) is.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Relaxation {
    settings: Settings,
}

impl Relaxation {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the kind of sweep.
    pub fn method(mut self, method: Method) -> Self {
        self.settings.sweep = match method {
            Method::Auto => Sweep::Auto,
            Method::GaussSeidel => Sweep::Relaxed(Iteration::GaussSeidel),
            Method::Jacobi => Sweep::Relaxed(Iteration::Jacobi),
            Method::Direct => Sweep::Direct,
        };
        self
    }

    /// Forces a partition, with a label for each unknown: equal labels share a subsystem.
    ///
    /// The default is a subsystem for each group of [`Equations`](super::Equations), joined where
    /// they are strongly coupled. In a large system, small groups that read each other are joined
    /// too. With adaptive steps, subsystems whose sweeps stall are merged.
    pub fn partition(mut self, labels: impl IntoIterator<Item = usize>) -> Self {
        self.settings.labels = Some(labels.into_iter().collect());
        self
    }

    /// Sets the error allowed in one adaptive step, or in the iterations on a fixed mesh, from 1e-12
    /// to 0.1. The default is 1e-6.
    ///
    /// It is relative to an unknown's scale or, if that is larger, to how far the unknown has moved
    /// (on a fixed mesh, to its value).
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        (self.settings.tolerance, self.settings.tolerances) = (tolerance, None);
        self
    }

    /// Sets the error allowed in one adaptive step as other solvers do, by a relative and an absolute
    /// part for each unknown. It takes the place of [`Relaxation::tolerance`].
    pub fn tolerances(mut self, tolerances: Tolerance) -> Self {
        self.settings.tolerances = Some(tolerances);
        self
    }

    /// Solves each subsystem by Schneider's scheme (5.6), with the trapezoidal rule in so many equal
    /// steps: `ξ′ = F(ξ, ζ⁻, ξ′⁻, t)` and `ζ = G(ξ, ζ⁻, ξ′⁻, t)`, where `⁻` marks the last sweep.
    ///
    /// Even a subsystem's own z and x′ come from the last sweep, so F and G themselves must contract
    /// in them; see [`Relaxation::check`]. The order is 2. Declared jumps become mesh points.
    pub fn canonical(mut self, steps: usize) -> Self {
        self.settings.solver = Solver::Canonical(steps);
        self
    }

    /// Solves each subsystem by Newton's method on its whole waveforms, with the trapezoidal rule in
    /// so many equal steps. With [`Method::Direct`] this is Khoa's method.
    ///
    /// An iteration takes time linear in the steps, and the number of iterations does not depend on
    /// them. F and G must have Lipschitz continuous derivatives. The first guess is constant; where
    /// that is too far off, the span is covered in shorter windows. The order is 2. Declared jumps
    /// become mesh points.
    pub fn waveform_newton(mut self, steps: usize) -> Self {
        self.settings.solver = Solver::WaveformNewton(steps);
        self
    }

    /// Keeps only these unknowns in the solution.
    pub fn record(mut self, unknowns: impl IntoIterator<Item = usize>) -> Self {
        self.settings.recorded = Some(unknowns.into_iter().collect());
        self
    }

    /// Ends a run with [`Error::Cancelled`] soon after `flag` is set.
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.settings.cancel = Some(flag);
        self
    }

    /// Solves from the start of `span` to its end.
    pub fn solve(&self, system: &System, span: [f64; 2]) -> Result<Solution, Error> {
        rayon::scope(|_| self.settings.solve(system, span))
    }

    /// Estimates the constants of conditions (4.19) for these sweeps from the derivatives at the
    /// start, in the maximum norm with each unknown in units of its scale. They are bounds if the
    /// system is linear with constant coefficients.
    pub fn check(&self, system: &System, span: [f64; 2]) -> Result<Contraction, Error> {
        self.settings.check(system, span, None)
    }

    /// As [`Relaxation::check`], with the largest of each constant over states along a solution.
    pub fn check_along(&self, system: &System, solution: &Solution) -> Result<Contraction, Error> {
        self.settings.check(system, solution.span(), Some(solution))
    }
}
