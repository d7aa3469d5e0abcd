//! The strategies that need no estimate of strength.

use crate::{Groups, Labels};
use wavelax_dae::{Coupling, CouplingGraph, Link};

/// The edges that join two unknowns, as opposed to a drive and an unknown.
pub(crate) fn inner_edges(graph: &CouplingGraph) -> impl Iterator<Item = &Coupling> {
    graph.couplings.iter().filter(|edge| (edge.from as usize) < graph.masses.len())
}

/// The groups that links up to `weakest` join.
pub fn joined_by(graph: &CouplingGraph, weakest: Link) -> Groups {
    let mut groups = Groups::new(graph.masses.len());
    for edge in inner_edges(graph).filter(|edge| edge.link <= weakest) {
        groups.union(edge.from, edge.to);
    }
    groups
}

/// A subsystem for each unknown.
pub fn one_each(graph: &CouplingGraph) -> Labels {
    (0..graph.masses.len() as u32).collect()
}

/// A subsystem for each group that resistors and channels join.
pub fn channel_connected(graph: &CouplingGraph) -> Labels {
    joined_by(graph, Link::Channel).into_labeling()
}

/// A subsystem for each group that nothing joins to the others.
pub fn independent(graph: &CouplingGraph) -> Labels {
    joined_by(graph, Link::Reactive).into_labeling()
}

/// A subsystem for each scope of the model's hierarchy.
pub fn by_scope(graph: &CouplingGraph) -> Labels {
    graph.scopes.clone()
}
