//! Multilevel k-way cuts by METIS.

use crate::Labels;
use crate::strategies::inner_edges;
use std::cmp::Reverse;
use std::sync::{Mutex, PoisonError};
use wavelax_dae::{CouplingGraph, Link};

/// METIS draws from the C library's one random sequence, so calls must not overlap.
static METIS: Mutex<()> = Mutex::new(());

/// The cost of cutting a link, by how much it slows relaxation.
pub(crate) fn weight(link: Link) -> metis::Idx {
    match link {
        Link::Rigid | Link::Resistive => 200,
        Link::Channel => 50,
        Link::Control => 2,
        Link::Reactive => 1,
    }
}

/// About `parts` subsystems of equal size with the lightest cut.
pub fn k_way(graph: &CouplingGraph, parts: usize) -> Result<Labels, String> {
    let size = graph.masses.len();
    if parts >= size {
        return Ok(crate::one_each(graph));
    }
    if parts <= 1 {
        return Ok(vec![0; size]);
    }
    let edges = inner_edges(graph).map(|edge| (edge.from, edge.to, weight(edge.link)));
    cut(size, edges, None, parts, 500)
}

/// Labels `size` vertices. Of parallel edges the heaviest counts, and `imbalance` is in thousandths.
pub(crate) fn cut(
    size: usize,
    edges: impl Iterator<Item = (u32, u32, metis::Idx)>,
    sizes: Option<&[metis::Idx]>,
    parts: usize,
    imbalance: metis::Idx,
) -> Result<Labels, String> {
    let mut edges: Vec<_> = edges
        .filter(|(from, to, _)| from != to)
        .flat_map(|(from, to, weight)| [(from, to, Reverse(weight)), (to, from, Reverse(weight))])
        .collect();
    edges.sort_unstable();
    edges.dedup_by_key(|&mut (from, to, _)| (from, to));
    let starts: Vec<metis::Idx> = (0..=size as u32)
        .map(|row| edges.partition_point(|edge| edge.0 < row) as metis::Idx)
        .collect();
    let (neighbours, weights): (Vec<_>, Vec<_>) =
        edges.into_iter().map(|(_, to, Reverse(weight))| (to as metis::Idx, weight)).unzip();
    let mut labels = vec![0; size];
    let _alone = METIS.lock().unwrap_or_else(PoisonError::into_inner);
    let graph = metis::Graph::new(1, parts as metis::Idx, &starts, &neighbours)
        .map_err(|error| error.to_string())?;
    sizes
        .into_iter()
        .fold(graph, metis::Graph::set_vwgt)
        .set_adjwgt(&weights)
        .set_option(metis::option::Seed(1))
        .set_option(metis::option::UFactor(imbalance))
        .part_kway(&mut labels)
        .map_err(|error| error.to_string())?;
    Ok(labels.into_iter().map(|label| label as u32).collect())
}
