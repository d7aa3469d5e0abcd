//! Which subsystems are out of date, and one pass over them.

use crate::change::{BINS, Frame, NormParts, Profile};
use crate::network::Network;
use crate::report::Statistics;
use crate::subsystem::{Solution, Subsystem};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::sync::{Arc, Mutex, PoisonError};
use wavelax_integrate::{Failure, Scratch, Signals};

/// A level with fewer expected device evaluations is not worth waking another thread for.
const PARALLEL_WORK: u32 = 100;

/// An input has converged when a sweep changes it by less than this many tolerances of one step.
const CONVERGED: f32 = 1.5;

/// A stale subsystem is solved again from where its staleness first passes this.
const RESTART_STALENESS: f32 = 0.5;

/// A subsystem with more gain could tell apart inputs that count as equal.
const TWIN_SENSITIVITY: f32 = 10.0;

/// What the scheduler knows of a subsystem.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Status {
    /// By how much its inputs differ from those that it was solved with. Above 1 it is stale.
    staleness: Profile,
    /// How far past the usual its results move with its inputs.
    pub sensitivity: f32,
    /// That at the last check alone.
    pub sampled_sensitivity: f32,
    pub latent_until: f64,
    queued: bool,
    /// The last sweep of this window that solved it; zero for none.
    pub solved_in: u32,
    /// The device evaluations of its last solve.
    cost: u32,
    /// Those for each of its steps.
    pub devices: u32,
    /// Its steps in this window.
    pub steps: u32,
}

/// What a sweep did.
#[derive(Debug, Default)]
pub(crate) struct Outcome {
    pub change: NormParts,
    /// Device count times steps, over all solves.
    pub work: u64,
    pub failure: Option<(usize, Failure)>,
}

/// A stale subsystem of the current level.
#[derive(Clone, Copy, Debug)]
struct Job {
    subsystem: usize,
    /// The time to solve it from.
    from: f64,
    /// Itself, or the twin whose solution it takes.
    solver: usize,
}

pub(crate) struct Scheduler {
    pub statuses: Vec<Status>,
    /// The devices of all subsystems.
    pub devices: u64,
    /// The subsystems that this window has solved.
    pub touched: Vec<u32>,
    /// For each level, its stale subsystems.
    queues: Vec<Vec<u32>>,
    batch: Vec<Job>,
    scratches: Vec<Scratch>,
}

impl Scheduler {
    pub fn new(network: &Network) -> Self {
        let status = |index| Status {
            staleness: Profile::default(),
            sensitivity: 1.0,
            sampled_sensitivity: f32::MAX,
            latent_until: f64::NEG_INFINITY,
            queued: false,
            solved_in: 0,
            cost: 0,
            devices: network.solution(index).integrator.block().traits().devices.max(1) as u32,
            steps: 0,
        };
        let depth = network.levels.iter().max().map_or(0, |&level| level as usize + 1);
        let statuses: Vec<Status> = (0..network.len()).map(status).collect();
        Self {
            devices: statuses.iter().map(|status| u64::from(status.devices)).sum(),
            statuses,
            touched: Vec::new(),
            queues: vec![Vec::new(); depth],
            batch: Vec::new(),
            scratches: (0..rayon::current_num_threads()).map(|_| Scratch::default()).collect(),
        }
    }

    /// Starts a window, in which every subsystem runs that will not rest until `end`.
    pub fn open(&mut self, network: &Network, end: f64) {
        self.touched.clear();
        for subsystem in 0..self.statuses.len() {
            let status = &mut self.statuses[subsystem];
            status.staleness = status.staleness.carried();
            (status.solved_in, status.steps) = (0, 0);
            if status.latent_until < end {
                self.require(network, subsystem);
            }
        }
    }

    /// Has a subsystem solved up to the end of the window, stale or not.
    pub fn require(&mut self, network: &Network, subsystem: usize) {
        let status = &mut self.statuses[subsystem];
        if !std::mem::replace(&mut status.queued, true) {
            self.queues[network.levels[subsystem] as usize].push(subsystem as u32);
        }
    }

    /// Has a subsystem solved again from this stretch on.
    pub fn outdate(&mut self, network: &Network, subsystem: usize, bin: usize) {
        self.statuses[subsystem].staleness.saturate(bin);
        self.require(network, subsystem);
    }

    /// Notes a change of a subsystem's input between sweeps, which `factor` turns into tolerances.
    pub fn disturb(&mut self, network: &Network, subsystem: usize, factor: f32, change: &Profile) {
        let status = &mut self.statuses[subsystem];
        status.staleness.add(factor * status.sensitivity / CONVERGED, change);
        if status.staleness.exceeds(1.0) {
            self.require(network, subsystem);
        }
    }

    /// Keeps only the first `bins` stretches of the window.
    pub fn shorten(&mut self, network: &Network, bins: usize) {
        for status in &mut self.statuses {
            status.staleness = status.staleness.magnified(bins);
        }
        for index in 0..self.touched.len() {
            self.require(network, self.touched[index] as usize);
        }
    }

    /// The subsystems that the next sweep starts with, each with its first stale stretch.
    pub fn stale(&self) -> impl Iterator<Item = (usize, usize)> {
        let first = |&subsystem: &u32| {
            let bin = self.statuses[subsystem as usize].staleness.first_above(1.0);
            (subsystem as usize, bin.unwrap_or(BINS - 1))
        };
        self.queues.iter().flatten().map(first)
    }

    /// Solves every stale subsystem once, level by level. Waveforms are published only between
    /// levels, so the result does not depend on the threads. `strictness` scales all staleness.
    pub fn sweep(
        &mut self,
        network: &mut Network,
        frame: &Frame,
        number: u32,
        strictness: f32,
        statistics: &mut Statistics,
        should_stop: &(dyn Fn() -> bool + Sync),
    ) -> Outcome {
        let mut outcome = Outcome::default();
        let strictness = strictness / CONVERGED;
        for level in 0..self.queues.len() {
            if self.queues[level].is_empty() {
                continue;
            }
            self.take_batch(network, level, frame);
            self.solve_batch(network, frame, should_stop);
            let Self { statuses, queues, batch, touched, .. } = self;
            let levels = std::mem::take(&mut network.levels);
            for &Job { subsystem, solver, .. } in batch.iter() {
                if solver != subsystem {
                    network.solutions[subsystem] = Some(network.solution(solver).clone());
                }
                if network.solution(subsystem).outcome.is_ok() {
                    network.publish(subsystem, solver != subsystem);
                }
                network.announce(subsystem, solver, |reader, factor, change| {
                    let status = &mut statuses[reader];
                    status.staleness.add(factor * status.sensitivity * strictness, change);
                    if !status.queued && status.staleness.exceeds(1.0) {
                        status.queued = true;
                        queues[levels[reader] as usize].push(reader as u32);
                    }
                });
                let Solution { integrator, counters, outcome: result, .. } =
                    &**network.solution(subsystem);
                if solver == subsystem {
                    statistics.counters += *counters;
                    statistics.solves += 1;
                } else {
                    statistics.shared_solves += 1;
                }
                let status = &mut statuses[subsystem];
                if std::mem::replace(&mut status.solved_in, number) == 0 {
                    touched.push(subsystem as u32);
                }
                status.cost = counters.device_evaluations.min(u32::MAX.into()) as u32;
                status.steps = integrator.steps_after(frame.span[0]) as u32;
                // Where sweeps creep, a slow drift is all that shows of a fast one.
                let rest = integrator.latent_until() - frame.span[1];
                status.latent_until = frame.span[1] + rest / f64::from(status.sensitivity);
                outcome.work += counters.steps * u64::from(status.devices);
                match *result {
                    Ok(change) => outcome.change.include(change),
                    Err(failure) => {
                        outcome.failure = outcome.failure.or(Some((subsystem, failure)))
                    }
                }
            }
            network.levels = levels;
            if outcome.failure.is_some() {
                break;
            }
        }
        network.twins.end_sweep();
        outcome
    }

    fn take_batch(&mut self, network: &mut Network, level: usize, frame: &Frame) {
        self.batch.clear();
        for subsystem in self.queues[level].drain(..).map(|subsystem| subsystem as usize) {
            let status = &mut self.statuses[subsystem];
            let bin = if status.solved_in == 0 {
                Some(0)
            } else {
                status.staleness.first_above(RESTART_STALENESS)
            };
            status.staleness.clear_from(bin.unwrap_or(BINS));
            status.queued = false;
            let from = frame.start_of(bin.unwrap_or(BINS - 1));
            let Subsystem { inputs, shape, .. } = &network.subsystems[subsystem];
            let solver = match &network.solutions[subsystem] {
                Some(solution) if shape.is_some() && status.sensitivity <= TWIN_SENSITIVITY => {
                    network.twins.solver_of(subsystem, solution, from, inputs)
                }
                _ => subsystem,
            };
            if solver == subsystem {
                network.prepare_to_solve(subsystem);
            }
            self.batch.push(Job { subsystem, from, solver });
        }
        // The longest first, so that the threads finish together; twins after their solvers.
        let statuses = &self.statuses;
        let rank = |job: &Job| {
            (job.solver != job.subsystem, Reverse(statuses[job.subsystem].cost), job.subsystem)
        };
        self.batch.sort_unstable_by_key(rank);
    }

    fn solve_batch(
        &mut self,
        network: &mut Network,
        frame: &Frame,
        should_stop: &(dyn Fn() -> bool + Sync),
    ) {
        let Network { subsystems, solutions, waveforms, tolerances, is_algebraic, twins, .. } =
            network;
        // Twins let go of their solution first, so that its solver need not copy it.
        let mut taken: Vec<_> = self
            .batch
            .iter()
            .filter_map(|job| Some((job, solutions[job.subsystem].take()?)))
            .collect();
        taken.retain(|(job, _)| job.solver == job.subsystem);
        let expected = |(job, _): &(&Job, _)| {
            let status = &self.statuses[job.subsystem];
            status.cost.max(4 * status.devices)
        };
        let is_small =
            taken.iter().skip(1).map(expected).fold(0, u32::saturating_add) < PARALLEL_WORK;
        let threads = if is_small { 1 } else { self.scratches.len().min(taken.len()) };
        let states: Vec<u64> = taken.iter().map(|_| twins.issue()).collect();
        let queue = Mutex::new(taken.iter_mut().zip(states));
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let signals = Signals { waveforms, tolerances, should_stop };
        let work = |scratch: &mut Scratch| {
            while let Some(((job, solution), state)) = next() {
                let solution = Arc::make_mut(solution);
                solution.state = state;
                solution.solve(
                    &subsystems[job.subsystem],
                    job.from,
                    frame,
                    signals,
                    is_algebraic,
                    scratch,
                );
            }
        };
        match &mut self.scratches[..threads] {
            [only] => work(only),
            several => several.par_iter_mut().for_each(work),
        }
        for (job, solution) in taken {
            solutions[job.subsystem] = Some(solution);
        }
    }
}
