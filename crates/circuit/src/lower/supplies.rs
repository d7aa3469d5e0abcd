//! Supplies with impedance.
//!
//! Such a supply would join every gate in one subsystem, and exchanging plain voltages with it
//! converges slowly, since each side sees the other as stiff. So its loads read its voltage and
//! report their currents as Norton equivalents: the supply holds an estimate of each load's
//! capacitance, and the load reports only what it draws beyond that.

use super::{GROUND, Known, Lowering, Path, Wire, is_unknown};
use crate::elements::Term;
use crate::equations::Drive;
use wavelax_dae::Link;
use wavelax_devices::Terminal;
use wavelax_partition::Groups;

/// Resistors up to this many ohms are the supply's own wiring.
pub(super) const WIRING_OHMS: f64 = 100.0;
/// With fewer transistors on it, a net is solved together with them.
const FEWEST_LOADS: usize = 32;

/// The share of a node's capacitance that a supply sees through the channels between them. Too low
/// an estimate diverges, where too high a one is only slow.
const CONDUCTING_SHARE: f64 = 0.35;

/// By unknown: whether it is part of a supply.
pub(super) struct Supplies(Vec<bool>);

impl Supplies {
    pub fn contains(&self, wire: Wire) -> bool {
        self.0.get(wire as usize) == Some(&true)
    }

    /// Whether a wire is an unknown that a load may call its home.
    pub fn is_outside(&self, wire: Wire) -> bool {
        is_unknown(wire) && !self.contains(wire)
    }
}

impl Lowering<'_> {
    /// The nets that wiring joins to a known node and that feed many channels.
    pub(super) fn find_supplies(&self) -> Supplies {
        let count = self.unknowns.len();
        let is_inner = |wire: Wire| is_unknown(wire) && self.unknowns[wire as usize].is_inner;
        let wiring = self.paths.iter().filter(|&&(a, b, path)| match path {
            Path::Conductor(siemens) => {
                siemens * WIRING_OHMS >= 1.0 && !is_inner(a) && !is_inner(b)
            }
            Path::Source(_) | Path::Inductor(_) => true,
            Path::Capacitor(_) | Path::Opaque => false,
        });
        let mut nets = Groups::new(count);
        let mut fed = Vec::new();
        for &(a, b, _) in wiring {
            match (is_unknown(a), is_unknown(b)) {
                (true, true) => drop(nets.union(a, b)),
                (true, false) => fed.push(a),
                (false, true) => fed.push(b),
                (false, false) => {}
            }
        }
        for &(a, b, _) in self
            .links
            .iter()
            .filter(|&&(a, b, link)| link == Link::Rigid && is_unknown(a) && is_unknown(b))
        {
            nets.union(a, b);
        }
        let nets = nets.into_labeling();
        let mut loads = vec![0; count];
        for device in &self.devices {
            let roles = self.instances[device.instance as usize].core.terminals();
            let ends = device
                .terminals
                .iter()
                .zip(roles)
                .filter(|&(&wire, &role)| is_unknown(wire) && role == Terminal::Channel);
            ends.for_each(|(&wire, _)| loads[nets[wire as usize] as usize] += 1);
        }
        // A channel may lie behind a device's own resistance.
        for &(a, b, _) in self
            .links
            .iter()
            .filter(|&&(a, b, link)| link == Link::Resistive && is_inner(a) != is_inner(b))
        {
            let pin = if is_inner(a) { b } else { a };
            if is_unknown(pin) {
                loads[nets[pin as usize] as usize] += 1;
            }
        }
        let mut is_supply = vec![false; count];
        for net in fed.into_iter().map(|wire| nets[wire as usize] as usize) {
            is_supply[net] = loads[net] >= FEWEST_LOADS;
        }
        Supplies(nets.iter().map(|&net| is_supply[net as usize]).collect())
    }

    /// Moves an estimate of each load's capacitance to its supply. The two terms cancel in a block
    /// that holds both.
    pub(super) fn lend_capacitances(&mut self, supplies: &Supplies, masses: &[f64]) {
        let mut loans: Vec<(Wire, Wire, f64)> = Vec::new();
        for device in self.devices.iter().filter(|device| supplies.is_outside(device.home)) {
            let instance = &self.instances[device.instance as usize];
            let ends = device.terminals[..device.loading.into()].iter().copied().enumerate();
            for (a, node) in ends.clone().filter(|&(_, wire)| supplies.contains(wire)) {
                let others = ends.clone().filter(|&(_, wire)| wire != node);
                let farads = others.map(|(b, _)| instance.core.typical_capacitance(instance, a, b));
                loans.push((node, device.home, farads.sum()));
            }
        }
        let mut is_lent = vec![false; masses.len()];
        for &(a, b, path) in &self.paths {
            let (node, load) = if supplies.contains(a) { (a, b) } else { (b, a) };
            if !(supplies.contains(node) && supplies.is_outside(load)) {
                continue;
            }
            match path {
                Path::Capacitor(farads) => loans.push((node, load, farads.abs())),
                Path::Conductor(_) if !std::mem::replace(&mut is_lent[load as usize], true) => {
                    loans.push((node, load, CONDUCTING_SHARE * masses[load as usize]))
                }
                _ => {}
            }
        }
        for (node, load, reactive) in loans {
            let term = Term { row: node, column: node, resistive: 0.0, reactive };
            self.terms.push(([node, GROUND], term));
            self.terms.push(([node, load], Term { reactive: -reactive, ..term }));
        }
    }

    /// Gives each node of a supply that has loads a drive for their total current. Returns both.
    pub(super) fn open_taps(&mut self, supplies: &Supplies) -> Vec<(Wire, Wire)> {
        let of_terms = self
            .terms
            .iter()
            .filter(|(ends, _)| ends.iter().any(|&end| supplies.is_outside(end)))
            .map(|(_, term)| term.row);
        let loads = self.devices.iter().filter(|device| supplies.is_outside(device.home));
        let of_devices =
            loads.flat_map(|device| &device.terminals[..device.loading.into()]).copied();
        let mut nodes: Vec<Wire> =
            of_terms.chain(of_devices).filter(|&wire| supplies.contains(wire)).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let open = |node: Wire| {
            let name = format!("the loads on {}", self.unknowns[node as usize].name).into();
            (
                node,
                self.add_known(Known {
                    name,
                    drive: Drive::Derived,
                    origin: None,
                    is_voltage: false,
                    is_node: false,
                }),
            )
        };
        nodes.into_iter().map(open).collect()
    }
}
