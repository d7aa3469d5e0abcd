//! Finds out how the terminals of a compiled model behave, since OSDI does not say.
//!
//! The answers guide partitioning only, so a wrong guess costs time and not accuracy.

use super::device::{Device, Workspace};
use crate::{Layout, Terminal};

/// Nodes with this conductance between them at rest, in siemens, move together.
const RESISTIVE: f64 = 1e-5;
/// A gate's own conductance is below this share of the conductance that it switches.
const GATE_LEAKAGE: f64 = 0.02;
/// A weaker control than this share of the strongest one is a body.
const WEAK_CONTROL: f64 = 0.2;
/// Raised until something switches, so that thin oxides are not overdriven.
const SWINGS: [f64; 3] = [1.0, 3.0, 10.0];

pub(super) struct Survey {
    pub roles: Vec<Terminal>,
    pub joined: Vec<[usize; 2]>,
    /// Row by row.
    pub capacitances: Vec<f64>,
}

/// The outputs of a device at one bias.
struct Reading {
    at: Layout,
    out: Vec<f64>,
}

impl Reading {
    fn take(device: &Device, voltage: impl Fn(usize) -> f64) -> Self {
        let mut work = Workspace::default();
        device.evaluate(&mut work, 0.0, voltage, None);
        Self { at: Layout(device.nodes.len()), out: work.out }
    }

    /// What conducts both ways, unlike a transconductance.
    fn mutual(&self, a: usize, b: usize) -> f64 {
        self.out[self.at.conductance(a, b)].abs().min(self.out[self.at.conductance(b, a)].abs())
    }
}

fn pairs(size: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..size).flat_map(|b| (0..b).map(move |a| [a, b]))
}

/// For each terminal, the lowest one that a resistance ties it to.
fn clusters(rest: &Reading) -> Vec<usize> {
    let mut leaders: Vec<_> = (0..rest.at.0).collect();
    for [a, b] in pairs(rest.at.0).filter(|[a, b]| rest.mutual(*a, *b) > RESISTIVE) {
        let (kept, dropped) = (leaders[a].min(leaders[b]), leaders[a].max(leaders[b]));
        leaders.iter_mut().filter(|leader| **leader == dropped).for_each(|leader| *leader = kept);
    }
    leaders
}

/// What moving one pin, with the nodes tied to it, does.
struct Trial {
    pin: usize,
    readings: [Reading; 2],
    /// The greatest change of a conductance between other nodes, and its ends.
    switched: (f64, [usize; 2]),
    draws: f64,
}

impl Trial {
    fn run(device: &Device, rest: &Reading, leaders: &[usize], pin: usize, swing: f64) -> Self {
        let moved = |node: usize| leaders[node] == pin;
        let readings = [swing, -swing]
            .map(|v| Reading::take(device, |node| if moved(node) { v } else { 0.0 }));
        let (mut switched, mut draws) = ((0.0, [pin; 2]), 0.0f64);
        for (reading, [a, b]) in
            readings.iter().flat_map(|r| pairs(leaders.len()).map(move |pair| (r, pair)))
        {
            let change = (reading.mutual(a, b) - rest.mutual(a, b)).abs();
            if moved(a) != moved(b) {
                draws = draws.max(reading.mutual(a, b));
            } else if !moved(a) && change > switched.0 {
                switched = (change, [a, b]);
            }
        }
        Self { pin, readings, switched, draws }
    }

    fn is_gate(&self) -> bool {
        self.switched.0 > 0.1 * RESISTIVE && self.draws < GATE_LEAKAGE * self.switched.0
    }
}

/// A device with an insulated gate is taken for a FET. In any other, every terminal conducts.
pub(super) fn survey(device: &Device, pins: usize) -> Survey {
    let size = device.nodes.len();
    let rest = Reading::take(device, |_| 0.0);
    let leaders = clusters(&rest);
    let gates_at = |swing| {
        let trials = (0..pins)
            .filter(|pin| leaders[*pin] == *pin)
            .map(|pin| Trial::run(device, &rest, &leaders, pin, swing));
        Some(trials.filter(Trial::is_gate).collect::<Vec<_>>()).filter(|gates| !gates.is_empty())
    };
    let mut gates = SWINGS.into_iter().find_map(gates_at).unwrap_or_default();
    let strongest = gates.iter().fold(0.0, |most, gate| gate.switched.0.max(most));
    gates.retain(|gate| gate.switched.0 >= WEAK_CONTROL * strongest);

    let role = |node: usize| {
        let leader = leaders[node];
        let in_channel =
            gates.iter().flat_map(|gate| gate.switched.1).any(|end| leaders[end] == leader);
        let lone_pin = node < pins && leaders.iter().filter(|other| **other == leader).count() == 1;
        match gates.iter().any(|gate| gate.pin == leader) {
            true if !in_channel => Terminal::Control,
            false if lone_pin && !in_channel && !gates.is_empty() => Terminal::Body,
            _ => Terminal::Channel,
        }
    };
    let roles: Vec<_> = (0..size).map(role).collect();
    let behind_gates =
        (0..size).filter(|node| roles[*node] == Terminal::Control && leaders[*node] != *node);

    let readings: Vec<_> = gates.iter().flat_map(|gate| &gate.readings).chain([&rest]).collect();
    let mean = |a, b| {
        let values = readings
            .iter()
            .flat_map(|r| [r.out[r.at.capacitance(a, b)], r.out[r.at.capacitance(b, a)]]);
        values.filter(|value| value.is_finite()).map(f64::abs).sum::<f64>()
            / (2 * readings.len()) as f64
    };
    Survey {
        joined: behind_gates.map(|node| [leaders[node], node]).collect(),
        capacitances: (0..size * size).map(|k| mean(k / size, k % size)).collect(),
        roles,
    }
}

/// The module's nodes that only shape noise: they are named so, and nothing else drives them.
pub(super) fn silent_noise_nodes(device: &Device, pins: usize) -> Vec<usize> {
    let name = |terminal: usize| &device.card.module.node_names[device.nodes[terminal]];
    let named: Vec<_> =
        (pins..device.nodes.len()).filter(|terminal| name(*terminal).contains("noi")).collect();
    let silent_at = |seed: usize| {
        let scattered = |node: usize| ((seed * 7 + node * (seed + 3)) % 11) as f64 * 0.2 - 1.0;
        let Reading { at, out } =
            Reading::take(device, |node| if named.contains(&node) { 0.0 } else { scattered(node) });
        named.iter().all(|node| out[at.current(*node)] == 0.0 && out[at.charge(*node)] == 0.0)
    };
    if named.is_empty() || !(0..8).all(silent_at) {
        return Vec::new();
    }
    named.iter().map(|terminal| device.nodes[*terminal]).collect()
}
