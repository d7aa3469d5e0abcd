//! One subsystem's part in a sweep.

use crate::change::{Change, Frame, NormParts, Profile};
use std::sync::Arc;
use wavelax_dae::{Input, Signal, Waveform};
use wavelax_integrate::{Counters, Failure, Integrator, Scratch, Signals};

/// Where a subsystem sits in the system.
pub(crate) struct Subsystem {
    pub inputs: Vec<Input>,
    /// The block's unknowns whose waveforms others need,
    pub exported: Vec<u32>,
    /// and where each is published, with its unit in the norm if another subsystem reads it.
    pub exports: Vec<(Signal, Option<f64>)>,
    /// What it has in common with its possible twins; none if it has no such.
    pub shape: Option<u32>,
}

/// One export after a solve.
#[derive(Clone, Debug)]
pub(crate) struct Draft {
    pub change: Profile,
    pub tolerance: f64,
    /// See [`Change::is_calm`].
    pub is_calm: bool,
}

/// What a subsystem has been solved to. Twins share one.
#[derive(Clone)]
pub(crate) struct Solution {
    /// Equal only for one solution and its unchanged copies.
    pub state: u64,
    pub integrator: Integrator,
    /// By export, from the last solve.
    pub waveforms: Vec<Waveform>,
    pub drafts: Vec<Draft>,
    pub counters: Counters,
    pub outcome: Result<NormParts, Failure>,
}

impl Solution {
    pub fn new(state: u64, integrator: Integrator) -> Arc<Self> {
        let outcome = Ok(NormParts::default());
        Arc::new(Self {
            state,
            integrator,
            waveforms: Vec::new(),
            drafts: Vec::new(),
            counters: Counters::default(),
            outcome,
        })
    }

    /// Integrates from the last point not after `from` to the end of the window.
    pub fn solve(
        &mut self,
        subsystem: &Subsystem,
        from: f64,
        frame: &Frame,
        signals: Signals<'_>,
        is_algebraic: &[bool],
        scratch: &mut Scratch,
    ) {
        let Subsystem { inputs, exported, exports, .. } = subsystem;
        let from = self.integrator.rewind(from).max(frame.span[0]);
        self.waveforms.resize_with(exports.len(), || Waveform::new(from, 0.0));
        for (&(signal, _), waveform) in exports.iter().zip(&mut self.waveforms) {
            waveform.copy_until(&signals.waveforms[signal as usize], from);
        }
        let result = self.integrator.advance(
            frame.span,
            inputs,
            signals,
            exported,
            &mut self.waveforms,
            scratch,
        );
        self.counters = self.integrator.take_counters();
        self.drafts.clear();
        self.outcome = result.map(|()| {
            let mut norm = NormParts::default();
            for ((&(signal, scale), waveform), &unknown) in
                exports.iter().zip(&self.waveforms).zip(exported)
            {
                let signal = signal as usize;
                let compare = |scale| {
                    frame.compare(
                        waveform,
                        &signals.waveforms[signal],
                        from,
                        scale,
                        is_algebraic[signal],
                        self.integrator.variable(unknown as usize).rails,
                    )
                };
                let Change { profile, norm: parts, is_calm } =
                    scale.map(compare).unwrap_or_default();
                norm.include(parts);
                let tolerance = self.integrator.tolerance(unknown as usize);
                self.drafts.push(Draft { change: profile, tolerance, is_calm });
            }
            norm
        });
    }
}
