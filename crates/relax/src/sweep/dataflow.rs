//! One sweep, in which a subsystem runs as soon as its inputs are ready.
//!
//! Levels say which version a subsystem reads: this sweep's from an earlier level, and the last sweep's
//! from any other. They do not say when it runs. A finished solve is published at once to the later
//! levels, whose staleness is an exact sum. All that depends on an order waits until its level is
//! *closed*, and is then done by index. So the result does not depend on the threads.

use super::workers::Queue;
use super::{Agenda, Early, Outcome};
use crate::change::{BINS, Frame};
use crate::isomorphism::Task;
use crate::network::{Iterate, Reader, Wiring};
use crate::subsystem::{Job, Solution, Solved, SubsystemId};
use crate::tuning::isomorphism::{HIGHEST_SENSITIVITY, SOLVES_BETWEEN_FOLDS};
use crate::tuning::threads::LOOK_AHEAD;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;
use wavelax_dae::Signal;
use wavelax_integrate::Cause;

/// A level in which something has been taken up.
#[derive(Default)]
struct OpenLevel {
    running: usize,
    solved: Vec<(SubsystemId, Solved)>,
}

pub(super) struct Dataflow<'a> {
    wiring: &'a Wiring,
    iterate: &'a mut Iterate,
    agenda: &'a mut Agenda,
    early: &'a mut [Option<Early>],
    frame: &'a Frame,
    number: u32,
    strictness: f32,
    /// The levels before this one are closed, and its own stale subsystems have been taken up.
    level: Option<u32>,
    /// Those that no thread has begun, the dearest last.
    ready: Vec<(SubsystemId, [usize; 2])>,
    /// Each with the isomorphic one whose result it takes.
    followers: Vec<[SubsystemId; 2]>,
    open: BTreeMap<u32, OpenLevel>,
    /// Who did each task of this sweep that another may have too, and with what result.
    solvers: FxHashMap<Task, SubsystemId>,
    results: FxHashMap<SubsystemId, Option<Solved>>,
    outcome: Outcome,
}

impl Queue for Dataflow<'_> {
    type Job = (SubsystemId, Job);
    type Done = (SubsystemId, (Arc<Solution>, Solved));

    fn next(&mut self) -> Option<Self::Job> {
        loop {
            if let Some((subsystem, bins)) = self.ready.pop() {
                return Some((subsystem, self.job(subsystem, bins)));
            }
            if let Some(level) = self.level {
                if self.open.get(&level).is_some_and(|open| open.running > 0) {
                    let subsystem = self.look_ahead(level)?;
                    let bins = self.agenda.statuses[subsystem].take_up();
                    return Some((subsystem, self.job(subsystem, bins)));
                }
                self.close(level);
            }
            let mut later =
                self.level.map_or(0, |level| level + 1)..self.agenda.queues.len() as u32;
            let begun = self.open.keys().next().copied();
            let is_due = |&level: &u32| {
                Some(level) == begun || !self.agenda.queues[level as usize].is_empty()
            };
            let next = later.find(is_due);
            self.level = Some(next.unwrap_or(later.end));
            self.take_up(next?);
        }
    }

    fn retire(&mut self, (subsystem, (solution, solved)): Self::Done) {
        let (wiring, level) = (self.wiring, self.wiring.levels[subsystem]);
        self.iterate.solutions[subsystem] = Some(solution);
        for (export, update) in wiring.subsystems[subsystem].exports.iter().zip(&solved.updates) {
            if export.scale.is_some() {
                self.early[export.signal as usize] = Some((level, update.version.clone()));
            }
        }
        self.disturb(subsystem, &solved, |reader| is_told_early(reader, level));
        let status = &mut self.agenda.statuses[subsystem];
        (status.is_busy, status.final_in) = (false, self.number);
        let open = self.open.entry(level).or_default();
        open.running -= 1;
        open.solved.push((subsystem, solved));
    }
}

/// A valve's state is that of the closed levels, which only the order of levels can fix.
fn is_told_early(reader: &Reader, level_of_writer: u32) -> bool {
    reader.level > level_of_writer && reader.valve.is_none()
}

impl<'a> Dataflow<'a> {
    pub fn new(
        wiring: &'a Wiring,
        iterate: &'a mut Iterate,
        (agenda, early): (&'a mut Agenda, &'a mut [Option<Early>]),
        frame: &'a Frame,
        (number, strictness): (u32, f32),
    ) -> Self {
        Self {
            wiring,
            iterate,
            agenda,
            early,
            frame,
            number,
            strictness,
            level: None,
            ready: Vec::new(),
            followers: Vec::new(),
            open: BTreeMap::new(),
            solvers: FxHashMap::default(),
            results: FxHashMap::default(),
            outcome: Outcome::default(),
        }
    }

    pub fn finish(self) -> Outcome {
        self.iterate.labels.end_sweep();
        self.agenda.is_first = false;
        self.outcome
    }

    /// Takes up the stale subsystems of a level, and finds those among them that need no solve.
    fn take_up(&mut self, level: u32) {
        let Self { agenda: Agenda { statuses, queues, .. }, iterate, .. } = self;
        let queue = &mut queues[level as usize];
        queue.sort_unstable();
        for subsystem in queue.drain(..) {
            let bins = statuses[subsystem].take_up();
            if iterate.is_shared[subsystem]
                && statuses[subsystem].sensitivity <= HIGHEST_SENSITIVITY
            {
                let inputs = &self.wiring.subsystems[subsystem].inputs;
                let task = iterate.labels.task(iterate.solution(subsystem), bins, inputs);
                match self.solvers.entry(task) {
                    Entry::Occupied(solver) => {
                        // It lets go of its solution, so that the solver need not copy that.
                        iterate.solutions[subsystem] = None;
                        self.followers.push([subsystem, *solver.get()]);
                        continue;
                    }
                    Entry::Vacant(place) => self.results.insert(*place.insert(subsystem), None),
                };
            }
            self.ready.push((subsystem, bins));
        }
        self.ready.sort_unstable_by_key(|&(subsystem, _)| statuses[subsystem].cost);
    }

    /// A stale subsystem beyond the open `level` whose inputs will not change in this sweep, taken off
    /// its queue. One that needs labels must wait for them.
    fn look_ahead(&mut self, level: u32) -> Option<SubsystemId> {
        let mut budget = LOOK_AHEAD;
        for later in level as usize + 1..self.agenda.queues.len() {
            for place in (0..self.agenda.queues[later].len()).rev() {
                budget = budget.checked_sub(1)?;
                let subsystem = self.agenda.queues[later][place];
                let needs_labels = self.iterate.is_shared[subsystem] || self.is_to_fold(subsystem);
                if !needs_labels && self.has_final_inputs(subsystem, level, &mut budget) {
                    return Some(self.agenda.queues[later].swap_remove(place));
                }
            }
        }
        None
    }

    fn has_final_inputs(&mut self, subsystem: SubsystemId, level: u32, budget: &mut usize) -> bool {
        let wiring = self.wiring;
        let own = &wiring.subsystems[subsystem];
        let mut open = own.predecessors.iter().take_while(|&&other| wiring.levels[other] >= level);
        open.all(|&other| {
            let status = &self.agenda.statuses[other];
            if own.has_valves || status.is_queued || status.is_busy || *budget == 0 {
                return false;
            }
            *budget -= 1;
            let is_final =
                status.final_in == self.number || self.has_final_inputs(other, level, budget);
            if is_final {
                self.agenda.statuses[other].final_in = self.number;
            }
            is_final
        })
    }

    fn is_to_fold(&self, subsystem: SubsystemId) -> bool {
        self.wiring.subsystems[subsystem].is_foldable
            && self.agenda.statuses[subsystem].solves_unfolded == 0
    }

    fn job(&mut self, subsystem: SubsystemId, bins: [usize; 2]) -> Job {
        let (own, level) = (&self.wiring.subsystems[subsystem], self.wiring.levels[subsystem]);
        let is_to_fold = self.is_to_fold(subsystem);
        let Iterate { solutions, is_shared, versions, labels } = &mut *self.iterate;
        let classes = if is_to_fold { labels.classes(&own.inputs) } else { Vec::new() };
        let wait = &mut self.agenda.statuses[subsystem].solves_unfolded;
        let is_in_vain = is_to_fold && classes.is_empty();
        *wait = if is_in_vain { SOLVES_BETWEEN_FOLDS } else { wait.saturating_sub(1) };
        let version = |signal: Signal| match &self.early[signal as usize] {
            Some((of_writer, version)) if *of_writer < level => version.clone(),
            _ => versions[signal as usize].clone(),
        };
        let mut inputs: Vec<(_, f64)> = Vec::with_capacity(own.inputs.len());
        for (position, input) in own.inputs.iter().enumerate() {
            match classes.get(position).and_then(|&class| inputs.get_mut(class as usize)) {
                Some((_, gain)) => *gain = (*gain + input.gain).min(1.0),
                None => inputs.push((version(input.signal), input.gain)),
            }
        }
        let outputs = own.exports.iter().map(|own| versions[own.signal as usize].clone()).collect();
        is_shared[subsystem] = false;
        self.open.entry(level).or_default().running += 1;
        let solution = solutions[subsystem].take().expect("a sweep solves a subsystem once");
        Job { solution, state: labels.issue(), bins, classes, inputs, outputs }
    }

    /// Tells those readers of a subsystem that are `wanted` what has changed.
    fn disturb(
        &mut self,
        subsystem: SubsystemId,
        solved: &Solved,
        wanted: impl Fn(&Reader) -> bool,
    ) {
        let exports = self.wiring.subsystems[subsystem].exports.iter().zip(&solved.updates);
        for (export, update) in exports.filter(|(export, _)| export.scale.is_some()) {
            let factor = self.strictness * update.tolerance.recip() as f32;
            for reader in self.wiring.readers[export.signal as usize].iter().filter(|r| wanted(r)) {
                let factor = factor * reader.gain_in(&self.iterate.versions);
                self.agenda.disturb(self.wiring, reader.subsystem, factor, &update.change);
            }
        }
    }

    /// Hands the results of a level to everyone who has not had them yet.
    fn close(&mut self, level: u32) {
        let mut all = self.open.remove(&level).unwrap_or_default().solved;
        all.sort_unstable_by_key(|&(subsystem, _)| subsystem);
        for (subsystem, solved) in all {
            let own = &self.wiring.subsystems[subsystem];
            for (place, (export, update)) in own.exports.iter().zip(&solved.updates).enumerate() {
                self.iterate.versions[export.signal as usize] = update.version.clone();
                if export.scale.is_some() {
                    self.early[export.signal as usize] = None;
                    let role = (own.shape, place);
                    self.iterate.labels.label_export(export.signal, role, &update.version);
                }
            }
            self.disturb(subsystem, &solved, |reader| !is_told_early(reader, level));
            self.account(subsystem, &solved);
            self.outcome.done.counters += solved.counters;
            self.outcome.done.solves += 1;
            if let Some(result) = self.results.get_mut(&subsystem) {
                *result = Some(solved);
            }
        }
        let results = std::mem::take(&mut self.results);
        for [subsystem, solver] in std::mem::take(&mut self.followers) {
            let solved = results[&solver].as_ref().expect("a solver's level is closed by now");
            self.follow(subsystem, solver, solved);
        }
        self.results = results;
    }

    fn follow(&mut self, subsystem: SubsystemId, solver: SubsystemId, solved: &Solved) {
        let Iterate { solutions, is_shared, versions, labels } = &mut *self.iterate;
        solutions[subsystem] = solutions[solver].clone();
        is_shared[solver] = true;
        let [own, solvers] = [subsystem, solver].map(|id| &self.wiring.subsystems[id].exports);
        for ((own, solvers), update) in own.iter().zip(solvers).zip(&solved.updates) {
            versions[own.signal as usize] = update.version.clone();
            if own.scale.is_some() {
                labels.copy(solvers.signal, own.signal);
            }
        }
        self.disturb(subsystem, solved, |_| true);
        self.account(subsystem, solved);
        self.outcome.done.shared_solves += 1;
    }

    fn account(&mut self, subsystem: SubsystemId, solved: &Solved) {
        let (integrator, [start, end]) =
            (&self.iterate.solution(subsystem).integrator, self.frame.span);
        let status = &mut self.agenda.statuses[subsystem];
        let is_new = std::mem::replace(&mut status.solved_in, self.number) == 0;
        self.agenda.touched.extend(is_new.then_some(subsystem));
        for (export, update) in
            self.wiring.subsystems[subsystem].exports.iter().zip(&solved.updates)
        {
            let trace = &mut self.agenda.traces[export.signal as usize];
            trace.tolerance = update.tolerance as f32;
            if is_new || self.agenda.is_first {
                trace.first_change = if self.agenda.is_first { update.size } else { 0.0 };
            }
        }
        status.is_busy = false;
        status.cost = solved.counters.device_evaluations.min(u32::MAX.into()) as u32;
        status.devices = integrator.traits().devices.max(1) as u32;
        status.steps = integrator.steps_after(start) as u32;
        // Where sweeps creep, a slow drift is all that shows of a fast one.
        status.latent_until =
            end + (integrator.latent_until() - end) / f64::from(status.sensitivity);
        self.outcome.work += solved.counters.steps * u64::from(status.devices);
        match solved.outcome {
            Ok(change) => self.outcome.change.include(change),
            Err(failure) if failure.cause == Cause::Stopped => self.outcome.is_stopped = true,
            Err(failure) => {
                self.outcome.failure = self.outcome.failure.or(Some((subsystem, failure)))
            }
        }
        if solved.horizon < BINS {
            self.agenda.outdate(self.wiring, subsystem, solved.horizon);
        }
    }
}
