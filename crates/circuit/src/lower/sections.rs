//! Lumps the word and bit lines of an array into a few sections.
//!
//! With a resistor in every cell, no two cells see the same voltages, and a line has as many unknowns
//! as cells. The taps of a section all move to its middle, and each resistor between two sections takes
//! over the resistance from middle to middle. The shifts of the taps cancel to first order.
//!
//! Only a line with a dead end is lumped, since no current passes through it but that of its own taps.

use super::library::Library;
use super::quick::{Rebuilt, branch, read_nodes};
use rustc_hash::FxHashMap;
use wavelax_devices::{Part, Terminal};
use wavelax_netlist::{Description, ElementId, ElementKind, ModelId, NodeId, ParameterSetId};

/// A line has at least so many devices, all of one size.
const FEWEST_TAPS: usize = 16;
/// A section has at most this resistance times capacitance, and shifts a waveform by about an eighth of it.
const SECTION_SECONDS: f64 = 1e-12;
/// It has at most this resistance, of which one cell's current may meet half too much or too little.
const SECTION_OHMS: f64 = 64.0;

/// A device's model, parameters and multiplier.
type Size = (ModelId, ParameterSetId, u64);

/// What is attached to a node.
#[derive(Clone, Copy, Default)]
struct Tap {
    resistors: [Option<ElementId>; 2],
    farads: f32,
    /// One of its devices, and their number.
    device: Option<ElementId>,
    devices: u32,
    /// Whether it has anything else, or is read.
    is_special: bool,
}

/// A node of a line, with the resistor that leads on from it and its distance from the dead end.
struct Stop {
    node: NodeId,
    resistor: ElementId,
    ohms: f64,
}

/// By default there are none.
#[derive(Default)]
pub(super) struct Sections {
    /// Each node of a line, with the middle of its section.
    pub middles: Vec<[NodeId; 2]>,
    /// The ohms of the resistors between sections.
    pub resistances: FxHashMap<ElementId, f64>,
    pub rebuilt: Rebuilt,
}

fn size(description: &Description, device: ElementId) -> Option<Size> {
    let element = &description.elements[device.index()];
    let ElementKind::Device { model, parameters } = element.kind else { return None };
    Some((model, parameters, element.multiplier.to_bits()))
}

fn taps(description: &Description) -> Vec<Tap> {
    let mut taps = vec![Tap::default(); description.node_count()];
    for (id, element) in (0..).map(ElementId).zip(&description.elements) {
        let (branch, own_size) = (branch(description, element), size(description, id));
        for node in description.nodes(element) {
            let tap = &mut taps[node.index()];
            match (branch, tap.resistors.iter_mut().find(|free| free.is_none())) {
                (Some(branch), _) if branch.siemens == 0.0 => tap.farads += branch.farads as f32,
                (Some(_), Some(free)) => *free = Some(id),
                (None, _) if own_size.is_some() => {
                    tap.is_special |= size(description, *tap.device.get_or_insert(id)) != own_size;
                    tap.devices += 1;
                }
                _ => tap.is_special = true,
            }
        }
    }
    read_nodes(description).for_each(|node| taps[node.index()].is_special = true);
    taps
}

/// All the typical capacitances of a FET, which are mostly its gate's. None for other devices.
fn gate_farads(description: &Description, library: &mut Library, device: ElementId) -> Option<f64> {
    let (element, (model, parameters, _)) =
        (&description.elements[device.index()], size(description, device)?);
    let mut parameters = description.named(&description.parameter_sets[parameters.index()]);
    parameters.push(("m", element.multiplier));
    let pins = description.nodes(element).len();
    let parts = library.models[model.index()].expand(pins, &parameters).ok()?.parts;
    let farads = parts.iter().filter_map(|part| match part {
        Part::Nonlinear(_, own) if own.core.terminals().contains(&Terminal::Control) => {
            let pairs = (0..own.core.terminals().len()).flat_map(|a| (0..a).map(move |b| (a, b)));
            Some(pairs.map(|(a, b)| own.core.typical_capacitance(own, a, b)).sum())
        }
        _ => None,
    });
    farads.reduce(f64::max).filter(|&farads| farads > 0.0)
}

impl Sections {
    pub fn of(description: &Description, library: &mut Library) -> Self {
        let (mut taps, mut sections) = (taps(description), Self::default());
        let mut capacitances = FxHashMap::default();
        for end in (0..taps.len() as u32).map(NodeId) {
            let (line, root, length) = walk(description, &taps, end);
            let devices = line.iter().map(|stop| taps[stop.node.index()].devices as usize);
            let first = line.iter().find_map(|stop| taps[stop.node.index()].device);
            let Some(device) = first.filter(|_| devices.sum::<usize>() >= FEWEST_TAPS) else {
                continue;
            };
            let known = capacitances.entry(size(description, device));
            let Some(gate) = *known.or_insert_with(|| gate_farads(description, library, device))
            else {
                continue;
            };
            let farads = |stop: &Stop| {
                let tap = &taps[stop.node.index()];
                f64::from(tap.farads) + gate * f64::from(tap.devices)
            };
            sections.cut(&line, (root, length), line.iter().map(farads).sum());
            for node in line.iter().map(|stop| stop.node).chain([root]) {
                taps[node.index()].is_special = true;
            }
        }
        sections
    }

    /// Lumps a line of this capacitance, whose `root` is `length` ohms from its dead end.
    fn cut(&mut self, line: &[Stop], (root, length): (NodeId, f64), farads: f64) {
        let count = (length / SECTION_OHMS).max((length * farads / SECTION_SECONDS).sqrt()).ceil();
        if 2.0 * count > line.len() as f64 {
            return;
        }
        let section_of = |stop: &Stop| (stop.ohms / length * count) as usize;
        let sections: Vec<&[Stop]> = line.chunk_by(|a, b| section_of(a) == section_of(b)).collect();
        let middle = |stops: &&[Stop]| {
            (stops[stops.len() / 2].node, 0.5 * (stops[0].ohms + stops[stops.len() - 1].ohms))
        };
        let middles: Vec<_> = sections.iter().map(middle).chain([(root, length)]).collect();
        for (index, stops) in sections.iter().enumerate() {
            let (own, next) = (middles[index], middles[index + 1]);
            self.resistances.insert(stops[stops.len() - 1].resistor, next.1 - own.1);
            for stop in *stops {
                self.middles.push([stop.node, own.0]);
                let other = if stop.ohms > own.1 { next } else { middles[index.saturating_sub(1)] };
                if other != own {
                    let share = (stop.ohms - own.1) / (other.1 - own.1);
                    self.rebuilt.insert(stop.node, vec![(1.0 - share, own.0), (share, other.0)]);
                }
            }
        }
    }
}

/// The line from `end`, which is empty unless that is a dead end; the node that it hangs on; and its ohms.
fn walk(description: &Description, taps: &[Tap], end: NodeId) -> (Vec<Stop>, NodeId, f64) {
    let (mut line, mut node, mut ohms, mut own_size) = (Vec::<Stop>::new(), end, 0.0, None);
    if taps[end.index()].resistors[1].is_some() {
        return (line, node, ohms);
    }
    loop {
        let tap = &taps[node.index()];
        let here = tap.device.and_then(|device| size(description, device));
        let came_by = line.last().map(|stop| stop.resistor);
        let onward = tap.resistors.into_iter().flatten().find(|&other| Some(other) != came_by);
        let is_alike = here.is_none_or(|here| *own_size.get_or_insert(here) == here);
        let next = onward.filter(|_| is_alike && !tap.is_special).and_then(|resistor| {
            Some((resistor, branch(description, &description.elements[resistor.index()])?))
        });
        let Some((resistor, branch)) = next else { return (line, node, ohms) };
        line.push(Stop { node, resistor, ohms });
        node = branch.ends[usize::from(branch.ends[0] == node)];
        ohms += branch.siemens.recip();
    }
}
