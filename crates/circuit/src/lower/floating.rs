//! Unknowns that the steady state leaves open, and those of index 2.
//!
//! A group of nodes with no path for direct current to ground takes the voltage at which its
//! capacitors hold no net charge; inductors in a loop take the currents with no net flux. Both
//! follow from a trace of each reactive term added to the steady equations.

use super::{GROUND, Kind, Lowering, Path, Wire, is_unknown};
use crate::equations::Anchor;
use rustc_hash::FxHashMap;
use wavelax_partition::Groups;

/// The conductance that holds a floating group, in siemens and against its own largest.
const HOLD: f64 = 1e-12;
const RELATIVE_HOLD: f64 = 1e-10;
/// The resistance that settles the current in a loop of inductors, for the largest of them.
const LOOP_RESISTANCE: f64 = 1e-9;

/// What the paths between nodes imply, by unknown.
pub(super) struct Structure {
    pub anchors: Vec<Anchor>,
    /// Only inductors and current sources lead from it to ground.
    pub in_cutset: Vec<bool>,
    /// One node of each floating group.
    pub floating: Vec<Wire>,
}

impl Lowering<'_> {
    /// Gives each island of fill, which nothing ties to the rest, one capacitor to ground. No current
    /// can pass it, and the island's voltages become definite.
    pub(super) fn ground_islands(&mut self) {
        let count = self.unknowns.len() as u32;
        let vertex = |wire: Wire| if is_unknown(wire) { wire } else { count };
        let mut joined = Groups::new(count as usize + 1);
        let paths = self.paths.iter().map(|&(a, b, _)| [a, b]);
        let pins = self.devices.iter().flat_map(|device| {
            device.terminals[..device.loading.into()].iter().map(|&x| [x, device.terminals[0]])
        });
        for [a, b] in paths.chain(self.terms.iter().map(|term| term.0)).chain(pins) {
            joined.union(vertex(a), vertex(b));
        }
        for index in 0..self.paths.len() {
            if let (node, _, path @ Path::Capacitor(_)) = self.paths[index]
                && joined.union(vertex(node), count)
            {
                self.paths.push((node, GROUND, path));
            }
        }
    }

    pub(super) fn structure(&self) -> Structure {
        let count = self.unknowns.len();
        let vertex = |wire: Wire| if is_unknown(wire) { wire } else { count as u32 };
        let groups = |joins: fn(&Path) -> bool| {
            let mut groups = Groups::new(count + 1);
            for (a, b, _) in self.paths.iter().filter(|path| joins(&path.2)) {
                groups.union(vertex(*a), vertex(*b));
            }
            groups.into_labeling()
        };
        let is_apart = |labels: &[u32], unknown: usize| {
            self.unknowns[unknown].kind == Kind::Voltage && labels[unknown] != labels[count]
        };
        let mut anchors = vec![Anchor::default(); count];

        let conducting = groups(|path| !matches!(path, Path::Capacitor(_) | Path::Opaque));
        // For each group its capacitance to others, its largest conductance, and whether anything else may hold it.
        let mut sizes = vec![(0.0, 0f64, false); count + 1];
        for &(a, b, path) in &self.paths {
            let ends = [a, b].map(|wire| conducting[vertex(wire) as usize] as usize);
            for group in ends {
                match path {
                    Path::Capacitor(farads) if ends[0] != ends[1] => sizes[group].0 += farads.abs(),
                    Path::Conductor(siemens) => sizes[group].1 = sizes[group].1.max(siemens),
                    Path::Opaque => sizes[group].2 = true,
                    _ => {}
                }
            }
        }
        let waves: Vec<Wire> = self.delays.iter().map(|delay| delay.source).collect();
        let mut floating: Vec<Wire> = Vec::new();
        let mut is_named = vec![false; count + 1];
        let mut is_wave = vec![false; count];
        waves.iter().for_each(|&wave| is_wave[wave as usize] = true);
        for unknown in
            (0..count).filter(|&unknown| is_apart(&conducting, unknown) && !is_wave[unknown])
        {
            let group = conducting[unknown] as usize;
            let (farads, siemens, may_be_held) = sizes[group];
            let hold = HOLD.max(RELATIVE_HOLD * siemens);
            anchors[unknown] = if farads > 0.0 {
                Anchor { per_reactive: hold / farads, ..Anchor::default() }
            } else {
                Anchor { shunt: hold, ..Anchor::default() }
            };
            if !std::mem::replace(&mut is_named[group], true) && !may_be_held {
                floating.push(unknown as Wire);
            }
        }

        let mut shorts = Groups::new(count + 1);
        let is_short = |path: &Path| matches!(path, Path::Source(_) | Path::Inductor(_));
        let closing: Vec<Wire> = self
            .paths
            .iter()
            .filter(|(a, b, path)| is_short(path) && !shorts.union(vertex(*a), vertex(*b)))
            .map(|path| path.0)
            .collect();
        let looped: rustc_hash::FxHashSet<u32> =
            closing.into_iter().map(|wire| shorts.find_mut(vertex(wire))).collect();
        let is_inductance = |term: &crate::elements::Term| {
            is_unknown(term.row) && self.unknowns[term.row as usize].kind == Kind::InductorCurrent
        };
        let largest = self
            .terms
            .iter()
            .filter(|(_, term)| is_inductance(term))
            .map(|(_, term)| term.reactive.abs())
            .fold(f64::MIN_POSITIVE, f64::max);
        for &(a, _, path) in &self.paths {
            if let (Path::Inductor(current), true) =
                (path, looped.contains(&shorts.find_mut(vertex(a))))
            {
                anchors[current as usize] = Anchor {
                    per_reactive: LOOP_RESISTANCE / largest,
                    shunt: 0.0,
                    is_in_loop: true,
                };
            }
        }

        let solid = groups(|path| !matches!(path, Path::Inductor(_)));
        let in_cutset = (0..count)
            .map(|unknown| {
                is_apart(&solid, unknown) && !is_wave[unknown] && !self.unknowns[unknown].is_steep
            })
            .collect();
        Structure { anchors, in_cutset, floating }
    }
}

/// The edges on a shortest route between two vertices; none if they are one, or apart.
pub(crate) fn route(edges: &[[u32; 2]], [from, to]: [u32; 2]) -> Vec<usize> {
    let mut leaving: FxHashMap<u32, Vec<(u32, usize)>> = FxHashMap::default();
    for (index, &[a, b]) in edges.iter().enumerate() {
        leaving.entry(a).or_default().push((b, index));
        leaving.entry(b).or_default().push((a, index));
    }
    let mut came_by: FxHashMap<u32, (u32, usize)> = FxHashMap::default();
    let mut queue = std::collections::VecDeque::from([from]);
    while let Some(vertex) = queue.pop_front() {
        for &(next, edge) in leaving.get(&vertex).into_iter().flatten() {
            if next != from && !came_by.contains_key(&next) {
                came_by.insert(next, (vertex, edge));
                queue.push_back(next);
            }
        }
    }
    std::iter::successors(came_by.get(&to), |(previous, _)| came_by.get(previous))
        .map(|&(_, edge)| edge)
        .collect()
}
