//! Settles one channel-connected group after another, as switching the circuit on would. Plain
//! Newton is lost in the gain of a deep chain of gates.

use crate::block::{self, Mode};
use crate::equations::Equations;
use crate::operating_point::Hints;
use rayon::prelude::*;
use wavelax_dae::{Input, Signal, System};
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
/// With fewer unknowns, factoring the whole circuit costs little.
const FEWEST_UNKNOWNS: usize = 20_000;

pub(crate) fn steady(
    circuit: &Equations,
    unknowns: &[Signal],
    owned: usize,
    mode: Mode,
) -> (Steady, Vec<Input>) {
    let (block, inputs) = block::build(circuit, unknowns, owned, mode);
    let variables = unknowns.iter().map(|&unknown| circuit.variable(unknown)).collect();
    (Steady::new(Box::new(block), variables, inputs.len()), inputs)
}

/// Every signal of a large circuit of gates, if passes along the flow alone settle it. The ranks
/// share the work, and all get the same.
pub(crate) fn steady_state(
    circuit: &Equations,
    exchange: &dyn Exchange,
    hints: &Hints,
    drives: &[f64],
) -> Result<Option<(Vec<f64>, Counters)>, Lost> {
    let is_suited = circuit.unknowns() >= FEWEST_UNKNOWNS
        && !circuit.is_linear()
        && circuit.delays.is_empty()
        && circuit.totals.is_empty()
        && !circuit.anchors.iter().any(|anchor| anchor.is_in_loop);
    if !is_suited {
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
        let labels = wavelax_partition::channel_connected(&circuit.graph);
        let partition = Partition::new(&circuit.graph, &labels, 0);
        let levels = wavelax_partition::levels(&circuit.graph, &partition);
        let drives = values[circuit.unknowns()..].iter().zip(&circuit.is_voltage);
        let supply = drives
            .filter(|&(_, &is_voltage)| is_voltage)
            .fold([0f64; 2], |[low, high], (&volts, _)| [low.min(volts), high.max(volts)]);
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
    fn pass(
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
        let mut is_still = false;
        for pass in 0..MOST_PASSES {
            let mut solved = 0;
            for level in &mut levels {
                let mut stale: Vec<_> = level
                    .iter_mut()
                    .filter_map(|group| group.read(values, threshold).then_some(group))
                    .collect();
                stale.par_iter_mut().for_each(|group| group.settle(mode));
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

    /// A group that does not settle keeps its values.
    fn settle(&mut self, mode: Mode) {
        let is_near =
            mode == Mode::Steady && self.steady.newton(&mut self.state, NEWTON_ITERATIONS).is_ok();
        self.is_settled = is_near || self.steady.pseudo_transient(&mut self.state).is_ok();
    }
}
