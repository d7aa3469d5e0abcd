//! Multilevel k-way cuts by METIS.

use crate::Labels;
use crate::strategies::inner_edges;
use std::cmp::Reverse;
use std::sync::{Mutex, PoisonError};
use wavelax_dae::{CouplingGraph, Link};

/// METIS draws from the C library's one random sequence, so calls must not overlap.
static METIS: Mutex<()> = Mutex::new(());

/// METIS adds up weights in 32 bits, and doubles some sums.
const MOST_WEIGHT: u64 = 1 << 29;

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
    if size.max(edges.len()) as u64 > MOST_WEIGHT {
        return Err(format!("past the limit of {MOST_WEIGHT} links in a graph to cut"));
    }
    let unit = unit(edges.iter().map(|edge| edge.2.0));
    let starts: Vec<metis::Idx> = (0..=size as u32)
        .map(|row| edges.partition_point(|edge| edge.0 < row) as metis::Idx)
        .collect();
    let (neighbours, weights): (Vec<_>, Vec<_>) = edges
        .into_iter()
        .map(|(_, to, Reverse(weight))| (to as metis::Idx, (weight / unit).max(1)))
        .unzip();
    let mut labels = vec![0; size];
    let _alone = METIS.lock().unwrap_or_else(PoisonError::into_inner);
    #[cfg(unix)]
    let _handlers = handlers::Kept::new();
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

/// What to divide `weights` by, so that their sum is within bounds.
fn unit(weights: impl Iterator<Item = metis::Idx>) -> metis::Idx {
    let total: u64 = weights.map(|weight| weight as u64).sum();
    total.div_ceil(MOST_WEIGHT).max(1) as metis::Idx
}

#[cfg(unix)]
#[allow(unsafe_code, reason = "calls into the C library")]
mod handlers {
    use std::ptr::{null, null_mut};

    /// The handlers of the signals that METIS takes over, which it puts back without their flags.
    pub struct Kept([(libc::c_int, libc::sigaction); 2]);

    impl Kept {
        pub fn new() -> Self {
            Self([libc::SIGTERM, libc::SIGABRT].map(|signal| {
                // SAFETY: all zeros is a valid action, and the call only fills it in.
                unsafe {
                    let mut action = std::mem::zeroed();
                    libc::sigaction(signal, null(), &mut action);
                    (signal, action)
                }
            }))
        }
    }

    impl Drop for Kept {
        fn drop(&mut self) {
            for (signal, action) in &self.0 {
                // SAFETY: the action is the one that this signal had.
                unsafe { libc::sigaction(*signal, action, null_mut()) };
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_that_would_overflow_keep_their_order() {
        let heavy = metis::Idx::MAX / 2;
        // Two chains of heavy links, joined by a light one.
        let link = |from: u32| (from, from + 1, if from == 19 { 1 } else { heavy });
        let labels = cut(40, (0..39).map(link), None, 2, 500).unwrap();
        assert!(labels[..20].iter().all(|&label| label == labels[0]), "{labels:?}");
        assert!(labels[20..].iter().all(|&label| label == 1 - labels[0]), "{labels:?}");
    }
}
