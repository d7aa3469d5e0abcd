//! The current, charge and Newton limiting of a pn junction, for every model that has one.

use crate::simd::{Dual, Io, Real, Simd, lane_struct};
use crate::{Layout, ModelError, card};
use std::f64::consts::{E, SQRT_2};

/// Exponentials continue as straight lines from this argument, far above any real current.
pub(crate) const LARGEST_EXPONENT: f64 = 100.0;

lane_struct! {
    /// C = C₀·(1 − v/φ)^−m up to `corner`, and its tangent beyond.
    struct Depletion { inverse_potential, grading, corner, charge_scale, corner_slope }
}

impl Depletion {
    pub fn new(potential: f64, grading: f64, corner_fraction: f64) -> Result<Self, ModelError> {
        card::positive("the junction potential at this temperature", potential)?;
        card::positive("1 - fc", 1.0 - corner_fraction)?;
        // The charge has a removable singularity at m = 1.
        let grading = if (grading - 1.0).abs() < 1e-6 { 1.0 - 1e-6 } else { grading };
        Ok(Self {
            inverse_potential: potential.recip(),
            grading,
            corner: corner_fraction * potential,
            charge_scale: potential / (1.0 - grading),
            corner_slope: grading / (potential * (1.0 - corner_fraction)),
        })
    }

    /// C/C₀ at a reverse bias of one volt.
    pub fn typical(&self) -> f64 {
        (1.0 + self.inverse_potential).powf(-self.grading)
    }
}

impl<S: Simd> Depletion<Real<S>> {
    #[inline(always)]
    pub fn charge<const N: usize>(&self, zero_bias: Real<S>, v: Dual<S, N>) -> Dual<S, N> {
        if !zero_bias.abs().above(0.0).any() {
            return 0.0.into();
        }
        let inside = v.value.min(self.corner);
        let beyond = v.value - inside;
        let width = 1.0 - inside * self.inverse_potential;
        let relative = (-self.grading * width.ln()).exp();
        let growth = self.corner_slope * beyond;
        let charge =
            self.charge_scale * (1.0 - width * relative) + relative * beyond * (1.0 + 0.5 * growth);
        v.chain(zero_bias * charge, zero_bias * relative * (1.0 + growth))
    }
}

/// eˣ up to `knee`, and its tangent beyond.
#[inline(always)]
pub(crate) fn exp_to<S: Simd, const N: usize>(
    x: Dual<S, N>,
    knee: impl Into<Real<S>>,
) -> Dual<S, N> {
    let inside = x.value.min(knee);
    let power = inside.exp();
    x.chain(power * (1.0 + (x.value - inside)), power)
}

/// The same for a junction behind a resistance, across which it drops `load`·eʸ of `x`.
#[inline(always)]
pub(crate) fn loaded_exp<S: Simd>(x: Dual<S, 1>, knee: Real<S>, load: Real<S>) -> Dual<S, 1> {
    let bare = exp_to(x, knee);
    let drops = (load * bare.value).above(1e-9);
    if !drops.any() {
        return bare;
    }
    // Newton's method on a convex function, from a few units above its root at most.
    let mut y = x.value.min((x.value.max(1.0) / load.max(1e-200)).max(1.0).ln());
    let mut power = bare;
    for _ in 0..9 {
        power = exp_to(Dual::variable(y, 0), knee);
        y = y - (y + load * power.value - x.value) / (1.0 + load * power.slopes[0]);
    }
    drops.select(x.chain(power.value, power.slopes[0] / (1.0 + load * power.slopes[0])), bare)
}

/// eˣ − 1, with SPICE's cubic approach to −1 below x = −3.
#[inline(always)]
pub(crate) fn rectify<S: Simd, const N: usize>(x: Dual<S, N>) -> Dual<S, N> {
    x.below(-3.0).select(-(3.0 / E / x).cube(), exp_to(x, LARGEST_EXPONENT)) - 1.0
}

lane_struct! {
    /// Keeps Newton from leaping up an exponential.
    struct Limiter { thermal, critical }
}

impl Limiter {
    pub fn new(thermal: f64, saturation: f64) -> Self {
        let critical = thermal * (thermal / (SQRT_2 * saturation.max(1e-60))).ln();
        Self { thermal, critical: if saturation > 0.0 { critical } else { f64::MAX } }
    }
}

impl<S: Simd> Limiter<Real<S>> {
    /// The voltage to evaluate at: `wanted`, or after a large rise the one at which the
    /// exponential has the current that its last tangent predicted. Clears `settled` if so.
    #[inline(always)]
    pub fn limit(
        &self,
        wanted: Real<S>,
        io: &mut Io<'_, S>,
        slot: usize,
        settled: &mut bool,
    ) -> Real<S> {
        let allowed = self.allow(wanted, io.recall(slot), settled);
        io.remember(slot, allowed);
        allowed
    }

    /// The same, given the voltage of the last evaluation.
    #[inline(always)]
    pub fn allow(&self, wanted: Real<S>, last: Real<S>, settled: &mut bool) -> Real<S> {
        let last = last.max(0.0);
        let leaps = wanted.above(self.critical)
            & wanted.above(last + 2.0 * self.thermal)
            & last.below(LARGEST_EXPONENT * self.thermal);
        let mut allowed = wanted;
        if leaps.any() {
            let rise = (1.0 + (wanted - last).max(0.0) / self.thermal).ln();
            allowed = leaps.pick(last + self.thermal * rise, wanted);
            *settled = false;
        }
        allowed
    }
}

/// Writes a branch from terminal 0 to terminal 1, moved along its tangent by `shift` volts.
#[inline(always)]
pub(crate) fn write_branch<S: Simd>(
    io: &mut Io<'_, S>,
    current: Dual<S, 1>,
    charge: Dual<S, 1>,
    shift: Real<S>,
) {
    const AT: Layout = Layout(2);
    let (conductance, capacitance) = (current.slopes[0], charge.slopes[0]);
    let (current, charge) =
        (current.value + conductance * shift, charge.value + capacitance * shift);
    for (row, sign) in [(0, 1.0), (1, -1.0)] {
        io.set(AT.current(row), sign * current);
        io.set(AT.charge(row), sign * charge);
        io.set(AT.conductance(row, 0), sign * conductance);
        io.set(AT.conductance(row, 1), -sign * conductance);
        io.set(AT.capacitance(row, 0), sign * capacitance);
        io.set(AT.capacitance(row, 1), -sign * capacitance);
    }
}
