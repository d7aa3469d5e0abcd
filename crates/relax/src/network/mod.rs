//! A rank's subsystems, and the waveforms that pass between them.
//!
//! *Parts* are numbered over the whole partition, and *subsystems* over those that this rank solves.

mod boundary;
mod order;
mod publishing;
mod snapshot;

pub(crate) use boundary::{Boundary, Traffic};
pub(crate) use snapshot::Snapshot;

use crate::Options;
use crate::subsystem::{Solution, Subsystem};
use crate::twins::Twins;
use order::levels_and_batches;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;
use wavelax_dae::{Input, Signal, System, Total, Valve, Waveform};
use wavelax_integrate::Integrator;
use wavelax_partition::{Part, Partition};
use wavelax_ranks::{Exchange, Lost};

/// A subsystem that reads a signal.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reader {
    pub subsystem: u32,
    gain: f32,
    valve: Option<Valve>,
}

pub(crate) struct Network {
    pub partition: Partition,
    /// By part: its rank, and its level in a sweep.
    pub homes: Vec<u32>,
    pub levels_of_parts: Vec<u32>,
    /// By subsystem, ascending.
    pub parts: Vec<u32>,
    pub boundary: Boundary,
    pub subsystems: Vec<Subsystem>,
    /// By subsystem. One is absent only while it is being solved.
    pub solutions: Vec<Option<Arc<Solution>>>,
    /// By subsystem, with wide levels cut into batches; all zero under Jacobi.
    pub levels: Vec<u32>,
    /// By signal.
    pub readers: Vec<Vec<Reader>>,
    /// Unknowns, drives, then shares of probes. Only exports, inputs and drives are kept up to date.
    pub waveforms: Vec<Waveform>,
    pub tolerances: Vec<f64>,
    /// By unknown: the subsystem and export that have its waveform, while nobody has needed a copy.
    pending: Vec<Option<[u32; 2]>>,
    /// For each probe, the waveforms of its shares.
    pub shares: Vec<Vec<Signal>>,
    /// By unknown, from the last check.
    pub is_algebraic: Vec<bool>,
    pub twins: Twins,
    relative: f64,
}

impl Network {
    /// No subsystems yet, and every signal at its value in `start`.
    pub fn empty(system: &dyn System, options: &Options, start: &Snapshot) -> Self {
        let relative = options.integration.relative;
        let tolerance = |signal| system.variable(signal).tolerance(relative, 0.0);
        Self {
            partition: Partition { parts: Vec::new(), owners: Vec::new(), overlap: 0 },
            homes: Vec::new(),
            levels_of_parts: Vec::new(),
            parts: Vec::new(),
            boundary: Boundary::default(),
            subsystems: Vec::new(),
            solutions: Vec::new(),
            levels: Vec::new(),
            readers: Vec::new(),
            waveforms: start.values.iter().map(|&value| Waveform::new(start.time, value)).collect(),
            tolerances: (0..start.values.len() as Signal).map(tolerance).collect(),
            pending: vec![None; system.unknowns()],
            shares: Vec::new(),
            is_algebraic: vec![false; system.unknowns()],
            twins: Twins::new(system, relative, start.values.len()),
            relative,
        }
    }

    pub fn len(&self) -> usize {
        self.subsystems.len()
    }

    pub fn part(&self, subsystem: usize) -> &Part {
        &self.partition.parts[self.parts[subsystem] as usize]
    }

    /// The rank that solves for an unknown.
    pub fn home_of(&self, unknown: Signal) -> usize {
        self.homes[self.partition.owners[unknown as usize] as usize] as usize
    }

    /// Whether a subsystem reads this unknown, on any rank.
    pub fn is_read(&self, unknown: Signal) -> bool {
        !self.readers[unknown as usize].is_empty() || self.boundary.is_read(unknown)
    }

    /// An export's waveform, even if its copy was put off.
    pub fn latest(&self, unknown: Signal) -> &Waveform {
        match self.pending.get(unknown as usize) {
            Some(&Some([subsystem, export])) => {
                &self.solution(subsystem as usize).waveforms[export as usize]
            }
            _ => &self.waveforms[unknown as usize],
        }
    }

    /// How far a reader moves with its input in this window. Should its valve open in a later sweep,
    /// that change has it solved again anyway.
    #[inline]
    pub fn gain(&self, reader: &Reader) -> f32 {
        let Some(Valve { control, closed: [low, high], leak }) = reader.valve else {
            return reader.gain;
        };
        let mut segments = self.latest(control).segments().iter();
        if segments.all(|segment| (low..high).contains(&(segment.last() as f32))) {
            leak
        } else {
            reader.gain
        }
    }

    /// Whether any of its subsystems reads the unknowns of another.
    pub fn is_cut(&self, system: &dyn System) -> bool {
        self.readers[..system.unknowns()].iter().any(|readers| !readers.is_empty())
    }

    /// Takes each unknown's kind and unit in the norm from a check.
    pub fn set_norm(&mut self, is_algebraic: Vec<bool>, scales: &[f64]) {
        self.is_algebraic = is_algebraic;
        for (signal, scale) in
            self.subsystems.iter_mut().flat_map(|subsystem| &mut subsystem.exports)
        {
            *scale = scale.map(|_| scales[*signal as usize]);
        }
    }

    pub fn solution(&self, subsystem: usize) -> &Arc<Solution> {
        self.solutions[subsystem].as_ref().expect("solutions are absent only within a level")
    }

    /// Goes back to `state` and on with another partition, whose parts have these `homes`. Unchanged
    /// parts keep their integrators.
    pub fn adopt(
        &mut self,
        system: &dyn System,
        exchange: &dyn Exchange,
        options: &Options,
        (partition, homes): (Partition, Vec<u32>),
        state: &Snapshot,
    ) -> Result<(), Lost> {
        let is_own = |part: &u32| homes[*part as usize] as usize == exchange.rank();
        let parts: Vec<u32> = (0..homes.len() as u32).filter(is_own).collect();
        let own: Vec<&Part> = parts.iter().map(|&part| &partition.parts[part as usize]).collect();
        let old_parts =
            self.parts.iter().map(|&part| std::mem::take(&mut self.partition.parts[part as usize]));
        let inputs = self.subsystems.drain(..).map(|subsystem| subsystem.inputs);
        let mut old: FxHashMap<Part, _> =
            old_parts.zip(inputs.zip(self.solutions.drain(..).flatten())).collect();
        let kept: Vec<_> = own.iter().map(|&part| (old.remove(part), self.twins.issue())).collect();
        drop(old);
        let integrator = |kept: Option<(_, Arc<Solution>)>, part: &Part| match kept {
            Some((inputs, solution)) => {
                let mut integrator = Arc::unwrap_or_clone(solution).integrator;
                integrator.rewind(state.time);
                integrator.release();
                (inputs, integrator)
            }
            None => {
                let value = |signal: Signal| state.values[signal as usize];
                let range = |signal: Signal| state.ranges[signal as usize];
                Integrator::new(
                    system,
                    &part.unknowns,
                    part.owned,
                    options.integration,
                    state.time,
                    value,
                    range,
                )
            }
        };
        // Integrators are large, so each goes to its place at once and not through a list of all.
        let start = |((kept, label), part)| {
            let (inputs, integrator) = integrator(kept, part);
            (inputs, Solution::new(label, integrator))
        };
        let (started, [levels, batches]): (Vec<_>, _) = rayon::join(
            || kept.into_par_iter().zip(own).map(start).collect(),
            || levels_and_batches(system, options.iteration, &partition),
        );
        for (inputs, solution) in started {
            self.subsystems.push(Subsystem {
                inputs,
                exported: Vec::new(),
                exports: Vec::new(),
                shape: None,
            });
            self.solutions.push(Some(solution));
        }
        self.levels = parts.iter().map(|&part| batches[part as usize]).collect();
        (self.partition, self.homes, self.levels_of_parts) = (partition, homes, levels);
        self.parts = parts;
        self.wire_inputs(system, state);
        self.boundary = Boundary::new(system, exchange, self)?;
        self.wire_exports(system, options, state);
        if options.shares_isomorphic {
            self.find_shapes();
            self.twins.cast(&self.subsystems);
            self.join_twins(0..self.len());
        }
        Ok(())
    }

    fn wire_inputs(&mut self, system: &dyn System, state: &Snapshot) {
        let signals = state.values.len();
        self.readers = vec![Vec::new(); signals];
        self.waveforms.truncate(signals);
        self.tolerances.truncate(signals);
        self.pending.fill(None);
        self.shares.clear();
        for (unknown, &value) in (0..).zip(&state.values[..system.unknowns()]) {
            self.waveforms[unknown as usize] = Waveform::new(state.time, value);
            self.twins.set_held(unknown, Some(value));
        }
        for drive in system.totals().iter().map(|total| total.drive as usize) {
            self.waveforms[drive] = Waveform::new(state.time, state.values[drive]);
        }
        for (index, subsystem) in (0..).zip(&self.subsystems) {
            for input in &subsystem.inputs {
                self.readers[input.signal as usize].push(Reader {
                    subsystem: index,
                    gain: input.gain as f32,
                    valve: input.valve,
                });
            }
        }
    }

    fn wire_exports(&mut self, system: &dyn System, options: &Options, state: &Snapshot) {
        let is_read: Vec<bool> =
            (0..system.unknowns() as Signal).map(|unknown| self.is_read(unknown)).collect();
        let mut is_watched = vec![false; state.values.len()];
        for signal in
            options.watched.iter().copied().chain(system.delays().iter().map(|delay| delay.source))
        {
            is_watched[signal as usize] = true;
        }
        for ((subsystem, solution), part) in self
            .subsystems
            .iter_mut()
            .zip(self.solutions.iter().flatten())
            .zip(self.parts.iter().map(|&part| &self.partition.parts[part as usize]))
        {
            for (local, &signal) in (0..).zip(part.own()) {
                let is_read = is_read[signal as usize];
                if is_read || is_watched[signal as usize] {
                    subsystem.exported.push(local);
                    subsystem
                        .exports
                        .push((signal, is_read.then(|| system.variable(signal).floor)));
                }
            }
            let integrator = &solution.integrator;
            for (local, &(probe, variable)) in
                (part.unknowns.len()..).zip(integrator.block().probes())
            {
                let signal = self.waveforms.len() as Signal;
                let value = if variable.is_integral {
                    0.0
                } else {
                    integrator.values_at(state.time)[local]
                };
                self.waveforms.push(Waveform::new(state.time, value));
                self.tolerances.push(integrator.tolerance(local));
                self.shares.resize(self.shares.len().max(probe as usize + 1), Vec::new());
                self.shares[probe as usize].push(signal);
                subsystem.exported.push(local as u32);
                subsystem.exports.push((signal, None));
            }
        }
    }

    /// The sum of this rank's shares of a probe from `start` on, and its tolerance.
    pub fn total(&self, probe: u32, start: f64) -> (Waveform, f64) {
        let shares = self.shares.get(probe as usize).map_or(&[][..], Vec::as_slice);
        let tolerance =
            shares.iter().map(|&share| self.tolerances[share as usize]).fold(0.0, f64::max);
        (sum(&self.waveforms, shares, start), tolerance)
    }

    /// Brings the drive of a total up to date over `span`, and returns the first time that changed.
    pub fn update_total(&mut self, total: Total, span: [f64; 2]) -> Option<f64> {
        let signal = total.drive as usize;
        let (own, _) = self.total(total.probe, span[0]);
        let mut rate =
            self.boundary.shares_of(total.probe).fold(own, |sum, share| sum.plus(1.0, share));
        rate.hold_until(span[1]);
        let start = self.waveforms[signal].at(span[0]);
        let waveform = rate.integral(start);
        let old = self.waveforms[signal].segments();
        let same = waveform.segments().iter().zip(old).take_while(|(new, old)| new == old).count();
        let changed = (same < old.len().max(waveform.segments().len()))
            .then(|| old[same.saturating_sub(1)].end);
        let peak = waveform
            .segments()
            .iter()
            .map(|segment| (segment.last() - start).abs())
            .fold(0.0, f64::max);
        self.tolerances[signal] = (self.relative * peak).max(f64::MIN_POSITIVE);
        self.waveforms[signal] = waveform;
        self.twins.set_held(total.drive, None);
        changed
    }

    /// Gives subsystems with the same equations and exports the same shape.
    fn find_shapes(&mut self) {
        let mut members: FxHashMap<_, Vec<usize>> = FxHashMap::default();
        for (index, subsystem) in self.subsystems.iter().enumerate() {
            let is_read: Vec<bool> =
                subsystem.exports.iter().map(|(_, scale)| scale.is_some()).collect();
            if let Some(fingerprint) = self.solution(index).integrator.block().fingerprint() {
                members
                    .entry((fingerprint, subsystem.exported.clone(), is_read))
                    .or_default()
                    .push(index);
            }
        }
        for members in members.into_values().filter(|members| members.len() > 1) {
            for &index in &members {
                self.subsystems[index].shape = Some(members[0] as u32);
            }
        }
    }

    /// Lets those of these subsystems that are in one state at one time share a solution.
    fn join_twins(&mut self, subsystems: impl Iterator<Item = usize>) {
        let mut joined: FxHashMap<u64, Arc<Solution>> = FxHashMap::default();
        for index in subsystems {
            let (subsystem, Some(solution)) = (&self.subsystems[index], &mut self.solutions[index])
            else {
                continue;
            };
            let Some(shape) = subsystem.shape else { continue };
            let first = joined.entry(solution.state).or_insert_with(|| {
                let (own, read) = solution.integrator.last_values();
                let signals =
                    self.partition.parts[self.parts[index] as usize].unknowns.iter().copied();
                let inputs = subsystem.inputs.iter().map(|input| input.signal);
                self.twins.first_like(
                    shape,
                    solution,
                    signals.zip(own.iter().copied()).chain(inputs.zip(read.iter().copied())),
                )
            });
            *solution = first.clone();
        }
        self.twins.end_window();
    }

    /// The other parts that `subsystem` reads.
    pub fn writers_of(&self, subsystem: usize) -> Vec<u32> {
        let owner = |input: &Input| self.partition.owners.get(input.signal as usize).copied();
        let writers = self.subsystems[subsystem].inputs.iter().filter_map(owner);
        writers.filter(|&writer| writer != self.parts[subsystem]).collect()
    }
}

/// The sum of these waveforms, pair by pair, so that the cost is near-linear in their segments.
fn sum(waveforms: &[Waveform], terms: &[Signal], start: f64) -> Waveform {
    /// Fewer terms are not worth another thread.
    const PARALLEL_TERMS: usize = 64;
    match *terms {
        [] => Waveform::new(start, 0.0),
        [only] => {
            let mut term = waveforms[only as usize].clone();
            term.start_at(start);
            term
        }
        _ => {
            let (front, back) = terms.split_at(terms.len() / 2);
            let [front, back] = [front, back].map(|half| move || sum(waveforms, half, start));
            let (front, back) = if terms.len() < PARALLEL_TERMS {
                (front(), back())
            } else {
                rayon::join(front, back)
            };
            front.plus(1.0, &back)
        }
    }
}
