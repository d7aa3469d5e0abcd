//! The steady state of a whole circuit.

use crate::block::Mode;
use crate::equations::Equations;
use crate::flow::{Flow, is_suited, steady};
use wavelax_dae::{Input, Signal, System};
use wavelax_integrate::{Cause, Counters, Failure, Steady};
use wavelax_ranks::Alone;

const NEWTON_ITERATIONS: usize = 120;
/// The amperes that 100 µV drive through the trace of resistance in a loop of inductors.
const SHORT_CIRCUIT_CURRENT: f64 = 1e5;

/// About where a junction conducts.
const JUNCTION_VOLTS: f64 = 0.8;
/// The unknowns of the largest circuit in which a second solution is looked for.
const MOST_SEARCHED_TWICE: usize = 2000;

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

impl Hints {
    pub fn held(&self) -> Vec<(Signal, f64)> {
        self.guesses.iter().chain(&self.clamps).copied().collect()
    }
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

impl<'a> OperatingPoint<'a> {
    pub(crate) fn new(circuit: &'a Equations, hints: Hints) -> Self {
        let all: Vec<Signal> = (0..circuit.ground()).collect();
        let (whole, inputs) = steady(circuit, &all, all.len(), Mode::Steady);
        Self { circuit, hints, whole, inputs, state: None, counters: Counters::default() }
    }

    /// The work so far.
    pub fn counters(&mut self) -> Counters {
        self.counters += self.whole.take_counters();
        self.counters
    }

    /// The steady state under these values of the drives. A failure names an unknown, or the drive
    /// whose current did not settle.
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
                let held = self.hints.held();
                for &(unknown, value) in &self.hints.starts {
                    values[unknown as usize] = value;
                }
                if self.circuit.variables.iter().any(|variable| variable.largest_update.is_finite())
                {
                    let mut flow = Flow::new(self.circuit, &Alone, &values);
                    flow.guess(&mut values, &held).expect("one rank cannot be lost");
                    if is_suited(self.circuit) {
                        flow.pass(Mode::Steady, &mut values, &held).expect("as above");
                    }
                    self.counters += flow.counters;
                }
                let mut state = values[..unknowns].to_vec();
                state.resize(size, 0.0);
                state.extend(inputs);
                if !self.hints.guesses.is_empty() {
                    // A guess that cannot be held is still a start.
                    let _ = self.settle(&mut state, &held);
                }
                let outcome = self.settle(&mut state, &self.hints.clamps.clone());
                outcome.map_err(|failure| Failure {
                    unknown: self.signal_of(failure.unknown),
                    ..failure
                })?;
                if held.is_empty() {
                    self.prefer_moderate(&mut state);
                }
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

    /// How far the semiconductors of `state` lie beyond the sources' voltages.
    fn excursion(&self, state: &[f64]) -> f64 {
        let [low, high] = self.circuit.rails;
        let unknowns = self.circuit.variables.iter().zip(&state[..self.circuit.unknowns()]);
        let steep = unknowns.filter(|(variable, _)| variable.largest_update.is_finite());
        steep.map(|(_, &volts)| (volts - high).max(low - volts)).fold(0.0, f64::max)
    }

    /// Controlled sources can give a circuit a second solution far beyond its supplies, which a start
    /// from zero, as in SPICE or in switching on, does not lead to.
    fn prefer_moderate(&mut self, state: &mut Vec<f64>) {
        let ([low, high], count) = (self.circuit.rails, self.circuit.ground());
        // The second start has the junctions on that a start from zero has off.
        let starts = [[0.0; 2], [-JUNCTION_VOLTS, JUNCTION_VOLTS]];
        for ([low_start, high_start], (_, is_damped, search)) in
            starts.into_iter().flat_map(|start| FROM_ZERO.map(|x| (start, x)))
        {
            let excursion = self.excursion(state);
            if excursion <= (high - low).max(1.0) || count as usize > MOST_SEARCHED_TWICE {
                return;
            }
            let all: Vec<Signal> = (0..count).collect();
            let (mut fresh, mut trial) =
                (steady(self.circuit, &all, all.len(), Mode::Steady).0, state.clone());
            for (value, variable) in
                trial.iter_mut().zip(&self.circuit.variables).take(count as usize)
            {
                let is_steep = variable.largest_update.is_finite();
                *value = if is_steep { value.max(low_start).min(high_start) } else { 0.0 };
            }
            fresh.is_damped = is_damped;
            let is_found = search(&mut fresh, &mut trial).is_ok();
            self.counters += fresh.take_counters();
            if is_found && self.excursion(&trial) < 0.5 * excursion {
                *state = trial;
            }
        }
    }

    /// The rows beyond the unknowns' are those of probes.
    fn signal_of(&self, row: usize) -> usize {
        let unknowns = self.circuit.unknowns();
        let probe = row.checked_sub(unknowns).and_then(|k| self.whole.block().probes().get(k));
        let drive =
            probe.and_then(|probe| self.circuit.probes.iter().position(|&x| x == Some(probe.0)));
        drive.map_or(row.min(unknowns), |drive| unknowns + drive)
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
        if whole.pseudo_transient(state).is_ok() {
            return Ok(());
        }
        // SPICE starts from zero, and leaves all limiting to the junctions.
        let mut zeros = state.to_vec();
        zeros[..whole.block().pattern().size()].fill(0.0);
        held.iter().for_each(|&(unknown, value)| zeros[unknown as usize] = value);
        for (name, is_damped, search) in FROM_ZERO {
            tracing::info!(is_damped, "trying {name}");
            let mut trial = zeros.clone();
            whole.is_damped = is_damped;
            let outcome = search(whole, &mut trial);
            whole.is_damped = true;
            match outcome {
                Ok(()) => {
                    state.copy_from_slice(&trial);
                    return Ok(());
                }
                Err(stop @ Failure { cause: Cause::Stopped, .. }) => return Err(stop),
                Err(_) => {}
            }
        }
        Err(failure)
    }
}

type Search = fn(&mut Steady, &mut [f64]) -> Result<(), Failure>;

/// The searches from zero, each with its name and whether its updates are bounded.
const FROM_ZERO: [(&str, bool, Search); 7] = [
    ("Newton's method from zero", false, |whole, state| whole.newton(state, NEWTON_ITERATIONS)),
    ("gmin stepping", true, Steady::shunt_stepping),
    ("gmin stepping", false, Steady::shunt_stepping),
    ("source stepping", false, Steady::input_stepping),
    ("source stepping", true, Steady::input_stepping),
    ("a pseudo-transient from zero", false, Steady::pseudo_transient),
    ("a pseudo-transient from zero", true, Steady::pseudo_transient),
];
