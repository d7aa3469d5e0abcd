//! The current and charge of a diode.

use crate::junction::{Depletion, LARGEST_EXPONENT, Limiter, exp_to, rectify, write_branch};
use crate::simd::{Dual, Io, Kernel, Real, Simd, Wide, lane_struct};

lane_struct! {
    struct Parameters {
        saturation, inverse_thermal, sidewall_saturation, sidewall_inverse_thermal,
        recombination, recombination_inverse_thermal,
        tunnelling, sidewall_tunnelling, tunnel_inverse_thermal,
        breakdown, breakdown_inverse_thermal, inverse_forward_knee, inverse_reverse_knee,
        inverse_sidewall_knee,
        /// The scale of each face's current in breakdown.
        avalanche, sidewall_avalanche,
        gmin, transit_time, bottom_capacitance, sidewall_capacitance,
        bottom: Depletion, sidewall: Depletion, limiter: Limiter, breakdown_limiter: Limiter,
    }
}

pub(super) struct Equations;

impl Kernel for Equations {
    type Parameters = Parameters;
    const TERMINALS: usize = 2;
    const MEMORY: usize = 2;
    const HAS_CHARGE: bool = true;

    #[inline(always)]
    fn evaluate<S: Simd>(&self, p: &Wide<Self, S>, io: &mut Io<'_, S>) -> bool {
        let wanted = io.voltage(0) - io.voltage(1);
        let mut settled = true;
        let forward = p.limiter.limit(wanted, io, 0, &mut settled);
        let excess = p.breakdown_limiter.limit(-wanted - p.breakdown, io, 1, &mut settled);
        let allowed = excess.above(0.0).pick(-excess - p.breakdown, forward);
        let v = Dual::variable(allowed, 0);
        let current = current(p, v) + p.gmin * v;
        let charge = p.transit_time * current
            + p.bottom.charge(p.bottom_capacitance, v)
            + p.sidewall.charge(p.sidewall_capacitance, v);
        let multiplier = io.weights[0];
        write_branch(io, multiplier * current, multiplier * charge, wanted - allowed);
        settled
    }
}

#[inline(always)]
fn current<S: Simd>(p: &Parameters<Real<S>>, v: Dual<S, 1>) -> Dual<S, 1> {
    let mut bottom = p.saturation * rectify(v * p.inverse_thermal);
    let mut sidewall = Dual::from(0.0);
    if p.sidewall_saturation.above(0.0).any() {
        sidewall = p.sidewall_saturation * rectify(v * p.sidewall_inverse_thermal);
    }
    let breaks = v.below(-p.breakdown);
    if breaks.any() {
        let avalanche = exp_to((-v - p.breakdown) * p.breakdown_inverse_thermal, LARGEST_EXPONENT);
        bottom = breaks.select(-p.saturation - p.avalanche * (avalanche - 1.0), bottom);
        sidewall = breaks.select(sidewall - p.sidewall_avalanche * (avalanche - 1.0), sidewall);
    }
    if p.recombination.above(0.0).any() {
        let held = v.max(-3.0 / p.inverse_thermal);
        let ideal = exp_to(held * p.recombination_inverse_thermal, LARGEST_EXPONENT) - 1.0;
        let width = ((1.0 - held * p.bottom.inverse_potential).square() + 0.005)
            .pow(0.5 * p.bottom.grading);
        bottom = bottom + p.recombination * ideal * width;
    }
    if (p.tunnelling + p.sidewall_tunnelling).above(0.0).any() {
        let tunnelling = 1.0 - exp_to(-v * p.tunnel_inverse_thermal, LARGEST_EXPONENT);
        bottom = bottom + p.tunnelling * tunnelling;
        sidewall = sidewall + p.sidewall_tunnelling * tunnelling;
    }
    let reverse = (v * p.inverse_thermal).below(-3.0);
    injected(bottom, reverse.pick(-p.inverse_reverse_knee, p.inverse_forward_knee))
        + injected(sidewall, p.inverse_sidewall_knee)
}

/// What high injection leaves of an ideal current.
#[inline(always)]
fn injected<S: Simd>(ideal: Dual<S, 1>, inverse_knee: Real<S>) -> Dual<S, 1> {
    let injection = ideal * inverse_knee;
    let is_high = injection.above(0.0);
    if is_high.any() { is_high.select(ideal / (1.0 + injection.sqrt()), ideal) } else { ideal }
}
