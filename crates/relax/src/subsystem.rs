//! One subsystem's part in a sweep.

use crate::change::{Frame, NormParts, Profile};
use wavelax_dae::{Signal, Waveform};
use wavelax_integrate::{Failure, Integrator, Scratch, Signals};

/// An unknown whose waveform others need.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Export {
    /// Where the waveform is published.
    pub signal: Signal,
    /// Its unit in the norm, if another subsystem reads it.
    pub scale: Option<f64>,
    /// What the last solve changed.
    pub change: Profile,
    pub tolerance: f64,
}

pub(crate) struct Subsystem {
    pub integrator: Integrator,
    pub exports: Vec<Export>,
    /// The block's unknown behind each export.
    pub exported: Vec<u32>,
    /// The exports' waveforms from the last solve, until they are published.
    pub drafts: Vec<Waveform>,
    pub outcome: Result<NormParts, Failure>,
}

impl Subsystem {
    pub fn new(integrator: Integrator) -> Self {
        Self {
            integrator,
            exports: Vec::new(),
            exported: Vec::new(),
            drafts: Vec::new(),
            outcome: Ok(NormParts::default()),
        }
    }

    /// Integrates from the last point not after `from` to the end of the window.
    pub fn solve(
        &mut self,
        from: f64,
        frame: &Frame,
        signals: Signals<'_>,
        is_algebraic: &[bool],
        scratch: &mut Scratch,
    ) {
        let from = self.integrator.rewind(from).max(frame.span[0]);
        for (export, draft) in self.exports.iter().zip(&mut self.drafts) {
            draft.copy_until(&signals.waveforms[export.signal as usize], from);
        }
        let result =
            self.integrator.advance(frame.span, signals, &self.exported, &mut self.drafts, scratch);
        self.outcome = result.map(|()| {
            let mut norm = NormParts::default();
            for ((export, draft), &unknown) in
                self.exports.iter_mut().zip(&self.drafts).zip(&self.exported)
            {
                export.tolerance = self.integrator.tolerance(unknown as usize);
                if let Some(scale) = export.scale {
                    let signal = export.signal as usize;
                    let (change, parts) = frame.compare(
                        draft,
                        &signals.waveforms[signal],
                        from,
                        scale,
                        is_algebraic[signal],
                    );
                    export.change = change;
                    norm.include(parts);
                }
            }
            norm
        });
    }
}
