//! Equal things once.
//!
//! Regular circuits are full of subsystems with the same equations, in the same state, under the
//! same inputs. Each waveform and each state has a label, equal only where the two differ by a small
//! share of the tolerance. A solve is looked up by the labels that it starts from, so isomorphic
//! subsystems share one solution for as long as they agree and part when they do not. Inputs of one
//! subsystem that have one label are one class, which loads it that many times.

use crate::subsystem::{Solution, Subsystem, SubsystemId, Version};
use crate::tuning::isomorphism::{CANDIDATES, LEAST_FOLDING_GAIN, SAMENESS};
use crate::tuning::staleness::FELT_AT_A_RAIL;
use index_vec::IndexSlice;
use rustc_hash::FxHashMap;
use std::sync::Arc;
use wavelax_dae::{Input, Rails, Segment, Signal, System};

/// Equal labels mean equal waveforms over the current window, or equal states.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Label(u64);

impl Label {
    /// No quantum is negative, so no constant has this bit.
    const ISSUED: u64 = 1 << 63;

    /// That of a constant; none if the quantum would not tell it from its neighbours.
    fn of_constant(value: f64, quantum: f32) -> Option<Self> {
        let quanta = (value / f64::from(quantum)).round();
        let bits = u64::from(quantum.to_bits()) << 32 | u64::from(quanta as i32 as u32);
        (quanta.abs() < i32::MAX.into()).then_some(Self(bits))
    }
}

/// Equal waveforms are sought among the signals of one role.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Role {
    /// A place among the exports or inputs of a shape.
    Export(SubsystemId, u32),
    Input(SubsystemId, u32),
    /// Any input of one foldable subsystem.
    Folded(SubsystemId),
    /// What another rank has sent.
    Arrival,
}

/// All that a solve depends on.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Task {
    state: Label,
    bins: [u8; 2],
    inputs: Box<[Label]>,
}

type Labelled = (Label, Arc<Version>);

#[derive(Default)]
pub(crate) struct Labels {
    unknowns: Signal,
    /// By signal.
    quanta: Vec<(f32, Option<Rails>)>,
    labels: Vec<Label>,
    /// What it is to the first reader that minds its label.
    roles: Vec<Option<Role>>,
    /// The versions that were given a new label in this sweep, by role and last value.
    published: FxHashMap<(Role, Label), Vec<Labelled>>,
    /// The states at the end of this window, each with the first subsystem that is in it.
    states: FxHashMap<(SubsystemId, u64, Vec<Label>), SubsystemId>,
    classes: FxHashMap<Label, u32>,
    issued: u64,
}

impl Labels {
    pub fn new(system: &dyn System, relative: f64, signals: usize) -> Self {
        let quantum = |signal| {
            let variable = system.variable(signal);
            let least = variable.tolerance_at(relative, 0.0, 0.0);
            // Leakage is steep in the voltage of a gate that is off.
            ((SAMENESS * least) as f32, variable.rails.filter(|_| !system.has_faint_probes()))
        };
        Self {
            unknowns: system.unknowns() as Signal,
            quanta: (0..signals as Signal).map(quantum).collect(),
            labels: vec![Label(0); signals],
            roles: vec![None; signals],
            ..Self::default()
        }
    }

    /// Notes which signals these subsystems read, once they have their shapes.
    pub fn cast(&mut self, subsystems: &IndexSlice<SubsystemId, [Subsystem]>) {
        self.roles.fill(None);
        for (id, subsystem) in subsystems.iter_enumerated().filter(|(_, own)| own.is_foldable) {
            for input in &subsystem.inputs {
                let role = Role::Folded(subsystem.shape.unwrap_or(id));
                self.roles[input.signal as usize].get_or_insert(role);
            }
        }
        for subsystem in subsystems {
            let Some(shape) = subsystem.shape else { continue };
            for (place, input) in (0..).zip(&subsystem.inputs) {
                self.roles[input.signal as usize].get_or_insert(Role::Input(shape, place));
            }
        }
    }

    /// One that nothing has had yet.
    pub fn issue(&mut self) -> Label {
        self.issued += 1;
        Label(Label::ISSUED | self.issued)
    }

    /// That of a signal which takes these values. At a rail its readers barely feel it.
    fn quantum(&self, signal: Signal, mut values: impl Iterator<Item = f64>) -> f32 {
        let (quantum, rails) = self.quanta[signal as usize];
        let is_calm =
            rails.is_some_and(|rails| values.all(|value| rails.distance(value) < Rails::NEAR));
        if is_calm { quantum / FELT_AT_A_RAIL } else { quantum }
    }

    fn of_constant(&self, signal: Signal, value: f64) -> Option<Label> {
        Label::of_constant(value, self.quantum(signal, [value].into_iter()))
    }

    /// Labels a signal that keeps `value` over the window, or else is like no other.
    pub fn set_held(&mut self, signal: Signal, value: Option<f64>) {
        let held = value.and_then(|value| self.of_constant(signal, value));
        self.labels[signal as usize] = held.unwrap_or_else(|| self.issue());
    }

    pub fn copy(&mut self, from: Signal, to: Signal) {
        self.labels[to as usize] = self.labels[from as usize];
    }

    pub fn task(&self, solution: &Solution, bins: [usize; 2], inputs: &[Input]) -> Task {
        let inputs = inputs.iter().map(|input| self.labels[input.signal as usize]).collect();
        Task { state: solution.state, bins: bins.map(|bin| bin as u8), inputs }
    }

    /// The class of each input, numbered in the order of their first members; none if there would be
    /// nearly as many classes. A drive stays apart, since it is exact and an unknown is not.
    pub fn classes(&mut self, inputs: &[Input]) -> Vec<u32> {
        self.classes.clear();
        let mut count = 0;
        let class = |&Input { signal, .. }: &Input| {
            let class = match signal < self.unknowns {
                true => *self.classes.entry(self.labels[signal as usize]).or_insert(count),
                false => count,
            };
            count += u32::from(class == count);
            class
        };
        let classes: Vec<u32> = inputs.iter().map(class).collect();
        if f64::from(count) * LEAST_FOLDING_GAIN > inputs.len() as f64 {
            Vec::new()
        } else {
            classes
        }
    }

    /// Labels a version that was just solved for, as export number `export` of a subsystem of `shape`.
    pub fn label_export(
        &mut self,
        signal: Signal,
        (shape, export): (Option<SubsystemId>, usize),
        version: &Arc<Version>,
    ) {
        self.label(signal, shape.map(|shape| Role::Export(shape, export as u32)), version);
    }

    /// Labels one from another rank, so that equal arrivals keep their readers together.
    pub fn label_arrival(&mut self, signal: Signal, version: &Arc<Version>) {
        self.label(signal, Some(Role::Arrival), version);
    }

    fn label(&mut self, signal: Signal, source: Option<Role>, version: &Arc<Version>) {
        self.set_held(signal, None);
        let (index, waveform) = (signal as usize, &version.waveform);
        let last = waveform.tail().last();
        let roles = [source, self.roles[index]];
        let Some(end) = self.of_constant(signal, last).filter(|_| roles != [None; 2]) else {
            return;
        };
        let quantum =
            f64::from(self.quantum(signal, waveform.segments().iter().map(Segment::last)));
        if waveform.segments().iter().all(|knot| (knot.last() - last).abs() <= 0.5 * quantum) {
            self.labels[index] = end;
            return;
        }
        let is_same = |(_, other): &&Labelled| waveform.is_within(quantum, &other.waveform);
        // Equal waveforms need not have equal writers: those may list their unknowns in another order.
        for role in roles.into_iter().flatten() {
            let candidates = self.published.get(&(role, end)).into_iter().flatten();
            if let Some(&(label, _)) = candidates.rev().take(CANDIDATES).find(is_same) {
                self.labels[index] = label;
                return;
            }
        }
        for role in roles.into_iter().flatten() {
            self.published
                .entry((role, end))
                .or_default()
                .push((self.labels[index], version.clone()));
        }
    }

    pub fn end_sweep(&mut self) {
        self.published.clear();
    }

    /// The first subsystem of this shape that ended the window where `subsystem` does, with its
    /// `solution`. `signals` are its unknowns, then its inputs.
    pub fn first_like(
        &mut self,
        (subsystem, shape): (SubsystemId, SubsystemId),
        solution: &Solution,
        signals: impl Iterator<Item = Option<Signal>>,
    ) -> SubsystemId {
        let values = signals.zip(solution.integrator.last_values());
        let labels = values.filter_map(|(signal, value)| Some(self.of_constant(signal?, value)));
        let Some(labels) = labels.collect() else { return subsystem };
        let time = solution.integrator.time().to_bits();
        *self.states.entry((shape, time, labels)).or_insert(subsystem)
    }

    pub fn end_window(&mut self) {
        self.states.clear();
    }
}
