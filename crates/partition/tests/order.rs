//! Changes to the order of a sweep, for the sake of threads and caches.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use wavelax_dae::{Coupling, CouplingGraph, Link};
use wavelax_partition::{Partition, in_batches, levels, paired};

/// Parts of these sizes, where the first of each pair steers the second.
fn steered(sizes: &[u32], pairs: &[(usize, usize)]) -> (CouplingGraph, Partition) {
    let labels: Vec<u32> =
        (0..).zip(sizes).flat_map(|(part, &size)| vec![part; size as usize]).collect();
    let first = |part: usize| sizes[..part].iter().sum();
    let link = |&(from, to): &(usize, usize)| Coupling {
        from: first(from),
        to: first(to),
        link: Link::Control,
        mass: 0.0,
    };
    let couplings = pairs.iter().map(link).collect();
    let graph =
        CouplingGraph { masses: vec![1.0; labels.len()], couplings, scopes: vec![0; labels.len()] };
    let partition = Partition::new(&graph, &labels, 0);
    (graph, partition)
}

fn paired_levels(sizes: &[u32], pairs: &[(usize, usize)]) -> Vec<u32> {
    let (graph, partition) = steered(sizes, pairs);
    paired(&graph, &partition, levels(&graph, &partition))
}

#[test]
fn a_column_waits_for_the_one_behind_an_inverter() {
    // A select line, its inverter, a column on each, and their output buffers.
    let pairs = [(0, 1), (0, 2), (1, 3), (2, 4), (3, 5)];
    assert_eq!(paired_levels(&[1, 1, 40, 40, 1, 1], &pairs), [0, 1, 2, 2, 3, 3]);
}

#[test]
fn a_part_does_not_wait_for_its_own_reader_or_for_small_ones() {
    assert_eq!(paired_levels(&[1, 1, 40, 40], &[(0, 1), (0, 2), (2, 3)]), [0, 1, 1, 2]);
    assert_eq!(paired_levels(&[1, 1, 40, 2], &[(0, 1), (0, 2), (1, 3)]), [0, 1, 1, 2]);
}

#[test]
fn batches_finish_some_chains_before_they_start_the_others() {
    let (graph, partition) = steered(&[1; 8], &[(0, 4), (1, 5), (2, 6), (3, 7)]);
    let batches = in_batches(&graph, &partition, &levels(&graph, &partition), 2);
    assert_eq!(batches, [0, 0, 2, 2, 1, 1, 3, 3]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn coupled_parts_keep_their_order(
        sizes in prop::collection::vec(prop_oneof![1..3u32, 1..3u32, 20..40u32], 12),
        pairs in prop::collection::vec((0..12usize, 0..12usize), 0..20),
        width in 1..5usize,
    ) {
        let (graph, partition) = steered(&sizes, &pairs);
        let before = levels(&graph, &partition);
        let batches = in_batches(&graph, &partition, &before, width);
        for batch in &batches {
            prop_assert!(batches.iter().filter(|&other| other == batch).count() <= width);
        }
        for after in [paired(&graph, &partition, before.clone()), batches] {
            for &(a, b) in pairs.iter().filter(|&&(a, b)| before[a] != before[b]) {
                prop_assert_eq!(before[a].cmp(&before[b]), after[a].cmp(&after[b]));
            }
        }
    }
}
