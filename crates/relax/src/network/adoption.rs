//! Taking up a partition: its integrators, and who reads whom.

use super::order::levels_and_batches;
use super::{Boundary, Iterate, Network, Reader, Snapshot, Wiring};
use crate::Options;
use crate::isomorphism::Labels;
use crate::subsystem::{Export, Solution, Subsystem, SubsystemId, Version};
use crate::tuning::isomorphism::FEWEST_INPUTS_TO_FOLD;
use index_vec::IndexVec;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;
use wavelax_dae::{Signal, System};
use wavelax_integrate::Integrator;
use wavelax_partition::{Part, Partition};
use wavelax_ranks::{Exchange, Lost};

/// Constants from one time on. Equal ones are one version, since most nodes of a chip sit at a rail.
struct Constants(f64, FxHashMap<[u64; 2], Arc<Version>>);

impl Constants {
    fn get(&mut self, value: f64, tolerance: f64) -> Arc<Version> {
        let known = self.1.entry([value, tolerance].map(f64::to_bits));
        known.or_insert_with(|| Version::constant(self.0, value, tolerance)).clone()
    }
}

impl Network {
    /// No subsystems yet, and every signal at its value in `start`.
    pub fn empty(system: &dyn System, options: &Options, start: &Snapshot) -> Self {
        let relative = options.integration.relative;
        let mut constants = Constants(start.time, FxHashMap::default());
        let version = |(signal, &value)| {
            constants.get(value, system.variable(signal).tolerance(relative, 0.0))
        };
        Self {
            partition: Partition { parts: Vec::new(), owners: Vec::new(), overlap: 0 },
            homes: Vec::new(),
            levels_of_parts: Vec::new(),
            parts: IndexVec::new(),
            boundary: Boundary::default(),
            wiring: Wiring::default(),
            iterate: Iterate {
                solutions: IndexVec::new(),
                is_shared: IndexVec::new(),
                versions: (0..).zip(&start.values).map(version).collect(),
                labels: Labels::new(system, relative, start.values.len()),
            },
            shares: Vec::new(),
            relative,
        }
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
        let parts: IndexVec<SubsystemId, u32> = (0..homes.len() as u32).filter(is_own).collect();
        let Iterate { solutions, labels, .. } = &mut self.iterate;
        let old_parts =
            self.parts.iter().map(|&part| std::mem::take(&mut self.partition.parts[part as usize]));
        let inputs = self.wiring.subsystems.drain(..).map(|subsystem| subsystem.inputs);
        let mut old: FxHashMap<Part, _> =
            old_parts.zip(inputs.zip(solutions.drain(..).flatten())).collect();
        let own = parts.iter().map(|&part| &partition.parts[part as usize]);
        let own: Vec<_> = own.map(|part| (part, old.remove(part), labels.issue())).collect();
        drop(old);
        // Integrators are large, so each goes to its place at once and not through a list of all.
        let start = |(part, kept, label): (&Part, Option<(_, Arc<Solution>)>, _)| {
            let (inputs, integrator) = match kept {
                Some((inputs, solution)) => {
                    let mut integrator = Arc::unwrap_or_clone(solution).integrator;
                    integrator.rewind(state.time);
                    integrator.release();
                    (inputs, integrator)
                }
                None => Integrator::new(
                    system,
                    &part.unknowns,
                    part.owned,
                    options.integration,
                    state.time,
                    |signal| state.values[signal as usize],
                    |signal| state.ranges[signal as usize],
                ),
            };
            let subsystem = Subsystem {
                has_valves: inputs.iter().any(|input| input.valve.is_some()),
                is_foldable: options.shares_isomorphic
                    && inputs.len() >= FEWEST_INPUTS_TO_FOLD
                    && integrator.can_fold(),
                inputs,
                ..Subsystem::default()
            };
            (subsystem, Some(Arc::new(Solution { state: label, integrator })))
        };
        let ((subsystems, started), [levels, batches]): ((Vec<_>, Vec<_>), _) = rayon::join(
            || own.into_par_iter().map(start).unzip(),
            || levels_and_batches(system, options.iteration, &partition),
        );
        (self.wiring.subsystems, *solutions) = (subsystems.into(), started.into());
        self.iterate.is_shared = parts.iter().map(|_| false).collect();
        self.wiring.levels = parts.iter().map(|&part| batches[part as usize]).collect();
        (self.partition, self.homes, self.levels_of_parts) = (partition, homes, levels);
        self.parts = parts;
        self.reset_versions(system, state);
        self.wire_inputs(state.values.len());
        self.boundary = Boundary::new(system, exchange, self)?;
        self.wire_exports(system, options, state);
        if options.shares_isomorphic {
            self.find_shapes();
            self.iterate.labels.cast(&self.wiring.subsystems);
            self.join_isomorphic(self.subsystems());
        }
        Ok(())
    }

    fn reset_versions(&mut self, system: &dyn System, state: &Snapshot) {
        let Iterate { versions, labels, .. } = &mut self.iterate;
        versions.truncate(state.values.len());
        let mut constants = Constants(state.time, FxHashMap::default());
        let totals = system.totals().iter().map(|total| total.drive);
        for signal in (0..system.unknowns() as Signal).chain(totals) {
            let (version, value) = (&mut versions[signal as usize], state.values[signal as usize]);
            *version = constants.get(value, version.tolerance);
            labels.set_held(signal, Some(value));
        }
    }

    fn wire_inputs(&mut self, signals: usize) {
        let Wiring { subsystems, levels, readers } = &mut self.wiring;
        let mut solvers = vec![None; self.partition.parts.len()];
        self.parts.iter_enumerated().for_each(|(id, &part)| solvers[part as usize] = Some(id));
        *readers = vec![Vec::new(); signals];
        for (id, subsystem) in subsystems.iter_mut_enumerated() {
            let level = levels[id];
            for input in &subsystem.inputs {
                let (gain, valve) = (input.gain as f32, input.valve);
                readers[input.signal as usize].push(Reader { subsystem: id, level, gain, valve });
                let owner = self.partition.owners.get(input.signal as usize);
                let writer = owner.and_then(|&part| solvers[part as usize]);
                subsystem.predecessors.extend(writer.filter(|&writer| levels[writer] < level));
            }
            // The latest are the likeliest not to be ready.
            subsystem.predecessors.sort_unstable_by_key(|&writer| (!levels[writer], writer));
            subsystem.predecessors.dedup();
            subsystem.predecessors.shrink_to_fit();
        }
    }

    fn wire_exports(&mut self, system: &dyn System, options: &Options, state: &Snapshot) {
        let is_read: Vec<bool> =
            (0..system.unknowns() as Signal).map(|unknown| self.is_read(unknown)).collect();
        let mut is_watched = vec![false; state.values.len()];
        let delayed = system.delays().iter().map(|delay| &delay.source);
        for &signal in options.watched.iter().chain(delayed) {
            is_watched[signal as usize] = true;
        }
        self.shares.clear();
        let mut constants = Constants(state.time, FxHashMap::default());
        for (id, subsystem) in self.wiring.subsystems.iter_mut_enumerated() {
            let part = &self.partition.parts[self.parts[id] as usize];
            let mut export = |local: usize, signal, scale| {
                subsystem.exported.push(local as u32);
                subsystem.exports.push(Export { signal, scale, is_algebraic: false });
            };
            for (local, &signal) in part.own().iter().enumerate() {
                let is_read = is_read[signal as usize];
                if is_read || is_watched[signal as usize] {
                    export(local, signal, is_read.then(|| system.variable(signal).floor));
                }
            }
            let solution = self.iterate.solution(id).clone();
            let (integrator, versions) = (&solution.integrator, &mut self.iterate.versions);
            for (local, &(probe, variable)) in
                (part.unknowns.len()..).zip(integrator.block().probes())
            {
                let signal = versions.len() as Signal;
                let value = integrator.values_at(state.time)[local];
                let value = if variable.is_integral { 0.0 } else { value };
                versions.push(constants.get(value, integrator.tolerance(local)));
                self.shares.resize(self.shares.len().max(probe as usize + 1), Vec::new());
                self.shares[probe as usize].push(signal);
                export(local, signal, None);
            }
        }
    }

    /// Gives subsystems with the same equations and exports the same shape.
    fn find_shapes(&mut self) {
        let mut members: FxHashMap<_, Vec<SubsystemId>> = FxHashMap::default();
        for (id, subsystem) in self.wiring.subsystems.iter_enumerated() {
            let is_read = subsystem.exports.iter().map(|export| export.scale.is_some());
            let exports: Vec<_> = subsystem.exported.iter().copied().zip(is_read).collect();
            if let Some(fingerprint) = self.solution(id).integrator.block().fingerprint() {
                members.entry((fingerprint, exports)).or_default().push(id);
            }
        }
        for members in members.into_values().filter(|members| members.len() > 1) {
            for &id in &members {
                self.wiring.subsystems[id].shape = Some(members[0]);
            }
        }
    }
}
