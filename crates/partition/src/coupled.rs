//! The default strategy: channel-connected groups, merged where the loop gain between them is high.

use crate::strategies::{inner_edges, joined_by};
use crate::{Groups, Labels};
use rustc_hash::{FxHashMap, FxHashSet};
use wavelax_dae::{CouplingGraph, Link};

fn tune(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default)
}

/// Cuts only where a change dies away on its way there and back.
pub fn coupling_driven(graph: &CouplingGraph) -> Labels {
    let mut groups = joined_by(graph, Link::Channel);
    let channels = groups.clone().into_labeling();
    let mut sizes = vec![0usize; channels.len()];
    for &group in &channels {
        sizes[group as usize] += 1;
    }
    let cap = tune("CAPGAIN", 0.15);
    for (gain, a, b) in reactive_loop_gains(graph) {
        if gain > cap {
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
    if tune("LATCH", 1.0) > 0.0 {
        for &(a, b) in ordered.iter().filter(|&&(a, b)| controls.contains(&(b, a))) {
            groups.union(a, b);
        }
    }
    absorb_drivers(&mut groups, &ordered, tune("ABSORB", 0.0) as usize);
    groups.into_labeling()
}

/// Joins a group that controls only one other to that one, up to `largest` unknowns. The two switch
/// together anyway, and apart each would evaluate the transistors between them.
fn absorb_drivers(groups: &mut Groups, controls: &[(u32, u32)], largest: usize) {
    let mut sizes = vec![0usize; groups.len()];
    for unknown in 0..groups.len() as u32 {
        sizes[groups.find_mut(unknown) as usize] += 1;
    }
    let mut edges: Vec<_> = controls
        .iter()
        .map(|&(a, b)| (groups.find_mut(a), groups.find_mut(b)))
        .filter(|(a, b)| a != b)
        .collect();
    edges.sort_unstable();
    edges.dedup();
    for loads in edges.chunk_by(|x, y| x.0 == y.0) {
        if let [(driver, load)] = *loads {
            let (driver, load) = (groups.find_mut(driver), groups.find_mut(load));
            let size = sizes[driver as usize] + sizes[load as usize];
            if size <= largest && groups.union(driver, load) {
                sizes[groups.find_mut(driver) as usize] = size;
            }
        }
    }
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
