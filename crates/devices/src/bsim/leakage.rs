//! BSIM4's tunnelling through the gate oxide, and gate-induced drain and source leakage.

use super::charge::{accumulation, depletion};
use super::lanes::{BandToBand, Barrier, Parameters};
use super::threshold::{Full, Single, Surface, effective_gate};
use super::{Modes, Release};
use crate::fet::{Frame, Voltages};
use crate::simd::{Mask, Real, Simd};

impl<S: Simd> Barrier<Real<S>> {
    #[inline(always)]
    fn density(&self, oxide_voltage: Real<S>) -> Single<S> {
        let x = Single::variable(oxide_voltage, 0);
        self.scale
            * (self.constant + x * (self.linear + self.quadratic * x)).min(34.0).max(-34.0).exp()
    }

    #[inline(always)]
    fn or(&self, swap: Mask<S>, other: &Self) -> Self {
        Self {
            scale: swap.pick(other.scale, self.scale),
            constant: swap.pick(other.constant, self.constant),
            linear: swap.pick(other.linear, self.linear),
            quadratic: swap.pick(other.quadratic, self.quadratic),
        }
    }

    /// The current from the gate to a diffusion under it.
    #[inline(always)]
    fn edge(&self, voltage: Full<S>, flat_band: Real<S>) -> Full<S> {
        let x = Single::variable(voltage.value, 0);
        let oxide = ((x - flat_band).square() + 1e-4).sqrt();
        (x * oxide * self.density(oxide.value).of(oxide)).of(voltage)
    }
}

/// The carriers at hand for tunnelling, as a voltage.
#[inline(always)]
fn supply<S: Simd>(excess: Real<S>, thermal: Real<S>) -> Single<S> {
    thermal * (Single::variable(excess, 0) / thermal).softplus()
}

/// The currents from the gate to drain, source and bulk. `across` is Vdseff.
#[inline(always)]
pub(super) fn gate<S: Simd>(
    modes: Modes,
    all: &Parameters<Real<S>>,
    frame: &Frame<S>,
    s: &Surface<S>,
    across: Full<S>,
) -> [Full<S>; 3] {
    let (p, v) = (&all.leakage, frame.voltages::<3>());
    let to_body = s.gate - s.body.of(v.vbs);
    let above_flat_band = to_body - all.charge.flat_band;
    let accumulated = accumulation(above_flat_band, all.charge.flat_band);
    let excess = above_flat_band + accumulated - s.drive;
    let x = Single::variable(excess.value, 0);
    let depleted =
        (x.below(0.0) & all.charge.k1ox.abs().above(0.0)).select(-x, depletion(all.charge.k1ox, x));
    let oxide = depleted.of(excess) + s.drive;

    let (field_to_source, field_to_body) =
        if modes.release >= Release::V4_8 { (v.vgs, v.vgs - v.vbs) } else { (s.gate, to_body) };
    let mut flows = [Full::from(0.0); 3];
    if p.channel.scale.above(0.0).any() {
        let overdrive = s.gate - p.follows_threshold.above(0.0).select(s.threshold, p.vth0);
        let total = field_to_source
            * supply(overdrive.value, p.channel_thermal).of(overdrive)
            * p.channel.density(oxide.value).of(oxide);
        let mut decay = p.pigcd * across;
        let computed = p.partition_scale.abs().above(0.0);
        if computed.any() {
            let inverse = (s.drive + 1e-20).recip();
            let ratio = across * inverse;
            decay =
                computed.select(p.partition_scale * inverse * ratio * (1.0 - 0.5 * ratio), decay);
        }
        let x = Single::variable(decay.value, 0);
        let tail = (-x.min(34.0).max(-34.0)).exp();
        let inverse = (x.square() + 2e-4).recip();
        let to_drain = (1.0 - tail * (1.0 + x) + 1e-4) * inverse;
        let to_source = (tail - 1.0 + x + 1e-4) * inverse;
        let drain_edge = p.drain_edge.or(frame.reversed, &p.source_edge);
        let source_edge = p.source_edge.or(frame.reversed, &p.drain_edge);
        flows[0] = total * to_drain.of(decay) + drain_edge.edge(v.vgs - v.vds, p.edge_flat_band);
        flows[1] = total * to_source.of(decay) + source_edge.edge(v.vgs, p.edge_flat_band);
    }
    if p.inversion.scale.above(0.0).any() {
        let holes = supply(-above_flat_band.value, p.accumulation_thermal).of(-above_flat_band)
            * p.accumulation.density(accumulated.value).of(accumulated);
        let valence =
            supply(oxide.value - p.eigbinv, p.inversion_thermal) * p.inversion.density(oxide.value);
        flows[2] = field_to_body * (holes + valence.of(oxide));
    }
    flows
}

impl<S: Simd> BandToBand<Real<S>> {
    #[inline(always)]
    fn or(&self, swap: Mask<S>, other: &Self) -> Self {
        Self {
            scale: swap.pick(other.scale, self.scale),
            field: swap.pick(other.field, self.field),
            body: swap.pick(other.body, self.body),
            onset: swap.pick(other.onset, self.onset),
            gate_share: swap.pick(other.gate_share, self.gate_share),
            body_offset: swap.pick(other.body_offset, self.body_offset),
            body_clamp: swap.pick(other.body_clamp, self.body_clamp),
        }
    }

    /// The current of `gidlmod` 1.
    #[inline(always)]
    fn exponential_current(&self, vds: Full<S>, gate: Full<S>, above_body: Full<S>) -> Full<S> {
        let excess = vds - self.gate_share * gate - self.onset;
        let flows = (60.0 * excess.value).above(self.field) & self.scale.above(0.0);
        let by_body = self.body / (-above_body - self.body_offset).min(self.body_clamp);
        flows.select(self.scale * excess * (by_body.min(34.0) - self.field / excess).exp(), 0.0)
    }

    #[inline(always)]
    fn current(&self, above_gate: Full<S>, above_body: Full<S>) -> Full<S> {
        let excess = above_gate - self.onset;
        // Beyond e⁻⁶⁰ nothing is left of the current.
        let flows =
            (60.0 * excess.value).above(self.field) & above_body.above(0.0) & self.scale.above(0.0);
        if !flows.any() {
            return 0.0.into();
        }
        let x = Single::variable(excess.value, 0);
        let cube = Single::variable(above_body.value, 0).cube();
        let by_field = self.scale * x * (-self.field / x).exp();
        flows.select(by_field.of(excess) * (cube / (self.body + cube)).of(above_body), 0.0)
    }
}

/// The currents from drain and source to the bulk.
#[inline(always)]
pub(super) fn gate_induced<S: Simd>(
    modes: Modes,
    all: &Parameters<Real<S>>,
    frame: &Frame<S>,
    s: &Surface<S>,
) -> [Full<S>; 2] {
    let p = &all.leakage;
    if !(p.drain.scale + p.source.scale).above(0.0).any() {
        return [0.0.into(); 2];
    }
    let Voltages { vgs, vds, vbs } = frame.voltages::<3>();
    let drain = p.drain.or(frame.reversed, &p.source);
    let source = p.source.or(frame.reversed, &p.drain);
    if modes.exponential_gidl {
        return [
            drain.exponential_current(vds, s.gate, vds - vbs),
            source.exponential_current(-vds, effective_gate(&all.threshold, vgs - vds), -vbs),
        ];
    }
    let drain = drain.current(vds - s.gate, vds - vbs);
    // Depletion of the gate never takes it below its onset, which bounds the field at the source.
    let greatest = -vds.value - (vgs.value - vds.value).min(all.threshold.poly_onset);
    if !(greatest.above(source.onset) & vbs.below(0.0)).any() {
        return [drain, 0.0.into()];
    }
    [drain, source.current(-vds - effective_gate(&all.threshold, vgs - vds), -vbs)]
}
