//! The equations of some of a circuit's unknowns, laid out for the step loop.

mod bind;
mod build;
mod folding;
mod packs;
mod tables;

pub(crate) use bind::BlockCache;
pub(crate) use build::{Mode, build};
pub(crate) use packs::PackCache;
pub(crate) use tables::{FEWEST_USES, MOST_TABLES, Tables, identity};

use std::cell::RefCell;
use std::sync::Arc;
use tables::Transistors;
use wavelax_dae::{Block, Entry, Equations, Pattern, Point, Traits, Variable};
use wavelax_devices::{Bias, LANES, Lanes, Layout, Pack};

/// Marks a terminal whose equation belongs to another block.
const NO_ROW: u32 = u32::MAX;

thread_local! {
    /// A pack's inputs and outputs, shared by all blocks so that they stay in the cache.
    static BUFFERS: RefCell<Buffers> = const { RefCell::new(Buffers::new()) };
}

struct Buffers {
    /// The values of the terminals, then their rates.
    inputs: Vec<Lanes>,
    outputs: Vec<Lanes>,
}

impl Buffers {
    const fn new() -> Self {
        Self { inputs: Vec::new(), outputs: Vec::new() }
    }

    #[inline]
    fn make_room(&mut self, terminals: usize) {
        if self.inputs.len() < 2 * terminals {
            self.inputs.resize(2 * terminals, Lanes::default());
            self.outputs.resize(Layout(terminals).size(), Lanes::default());
        }
    }
}

/// Takes one number of a pack's output to its place in the equations.
#[derive(Clone, Copy, Debug)]
struct Stamp {
    /// The output's position times [`LANES`], plus the lane.
    source: u32,
    target: u32,
}

/// A pack and how many entries of each of the block's lists are its own.
#[derive(Clone)]
struct Placed {
    pack: Arc<dyn Pack>,
    terminals: usize,
    outputs: usize,
    lanes: usize,
    has_charge: bool,
    reads_rates: bool,
    memory: usize,
    row_stamps: usize,
    slot_stamps: usize,
}

#[derive(Clone)]
pub(crate) struct CircuitBlock {
    bound: Arc<Bound>,
    /// The same before any inputs were folded.
    unfolded: Arc<Bound>,
    memory: Vec<Lanes>,
}

/// All of a block that evaluation leaves as it is.
struct Bound {
    fingerprint: u128,
    probes: Vec<(u32, Variable)>,
    pattern: Pattern,
    traits: Traits,
    /// The linear terms by row, with `term_counts` for each.
    terms: Vec<(u32, f64, f64)>,
    term_counts: Vec<u32>,
    /// Their resistive and reactive sums by slot.
    linear_jacobian: Vec<[f64; 2]>,
    transistors: Transistors,
    packs: Vec<Placed>,
    most_terminals: usize,
    /// For each pack and terminal, every lane's place in the values and its row.
    columns: Vec<[u32; LANES]>,
    rows: Vec<[u32; LANES]>,
    row_stamps: Vec<Stamp>,
    slot_stamps: Vec<Stamp>,
}

impl Stamp {
    #[inline]
    fn read(self, outputs: &[Lanes]) -> f64 {
        outputs[self.source as usize / LANES].0[self.source as usize % LANES]
    }
}

impl Placed {
    /// Copies the pack's inputs to their lanes.
    #[inline(always)]
    fn gather(&self, columns: &[[u32; LANES]], at: &Point<'_>, inputs: &mut [Lanes]) {
        let (values, rates) = inputs.split_at_mut(self.terminals);
        let terminals = values.iter_mut().zip(columns);
        if !self.reads_rates {
            for (value, columns) in terminals {
                for (lane, &column) in columns.iter().enumerate() {
                    value.0[lane] = at.values[column as usize];
                }
            }
            return;
        }
        let all_rates = &at.rates[..at.values.len()];
        for ((value, columns), rate) in terminals.zip(rates) {
            for (lane, &column) in columns.iter().enumerate() {
                value.0[lane] = at.values[column as usize];
                rate.0[lane] = all_rates[column as usize];
            }
        }
    }

    /// Evaluates what was gathered, and returns whether the outputs are exact.
    #[inline]
    fn evaluate(&self, time: f64, memory: &mut [Lanes], buffers: &mut Buffers) -> bool {
        let (values, rates) = buffers.inputs[..2 * self.terminals].split_at(self.terminals);
        let outputs = &mut buffers.outputs[..self.outputs];
        self.pack.evaluate(Bias { time, values, rates }, memory, outputs)
    }

    /// Adds its outputs to the equations. Slices of one length share their bounds checks.
    #[inline]
    fn stamp(
        &self,
        [rows, slots]: [&[Stamp]; 2],
        outputs: &[Lanes],
        alpha: f64,
        out: &mut Equations<'_>,
    ) {
        let capacitances = &outputs[self.terminals * self.terminals..];
        let conductances = &outputs[..capacitances.len()];
        let (residual, jacobian) = (&mut *out.residual, &mut *out.jacobian);
        if !self.has_charge {
            for stamp in rows {
                residual[stamp.target as usize] += stamp.read(outputs);
            }
            for stamp in slots {
                jacobian[stamp.target as usize] +=
                    stamp.read(conductances) + alpha * stamp.read(capacitances);
            }
            return;
        }
        let charges = &outputs[self.terminals..];
        let (currents, charge) = (&outputs[..charges.len()], &mut out.charge[..residual.len()]);
        for stamp in rows {
            residual[stamp.target as usize] += stamp.read(currents);
            charge[stamp.target as usize] += stamp.read(charges);
        }
        let charge_jacobian = &mut out.charge_jacobian[..jacobian.len()];
        for stamp in slots {
            let capacitance = stamp.read(capacitances);
            jacobian[stamp.target as usize] += stamp.read(conductances) + alpha * capacitance;
            charge_jacobian[stamp.target as usize] += capacitance;
        }
    }
}

impl Block for CircuitBlock {
    fn duplicate(&self) -> Box<dyn Block> {
        Box::new(self.clone())
    }

    fn fingerprint(&self) -> Option<u128> {
        Some(self.bound.fingerprint)
    }

    fn probes(&self) -> &[(u32, Variable)] {
        &self.bound.probes
    }

    fn pattern(&self) -> &Pattern {
        &self.bound.pattern
    }

    fn traits(&self) -> Traits {
        self.bound.traits
    }

    fn fold(&mut self, classes: &[u32]) -> bool {
        self.bound = match classes {
            [] => self.unfolded.clone(),
            _ => Arc::new(self.unfolded.folded(classes)),
        };
        true
    }

    fn resume(&self) {
        self.bound.transistors.resume();
    }

    fn evaluate(&mut self, at: Point<'_>, out: &mut Equations<'_>) -> bool {
        let mut terms = &self.bound.terms[..];
        for (residual, &count) in out.residual.iter_mut().zip(&self.bound.term_counts) {
            let row = terms.split_off(..count as usize).unwrap_or_default();
            let current = |&(column, g, c): &(u32, f64, f64)| {
                g * at.values[column as usize] + c * at.rates[column as usize]
            };
            *residual = row.iter().map(current).sum();
        }
        for (slot, [g, c]) in out.jacobian.iter_mut().zip(&self.bound.linear_jacobian) {
            *slot = g + at.alpha * c;
        }
        if self.bound.traits.has_charge {
            out.charge.fill(0.0);
            out.charge_jacobian.fill(0.0);
        }
        self.bound.transistors.evaluate(&at, out);
        if self.bound.packs.is_empty() {
            return true;
        }
        BUFFERS.with_borrow_mut(|buffers| {
            buffers.make_room(self.bound.most_terminals);
            let (mut columns, mut memory) = (&self.bound.columns[..], &mut self.memory[..]);
            let (mut row_stamps, mut slot_stamps) =
                (&self.bound.row_stamps[..], &self.bound.slot_stamps[..]);
            let (mut all_exact, mut packs) = (true, self.bound.packs.iter());
            let mut evaluated: Option<&Placed> = None;
            // A vector load stalls on lanes that were just stored, so a pack is gathered before the
            // last one is stamped.
            loop {
                let next = packs.next();
                if let Some(placed) = next {
                    let columns = columns.split_off(..placed.terminals).unwrap_or_default();
                    placed.gather(columns, &at, &mut buffers.inputs);
                }
                if let Some(placed) = evaluated {
                    let rows = row_stamps.split_off(..placed.row_stamps).unwrap_or_default();
                    let slots = slot_stamps.split_off(..placed.slot_stamps).unwrap_or_default();
                    placed.stamp([rows, slots], &buffers.outputs, at.alpha, out);
                }
                let Some(placed) = next else { break };
                let memory = memory.split_off_mut(..placed.memory).unwrap_or_default();
                all_exact &= placed.evaluate(at.time, memory, buffers);
                evaluated = next;
            }
            all_exact
        })
    }

    fn step_bound(&self) -> f64 {
        let mut memory = &self.memory[..];
        let bound = |placed: &Placed| {
            placed.pack.step_bound(memory.split_off(..placed.memory).unwrap_or_default())
        };
        self.bound.packs.iter().map(bound).fold(f64::INFINITY, f64::min)
    }

    fn linearise(&self, time: f64, values: &[f64], entries: &mut Vec<Entry>) {
        let rows = (0..)
            .zip(&self.bound.term_counts)
            .flat_map(|(row, &count)| std::iter::repeat_n(row, count as usize));
        entries.extend(rows.zip(&self.bound.terms).map(|(row, &(column, resistive, reactive))| {
            Entry { row, column, resistive, reactive }
        }));
        let at = Point { time, values, rates: &vec![0.0; values.len()], alpha: 0.0 };
        self.bound.transistors.linearise(&at, entries);
        let (mut buffers, mut memory) = (Buffers::new(), self.memory.clone());
        buffers.make_room(self.bound.most_terminals);
        let (mut first_terminal, mut memory) = (0, &mut memory[..]);
        for placed in &self.bound.packs {
            let terminals = first_terminal..first_terminal + placed.terminals;
            first_terminal = terminals.end;
            let (rows, columns) =
                (&self.bound.rows[terminals.clone()], &self.bound.columns[terminals]);
            let memory = memory.split_off_mut(..placed.memory).unwrap_or_default();
            placed.gather(columns, &at, &mut buffers.inputs);
            placed.evaluate(time, memory, &mut buffers);
            let (results, layout) = (&buffers.outputs, Layout(placed.terminals));
            for lane in 0..placed.lanes {
                for (r, row) in
                    rows.iter().map(|rows| rows[lane]).enumerate().filter(|&(_, row)| row != NO_ROW)
                {
                    entries.extend(columns.iter().enumerate().map(|(c, columns)| Entry {
                        row,
                        column: columns[lane],
                        resistive: results[layout.conductance(r, c)].0[lane],
                        reactive: results[layout.capacitance(r, c)].0[lane],
                    }));
                }
            }
        }
    }
}
