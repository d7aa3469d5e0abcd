//! Waveform relaxation: windows, sweeps, threads, the a,b norm and the check of conditions (4.19).
//!
//! Internal to Wavelax: only the `wavelax` crate is kept compatible.

mod bound;
mod change;
mod contraction;
mod direct_trial;
mod engine;
mod isomorphism;
mod iteration;
mod network;
mod norm;
mod pacing;
mod report;
mod subsystem;
mod sweep;
mod tuning;

pub use contraction::{Constants, Contraction, Culprit, Weights};
pub use engine::{Engine, State};
pub use iteration::{Scheme, Step, Sweeps, iterate};
pub use norm::{Meter, NormParts};
pub use report::{
    Action, Decision, Error, Notice, Reason, Statistics, Track, Window, WindowRecord,
};

/// Which of its neighbours' waveforms a subsystem sees in a sweep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Iteration {
    /// Those of the last sweep.
    Jacobi,
    /// The new ones of those that come before it in the signal flow.
    GaussSeidel,
}

/// How to relax.
#[derive(Clone, Debug, PartialEq)]
pub struct Options {
    /// The kind of sweep.
    pub iteration: Iteration,
    /// How each subsystem is integrated.
    pub integration: wavelax_integrate::Settings,
    /// The start and end of the run.
    pub span: [f64; 2],
    /// Whether the user chose the partition. It is then merged only to get past a stall, and
    /// divergence is an error.
    pub forced: bool,
    /// Whether everything becomes one subsystem once a trial shows that to cost far less.
    pub may_go_direct: bool,
    /// Whether equal subsystems under equal inputs are solved only once.
    pub shares_isomorphic: bool,
    /// Each accepted window is swept whole so many times more, to find its true error.
    pub audit_sweeps: usize,
    /// The signals to report.
    pub watched: Vec<wavelax_dae::Signal>,
}

impl Options {
    /// For a free partition, with every subsystem solved for itself and nothing reported.
    pub fn new(
        iteration: Iteration,
        integration: wavelax_integrate::Settings,
        span: [f64; 2],
    ) -> Self {
        Self {
            iteration,
            integration,
            span,
            forced: false,
            may_go_direct: false,
            shares_isomorphic: false,
            audit_sweeps: 0,
            watched: Vec::new(),
        }
    }
}
