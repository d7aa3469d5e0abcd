//! BSIM4's trap-assisted tunnelling through a reverse-biased junction.

use super::{exp_to, write_branch};
use crate::simd::{self, Dual, Io, Kernel, Real, Simd, Wide, core_of, lane_struct};
use crate::{Core, Family, Instance, Pack, Rows, Terminal};

/// Far above any real current, and low enough to leave the slopes finite.
const LARGEST_EXPONENT: f64 = 34.0;

lane_struct! {
    /// A current of 1 − exp(−v/(n·kT/q) · `voltage`/(`voltage` − v)).
    struct Trap { inverse_thermal, voltage }
}

lane_struct! {
    /// Terminals: anode, cathode. Weights: the saturation current of each face, in this order.
    struct Traps { bottom: Trap, sidewall: Trap, edge: Trap }
}

impl<S: Simd> Trap<Real<S>> {
    #[inline(always)]
    fn current(&self, saturation: Real<S>, v: Dual<S, 1>) -> Dual<S, 1> {
        if !saturation.above(0.0).any() {
            return 0.0.into();
        }
        let easing = self.voltage / (self.voltage - v).max(1e-3 * self.voltage);
        saturation * (1.0 - exp_to(-v * self.inverse_thermal * easing, LARGEST_EXPONENT))
    }
}

impl Core for Traps {
    fn family(&self) -> Family {
        Family { equations: "traps", variant: 0 }
    }

    fn terminals(&self) -> &[Terminal] {
        &[Terminal::Body; 2]
    }

    fn typical_capacitance(&self, _: &Instance, _: usize, _: usize) -> f64 {
        0.0
    }

    fn pack(&self, instances: &[&Instance], _: Rows) -> Box<dyn Pack> {
        simd::pack(Equations, instances, |instance| *core_of::<Self>(instance))
    }
}

struct Equations;

impl Kernel for Equations {
    type Parameters = Traps;
    const TERMINALS: usize = 2;
    const MEMORY: usize = 0;
    const HAS_CHARGE: bool = true;

    #[inline(always)]
    fn evaluate<S: Simd>(&self, p: &Wide<Self, S>, io: &mut Io<'_, S>) -> bool {
        let v = Dual::variable(io.voltage(0) - io.voltage(1), 0);
        let current = p.bottom.current(io.weights[0], v)
            + p.sidewall.current(io.weights[1], v)
            + p.edge.current(io.weights[2], v);
        write_branch(io, current, 0.0.into(), 0.0.into());
        true
    }
}
