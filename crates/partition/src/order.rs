//! The order of a Gauss–Seidel sweep.

use crate::coupled::{latches, reactive_loop_gains};
use crate::strategies::joined_by;
use crate::{Groups, Labels, Partition};
use petgraph::graph::DiGraph;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use wavelax_dae::{CouplingGraph, Link};

/// Parts with a higher capacitive loop gain take turns rather than run side by side.
const TURN_TAKING_GAIN: f64 = 0.05;
/// A signal that steers so many parts may be their clock.
const CLOCK_FAN_OUT: usize = 4;

/// The level of each part. A part comes after those that steer it, except where that closes a loop.
/// Parts of one level can be solved at the same time.
pub fn levels(graph: &CouplingGraph, partition: &Partition) -> Vec<u32> {
    let count = partition.parts.len();
    let owner = |signal: u32| partition.owners.get(signal as usize).copied();
    let mut edges = Vec::new();
    let mut driven = Vec::new();
    for edge in graph.couplings.iter().filter(|edge| edge.link != Link::Reactive) {
        match (owner(edge.from), partition.owners[edge.to as usize]) {
            (None, to) => driven.push((edge.from, to)),
            (Some(from), to) if from == to => {}
            (Some(from), to) if edge.link == Link::Control => edges.push((from, to)),
            (Some(from), to) => edges.extend([(from, to), (to, from)]),
        }
    }
    for list in [&mut edges, &mut driven] {
        list.sort_unstable();
        list.dedup();
    }
    let stand_ins = shift_registers(graph, partition, &edges, &driven);
    let stand_in = |part: u32| stand_ins[part as usize];
    edges.iter_mut().for_each(|edge| *edge = (stand_in(edge.0), stand_in(edge.1)));
    edges.retain(|(from, to)| from != to);
    let mut coupled = vec![Vec::new(); count];
    for (_, a, b) in reactive_loop_gains(graph).into_iter().filter(|gain| gain.0 > TURN_TAKING_GAIN)
    {
        let [a, b] = [a, b].map(|unknown| stand_in(partition.owners[unknown as usize]));
        coupled[a as usize].push(b);
        coupled[b as usize].push(a);
    }

    let mut walk = Walk::new(count, &edges, coupled);
    for readers in driven.chunk_by(|a, b| a.0 == b.0) {
        for part in readers.iter().map(|&(_, part)| stand_in(part)) {
            walk.claims[part as usize] = walk.claims[part as usize].max(readers.len());
        }
    }
    let mut flow = DiGraph::<(), ()>::with_capacity(count, edges.len());
    for _ in 0..count {
        flow.add_node(());
    }
    flow.extend_with_edges(&edges);
    for component in petgraph::algo::kosaraju_scc(&flow).iter().rev() {
        walk.place_loop(&component.iter().map(|node| node.index() as u32).collect::<Vec<_>>());
    }
    stand_ins.iter().map(|&part| walk.levels[part as usize]).collect()
}

/// For each part, ascending, those of later levels that it is coupled with in either direction.
pub(crate) fn followers(
    graph: &CouplingGraph,
    partition: &Partition,
    levels: &[u32],
) -> Vec<Vec<u32>> {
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

/// For each part, the one whose level it takes. The stages of a shift register share one: nothing
/// passes through two of them on one edge of their clock, so they need not wait for each other.
///
/// Two stages are parts with a latch and the same clocks, with at most a buffer between them.
fn shift_registers(
    graph: &CouplingGraph,
    partition: &Partition,
    edges: &[(u32, u32)],
    driven: &[(u32, u32)],
) -> Labels {
    let count = partition.parts.len();
    let mut has_latch = vec![false; count];
    for (a, b) in latches(graph, &joined_by(graph, Link::Channel).into_labeling()) {
        let [a, b] = [a, b].map(|unknown| partition.owners[unknown as usize]);
        has_latch[a as usize] |= a == b;
    }
    let (mut clocks, mut writers) = (vec![Vec::new(); count], vec![Vec::new(); count]);
    // Drives are numbered after all unknowns, so none has the number of a part.
    for readers in edges.chunk_by(|a, b| a.0 == b.0).chain(driven.chunk_by(|a, b| a.0 == b.0)) {
        for &(from, to) in readers {
            writers[to as usize].push(from);
            if has_latch[to as usize] && readers.len() >= CLOCK_FAN_OUT {
                clocks[to as usize].push(from);
            }
        }
    }
    let mut registers = Groups::new(count);
    for &(from, to) in edges.iter().filter(|&&(_, to)| !clocks[to as usize].is_empty()) {
        let before_buffer = Some(&writers[from as usize]).filter(|all| all.len() == 1);
        for &stage in [from].iter().chain(before_buffer.into_iter().flatten()) {
            if clocks.get(stage as usize) == Some(&clocks[to as usize]) {
                registers.union(stage, to);
            }
        }
    }
    registers.into_labeling()
}

struct Walk {
    readers: Vec<Vec<u32>>,
    coupled: Vec<Vec<u32>>,
    /// The writers of each part that are not placed yet.
    waiting_for: Vec<usize>,
    /// The largest fan-out among each part's placed writers.
    claims: Vec<usize>,
    levels: Vec<u32>,
    is_open: Vec<bool>,
    is_placed: Vec<bool>,
}

impl Walk {
    fn new(count: usize, edges: &[(u32, u32)], coupled: Vec<Vec<u32>>) -> Self {
        let (mut readers, mut waiting_for) = (vec![Vec::new(); count], vec![0; count]);
        for &(from, to) in edges {
            readers[from as usize].push(to);
            waiting_for[to as usize] += 1;
        }
        let flags = vec![false; count];
        Self {
            readers,
            coupled,
            waiting_for,
            claims: vec![0; count],
            levels: vec![0; count],
            is_open: flags.clone(),
            is_placed: flags,
        }
    }

    /// Places a strongly connected component. Where all its parts wait for each other, those on the
    /// net with the largest fan-out go first: that is a clock, and activity starts at its latches.
    fn place_loop(&mut self, members: &[u32]) {
        let mut candidates = BinaryHeap::new();
        let mut ready = Vec::new();
        for &part in members {
            self.is_open[part as usize] = true;
            candidates.push((self.claims[part as usize], Reverse(part)));
        }
        while let Some((_, Reverse(first))) = candidates.pop() {
            ready.push(first);
            while let Some(part) = ready.pop() {
                let part = part as usize;
                if !std::mem::take(&mut self.is_open[part]) {
                    continue;
                }
                self.is_placed[part] = true;
                let clashes = |walk: &Self, &other: &u32| {
                    let other = other as usize;
                    other != part
                        && walk.is_placed[other]
                        && walk.levels[other] == walk.levels[part]
                };
                while self.coupled[part].iter().any(|other| clashes(self, other)) {
                    self.levels[part] += 1;
                }
                let readers = std::mem::take(&mut self.readers[part]);
                for &reader in readers.iter().filter(|&&reader| !self.is_placed[reader as usize]) {
                    let index = reader as usize;
                    self.levels[index] = self.levels[index].max(self.levels[part] + 1);
                    self.claims[index] = self.claims[index].max(readers.len());
                    self.waiting_for[index] -= 1;
                    if self.is_open[index] && self.waiting_for[index] == 0 {
                        ready.push(reader);
                    } else if self.is_open[index] {
                        candidates.push((self.claims[index], Reverse(reader)));
                    }
                }
            }
        }
    }
}
