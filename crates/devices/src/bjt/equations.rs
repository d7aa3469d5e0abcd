//! The currents and charges of a bipolar transistor.

use crate::Layout;
use crate::junction::{Branches, Depletion, Limiter, rectify};
use crate::simd::{Dual, Io, Kernel, Real, Simd, Wide, lane_struct};

pub(super) const COLLECTOR: usize = 0;
pub(super) const BASE: usize = 1;
pub(super) const EMITTER: usize = 2;
const BASE_PIN: usize = 3;

lane_struct! {
    /// The base-emitter or the base-collector junction.
    struct Side {
        saturation, inverse_thermal, inverse_gain, leakage, leakage_inverse_thermal,
        inverse_early, inverse_knee, transit_time, capacitance, depletion: Depletion, limiter: Limiter,
    }
}

lane_struct! {
    struct Parameters {
        polarity, gmin, knee_exponent, emitter: Side, collector: Side,
        /// XTF, 1/(1.44·VTF) and ITF.
        transit_rise, transit_by_voltage, transit_current,
        /// RBM, RB − RBM and 1/IRB.
        least_resistance, modulated_resistance, inverse_crowding,
    }
}

pub(super) struct Equations;

impl<S: Simd> Side<Real<S>> {
    /// The transport current, and the junction's share of the base current.
    #[inline(always)]
    pub fn currents<const N: usize>(
        &self,
        v: Dual<S, N>,
        gmin: Real<S>,
    ) -> (Dual<S, N>, Dual<S, N>) {
        let x = Dual::<S, 1>::variable(v.value, 0);
        let ideal = self.saturation * rectify(x * self.inverse_thermal);
        let base = ideal * self.inverse_gain
            + self.leakage * rectify(x * self.leakage_inverse_thermal)
            + gmin * x;
        (ideal.of(v), base.of(v))
    }
}

impl<S: Simd> Parameters<Real<S>> {
    #[inline(always)]
    pub fn inverse_base_charge<const N: usize>(
        &self,
        [vbe, vbc]: [Dual<S, N>; 2],
        [forward, reverse]: [Dual<S, N>; 2],
    ) -> Dual<S, N> {
        let Self { emitter, collector, .. } = self;
        let width = (1.0 - vbe * emitter.inverse_early - vbc * collector.inverse_early).max(1e-4);
        let injection = forward * emitter.inverse_knee + reverse * collector.inverse_knee;
        2.0 * width / (1.0 + (1.0 + 4.0 * injection).max(1e-12).pow(self.knee_exponent))
    }
}

impl Kernel for Equations {
    type Parameters = Parameters;
    const TERMINALS: usize = 4;
    const MEMORY: usize = 2;
    const HAS_CHARGE: bool = true;

    #[inline(always)]
    fn evaluate<S: Simd>(&self, p: &Wide<Self, S>, io: &mut Io<'_, S>) -> bool {
        let ends = [[BASE, EMITTER], [BASE, COLLECTOR], [BASE_PIN, BASE]];
        let mut branches = Branches::new(io, Layout(4), ends, p.polarity);
        let vbe = branches.limited(io, 0, &p.emitter.limiter);
        let vbc = branches.limited(io, 1, &p.collector.limiter);
        let (forward, into_emitter) = p.emitter.currents(vbe, p.gmin);
        let (reverse, into_collector) = p.collector.currents(vbc, p.gmin);

        let inverse_base_charge = p.inverse_base_charge([vbe, vbc], [forward, reverse]);
        let transport = (forward - reverse) * inverse_base_charge;

        let share =
            p.transit_current.above(0.0).select(forward / (forward + p.transit_current), 1.0);
        let slowing =
            1.0 + p.transit_rise * (vbc * p.transit_by_voltage).min(50.0).exp() * share.square();
        let stored = vbe.above(0.0).select(forward * slowing * inverse_base_charge, forward);
        let emitter_charge = p.emitter.transit_time * stored
            + p.emitter.depletion.charge(p.emitter.capacitance, vbe);
        let collector_charge = p.collector.transit_time * reverse
            + p.collector.depletion.charge(p.collector.capacitance, vbc);

        let base = into_emitter + into_collector;
        let crowds = p.inverse_crowding.above(0.0);
        let mut modulation = inverse_base_charge;
        if crowds.any() {
            modulation = crowds.select(crowding((base * p.inverse_crowding).max(1e-9)), modulation);
        }
        let resistance = p.least_resistance + p.modulated_resistance * modulation;
        let supplied =
            resistance.above(0.0).select(branches.voltage(2) / resistance.max(1e-9), 0.0);

        branches.write(io, COLLECTOR, transport - into_collector, -collector_charge);
        branches.write(io, BASE, base - supplied, emitter_charge + collector_charge);
        branches.write(io, EMITTER, -transport - into_emitter, -emitter_charge);
        branches.write(io, BASE_PIN, supplied, 0.0.into());
        branches.settled
    }
}

/// Hauser's fall of the base resistance, 3·(tan z − z)/(z·tan² z), at a current of `ratio`·IRB.
#[inline(always)]
fn crowding<S: Simd>(ratio: Dual<S, 3>) -> Dual<S, 3> {
    let x = Dual::<S, 1>::variable(ratio.value, 0);
    let z_squared = x * (6.0 / (1.0 + (1.0 + 14.59025 * x).sqrt())).square();
    // The series of cos z, sin z / z and 3·(sin z − z·cos z)/z³, for z ≤ π/2.
    let [mut cosine, mut sine, mut difference] = [Dual::from(1.0); 3];
    for k in (1..8).rev() {
        let n = f64::from(2 * k);
        cosine = 1.0 - z_squared * cosine / (n * (n - 1.0));
        sine = 1.0 - z_squared * sine / (n * (n + 1.0));
        difference = 1.0 - z_squared * difference / (n * (n + 3.0));
    }
    (cosine * difference / sine.square()).max(1e-9).of(ratio)
}
