//! When in a sweep each part is solved.

use crate::Iteration;
use crate::tuning::pacing::BATCH;
use wavelax_dae::System;
use wavelax_dae::sizes::MOST_IN_CACHE;
use wavelax_partition::{Partition, in_batches, levels, paired};

/// By part: its level along the signal flow, and the batch that it is solved in.
pub(super) fn levels_and_batches(
    system: &dyn System,
    iteration: Iteration,
    partition: &Partition,
) -> [Vec<u32>; 2] {
    let count = partition.parts.len();
    if !matches!(iteration, Iteration::GaussSeidel) || count <= 1 {
        return [vec![0; count], vec![0; count]];
    }
    let graph = system.couplings();
    let levels = paired(graph, partition, levels(graph, partition));
    let batches = if count > MOST_IN_CACHE {
        in_batches(graph, partition, &levels, BATCH)
    } else {
        levels.clone()
    };
    [levels, batches]
}
