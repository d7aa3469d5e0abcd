//! What a run hands back.

use crate::Contraction;
use wavelax_dae::{Signal, Waveform};
use wavelax_integrate::{Cause, Counters};

/// A reported quantity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Track {
    /// An unknown or a drive.
    Signal(Signal),
    /// The sum of all blocks' shares of a probe.
    Probe(u32),
}

/// A converged stretch of time.
#[derive(Clone, Debug, PartialEq)]
pub struct Window {
    /// Its start and end.
    pub span: [f64; 2],
    /// Each track that may have moved, with its tolerance. The first window has them all.
    /// Only rank 0 gets any.
    pub tracks: Vec<(Track, Waveform, f64)>,
}

/// How one window converged.
#[derive(Clone, Debug, PartialEq)]
pub struct WindowRecord {
    /// Its start and end.
    pub span: [f64; 2],
    /// The a,b norm of each sweep's change, since the window last shrank.
    pub norms: Vec<f64>,
    /// The weights a and b and the time weight α of that norm.
    pub weights: [f64; 3],
    /// The bound on the mean factor by which the norm falls in a sweep.
    pub predicted_rate: f64,
    /// That factor, if at least two sweeps changed something.
    pub observed_rate: Option<f64>,
    /// The bound on how far any unknown that is read or watched is from the window's fixed point.
    pub error: f64,
    /// Whether the gains show a contraction. If not, the error rests on the observed rate.
    pub is_proved: bool,
    /// How far [`crate::Options::audit_sweeps`] moved one.
    pub audited_error: Option<f64>,
    /// All its sweeps.
    pub sweeps: usize,
}

/// What the engine did to a region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Its subsystems start apart.
    Cut,
    /// They became one.
    Merged,
    /// Their window was cut short.
    Shortened,
    /// They are apart again.
    Split,
}

/// Why it did so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// The user gave the partition.
    Given,
    /// Conditions (4.19) hold across the cuts.
    Contracts,
    /// They fail, or leave no margin.
    NoContraction,
    /// They fail, and no merge would mend that.
    NoRemedy,
    /// The start of the window had converged, and the rest would have taken many sweeps.
    SlowSweeps,
    /// The sweeps made no headway.
    Stall,
    /// A subsystem could not be integrated.
    Failure,
    /// A trial showed the direct method to cost far less.
    DirectIsCheaper,
    /// The cause of a merge may have passed.
    CausePassed,
}

/// One choice of the engine.
#[derive(Clone, Debug, PartialEq)]
pub struct Decision {
    /// The start of the window.
    pub time: f64,
    /// What.
    pub action: Action,
    /// Why.
    pub reason: Reason,
    /// The gain or the rate that it went by.
    pub rate: Option<f64>,
    /// The subsystems of the region,
    pub subsystems: usize,
    /// and an unknown of each of the first few.
    pub unknowns: Vec<Signal>,
}

/// The work of a run so far.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Statistics {
    /// That of the integrators.
    pub counters: Counters,
    /// Accepted windows.
    pub windows: u64,
    /// Sweeps, in all windows.
    pub sweeps: u64,
    /// Integrations of one subsystem over all or the rest of a window.
    pub solves: u64,
    /// Those that were saved by taking an equal subsystem's result.
    pub shared_solves: u64,
    /// Times that a window was cut short.
    pub shrinks: u64,
    /// The windows in which the sweeps were shown to contract.
    pub proved_windows: u64,
    /// The largest [`WindowRecord::error`].
    pub largest_error: f64,
    /// The first of the engine's choices.
    pub decisions: Vec<Decision>,
    /// Subsystems that were merged into others.
    pub merges: u64,
    /// States at which the contraction conditions were checked.
    pub checks: u64,
    /// The time that those checks took.
    pub check_seconds: f64,
    /// The messages that all ranks sent to their neighbours after sweeps,
    pub messages: u64,
    /// and the bytes in them.
    pub message_bytes: u64,
}

/// Something that the user should know, though the result is sound.
#[derive(Clone, Debug, PartialEq)]
pub enum Notice {
    /// A forced partition fails the check.
    NotGuaranteed(Box<Contraction>),
    /// A forced partition stalled, and the subsystems of these unknowns were merged.
    Merged {
        /// When.
        time: f64,
        /// One unknown of each.
        unknowns: Vec<Signal>,
    },
}

/// Why a run ended early.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// A subsystem cannot be integrated, whatever it is merged with.
    #[error("{cause} at time {time:e} in subsystem {subsystem}")]
    Integration {
        /// Why.
        cause: Cause,
        /// When.
        time: f64,
        /// Which.
        subsystem: usize,
        /// Its unknowns, the one most to blame first.
        unknowns: Vec<Signal>,
    },
    /// The sweeps over a forced partition do not converge, however short the window.
    #[error("the relaxation diverges at time {time:e} in subsystem {subsystem}")]
    Divergence {
        /// When.
        time: f64,
        /// One of those that keep changing.
        subsystem: usize,
        /// An unknown of each of those.
        unknowns: Vec<Signal>,
    },
    /// The caller asked to stop.
    #[error("stopped at time {time:e}")]
    Stopped {
        /// The end of the last accepted window.
        time: f64,
    },
    /// Another rank has failed.
    #[error(transparent)]
    Lost(#[from] wavelax_ranks::Lost),
}
