//! Whether the resistances of a deck's FETs need nodes, as those of a body biased forward do.

use crate::circuit::{Settings, Vintage};
use wavelax_dae::sizes::CHIP;
use wavelax_netlist::{Description, ElementKind, NodeId, Source, SourceFunction};
use wavelax_partition::Groups;

/// Below this forward bias, in volts, a junction's current drops nothing across the body.
const HARMLESS_BIAS: f64 = 0.4;
/// A delay in series with a channel counts above this many seconds, and this share of `tstep`.
const HARMLESS_DELAY: f64 = 2e-12;
const HARMLESS_SHARE: f64 = 0.02;

/// The lowest and the highest voltage.
type Range = [f64; 2];

const EMPTY: Range = [f64::INFINITY, f64::NEG_INFINITY];

fn hull(a: Range, b: Range) -> Range {
    [a[0].min(b[0]), a[1].max(b[1])]
}

fn range_of(source: &Source) -> Range {
    let span =
        |values: &mut dyn Iterator<Item = f64>| values.fold(EMPTY, |all, v| hull(all, [v; 2]));
    match &source.function {
        None => [source.dc.unwrap_or(0.0); 2],
        Some(SourceFunction::Pulse(v) | SourceFunction::Exp(v)) => {
            span(&mut v.iter().copied().take(2))
        }
        Some(SourceFunction::Pwl { points, .. }) => span(&mut points.iter().map(|point| point.1)),
        Some(SourceFunction::Sin(v)) if v.len() > 1 => [v[0] - v[1].abs(), v[0] + v[1].abs()],
        Some(_) => [f64::NEG_INFINITY, f64::INFINITY],
    }
}

/// What sources make of each node, through resistors and inductors at most.
struct Reach {
    groups: Groups,
    /// By group. Empty where no voltage source reaches.
    ranges: Vec<Range>,
}

impl Reach {
    fn of(description: &Description) -> Self {
        let count = description.node_count();
        let mut held = vec![None; count];
        held[NodeId::GROUND.index()] = Some([0.0; 2]);
        let mut wires = Vec::new();
        for element in &description.elements {
            match (&element.kind, description.nodes(element)) {
                (ElementKind::VoltageSource(source), &[plus, minus]) => {
                    let [low, high] = range_of(source);
                    if minus == NodeId::GROUND {
                        held[plus.index()] = Some([low, high]);
                    } else if plus == NodeId::GROUND {
                        held[minus.index()] = Some([-high, -low]);
                    } else {
                        wires.push(([plus, minus], [low, high]));
                    }
                }
                (ElementKind::Resistor(_) | ElementKind::Inductor(_), &[a, b]) => {
                    wires.push(([a, b], [0.0; 2]))
                }
                _ => {}
            }
        }
        let mut groups = Groups::new(count);
        for &([a, b], drop) in &wires {
            if held[a.index()].is_none() && held[b.index()].is_none() && drop == [0.0; 2] {
                groups.union(a.index() as u32, b.index() as u32);
            }
        }
        let mut ranges: Vec<_> = held.iter().map(|range| range.unwrap_or(EMPTY)).collect();
        for &([plus, minus], [low, high]) in &wires {
            for (from, to, drop) in [(minus, plus, [low, high]), (plus, minus, [-high, -low])] {
                if let (Some(range), None) = (held[from.index()], held[to.index()]) {
                    let reached = &mut ranges[groups.find_mut(to.index() as u32) as usize];
                    *reached = hull(*reached, [range[0] + drop[0], range[1] + drop[1]]);
                }
            }
        }
        Self { groups, ranges }
    }

    fn range(&mut self, node: NodeId) -> Range {
        self.ranges[self.groups.find_mut(node.index() as u32) as usize]
    }

    /// Whether the junction between a body and a diffusion may conduct. Two nodes of one range are
    /// taken to move together, as a well and its supply do.
    fn may_conduct(&mut self, body: NodeId, diffusion: NodeId, is_p_type: bool) -> bool {
        let [body, diffusion] = [body, diffusion].map(|node| self.range(node));
        let [anode, cathode] = if is_p_type { [diffusion, body] } else { [body, diffusion] };
        anode != cathode && anode[1] - cathode[0] > HARMLESS_BIAS
    }
}

/// The body, the diffusions and whether it is p-type, of each FET; of none if they are too many.
fn few_fets(description: &Description) -> Vec<(NodeId, [NodeId; 2], bool)> {
    let fets = description.elements.iter().filter_map(|element| {
        match (&element.kind, description.nodes(element)) {
            (ElementKind::Device { model, .. }, &[drain, _, source, body]) => {
                let kind = &description.models[model.index()].kind;
                matches!(&**kind, "nmos" | "pmos").then_some((
                    body,
                    [drain, source],
                    kind == "pmos",
                ))
            }
            _ => None,
        }
    });
    let fets: Vec<_> = fets.take(CHIP + 1).collect();
    if fets.len() > CHIP { Vec::new() } else { fets }
}

/// See [`wavelax_devices::Conditions::longest_bypass`].
pub(super) fn longest_bypass(description: &Description, settings: &Settings) -> f64 {
    let run = settings
        .transient()
        .filter(|_| settings.vintage > Vintage::First && !few_fets(description).is_empty());
    // A tighter tolerance would not remove the error in the charges.
    let is_exact = settings.is_tight && settings.vintage >= Vintage::Sections;
    let harmless =
        |step: f64| if is_exact { 0.0 } else { HARMLESS_DELAY.max(HARMLESS_SHARE * step) };
    run.map_or(f64::INFINITY, |run| harmless(run.step))
}

pub(super) fn may_be_biased(description: &Description, settings: &Settings) -> bool {
    let fets = few_fets(description);
    if fets.is_empty() || settings.vintage == Vintage::First {
        return false;
    }
    // A sweep may go anywhere, and a steady state costs little.
    if settings.transient().is_none() {
        return true;
    }
    let mut reach = Reach::of(description);
    fets.into_iter().any(|(body, ends, is_p_type)| {
        let is_loose = reach.range(body) == EMPTY && !ends.contains(&body);
        is_loose || ends.into_iter().any(|end| reach.may_conduct(body, end, is_p_type))
    })
}
