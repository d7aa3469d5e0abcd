//! Numbers the signals, merges parallel parts, and sets how errors are judged.

use super::nodes::Needs;
use super::{DRIVE, GROUND, Kind, Lowering, Path, Wire, is_unknown};
use crate::circuit::Circuit;
use crate::equations::{Device, Drive, Equations, Lists, Term};
use rustc_hash::FxHashMap;
use std::sync::Arc;
use wavelax_dae::{Coupling, CouplingGraph, Delay, Link, Signal, Variable};
use wavelax_devices::Instance;
use wavelax_netlist::{Diagnostic, ScopeId};

/// SPICE's `vntol` and `abstol`.
const VOLTAGE_TOLERANCE: f64 = 1e-6;
const CURRENT_TOLERANCE: f64 = 1e-12;
/// The least swing assumed for a current.
const CURRENT_FLOOR: f64 = 1e-6;
/// The least swing assumed for a voltage where no source sets one: this share of the largest supply.
const SUPPLY_SHARE: f64 = 0.02;
const VOLTAGE_FLOOR: f64 = 1e-3;
/// A junction is far from linear over more than a thermal voltage.
const SEMICONDUCTOR_RANGE: f64 = 0.02;
/// A source that reads the time is looked at this often in a run, at least.
const LEAST_SAMPLES: f64 = 50.0;
/// The most floating groups that get a warning each.
const NAMED_FLOATING: usize = 10;

/// What tells instances apart, weights aside.
fn identity(instance: &Instance) -> (usize, [u64; 2]) {
    (Arc::as_ptr(&instance.core).cast::<()>() as usize, instance.series.map(f64::to_bits))
}

impl Lowering<'_> {
    pub(super) fn assemble(mut self, needs: &Needs) -> Result<Circuit, Diagnostic> {
        self.sum_capacitors();
        let probes = self.choose_probes(needs);
        let is_wanted = |wire: Wire| is_unknown(wire) || probes[(wire & !DRIVE) as usize].is_some();
        self.terms.retain(|(_, term)| is_wanted(term.row));
        self.devices.retain(|device| {
            device.terminals[..device.loading.into()].iter().any(|&wire| is_wanted(wire))
        });
        self.merge_devices();
        let spare = self.house_the_homeless();
        let structure = self.structure();
        self.warn_of_floating(&structure.floating);

        let count = self.unknowns.len();
        let signal =
            |wire: Wire| if is_unknown(wire) { wire } else { (wire & !DRIVE) + count as Signal };
        let graph = self.graph(&signal);
        let variables = self.variables(&structure.in_cutset);
        let file = |(home, term): &(Option<Wire>, Term)| {
            let unknown = if is_unknown(term.row) { term.row } else { home.unwrap_or(spare) };
            (unknown, Term { row: signal(term.row), column: signal(term.column), ..*term })
        };
        let terms = Lists::new(count, self.terms.iter().map(file).collect());
        let mut attached = Vec::new();
        for (index, device) in (0..).zip(&mut self.devices) {
            let loaded = device.terminals[..device.loading.into()]
                .iter()
                .copied()
                .filter(|&wire| is_unknown(wire));
            attached.extend(loaded.chain([device.home]).map(|unknown| (unknown, index)));
            device.terminals.iter_mut().for_each(|wire| *wire = signal(*wire));
        }
        attached.dedup();
        let longest_step = self
            .settings
            .transient()
            .map_or(f64::INFINITY, |transient| transient.step.min(transient.stop / LEAST_SAMPLES));
        let values = |list: &[(Wire, f64)]| {
            list.iter().map(|&(wire, value)| (signal(wire), value)).collect()
        };
        Ok(Circuit {
            signals_of_nodes: self.wires.iter().map(|&wire| signal(wire)).collect(),
            origins: self.knowns.iter().map(|known| known.origin).collect(),
            starts: values(&self.starts),
            guesses: values(&self.guesses),
            equations: Equations {
                probe_variable: Variable { linear_range: f64::MAX, ..self.current_variable(true) },
                longest_steps: self
                    .unknowns
                    .iter()
                    .map(|unknown| if unknown.reads_time { longest_step } else { f64::INFINITY })
                    .collect(),
                variables,
                names: self
                    .unknowns
                    .into_iter()
                    .map(|unknown| unknown.name)
                    .chain(self.knowns.iter().map(|known| known.name.clone()))
                    .collect(),
                is_voltage: self.knowns.iter().map(|known| known.is_voltage).collect(),
                drives: self.knowns.into_iter().map(|known| known.drive).collect(),
                delays: self
                    .delays
                    .iter()
                    .map(|delay| Delay { drive: signal(delay.drive), ..*delay })
                    .collect(),
                probes,
                terms,
                instances: self.instances,
                devices: self.devices,
                devices_at: Lists::new(count, attached),
                graph,
                anchors: structure.anchors,
                packs: Default::default(),
            },
            branches: self.branches,
            warnings: self.warnings,
        })
    }

    fn sum_capacitors(&mut self) {
        let mut capacitors = Vec::new();
        self.paths.retain(|&(a, b, path)| match path {
            Path::Capacitor(farads) => {
                capacitors.push((a, b, farads));
                false
            }
            _ => true,
        });
        capacitors.sort_by_key(|&(a, b, _)| (a, b));
        for parallel in capacitors.chunk_by(|x, y| (x.0, x.1) == (y.0, y.1)) {
            let ((a, b, _), farads) =
                (parallel[0], parallel.iter().map(|capacitor| capacitor.2).sum());
            self.transfer([a, b], [a, b], 0.0, farads);
            self.paths.push((a, b, Path::Capacitor(farads)));
        }
    }

    /// By drive, a probe for each node that a reported source feeds, directly or through others.
    fn choose_probes(&self, needs: &Needs) -> Vec<Option<u32>> {
        let mut probes: Vec<Option<u32>> = Vec::new();
        let mut next = 0..;
        for known in &self.knowns {
            let is_probed = known.origin.is_some_and(|origin| {
                known.is_node
                    && (needs.is_reported(origin.source) || probes[origin.parent].is_some())
            });
            probes.push(if is_probed { next.next() } else { None });
        }
        probes
    }

    /// Makes one device of parallel ones, and one instance of equal ones.
    fn merge_devices(&mut self) {
        let mut first_like: FxHashMap<_, usize> = FxHashMap::default();
        let mut merged: Vec<(&Device, Instance)> = Vec::new();
        for device in &self.devices {
            let instance = &self.instances[device.instance as usize];
            let index =
                *first_like.entry((identity(instance), &device.terminals)).or_insert(merged.len());
            match merged.get_mut(index) {
                Some((_, sum)) => sum
                    .weights
                    .iter_mut()
                    .zip(instance.weights)
                    .for_each(|(sum, weight)| *sum += weight),
                None => merged.push((device, instance.clone())),
            }
        }
        let mut numbers: FxHashMap<_, u32> = FxHashMap::default();
        let mut instances = Vec::new();
        let number = |(device, instance): (&Device, Instance)| {
            let instance = *numbers
                .entry((identity(&instance), instance.weights.map(f64::to_bits)))
                .or_insert_with(|| {
                    instances.push(instance);
                    instances.len() as u32 - 1
                });
            Device { instance, ..device.clone() }
        };
        self.devices = merged.into_iter().map(number).collect();
        self.instances = instances;
    }

    /// Gives each device its home. Elements between known nodes share an unknown that is always zero,
    /// which is returned; so does a circuit that has no other.
    fn house_the_homeless(&mut self) -> Wire {
        let spare = self.unknowns.len() as Wire;
        for device in &mut self.devices {
            let roles = self.instances[device.instance as usize].core.terminals();
            let unknowns = device
                .terminals
                .iter()
                .zip(roles)
                .take(device.loading.into())
                .filter(|&(&wire, _)| is_unknown(wire));
            device.home =
                unknowns.min_by_key(|&(_, &role)| role as u8).map_or(spare, |(&wire, _)| wire);
        }
        if spare == 0
            || self.terms.iter().any(|(home, _)| home.is_none())
            || self.devices.iter().any(|device| device.home == spare)
        {
            self.add_unknown("the sources' own loads".into(), Kind::State, ScopeId(0));
            self.transfer([spare, GROUND], [spare, GROUND], 1.0, 0.0);
        }
        spare
    }

    fn warn_of_floating(&mut self, floating: &[Wire]) {
        let description = self.description;
        if self.settings.transient().is_some_and(|transient| transient.uic) {
            return;
        }
        let is_clamped = |wire: Wire| {
            description.initial_conditions.iter().any(|clamp| self.wire(clamp.node) == wire)
        };
        let open: Vec<Wire> = floating.iter().copied().filter(|&wire| !is_clamped(wire)).collect();
        for (index, &wire) in open.iter().enumerate().take(NAMED_FLOATING) {
            let touching = description.elements.iter().find(|element| {
                description.nodes(element).iter().any(|&node| self.wire(node) == wire)
            });
            let more = match open.len() - index - 1 {
                rest if rest > 0 && index + 1 == NAMED_FLOATING => format!(", as do {rest} more"),
                _ => String::new(),
            };
            let cause = format!(
                "{} is floating: it has no path for direct current to ground, so it starts with no charge{more}",
                self.unknowns[wire as usize].name
            );
            let span = touching.map(|element| element.span).unwrap_or_default();
            self.warnings.push(description.diagnostic(
                span,
                cause,
                "give it an .ic value or a resistor if that is not what you mean",
            ));
        }
    }

    fn graph(&self, signal: &impl Fn(Wire) -> Signal) -> CouplingGraph {
        let varies = |wire: Wire| match &self.knowns[(wire & !DRIVE) as usize].drive {
            Drive::Source { stimulus, .. } => {
                !matches!(stimulus, crate::stimulus::Stimulus::Constant(_))
            }
            Drive::Delayed => false,
        };
        let mut couplings = Vec::new();
        let mut masses = vec![0.0; self.unknowns.len()];
        let mut add = |from: Wire, to: Wire, link: Link, mass: f64| {
            for wire in [from, to].into_iter().filter(|&wire| is_unknown(wire) && from != to) {
                masses[wire as usize] += mass;
            }
            let (from, to) =
                if is_unknown(to) || link == Link::Control { (from, to) } else { (to, from) };
            if is_unknown(to) && from != to && (is_unknown(from) || varies(from)) {
                couplings.push(Coupling { from: signal(from), to, link, mass });
            }
        };
        for &(from, to, link) in &self.links {
            add(from, to, link, 0.0);
        }
        for &(a, b, path) in &self.paths {
            if let Path::Capacitor(farads) = path {
                add(a, b, Link::Reactive, farads.abs());
            }
        }
        for device in &self.devices {
            let instance = &self.instances[device.instance as usize];
            for (a, b) in (0..device.loading.into()).flat_map(|a| (0..a).map(move |b| (a, b))) {
                let farads = instance.core.typical_capacitance(instance, a, b);
                if farads > 0.0 {
                    add(device.terminals[a], device.terminals[b], Link::Reactive, farads);
                }
            }
        }
        CouplingGraph {
            masses,
            couplings,
            scopes: self.unknowns.iter().map(|unknown| unknown.scope.0).collect(),
        }
    }

    fn current_variable(&self, may_have_index_two: bool) -> Variable {
        let absolute = self.description.options.abstol.unwrap_or(CURRENT_TOLERANCE);
        Variable {
            absolute,
            floor: CURRENT_FLOOR,
            may_have_index_two,
            linear_range: f64::INFINITY,
            largest_update: f64::INFINITY,
        }
    }

    fn variables(&self, in_cutset: &[bool]) -> Vec<Variable> {
        let stop = self.settings.transient().map_or(0.0, |transient| transient.stop);
        let extent = |drive: &Drive| match drive {
            Drive::Source { offset, sign, stimulus } => {
                ((offset + sign * stimulus.initial()).abs(), stimulus.swing(stop))
            }
            Drive::Delayed => (0.0, 0.0),
        };
        let extents = |is_voltage: bool| {
            self.knowns
                .iter()
                .filter(move |known| known.is_voltage == is_voltage)
                .map(|known| extent(&known.drive))
        };
        let largest = extents(true).map(|(size, swing)| size.max(swing)).fold(0.0, f64::max);
        // The smallest input is the smallest signal that the user is sure to care about.
        let smallest_input = extents(true)
            .map(|(_, swing)| swing)
            .filter(|&swing| swing > 0.0)
            .fold(f64::INFINITY, f64::min);
        let is_moved_otherwise =
            smallest_input.is_infinite() || extents(false).any(|(_, swing)| swing > 0.0);
        let floor = if is_moved_otherwise {
            smallest_input.min(VOLTAGE_FLOOR.max(SUPPLY_SHARE * largest))
        } else {
            smallest_input
        };
        let absolute = self.description.options.vntol.unwrap_or(VOLTAGE_TOLERANCE);
        let voltage = Variable { absolute, floor, ..self.current_variable(false) };

        let is_nonlinear = !self.devices.is_empty();
        let unknowns = self.unknowns.iter().zip(in_cutset).map(|(unknown, &in_cutset)| {
            let variable = match unknown.kind {
                Kind::Voltage => Variable { may_have_index_two: in_cutset, ..voltage },
                Kind::InductorCurrent => self.current_variable(false),
                Kind::SourceCurrent => self.current_variable(true),
                Kind::State => Variable { floor: 1.0, ..voltage },
            };
            if unknown.is_steep {
                Variable {
                    linear_range: wavelax_integrate::tune!("RANGE", SEMICONDUCTOR_RANGE),
                    largest_update: (0.3 * largest).max(0.5),
                    ..variable
                }
            } else if unknown.is_nonlinear
                || (is_nonlinear && matches!(unknown.kind, Kind::SourceCurrent | Kind::State))
            {
                Variable { linear_range: f64::MAX, ..variable }
            } else {
                variable
            }
        });
        let drives = self.knowns.iter().map(|known| {
            let (variable, swing) = (
                if known.is_voltage { voltage } else { self.current_variable(false) },
                extent(&known.drive).1,
            );
            Variable { floor: if swing > 0.0 { swing } else { variable.floor }, ..variable }
        });
        unknowns.chain(drives).collect()
    }
}
