//! The equations of some of a circuit's unknowns, laid out for the step loop.

mod build;

pub(crate) use build::{Mode, PackCache, build};

use std::cell::RefCell;
use std::sync::Arc;
use wavelax_dae::{Block, Entry, Equations, Pattern, Point, Traits, Variable};
use wavelax_devices::{Bias, LANES, Lanes, Layout, Pack};

/// Marks a terminal whose equation belongs to another block.
const NO_ROW: u32 = u32::MAX;

thread_local! {
    /// A pack's inputs and outputs, shared by all blocks so that they stay in the cache.
    static LANE_BUFFER: RefCell<Vec<Lanes>> = const { RefCell::new(Vec::new()) };
}

/// Takes one number of a pack's output to its place in the equations.
#[derive(Clone, Copy, Debug)]
struct Stamp {
    /// The output's position times [`LANES`], plus the lane.
    source: u32,
    target: u32,
}

/// A pack and how many entries of each of the block's lists are its own.
struct Placed {
    pack: Arc<dyn Pack>,
    terminals: usize,
    lanes: usize,
    has_charge: bool,
    memory: usize,
    row_stamps: usize,
    slot_stamps: usize,
}

#[derive(Clone)]
pub(crate) struct CircuitBlock {
    bound: Arc<Bound>,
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
    packs: Vec<Placed>,
    /// For each pack and terminal, every lane's place in the values and its row.
    columns: Vec<[u32; LANES]>,
    rows: Vec<[u32; LANES]>,
    row_stamps: Vec<Stamp>,
    slot_stamps: Vec<Stamp>,
}

impl Placed {
    /// Evaluates the pack into `buffer`, and returns the outputs and whether they are exact.
    #[inline]
    fn evaluate<'a>(
        &self,
        columns: &[[u32; LANES]],
        at: Point<'_>,
        memory: &mut [Lanes],
        buffer: &'a mut Vec<Lanes>,
    ) -> (&'a [Lanes], bool) {
        let size = 2 * self.terminals + Layout(self.terminals).size();
        if buffer.len() < size {
            buffer.resize(size, Lanes::default());
        }
        let (values, rest) = buffer[..size].split_at_mut(self.terminals);
        let (rates, out) = rest.split_at_mut(self.terminals);
        for (value, columns) in values.iter_mut().zip(columns) {
            value.0 = columns.map(|column| at.values[column as usize]);
        }
        if !self.has_charge {
            for (rate, columns) in rates.iter_mut().zip(columns) {
                rate.0 = columns.map(|column| at.rates[column as usize]);
            }
        }
        let exact = self.pack.evaluate(Bias { time: at.time, values, rates }, memory, out);
        (out, exact)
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
        LANE_BUFFER.with_borrow_mut(|buffer| {
            let (mut columns, mut memory) = (&self.bound.columns[..], &mut self.memory[..]);
            let (mut row_stamps, mut slot_stamps) =
                (&self.bound.row_stamps[..], &self.bound.slot_stamps[..]);
            let mut all_exact = true;
            for placed in &self.bound.packs {
                let columns = columns.split_off(..placed.terminals).unwrap_or_default();
                let memory = memory.split_off_mut(..placed.memory).unwrap_or_default();
                let (results, exact) = placed.evaluate(columns, at, memory, buffer);
                all_exact &= exact;
                let read = |source: u32, offset: usize| {
                    results[source as usize / LANES + offset].0[source as usize % LANES]
                };
                let layout = Layout(placed.terminals);
                let (to_charge, to_capacitance) =
                    (layout.charge(0), layout.capacitance(0, 0) - layout.conductance(0, 0));
                for &Stamp { source, target } in
                    row_stamps.split_off(..placed.row_stamps).unwrap_or_default()
                {
                    out.residual[target as usize] += read(source, 0);
                    if placed.has_charge {
                        out.charge[target as usize] += read(source, to_charge);
                    }
                }
                for &Stamp { source, target } in
                    slot_stamps.split_off(..placed.slot_stamps).unwrap_or_default()
                {
                    let capacitance = read(source, to_capacitance);
                    out.jacobian[target as usize] += read(source, 0) + at.alpha * capacitance;
                    if placed.has_charge {
                        out.charge_jacobian[target as usize] += capacitance;
                    }
                }
            }
            all_exact
        })
    }

    fn linearise(&self, time: f64, values: &[f64], entries: &mut Vec<Entry>) {
        let rows = (0..)
            .zip(&self.bound.term_counts)
            .flat_map(|(row, &count)| std::iter::repeat_n(row, count as usize));
        entries.extend(rows.zip(&self.bound.terms).map(|(row, &(column, resistive, reactive))| {
            Entry { row, column, resistive, reactive }
        }));
        let at = Point { time, values, rates: &vec![0.0; values.len()], alpha: 0.0 };
        let (mut buffer, mut memory) = (Vec::new(), self.memory.clone());
        let (mut first_terminal, mut memory) = (0, &mut memory[..]);
        for placed in &self.bound.packs {
            let terminals = first_terminal..first_terminal + placed.terminals;
            first_terminal = terminals.end;
            let (rows, columns) =
                (&self.bound.rows[terminals.clone()], &self.bound.columns[terminals]);
            let memory = memory.split_off_mut(..placed.memory).unwrap_or_default();
            let (results, _) = placed.evaluate(columns, at, memory, &mut buffer);
            let layout = Layout(placed.terminals);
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
