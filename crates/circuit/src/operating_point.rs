//! The steady state of a whole circuit.

use crate::block::{self, Mode};
use crate::equations::Equations;
use rayon::prelude::*;
use wavelax_dae::{Input, Signal, System};
use wavelax_integrate::{Cause, Counters, Failure, Steady};
use wavelax_partition::Partition;

/// Passes along the signal flow. A loop that oscillates never settles, and is left to Newton.
const FLOW_PASSES: usize = 40;
/// A change below this share of the supply does not send a pass on to the readers.
const FLOW_SETTLED: f64 = 2e-3;
const NEWTON_ITERATIONS: usize = 120;
/// The amperes that 100 µV drive through the trace of resistance in a loop of inductors.
const SHORT_CIRCUIT_CURRENT: f64 = 1e5;

/// Values of unknowns that the user gave.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Hints {
    /// Held for good.
    pub clamps: Vec<(Signal, f64)>,
    /// Held until the rest has settled.
    pub guesses: Vec<(Signal, f64)>,
    /// Only started from.
    pub starts: Vec<(Signal, f64)>,
}

/// Finds operating points, each from the last where it can.
pub struct OperatingPoint<'a> {
    circuit: &'a Equations,
    hints: Hints,
    whole: Steady,
    inputs: Vec<Input>,
    /// Unknowns, probes, then the whole block's inputs.
    state: Option<Vec<f64>>,
    counters: Counters,
}

/// A steady state.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    /// By signal.
    pub values: Vec<f64>,
    /// By probe.
    pub probes: Vec<f64>,
}

fn steady(circuit: &Equations, unknowns: &[Signal], mode: Mode) -> (Steady, Vec<Input>) {
    let owned = if mode == Mode::Guess { 0 } else { unknowns.len() };
    let (block, inputs) = block::build(circuit, unknowns, owned, mode);
    let variables = unknowns.iter().map(|&unknown| circuit.variable(unknown)).collect();
    (Steady::new(Box::new(block), variables, inputs.len()), inputs)
}

impl<'a> OperatingPoint<'a> {
    pub(crate) fn new(circuit: &'a Equations, hints: Hints) -> Self {
        let all: Vec<Signal> = (0..circuit.ground()).collect();
        let (whole, inputs) = steady(circuit, &all, Mode::Steady);
        Self { circuit, hints, whole, inputs, state: None, counters: Counters::default() }
    }

    /// The work so far.
    pub fn counters(&mut self) -> Counters {
        self.counters += self.whole.take_counters();
        self.counters
    }

    /// The steady state under these values of the drives. A failure names an unknown, or a probe
    /// beyond them.
    pub fn solve(&mut self, drives: &[f64]) -> Result<Solution, Failure> {
        let _span = tracing::info_span!("operating point").entered();
        let unknowns = self.circuit.unknowns();
        let mut values = vec![0.0; unknowns];
        values.extend(drives);
        let size = self.whole.block().pattern().size();
        let inputs: Vec<f64> =
            self.inputs.iter().map(|input| values[input.signal as usize]).collect();
        let continued = self.state.take().and_then(|mut state| {
            state[size..].copy_from_slice(&inputs);
            self.whole
                .newton(&mut state, NEWTON_ITERATIONS)
                .or_else(|_| self.whole.pseudo_transient(&mut state))
                .ok()
                .map(|()| state)
        });
        let state = match continued {
            Some(state) => state,
            None => {
                let held: Vec<_> =
                    self.hints.guesses.iter().chain(&self.hints.clamps).copied().collect();
                for &(unknown, value) in &self.hints.starts {
                    values[unknown as usize] = value;
                }
                if self.circuit.variables.iter().any(|variable| variable.largest_update.is_finite())
                {
                    self.follow_the_flow(&mut values, &held);
                }
                let mut state = values[..unknowns].to_vec();
                state.resize(size, 0.0);
                state.extend(inputs);
                if !self.hints.guesses.is_empty() {
                    // A guess that cannot be held is still a start.
                    let _ = self.settle(&mut state, &held);
                }
                self.settle(&mut state, &self.hints.clamps.clone())?;
                state
            }
        };
        if let Some(unknown) = self.shorted_inductor(&state) {
            return Err(Failure { cause: Cause::Singular, time: 0.0, unknown });
        }
        values[..unknowns].copy_from_slice(&state[..unknowns]);
        for delay in &self.circuit.delays {
            values[delay.drive as usize] = values[delay.source as usize];
        }
        let mut probes = vec![0.0; self.circuit.probes.iter().flatten().count()];
        for (&(probe, _), &value) in self.whole.block().probes().iter().zip(&state[unknowns..]) {
            probes[probe as usize] = value;
        }
        self.state = Some(state);
        Ok(Solution { values, probes })
    }

    /// An inductor in a loop whose sources do not cancel, so that its current has no steady value.
    fn shorted_inductor(&self, state: &[f64]) -> Option<usize> {
        (0..self.circuit.unknowns()).find(|&unknown| {
            self.circuit.anchors[unknown].is_in_loop && state[unknown].abs() > SHORT_CIRCUIT_CURRENT
        })
    }

    /// Newton's method on everything, and ever more patient ways of getting it close enough.
    fn settle(&mut self, state: &mut [f64], held: &[(Signal, f64)]) -> Result<(), Failure> {
        let whole = &mut self.whole;
        whole.pinned = held.iter().map(|&(unknown, _)| unknown as usize).collect();
        for &(unknown, value) in held {
            state[unknown as usize] = value;
        }
        let Err(failure) = whole.newton(state, NEWTON_ITERATIONS) else { return Ok(()) };
        tracing::info!(%failure, node = self.circuit.names.get(failure.unknown).map(|name| &**name), "trying a pseudo-transient");
        whole
            .pseudo_transient(state)
            .inspect_err(|_| tracing::info!("trying gmin stepping"))
            .or_else(|_| whole.shunt_stepping(state))
            .inspect_err(|_| tracing::info!("trying source stepping"))
            .or_else(|_| whole.input_stepping(state))
            .map_err(|_| failure)
    }

    /// Settles one channel-connected group after another, as switching the circuit on would. Plain
    /// Newton is lost in the gain of a deep chain of gates.
    fn follow_the_flow(&mut self, values: &mut [f64], held: &[(Signal, f64)]) {
        let circuit = self.circuit;
        let partition = Partition::new(
            &circuit.graph,
            &wavelax_partition::channel_connected(&circuit.graph),
            0,
        );
        let levels = wavelax_partition::levels(&circuit.graph, &partition);
        let supplies = (circuit.unknowns()..values.len())
            .filter(|&drive| circuit.is_voltage[drive - circuit.unknowns()]);
        let [low, high] = supplies.fold([0f64; 2], |[low, high], drive| {
            [low.min(values[drive]), high.max(values[drive])]
        });
        let midway = 0.5 * (low + high);
        // From midway, a latch falls to the side that its own strengths favour.
        for (unknown, value) in values[..circuit.unknowns()].iter_mut().enumerate() {
            if circuit.variables[unknown].largest_update.is_finite() {
                *value = midway;
            }
        }
        let mut groups: Vec<_> = (0..partition.parts.len()).collect();
        groups.sort_by_key(|&group| levels[group]);
        let mut groups: Vec<Group> = groups
            .into_par_iter()
            .map(|index| Group::new(circuit, &partition.parts[index].unknowns, levels[index]))
            .collect();
        let mut is_held = vec![false; circuit.unknowns()];
        for &(unknown, value) in held {
            (values[unknown as usize], is_held[unknown as usize]) = (value, true);
        }
        for group in &mut groups {
            group.steady.pinned = (0..group.unknowns.len())
                .filter(|&local| is_held[group.unknowns[local] as usize])
                .collect();
        }
        for pass in 0..FLOW_PASSES {
            let mut solved = 0;
            for level in groups.chunk_by_mut(|a, b| a.level == b.level) {
                let mut stale: Vec<_> = level
                    .iter_mut()
                    .filter_map(|group| {
                        group.read(values, FLOW_SETTLED * (high - low)).then_some(group)
                    })
                    .collect();
                stale.par_iter_mut().for_each(|group| group.settle());
                solved += stale.len();
                for group in stale {
                    for (&unknown, &value) in group.unknowns.iter().zip(&group.state) {
                        values[unknown as usize] = value;
                    }
                }
            }
            tracing::debug!(pass, solved);
            if solved == 0 {
                break;
            }
        }
        for group in &mut groups {
            self.counters += group.steady.take_counters();
        }
    }
}

struct Group<'a> {
    unknowns: &'a [Signal],
    level: u32,
    steady: Steady,
    /// Empty until it is first read.
    state: Vec<f64>,
    inputs: Vec<Input>,
}

impl<'a> Group<'a> {
    fn new(circuit: &Equations, unknowns: &'a [Signal], level: u32) -> Self {
        let (steady, inputs) = steady(circuit, unknowns, Mode::Guess);
        Self { unknowns, level, steady, state: Vec::new(), inputs }
    }

    /// Takes in the current inputs if they have moved by more than `threshold`.
    fn read(&mut self, values: &[f64], threshold: f64) -> bool {
        let inputs = self.inputs.iter().map(|input| values[input.signal as usize]);
        if self.state.is_empty() {
            self.state = self.unknowns.iter().map(|&unknown| values[unknown as usize]).collect();
        } else if inputs
            .clone()
            .zip(&self.state[self.unknowns.len()..])
            .all(|(new, old)| (new - old).abs() <= threshold)
        {
            return false;
        }
        self.state.truncate(self.unknowns.len());
        self.state.extend(inputs);
        true
    }

    fn settle(&mut self) {
        // A group that does not settle keeps its values; the whole circuit's solve has the last word.
        let _ = self.steady.pseudo_transient(&mut self.state);
    }
}
