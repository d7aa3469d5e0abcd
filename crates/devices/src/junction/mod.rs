//! The junction between the body of a transistor and a diffusion.

mod branches;
mod laws;
mod traps;

pub(crate) use branches::Branches;
pub(crate) use laws::{Depletion, LARGEST_EXPONENT, Limiter, exp_to, rectify, write_branch};
pub(crate) use traps::{Trap, Traps};

use crate::simd::{self, Dual, Io, Kernel, Simd, Wide, core_of, lane_struct};
use crate::{Core, Family, Instance, Pack, Rows, Terminal};
use laws::loaded_exp;

/// Terminals: anode, cathode. Weights: saturation current, number of devices (each with its
/// `gmin`), and the zero-bias capacitances of `bottom` and `sidewall`.
#[derive(Clone)]
pub(crate) struct Junction {
    /// n·kT/q.
    pub thermal: f64,
    pub gmin: f64,
    pub bottom: Depletion,
    pub sidewall: Depletion,
    /// The forward current of one device above which it grows linearly.
    pub knee_current: f64,
    pub breakdown: Option<Breakdown>,
    /// In series with the current of one device, but not with its capacitance.
    pub resistance: f64,
}

/// A reverse current of Iₛ·`factor`·exp(−(v + `voltage`)/(n·kT/q)), linear above `knee_current`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Breakdown {
    pub voltage: f64,
    pub factor: f64,
    pub knee_current: f64,
}

impl Junction {
    pub fn new(thermal: f64, gmin: f64, bottom: Depletion, sidewall: Depletion) -> Self {
        Self {
            thermal,
            gmin,
            bottom,
            sidewall,
            knee_current: f64::INFINITY,
            breakdown: None,
            resistance: 0.0,
        }
    }

    fn lane(&self, [saturation, devices, ..]: [f64; 4]) -> Parameters {
        let knee = |current: f64| (current * devices / saturation).ln_1p().min(LARGEST_EXPONENT);
        let onset = self.breakdown.filter(|breakdown| breakdown.factor > 0.0);
        Parameters {
            inverse_thermal: self.thermal.recip(),
            gmin: self.gmin,
            knee: knee(self.knee_current),
            breakdown: onset.map_or(f64::MAX, |b| b.voltage - self.thermal * b.factor.ln()),
            breakdown_knee: onset.map_or(0.0, |b| knee(b.knee_current)),
            load: if devices > 0.0 {
                self.resistance * saturation / (devices * self.thermal)
            } else {
                0.0
            },
            limiter: Limiter::new(self.thermal, saturation),
            bottom: self.bottom,
            sidewall: self.sidewall,
        }
    }
}

impl Core for Junction {
    fn family(&self) -> Family {
        Family { equations: "junction", variant: 0 }
    }

    fn terminals(&self) -> &[Terminal] {
        &[Terminal::Body; 2]
    }

    fn typical_capacitance(&self, instance: &Instance, _: usize, _: usize) -> f64 {
        instance.weights[2] * self.bottom.typical() + instance.weights[3] * self.sidewall.typical()
    }

    fn pack(&self, instances: &[&Instance], _: Rows) -> Box<dyn Pack> {
        simd::pack(Equations, instances, |instance| {
            core_of::<Self>(instance).lane(instance.weights)
        })
    }
}

lane_struct! {
    struct Parameters {
        inverse_thermal, gmin, knee, breakdown, breakdown_knee,
        /// What the saturation current drops across the resistance, over n·kT/q.
        load,
        limiter: Limiter, bottom: Depletion, sidewall: Depletion,
    }
}

struct Equations;

impl Kernel for Equations {
    type Parameters = Parameters;
    const TERMINALS: usize = 2;
    const MEMORY: usize = 2;
    const HAS_CHARGE: bool = true;

    #[inline(always)]
    fn evaluate<S: Simd>(&self, p: &Wide<Self, S>, io: &mut Io<'_, S>) -> bool {
        let [saturation, devices, bottom, sidewall] = *io.weights;
        let wanted = io.voltage(0) - io.voltage(1);
        let mut settled = true;
        let allowed = p.limiter.limit(wanted, io, 0, &mut settled);
        let mut relative =
            loaded_exp(Dual::variable(allowed, 0) * p.inverse_thermal, p.knee, p.load) - 1.0;
        relative.value = relative.value + relative.slopes[0] * (wanted - allowed);

        let v = Dual::<S, 1>::variable(wanted, 0);
        let excess = -wanted - p.breakdown;
        let breaks = (excess * p.inverse_thermal).above(-40.0);
        if breaks.any() {
            let allowed = p.limiter.limit(excess, io, 1, &mut settled);
            let mut reverse = loaded_exp(
                Dual::variable(allowed, 0) * p.inverse_thermal,
                p.breakdown_knee,
                p.load,
            );
            reverse.value = reverse.value + reverse.slopes[0] * (excess - allowed);
            relative = breaks.select(relative - reverse.of(-v), relative);
        } else {
            io.remember(1, excess);
        }
        let current = saturation * relative + devices * p.gmin * v;
        let charge = p.bottom.charge(bottom, v) + p.sidewall.charge(sidewall, v);
        write_branch(io, current, charge, 0.0.into());
        settled
    }
}
