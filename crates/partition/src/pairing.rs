//! Company for large parts that would have a level nearly to themselves.

use crate::Partition;
use wavelax_dae::CouplingGraph;

/// A part waits only if that saves this share of its own time.
const LEAST_SAVING: f64 = 0.25;

/// `levels`, with a large part put off by one level wherever it can then run beside another.
///
/// Coupled parts of different levels keep their order, so sweeps converge as before.
pub fn paired(graph: &CouplingGraph, partition: &Partition, mut levels: Vec<u32>) -> Vec<u32> {
    let size = |part: u32| partition.parts[part as usize].unknowns.len() as f64;
    let followers = followers(graph, partition, &levels);
    let mut members = Vec::new();
    for part in 0..levels.len() as u32 {
        enrol(&mut members, part, levels[part as usize]);
    }
    let mut level = 0;
    while (level as usize) < members.len() {
        let at = |level: u32| -> Vec<u32> {
            let listed = members.get(level as usize).into_iter().flatten().copied();
            listed.filter(|&part| levels[part as usize] == level).collect()
        };
        let (own, next) = (at(level), at(level + 1));
        let largest = own.iter().copied().max_by(|&a, &b| size(a).total_cmp(&size(b)));
        let waiting = largest.filter(|&largest| {
            let rest = own.iter().copied().filter(|&part| part != largest);
            let (pushed, beside): (Vec<u32>, Vec<u32>) = next
                .iter()
                .partition(|part| followers[largest as usize].binary_search(part).is_ok());
            let before = time(own.iter().copied().map(size)) + time(next.iter().copied().map(size));
            let after = time(rest.map(size))
                + time(beside.into_iter().chain([largest]).map(size))
                + time(pushed.into_iter().map(size));
            before - after > LEAST_SAVING * size(largest)
        });
        let after_own = own.iter().filter(|&&part| Some(part) != waiting);
        let after_own = after_own.flat_map(|&part| &followers[part as usize]);
        let delays = waiting.iter().chain(after_own).map(|&part| (part, level + 1));
        let after_waiting = waiting.iter().flat_map(|&part| &followers[part as usize]);
        for (part, earliest) in delays.chain(after_waiting.map(|&part| (part, level + 2))) {
            if levels[part as usize] < earliest {
                levels[part as usize] = earliest;
                enrol(&mut members, part, earliest);
            }
        }
        level += 1;
    }
    levels
}

/// Lists a part under a level. Its entry under an earlier one stays, and no longer counts.
fn enrol(members: &mut Vec<Vec<u32>>, part: u32, level: u32) {
    members.resize(members.len().max(level as usize + 1), Vec::new());
    members[level as usize].push(part);
}

/// For each part, ascending, those of later levels that it is coupled with in either direction.
fn followers(graph: &CouplingGraph, partition: &Partition, levels: &[u32]) -> Vec<Vec<u32>> {
    let mut followers = vec![Vec::new(); levels.len()];
    for edge in &graph.couplings {
        let Some(&from) = partition.owners.get(edge.from as usize) else { continue };
        let mut ends = [from, partition.owners[edge.to as usize]];
        ends.sort_by_key(|&part| levels[part as usize]);
        let [first, second] = ends.map(|part| part as usize);
        if levels[first] < levels[second] && followers[first].last() != Some(&ends[1]) {
            followers[first].push(ends[1]);
        }
    }
    for list in &mut followers {
        list.sort_unstable();
        list.dedup();
    }
    followers
}

/// How long two threads need for a level. The order is the same for any number of threads, so that
/// the results are too.
fn time(sizes: impl Iterator<Item = f64>) -> f64 {
    let (largest, sum) =
        sizes.fold((0.0, 0.0), |(largest, sum), size| (size.max(largest), sum + size));
    f64::max(largest, sum / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::levels;
    use wavelax_dae::{Coupling, Link};

    /// Parts of these sizes, where the first of each pair steers the second.
    fn steered(sizes: &[u32], pairs: &[(u32, u32)]) -> (CouplingGraph, Partition) {
        let labels: Vec<u32> =
            (0..).zip(sizes).flat_map(|(part, &size)| vec![part; size as usize]).collect();
        let first = |part: u32| sizes[..part as usize].iter().sum();
        let link = |&(from, to): &(u32, u32)| Coupling {
            from: first(from),
            to: first(to),
            link: Link::Control,
            mass: 0.0,
        };
        let couplings = pairs.iter().map(link).collect();
        let graph = CouplingGraph {
            masses: vec![1.0; labels.len()],
            couplings,
            scopes: vec![0; labels.len()],
        };
        let partition = Partition::new(&graph, &labels, 0);
        (graph, partition)
    }

    fn order(sizes: &[u32], pairs: &[(u32, u32)]) -> Vec<u32> {
        let (graph, partition) = steered(sizes, pairs);
        paired(&graph, &partition, levels(&graph, &partition))
    }

    #[test]
    fn a_column_waits_for_the_one_behind_an_inverter() {
        // A select line, its inverter, a column on each, and their output buffers.
        let pairs = [(0, 1), (0, 2), (1, 3), (2, 4), (3, 5)];
        assert_eq!(order(&[1, 1, 40, 40, 1, 1], &pairs), [0, 1, 2, 2, 3, 3]);
    }

    #[test]
    fn a_part_does_not_wait_for_its_own_reader_or_for_small_ones() {
        assert_eq!(order(&[1, 1, 40, 40], &[(0, 1), (0, 2), (2, 3)]), [0, 1, 1, 2]);
        assert_eq!(order(&[1, 1, 40, 2], &[(0, 1), (0, 2), (1, 3)]), [0, 1, 1, 2]);
    }

    #[test]
    fn coupled_parts_keep_their_order() {
        let mut state = 1u64;
        let mut below = |bound: u32| {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (state >> 33) as u32 % bound
        };
        let mut changed = 0;
        for _ in 0..500 {
            let sizes: Vec<u32> = (0..12).map(|_| [1, 1, 2, 30][below(4) as usize]).collect();
            let pairs: Vec<_> = (0..14).map(|_| (below(12), below(12))).collect();
            let (graph, partition) = steered(&sizes, &pairs);
            let before = levels(&graph, &partition);
            let after = paired(&graph, &partition, before.clone());
            changed += usize::from(before != after);
            for (a, b) in pairs.iter().map(|&(a, b)| (a as usize, b as usize)) {
                if before[a] != before[b] {
                    assert_eq!(before[a].cmp(&before[b]), after[a].cmp(&after[b]), "{pairs:?}");
                }
            }
        }
        assert!(changed > 50, "{changed}");
    }
}
