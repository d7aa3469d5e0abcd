//! The default strategy: channel-connected groups, merged where the loop gain between them is high.

use crate::Labels;
use crate::strategies::{inner_edges, joined_by};
use rustc_hash::{FxHashMap, FxHashSet};
use wavelax_dae::{CouplingGraph, Link};

/// Nets are joined where more than this share of a sudden change comes back after one sweep.
const REACTIVE_GAIN: f64 = 0.15;

/// Cuts only where a change dies away on its way there and back.
pub fn coupling_driven(graph: &CouplingGraph) -> Labels {
    let mut groups = joined_by(graph, Link::Channel);
    let channels = groups.clone().into_labeling();
    for (gain, a, b) in reactive_loop_gains(graph) {
        if gain > REACTIVE_GAIN {
            groups.union(a, b);
        }
    }

    let pair =
        |edge: &wavelax_dae::Coupling| (channels[edge.from as usize], channels[edge.to as usize]);
    let controls: FxHashSet<(u32, u32)> = inner_edges(graph)
        .filter(|edge| edge.link == Link::Control)
        .map(pair)
        .filter(|(a, b)| a != b)
        .collect();
    let mut ordered: Vec<_> = controls.iter().copied().collect();
    ordered.sort_unstable();
    // Two groups that steer each other are a latch.
    for &(a, b) in ordered.iter().filter(|&&(a, b)| controls.contains(&(b, a))) {
        groups.union(a, b);
    }
    groups.into_labeling()
}

/// `C_ab² / (C_a · C_b)` for each pair of nets with capacitance between them, and an unknown of
/// each. That share of a sudden change comes back after one sweep. A net is what resistors join.
pub(crate) fn reactive_loop_gains(graph: &CouplingGraph) -> Vec<(f64, u32, u32)> {
    let nets = joined_by(graph, Link::Resistive).into_labeling();
    let mut masses = vec![0.0; nets.len()];
    for (&net, mass) in nets.iter().zip(&graph.masses) {
        masses[net as usize] += mass;
    }
    let mut shared: FxHashMap<(u32, u32), f64> = FxHashMap::default();
    for edge in inner_edges(graph).filter(|edge| edge.link == Link::Reactive) {
        let (a, b) = (nets[edge.from as usize], nets[edge.to as usize]);
        if a == b {
            masses[a as usize] -= 2.0 * edge.mass;
        } else {
            *shared.entry((a.min(b), a.max(b))).or_default() += edge.mass;
        }
    }
    let share = |mass: f64, net: u32| mass / masses[net as usize].max(mass);
    let mut gains: Vec<_> =
        shared.into_iter().map(|((a, b), mass)| (share(mass, a) * share(mass, b), a, b)).collect();
    gains.sort_unstable_by_key(|&(_, a, b)| (a, b));
    gains
}
