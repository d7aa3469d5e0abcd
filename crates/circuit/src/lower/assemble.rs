//! Numbers the signals and merges parallel parts.

use super::nodes::Needs;
use super::supplies::Supplies;
use super::{DRIVE, GROUND, Kind, Lowering, Path, Wire, is_unknown, logic};
use crate::block::{Tables, identity};
use crate::circuit::Circuit;
use crate::elements::{Elements, Filed, Term};
use crate::equations::Equations;
use rustc_hash::FxHashMap;
use std::sync::RwLock;
use wavelax_dae::{Delay, Signal, Total, Variable};
use wavelax_netlist::{Diagnostic, ScopeId};

/// A source that reads the time is looked at this often in a run, at least.
const LEAST_SAMPLES: f64 = 50.0;
/// The most floating groups that get a warning each.
const NAMED_FLOATING: usize = 10;

/// Makes one term of those at one position under one unknown. They keep their order, which equal
/// subsystems have in common.
fn summed(mut terms: Vec<(Signal, Term)>) -> Vec<(Signal, Term)> {
    terms.sort_by_key(|&(unknown, _)| unknown);
    let mut sums: Vec<(Signal, Term)> = Vec::new();
    for filed in terms.chunk_by(|a, b| a.0 == b.0) {
        let mut places = FxHashMap::default();
        for &(unknown, term) in filed {
            let place = *places.entry((term.row, term.column)).or_insert(sums.len());
            match sums.get_mut(place) {
                Some((_, sum)) => {
                    sum.resistive += term.resistive;
                    sum.reactive += term.reactive;
                }
                None => sums.push((unknown, term)),
            }
        }
    }
    sums
}

impl Lowering<'_> {
    pub(super) fn assemble(mut self, needs: &Needs) -> Result<Circuit, Diagnostic> {
        let mut probes = self.choose_probes(needs);
        let is_wanted = |wire: Wire| is_unknown(wire) || probes[(wire & !DRIVE) as usize].is_some();
        self.terms.retain(|(_, term)| is_wanted(term.row));
        self.devices.retain(|device| {
            device.terminals[..device.loading.into()].iter().any(|&wire| is_wanted(wire))
        });
        self.merge_devices();
        // Only now, so that their terms take the memory that the instances have left.
        self.sum_capacitors(is_wanted);
        let supplies = self.find_supplies();
        let spare = self.house_the_homeless(&supplies);
        let taps = self.open_taps(&supplies);
        probes.resize(self.knowns.len(), None);
        let structure = self.structure();
        self.warn_of_floating(&structure.floating);

        let count = self.unknowns.len();
        let signal =
            |wire: Wire| if is_unknown(wire) { wire } else { (wire & !DRIVE) + count as Signal };
        let graph = self.graph(&supplies, &signal);
        self.lend_capacitances(&supplies, &graph.masses);
        let focus = self.focus(&graph);
        let mut variables = self.variables(&structure.in_cutset, &graph.masses, &focus);
        let rails = self.rails();
        let is_logic = self.is_logic();
        if is_logic {
            logic::loosen(&graph, rails, &mut variables);
        }
        let mixes_precision = self.suits_mixed_precision() && !focus.needs_double_precision;
        let tables = if mixes_precision { self.tables(rails) } else { Tables::default() };
        let is_shared =
            |wire: Wire| !is_unknown(wire) || taps.binary_search_by_key(&wire, |tap| tap.0).is_ok();
        let file = |(ends, term): ([Wire; 2], Term)| {
            let outside = ends.iter().copied().find(|&end| supplies.is_outside(end));
            let other = ends.iter().copied().find(|&end| is_unknown(end));
            // A source between known nodes is best solved with the unknown that controls it.
            let other = other.or(Some(term.column).filter(|&column| supplies.is_outside(column)));
            let unknown = match outside.filter(|_| is_shared(term.row)) {
                Some(load) => load,
                None if is_unknown(term.row) => term.row,
                None => other.unwrap_or(spare),
            };
            (unknown, Term { row: signal(term.row), column: signal(term.column), ..term })
        };
        (self.links, self.paths) = Default::default();
        let terms = summed(std::mem::take(&mut self.terms).into_iter().map(file).collect());
        let mut attached = Vec::new();
        for (index, device) in (0..).zip(&mut self.devices) {
            device.number = index;
            let loaded = device.terminals[..device.loading.into()]
                .iter()
                .copied()
                .filter(|&wire| !is_shared(wire));
            attached.extend(loaded.chain([device.home]).map(|unknown| (unknown, index)));
            device.terminals.iter_mut().for_each(|wire| *wire = signal(*wire));
        }
        attached.dedup();
        let filed = Filed { terms, attached, devices: std::mem::take(&mut self.devices) };
        let elements = RwLock::new(Elements::new(vec![true; count], filed));
        let longest_step = self
            .settings
            .transient()
            .map_or(f64::INFINITY, |transient| transient.step.min(transient.stop / LEAST_SAMPLES));
        let of_unknowns = self.unknowns.iter().map(|unknown| unknown.kind == Kind::Voltage);
        let is_voltage =
            of_unknowns.chain(self.knowns.iter().map(|known| known.is_voltage)).collect();
        let values = |list: &[(Wire, f64)]| {
            list.iter().map(|&(wire, value)| (signal(wire), value)).collect()
        };
        let mut rebuilt = std::mem::take(&mut self.folded.rebuilt);
        rebuilt.extend(self.sections.rebuilt.drain());
        Ok(Circuit {
            signals_of_nodes: self.wires.iter().map(|&wire| signal(wire)).collect(),
            rebuilt,
            origins: self.knowns.iter().map(|known| known.origin).collect(),
            starts: values(&self.starts),
            guesses: values(&self.guesses),
            equations: Equations {
                probe_variable: Variable {
                    linear_range: f64::MAX,
                    retained: focus.of_probes,
                    leeway: if is_logic { logic::LEEWAY_OF_PROBES } else { 1.0 },
                    ..self.current_variable(true)
                },
                longest_steps: self
                    .unknowns
                    .iter()
                    .map(|unknown| {
                        let limit = if unknown.reads_time { longest_step } else { f64::INFINITY };
                        limit.min(unknown.step_bound)
                    })
                    .collect(),
                variables,
                names: self
                    .unknowns
                    .into_iter()
                    .map(|unknown| unknown.name)
                    .chain(self.knowns.iter().map(|known| known.name.clone()))
                    .collect(),
                is_voltage,
                drives: self.knowns.into_iter().map(|known| known.drive).collect(),
                delays: self
                    .delays
                    .iter()
                    .map(|delay| Delay { drive: signal(delay.drive), ..*delay })
                    .collect(),
                taps: taps.iter().map(|tap| tap.0).collect(),
                totals: (probes.iter().flatten().count() as u32..)
                    .zip(&taps)
                    .map(|(probe, tap)| Total { drive: signal(tap.1), probe, node: tap.0 })
                    .collect(),
                probes,
                elements,
                instances: self.instances,
                graph,
                anchors: structure.anchors,
                is_tight: self.settings.is_tight,
                mixes_precision,
                blocks: Default::default(),
                packs: Default::default(),
                tables,
                rails,
                measures_leakage: focus.measures_leakage,
                cancel: self.settings.cancel.clone(),
            },
            branches: self.branches,
            warnings: self.warnings,
        })
    }

    fn sum_capacitors(&mut self, is_wanted: impl Fn(Wire) -> bool) {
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
            let first = self.terms.len();
            self.transfer([a, b], [a, b], 0.0, farads);
            self.terms.extract_if(first.., |(_, term)| !is_wanted(term.row)).for_each(drop);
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
        let Self { devices, instances, .. } = self;
        let key = |device: u32| {
            let device = &devices[device as usize];
            (&device.terminals, identity(&instances[device.instance as usize]))
        };
        // Sorting needs a small part of the memory of a table of all devices.
        let mut order: Vec<u32> = (0..devices.len() as u32).collect();
        order.sort_by_key(|&device| key(device));
        let mut is_merged = vec![false; devices.len()];
        let mut sums = FxHashMap::default();
        for parallel in order.chunk_by(|&a, &b| key(a) == key(b)).filter(|like| like.len() > 1) {
            let instance = |device: u32| &instances[devices[device as usize].instance as usize];
            let mut sum = instance(parallel[0]).clone();
            for &device in &parallel[1..] {
                let weights = sum.weights.iter_mut().zip(instance(device).weights);
                weights.for_each(|(sum, weight)| *sum += weight);
                is_merged[device as usize] = true;
            }
            sums.insert(parallel[0], sum);
        }
        let mut numbers: FxHashMap<_, u32> = FxHashMap::default();
        let mut distinct = Vec::new();
        for (index, device) in (0..).zip(&mut *devices).filter(|(k, _)| !is_merged[*k as usize]) {
            let instance = sums.get(&index).unwrap_or(&instances[device.instance as usize]);
            device.instance = *numbers
                .entry((identity(instance), instance.weights.map(f64::to_bits)))
                .or_insert_with(|| {
                    distinct.push(instance.clone());
                    distinct.len() as u32 - 1
                });
        }
        let mut is_merged = is_merged.into_iter();
        devices.retain(|_| is_merged.next() == Some(false));
        *instances = distinct;
    }

    /// The tables of the devices that never read the time.
    fn tables(&self, [low, high]: [f64; 2]) -> Tables {
        let is_timed = |&wire: &Wire| {
            let unknown = self.unknowns.get(wire as usize);
            unknown.is_some_and(|unknown| unknown.reads_time || unknown.step_bound.is_finite())
        };
        let mut uses = vec![Some(0); self.instances.len()];
        for device in &self.devices {
            let uses = &mut uses[device.instance as usize];
            *uses = uses.map(|uses| uses + 1).filter(|_| !device.terminals.iter().any(is_timed));
        }
        Tables::choose(&self.instances, &uses, high - low)
    }

    /// Gives each device its home. Elements between known nodes share an unknown that is always zero,
    /// which is returned; so does a circuit that has no other.
    fn house_the_homeless(&mut self, supplies: &Supplies) -> Wire {
        let spare = self.unknowns.len() as Wire;
        for device in &mut self.devices {
            let roles = self.instances[device.instance as usize].core.terminals();
            let unknowns = device
                .terminals
                .iter()
                .zip(roles)
                .take(device.loading.into())
                .filter(|&(&wire, _)| is_unknown(wire));
            device.home = unknowns
                .min_by_key(|&(&wire, &role)| (supplies.contains(wire), role as u8))
                .map_or(spare, |(&wire, _)| wire);
        }
        if spare == 0
            || self.terms.iter().any(|(ends, _)| !ends.iter().any(|&end| is_unknown(end)))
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
        let mut is_used = vec![false; self.unknowns.len()];
        let used = self
            .terms
            .iter()
            .map(|(_, term)| term.column)
            .chain(self.devices.iter().flat_map(|device| device.terminals.iter().copied()));
        used.filter(|&wire| is_unknown(wire)).for_each(|wire| is_used[wire as usize] = true);
        let open: Vec<Wire> = floating
            .iter()
            .copied()
            .filter(|&wire| is_used[wire as usize] && !is_clamped(wire))
            .collect();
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
}
