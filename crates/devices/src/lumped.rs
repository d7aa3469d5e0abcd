//! A FET with its junctions, overlaps and series resistances as one device of four terminals, which one
//! table can stand in for.
//!
//! The nodes behind the resistances take their steady voltages. So currents are exact in the steady
//! state, and the charges behind the resistances see the drops across them.

use crate::simd::core_of;
use crate::{
    Bias, Core, Expansion, Family, Instance, LANES, Lanes, Layout, Pack, Part, Rows, Terminal,
};
use std::any::Any;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

/// A node behind a resistance may go if its time constant is below so many seconds.
const QUICK_SECONDS: f64 = 0.5e-12;
const PINS: usize = 4;
const AT: Layout = Layout(PINS);
const BRANCH: Layout = Layout(2);
/// The pins that may have a resistance.
const ENDS: [usize; 2] = [0, 2];

#[derive(Clone)]
struct Lumped {
    channel: Instance,
    /// Each between the inner sides of two pins.
    junctions: Vec<([usize; 2], Instance)>,
    capacitors: Vec<([usize; 2], f64)>,
}

/// Makes one part of `expansion`, if it is a FET with charges and no slow inner node.
pub fn lump(expansion: &mut Expansion) {
    if let Some(lumped) = Lumped::of(expansion).filter(|_| expansion.parts.len() > 1) {
        let instance =
            Instance { core: Arc::new(lumped), weights: [1.0, 0.0, 0.0, 0.0], series: [0.0; 2] };
        expansion.internal_nodes.clear();
        expansion.parts = vec![Part::Nonlinear((0..PINS).collect(), instance)];
    }
}

/// The pairs of pins between which a lumped core has a junction.
pub fn junctions(core: &dyn Core) -> impl Iterator<Item = [usize; 2]> {
    let lumped = (core as &dyn Any).downcast_ref::<Lumped>();
    lumped.into_iter().flat_map(|lumped| &lumped.junctions).map(|&(pins, _)| pins)
}

/// By pin, if the core is a lumped one.
pub(crate) fn resistances(core: &dyn Core) -> Option<[f64; PINS]> {
    (core as &dyn Any).downcast_ref().map(Lumped::resistances)
}

impl Lumped {
    fn of(expansion: &Expansion) -> Option<Self> {
        let (inner, mut channel) = expansion.parts.iter().find_map(|part| match part {
            Part::Nonlinear(nodes, instance)
                if instance.core.terminals() == crate::fet::TERMINALS =>
            {
                Some((nodes, instance.clone()))
            }
            _ => None,
        })?;
        let pins = |nodes: &[usize]| -> Option<[usize; 2]> {
            let pins = nodes.iter().map(|node| inner.iter().position(|own| own == node));
            pins.collect::<Option<Vec<_>>>()?.try_into().ok()
        };
        let (mut junctions, mut capacitors, mut removed) = (Vec::new(), Vec::new(), 0);
        for part in &expansion.parts {
            match part {
                Part::Nonlinear(nodes, _) if std::ptr::eq(nodes, inner) => {}
                Part::Nonlinear(nodes, instance) => {
                    junctions.push((pins(nodes)?, instance.clone()))
                }
                Part::Capacitance(nodes, farads) => capacitors.push((pins(nodes)?, *farads)),
                Part::Conductance(nodes, siemens) => {
                    let is_before =
                        |pin: usize| *nodes == [pin, inner[pin]] || *nodes == [inner[pin], pin];
                    let end = ENDS.into_iter().position(is_before).filter(|_| *siemens > 0.0)?;
                    channel.series[end] = channel.weights[0] / siemens;
                    removed += 1;
                }
            }
        }
        let has_charge =
            |instance: &Instance| instance.core.pack(&[instance], Rows::All).has_charge();
        let is_whole = removed == expansion.internal_nodes.len()
            && removed == (0..PINS).filter(|&pin| inner[pin] != pin).count()
            && junctions.iter().map(|(_, junction)| junction).chain([&channel]).all(has_charge);
        let lumped = Self { channel, junctions, capacitors };
        let is_quick = |(pin, ohms): (usize, f64)| {
            let farads: f64 = (0..PINS)
                .filter(|&other| other != pin)
                .map(|other| lumped.between(pin, other))
                .sum();
            inner[pin] == pin || ohms * farads < QUICK_SECONDS
        };
        let are_quick = lumped.resistances().into_iter().enumerate().all(is_quick);
        (is_whole && are_quick && (removed == 0 || lumped.solves_for_drops())).then_some(lumped)
    }

    /// Whether the channel's equations mind [`Instance::series`].
    fn solves_for_drops(&self) -> bool {
        let currents = |series: [f64; 2]| {
            let instance = Instance { series, ..self.channel.clone() };
            let pack = instance.core.pack(&[&instance; 2], Rows::All);
            let (mut values, mut out) = ([Lanes::default(); PINS], [Lanes::default(); AT.size()]);
            values[0].0[..2].copy_from_slice(&[0.1, -0.1]);
            values[1].0[..2].copy_from_slice(&[2.0, -2.0]);
            let bias = Bias { time: 0.0, values: &values, rates: &[Lanes::default(); PINS] };
            pack.evaluate(bias, &mut vec![Lanes::default(); pack.memory_len()], &mut out);
            out[AT.current(0)]
        };
        currents(self.channel.series) != currents([0.0; 2])
    }

    /// By pin, in ohms.
    fn resistances(&self) -> [f64; PINS] {
        let [drain, source] = self.channel.series.map(|ohms| ohms / self.channel.weights[0]);
        [drain, 0.0, source, 0.0]
    }

    fn between(&self, a: usize, b: usize) -> f64 {
        let joins = |pins: &[usize; 2]| *pins == [a, b] || *pins == [b, a];
        let junctions = self.junctions.iter().filter(|(pins, _)| joins(pins));
        let capacitors = self.capacitors.iter().filter(|(pins, _)| joins(pins));
        self.channel.core.typical_capacitance(&self.channel, a, b)
            + junctions.map(|(_, own)| own.core.typical_capacitance(own, 0, 1)).sum::<f64>()
            + capacitors.map(|(_, farads)| farads.abs()).sum::<f64>()
    }
}

impl Core for Lumped {
    fn family(&self) -> Family {
        let mut hasher = DefaultHasher::new();
        self.channel.core.family().hash(&mut hasher);
        self.junctions.iter().for_each(|(_, junction)| junction.core.family().hash(&mut hasher));
        Family { equations: "lumped FET", variant: hasher.finish() }
    }

    fn terminals(&self) -> &[Terminal] {
        self.channel.core.terminals()
    }

    fn typical_capacitance(&self, instance: &Instance, a: usize, b: usize) -> f64 {
        instance.weights[0] * self.between(a, b)
    }

    fn pack(&self, instances: &[&Instance], _: Rows) -> Box<dyn Pack> {
        let lanes: Vec<_> =
            instances.iter().map(|own| (core_of::<Self>(own).clone(), own.weights[0])).collect();
        let pack = |part: &dyn Fn(&Self) -> &Instance| {
            let parts: Vec<_> = lanes.iter().map(|(lane, _)| part(lane)).collect();
            parts[0].core.pack(&parts, Rows::All)
        };
        let junctions =
            (0..self.junctions.len()).map(|k| pack(&move |lane| &lane.junctions[k].1)).collect();
        Box::new(Parts { channel: pack(&|lane| &lane.channel), junctions, lanes })
    }
}

struct Parts {
    channel: Box<dyn Pack>,
    junctions: Vec<Box<dyn Pack>>,
    /// Each with its weight.
    lanes: Vec<(Lumped, f64)>,
}

/// A voltage, and its derivatives by the pins' voltages.
type Across = (f64, [f64; PINS]);

impl Pack for Parts {
    fn memory_len(&self) -> usize {
        self.junctions.iter().chain([&self.channel]).map(|pack| pack.memory_len()).sum()
    }

    fn has_charge(&self) -> bool {
        true
    }

    fn evaluate(&self, bias: Bias<'_>, mut memory: &mut [Lanes], out: &mut [Lanes]) -> bool {
        let mut take =
            |pack: &dyn Pack| memory.split_off_mut(..pack.memory_len()).unwrap_or_default();
        let mut channel = [Lanes::default(); AT.size()];
        let mut is_exact = self.channel.evaluate(bias, take(&*self.channel), &mut channel);
        out[..AT.size()].copy_from_slice(&channel);
        let mut inner = [[Across::default(); PINS]; LANES];
        for (lane, (lumped, _)) in self.lanes.iter().enumerate() {
            for (pin, ohms) in lumped.resistances().into_iter().enumerate() {
                let (volts, slopes) = &mut inner[lane][pin];
                *volts = bias.values[pin].0[lane] - ohms * channel[AT.current(pin)].0[lane];
                for (column, slope) in slopes.iter_mut().enumerate() {
                    *slope = f64::from(column == pin)
                        - ohms * channel[AT.conductance(pin, column)].0[lane];
                }
            }
        }
        let across = |lane: usize, pins: [usize; 2]| -> Across {
            let (mut volts, mut slopes) = (0.0, [0.0; PINS]);
            for (pin, sign) in pins.into_iter().zip([1.0, -1.0]) {
                let (inner, by_pins) = inner[lane][pin];
                volts += sign * inner;
                slopes.iter_mut().zip(by_pins).for_each(|(slope, term)| *slope += sign * term);
            }
            (volts, slopes)
        };
        // The branch's current and charge, then their derivatives by the voltage across it.
        let mut add =
            |lane: usize,
             pins: [usize; 2],
             slopes: [f64; PINS],
             [current, charge, conductance, capacitance]: [f64; 4]| {
                for (row, sign) in pins.into_iter().zip([1.0, -1.0]) {
                    out[AT.current(row)].0[lane] += sign * current;
                    out[AT.charge(row)].0[lane] += sign * charge;
                    for (column, slope) in slopes.into_iter().enumerate() {
                        out[AT.conductance(row, column)].0[lane] += sign * conductance * slope;
                        out[AT.capacitance(row, column)].0[lane] += sign * capacitance * slope;
                    }
                }
            };
        for (k, pack) in self.junctions.iter().enumerate() {
            let (mut values, mut own) = ([Lanes::default(); 2], [Lanes::default(); BRANCH.size()]);
            let mut slopes = [[0.0; PINS]; LANES];
            for (lane, (lumped, _)) in self.lanes.iter().enumerate() {
                (values[0].0[lane], slopes[lane]) = across(lane, lumped.junctions[k].0);
            }
            let at = Bias { values: &values, rates: &[Lanes::default(); 2], ..bias };
            is_exact &= pack.evaluate(at, take(&**pack), &mut own);
            let outputs = [
                BRANCH.current(0),
                BRANCH.charge(0),
                BRANCH.conductance(0, 0),
                BRANCH.capacitance(0, 0),
            ];
            for (lane, (lumped, _)) in self.lanes.iter().enumerate() {
                add(
                    lane,
                    lumped.junctions[k].0,
                    slopes[lane],
                    outputs.map(|output| own[output].0[lane]),
                );
            }
        }
        for (lane, (lumped, _)) in self.lanes.iter().enumerate() {
            for &(pins, farads) in &lumped.capacitors {
                let (volts, slopes) = across(lane, pins);
                add(lane, pins, slopes, [0.0, farads * volts, 0.0, farads]);
            }
        }
        for (lane, (lumped, weight)) in self.lanes.iter().enumerate() {
            crate::lag::apply(lumped.resistances(), bias.rates, lane, out);
            out[..AT.size()].iter_mut().for_each(|output| output.0[lane] *= weight);
        }
        is_exact
    }
}
