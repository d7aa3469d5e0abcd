//! Subsystems that need not be solved because an equal one has been.
//!
//! Regular circuits are full of subsystems with the same equations, in the same state, under the
//! same inputs. Each waveform and each state has a label, equal only where the two differ by a small
//! share of the tolerance. A solve is looked up by the labels that it starts from, so twins share
//! one solution for as long as they agree and part when they do not.

use crate::subsystem::{Solution, Subsystem};
use rustc_hash::FxHashMap;
use std::sync::Arc;
use wavelax_dae::{Input, Signal, System, Waveform};

/// The share of a signal's least tolerance within which two values are the same.
const SAMENESS: f64 = 0.1;
/// A new waveform is compared with at most so many others that end at its value.
const CANDIDATES: usize = 6;

/// Equal labels mean equal waveforms over the current window.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Label {
    /// A constant, in quanta.
    Held(i64),
    Moving(u64),
}

/// A shape, and a place among its exports or inputs. Equal waveforms are sought in one role.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Role {
    Export(u32, u32),
    Input(u32, u32),
}

/// All that a solve depends on.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Task {
    state: u64,
    from: u64,
    inputs: Vec<Label>,
}

#[derive(Default)]
pub(crate) struct Twins {
    /// By signal.
    quanta: Vec<f64>,
    labels: Vec<Label>,
    /// What it is to its first reader with a shape.
    roles: Vec<Option<Role>>,
    /// The subsystem that did each task of this sweep.
    solved: FxHashMap<Task, usize>,
    /// The signals that were given a new label in this sweep, by role and last value.
    published: FxHashMap<(Role, i64), Vec<Signal>>,
    /// The states at the end of this window.
    states: FxHashMap<(u32, u64, Vec<i64>), Arc<Solution>>,
    issued: u64,
}

impl Twins {
    pub fn new(system: &dyn System, relative: f64, signals: usize) -> Self {
        let quantum = |signal| SAMENESS * system.variable(signal).tolerance_at(relative, 0.0, 0.0);
        Self {
            quanta: (0..signals as Signal).map(quantum).collect(),
            labels: vec![Label::Held(0); signals],
            roles: vec![None; signals],
            ..Self::default()
        }
    }

    /// Notes which signals these subsystems read, once they have their shapes.
    pub fn cast(&mut self, subsystems: &[Subsystem]) {
        self.roles.fill(None);
        for subsystem in subsystems {
            let Some(shape) = subsystem.shape else { continue };
            for (place, input) in (0..).zip(&subsystem.inputs) {
                self.roles[input.signal as usize].get_or_insert(Role::Input(shape, place));
            }
        }
    }

    /// A number that nothing has had yet.
    pub fn issue(&mut self) -> u64 {
        self.issued += 1;
        self.issued
    }

    /// A value in quanta; none if that would not tell it from its neighbours.
    fn quantised(&self, signal: Signal, value: f64) -> Option<i64> {
        let quanta = (value / self.quanta[signal as usize]).round();
        (quanta.abs() < 1e15).then_some(quanta as i64)
    }

    /// Labels a signal that keeps `value` over the window, or else is like no other.
    pub fn set_held(&mut self, signal: Signal, value: Option<f64>) {
        let held = value.and_then(|value| self.quantised(signal, value));
        self.labels[signal as usize] =
            held.map_or_else(|| Label::Moving(self.issue()), Label::Held);
    }

    /// The subsystem that solved this in the current sweep. If there is none, `subsystem` is to.
    pub fn solver_of(
        &mut self,
        subsystem: usize,
        solution: &Solution,
        from: f64,
        inputs: &[Input],
    ) -> usize {
        let inputs = inputs.iter().map(|input| self.labels[input.signal as usize]).collect();
        *self
            .solved
            .entry(Task { state: solution.state, from: from.to_bits(), inputs })
            .or_insert(subsystem)
    }

    pub fn copy_label(&mut self, from: Signal, to: Signal) {
        self.labels[to as usize] = self.labels[from as usize];
    }

    /// Labels a waveform that was just solved for, as export number `export` of a subsystem of `shape`.
    pub fn label_new(
        &mut self,
        signal: Signal,
        shape: Option<u32>,
        export: usize,
        waveforms: &[Waveform],
    ) {
        self.set_held(signal, None);
        let (waveform, quantum) = (&waveforms[signal as usize], self.quanta[signal as usize]);
        let Some(last) = self.quantised(signal, waveform.tail().last()) else { return };
        let is_same = |other: &&Signal| waveform.is_within(quantum, &waveforms[**other as usize]);
        let input = self.roles[signal as usize];
        // Equal waveforms need not have equal writers: those may list their unknowns in another order.
        for role in shape.map(|shape| Role::Export(shape, export as u32)).into_iter().chain(input) {
            let candidates = self.published.entry((role, last)).or_default();
            if let Some(&other) = candidates.iter().rev().take(CANDIDATES).find(is_same) {
                self.labels[signal as usize] = self.labels[other as usize];
                return;
            }
            candidates.push(signal);
        }
    }

    pub fn end_sweep(&mut self) {
        self.solved.clear();
        self.published.clear();
    }

    /// The first solution of this shape that ended the window where `solution` does. `values` are
    /// those of its unknowns and inputs.
    pub fn first_like(
        &mut self,
        shape: u32,
        solution: &Arc<Solution>,
        values: impl Iterator<Item = (Signal, f64)>,
    ) -> Arc<Solution> {
        let Some(key) = values.map(|(signal, value)| self.quantised(signal, value)).collect()
        else {
            return solution.clone();
        };
        self.states
            .entry((shape, solution.integrator.time().to_bits(), key))
            .or_insert_with(|| solution.clone())
            .clone()
    }

    pub fn end_window(&mut self) {
        self.states.clear();
    }
}
