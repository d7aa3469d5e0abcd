//! The coupling graph of a circuit.

use super::supplies::Supplies;
use super::{DRIVE, Lowering, Path, Wire, is_unknown};
use crate::equations::Drive;
use wavelax_dae::{Coupling, CouplingGraph, Link, Signal};

impl Lowering<'_> {
    pub(super) fn graph(
        &self,
        supplies: &Supplies,
        signal: &impl Fn(Wire) -> Signal,
    ) -> CouplingGraph {
        let varies = |wire: Wire| match &self.knowns[(wire & !DRIVE) as usize].drive {
            Drive::Source { stimulus, .. } => {
                !matches!(stimulus, crate::stimulus::Stimulus::Constant(_))
            }
            Drive::Derived => false,
        };
        let mut couplings = Vec::new();
        let mut masses = vec![0.0; self.unknowns.len()];
        let mut add = |from: Wire, to: Wire, link: Link, mass: f64| {
            for wire in [from, to].into_iter().filter(|&wire| is_unknown(wire) && from != to) {
                masses[wire as usize] += mass;
            }
            let is_steered =
                is_unknown(to) && !(supplies.contains(to) && supplies.is_outside(from));
            let (from, to) =
                if is_steered || link == Link::Control { (from, to) } else { (to, from) };
            // A supply only steers its loads; their currents come back another way.
            let link = match (supplies.contains(from) && supplies.is_outside(to), link) {
                _ if supplies.contains(to) && supplies.is_outside(from) => return,
                (true, Link::Reactive) => return,
                (true, _) => Link::Control,
                (false, _) => link,
            };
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
}
