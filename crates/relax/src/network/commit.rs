//! The end of a window: its waveforms go to the caller, and equal states become one.

use super::{Iterate, Network};
use crate::subsystem::{SubsystemId, Version};
use rustc_hash::FxHashMap;
use std::sync::Arc;
use wavelax_dae::Signal;
use wavelax_dae::sizes::MOST_IN_CACHE;

impl Network {
    /// Makes the window of these subsystems final, showing each export to `report` before it is dropped.
    pub fn commit(
        &mut self,
        subsystems: &[SubsystemId],
        end: f64,
        mut report: impl FnMut(Signal, &Version),
    ) {
        let Iterate { versions, labels, solutions, .. } = &mut self.iterate;
        let gives_room_back = self.partition.parts.len() > MOST_IN_CACHE;
        // Each holds on to the old version, so that no new one can take its address.
        let mut shared = FxHashMap::default();
        for &subsystem in subsystems {
            for export in &self.wiring.subsystems[subsystem].exports {
                let version = &mut versions[export.signal as usize];
                report(export.signal, version);
                let rest = |old: &Version| Version { waveform: old.waveform.after(end), ..*old };
                if let Some(own) = Arc::get_mut(version) {
                    *own = rest(own);
                } else {
                    let both = || [version.clone(), Arc::new(rest(version))];
                    *version = shared.entry(Arc::as_ptr(version)).or_insert_with(both)[1].clone();
                }
                if export.scale.is_some() {
                    labels.set_held(export.signal, Some(version.waveform.tail().last()));
                }
            }
            if gives_room_back
                && let Some(own) = solutions[subsystem].as_mut().and_then(Arc::get_mut)
            {
                own.integrator.release();
            }
        }
        self.join_isomorphic(subsystems.iter().copied());
    }

    /// Lets those of these subsystems that are in one state at one time share a solution.
    pub(super) fn join_isomorphic(&mut self, subsystems: impl Iterator<Item = SubsystemId>) {
        let Iterate { labels, solutions, is_shared, .. } = &mut self.iterate;
        let mut firsts = FxHashMap::default();
        for id in subsystems {
            let (subsystem, solution) = (&self.wiring.subsystems[id], &solutions[id]);
            let (Some(shape), Some(solution)) = (subsystem.shape, solution) else { continue };
            let first = *firsts.entry(solution.state).or_insert_with(|| {
                let unknowns = &self.partition.parts[self.parts[id] as usize].unknowns;
                let probes = solution.integrator.block().probes().iter().map(|_| None);
                let inputs = subsystem.inputs.iter().map(|input| Some(input.signal));
                let signals = unknowns.iter().copied().map(Some).chain(probes).chain(inputs);
                labels.first_like((id, shape), solution, signals)
            });
            if first != id {
                solutions[id] = solutions[first].clone();
                (is_shared[id], is_shared[first]) = (true, true);
            }
        }
        labels.end_window();
    }
}
