//! The threshold, the effective gate drive and the bulk-charge factor.

use super::Modes;
use super::lanes::Threshold;
use crate::fet::Voltages;
use crate::simd::{Dual, Real, Simd};

/// A function of the three biases.
pub(super) type Full<S> = Dual<S, 3>;
/// A function of one voltage.
pub(super) type Single<S> = Dual<S, 1>;

/// The state of the channel at the source, which currents and charges both start from.
pub(super) struct Surface<S> {
    /// Vbseff and √(φ − Vbseff), by `vbs`.
    pub body: Single<S>,
    pub root: Single<S>,
    /// Abulk at zero drive and its fall for each volt of drive, before clamps, and KETA's factor.
    pub bulk: Single<S>,
    pub bulk_fall: Single<S>,
    pub bulk_scale: Single<S>,
    pub threshold: Full<S>,
    /// The subthreshold ideality n.
    pub ideality: Full<S>,
    /// The gate voltage less the drop in the polysilicon.
    pub gate: Full<S>,
    /// Vgsteff, or [`Simd::TINY`] if that is more.
    pub drive: Full<S>,
}

/// `x` down to `corner`, below which it bends smoothly towards `floor`.
#[inline(always)]
pub(super) fn bounded<S: Simd, const N: usize>(
    x: Dual<S, N>,
    corner: f64,
    floor: f64,
) -> Dual<S, N> {
    let low = x.below(corner);
    if !low.any() {
        return x;
    }
    let span = corner - floor;
    let ratio = span / (span + corner - x.value);
    x.chain(low.pick(floor + span * ratio, x.value), low.pick(ratio * ratio, 1.0))
}

/// 1/(1 + x), kept below 20.
#[inline(always)]
pub(super) fn body_factor<S: Simd>(x: Single<S>) -> Single<S> {
    bounded(1.0 + x, 0.1, 0.05).recip()
}

/// How a short-channel effect falls off with length, in characteristic lengths.
#[inline(always)]
fn fall_off<S: Simd>(modes: Modes, length: Single<S>) -> Single<S> {
    if modes.is_bsim4() {
        let decay = (-length.min(S::TAIL.min(34.0))).exp();
        decay / ((1.0 - decay).square() + 3.427_816_862e-15 * decay)
    } else {
        let decay = (-0.5 * length.min(2.0 * S::TAIL.min(34.0))).exp();
        decay * (1.0 + 2.0 * decay)
    }
}

/// The gate voltage that is left after the polysilicon has depleted.
#[inline(always)]
pub(super) fn effective_gate<S: Simd>(p: &Threshold<Real<S>>, gate: Full<S>) -> Full<S> {
    let depleted = gate.above(p.poly_onset) & p.poly_softness.above(0.0);
    if !depleted.any() {
        return gate;
    }
    let excess = Single::variable((gate.value - p.poly_onset).max(0.0), 0);
    let oxide = 2.0 * excess / (1.0 + (1.0 + 2.0 * p.poly_softness * excess).sqrt());
    let drop = 1.12 - (1.07 - 0.5 * p.poly_softness * oxide.square()).ramp(0.224);
    gate - depleted.select(drop, 0.0).of(gate)
}

/// The overdrive in strong inversion, and its exponential tail in weak inversion.
#[inline(always)]
pub(super) fn effective_drive<S: Simd>(
    p: &Threshold<Real<S>>,
    overdrive: Full<S>,
    ideality: Full<S>,
    [moderate, offset]: [Real<S>; 2],
) -> Full<S> {
    let swing = ideality * p.thermal;
    let inverse = swing.recip();
    let strong = (moderate * overdrive * inverse).softplus();
    let weak = ((offset - (1.0 - moderate) * overdrive) * inverse).min(S::TAIL.min(34.0)).exp();
    (swing * strong / (moderate + p.oxide_ratio * ideality * weak)).max(S::TINY)
}

impl<S: Simd> Surface<S> {
    #[inline(always)]
    pub fn new(modes: Modes, p: &Threshold<Real<S>>, v: Voltages<S, 3>) -> Self {
        let vbs = Single::variable(v.vbs.value, 0);
        let mut body = (vbs - 0.001).ramp_from(p.body_limit, -0.004 * p.body_limit);
        let root = if modes.is_bsim4() {
            let ceiling = 0.95 * p.phi;
            body = ceiling - (ceiling - 0.001 - body).ramp(0.004 * ceiling);
            (p.phi - body).sqrt()
        } else {
            body = body.max(vbs);
            body.above(0.0).select(p.phi * p.root_phi / (p.phi + 0.5 * body), (p.phi - body).sqrt())
        };
        let quarter_power = root.sqrt();
        let inverse_root = root.recip();

        let short = fall_off(
            modes,
            p.short_decay / (quarter_power * bounded(1.0 + p.dvt2 * body, 0.5, 0.375)),
        );
        let mut threshold =
            p.constant + p.by_root * root + p.by_body * body - p.short_shift * short;
        if p.narrow_shift.abs().above(0.0).any() {
            let length =
                p.narrow_decay / (quarter_power * bounded(1.0 + p.dvt2w * body, 0.5, 0.375));
            threshold = threshold - p.narrow_shift * fall_off(modes, length);
        }
        let lowering = p.dibl * bounded(p.eta0 + p.etab * body, 1e-4, 5e-5);
        let mut threshold = threshold.of(v.vbs) - lowering.of(v.vbs) * v.vds;

        let ideality =
            1.0 + p.cit + p.depletion_ratio * inverse_root + (p.cdsc + p.cdscb * body) * short;
        let ideality =
            bounded(ideality.of(v.vbs) + (p.cdscd * short).of(v.vbs) * v.vds, 0.5, 0.375);
        let vds = Single::variable(v.vds.value, 0);
        if p.pocket.above(0.0).any() {
            let shift = p.pocket_thermal * (1.0 + p.pocket * (1.0 + (-p.dvtp1 * vds).exp())).ln();
            threshold = threshold + ideality * shift.of(v.vds);
        }
        if p.pocket_step.abs().above(0.0).any() {
            let tanh = 1.0 - 2.0 / (1.0 + (2.0 * p.dvtp4 * vds).exp());
            threshold = threshold - (p.pocket_step * tanh).of(v.vds);
        }

        let gate = effective_gate(p, v.vgs);
        let drive = effective_drive(p, gate - threshold, ideality, [p.moderate, p.offset]);

        let long = (1.0 + p.bulk_depth * quarter_power).recip();
        let strength = p.bulk_by_root * inverse_root + p.bulk_constant;
        let bulk = 1.0 + strength * (p.a0 * long + p.bulk_narrow);
        let bulk_fall = p.ags * p.a0 * strength * long.cube();
        let bulk_scale = body_factor(p.keta * body);
        Self { body, root, bulk, bulk_fall, bulk_scale, threshold, ideality, gate, drive }
    }
}
