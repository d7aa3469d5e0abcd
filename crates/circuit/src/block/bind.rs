//! Gives each of a block's terms and derivatives its slot, once for all isomorphic blocks.

use super::{Bound, Mode, NO_ROW, Placed, Stamp, Transistors};
use crate::elements::Term;
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use wavelax_dae::{Pattern, Traits, Variable};
use wavelax_devices::{LANES, Layout};

/// The blocks that are in use, by their mode and fingerprint.
#[derive(Default)]
pub(crate) struct BlockCache(Mutex<FxHashMap<(Mode, u128), Weak<Bound>>>);

impl BlockCache {
    pub(super) fn get(&self, key: (Mode, u128), bind: impl FnOnce() -> Bound) -> Arc<Bound> {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(bound) = known().get(&key).and_then(Weak::upgrade) {
            return bound;
        }
        let (bound, mut known) = (Arc::new(bind()), known());
        if known.len() == known.capacity() {
            known.retain(|_, bound| bound.strong_count() > 0);
            let room = known.len();
            known.reserve(room);
        }
        known.insert(key, Arc::downgrade(&bound));
        bound
    }
}

/// A block's elements, with their rows and columns.
pub(super) struct Unbound {
    pub terms: Vec<Term>,
    pub transistors: Transistors,
    pub packs: Vec<Placed>,
    pub rows: Vec<[u32; LANES]>,
    pub columns: Vec<[u32; LANES]>,
}

impl Unbound {
    pub fn bind(
        self,
        size: u32,
        fingerprint: u128,
        probes: Vec<(u32, Variable)>,
        traits: Traits,
    ) -> Bound {
        let Self { terms, mut transistors, mut packs, rows, columns } = self;
        let mut positions: Vec<_> = terms.iter().map(|term| (term.row, term.column)).collect();
        for_each_derivative(&packs, &rows, &columns, |_, _, row, column| {
            positions.push((row, column))
        });
        positions.extend(transistors.derivatives().map(|(.., row, column)| (row, column)));
        positions.retain(|&(_, column)| column < size);
        let pattern = Pattern::new(size as usize, positions);
        transistors.bind(&pattern);
        let slot = |row: u32, column: u32| pattern.slot(row as usize, column as usize);

        let (mut linear_jacobian, mut term_counts) =
            (vec![[0.0; 2]; pattern.slots()], vec![0; size as usize]);
        for term in &terms {
            term_counts[term.row as usize] += 1;
            if let Some(slot) = slot(term.row, term.column) {
                linear_jacobian[slot] = [term.resistive, term.reactive];
            }
        }
        let (mut slot_stamps, mut slot_counts) = (Vec::new(), vec![0; packs.len()]);
        for_each_derivative(&packs, &rows, &columns, |pack, source, row, column| {
            if let Some(slot) = slot(row, column) {
                slot_stamps.push(Stamp { source, target: slot as u32 });
                slot_counts[pack] += 1;
            }
        });
        let (mut row_stamps, mut rest) = (Vec::new(), &rows[..]);
        for (placed, count) in packs.iter_mut().zip(slot_counts) {
            let before = row_stamps.len();
            let targets = rest.split_off(..placed.terminals).unwrap_or_default().as_flattened();
            row_stamps.extend(
                (0..)
                    .zip(targets)
                    .filter(|&(_, &row)| row != NO_ROW)
                    .map(|(source, &target)| Stamp { source, target }),
            );
            (placed.row_stamps, placed.slot_stamps) = (row_stamps.len() - before, count);
        }

        Bound {
            fingerprint,
            probes,
            pattern,
            traits,
            terms: terms.iter().map(|term| (term.column, term.resistive, term.reactive)).collect(),
            term_counts,
            linear_jacobian,
            most_terminals: packs.iter().map(|placed| placed.terminals).max().unwrap_or(0),
            transistors,
            packs,
            columns,
            rows,
            row_stamps,
            slot_stamps,
        }
    }
}

/// Calls `visit` with the pack, the output's source, and the row and column of each conductance
/// that lies in one of the block's rows.
fn for_each_derivative(
    packs: &[Placed],
    mut rows: &[[u32; LANES]],
    mut columns: &[[u32; LANES]],
    mut visit: impl FnMut(usize, u32, u32, u32),
) {
    for (pack, placed) in packs.iter().enumerate() {
        let columns = columns.split_off(..placed.terminals).unwrap_or_default();
        for (r, rows) in rows.split_off(..placed.terminals).unwrap_or_default().iter().enumerate() {
            for (c, columns) in columns.iter().enumerate() {
                let first = Layout(placed.terminals).conductance(r, c) * LANES;
                for lane in (0..placed.lanes).filter(|&lane| rows[lane] != NO_ROW) {
                    visit(pack, (first + lane) as u32, rows[lane], columns[lane]);
                }
            }
        }
    }
}
