//! The junction field-effect transistor: the square law with Parker and Skellern's doping tail.

mod equations;
mod parameters;

pub(crate) use parameters::JfetCard;

use crate::fet::{DRAIN, GATE, SOURCE};
use crate::simd::{self, core_of};
use crate::{Core, Family, Instance, Pack, Rows, Terminal};

/// Terminals: drain, gate, source. The first weight is the multiplier times the area.
#[derive(Clone)]
struct Jfet(equations::Parameters);

impl Core for Jfet {
    fn family(&self) -> Family {
        Family { equations: "jfet", variant: 0 }
    }

    fn terminals(&self) -> &[Terminal] {
        &[Terminal::Channel; 3]
    }

    fn typical_capacitance(&self, instance: &Instance, a: usize, b: usize) -> f64 {
        let zero_bias = match (a.min(b), a.max(b)) {
            (DRAIN, GATE) => self.0.drain_capacitance,
            (GATE, SOURCE) => self.0.source_capacitance,
            _ => 0.0,
        };
        instance.weights[0] * zero_bias * self.0.depletion.typical()
    }

    fn pack(&self, instances: &[&Instance], _: Rows) -> Box<dyn Pack> {
        simd::pack(equations::Equations, instances, |instance| core_of::<Self>(instance).0)
    }
}
