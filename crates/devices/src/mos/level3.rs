//! Level 3: the semi-empirical short-channel model.

use super::{Channel, Level, Parameters, surface_root};
use crate::fet::Voltages;
use crate::simd::{Dual, Real, Simd};

pub(super) struct SemiEmpirical;

impl Level for SemiEmpirical {
    #[inline(always)]
    fn channel<S: Simd, const N: usize>(
        p: &Parameters<Real<S>>,
        v: Voltages<S, N>,
    ) -> Channel<S, N> {
        let root = surface_root(p, Dual::<S, 1>::variable(v.vbs.value, 0)).0;
        let gamma = p.gamma * short_channel_factor(p, root);
        let gamma_over_root = gamma / root;
        let body = (1.0 + p.narrow + 0.25 * gamma_over_root).max(1e-3).of(v.vbs);
        let threshold =
            (p.built_in + root * (gamma + p.narrow * root)).of(v.vbs) - p.feedback * v.vds;
        let has_weak_inversion = p.slope_base.above(0.0);
        let ideality = (p.slope_base + 0.5 * (gamma_over_root + p.narrow)).max(1e-3);
        let swing = has_weak_inversion.select(p.thermal * ideality, 0.0).of(v.vbs);
        let turn_on = threshold + swing;
        let drive = (v.vgs - threshold).max(swing);

        let degradation = (1.0 + p.mobility_onset * drive).max(1e-3);
        let pinch_off = drive / body;
        let limited = p.velocity_voltage.above(0.0);
        let velocity_voltage = p.velocity_voltage * degradation;
        let hypotenuse = (pinch_off.square() + velocity_voltage.square()).sqrt();
        let saturation = limited.select(pinch_off + velocity_voltage - hypotenuse, pinch_off);
        let mut channel =
            Channel { current: 0.0.into(), turn_on: turn_on.value, saturation: saturation.value };
        if N == 0 {
            return channel;
        }

        let across = v.vds.min(saturation);
        let drag = limited.select(1.0 + across / velocity_voltage, 1.0);
        let mut current = p.beta * (drive - 0.5 * body * across) * across / (degradation * drag);

        let beyond = v.vds - across;
        let mut lost = Dual::from(0.0);
        if limited.any() {
            // The field at pinch-off is the current over the output conductance there.
            let resistive =
                (velocity_voltage.square() * drag / across.max(1e-30)).min(current * 1e12);
            let field = 0.5 * p.shortening * resistive;
            lost = p.shortening * ((field.square() + beyond).sqrt() - field);
        }
        if (!limited).any() {
            let onset = (across / saturation.max(1e-30)).square().square();
            lost =
                limited.select(lost, p.shortening * onset * (beyond + 0.125 * saturation).sqrt());
        }
        current = current * lost.above(0.5).select(4.0 * lost, (1.0 - lost).recip());

        let weak = has_weak_inversion & v.vgs.below(turn_on);
        if weak.any() {
            current = weak.select(current * ((v.vgs - turn_on) / swing).exp(), current);
        }
        channel.current = drive.above(0.0).select(current, 0.0);
        channel
    }
}

/// Dang's share of the bulk charge that the gate controls, between cylindrical junctions.
#[inline(always)]
fn short_channel_factor<S: Simd>(p: &Parameters<Real<S>>, root: Dual<S, 1>) -> Dual<S, 1> {
    let plane = p.depth_ratio * root;
    let corner = 0.063_135_3 + plane * (0.801_329_2 - 0.011_107_77 * plane);
    let cosine = (1.0 + 2.0 * plane).sqrt() / (1.0 + plane);
    let factor = 1.0 + p.lateral - (p.lateral + p.junction_depth * corner) * cosine;
    p.depth_ratio.above(0.0).select(factor, 1.0)
}
