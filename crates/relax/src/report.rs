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
    /// The practical rate at the last sampled state.
    pub predicted_rate: f64,
    /// All its sweeps.
    pub sweeps: usize,
}

impl WindowRecord {
    /// The mean factor by which the norm fell in a sweep, if at least two changed something.
    pub fn observed_rate(&self) -> Option<f64> {
        let moved = self.norms.iter().take_while(|&&norm| norm > 0.0).count();
        (moved > 1).then(|| (self.norms[moved - 1] / self.norms[0]).powf(1.0 / (moved - 1) as f64))
    }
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
