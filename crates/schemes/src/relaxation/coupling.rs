//! Which unknowns act on which, and where the system is best cut.

use super::state::State;
use super::system::System;
use crate::error::Result;
use rustc_hash::FxHashMap;
use wavelax_dae::{Coupling, CouplingGraph, Link};
use wavelax_partition::{Groups, Labels};

/// Couplings are weighed for changes over this share of the span, the length of a short window.
const WINDOW_SHARE: f64 = 1e-2;
/// Two groups are joined if a sweep brings back more than this share of a change.
const STRONG_LOOP: f64 = 0.05;
/// Any loop costs sweeps and a subsystem has its overhead, so weaker loops are joined too, into
/// subsystems of at most so many unknowns,
const SMALL_SUBSYSTEM: usize = 32;
/// and at most this share of the system.
const SMALL_SHARE: f64 = 1.0 / 64.0;

pub(super) fn graph(system: &System) -> CouplingGraph {
    let mut couplings = Vec::new();
    for group in &system.groups {
        for (argument, &to) in
            group.arguments.iter().flat_map(|a| group.unknowns.iter().map(move |to| (a, to)))
        {
            let (from, to) = (argument.unknown() as u32, to as u32);
            couplings.extend((from != to).then_some(Coupling {
                from,
                to,
                link: Link::Control,
                mass: 0.0,
            }));
        }
    }
    CouplingGraph {
        masses: system.unknowns.iter().map(|unknown| f64::from(unknown.is_differential)).collect(),
        couplings,
        scopes: system
            .unknowns
            .iter()
            .map(|unknown| unknown.home.map_or(0, |home| home.0))
            .collect(),
    }
}

/// A subsystem for each group of equations, joined where two act on each other at `state`.
pub(super) fn automatic(system: &System, graph: &CouplingGraph, state: &State) -> Result<Labels> {
    let frequency = (WINDOW_SHARE * state.duration).recip();
    let per_value = |is_rate: bool| if is_rate { frequency } else { 1.0 };
    let mut diagonal: Vec<f64> =
        system.unknowns.iter().map(|u| per_value(u.is_differential)).collect();
    let mut groups = Groups::new(system.groups.len());
    let mut across = Vec::new();
    for term in state.terms(system)? {
        let (row, column) = (term.row, term.argument.unknown());
        let strength = term.derivative * per_value(term.argument.is_rate());
        if row == column {
            // Growth is no reason to join: it does not make a loop's gain infinite over a window.
            let grows = !system.is_leading(term.argument) && strength > 0.0;
            diagonal[row] -= if grows { 0.0 } else { strength };
        } else if graph.scopes[row] != graph.scopes[column] {
            across.push((row, column, strength));
        }
    }
    let mut gains: FxHashMap<(u32, u32), f64> = FxHashMap::default();
    for (row, column, strength) in across {
        let gain =
            strength / diagonal[row] * system.unknowns[column].scale / system.unknowns[row].scale;
        let entry = gains.entry((graph.scopes[row], graph.scopes[column])).or_default();
        *entry = entry.max(gain.abs());
    }
    let with_return = |(&(reader, writer), gain): (&(u32, u32), &f64)| {
        let back = gains.get(&(writer, reader)).filter(|_| reader < writer)?;
        Some((gain * back, [reader, writer])).filter(|&(gain, _)| gain > 0.0)
    };
    let mut loops: Vec<_> = gains.iter().filter_map(with_return).collect();
    loops.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let small = SMALL_SUBSYSTEM.min((SMALL_SHARE * system.unknowns.len() as f64) as usize);
    let mut sizes: Vec<usize> = system.groups.iter().map(|group| group.unknowns.len()).collect();
    for (gain, pair) in loops {
        let [first, second] = pair.map(|group| groups.find_mut(group));
        let size = sizes[first as usize] + sizes[second as usize];
        if first != second && (gain > STRONG_LOOP || size <= small) {
            groups.union(first, second);
            sizes[groups.find_mut(first) as usize] = size;
        }
    }
    Ok(graph.scopes.iter().map(|&group| groups.find_mut(group)).collect())
}
