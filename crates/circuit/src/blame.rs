//! From unknowns back to the elements of the deck, for messages.

use crate::Circuit;
use crate::lower::route;
use wavelax_dae::Signal;
use wavelax_netlist::{Description, Element, ElementId, ElementKind};
use wavelax_partition::Groups;

/// Why a circuit's index is above 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Degeneracy {
    /// Voltage sources and capacitances that form a loop.
    Loop(Vec<String>),
    /// Inductors and current sources that alone join some nodes to the rest.
    Cutset(Vec<String>),
}

fn is_current_like(kind: &ElementKind) -> bool {
    matches!(
        kind,
        ElementKind::Inductor(_)
            | ElementKind::CurrentSource(_)
            | ElementKind::Cccs { .. }
            | ElementKind::Vccs(_)
    )
}

/// The pairs of nodes between which an element passes current.
fn spans(description: &Description, element: &Element) -> Vec<[u32; 2]> {
    let nodes = description.nodes(element);
    let carrying = if matches!(
        element.kind,
        ElementKind::Device { .. } | ElementKind::Line(_) | ElementKind::LossyLine(_)
    ) {
        nodes
    } else {
        &nodes[..nodes.len().min(2)]
    };
    carrying.windows(2).map(|pair| [pair[0].0, pair[1].0]).collect()
}

impl Circuit {
    /// The elements through which two unknowns meet.
    pub fn elements_between(&self, description: &Description, a: Signal, b: Signal) -> Vec<String> {
        let touches = |id: ElementId, element: &Element, signal: Signal| {
            self.branches.get(&id) == Some(&signal)
                || description
                    .nodes(element)
                    .iter()
                    .any(|node| self.signals_of_nodes[node.index()] == signal)
        };
        let elements = (0..).map(ElementId).zip(&description.elements);
        elements
            .filter(|&(id, element)| touches(id, element, a) && touches(id, element, b))
            .map(|(_, element)| description.element_name(element))
            .collect()
    }

    /// The nonlinear elements at any of these signals, and those that they lie within.
    pub fn devices_at(&self, description: &Description, signals: &[Signal]) -> Vec<String> {
        let names: Vec<_> =
            signals.iter().map(|&signal| &*self.equations.names[signal as usize]).collect();
        let owners: Vec<_> = names
            .iter()
            .filter_map(|name| Some(name.trim_start_matches("v(").split_once('#')?.0))
            .collect();
        let is_there = |&(id, element): &(ElementId, &Element)| {
            let pins =
                description.nodes(element).iter().map(|node| &self.signals_of_nodes[node.index()]);
            let is_nonlinear =
                matches!(element.kind, ElementKind::Device { .. } | ElementKind::Switch(_))
                    || element.kind.expression().is_some();
            is_nonlinear
                && (pins.chain(self.branches.get(&id)).any(|signal| signals.contains(signal))
                    || !owners.is_empty()
                        && owners.contains(&description.element_name(element).as_str()))
        };
        let elements = (0..).map(ElementId).zip(&description.elements).filter(is_there);
        elements.map(|(_, element)| description.element_name(element)).collect()
    }

    /// The loop or cutset that an unknown belongs to, if the deck's own elements show one.
    pub fn degeneracy_at(&self, description: &Description, unknown: Signal) -> Option<Degeneracy> {
        let owner = self.branches.iter().find(|&(_, &branch)| branch == unknown).map(|(&id, _)| id);
        let is_here = |node: &u32| self.signals_of_nodes[*node as usize] == unknown;
        let ends = |id: ElementId| spans(description, &description.elements[id.index()]).concat();
        let nodes: Vec<u32> = owner
            .map_or_else(|| (0..description.node_count() as u32).filter(is_here).collect(), ends);
        let mut sources: Vec<ElementId> = self
            .branches
            .keys()
            .copied()
            .filter(|&id| Some(id) == owner || ends(id).iter().any(is_here))
            .collect();
        sources.sort_unstable();
        let in_loop =
            sources.into_iter().find_map(|source| loop_through(description, source, true));
        in_loop.or_else(|| nodes.into_iter().find_map(|node| cutset_around(description, node)))
    }

    /// A loop of capacitors and sources that is not part of the equations, because its source ties
    /// a node to ground and only that source's current has index 2.
    pub fn eliminated_loop(&self, description: &Description) -> Option<Degeneracy> {
        let mut tied = Groups::new(description.node_count());
        let is_eliminated = |id: &ElementId| {
            !self.branches.contains_key(id) && description.elements[id.index()].kind.fixes_voltage()
        };
        let capacitors = description
            .elements
            .iter()
            .filter(|element| matches!(element.kind, ElementKind::Capacitor(_)));
        for [a, b] in capacitors.flat_map(|element| spans(description, element)) {
            tied.union(a, b);
        }
        let closes = |id: &ElementId| {
            spans(description, &description.elements[id.index()])
                .iter()
                .any(|&[a, b]| !tied.union(a, b))
        };
        let source = (0..description.elements.len() as u32)
            .map(ElementId)
            .filter(is_eliminated)
            .find(closes)?;
        loop_through(description, source, false)
    }
}

fn loop_through(
    description: &Description,
    source: ElementId,
    through_devices: bool,
) -> Option<Degeneracy> {
    let closing = &description.elements[source.index()];
    let is_stiff = |element: &Element| match element.kind {
        ElementKind::Device { .. } => through_devices,
        ElementKind::Capacitor(_)
        | ElementKind::BehaviouralCharge(_)
        | ElementKind::BehaviouralCapacitance(_) => true,
        _ => element.kind.fixes_voltage(),
    };
    let others = description
        .elements
        .iter()
        .filter(|element| is_stiff(element) && !std::ptr::eq(*element, closing));
    let (edges, owners): (Vec<_>, Vec<_>) = others
        .flat_map(|element| {
            spans(description, element).into_iter().map(move |edge| (edge, element))
        })
        .unzip();
    let path = route(&edges, *spans(description, closing).first()?);
    let mut members: Vec<_> = [closing]
        .into_iter()
        .chain(path.iter().map(|&edge| owners[edge]))
        .map(|element| description.element_name(element))
        .collect();
    members.dedup();
    (closing.kind.fixes_voltage() && !path.is_empty()).then_some(Degeneracy::Loop(members))
}

fn cutset_around(description: &Description, node: u32) -> Option<Degeneracy> {
    let mut sides = Groups::new(description.node_count());
    let (crossing, solid): (Vec<_>, Vec<_>) =
        description.elements.iter().partition(|element| is_current_like(&element.kind));
    for [a, b] in solid.into_iter().flat_map(|element| spans(description, element)) {
        sides.union(a, b);
    }
    let leaves = |element: &&Element| {
        spans(description, element)
            .iter()
            .any(|&[a, b]| sides.equiv(a, node) != sides.equiv(b, node))
    };
    let members: Vec<_> = crossing
        .into_iter()
        .filter(leaves)
        .map(|element| description.element_name(element))
        .collect();
    (!sides.equiv(node, 0) && !members.is_empty()).then_some(Degeneracy::Cutset(members))
}
