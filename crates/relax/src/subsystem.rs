//! One subsystem, and one solve of it.

use crate::change::{BINS, Change, Frame, Profile};
use crate::isomorphism::Label;
use crate::norm::NormParts;
use std::sync::Arc;
use wavelax_dae::{Input, Rails, Signal, Waveform};
use wavelax_integrate::{Counters, Failure, Integrator, Scratch, Signals, Source};

index_vec::define_index_type! {
    /// A subsystem among those that this rank solves.
    pub(crate) struct SubsystemId = u32;
}

/// A signal's waveform as one solve left it. Nothing changes it while a solve reads it.
#[derive(Clone, Debug)]
pub(crate) struct Version {
    pub waveform: Waveform,
    /// What its readers may take for granted.
    pub tolerance: f64,
}

impl Version {
    pub fn constant(start: f64, value: f64, tolerance: f64) -> Arc<Self> {
        Arc::new(Self { waveform: Waveform::new(start, value), tolerance })
    }
}

/// An unknown or a share of a probe whose waveform others need.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Export {
    pub signal: Signal,
    /// Its unit in the norm, if a subsystem reads it.
    pub scale: Option<f64>,
    pub is_algebraic: bool,
}

/// Where a subsystem sits in the system. A sweep does not change it.
#[derive(Default)]
pub(crate) struct Subsystem {
    pub inputs: Vec<Input>,
    /// The block's unknown behind each export.
    pub exported: Vec<u32>,
    pub exports: Vec<Export>,
    /// Those of earlier levels that it reads.
    pub predecessors: Vec<SubsystemId>,
    /// The first that is isomorphic to it, if any other is.
    pub shape: Option<SubsystemId>,
    pub has_valves: bool,
    pub is_foldable: bool,
}

/// What a subsystem has been solved to. Isomorphic ones in one state share it.
#[derive(Clone)]
pub(crate) struct Solution {
    /// Equal only for one solution and its unchanged copies.
    pub state: Label,
    pub integrator: Integrator,
}

/// All that one solve reads, so that its result cannot depend on when it runs.
pub(crate) struct Job {
    pub solution: Arc<Solution>,
    /// The label of the solution to come.
    pub state: Label,
    /// The stretches of the window to solve from and to.
    pub bins: [usize; 2],
    /// The class of each input; empty unless they are folded.
    pub classes: Vec<u32>,
    /// By input or class, with its gain.
    pub inputs: Vec<(Arc<Version>, f64)>,
    /// By export, what the readers have.
    pub outputs: Vec<Arc<Version>>,
}

/// One export after a solve.
pub(crate) struct Update {
    pub version: Arc<Version>,
    pub change: Profile,
    /// Its norm.
    pub size: f32,
    /// The tolerance that the change is judged by.
    pub tolerance: f64,
}

/// The result of a [`Job`].
pub(crate) struct Solved {
    /// By export; empty after a failure.
    pub updates: Vec<Update>,
    /// The stretch that it ends at.
    pub horizon: usize,
    pub counters: Counters,
    pub outcome: Result<NormParts, Failure>,
}

impl Job {
    /// Integrates from the last point that is not after its first stretch.
    pub fn run(
        self,
        subsystem: &Subsystem,
        frame: &Frame,
        should_stop: &(dyn Fn() -> bool + Sync),
        scratch: &mut Scratch,
    ) -> (Arc<Solution>, Solved) {
        let Self { mut solution, state, bins: [first, horizon], classes, inputs, outputs } = self;
        let own = Arc::make_mut(&mut solution);
        own.state = state;
        let integrator = &mut own.integrator;
        let from = integrator.rewind(frame.start_of(first)).max(frame.span[0]);
        integrator.fold(&subsystem.inputs, &classes);
        let mut waveforms: Vec<_> = outputs.iter().map(|old| old.waveform.until(from)).collect();
        let sources = Vec::from_iter(inputs.iter().map(|(version, gain)| Source {
            waveform: &version.waveform,
            tolerance: version.tolerance,
            gain: *gain,
        }));
        let result = integrator.advance(
            [frame.span[0], frame.start_of(horizon)],
            Signals { sources: &sources, should_stop },
            &subsystem.exported,
            &mut waveforms,
            scratch,
        );
        let mut norm = NormParts::default();
        let exports = subsystem.exports.iter().zip(&subsystem.exported).zip(&outputs);
        let update = |(mut waveform, ((export, &unknown), old)): (
            Waveform,
            ((&Export, &u32), &Arc<Version>),
        )| {
            let tolerance = integrator.tolerance(unknown as usize);
            if horizon < BINS {
                waveform.continue_with(&old.waveform, frame.span[1], tolerance);
            }
            let rails = integrator.variable(unknown as usize).rails;
            let compare = |scale| {
                frame.compare(&waveform, &old.waveform, from, scale, export.is_algebraic, rails)
            };
            let Change { profile, norm: parts, is_calm } =
                export.scale.map(compare).unwrap_or_default();
            norm.include(parts);
            let published = tolerance * if is_calm { Rails::LEEWAY } else { 1.0 };
            let version = Arc::new(Version { waveform, tolerance: published });
            let size = parts.weighed(frame.norm[0], frame.norm[1]).norm as f32;
            Update { version, change: profile, size, tolerance }
        };
        let updates = match result {
            Ok(()) => waveforms.into_iter().zip(exports).map(update).collect(),
            Err(_) => Vec::new(),
        };
        let counters = integrator.take_counters();
        (solution, Solved { updates, horizon, counters, outcome: result.map(|()| norm) })
    }
}
