//! The subsystems of a partition, and the waveforms that pass between them.

use crate::change::Profile;
use crate::subsystem::{Export, Subsystem};
use crate::{Iteration, Options};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use wavelax_dae::{Signal, System, Waveform};
use wavelax_integrate::Integrator;
use wavelax_partition::{Part, Partition};

/// A subsystem that reads a signal.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reader {
    pub subsystem: u32,
    pub gain: f32,
}

pub(crate) struct Network {
    pub partition: Partition,
    /// Only one thread ever wants a subsystem at a time; the locks let the compiler see that.
    subsystems: Vec<Mutex<Subsystem>>,
    /// The level of each subsystem; all zero under Jacobi.
    pub levels: Vec<u32>,
    /// By signal.
    pub readers: Vec<Vec<Reader>>,
    /// Unknowns, drives, then shares of probes. Only exports and drives are kept up to date.
    pub waveforms: Vec<Waveform>,
    pub tolerances: Vec<f64>,
    /// For each probe, the waveforms of its shares.
    pub shares: Vec<Vec<Signal>>,
    /// By unknown, from the last check.
    pub is_algebraic: Vec<bool>,
}

/// Every signal's value and range at one time.
pub(crate) struct Snapshot {
    pub time: f64,
    pub values: Vec<f64>,
    pub ranges: Vec<[f64; 2]>,
}

impl Network {
    /// No subsystems yet, and every signal at its value in `start`.
    pub fn empty(system: &dyn System, options: &Options, start: &Snapshot) -> Self {
        let tolerance =
            |signal| system.variable(signal).tolerance(options.integration.relative, 0.0);
        Self {
            partition: Partition { parts: Vec::new(), owners: Vec::new(), overlap: 0 },
            subsystems: Vec::new(),
            levels: Vec::new(),
            readers: Vec::new(),
            waveforms: start.values.iter().map(|&value| Waveform::new(start.time, value)).collect(),
            tolerances: (0..start.values.len() as Signal).map(tolerance).collect(),
            shares: Vec::new(),
            is_algebraic: vec![false; system.unknowns()],
        }
    }

    pub fn len(&self) -> usize {
        self.subsystems.len()
    }

    pub fn lock(&self, subsystem: usize) -> MutexGuard<'_, Subsystem> {
        self.subsystems[subsystem].lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The state at `time`, the start of the current window. Later points are dropped.
    pub fn snapshot(&self, system: &dyn System, time: f64) -> Snapshot {
        let signals = system.unknowns() + system.drives();
        let mut values: Vec<f64> =
            self.waveforms[..signals].iter().map(|waveform| waveform.at(time)).collect();
        let mut ranges = vec![[0.0; 2]; system.unknowns()];
        for (index, part) in self.partition.parts.iter().enumerate() {
            let integrator = &mut self.lock(index).integrator;
            integrator.rewind(time);
            for (local, &unknown) in part.own().iter().enumerate() {
                values[unknown as usize] = integrator.values()[local];
                ranges[unknown as usize] = integrator.range(local);
            }
        }
        Snapshot { time, values, ranges }
    }

    /// Goes back to `state` and on with another partition. Unchanged parts keep their integrators.
    pub fn adopt(
        &mut self,
        system: &dyn System,
        options: &Options,
        partition: Partition,
        state: &Snapshot,
    ) {
        let old_parts = std::mem::take(&mut self.partition.parts);
        let mut old: FxHashMap<Part, Mutex<Subsystem>> =
            old_parts.into_iter().zip(self.subsystems.drain(..)).collect();
        let kept: Vec<_> = partition.parts.iter().map(|part| old.remove(part)).collect();
        let start = |part: &Part| {
            let value = |signal: Signal| state.values[signal as usize];
            let range = |signal: Signal| state.ranges[signal as usize];
            let integrator = Integrator::new(
                system,
                &part.unknowns,
                part.owned,
                options.integration,
                state.time,
                value,
                range,
            );
            Mutex::new(Subsystem::new(integrator))
        };
        self.subsystems = kept
            .into_par_iter()
            .zip(&partition.parts)
            .map(|(kept, part)| kept.unwrap_or_else(|| start(part)))
            .collect();
        self.levels = match options.iteration {
            Iteration::GaussSeidel if partition.parts.len() > 1 => {
                wavelax_partition::levels(system.couplings(), &partition)
            }
            _ => vec![0; partition.parts.len()],
        };
        self.partition = partition;
        self.wire(system, options, state);
    }

    fn wire(&mut self, system: &dyn System, options: &Options, state: &Snapshot) {
        let signals = state.values.len();
        self.readers = vec![Vec::new(); signals];
        self.waveforms.truncate(signals);
        self.tolerances.truncate(signals);
        self.shares.clear();
        for (waveform, &value) in self.waveforms[..system.unknowns()].iter_mut().zip(&state.values)
        {
            *waveform = Waveform::new(state.time, value);
        }
        let subsystems = self
            .subsystems
            .iter_mut()
            .map(|lock| lock.get_mut().unwrap_or_else(PoisonError::into_inner));
        let mut subsystems: Vec<&mut Subsystem> = subsystems.collect();
        for (index, subsystem) in (0..).zip(&subsystems) {
            for input in subsystem.integrator.block().inputs() {
                self.readers[input.signal as usize]
                    .push(Reader { subsystem: index, gain: input.gain as f32 });
            }
        }
        let mut is_watched = vec![false; signals];
        for signal in
            options.watched.iter().copied().chain(system.delays().iter().map(|delay| delay.source))
        {
            is_watched[signal as usize] = true;
        }
        for (subsystem, part) in subsystems.iter_mut().zip(&self.partition.parts) {
            let mut exports = Vec::new();
            for (local, &signal) in part.own().iter().enumerate() {
                let is_read = !self.readers[signal as usize].is_empty();
                if is_read || is_watched[signal as usize] {
                    exports.push((local, signal, is_read.then(|| system.variable(signal).floor)));
                }
            }
            let integrator = &subsystem.integrator;
            for (local, &(probe, _)) in (part.unknowns.len()..).zip(integrator.block().probes()) {
                let signal = self.waveforms.len() as Signal;
                self.waveforms.push(Waveform::new(state.time, integrator.values()[local]));
                self.tolerances.push(integrator.tolerance(local));
                self.shares.resize(self.shares.len().max(probe as usize + 1), Vec::new());
                self.shares[probe as usize].push(signal);
                exports.push((local, signal, None));
            }
            let export = |&(_, signal, scale): &_| Export {
                signal,
                scale,
                change: Profile::default(),
                tolerance: 0.0,
            };
            subsystem.exports = exports.iter().map(export).collect();
            subsystem.exported = exports.iter().map(|&(local, ..)| local as u32).collect();
            subsystem.drafts = vec![Waveform::new(state.time, 0.0); exports.len()];
        }
    }

    /// The other subsystems that `subsystem` reads.
    pub fn writers_of(&self, subsystem: usize) -> Vec<u32> {
        let locked = self.lock(subsystem);
        let owner =
            |input: &wavelax_dae::Input| self.partition.owners.get(input.signal as usize).copied();
        locked.integrator.block().inputs().iter().filter_map(owner).collect()
    }

    /// Swaps a solved subsystem's drafts for the published waveforms. `tell` hears of each reader
    /// with the change that it sees and the factor that turns this into tolerances.
    pub fn publish(
        &mut self,
        subsystem: usize,
        mut tell: impl FnMut(usize, f32, &Profile),
    ) -> &mut Subsystem {
        let subsystem =
            self.subsystems[subsystem].get_mut().unwrap_or_else(PoisonError::into_inner);
        if subsystem.outcome.is_ok() {
            for (export, draft) in subsystem.exports.iter().zip(&mut subsystem.drafts) {
                let signal = export.signal as usize;
                std::mem::swap(&mut self.waveforms[signal], draft);
                self.tolerances[signal] = export.tolerance;
                if export.scale.is_some() {
                    let per_tolerance = export.tolerance.recip() as f32;
                    for reader in &self.readers[signal] {
                        tell(
                            reader.subsystem as usize,
                            reader.gain * per_tolerance,
                            &export.change,
                        );
                    }
                }
            }
        }
        subsystem
    }

    /// Makes a subsystem's window final, showing each export to `report` before it is dropped.
    pub fn commit(
        &mut self,
        subsystem: usize,
        end: f64,
        mut report: impl FnMut(Signal, &Waveform, f64),
    ) {
        let subsystem =
            self.subsystems[subsystem].get_mut().unwrap_or_else(PoisonError::into_inner);
        subsystem.integrator.commit();
        for export in &subsystem.exports {
            let waveform = &mut self.waveforms[export.signal as usize];
            report(export.signal, waveform, export.tolerance);
            waveform.start_at(end);
        }
    }
}
