//! A block whose equal inputs are one, so that the devices on them are one with a multiplicity.

use super::tables::Transistors;
use super::{Bound, LANES};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;
use wavelax_dae::Traits;
use wavelax_devices::table::Tabulated;

impl Bound {
    /// With input `k` read from input `classes[k]`. Its own unknowns and their pattern stay.
    pub(super) fn folded(&self, classes: &[u32]) -> Self {
        let size = self.pattern.size() as u32;
        let column = |old: u32| old.checked_sub(size).map_or(old, |k| size + classes[k as usize]);
        let (mut terms, mut term_counts, mut rest) = (Vec::new(), Vec::new(), &self.terms[..]);
        for &count in &self.term_counts {
            let row = rest.split_off(..count as usize).unwrap_or_default();
            let mut row: Vec<_> = row.iter().map(|&(old, g, c)| (column(old), g, c)).collect();
            row.sort_by_key(|term| term.0);
            row.dedup_by(|next, kept| {
                let is_same = next.0 == kept.0;
                if is_same {
                    (kept.1, kept.2) = (kept.1 + next.1, kept.2 + next.2);
                }
                is_same
            });
            term_counts.push(row.len() as u32);
            terms.extend(row);
        }
        let mut transistors = self.transistors.folded(column);
        transistors.bind(&self.pattern);
        let lanes: usize = self.packs.iter().map(|placed| placed.lanes).sum();
        let devices = lanes + transistors.devices.len() + terms.len().div_ceil(LANES);
        Self {
            fingerprint: self.fingerprint,
            probes: self.probes.clone(),
            pattern: self.pattern.clone(),
            traits: Traits { devices, ..self.traits },
            terms,
            term_counts,
            linear_jacobian: self.linear_jacobian.clone(),
            transistors,
            packs: self.packs.clone(),
            most_terminals: self.most_terminals,
            columns: self.columns.iter().map(|lanes| lanes.map(column)).collect(),
            rows: self.rows.clone(),
            row_stamps: self.row_stamps.clone(),
            slot_stamps: self.slot_stamps.clone(),
        }
    }
}

impl Transistors {
    fn folded(&self, column: impl Fn(u32) -> u32) -> Self {
        let (mut folded, mut places) = (Self::default(), FxHashMap::default());
        for (device, &rows) in self.devices.iter().zip(&self.rows) {
            let columns = device.columns.map(&column);
            match places.entry((Arc::as_ptr(&device.table), rows, columns)) {
                Entry::Occupied(place) => {
                    let first: &mut Tabulated = &mut folded.devices[*place.get()];
                    first.weight += device.weight;
                }
                Entry::Vacant(place) => {
                    place.insert(folded.devices.len());
                    let (table, weight) = (device.table.clone(), device.weight);
                    folded.devices.push(Tabulated { table, columns, weight });
                    folded.rows.push(rows);
                }
            }
        }
        folded
    }
}
