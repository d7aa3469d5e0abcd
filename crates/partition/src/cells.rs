//! Channel-connected components, with storage cells apart from their bit lines.

use crate::Groups;
use crate::coupled::latches;
use crate::strategies::{inner_edges, joined_by};
use rustc_hash::{FxHashMap, FxHashSet};
use wavelax_dae::{CouplingGraph, Link};

/// A net is a bit line if its channels lead to so many latches of one size.
const FEWEST_CELLS: usize = 8;
/// A latch with more unknowns is no cell.
const LARGEST_CELL: usize = 16;

/// The groups that resistors and channels join, but for the access transistors of storage cells.
/// Each such cell is one group.
///
/// Those are off nearly always. When one is on, the cell's own transistors are the stronger side of a
/// divider and the line is the far larger capacitance, so little of a change comes back across it.
pub fn channel_groups(graph: &CouplingGraph) -> Groups {
    let wired = joined_by(graph, Link::Resistive);
    let nets = wired.clone().into_labeling();
    let channels = inner_edges(graph).filter(|edge| edge.link == Link::Channel);
    let ends = channels.map(|edge| [edge.from, edge.to].map(|end| nets[end as usize]));
    let mut channels: Vec<[u32; 2]> = ends.flat_map(|[a, b]| [[a, b], [b, a]]).collect();
    channels.sort_unstable();
    channels.dedup();
    let by_net = || channels.chunk_by(|a, b| a[0] == b[0]);
    let mut is_line = vec![false; nets.len()];
    by_net().for_each(|all| is_line[all[0][0] as usize] = all.len() >= FEWEST_CELLS);
    let joined = |is_cut: &dyn Fn([u32; 2]) -> bool| {
        let mut groups = wired.clone();
        for &[a, b] in channels.iter().filter(|&&[a, b]| !is_cut([a, b]) && !is_cut([b, a])) {
            groups.union(a, b);
        }
        groups
    };

    let mut pieces = joined(&|[net, _]| is_line[net as usize]);
    let mut halves = latches(graph, &pieces.clone().into_labeling());
    halves.retain(|&(a, b)| [a, b].iter().all(|&half| !is_line[nets[half as usize] as usize]));
    for &(a, b) in &halves {
        pieces.union(a, b);
    }
    let pieces = pieces.into_labeling();
    let mut sizes = vec![0; nets.len()];
    pieces.iter().for_each(|&piece| sizes[piece as usize] += 1);
    let is_latch: FxHashSet<u32> = halves.iter().map(|&(half, _)| pieces[half as usize]).collect();
    let cell_size = |net: u32| {
        let piece = pieces[net as usize];
        Some(sizes[piece as usize])
            .filter(|&size| size <= LARGEST_CELL && is_latch.contains(&piece))
    };
    let mut counts: FxHashMap<(u32, usize), usize> = FxHashMap::default();
    for &[line, net] in channels.iter().filter(|ends| is_line[ends[0] as usize]) {
        cell_size(net).into_iter().for_each(|size| *counts.entry((line, size)).or_default() += 1);
    }
    let is_access = |[line, net]: [u32; 2]| {
        let count = cell_size(net).and_then(|size| counts.get(&(line, size)));
        count.is_some_and(|&count| count >= FEWEST_CELLS)
    };
    let mut groups = joined(&is_access);
    for &[_, net] in channels.iter().filter(|&&ends| is_access(ends)) {
        groups.union(net, pieces[net as usize]);
    }
    groups
}

/// Those groups, joined where they steer each other, and of each such latch the unknowns that steer
/// a part of it.
pub fn latch_groups(graph: &CouplingGraph) -> (Vec<u32>, Vec<bool>) {
    let mut groups = channel_groups(graph);
    for (a, b) in latches(graph, &groups.clone().into_labeling()) {
        groups.union(a, b);
    }
    let (labels, mut feeds_back) = (groups.into_labeling(), vec![false; graph.masses.len()]);
    for edge in inner_edges(graph).filter(|edge| edge.link == Link::Control) {
        feeds_back[edge.from as usize] |= labels[edge.from as usize] == labels[edge.to as usize];
    }
    (labels, feeds_back)
}
