//! Company for large parts that would have a level nearly to themselves.

use crate::Partition;
use crate::order::followers;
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

/// How long two threads need for a level. The order is the same for any number of threads, so that
/// the results are too.
fn time(sizes: impl Iterator<Item = f64>) -> f64 {
    let (largest, sum) =
        sizes.fold((0.0, 0.0), |(largest, sum), size| (size.max(largest), sum + size));
    f64::max(largest, sum / 2.0)
}
