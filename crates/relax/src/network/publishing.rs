//! Handing a solve's waveforms to their readers, and a window's to the caller.

use super::Network;
use crate::change::Profile;
use crate::subsystem::{Solution, Subsystem};
use rayon::prelude::*;
use std::sync::Arc;
use wavelax_dae::{Rails, Signal, Waveform};

/// More subsystems give back their memory after every window. Otherwise each would keep the room
/// of its own busiest one.
const MOST_TO_KEEP_ROOM: usize = 10_000;

impl Network {
    /// Whether its windows' memory matters.
    pub fn is_huge(&self) -> bool {
        self.partition.parts.len() > MOST_TO_KEEP_ROOM
    }

    /// Makes the waveforms of a subsystem's solution the ones that others read.
    ///
    /// A twin's readers are mostly twins too, which need only the labels, so its copies are put off.
    pub fn publish(&mut self, subsystem: usize, is_twin: bool) {
        let Subsystem { exports, shape, .. } = &self.subsystems[subsystem];
        let Some(solution) = &mut self.solutions[subsystem] else { return };
        for (export, &(signal, scale)) in exports.iter().enumerate() {
            let (is_put_off, published) =
                (is_twin && scale.is_some(), &mut self.waveforms[signal as usize]);
            if scale.is_some() {
                self.pending[signal as usize] =
                    is_put_off.then_some([subsystem as u32, export as u32]);
            }
            if shape.is_none()
                && let Some(own) = Arc::get_mut(solution)
            {
                std::mem::swap(published, &mut own.waveforms[export]);
            } else if !is_put_off {
                published.clone_from(&solution.waveforms[export]);
            }
        }
    }

    /// Makes the copies that a solve of `subsystem` needs.
    pub fn prepare_to_solve(&mut self, subsystem: usize) {
        let Self { subsystems, solutions, waveforms, pending, .. } = self;
        let Subsystem { inputs, exports, .. } = &subsystems[subsystem];
        for signal in inputs.iter().map(|input| input.signal).chain(exports.iter().map(|own| own.0))
        {
            if let Some(source) = take_pending(pending, solutions, signal) {
                waveforms[signal as usize].clone_from(source);
            }
        }
    }

    /// Passes on what `solver` found for `subsystem`, once that is published. `tell` hears of each reader with
    /// the change that it sees and the factor that turns this into tolerances.
    pub fn announce(
        &mut self,
        subsystem: usize,
        solver: usize,
        mut tell: impl FnMut(usize, f32, &Profile),
    ) {
        let Some(solution) = &self.solutions[subsystem] else { return };
        let Subsystem { exports, shape, .. } = &self.subsystems[subsystem];
        for (export, (&(signal, scale), draft)) in exports.iter().zip(&solution.drafts).enumerate()
        {
            self.tolerances[signal as usize] =
                draft.tolerance * if draft.is_calm { Rails::LEEWAY } else { 1.0 };
            if scale.is_none() {
                continue;
            }
            if solver == subsystem {
                self.twins.label_new(signal, *shape, export, &self.waveforms);
            } else {
                self.twins.copy_label(self.subsystems[solver].exports[export].0, signal);
            }
            let per_tolerance = draft.tolerance.recip() as f32;
            for reader in &self.readers[signal as usize] {
                tell(reader.subsystem as usize, self.gain(reader) * per_tolerance, &draft.change);
            }
        }
    }

    /// Makes the window of these subsystems final, showing each export to `report` before it is dropped.
    pub fn commit(
        &mut self,
        subsystems: &[u32],
        end: f64,
        mut report: impl FnMut(Signal, &Waveform, f64),
    ) {
        let exports = || {
            subsystems.iter().flat_map(|&subsystem| &self.subsystems[subsystem as usize].exports)
        };
        let mut signals: Vec<usize> = exports().map(|&(signal, _)| signal as usize).collect();
        for &signal in &signals {
            let source = take_pending(&mut self.pending, &self.solutions, signal as Signal);
            let waveform = &mut self.waveforms[signal];
            report(signal as Signal, source.unwrap_or(waveform), self.tolerances[signal]);
            if let Some(source) = source {
                waveform.copy_from(source, end);
            }
        }
        let is_huge = self.is_huge();
        for_each_at(&mut self.waveforms, &mut signals, |waveform| {
            waveform.start_at(end);
            if is_huge {
                waveform.shrink_to_fit();
            }
        });
        for &(signal, _) in exports().filter(|(_, scale)| scale.is_some()) {
            self.twins.set_held(signal, Some(self.waveforms[signal as usize].tail().last()));
        }
        if is_huge {
            let mut indices: Vec<usize> = subsystems.iter().map(|&index| index as usize).collect();
            for_each_at(&mut self.solutions, &mut indices, |solution| {
                if let Some(solution) = solution.as_mut().and_then(Arc::get_mut) {
                    solution.integrator.release();
                    solution.waveforms.clear();
                }
            });
        }
        self.join_twins(subsystems.iter().map(|&subsystem| subsystem as usize));
    }
}

/// A signal's waveform, if its copy was put off. The caller is to make that.
fn take_pending<'a>(
    pending: &mut [Option<[u32; 2]>],
    solutions: &'a [Option<Arc<Solution>>],
    signal: Signal,
) -> Option<&'a Waveform> {
    let [subsystem, export] = pending.get_mut(signal as usize)?.take()?;
    Some(&solutions[subsystem as usize].as_ref()?.waveforms[export as usize])
}

/// Visits the items at `indices`, which are distinct, on several threads if they are many.
fn for_each_at<T: Send>(items: &mut [T], indices: &mut [usize], visit: impl Fn(&mut T) + Sync) {
    const FEWEST_FOR_A_THREAD: usize = 32;
    indices.sort_unstable();
    let (mut rest, mut passed) = (items.iter_mut(), 0);
    let pick = |&index: &usize| rest.nth(index - std::mem::replace(&mut passed, index + 1));
    let picked: Vec<&mut T> = indices.iter().filter_map(pick).collect();
    let picked = picked.into_par_iter().with_min_len(FEWEST_FOR_A_THREAD);
    picked.for_each(&visit);
}
