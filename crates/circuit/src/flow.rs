//! Settles one channel-connected group after another, as switching the circuit on would. Plain
//! Newton is lost in the gain of a deep chain of gates.

use crate::block::{self, Mode};
use crate::equations::Equations;
use crate::operating_point::Hints;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use wavelax_dae::sizes::{CHIP, LARGE_SYSTEM};
use wavelax_dae::{Input, Link, Signal, System};
use wavelax_integrate::{Counters, Steady};
use wavelax_partition::Partition;
use wavelax_ranks::{Exchange, Lost, Tally};

/// A loop that oscillates never settles, and is left to Newton after so many passes.
const MOST_PASSES: usize = 40;
/// A change below this share of the supply does not send a pass on to the readers, in a guess
const GUESSED: f64 = 2e-3;
/// and in a steady state.
const SETTLED: f64 = 1e-6;
const NEWTON_ITERATIONS: usize = 20;
/// A node belongs to a balanced latch if it moves by this share of the supply when that is tipped.
const TIPPED: f64 = 0.1;
/// Equal groups whose values differ by less than this share of the threshold are solved once.
const SAMENESS: f64 = 0.01;

pub(crate) fn steady(
    circuit: &Equations,
    unknowns: &[Signal],
    owned: usize,
    mode: Mode,
) -> (Steady, Vec<Input>) {
    let (block, inputs) = block::build(circuit, unknowns, owned, mode);
    let variables = unknowns.iter().map(|&unknown| circuit.variable(unknown)).collect();
    let mut steady = Steady::new(Box::new(block), variables, inputs.len());
    steady.cancel = circuit.cancel.clone();
    (steady, inputs)
}

/// Whether passes along the flow may well settle a circuit sooner than Newton's method on all of it.
pub(crate) fn is_suited(circuit: &Equations) -> bool {
    circuit.unknowns() >= CHIP
        && !circuit.is_linear()
        && circuit.delays.is_empty()
        && circuit.totals.is_empty()
        && !circuit.anchors.iter().any(|anchor| anchor.is_in_loop)
}

/// The lowest and highest voltage of a source, given all signals' `values`.
pub(crate) fn supply(circuit: &Equations, values: &[f64]) -> [f64; 2] {
    let drives = values.iter().zip(&circuit.is_voltage).skip(circuit.unknowns());
    let voltages = drives.filter(|&(_, &is_voltage)| is_voltage);
    voltages.fold([0f64; 2], |[low, high], (&volts, _)| [low.min(volts), high.max(volts)])
}

/// Equal for equal equations, pins and values, the last to within `quantum`.
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct Problem(Option<u128>, Vec<usize>, Vec<i64>);

impl Problem {
    pub fn of(
        circuit: &Equations,
        steady: &Steady,
        signals: impl Iterator<Item = Signal>,
        values: &[f64],
        quantum: f64,
    ) -> Self {
        // A current is far smaller than a voltage, and must be equal to the bit.
        let rounded = |(signal, &value): (Signal, &f64)| match value / quantum {
            quanta if circuit.is_voltage[signal as usize] && quanta.abs() < 1e15 => {
                quanta.round() as i64
            }
            _ => value.to_bits() as i64,
        };
        let values = signals.zip(values).map(rounded).collect();
        Self(steady.block().fingerprint(), steady.pinned.clone(), values)
    }
}

/// Every signal of a large circuit of gates, if passes along the flow alone settle it. The ranks
/// share the work, and all get the same.
pub(crate) fn steady_state(
    circuit: &Equations,
    exchange: &dyn Exchange,
    hints: &Hints,
    drives: &[f64],
) -> Result<Option<(Vec<f64>, Counters)>, Lost> {
    if !is_suited(circuit) {
        return Ok(None);
    }
    let _span = tracing::info_span!("operating point").entered();
    let mut values = vec![0.0; circuit.unknowns()];
    values.extend(drives);
    for &(unknown, value) in &hints.starts {
        values[unknown as usize] = value;
    }
    let mut flow = Flow::new(circuit, exchange, &values);
    flow.guess(&mut values, &hints.held())?;
    Ok(flow.pass(Mode::Steady, &mut values, &hints.clamps)?.then_some((values, flow.counters)))
}

pub(crate) struct Flow<'a> {
    circuit: &'a Equations,
    exchange: &'a dyn Exchange,
    partition: Partition,
    levels: Vec<u32>,
    /// The lowest and highest voltage of a source.
    supply: [f64; 2],
    pub counters: Counters,
}

impl<'a> Flow<'a> {
    /// `values` has the drives.
    pub fn new(circuit: &'a Equations, exchange: &'a dyn Exchange, values: &[f64]) -> Self {
        let labels = wavelax_partition::channel_groups(&circuit.graph).into_labeling();
        let mut partition = Partition::new(&circuit.graph, &labels, 0);
        // A cell's first node is that on its first bit line, however the cell is mirrored.
        let mut lines = vec![Signal::MAX; labels.len()];
        for edge in circuit.graph.couplings.iter().filter(|edge| edge.link == Link::Channel) {
            if labels
                .get(edge.from as usize)
                .is_some_and(|&label| label != labels[edge.to as usize])
            {
                for (own, other) in [(edge.from, edge.to), (edge.to, edge.from)] {
                    lines[own as usize] = lines[own as usize].min(other);
                }
            }
        }
        for part in &mut partition.parts {
            part.unknowns.sort_by_key(|&unknown| lines[unknown as usize]);
        }
        let levels = wavelax_partition::levels(&circuit.graph, &partition);
        let supply = supply(circuit, values);
        Self { circuit, exchange, partition, levels, supply, counters: Counters::default() }
    }

    /// Brings `values` near a steady state.
    pub fn guess(&mut self, values: &mut [f64], held: &[(Signal, f64)]) -> Result<(), Lost> {
        let unknowns = &mut values[..self.circuit.unknowns()];
        // From midway, a latch falls to the side that its own strengths favour.
        for (value, variable) in unknowns.iter_mut().zip(&self.circuit.variables) {
            if variable.largest_update.is_finite() {
                *value = 0.5 * (self.supply[0] + self.supply[1]);
            }
        }
        self.pass(Mode::Guess, values, held).map(drop)
    }

    /// Passes along the flow until nothing changes. Returns whether every group settled.
    pub fn pass(
        &mut self,
        mode: Mode,
        values: &mut [f64],
        held: &[(Signal, f64)],
    ) -> Result<bool, Lost> {
        let Self { circuit, exchange, partition, levels, supply: [low, high], counters } = self;
        let threshold = (*high - *low) * if mode == Mode::Guess { GUESSED } else { SETTLED };
        let mut is_held = vec![false; circuit.unknowns()];
        for &(unknown, value) in held {
            (values[unknown as usize], is_held[unknown as usize]) = (value, true);
        }
        let group = |index: usize| {
            let unknowns = &partition.parts[index].unknowns[..];
            let (mut steady, inputs) = steady(circuit, unknowns, 0, mode);
            steady.pinned =
                (0..unknowns.len()).filter(|&local| is_held[unknowns[local] as usize]).collect();
            Group { unknowns, steady, state: Vec::new(), inputs, is_settled: false }
        };
        let mut order: Vec<_> = (0..partition.parts.len()).collect();
        order.sort_by_key(|&group| levels[group]);
        let levels: Vec<&[usize]> = order.chunk_by(|&a, &b| levels[a] == levels[b]).collect();
        let own_share = |level: &[usize]| -> Vec<Group> {
            let own = level.par_iter().skip(exchange.rank()).step_by(exchange.ranks());
            own.copied().map(group).collect()
        };
        let mut levels: Vec<Vec<Group>> = levels.into_par_iter().map(own_share).collect();
        let rails = (circuit.unknowns() >= LARGE_SYSTEM).then_some([*low, *high]);
        let (mut is_still, mut answers) = (false, FxHashMap::default());
        for pass in 0..MOST_PASSES {
            let mut solved = 0;
            for level in &mut levels {
                let mut stale: Vec<_> = level
                    .iter_mut()
                    .filter_map(|group| group.read(values, threshold).then_some(group))
                    .collect();
                let problems: Vec<Problem> = stale
                    .iter()
                    .map(|group| group.problem(circuit, SAMENESS * threshold))
                    .collect();
                let mut posed = FxHashSet::default();
                let new: Vec<_> = (stale.iter_mut().zip(&problems))
                    .filter(|(_, problem)| {
                        !answers.contains_key(*problem) && posed.insert(*problem)
                    })
                    .collect();
                new.into_par_iter().for_each(|(group, _)| group.settle(mode, rails));
                for (group, problem) in stale.iter_mut().zip(problems) {
                    let own = &mut group.state[..group.unknowns.len()];
                    let (answer, is_settled) =
                        answers.entry(problem).or_insert_with(|| (own.to_vec(), group.is_settled));
                    own.copy_from_slice(answer);
                    group.is_settled = *is_settled;
                }
                let found: Vec<_> = stale.iter().flat_map(|group| group.values()).collect();
                for (unknown, value) in exchange.share(found)?.into_iter().flatten() {
                    values[unknown as usize] = value;
                    solved += 1;
                }
            }
            tracing::debug!(pass, solved);
            is_still = solved == 0;
            if is_still {
                break;
            }
        }

        let (mut own, mut unsettled) = (Counters::default(), 0);
        for group in levels.iter_mut().flatten() {
            own += group.steady.take_counters();
            unsettled += u64::from(!group.is_settled);
        }
        let sums =
            [own.steps, own.rejected_steps, own.iterations, own.device_evaluations, unsettled];
        let [steps, rejected_steps, iterations, device_evaluations, unsettled, ..] =
            exchange.reduce(Tally::of(&sums, &[]))?.sums;
        *counters += Counters { steps, rejected_steps, iterations, device_evaluations };
        Ok(is_still && unsettled == 0)
    }
}

struct Group<'a> {
    unknowns: &'a [Signal],
    steady: Steady,
    /// Empty until it is first read.
    state: Vec<f64>,
    inputs: Vec<Input>,
    is_settled: bool,
}

impl Group<'_> {
    fn values(&self) -> impl Iterator<Item = (Signal, f64)> {
        self.unknowns.iter().copied().zip(self.state.iter().copied())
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

    fn problem(&self, circuit: &Equations, quantum: f64) -> Problem {
        let inputs = self.inputs.iter().map(|input| input.signal);
        let signals = self.unknowns.iter().copied().chain(inputs);
        Problem::of(circuit, &self.steady, signals, &self.state, quantum)
    }

    /// A group that does not settle keeps its values. A balanced latch is tipped towards `rails`, if they
    /// are given, so that its first node is low. An array of cells then starts with equal words.
    fn settle(&mut self, mode: Mode, rails: Option<[f64; 2]>) {
        let Self { steady, state, .. } = self;
        let is_near = mode == Mode::Steady && steady.newton(state, NEWTON_ITERATIONS).is_ok();
        self.is_settled = is_near || steady.pseudo_transient(state).is_ok();
        let Some(rails) = rails.filter(|_| self.is_settled) else { return };
        for _ in 0..self.unknowns.len() {
            let Some(unknown) = steady.unstable_unknown() else { return };
            let falls_first = |tipped: &Vec<f64>| {
                let mut moves = tipped.iter().zip(&*state).map(|(new, old)| new - old);
                moves.find(|moved| moved.abs() > TIPPED * (rails[1] - rails[0])) < Some(0.0)
                    && (tipped[unknown] - state[unknown]).abs() > GUESSED * (rails[1] - rails[0])
            };
            let mut sides =
                rails.iter().filter_map(|&rail| released_from(steady, state, unknown, rail));
            let Some(tipped) = sides.find(falls_first) else { return };
            *state = tipped;
        }
    }
}

/// The state that a block falls to when one unknown has been held at `value` and is let go.
pub(crate) fn released_from(
    steady: &mut Steady,
    state: &[f64],
    unknown: usize,
    value: f64,
) -> Option<Vec<f64>> {
    let mut state = state.to_vec();
    state[unknown] = value;
    steady.pinned.push(unknown);
    let held = steady.pseudo_transient(&mut state);
    steady.pinned.pop();
    held.and_then(|()| steady.pseudo_transient(&mut state)).ok().map(|()| state)
}
