//! The default strategy: channel-connected groups, merged where the loop gain between them is high.

use crate::strategies::{inner_edges, joined_by};
use crate::{Groups, Labels, channel_groups};
use rustc_hash::FxHashMap;
use wavelax_dae::{CouplingGraph, Link};

/// Nets are joined where more than this share of a sudden change comes back after one sweep.
const REACTIVE_GAIN: f64 = 0.15;
/// A net that gets back more than this from all its neighbours together joins its chief gates,
const TOTAL_REACTIVE_GAIN: f64 = 0.1;
/// which are those with this share of it,
const CHIEF_SHARE: f64 = 0.15;
/// up to this size. Without a limit such merges would spread through dense logic.
const LARGEST_CLUSTER: usize = 40;
/// A group joins the only one that steers it up to this size, which fills a few packs of devices.
const LARGEST_CHAIN: usize = 32;
/// A group that steers more others is no half of a latch, but a line with a keeper. Its many loads
/// would be evaluated at every step of the gate before it, which is the busier of the two.
const LATCH_FAN_OUT: usize = 16;

/// Cuts only where a change dies away on its way there and back.
pub fn coupling_driven(graph: &CouplingGraph) -> Labels {
    let mut sets = channel_groups(graph);
    let channels = sets.clone().into_labeling();
    let mut gains = reactive_loop_gains(graph);
    gains.retain(|&(_, a, b)| channels[a as usize] != channels[b as usize]);
    let strong = gains.iter().filter(|gain| gain.0 > REACTIVE_GAIN).map(|&(_, a, b)| (a, b));
    for (a, b) in strong.chain(latches(graph, &channels)) {
        sets.union(a, b);
    }

    let labels = sets.clone().into_labeling();
    let mut groups = Weighed::new(graph, sets);
    let (steers, followers) = (steering(graph, &labels), followers(graph, &labels));
    let is_among = |pairs: &[(u32, u32)], a: u32, b: u32| {
        let [a, b] = [a, b].map(|unknown| labels[unknown as usize]);
        pairs.binary_search(&(a, b)).is_ok() || pairs.binary_search(&(b, a)).is_ok()
    };
    for (a, b) in chief_neighbours(gains.clone(), labels.len()) {
        if is_among(&steers, a, b) {
            groups.join_up_to(LARGEST_CLUSTER, a, b);
        }
    }
    // A follower that does not load its leader costs no sweep, and may have a pace of its own.
    for &(_, a, b) in gains.iter().filter(|&&(_, a, b)| is_among(&followers, a, b)) {
        groups.join_up_to(LARGEST_CHAIN, a, b);
    }
    groups.sets.into_labeling()
}

/// Sets of unknowns with their sizes: the gates that each evaluates, loads included, or its unknowns
/// if those are more.
struct Weighed {
    sets: Groups,
    sizes: Vec<usize>,
}

impl Weighed {
    fn new(graph: &CouplingGraph, mut sets: Groups) -> Self {
        let mut sizes = vec![0; graph.masses.len()];
        for edge in graph.couplings.iter().filter(|edge| edge.link == Link::Control) {
            let to = sets.find_mut(edge.to);
            sizes[to as usize] += 1;
            if let Some(from) = sets.try_find_mut(edge.from).filter(|&from| from != to) {
                sizes[from as usize] += 1;
            }
        }
        let mut unknowns = vec![0; sizes.len()];
        for root in sets.clone().into_labeling().into_iter().map(|root| root as usize) {
            unknowns[root] += 1;
            sizes[root] = sizes[root].max(unknowns[root]);
        }
        Self { sets, sizes }
    }

    fn join_up_to(&mut self, largest: usize, a: u32, b: u32) {
        let [a, b] = [a, b].map(|unknown| self.sets.find_mut(unknown));
        let size = self.sizes[a as usize] + self.sizes[b as usize];
        if size <= largest && self.sets.union(a, b) {
            self.sizes[self.sets.find_mut(a) as usize] = size;
        }
    }
}

/// Each pair of labels of which the first steers the second, in order. A drive is its own label.
fn steering(graph: &CouplingGraph, labels: &[u32]) -> Vec<(u32, u32)> {
    let label = |signal: u32| labels.get(signal as usize).copied().unwrap_or(signal);
    let controls = graph.couplings.iter().filter(|edge| edge.link == Link::Control);
    let mut pairs: Vec<_> =
        controls.map(|edge| (label(edge.from), label(edge.to))).filter(|(a, b)| a != b).collect();
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}

/// The pairs of channel-connected groups that steer each other.
pub(crate) fn latches(graph: &CouplingGraph, channels: &[u32]) -> Vec<(u32, u32)> {
    let by_writer = steering(graph, channels);
    let narrow = by_writer.chunk_by(|a, b| a.0 == b.0).filter(|all| all.len() <= LATCH_FAN_OUT);
    let pairs: Vec<_> = narrow.flatten().copied().collect();
    pairs.iter().copied().filter(|&(a, b)| a < b && pairs.binary_search(&(b, a)).is_ok()).collect()
}

/// The pairs among `gains` that slow the sweeps only together, the strongest first.
fn chief_neighbours(mut gains: Vec<(f64, u32, u32)>, unknowns: usize) -> Vec<(u32, u32)> {
    let mut totals = vec![0.0; unknowns];
    for &(gain, a, b) in &gains {
        totals[a as usize] += gain;
        totals[b as usize] += gain;
    }
    gains.retain(|&(gain, a, b)| {
        let total = f64::max(totals[a as usize], totals[b as usize]);
        total > TOTAL_REACTIVE_GAIN && gain > CHIEF_SHARE * total
    });
    gains.sort_by(|a, b| b.0.total_cmp(&a.0));
    gains.into_iter().map(|(_, a, b)| (a, b)).collect()
}

/// Each group that only one other steers, after that one. It moves whenever its leader does, so steps
/// of its own save little.
fn followers(graph: &CouplingGraph, labels: &[u32]) -> Vec<(u32, u32)> {
    let mut pairs = steering(graph, labels);
    pairs.sort_unstable_by_key(|&(_, follower)| follower);
    let sole = pairs.chunk_by(|a, b| a.1 == b.1).filter(|all| all.len() == 1).flatten();
    let mut sole: Vec<_> = sole.copied().collect();
    sole.sort_unstable();
    sole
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
