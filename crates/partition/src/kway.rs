//! Multilevel k-way cuts by METIS.

use crate::Labels;
use crate::strategies::inner_edges;
use std::sync::{Mutex, PoisonError};
use wavelax_dae::{CouplingGraph, Link};

/// METIS draws from the C library's one random sequence, so calls must not overlap.
static METIS: Mutex<()> = Mutex::new(());

/// The cost of cutting a link, by how much it slows relaxation.
fn weight(link: Link) -> metis::Idx {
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
    let mut edges: Vec<_> = inner_edges(graph)
        .filter(|edge| edge.from != edge.to)
        .flat_map(|edge| [(edge.from, edge.to, edge.link), (edge.to, edge.from, edge.link)])
        .collect();
    edges.sort_unstable();
    // Of parallel links the strongest sorts first.
    edges.dedup_by_key(|&mut (from, to, _)| (from, to));
    let starts: Vec<metis::Idx> = (0..=size as u32)
        .map(|row| edges.partition_point(|edge| edge.0 < row) as metis::Idx)
        .collect();
    let (neighbours, weights): (Vec<_>, Vec<_>) =
        edges.iter().map(|&(_, to, link)| (to as metis::Idx, weight(link))).unzip();
    let mut labels = vec![0; size];
    let _alone = METIS.lock().unwrap_or_else(PoisonError::into_inner);
    metis::Graph::new(1, parts as metis::Idx, &starts, &neighbours)
        .map_err(|error| error.to_string())?
        .set_adjwgt(&weights)
        .set_option(metis::option::Seed(1))
        .set_option(metis::option::UFactor(500))
        .part_kway(&mut labels)
        .map_err(|error| error.to_string())?;
    Ok(labels.into_iter().map(|label| label as u32).collect())
}
