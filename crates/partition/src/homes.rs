//! Which rank solves which part.

use crate::Partition;
use crate::kway::{cut, weight};
use crate::strategies::inner_edges;
use std::cmp::Reverse;
use wavelax_dae::CouplingGraph;

/// With fewer parts for each rank, balance matters more than the cut.
const FEWEST_TO_CUT: usize = 16;
/// The busiest rank may have so many thousandths more than its share of the work.
const IMBALANCE: metis::Idx = 10;

/// A rank for each part, so that all have about the same work and few waveforms pass between them.
pub fn homes(graph: &CouplingGraph, partition: &Partition, ranks: usize) -> Vec<u32> {
    if ranks == 1 {
        return vec![0; partition.parts.len()];
    }
    let work = work(graph, partition);
    if work.len() < FEWEST_TO_CUT * ranks {
        return largest_first(&work, ranks);
    }
    let owner = |unknown: u32| partition.owners[unknown as usize];
    let edges =
        inner_edges(graph).map(|edge| (owner(edge.from), owner(edge.to), weight(edge.link)));
    // METIS counts in 32 bits, and cannot balance a part that outweighs a rank's share.
    let total: usize = work.iter().sum();
    let (unit, most) = (total.div_ceil(1 << 28), total / (2 * ranks));
    let weights: Vec<_> =
        work.iter().map(|&work| work.min(most).div_ceil(unit) as metis::Idx).collect();
    cut(work.len(), edges, Some(&weights), ranks, IMBALANCE)
        .unwrap_or_else(|_| largest_first(&work, ranks))
}

/// Each part of `merged` stays with the rank of its largest piece in `old`.
pub fn homes_after_merging(old: &Partition, homes: &[u32], merged: &Partition) -> Vec<u32> {
    let home = |part: &crate::Part| {
        let pieces = part.own().iter().map(|&unknown| old.owners[unknown as usize] as usize);
        pieces.max_by_key(|&piece| old.parts[piece].owned).map_or(0, |piece| homes[piece])
    };
    merged.parts.iter().map(home).collect()
}

/// The ends of couplings in each part, which go with the devices that it evaluates.
fn work(graph: &CouplingGraph, partition: &Partition) -> Vec<usize> {
    let mut work: Vec<usize> = partition.parts.iter().map(|part| part.unknowns.len()).collect();
    for end in graph.couplings.iter().flat_map(|edge| [edge.from, edge.to]) {
        if let Some(&part) = partition.owners.get(end as usize) {
            work[part as usize] += 1;
        }
    }
    work
}

fn largest_first(work: &[usize], ranks: usize) -> Vec<u32> {
    let mut order: Vec<usize> = (0..work.len()).collect();
    order.sort_by_key(|&part| Reverse(work[part]));
    let (mut homes, mut loads) = (vec![0; work.len()], vec![0; ranks]);
    for part in order {
        let idlest = (0..ranks).min_by_key(|&rank| loads[rank]).unwrap_or(0);
        homes[part] = idlest as u32;
        loads[idlest] += work[part];
    }
    homes
}

#[cfg(test)]
mod tests {
    use super::*;
    use wavelax_dae::{Coupling, Link};

    /// A chain in which each of the first `heavy` unknowns has nine couplings to a drive as well.
    fn chain(size: u32, heavy: u32) -> (CouplingGraph, Partition) {
        let link = |from, to| Coupling { from, to, link: Link::Control, mass: 0.0 };
        let mut couplings: Vec<_> = (1..size).map(|to| link(to - 1, to)).collect();
        couplings.extend((0..9 * heavy).map(|k| link(size, k / 9)));
        let count = size as usize;
        let graph = CouplingGraph { masses: vec![1.0; count], couplings, scopes: vec![0; count] };
        let partition = Partition::new(&graph, &crate::one_each(&graph), 0);
        (graph, partition)
    }

    #[test]
    fn a_chain_is_cut_where_its_work_is_halved() {
        // 100 unknowns of work 12 weigh as much as 400 of work 3.
        let (graph, partition) = chain(500, 100);
        let homes = homes(&graph, &partition, 2);
        let cuts: Vec<usize> = (1..500).filter(|&k| homes[k] != homes[k - 1]).collect();
        assert!(matches!(cuts[..], [95..=110]), "{cuts:?}");
    }

    #[test]
    fn few_parts_go_to_ranks_of_their_own_and_stay_with_the_larger_in_a_merge() {
        let (graph, single) = chain(3, 1);
        let mut spread = homes(&graph, &single, 4);
        spread.sort_unstable();
        assert_eq!(spread, [0, 1, 2]);
        let pair = single.merged(&graph, &[(0, 1)]);
        let whole = pair.merged(&graph, &[(0, 1)]);
        assert_eq!(homes_after_merging(&pair, &[3, 1], &whole), [3]);
    }
}
