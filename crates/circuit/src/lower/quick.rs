//! Folds the quick nodes of wires into their neighbours.
//!
//! A node with conductances gᵢ and capacitances cᵢ to its neighbours, and G = Σgᵢ, leaves gᵢgⱼ/G and
//! (gᵢcⱼ + gⱼcᵢ)/G between each two of them. Steady states and Elmore delays stay exact, and the
//! rest errs by a shift in time of about the node's own time constant.

use super::elements::resistance;
use super::sections::Sections;
use super::supplies::WIRING_OHMS;
use crate::circuit::{Settings, Vintage};
use rustc_hash::FxHashMap;
use wavelax_netlist::{Description, Element, ElementKind, NodeId, Probe};
use wavelax_partition::Groups;

/// A node is quick if its time constant is below so many seconds, and this share of `tstep`.
const QUICK_SECONDS: f64 = 20e-15;
const QUICK_SHARE: f64 = 0.02;
/// Folding a node copies its coupling capacitors, so one with more neighbours stays.
const MOST_NEIGHBOURS: usize = 8;
/// A node with more elements is a hub, whose neighbours are too many to search.
const MOST_ELEMENTS: u32 = 32;

/// A resistor beside a capacitor; either may be missing.
#[derive(Clone, Copy, Debug)]
pub(super) struct Branch {
    pub ends: [NodeId; 2],
    pub siemens: f64,
    pub farads: f64,
}

/// For each node that is no unknown of its own, its voltage as a weighted sum of those that are.
pub(crate) type Rebuilt = FxHashMap<NodeId, Vec<(f64, NodeId)>>;

pub(super) fn may_fold(settings: &Settings) -> bool {
    settings.transient().is_some_and(|transient| !transient.uic)
        && settings.may_fold_nodes
        && !(settings.exact_models || settings.is_tight)
}

/// What is left of the wires. By default nothing is folded.
#[derive(Default)]
pub(super) struct Folded {
    /// By node: whether only wires touch it, and nobody reads it.
    is_plain: Vec<bool>,
    is_gone: Vec<bool>,
    /// In place of all elements at plain nodes.
    pub branches: Vec<Branch>,
    pub rebuilt: Rebuilt,
}

impl Folded {
    pub fn of(description: &Description, settings: &Settings, sections: &Sections) -> Self {
        let Some(limit) = quick_time(description, settings) else { return Self::default() };
        let mut is_plain = plain_nodes(description);
        let between = sections.resistances.keys().map(|id| &description.elements[id.index()]);
        let lumped = sections.middles.iter().map(|[node, _]| node);
        for node in between.flat_map(|resistor| description.nodes(resistor)).chain(lumped) {
            is_plain[node.index()] = false;
        }
        damping_nodes(description).for_each(|node| is_plain[node.index()] = false);
        if !is_plain.contains(&true) {
            return Self::default();
        }
        let mut wires = Wires::new(description, is_plain);
        let mut is_gone = vec![false; description.node_count()];
        let mut waiting: Vec<NodeId> = (0..is_gone.len() as u32).rev().map(NodeId).collect();
        let mut folds = Vec::new();
        while let Some(node) = waiting.pop() {
            if wires.is_quick(node, limit) {
                is_gone[node.index()] = true;
                let neighbours = wires.fold(node);
                waiting.extend(neighbours.iter().map(|&(_, neighbour)| neighbour));
                folds.push((node, neighbours));
            }
        }
        if !is_gone.contains(&true) {
            return Self::default();
        }
        let Wires { is_plain, at_node, between_others: mut branches, .. } = wires;
        let is_first_listing =
            |&Branch { ends: [a, b], .. }: &Branch| a < b || !is_plain[b.index()];
        branches.extend(at_node.into_iter().flatten().filter(is_first_listing));
        Self { is_plain, is_gone, branches, rebuilt: rebuilt(folds) }
    }

    pub fn is_gone(&self, node: NodeId) -> bool {
        self.is_gone.get(node.index()) == Some(&true)
    }

    /// Whether the branches stand for an element on these nodes.
    pub fn replaces(&self, nodes: &[NodeId]) -> bool {
        nodes.iter().any(|node| self.is_plain.get(node.index()) == Some(&true))
    }
}

/// From the nodes in the order of their folding, each with its neighbours of that time.
fn rebuilt(folds: Vec<(NodeId, Vec<(f64, NodeId)>)>) -> Rebuilt {
    let mut rebuilt = Rebuilt::default();
    for (node, neighbours) in folds.into_iter().rev() {
        let mut sum: Vec<(f64, NodeId)> = Vec::new();
        for (share, neighbour) in neighbours {
            let itself = [(1.0, neighbour)];
            for &(weight, kept) in rebuilt.get(&neighbour).map_or(&itself[..], Vec::as_slice) {
                match sum.iter_mut().find(|term| term.1 == kept) {
                    Some(term) => term.0 += share * weight,
                    None => sum.push((share * weight, kept)),
                }
            }
        }
        rebuilt.insert(node, sum);
    }
    rebuilt
}

fn may_ring(element: &Element) -> bool {
    matches!(
        element.kind,
        ElementKind::Inductor(_) | ElementKind::Line(_) | ElementKind::LossyLine(_)
    )
}

/// Whether wires may lose nodes. The options give each node a shunt of its own.
pub(super) fn may_reduce_wires(description: &Description, settings: &Settings) -> bool {
    let options = &description.options;
    may_fold(settings) && options.rshunt.is_none() && options.cshunt.is_none()
}

/// The time constant below which a node may go; none if every node must stay.
fn quick_time(description: &Description, settings: &Settings) -> Option<f64> {
    let were_kept = settings.vintage < Vintage::Sections
        && (description.save_all || description.elements.iter().any(may_ring));
    let transient = settings.transient().filter(|_| may_reduce_wires(description, settings))?;
    (!were_kept).then(|| QUICK_SECONDS.min(QUICK_SHARE * transient.step))
}

/// The nodes of wires that may be all that damps a resonance, however small their resistance: those
/// at an inductor or a line, and those without a device that a capacitor leads to from there.
fn damping_nodes(description: &Description) -> impl Iterator<Item = NodeId> {
    let count =
        if description.elements.iter().any(may_ring) { description.node_count() } else { 0 };
    let elements = || description.elements.iter().filter(move |_| count > 0);
    let mut is_stiff = vec![false; count.max(1)];
    let sources = elements().filter(|element| element.kind.fixes_voltage());
    for node in sources.flat_map(|source| &description.nodes(source)[..2]).chain([&NodeId::GROUND])
    {
        is_stiff[node.index()] = true;
    }
    let branches = || elements().filter_map(|element| branch(description, element));
    let is_free = |branch: &Branch| !branch.ends.iter().any(|end| is_stiff[end.index()]);
    let mut nets = Groups::new(count);
    for Branch { ends: [a, b], .. } in branches().filter(|one| is_free(one) && one.siemens > 0.0) {
        nets.union(a.0, b.0);
    }
    let nets = nets.into_labeling();
    let (mut rings, mut has_device) = (vec![false; count], vec![false; count]);
    for element in elements() {
        for net in description.nodes(element).iter().map(|node| nets[node.index()] as usize) {
            rings[net] |= may_ring(element);
            has_device[net] |= matches!(element.kind, ElementKind::Device { .. });
        }
    }
    let mut damps = rings.clone();
    for branch in branches().filter(is_free) {
        let [a, b] = branch.ends.map(|end| nets[end.index()] as usize);
        damps[a] |= rings[b] && !has_device[a];
        damps[b] |= rings[a] && !has_device[b];
    }
    (0..count as u32).filter(move |&node| damps[nets[node as usize] as usize]).map(NodeId)
}

/// An element as a branch, if it is a resistor or a capacitor with a positive value.
pub(super) fn branch(description: &Description, element: &Element) -> Option<Branch> {
    let m = element.multiplier;
    let (siemens, farads) = match &element.kind {
        ElementKind::Resistor(value) => (m / resistance(description.value_of(value)), 0.0),
        ElementKind::Capacitor(value) => (0.0, m * description.value_of(value)),
        _ => return None,
    };
    let ends = description.nodes(element).try_into().ok()?;
    (0.0..f64::INFINITY).contains(&(siemens + farads)).then_some(Branch { ends, siemens, farads })
}

fn plain_nodes(description: &Description) -> Vec<bool> {
    let mut is_plain = vec![true; description.node_count()];
    let mut counts = vec![0; description.node_count()];
    for element in &description.elements {
        let is_branch = branch(description, element).is_some();
        for node in description.nodes(element).iter().map(|node| node.index()) {
            counts[node] += 1;
            is_plain[node] &= is_branch && counts[node] <= MOST_ELEMENTS;
        }
    }
    read_nodes(description).for_each(|node| is_plain[node.index()] = false);
    is_plain
}

/// Ground, and the nodes that a card names in order to read or set them.
pub(super) fn read_nodes(description: &Description) -> impl Iterator<Item = NodeId> {
    let signals = description.signals.iter().map(|signal| &signal.expression);
    let delayed = description.delayed.iter().map(|call| &call.expression);
    let laws = description.elements.iter().filter_map(|element| element.kind.expression());
    let inputs = signals.chain(delayed).chain(laws).flat_map(|expression| expression.inputs());
    let read = inputs.flat_map(|probe| match probe {
        Probe::Voltage(node) => std::slice::from_ref(node),
        Probe::Current(element) => description.nodes(&description.elements[element.index()]),
        _ => &[],
    });
    let given = description.initial_conditions.iter().chain(&description.nodesets);
    read.copied().chain(given.map(|entry| entry.node)).chain([NodeId::GROUND])
}

/// The branches at plain nodes, while they are folded.
struct Wires {
    is_plain: Vec<bool>,
    /// Ground and the ends of voltage sources.
    is_stiff: Vec<bool>,
    /// For a plain node, one branch from it to each neighbour.
    at_node: Vec<Vec<Branch>>,
    between_others: Vec<Branch>,
}

impl Wires {
    fn new(description: &Description, is_plain: Vec<bool>) -> Self {
        let count = is_plain.len();
        let (is_stiff, at_node) = (vec![false; count], vec![Vec::new(); count]);
        let mut wires = Self { is_plain, is_stiff, at_node, between_others: Vec::new() };
        wires.is_stiff[NodeId::GROUND.index()] = true;
        for element in &description.elements {
            let nodes = description.nodes(element);
            if element.kind.fixes_voltage() {
                nodes[..2].iter().for_each(|node| wires.is_stiff[node.index()] = true);
            } else if nodes.iter().any(|node| wires.is_plain[node.index()]) {
                branch(description, element).into_iter().for_each(|branch| wires.add(branch));
            }
        }
        wires
    }

    fn add(&mut self, branch: Branch) {
        let [a, b] = branch.ends;
        if a == b || branch.siemens + branch.farads == 0.0 {
            return;
        }
        if !self.is_plain[a.index()] && !self.is_plain[b.index()] {
            self.between_others.push(branch);
        }
        for ends in [[a, b], [b, a]].into_iter().filter(|ends| self.is_plain[ends[0].index()]) {
            let listed = &mut self.at_node[ends[0].index()];
            match listed.iter_mut().find(|parallel| parallel.ends == ends) {
                Some(parallel) => {
                    parallel.siemens += branch.siemens;
                    parallel.farads += branch.farads;
                }
                None => listed.push(Branch { ends, ..branch }),
            }
        }
    }

    /// Only the middle or the end of a wire may go: folding a fork would close a mesh.
    fn is_quick(&self, node: NodeId, limit: f64) -> bool {
        let branches = &self.at_node[node.index()];
        let resistors = || branches.iter().filter(|branch| branch.siemens > 0.0);
        let siemens: f64 = resistors().map(|branch| branch.siemens).sum();
        let farads: f64 = branches.iter().map(|branch| branch.farads).sum();
        (2..=MOST_NEIGHBOURS).contains(&branches.len())
            && (1..=2).contains(&resistors().count())
            && siemens.is_finite()
            && farads < limit * siemens
            // A supply is found by its wiring, which must not grow into something else.
            && resistors().map(|branch| branch.siemens.recip()).sum::<f64>() <= WIRING_OHMS
            // A capacitor right across a source would make its current jump.
            && resistors().all(|branch| !self.is_stiff[branch.ends[1].index()])
    }

    /// Removes `node`, and returns the neighbours that it conducted to, each with its share.
    fn fold(&mut self, node: NodeId) -> Vec<(f64, NodeId)> {
        let branches = std::mem::take(&mut self.at_node[node.index()]);
        let siemens: f64 = branches.iter().map(|branch| branch.siemens).sum();
        for (index, a) in branches.iter().enumerate() {
            self.at_node[a.ends[1].index()].retain(|back| back.ends[1] != node);
            for b in &branches[..index] {
                let [share_a, share_b] = [a, b].map(|branch| branch.siemens / siemens);
                self.add(Branch {
                    ends: [a.ends[1], b.ends[1]],
                    siemens: share_a * b.siemens,
                    farads: share_a * b.farads + share_b * a.farads,
                });
            }
        }
        let resistors = branches.into_iter().filter(|branch| branch.siemens > 0.0);
        resistors.map(|branch| (branch.siemens / siemens, branch.ends[1])).collect()
    }
}
