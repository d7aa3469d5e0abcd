//! The junction diode.

mod equations;
mod geometry;
mod parameters;

pub(crate) use parameters::DiodeCard;

use crate::simd::{self, core_of};
use crate::{Core, Family, Instance, Pack, Rows, Terminal};

/// Terminals: anode, cathode. The first weight is the multiplier.
#[derive(Clone)]
struct Diode(equations::Parameters);

impl Core for Diode {
    fn family(&self) -> Family {
        Family { equations: "diode", variant: 0 }
    }

    fn terminals(&self) -> &[Terminal] {
        &[Terminal::Channel; 2]
    }

    fn typical_capacitance(&self, instance: &Instance, _: usize, _: usize) -> f64 {
        instance.weights[0] * (self.0.bottom_capacitance + self.0.sidewall_capacitance)
    }

    fn pack(&self, instances: &[&Instance], _: Rows) -> Box<dyn Pack> {
        simd::pack(equations::Equations, instances, |instance| core_of::<Self>(instance).0)
    }
}
