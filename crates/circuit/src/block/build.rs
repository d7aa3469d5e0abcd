//! Gathers a block's devices and terms, and gives each its rows and columns.

use super::bind::Unbound;
use super::{CircuitBlock, NO_ROW, Placed, Transistors};
use crate::elements::{Device, Elements, Term};
use crate::equations::Equations;
use rustc_hash::FxHashMap;
use wavelax_dae::{Input, Signal, Traits, Valve};
use wavelax_devices::table::{Pins, Tabulated};
use wavelax_devices::{LANES, Lanes, Layout, Rows, Terminal, lag};
use xxhash_rust::xxh3::Xxh3Default;

/// How far a channel moves with its bulk, against its gate.
const BODY_GAIN: f64 = 0.5;
/// The least gain of an input, since typical capacitances are only estimates.
const LEAST_GAIN: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Mode {
    Transient,
    /// Delays are wires, and floating unknowns are anchored.
    Steady,
    /// The same without the leakage of gates, for a first guess.
    Guess,
}

struct Builder<'a> {
    circuit: &'a Equations,
    /// The place in the block's values of each signal that it holds.
    places: FxHashMap<Signal, u32>,
    /// The rows of probed drives.
    probe_rows: FxHashMap<Signal, u32>,
    unknowns: u32,
    owned: u32,
    size: u32,
    inputs: Vec<Input>,
}

pub(crate) fn build(
    circuit: &Equations,
    unknowns: &[Signal],
    owned: usize,
    mode: Mode,
) -> (CircuitBlock, Vec<Input>) {
    let elements = circuit.elements();
    let mut builder = Builder {
        circuit,
        places: unknowns.iter().copied().zip(0..).collect(),
        probe_rows: FxHashMap::default(),
        unknowns: unknowns.len() as u32,
        owned: owned as u32,
        size: unknowns.len() as u32,
        inputs: Vec::new(),
    };
    let mut devices = elements.devices_at(unknowns);
    let terms = builder.gather_terms(&elements, unknowns, mode);
    let probes = builder.open_probes(&terms, &devices);
    let mut terms: Vec<Term> = terms.into_iter().map(|term| builder.place_term(term)).collect();
    terms.extend((builder.unknowns..).zip(&probes).map(|(row, &probe)| {
        let reactive = f64::from(circuit.probe_variable(probe).is_integral);
        Term { row, column: row, resistive: 1.0 - reactive, reactive }
    }));
    if mode == Mode::Transient {
        builder.add_outer_loads(&unknowns[..owned], &mut terms);
    }
    terms.sort_by_key(|term| (term.row, term.column));
    terms.dedup_by(|next, kept| {
        let is_same = (next.row, next.column) == (kept.row, kept.column);
        if is_same {
            kept.resistive += next.resistive;
            kept.reactive += next.reactive;
        }
        is_same
    });

    let size = builder.size;
    let (mut packs, mut rows, mut columns) = (Vec::new(), Vec::new(), Vec::new());
    let mut hasher = Xxh3Default::new();
    let mut digest = |word: u64| hasher.update(&word.to_le_bytes());
    let mut transistors = Transistors::default();
    if mode == Mode::Transient {
        let mut tabulated = Vec::new();
        devices.retain(|&device| {
            let found = circuit.tables.of(device, &circuit.instances[device.instance as usize]);
            tabulated.extend(found.map(|(table, pins)| (device, table, pins)));
            found.is_none()
        });
        tabulated.sort_by_key(|&(device, _, pins)| (pins.is_tied, device.instance));
        for (device, table, pins) in tabulated {
            let [rows, columns] = builder.place(device).map(|places| pins.order.map(|k| places[k]));
            let words =
                [device.instance, pins.order[0] as u32].into_iter().chain(rows).chain(columns);
            words.for_each(|word| digest(word.into()));
            let weight = circuit.instances[device.instance as usize].weights[0] as f32;
            transistors.devices.push(Tabulated { table: table.clone(), columns, weight });
            transistors.rows.push(rows);
        }
    }
    for (members, wanted) in builder.group(devices, mode) {
        digest(u64::MAX - wanted as u64);
        members.iter().for_each(|device| digest(device.instance.into()));
        packs.push(builder.place_pack(&members, (wanted, mode), &mut rows, &mut columns));
    }
    let mut inputs = builder.inputs;
    for input in &mut inputs {
        // A second channel, or any other strong link, would get round it.
        let leak = (input.gain - 1.0).max(LEAST_GAIN) as f32;
        input.valve = input.valve.filter(|_| leak < 0.5).map(|valve| Valve { leak, ..valve });
        input.gain =
            if circuit.is_unknown(input.signal) { input.gain.clamp(LEAST_GAIN, 1.0) } else { 1.0 };
    }
    let traits = Traits {
        linear: packs.is_empty() && transistors.devices.is_empty(),
        has_charge: packs.iter().any(|placed| placed.has_charge) || !transistors.devices.is_empty(),
        longest_step: unknowns
            .iter()
            .map(|&unknown| circuit.longest_steps[unknown as usize])
            .fold(f64::INFINITY, f64::min),
        devices: packs.iter().map(|placed| placed.lanes).sum::<usize>()
            + transistors.devices.len()
            + terms.len().div_ceil(LANES),
    };
    let places = [&rows, &columns]
        .into_iter()
        .flat_map(|lists| lists.as_flattened())
        .map(|&place| place.into());
    let sums = terms.iter().flat_map(|term| {
        [term.row.into(), term.column.into(), term.resistive.to_bits(), term.reactive.to_bits()]
    });
    let judged =
        unknowns.iter().map(|&unknown| circuit.variables[unknown as usize]).flat_map(|variable| {
            [
                variable.floor,
                variable.retained,
                variable.leeway,
                variable.rails.is_some().into(),
                variable.linear_range,
                variable.may_have_index_two.into(),
            ]
            .map(f64::to_bits)
        });
    let sizes = [size.into(), traits.longest_step.to_bits()]
        .into_iter()
        .chain(probes.iter().map(|&probe| probe.into()));
    sizes.chain(places).chain(sums).chain(judged).for_each(digest);
    let memory = vec![Lanes::default(); packs.iter().map(|placed| placed.memory).sum()];
    let unbound = Unbound { terms, transistors, packs, rows, columns };
    let probes = probes.into_iter().map(|probe| (probe, circuit.probe_variable(probe)));
    let fingerprint = hasher.digest128();
    let bound = circuit
        .blocks
        .get((mode, fingerprint), || unbound.bind(size, fingerprint, probes.collect(), traits));
    (CircuitBlock { unfolded: bound.clone(), bound, memory }, inputs)
}

impl<'a> Builder<'a> {
    fn gather_terms(&self, elements: &Elements, unknowns: &[Signal], mode: Mode) -> Vec<Term> {
        let circuit = self.circuit;
        let mut terms = Vec::new();
        for (local, &unknown) in (0..).zip(unknowns) {
            let anchor = circuit.anchors[unknown as usize];
            if mode != Mode::Transient || circuit.graph.masses[unknown as usize] == 0.0 {
                terms.push(Term {
                    row: unknown,
                    column: unknown,
                    resistive: anchor.shunt,
                    reactive: 0.0,
                });
            }
            let wanted = elements
                .terms_of(unknown)
                .iter()
                .filter(|term| term.row == unknown || local < self.owned);
            if mode == Mode::Transient {
                terms.extend(wanted);
                continue;
            }
            for term in wanted {
                let delay = circuit.delays.binary_search_by_key(&term.column, |delay| delay.drive);
                let column = delay.map_or(term.column, |index| circuit.delays[index].source);
                let held =
                    if term.row == unknown { anchor.per_reactive * term.reactive } else { 0.0 };
                if term.resistive + held != 0.0 {
                    terms.push(Term {
                        row: term.row,
                        column,
                        resistive: term.resistive + held,
                        reactive: 0.0,
                    });
                }
            }
        }
        terms
    }

    /// Adds the charge that other blocks drew in the last sweep to the supply nodes among `owned`.
    fn add_outer_loads(&mut self, owned: &[Signal], terms: &mut Vec<Term>) {
        if owned.len() == self.circuit.ground() as usize {
            return;
        }
        for (row, &node) in (0..).zip(owned) {
            let Some(total) = self.circuit.tap(node) else { continue };
            let column = self.column(total.drive, 1.0);
            terms.push(Term { row, column, resistive: 0.0, reactive: -1.0 });
        }
    }

    fn owns(&self, device: &Device) -> bool {
        self.places.get(&device.home).is_some_and(|&place| place < self.owned)
    }

    /// Gives a row to each probed drive that the block's own elements touch.
    fn open_probes(&mut self, terms: &[Term], devices: &[&Device]) -> Vec<u32> {
        let owned = devices.iter().filter(|device| self.owns(device));
        let touched = owned
            .flat_map(|device| &device.terminals[..device.loading.into()])
            .copied()
            .chain(terms.iter().map(|term| term.row));
        let mut probes: Vec<_> =
            touched.filter_map(|signal| Some((self.circuit.probe_of(signal)?, signal))).collect();
        probes.sort_unstable();
        probes.dedup();
        probes.retain(|(_, signal)| !self.places.contains_key(signal));
        self.probe_rows = probes.iter().map(|&(_, signal)| signal).zip(self.unknowns..).collect();
        self.size += probes.len() as u32;
        probes.into_iter().map(|(probe, _)| probe).collect()
    }

    /// The place of a signal that moves the block by `gain` more.
    fn column(&mut self, signal: Signal, gain: f64) -> u32 {
        let place = *self.places.entry(signal).or_insert_with(|| {
            self.inputs.push(Input { signal, gain: 0.0, valve: None });
            self.size + self.inputs.len() as u32 - 1
        });
        if let Some(input) = place.checked_sub(self.size) {
            self.inputs[input as usize].gain += gain;
        }
        place
    }

    /// The share of a change that `capacitance` passes on to the node of `row`.
    fn divider(&self, row: Signal, capacitance: f64) -> f64 {
        match self.circuit.graph.masses.get(row as usize) {
            Some(mass) if capacitance != 0.0 => capacitance.abs() / mass,
            _ => 0.0,
        }
    }

    fn place_term(&mut self, term: Term) -> Term {
        let gain = if term.resistive == 0.0 { self.divider(term.row, term.reactive) } else { 1.0 };
        let row = self.probe_rows.get(&term.row).copied().unwrap_or_else(|| self.places[&term.row]);
        Term { row, column: self.column(term.column, gain), ..term }
    }

    fn row(&self, device: &Device, terminal: usize) -> u32 {
        let signal = device.terminals[terminal];
        let row = match self.places.get(&signal) {
            _ if terminal >= device.loading.into() => None,
            _ if self.circuit.tap(signal).is_some() && !self.owns(device) => None,
            Some(place) if *place < self.unknowns => Some(place),
            _ => self.probe_rows.get(&signal).filter(|_| self.owns(device)),
        };
        row.copied().unwrap_or(NO_ROW)
    }

    /// Fills packs family by family. Devices that only load the block take the spare lanes of those
    /// that drive it, and cheaper packs of their own after that.
    fn group(&self, devices: Vec<&'a Device>, mode: Mode) -> Vec<(Vec<&'a Device>, Rows)> {
        let key = |device: &'a Device| {
            let core = &self.circuit.instances[device.instance as usize].core;
            let is_load = core
                .terminals()
                .iter()
                .enumerate()
                .all(|(k, &role)| role == Terminal::Control || self.row(device, k) == NO_ROW);
            ((core.family(), core.terminals().len()), is_load, device)
        };
        let mut keyed: Vec<_> = devices.into_iter().map(key).collect();
        keyed.retain(|&(_, is_load, _)| !is_load || mode != Mode::Guess);
        keyed.sort_by_key(|&(family, is_load, device)| (family, is_load, device.instance));
        let packs = keyed.chunk_by(|a, b| a.0 == b.0).flat_map(|family| family.chunks(LANES));
        let needs_channel = |&(_, is_load, device): &(_, bool, &Device)| {
            let series = self.circuit.instances[device.instance as usize].series;
            !is_load || (self.circuit.is_tight && series != [0.0; 2])
        };
        let rows =
            |pack: &[_]| if pack.iter().any(needs_channel) { Rows::All } else { Rows::Control };
        packs.map(|pack| (pack.iter().map(|member| member.2).collect(), rows(pack))).collect()
    }

    /// The row and the column of each of a device's terminals.
    fn place(&mut self, device: &Device) -> [Vec<u32>; 2] {
        let instance = &self.circuit.instances[device.instance as usize];
        let (roles, terminals) = (instance.core.terminals(), 0..device.terminals.len());
        let rows: Vec<u32> = terminals.clone().map(|terminal| self.row(device, terminal)).collect();
        let column = |terminal: usize| {
            let gain_on = |row: usize| match (roles[row], roles[terminal]) {
                (Terminal::Control, _) => self.divider(
                    device.terminals[row],
                    instance.core.typical_capacitance(instance, row, terminal),
                ),
                (_, Terminal::Body) => BODY_GAIN,
                _ => 1.0,
            };
            let own = terminals.clone().filter(|&row| row != terminal && rows[row] < self.unknowns);
            let gain = own.map(gain_on).fold(0.0, f64::max);
            self.column(device.terminals[terminal], gain)
        };
        let columns: Vec<u32> = terminals.clone().map(column).collect();
        if let Some(pins @ Pins { order: [drain, gate, source, _], .. }) =
            Pins::of(roles, &device.terminals)
        {
            let is_cut =
                |k: usize| columns[k] >= self.size && self.circuit.is_unknown(device.terminals[k]);
            for (far, near) in [(drain, source), (source, drain)] {
                if is_cut(far) && rows[near] < self.unknowns && columns[gate] >= self.size {
                    let closed = self.circuit.packs.closed_range(
                        device.instance,
                        instance,
                        pins,
                        self.circuit.rails,
                    );
                    let valve =
                        |closed| Valve { control: device.terminals[gate], closed, leak: 0.0 };
                    self.inputs[(columns[far] - self.size) as usize].valve = closed.map(valve);
                }
            }
        }
        [rows, columns]
    }

    fn place_pack(
        &mut self,
        members: &[&Device],
        (wanted, mode): (Rows, Mode),
        rows: &mut Vec<[u32; LANES]>,
        columns: &mut Vec<[u32; LANES]>,
    ) -> Placed {
        let circuit = self.circuit;
        let instances: Vec<_> =
            members.iter().map(|device| &circuit.instances[device.instance as usize]).collect();
        let numbers = members.iter().map(|device| device.instance).collect();
        let may_mix = mode == Mode::Transient && circuit.mixes_precision;
        let pack = circuit.packs.get(numbers, &instances, wanted, may_mix);
        let (first, terminals) = (rows.len(), members[0].terminals.len());
        rows.resize(first + terminals, [NO_ROW; LANES]);
        columns.resize(first + terminals, [self.column(circuit.ground(), 0.0); LANES]);
        for (lane, device) in members.iter().enumerate() {
            let [own_rows, own_columns] = self.place(device);
            for terminal in 0..terminals {
                rows[first + terminal][lane] = own_rows[terminal];
                columns[first + terminal][lane] = own_columns[terminal];
            }
        }
        let lags = instances.iter().any(|instance| lag::resistances(&*instance.core) != [0.0; 4]);
        Placed {
            terminals,
            outputs: Layout(terminals).size(),
            lanes: members.len(),
            has_charge: pack.has_charge(),
            reads_rates: !pack.has_charge() || lags,
            memory: pack.memory_len(),
            row_stamps: 0,
            slot_stamps: 0,
            pack,
        }
    }
}
