//! Wide levels cut into batches that fit the processor's cache.

use crate::Partition;
use crate::order::followers;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use wavelax_dae::CouplingGraph;

/// New levels of at most `width` parts, in which coupled parts of different `levels` keep their order.
///
/// The deepest parts that are ready go first, so waveforms are read soon after they are written.
pub fn in_batches(
    graph: &CouplingGraph,
    partition: &Partition,
    levels: &[u32],
    width: usize,
) -> Vec<u32> {
    let followers = followers(graph, partition, levels);
    let mut waiting_for = vec![0u32; levels.len()];
    for &part in followers.iter().flatten() {
        waiting_for[part as usize] += 1;
    }
    let entry = |part: usize| (levels[part], Reverse(part));
    let mut ready: BinaryHeap<_> =
        (0..levels.len()).filter(|&part| waiting_for[part] == 0).map(entry).collect();
    let (mut batches, mut number) = (vec![0; levels.len()], 0);
    while !ready.is_empty() {
        let batch: Vec<_> = std::iter::from_fn(|| ready.pop()).take(width).collect();
        for (_, Reverse(part)) in batch {
            batches[part] = number;
            for follower in followers[part].iter().map(|&follower| follower as usize) {
                waiting_for[follower] -= 1;
                if waiting_for[follower] == 0 {
                    ready.push(entry(follower));
                }
            }
        }
        number += 1;
    }
    batches
}
