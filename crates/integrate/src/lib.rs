//! One subsystem over one window, and consistent starting values.
//!
//! Internal to Wavelax: only the `wavelax` crate is kept compatible.

mod control;
mod differences;
mod extremes;
mod factors;
mod folding;
mod gains;
mod history;
mod inputs;
mod integrator;
mod newton;
pub mod radau;
mod resonance;
mod run;
mod steady;

pub use extremes::{larger, smaller};
pub use gains::{GainScratch, Gains};
pub use inputs::{Signals, Source};
pub use integrator::Integrator;
pub use run::Scratch;
pub use steady::Steady;

/// The family of integration formulas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Formula {
    /// Backward differences of variable order, up to this one (1 to 3).
    Bdf(usize),
    /// The trapezoidal rule, with a second-order backward step wherever it starts to ring.
    Trapezoidal,
    /// Radau IIA of order 5.
    Radau,
}

/// What all integrators of a run share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The formulas.
    pub formula: Formula,
    /// Whether a block with a lightly damped mode takes the trapezoidal rule instead, which neither
    /// damps an oscillation nor feeds it.
    pub keeps_resonance: bool,
    /// The error of one step, as a share of an unknown's swing.
    pub relative: f64,
    /// Whether it is a share of the unknown's present size instead.
    pub follows_size: bool,
    /// No step is longer, but for those of logic.
    pub longest_step: f64,
    /// Times closer than this are one time.
    pub shortest_step: f64,
    /// The finest detail that the user asked to see. What settles 10,000 times faster is a jump.
    pub resolution: f64,
    /// The time over which a signal's [`wavelax_dae::activity`] fades.
    pub memory: f64,
}

impl Settings {
    /// Default settings for a run of this length.
    pub fn for_duration(duration: f64) -> Self {
        Self {
            formula: Formula::Bdf(control::MAX_ORDER),
            keeps_resonance: false,
            relative: 1e-3,
            follows_size: false,
            longest_step: f64::INFINITY,
            shortest_step: 1e-14 * duration,
            resolution: 1e-3 * duration,
            memory: 1e-2 * duration,
        }
    }
}

/// Work done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    /// Accepted steps, those of every sweep.
    pub steps: u64,
    /// Steps that were tried and thrown away.
    pub rejected_steps: u64,
    /// Evaluations of a block's equations.
    pub iterations: u64,
    /// Evaluations of one device.
    pub device_evaluations: u64,
}

impl std::ops::AddAssign for Counters {
    fn add_assign(&mut self, other: Self) {
        self.steps += other.steps;
        self.rejected_steps += other.rejected_steps;
        self.iterations += other.iterations;
        self.device_evaluations += other.device_evaluations;
    }
}

/// Why a solve gave up.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, thiserror::Error, serde::Serialize, serde::Deserialize,
)]
pub enum Cause {
    /// The equations do not determine an unknown.
    #[error("the equations are singular")]
    Singular,
    /// Newton's method found no solution.
    #[error("Newton's method does not converge")]
    NoConvergence,
    /// The error stays too large at the shortest step.
    #[error("the time step became too small")]
    StepTooSmall,
    /// The caller asked to stop.
    #[error("stopped")]
    Stopped,
}

/// A solve that gave up.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error, serde::Serialize, serde::Deserialize)]
#[error("{cause} at time {time:e}")]
pub struct Failure {
    /// Why.
    pub cause: Cause,
    /// When.
    pub time: f64,
    /// The block's unknown that is most to blame.
    pub unknown: usize,
}
