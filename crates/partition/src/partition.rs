//! Subsystems as lists of unknowns.

use crate::strategies::{inner_edges, joined_by};
use rustc_hash::{FxHashMap, FxHashSet};
use wavelax_dae::{CouplingGraph, Link, Signal};

/// One subsystem.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Part {
    /// Those that it owns, then those of others that it solves for too.
    pub unknowns: Vec<Signal>,
    /// How many it owns.
    pub owned: usize,
}

impl Part {
    /// The unknowns whose waveforms it supplies.
    pub fn own(&self) -> &[Signal] {
        &self.unknowns[..self.owned]
    }
}

/// Every unknown owned by exactly one subsystem.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Partition {
    /// In order of their first unknown.
    pub parts: Vec<Part>,
    /// The part that owns each unknown.
    pub owners: Vec<u32>,
    /// The layers of neighbours that each part includes.
    pub overlap: usize,
}

impl Partition {
    /// Unknowns with equal labels share a part, and so do those with a rigid link.
    pub fn new(graph: &CouplingGraph, labels: &[u32], overlap: usize) -> Self {
        let mut groups = joined_by(graph, Link::Rigid);
        let mut first_with: FxHashMap<u32, u32> = FxHashMap::default();
        for (unknown, &label) in (0..).zip(labels) {
            groups.union(*first_with.entry(label).or_insert(unknown), unknown);
        }
        let mut numbers = vec![u32::MAX; labels.len()];
        let mut parts: Vec<Part> = Vec::new();
        let mut owners = Vec::with_capacity(labels.len());
        for (unknown, group) in (0..).zip(groups.into_labeling()) {
            let number = &mut numbers[group as usize];
            if *number == u32::MAX {
                *number = parts.len() as u32;
                parts.push(Part::default());
            }
            parts[*number as usize].unknowns.push(unknown);
            parts[*number as usize].owned += 1;
            owners.push(*number);
        }
        if overlap > 0 {
            widen(graph, &mut parts, overlap);
        }
        Self { parts, owners, overlap }
    }

    /// One part with everything: the direct method.
    pub fn whole(graph: &CouplingGraph) -> Self {
        Self::new(graph, &vec![0; graph.masses.len()], 0)
    }

    /// This partition with each pair of parts joined.
    pub fn merged(&self, graph: &CouplingGraph, pairs: &[(u32, u32)]) -> Self {
        let mut groups = crate::Groups::new(self.parts.len());
        for &(a, b) in pairs {
            groups.union(a, b);
        }
        let labels: Vec<u32> = self.owners.iter().map(|&part| groups.find_mut(part)).collect();
        Self::new(graph, &labels, self.overlap)
    }

    /// The most unknowns in one part.
    pub fn largest(&self) -> usize {
        self.parts.iter().map(|part| part.unknowns.len()).max().unwrap_or(0)
    }

    /// The coupled pairs of unknowns in different parts, each with its strongest link.
    pub fn cut(&self, graph: &CouplingGraph) -> Vec<(Signal, Signal, Link)> {
        let mut cut: Vec<_> = inner_edges(graph)
            .filter(|edge| self.owners[edge.from as usize] != self.owners[edge.to as usize])
            .map(|edge| (edge.from, edge.to, edge.link))
            .collect();
        let ends = |&(a, b, _): &(Signal, Signal, Link)| (a.min(b), a.max(b));
        cut.sort_unstable_by_key(|edge| (ends(edge), edge.2, edge.0));
        cut.dedup_by_key(|edge| ends(edge));
        cut
    }
}

/// Adds `layers` of two-way neighbours to each part, and whatever is rigidly linked to those.
fn widen(graph: &CouplingGraph, parts: &mut [Part], layers: usize) {
    let mut neighbours = vec![Vec::new(); graph.masses.len()];
    for edge in inner_edges(graph).filter(|edge| edge.link != Link::Control) {
        neighbours[edge.from as usize].push((edge.to, edge.link));
        neighbours[edge.to as usize].push((edge.from, edge.link));
    }
    for part in parts {
        let mut members: FxHashSet<Signal> = part.unknowns.iter().copied().collect();
        let mut frontier = 0;
        for _ in 0..layers.min(graph.masses.len()) {
            let inner = part.unknowns.len();
            let mut next = frontier;
            while let Some(&unknown) = part.unknowns.get(next) {
                for &(other, link) in &neighbours[unknown as usize] {
                    if (next < inner || link == Link::Rigid) && members.insert(other) {
                        part.unknowns.push(other);
                    }
                }
                next += 1;
            }
            frontier = inner;
        }
    }
}
