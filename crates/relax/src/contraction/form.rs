//! The linearised split equations, with differential and algebraic unknowns told apart.

use super::halo::Halo;
use super::splitting::{Layout, Term, combined};
use crate::network::{Network, Snapshot};
use crate::subsystem::SubsystemId;
use rayon::prelude::*;
use std::ops::Range;
use wavelax_dae::{Signal, System};
use wavelax_partition::Groups;
use wavelax_ranks::{Exchange, Lost};

/// A row of capacitances that sums to less than this share of its size has no path to ground.
const FLOATING: f64 = 1e-12;
const NO_COLUMN: u32 = u32::MAX;

/// `C·x′ + G·x` of every subsystem.
///
/// Where capacitors join some unknowns to each other and to nothing else, the first of them is
/// algebraic and the others are differential as measured from it. An unknown without capacitance is
/// the smallest such group.
pub(super) struct Form<'a> {
    pub layout: Layout<'a>,
    pub halo: Halo<'a>,
    network: &'a Network,
    /// By subsystem.
    pub resistive: Vec<Vec<Term>>,
    pub reactive: Vec<Vec<Term>>,
    /// The rest is by column. Those that it reads of other ranks come last.
    pub signals: Vec<Signal>,
    pub scales: Vec<f64>,
    /// The algebraic column of a column's floating group.
    pub references: Vec<Option<u32>>,
    pub is_read: Vec<bool>,
    pub is_linear: bool,
}

impl<'a> Form<'a> {
    pub fn new(
        system: &dyn System,
        exchange: &'a dyn Exchange,
        network: &'a Network,
        state: &Snapshot,
    ) -> Result<Self, Lost> {
        let mut layout = Layout {
            columns: Vec::new(),
            subsystem_of: Vec::new(),
            levels: &network.wiring.levels.raw,
        };
        let mut signals = Vec::new();
        let mut owner_columns = vec![NO_COLUMN; system.unknowns()];
        for subsystem in network.subsystems() {
            let part = network.part(subsystem);
            for (column, &unknown) in (signals.len() as u32..).zip(part.own()) {
                owner_columns[unknown as usize] = column;
            }
            layout.columns.push(signals.len()..signals.len() + part.unknowns.len());
            signals.extend(&part.unknowns);
            layout.subsystem_of.resize(signals.len(), subsystem.raw());
        }
        let mut is_given = vec![false; state.values.len()];
        is_given[system.unknowns()..].fill(true);
        system.totals().iter().for_each(|total| is_given[total.node as usize] = true);
        // Until the other ranks have named theirs, a foreign column is this plus its signal.
        let own_columns = signals.len() as u32;
        let linearise = |index: usize| {
            let integrator = &network.solution(SubsystemId::new(index)).integrator;
            let block = integrator.unfolded_block();
            let mut values = integrator.values_at(state.time).to_vec();
            let mut columns: Vec<Option<u32>> =
                layout.columns[index].clone().map(|column| Some(column as u32)).collect();
            let size = columns.len() as u32;
            columns.resize(values.len(), None);
            for input in &network.wiring.subsystems[index].inputs {
                values.push(state.values[input.signal as usize]);
                let signal = input.signal as usize;
                columns.push((!is_given[signal]).then(|| match owner_columns[signal] {
                    NO_COLUMN => own_columns + input.signal,
                    column => column,
                }));
            }
            let mut entries = Vec::new();
            block.linearise(state.time, &values, &mut entries);
            let terms = |value: fn(&wavelax_dae::Entry) -> f64| {
                let term = |entry: &wavelax_dae::Entry| {
                    Some(Term {
                        row: entry.row,
                        column: columns[entry.column as usize]?,
                        value: value(entry),
                    })
                };
                combined(entries.iter().filter(|entry| entry.row < size).filter_map(term).collect())
            };
            let reactive = terms(|entry| entry.reactive);
            let references = floating_groups(&reactive, layout.columns[index].start as u32, size);
            ((terms(|entry| entry.resistive), reactive), (references, block.traits().linear))
        };
        let ((mut resistive, mut reactive), (references, linear)): (
            (Vec<_>, Vec<_>),
            (Vec<_>, Vec<_>),
        ) = (0..network.len()).into_par_iter().map(linearise).unzip();
        let mut references: Vec<Option<u32>> = references.concat();

        let (halo, foreign) =
            Halo::new(exchange, &network.boundary, &owner_columns, &signals, &references)?;
        for &(unknown, _) in &foreign {
            owner_columns[unknown as usize] = signals.len() as u32;
            signals.push(unknown);
        }
        let column_of = |unknown: Signal| owner_columns[unknown as usize];
        references.extend(foreign.iter().map(|(_, reference)| reference.map(column_of)));
        for term in resistive.iter_mut().chain(&mut reactive).flatten() {
            term.column = term.column.checked_sub(own_columns).map_or(term.column, column_of);
        }

        let mut is_read = vec![false; signals.len()];
        for unknown in (0..system.unknowns() as Signal).filter(|&unknown| network.is_read(unknown))
        {
            let column = column_of(unknown);
            is_read[column as usize] = true;
            is_read[references[column as usize].unwrap_or(column) as usize] = true;
        }
        let scales = signals.iter().map(|&signal| system.variable(signal).floor).collect();
        Ok(Self {
            layout,
            halo,
            network,
            resistive,
            reactive,
            signals,
            scales,
            references,
            is_read,
            is_linear: linear.iter().all(|&is| is),
        })
    }

    /// The columns of this rank's subsystems.
    pub fn own(&self) -> Range<usize> {
        0..self.layout.subsystem_of.len()
    }

    /// The part that solves for a column.
    pub fn part_of(&self, column: u32) -> u32 {
        match self.layout.subsystem_of.get(column as usize) {
            Some(&subsystem) => self.network.parts[subsystem as usize],
            None => self.network.partition.owners[self.signals[column as usize] as usize],
        }
    }

    pub fn is_algebraic(&self, column: u32) -> bool {
        self.references[column as usize] == Some(column)
    }

    /// A subsystem's terms in ξ′ and ζ, the unknowns that scheme (5.6) solves for.
    pub fn leading(&self, subsystem: usize) -> Vec<Term> {
        let on_rates =
            self.reactive[subsystem].iter().filter(|term| !self.is_algebraic(term.column)).copied();
        let on_reference =
            |term: &Term| Some(Term { column: self.references[term.column as usize]?, ..*term });
        on_rates.chain(self.resistive[subsystem].iter().filter_map(on_reference)).collect()
    }

    /// A subsystem's terms at the complex frequency `s`, which is real here.
    pub fn at_frequency(&self, subsystem: usize, s: f64) -> Vec<Term> {
        let reactive =
            self.reactive[subsystem].iter().map(|term| Term { value: s * term.value, ..*term });
        reactive.chain(self.resistive[subsystem].iter().copied()).collect()
    }

    /// By column of the row's unknown, the size of the terms in ξ when each moves by its scale.
    pub fn state_terms(&self, scales: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.signals.len()];
        for (terms, own) in self.resistive.iter().zip(&self.layout.columns) {
            for term in terms.iter().filter(|term| !self.is_algebraic(term.column)) {
                sums[own.start + term.row as usize] +=
                    term.value.abs() * scales[term.column as usize];
            }
        }
        sums
    }

    /// The columns of algebraic groups whose rate another subsystem reads, with the reader's part.
    /// Form (5.1) has no place for such a rate.
    pub fn differentiated(&self) -> Vec<(u32, u32)> {
        let mut found = Vec::new();
        for (&part, terms) in self.network.parts.iter().zip(&self.reactive) {
            let is_foreign = |column: u32| self.part_of(column) != part;
            let columns = terms.iter().map(|term| term.column);
            found.extend(
                columns
                    .filter(|&c| is_foreign(c) && self.references[c as usize].is_some())
                    .map(|c| (part, c)),
            );
        }
        found
    }
}

/// For each of a subsystem's unknowns, the first column of its floating group, if it is in one.
fn floating_groups(reactive: &[Term], first: u32, size: u32) -> Vec<Option<u32>> {
    let inner = || reactive.iter().filter(|term| (first..first + size).contains(&term.column));
    let mut groups = Groups::new(size as usize);
    let mut sums = vec![(0.0, 0.0); size as usize];
    for term in inner() {
        groups.union(term.row, term.column - first);
        let (sum, magnitude) = &mut sums[term.row as usize];
        *sum += term.value;
        *magnitude += term.value.abs();
    }
    let labels = groups.into_labeling();
    let mut references: Vec<Option<u32>> = vec![Some(u32::MAX); size as usize];
    for (row, (&label, (sum, magnitude))) in (first..).zip(labels.iter().zip(sums)) {
        let reference = &mut references[label as usize];
        *reference = reference
            .filter(|_| f64::abs(sum) <= FLOATING * magnitude)
            .map(|column| column.min(row));
    }
    labels.iter().map(|&label| references[label as usize]).collect()
}
