//! A rank's subsystems, and the waveforms that pass between them.
//!
//! *Parts* are numbered over the whole partition, and *subsystems* over those that this rank solves.

mod adoption;
mod boundary;
mod commit;
mod order;
mod snapshot;
mod totals;

pub(crate) use boundary::{Boundary, Traffic};
pub(crate) use snapshot::Snapshot;

use crate::isomorphism::Labels;
use crate::subsystem::{Solution, Subsystem, SubsystemId, Version};
use index_vec::IndexVec;
use std::sync::Arc;
use wavelax_dae::{Input, Signal, System, Valve, Waveform};
use wavelax_partition::{Part, Partition};

/// A subsystem that reads a signal.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reader {
    pub subsystem: SubsystemId,
    pub level: u32,
    pub gain: f32,
    pub valve: Option<Valve>,
}

impl Reader {
    /// How far it moves with its input in this window. Should its valve open later, that change has
    /// it solved again anyway.
    #[inline]
    pub fn gain_in(&self, versions: &[Arc<Version>]) -> f32 {
        let Some(Valve { control, closed: [low, high], leak }) = self.valve else {
            return self.gain;
        };
        let mut segments = versions[control as usize].waveform.segments().iter();
        let is_closed = segments.all(|segment| (low..high).contains(&(segment.last() as f32)));
        if is_closed { leak } else { self.gain }
    }
}

/// What a sweep does not change.
#[derive(Default)]
pub(crate) struct Wiring {
    pub subsystems: IndexVec<SubsystemId, Subsystem>,
    /// With wide levels cut into batches; all zero under Jacobi.
    pub levels: IndexVec<SubsystemId, u32>,
    /// By signal.
    pub readers: Vec<Vec<Reader>>,
}

/// What a sweep does change.
pub(crate) struct Iterate {
    /// One is absent only while it is being solved.
    pub solutions: IndexVec<SubsystemId, Option<Arc<Solution>>>,
    /// Whether another may hold the same solution.
    pub is_shared: IndexVec<SubsystemId, bool>,
    /// Unknowns, drives, then shares of probes. Only exports, inputs and drives are kept up to date.
    pub versions: Vec<Arc<Version>>,
    pub labels: Labels,
}

impl Iterate {
    pub fn solution(&self, subsystem: SubsystemId) -> &Arc<Solution> {
        self.solutions[subsystem].as_ref().expect("a solution is absent only while it is solved")
    }
}

pub(crate) struct Network {
    pub partition: Partition,
    /// By part: its rank, and its level in a sweep.
    pub homes: Vec<u32>,
    pub levels_of_parts: Vec<u32>,
    /// Ascending.
    pub parts: IndexVec<SubsystemId, u32>,
    pub boundary: Boundary,
    pub wiring: Wiring,
    pub iterate: Iterate,
    /// For each probe, the signals of its shares.
    pub shares: Vec<Vec<Signal>>,
    relative: f64,
}

impl Network {
    pub fn len(&self) -> usize {
        self.parts.len()
    }

    pub fn subsystems(&self) -> impl Iterator<Item = SubsystemId> + use<> {
        (0..self.len()).map(SubsystemId::new)
    }

    pub fn part(&self, subsystem: SubsystemId) -> &Part {
        &self.partition.parts[self.parts[subsystem] as usize]
    }

    pub fn solution(&self, subsystem: SubsystemId) -> &Arc<Solution> {
        self.iterate.solution(subsystem)
    }

    pub fn version(&self, signal: Signal) -> &Arc<Version> {
        &self.iterate.versions[signal as usize]
    }

    /// The waveform of a drive, between sweeps.
    pub fn waveform_mut(&mut self, signal: Signal) -> &mut Waveform {
        &mut Arc::make_mut(&mut self.iterate.versions[signal as usize]).waveform
    }

    pub fn readers(&self, signal: Signal) -> &[Reader] {
        &self.wiring.readers[signal as usize]
    }

    /// The rank that solves for an unknown.
    pub fn home_of(&self, unknown: Signal) -> usize {
        self.homes[self.partition.owners[unknown as usize] as usize] as usize
    }

    /// Whether a subsystem reads this unknown, on any rank.
    pub fn is_read(&self, unknown: Signal) -> bool {
        !self.readers(unknown).is_empty() || self.boundary.is_read(unknown)
    }

    /// Whether any of its subsystems reads the unknowns of another.
    pub fn is_cut(&self, system: &dyn System) -> bool {
        self.wiring.readers[..system.unknowns()].iter().any(|readers| !readers.is_empty())
    }

    /// Takes each unknown's kind and unit in the norm from a check.
    pub fn set_norm(&mut self, is_algebraic: &[bool], scales: &[f64]) {
        let exports = self.wiring.subsystems.iter_mut().flat_map(|own| &mut own.exports);
        for export in exports.filter(|export| export.scale.is_some()) {
            let signal = export.signal as usize;
            (export.scale, export.is_algebraic) = (Some(scales[signal]), is_algebraic[signal]);
        }
    }

    /// The other parts that `subsystem` reads.
    pub fn writers_of(&self, subsystem: SubsystemId) -> Vec<u32> {
        let owner = |input: &Input| self.partition.owners.get(input.signal as usize).copied();
        let writers = self.wiring.subsystems[subsystem].inputs.iter().filter_map(owner);
        writers.filter(|&writer| writer != self.parts[subsystem]).collect()
    }
}
