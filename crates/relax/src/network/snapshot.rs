//! The state of all signals at the start of a window.

use super::Network;
use wavelax_dae::System;
use wavelax_ranks::{Exchange, Lost};

/// Every signal's value and range at one time.
pub(crate) struct Snapshot {
    pub time: f64,
    pub values: Vec<f64>,
    pub ranges: Vec<[f64; 2]>,
}

impl Network {
    /// The state at `time`, the start of the current window, of the signals that this rank solves
    /// for or reads.
    pub fn snapshot(&self, system: &dyn System, time: f64) -> Snapshot {
        let signals = system.unknowns() + system.drives();
        let mut values: Vec<f64> = self.iterate.versions[..signals]
            .iter()
            .map(|version| version.waveform.at(time))
            .collect();
        let mut ranges = vec![[0.0; 2]; system.unknowns()];
        for subsystem in self.subsystems() {
            let integrator = &self.solution(subsystem).integrator;
            for ((local, &unknown), &value) in
                self.part(subsystem).own().iter().enumerate().zip(integrator.values_at(time))
            {
                values[unknown as usize] = value;
                ranges[unknown as usize] = integrator.committed_range(local);
            }
        }
        Snapshot { time, values, ranges }
    }

    /// The same of every signal, from all ranks.
    pub fn whole_snapshot(
        &self,
        system: &dyn System,
        exchange: &dyn Exchange,
        time: f64,
    ) -> Result<Snapshot, Lost> {
        let mut state = self.snapshot(system, time);
        let unknowns = self.subsystems().flat_map(|subsystem| self.part(subsystem).own());
        // Only the ranks that read a total keep it up to date.
        let totals = system.totals().iter().map(|total| &total.drive);
        let totals = totals.filter(|&&drive| !self.readers(drive).is_empty());
        let entry = |&signal| {
            let index = signal as usize;
            (signal, state.values[index], state.ranges.get(index).copied())
        };
        let known: Vec<_> = unknowns.chain(totals).map(entry).collect();
        for (signal, value, range) in exchange.share(known)?.into_iter().flatten() {
            state.values[signal as usize] = value;
            if let Some(range) = range {
                state.ranges[signal as usize] = range;
            }
        }
        Ok(state)
    }
}
