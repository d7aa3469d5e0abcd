//! The intrinsic charges, and the part of the overlap charges that depends on bias.

use super::current::saturate;
use super::lanes::{Charge, Parameters};
use super::threshold::{Full, Single, Surface, bounded, effective_drive};
use super::{Charges, Modes, Release};
use crate::fet::Voltages;
use crate::simd::{Dual, Real, Simd};

/// What the inversion layer's depth leaves of the oxide capacitance, at a given vertical drive.
#[inline(always)]
pub(super) fn inversion_ratio<S: Simd>(p: &Charge<Real<S>>, drive: Full<S>) -> Full<S> {
    let field = 1.0 + (Single::variable(drive.value, 0) * p.depth_field).pow(p.depth_power);
    (p.physical_ratio * field / (field + p.physical_per_depth * p.depth)).of(drive)
}

/// The same for the accumulation and depletion charges.
#[inline(always)]
fn accumulation_ratio<S: Simd>(p: &Charge<Real<S>>, above_flat_band: Full<S>) -> Full<S> {
    let depth =
        p.debye * (Single::variable(above_flat_band.value, 0) * p.debye_decay).min(34.0).exp();
    let depth =
        p.debye - (p.debye - p.debye_rounding - depth).ramp(4.0 * p.debye_rounding * p.debye);
    (p.physical_ratio / (1.0 + p.physical_per_depth * depth)).of(above_flat_band)
}

/// The voltage across the oxide in accumulation, as a positive number.
#[inline(always)]
pub(super) fn accumulation<S: Simd>(above_flat_band: Full<S>, flat_band: Real<S>) -> Full<S> {
    (-0.02 - above_flat_band).ramp(0.08 * flat_band.abs())
}

/// The voltage across the oxide that the depletion charge holds, for `excess` ≥ 0.
#[inline(always)]
pub(super) fn depletion<S: Simd>(k1ox: Real<S>, excess: Single<S>) -> Single<S> {
    let half = 0.5 * k1ox;
    k1ox * ((half * half + excess).sqrt() - half)
}

/// The charges on gate, bulk and source. The drain has what makes their sum zero.
#[inline(always)]
pub(super) fn intrinsic<S: Simd>(
    modes: Modes,
    all: &Parameters<Real<S>>,
    s: &Surface<S>,
    v: Voltages<S, 3>,
) -> [Full<S>; 3] {
    let (p, t) = (&all.charge, &all.threshold);
    let overdrive = s.gate - s.threshold;
    let swing = s.ideality * (p.noff * t.thermal);
    let mut drive = (swing * ((overdrive - p.voffcv) / swing).softplus()).max(S::TINY);
    let like_current = p.moderate.above(0.0);
    if like_current.any() {
        drive = like_current
            .select(effective_drive(t, overdrive, s.ideality, [p.moderate, p.voffcv]), drive);
    }

    let mut body = s.body;
    if !modes.is_bsim4() {
        body = body.above(0.0).select(t.phi * body / (t.phi + body), body);
    }
    let mut flat_band = Full::from(p.flat_band);
    if modes.release == Release::V3_1 {
        flat_band = s.threshold - (t.phi + p.k1ox * s.root).of(v.vbs);
    }
    if modes.charges == Charges::Piecewise {
        flat_band = p.vfbcv.into();
        drive = (s.gate - (p.vfbcv + t.phi + p.k1ox * s.root).of(v.vbs)).max(S::TINY);
        body = s.body.below(0.0).select(Single::variable(v.vbs.value, 0), body);
    }
    let above_flat_band = s.gate - body.of(v.vbs) - flat_band;
    let accumulated = if modes.charges < Charges::Smooth {
        (-above_flat_band).max(0.0)
    } else if modes.release == Release::V3_1 {
        let x = -0.02 - above_flat_band;
        0.5 * (x + (x.square() + 0.08 * flat_band.max(-flat_band)).sqrt())
    } else {
        accumulation(above_flat_band, p.flat_band)
    };
    let excess = above_flat_band + accumulated - drive;
    let x = Single::variable(excess.value, 0);
    let depleted = (x.below(0.0) & p.k1ox.abs().above(0.0)).select(x, depletion(p.k1ox, x));
    let mut substrate = p.oxide * (depleted.of(excess) - accumulated);

    if modes.charges == Charges::Piecewise {
        let inverted = drive.above(S::TINY) & above_flat_band.above(0.0);
        substrate = inverted.select((p.oxide * p.k1ox * s.root).of(v.vbs), substrate);
    }

    let mut oxide = Full::from(p.oxide);
    if modes.charges == Charges::Thickness {
        substrate = substrate * accumulation_ratio(p, above_flat_band);
        let vertical = if modes.is_bsim4() {
            drive + p.depth_offset
        } else {
            drive + (4.0 * (s.threshold - (p.flat_band + t.phi))).max(1e-20)
        };
        oxide = p.oxide * inversion_ratio(p, vertical);
        let x = Single::variable(drive.value, 0);
        let mut left = x - t.thermal * (1.0 + p.rise_scale * x * (x + p.rise_offset)).ln();
        if modes.release >= Release::V3_3 {
            let gap = left - 0.001;
            let root = (gap.square() + 0.004 * x).sqrt();
            left = gap.below(0.0).select(0.002 * x / (root - gap), 0.5 * (gap + root));
        }
        drive = left.max(S::TINY).of(drive);
    }

    let bulk = (p.bulk_factor * bounded(s.bulk, 0.1, 0.05) * s.bulk_scale).of(v.vbs);
    let across = if modes.charges < Charges::Smooth {
        v.vds.min(drive / bulk)
    } else {
        saturate(v.vds, drive / bulk, 0.02.into())
    };
    let fall = bulk * across;
    let mean = drive - 0.5 * fall;
    let tilt = fall / (mean + 1e-20);
    let moment = across * (0.5 - tilt / 12.0);
    let inversion = oxide * (drive - bulk * moment);
    let from_bulk = oxide * (1.0 - bulk) * moment;

    // The source's charge beyond half: 40/60 below XPART = 0.5, 0/100 above.
    let x = Single::variable(tilt.value, 0);
    let uneven = p.xpart.below(0.5).select((10.0 - x.square() * 0.5) / 120.0, 0.0);
    let uneven = p.xpart.above(0.5).select(0.5 - x / 12.0, uneven);
    let source = -0.5 * inversion - oxide * fall * uneven.of(tilt);
    [inversion - from_bulk + substrate, from_bulk - substrate, source]
}

/// The gate's charge over a lightly doped diffusion, at `voltage` from gate to diffusion.
#[inline(always)]
pub(super) fn overlap<S: Simd, const N: usize>(
    modes: Modes,
    capacitance: Real<S>,
    kappa: Real<S>,
    voltage: Dual<S, N>,
) -> Dual<S, N> {
    let x = Single::variable(voltage.value, 0);
    let depleting =
        if modes.charges < Charges::Smooth { (-x).max(0.0) } else { (-0.02 - x).ramp(0.08) };
    (capacitance * (x + depleting - 0.5 * kappa * ((1.0 + depleting * (4.0 / kappa)).sqrt() - 1.0)))
        .of(voltage)
}
