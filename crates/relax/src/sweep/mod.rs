//! Which subsystems are out of date, and one pass over them.

mod dataflow;
mod status;
mod workers;

pub(crate) use status::Status;

use crate::change::{BINS, Frame, Profile};
use crate::network::{Network, Wiring};
use crate::norm::NormParts;
use crate::report::Statistics;
use crate::subsystem::{SubsystemId, Version};
use crate::tuning::staleness::CONVERGED;
use dataflow::Dataflow;
use index_vec::IndexVec;
use std::sync::Arc;
use wavelax_integrate::{Failure, Scratch};

/// What a sweep did on this rank.
#[derive(Debug, Default)]
pub(crate) struct Outcome {
    pub change: NormParts,
    /// Device count times steps, over all solves.
    pub work: u64,
    pub done: Statistics,
    pub failure: Option<(SubsystemId, Failure)>,
    pub is_stopped: bool,
}

/// What the sweeps over a window leave on record of an export.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Trace {
    /// The norm of what the first changed.
    pub first_change: f32,
    /// The tolerance that the last judged its change by.
    pub tolerance: f32,
}

/// A version of this sweep whose level is still open, with that level.
type Early = (u32, Arc<Version>);

/// The subsystems that are to be solved, and why.
pub(crate) struct Agenda {
    pub statuses: IndexVec<SubsystemId, Status>,
    /// The subsystems that this window has solved.
    pub touched: Vec<SubsystemId>,
    /// By signal, for the exports of those.
    pub traces: Vec<Trace>,
    /// Whether the next sweep is the first since the window opened or shrank.
    is_first: bool,
    /// For each level, its stale subsystems.
    queues: Vec<Vec<SubsystemId>>,
}

impl Agenda {
    /// Starts a window, in which every subsystem runs that is not latent until `end`.
    pub fn open(&mut self, wiring: &Wiring, end: f64) {
        self.touched.clear();
        self.is_first = true;
        for subsystem in self.statuses.indices() {
            let status = &mut self.statuses[subsystem];
            status.open_window();
            if status.latent_until < end {
                self.require(wiring, subsystem);
            }
        }
    }

    /// Has a subsystem solved up to the end of the window, stale or not.
    pub fn require(&mut self, wiring: &Wiring, subsystem: SubsystemId) {
        if !std::mem::replace(&mut self.statuses[subsystem].is_queued, true) {
            self.queues[wiring.levels[subsystem] as usize].push(subsystem);
        }
    }

    /// Has a subsystem solved again from this stretch on.
    pub fn outdate(&mut self, wiring: &Wiring, subsystem: SubsystemId, bin: usize) {
        self.statuses[subsystem].staleness.saturate(bin);
        self.require(wiring, subsystem);
    }

    /// Has a subsystem solved again over the whole window at once.
    pub fn outdate_all(&mut self, wiring: &Wiring, subsystem: SubsystemId) {
        self.statuses[subsystem].shorten(BINS);
        self.outdate(wiring, subsystem, 0);
    }

    /// Counts what the solved subsystems have not seen so many times more.
    pub fn tighten(&mut self, wiring: &Wiring, factor: f32) {
        for index in 0..self.touched.len() {
            let (subsystem, status) = (self.touched[index], self.statuses[self.touched[index]]);
            let more = (factor - 1.0) * CONVERGED / status.sensitivity;
            self.disturb(wiring, subsystem, more, &status.staleness);
        }
    }

    /// Notes a change of a subsystem's input, which `factor` turns into tolerances.
    #[inline]
    pub fn disturb(
        &mut self,
        wiring: &Wiring,
        subsystem: SubsystemId,
        factor: f32,
        change: &Profile,
    ) {
        let status = &mut self.statuses[subsystem];
        status.staleness.add(factor * status.sensitivity / CONVERGED, change);
        if !status.is_queued && status.staleness.exceeds(1.0) {
            self.require(wiring, subsystem);
        }
    }

    /// Keeps only the first `bins` stretches of the window.
    pub fn shorten(&mut self, wiring: &Wiring, bins: usize) {
        self.statuses.iter_mut().for_each(|status| status.shorten(bins));
        self.is_first = true;
        for index in 0..self.touched.len() {
            self.require(wiring, self.touched[index]);
        }
    }

    /// The subsystems that the next sweep starts with, each with its first stale stretch.
    pub fn stale(&self) -> impl Iterator<Item = (SubsystemId, usize)> {
        let first = |&subsystem: &SubsystemId| {
            (subsystem, self.statuses[subsystem].staleness.first_above(1.0).unwrap_or(BINS - 1))
        };
        self.queues.iter().flatten().map(first)
    }
}

pub(crate) struct Scheduler {
    pub agenda: Agenda,
    /// The devices of all subsystems.
    pub devices: u64,
    /// By signal.
    early: Vec<Option<Early>>,
    scratches: Vec<Scratch>,
}

impl Scheduler {
    pub fn new(network: &Network) -> Self {
        let status = |subsystem| {
            Status::with_devices(network.solution(subsystem).integrator.traits().devices)
        };
        let statuses: IndexVec<_, Status> = network.subsystems().map(status).collect();
        let depth = network.wiring.levels.iter().max().map_or(0, |&level| level as usize + 1);
        let threads = rayon::current_num_threads().min(network.len()).max(1);
        Self {
            devices: statuses.iter().map(|status| u64::from(status.devices)).sum(),
            agenda: Agenda {
                statuses,
                touched: Vec::new(),
                traces: vec![Trace::default(); network.iterate.versions.len()],
                is_first: true,
                queues: vec![Vec::new(); depth],
            },
            early: vec![None; network.wiring.readers.len()],
            scratches: (0..threads).map(|_| Scratch::default()).collect(),
        }
    }

    /// Solves every stale subsystem once. `strictness` scales all staleness.
    pub fn sweep(
        &mut self,
        network: &mut Network,
        frame: &Frame,
        (number, strictness): (u32, f32),
        should_stop: &(dyn Fn() -> bool + Sync),
    ) -> Outcome {
        let Network { wiring, iterate, .. } = network;
        let (agenda, early) = (&mut self.agenda, &mut self.early[..]);
        let flow = Dataflow::new(wiring, iterate, (agenda, early), frame, (number, strictness));
        let flow = workers::drain(flow, &mut self.scratches, |(subsystem, job), scratch| {
            (subsystem, job.run(&wiring.subsystems[subsystem], frame, should_stop, scratch))
        });
        flow.finish()
    }
}
