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
    pub resistance: Full<S>,
    pub bulk: Full<S>,
    /// 1/(Esat·L).
    inverse_critical: Full<S>,
    /// The drive plus 2·kT/q.
    thermal_drive: Full<S>,
    /// W·vsat·Cox·Rds.
    loading: Full<S>,
    /// Esat·L, and 2/λ − 1.
    pub critical: Full<S>,
    unsaturation: Full<S>,
    pub voltage: Full<S>,
    /// The factor by which carriers overshoot the saturation velocity.
    pub overshoot: Full<S>,
    /// Vdseff.
    pub across: Full<S>,
}

/// What flows in the channel, for all fingers.
pub(super) struct Flow<S> {
    pub channel: Full<S>,
    /// What impact ionisation sends from drain to body.
    pub ionised: Full<S>,
    /// The channel's current over Vdseff, and μ·Cox·W/L.
    pub conductance: Full<S>,
    pub gain_factor: Full<S>,
}

/// μ₀/μ.
#[inline(always)]
fn mobility_degradation<S: Simd>(
    modes: Modes,
    p: &Current<Real<S>>,
    s: &Surface<S>,
    v: Voltages<S, 3>,
) -> Full<S> {
    let by_body = p.uc * s.body;
    let (threshold, field) = if modes.fixed_field {
        (p.field_offset.into(), s.drive + (p.field_offset - p.field_shift))
    } else {
        (s.threshold, s.drive + 2.0 * s.threshold - p.field_shift)
    };
    let mut degradation = match modes.mobility {
        Mobility::BodyAdds => field * ((p.ua + by_body).of(v.vbs) + p.ub * field),
        Mobility::BodyScales => field * (p.ua + p.ub * field) * (1.0 + by_body).of(v.vbs),
        Mobility::DriveOnly => s.drive * ((p.ua + by_body).of(v.vbs) + p.ub * s.drive),
        Mobility::Universal | Mobility::HighK => {
            (s.drive + p.field_offset).pow(p.eu) * (p.ua + by_body).of(v.vbs)
        }
    };
    if modes.mobility == Mobility::HighK {
        degradation = degradation + p.ud / (0.5 + 0.5 * p.screening * s.drive).pow(p.ucs);
    } else if p.ud.abs().above(0.0).any() {
        let screening = if modes.release == Release::V4_5 {
            field.square().max(1e-12)
        } else {
            (s.drive + 2.0 * (threshold.square() + 1e-4).sqrt()).square()
        };
        degradation = degradation + p.ud * threshold.square() / screening;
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
        let mut width = bounded(width, 2e-8, 1e-8);
        let by_body = (p.prwb * root_rise).of(v.vbs);
        let resistance = if modes.is_bsim4() {
            p.rds_least + p.rds * ((1.0 + p.prwg * s.drive).recip() + by_body).ramp(0.01)
        } else {
            p.rds * bounded(1.0 + p.prwg * s.drive + by_body, 0.1, 0.05)
        };
        let bulk = bounded(s.bulk.of(v.vbs) - s.bulk_fall.of(v.vbs) * s.drive, 0.1, 0.05)
            * s.bulk_scale.of(v.vbs);
        let mut critical =
            mobility_degradation(modes, p, s, v) * (2.0 * p.vsat * p.length / p.mobility);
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
        let mut overshoot = Full::from(1.0);
        let overshoots = p.overshoot.above(0.0);
        if overshoots.any() {
            let field = 1.0 + (v.vds - across) * p.overshoot_reach / critical;
            let gain = 1.0 + p.overshoot * critical * (1.0 - 2.0 / (field.square() + 1.0));
            overshoot = overshoots.select(gain, 1.0);
            (critical, width) = (critical * overshoot, width * overshoot);
        }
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
            overshoot,
            across,
        }
    }

    #[inline(always)]
    pub fn flow(
        &self,
        modes: Modes,
        all: &Parameters<Real<S>>,
        s: &Surface<S>,
        v: Voltages<S, 3>,
    ) -> Flow<S> {
        let p = &all.current;
        let inverse_drive = self.thermal_drive.recip();
        let bulk_share = self.bulk * inverse_drive;
        // μ·Cox·W/L times Esat·L, since μ/L = 2·vsat/(Esat·L).
        let mut strength = self.width * (2.0 * p.vsat * p.cox);
        if modes.is_bsim4() {
            strength = strength
                * super::charge::inversion_ratio(&all.charge, s.drive + all.charge.depth_offset);
        }
        let taper = 1.0 - 0.5 * self.across * bulk_share;
        let sheet = strength * (s.drive - S::TINY) * taper;
        let hindrance = self.critical + self.across + sheet * self.resistance;
        let conductance = sheet / hindrance;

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
        let body_effect = body_effect.of(beyond);
        let mut channel = current * body_effect;
        let injects = p.inverse_injection.above(0.0);
        if injects.any() {
            let velocity = self.overshoot * taper * self.across * gain * body_effect / hindrance;
            let x = Single::variable(velocity.value, 0) * (2.0 * p.vsat * p.inverse_injection);
            // Below the bound its sixth power is lost in rounding, and could be subnormal.
            let slowing = (1.0 + x.max(1e-3).cube().square()).pow((-1.0 / 6.0).into());
            channel = injects.select(channel * slowing.of(velocity), channel);
        }
        Flow {
            channel,
            ionised: current * ionised.of(beyond),
            conductance: p.fingers * conductance * gain * body_effect,
            gain_factor: p.fingers * strength * self.inverse_critical,
        }
    }
}
