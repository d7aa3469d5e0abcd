//! Mobility, saturation and the drain current.

use super::lanes::{Current, Parameters};
use super::threshold::{Full, Single, Surface, body_factor, bounded};
use super::{Mobility, Modes, Release};
use crate::fet::Voltages;
use crate::simd::{Real, Simd};

/// `vds` while it is well below `saturation`, then `saturation`, with a corner of size `delta`.
#[inline(always)]
pub(super) fn saturate<S: Simd>(vds: Full<S>, saturation: Full<S>, delta: Real<S>) -> Full<S> {
    // The lesser root y of (vds − y)·(saturation − y) = δ·y.
    let (a, b) = (vds.value, saturation.value);
    let gap = b - a - delta;
    let root = gap.mul_add(gap, 4.0 * delta * b + S::TINY * S::TINY).sqrt();
    let y = 2.0 * a * b / (a + b + delta + root);
    let inverse = 1.0 / root;
    vds.chain2(saturation, y, [(b - y) * inverse, (a - y) * inverse])
}

/// The channel up to the point where it saturates.
pub(super) struct Saturation<S> {
    width: Full<S>,
    /// The bias-dependent resistance in series, of one finger.
    resistance: Full<S>,
    bulk: Full<S>,
    /// 1/(Esat·L).
    inverse_critical: Full<S>,
    /// The drive plus 2·kT/q.
    thermal_drive: Full<S>,
    /// W·vsat·Cox·Rds.
    loading: Full<S>,
    /// Esat·L, and 2/λ − 1.
    critical: Full<S>,
    unsaturation: Full<S>,
    voltage: Full<S>,
    /// Vdseff.
    pub across: Full<S>,
}

/// μ₀/μ.
#[inline(always)]
fn slowness<S: Simd>(
    modes: Modes,
    p: &Current<Real<S>>,
    s: &Surface<S>,
    v: Voltages<S, 3>,
) -> Full<S> {
    let by_body = p.uc * s.body;
    let field = s.drive + 2.0 * s.threshold;
    let mut degradation = match modes.mobility {
        Mobility::BodyAdds => field * ((p.ua + by_body).of(v.vbs) + p.ub * field),
        Mobility::BodyScales => field * (p.ua + p.ub * field) * (1.0 + by_body).of(v.vbs),
        Mobility::DriveOnly => s.drive * ((p.ua + by_body).of(v.vbs) + p.ub * s.drive),
        Mobility::Universal => (s.drive + p.field_offset).pow(p.eu) * (p.ua + by_body).of(v.vbs),
    };
    if p.ud.abs().above(0.0).any() {
        let screening = if modes.release == Release::V4_5 {
            field.square().max(1e-12)
        } else {
            (s.drive + 2.0 * (s.threshold.square() + 1e-4).sqrt()).square()
        };
        degradation = degradation + p.ud * s.threshold.square() / screening;
    }
    bounded(1.0 + degradation, 0.2, 0.1)
}

/// 1/λ, which lets the current keep rising past velocity saturation.
#[inline(always)]
fn inverse_lambda<S: Simd>(p: &Current<Real<S>>, drive: Full<S>) -> Full<S> {
    let varies = p.a1.abs().above(0.0);
    if !varies.any() {
        return (1.0 / p.a2).into();
    }
    let x = Single::variable(drive.value, 0);
    let rises = p.a1.above(0.0);
    let room = rises.pick(1.0 - p.a2, p.a2);
    let left = (room - 1e-4 - p.a1.abs() * x).ramp(4e-4 * room);
    varies.select(rises.select(1.0 - left, left), p.a2).recip().of(drive)
}

impl<S: Simd> Saturation<S> {
    #[inline(always)]
    pub fn new(modes: Modes, all: &Parameters<Real<S>>, s: &Surface<S>, v: Voltages<S, 3>) -> Self {
        let p = &all.current;
        let root_rise = s.root - all.threshold.root_phi;
        let width = (p.width - 2.0 * p.dwb * root_rise).of(v.vbs) - 2.0 * p.dwg * s.drive;
        let width = bounded(width, 2e-8, 1e-8);
        let by_body = (p.prwb * root_rise).of(v.vbs);
        let resistance = if modes.is_bsim4() {
            p.rds_least + p.rds * ((1.0 + p.prwg * s.drive).recip() + by_body).ramp(0.01)
        } else {
            p.rds * bounded(1.0 + p.prwg * s.drive + by_body, 0.1, 0.05)
        };
        let bulk = bounded(s.bulk.of(v.vbs) - s.bulk_fall.of(v.vbs) * s.drive, 0.1, 0.05)
            * s.bulk_scale.of(v.vbs);
        let critical = slowness(modes, p, s, v) * (2.0 * p.vsat * p.length / p.mobility);
        let loading = width * resistance * (p.vsat * p.cox);
        let thermal_drive = s.drive + 2.0 * all.threshold.thermal;
        let inverse_lambda = inverse_lambda(p, s.drive);
        let unsaturation = 2.0 * inverse_lambda - 1.0;

        // The lesser root of a·V² − b·V + c, in the form that holds for a = 0 too.
        let bulk_loading = bulk * loading;
        let a = bulk * (bulk_loading + inverse_lambda - 1.0);
        let b = thermal_drive * (unsaturation + 3.0 * bulk_loading) + bulk * critical;
        let twice_c = 2.0 * thermal_drive * (critical + 2.0 * thermal_drive * loading);
        let voltage = twice_c / (b + (b.square() - 2.0 * a * twice_c).sqrt());
        let across = saturate(v.vds, voltage, p.delta);
        let inverse_critical = critical.recip();
        Self {
            width,
            resistance,
            bulk,
            inverse_critical,
            thermal_drive,
            loading,
            critical,
            unsaturation,
            voltage,
            across,
        }
    }

    /// The channel current, and the current that impact ionisation sends from drain to body.
    #[inline(always)]
    pub fn currents(
        &self,
        modes: Modes,
        all: &Parameters<Real<S>>,
        s: &Surface<S>,
        v: Voltages<S, 3>,
    ) -> [Full<S>; 2] {
        let p = &all.current;
        let inverse_drive = self.thermal_drive.recip();
        let bulk_share = self.bulk * inverse_drive;
        // μ·Cox·W/L, since μ/L = 2·vsat/(Esat·L).
        let mut sheet = self.width * (s.drive - S::TINY) * (2.0 * p.vsat * p.cox);
        if modes.is_bsim4() {
            sheet = sheet
                * super::charge::inversion_ratio(&all.charge, s.drive + all.charge.depth_offset);
        }
        let sheet = sheet * (1.0 - 0.5 * self.across * bulk_share);
        let conductance = sheet / (self.critical + self.across + sheet * self.resistance);

        let beyond = (v.vds - self.across).max(0.0);
        let pinched = bulk_share * self.voltage;
        let inverse_early = (self.unsaturation + self.loading * self.bulk)
            / (self.critical + self.voltage + self.loading * s.drive * (2.0 - pinched));
        let gate_effect = bounded(1.0 + p.pvag * s.drive * self.inverse_critical, 0.1, 0.05);
        let lowering = (p.rout_dibl / body_factor(p.pdiblcb * s.body)).of(v.vbs)
            * (1.0 + pinched)
            * inverse_drive;

        let gain = if modes.is_bsim4() {
            let pocket = 1.0 + p.pocket_rout * inverse_drive;
            let inverse_gate_effect = gate_effect.recip();
            let mut gain = 1.0 + beyond * lowering * inverse_gate_effect;
            if p.pdits.above(0.0).any() {
                let growth = (p.pditsd * Single::variable(v.vds.value, 0)).exp();
                gain = gain
                    * (1.0
                        + beyond * pocket * (p.pdits / (1.0 + p.dits_length * growth)).of(v.vds));
            }
            let load = (1.0 + self.resistance * conductance)
                * (1.0 + self.voltage * self.inverse_critical);
            let shortening = (p.shortening * pocket * inverse_gate_effect / load).max(1e-15);
            gain * (1.0 + shortening * (1.0 + beyond * inverse_early / shortening).max(1e-3).ln())
        } else {
            // Shortening and barrier lowering act in parallel; both sides are multiplied by `beyond`.
            let shortening =
                p.shortening * self.bulk / (self.bulk + s.drive * self.inverse_critical);
            let parallel = (shortening + lowering * beyond).max(1e-15);
            let reach = beyond * inverse_early;
            1.0 + reach * parallel / (parallel + gate_effect * reach)
        };
        let current = p.fingers * conductance * self.across * gain;

        let x = Single::variable(beyond.value.max(S::TINY.max(1e-20)), 0);
        let inverse = x.recip();
        let body_effect = 1.0 + p.scbe_scale * x * (-(p.scbe_field * inverse).min(34.0)).exp();
        let ionised = p.ionisation * x * (-(p.beta0 * inverse).min(34.0)).exp();
        [current * body_effect.of(beyond), current * ionised.of(beyond)]
    }
}
