//! The Gummel–Poon bipolar transistor.

mod card;
mod equations;
mod extras;
mod parameters;

pub(crate) use parameters::BjtCard;

use crate::simd::{self, core_of};
use crate::{Core, Family, Instance, Pack, Rows, Terminal};
use equations::{BASE, COLLECTOR, EMITTER};

/// Terminals: the inner collector, base and emitter, and the base pin. The first weight is the
/// multiplier.
#[derive(Clone)]
struct Bjt(equations::Parameters);

impl Core for Bjt {
    fn family(&self) -> Family {
        Family { equations: "bjt", variant: 0 }
    }

    fn terminals(&self) -> &[Terminal] {
        &[Terminal::Channel; 4]
    }

    fn typical_capacitance(&self, instance: &Instance, a: usize, b: usize) -> f64 {
        instance.weights[0]
            * match (a.min(b), a.max(b)) {
                (COLLECTOR, BASE) => self.0.collector.capacitance,
                (BASE, EMITTER) => self.0.emitter.capacitance,
                _ => 0.0,
            }
    }

    fn pack(&self, instances: &[&Instance], _: Rows) -> Box<dyn Pack> {
        simd::pack(equations::Equations, instances, |instance| core_of::<Self>(instance).0)
    }
}
