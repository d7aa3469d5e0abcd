//! Level 2: the bulk-charge model, with Baum and Beneking's velocity saturation.

use super::{Channel, Level, Parameters, surface_root};
use crate::fet::Voltages;
use crate::simd::{Dual, Mask, Real, Simd};

/// With VMAX and no NFS, SPICE's saturation voltage is negative between flat band and threshold. A
/// spurious current flows there, which jumps at flat band and at zero drain voltage, and leaves a
/// node with no solution. It rises over these many volts of each instead.
const GATE_ONSET: f64 = 0.03;
const DRAIN_ONSET: f64 = 0.01;

pub(super) struct GroveFrohman;

impl Level for GroveFrohman {
    #[inline(always)]
    fn channel<S: Simd, const N: usize>(
        p: &Parameters<Real<S>>,
        v: Voltages<S, N>,
    ) -> Channel<S, N> {
        let surface = p.phi - v.vbs;
        let (source_root, source_slope) = surface_root(p, v.vbs);
        let (drain_root, drain_slope) = surface_root(p, v.vbs - v.vds);

        // The junctions' depletion regions take over part of the bulk charge.
        let (source_share, source_share_slope) = shared_charge(p, source_root);
        let (drain_share, drain_share_slope) = shared_charge(p, drain_root);
        let gamma = p.gamma * (1.0 - source_share - drain_share);
        let gamma_fall =
            p.gamma * (source_share_slope * source_slope + drain_share_slope * drain_slope);

        let flat = p.built_in + p.narrow * surface;
        let has_weak_inversion = p.slope_base.above(0.0);
        let ideality = p.slope_base + p.narrow - gamma * source_slope + gamma_fall * source_root;
        let swing = has_weak_inversion.select(p.thermal * ideality, 0.0);
        let turn_on = flat + gamma * source_root + swing;
        let overdrive = v.vgs - turn_on;
        let weak = has_weak_inversion & overdrive.below(0.0);
        let drive = weak.select(turn_on, v.vgs) - flat;

        let degraded = overdrive.above(p.mobility_onset) & p.mobility_exponent.abs().above(0.0);
        let mut degradation = Dual::from(1.0);
        if degraded.any() {
            let excess = overdrive.max(p.mobility_onset) / p.mobility_onset;
            degradation = degraded.select(excess.pow(p.mobility_exponent), 1.0);
        }

        let profile = Profile {
            top: drive * p.inverse_narrow + surface,
            gamma: gamma * p.inverse_narrow,
            surface,
            source_cube: source_root.cube(),
        };
        let velocity_voltage = p.velocity_voltage * degradation;
        let conducts = drive.above(0.0);
        let saturation = profile.saturation(velocity_voltage, conducts);
        let mut channel =
            Channel { current: 0.0.into(), turn_on: turn_on.value, saturation: saturation.value };
        if N == 0 {
            return channel;
        }

        let saturated = v.vds.above(saturation);
        let across = saturated.select(saturation, v.vds);
        let end_root = saturated.select(surface_root(p, v.vbs - saturation).0, drain_root);
        let sheet = (drive - 0.5 * (1.0 + p.narrow) * across) * across
            - 2.0 / 3.0 * gamma * (end_root.cube() - profile.source_cube);
        let length = channel_length(p, v.vds, saturation, velocity_voltage);
        let mut current = p.beta * sheet / (degradation * length);
        if weak.any() {
            let decayed =
                saturation.above(0.0).select(current * (overdrive / swing.max(1e-6)).exp(), 0.0);
            current = weak.select(decayed, current);
        }
        let backwards = !has_weak_inversion & saturation.below(0.0);
        if backwards.any() {
            // With a kink at its foot, Newton's method would overshoot it for ever.
            let risen = (drive * (1.0 / GATE_ONSET)).min(1.0);
            let opened = (v.vds * (1.0 / DRAIN_ONSET)).min(1.0);
            let share = risen.square() * (3.0 - 2.0 * risen) * opened * (2.0 - opened);
            current = backwards.select(current * share, current);
        }
        channel.current = conducts.select(current, 0.0);
        channel
    }
}

/// The share of the bulk charge that one junction holds, and its derivative by `root`.
#[inline(always)]
fn shared_charge<S: Simd, const N: usize>(
    p: &Parameters<Real<S>>,
    root: Dual<S, N>,
) -> (Dual<S, N>, Dual<S, N>) {
    let reach = (1.0 + 2.0 * p.depth_ratio * root.value).sqrt();
    let inverse = 1.0 / reach;
    let slope = 0.5 * p.junction_depth * p.depth_ratio * inverse;
    let share = root.chain(0.5 * p.junction_depth * (reach - 1.0), slope);
    (share, root.chain(slope, -slope * p.depth_ratio * (inverse * inverse)))
}

/// The inversion charge is Q(x) = `top` − x² − γ·x where the surface potential is x².
struct Profile<S, const N: usize> {
    top: Dual<S, N>,
    gamma: Dual<S, N>,
    /// x² at the source.
    surface: Dual<S, N>,
    source_cube: Dual<S, N>,
}

impl<S: Simd, const N: usize> Profile<S, N> {
    /// The drain voltage at which the channel pinches off or its carriers reach their top speed.
    #[inline(always)]
    fn saturation(&self, velocity_voltage: Dual<S, N>, conducts: Mask<S>) -> Dual<S, N> {
        let half_gamma = 0.5 * self.gamma.max(0.0);
        let pinch_root = (half_gamma.square() + self.top.max(0.0)).sqrt() - half_gamma;
        let pinch_off = pinch_root.square() - self.surface;
        let plain = (self.top.above(0.0) & conducts).select(pinch_off.max(0.0), 0.0);
        let limited = velocity_voltage.above(0.0) & conducts;
        if !limited.any() {
            return plain;
        }
        let (root, found) = self.velocity_root(velocity_voltage, pinch_off.value, limited);
        found.select(root.square() - self.surface, plain)
    }

    /// The least positive root of the quartic `velocity_voltage`·Q(x) = ∫Q d(x²), where there is one.
    #[inline(always)]
    fn velocity_root(
        &self,
        velocity_voltage: Dual<S, N>,
        pinch_off: Real<S>,
        wanted: Mask<S>,
    ) -> (Dual<S, N>, Mask<S>) {
        const MOST_STEPS: usize = 12;
        // Halley's error is about the cube of its step, and the last Newton step squares that.
        const SMALL_STEP: f64 = 0.02;
        let c3 = 4.0 / 3.0 * self.gamma;
        let c2 = -2.0 * (self.top + velocity_voltage);
        let c1 = -2.0 * self.gamma * velocity_voltage;
        let c0 = 2.0 * self.top * (self.surface + velocity_voltage)
            - self.surface.square()
            - c3 * self.source_cube;
        let (a, b, c, d) = (c3.value, c2.value, c1.value, c0.value);

        // This start is exact if Q is linear in the potential.
        let limit = velocity_voltage.value;
        let guess = pinch_off + limit - (pinch_off * pinch_off + limit * limit).sqrt();
        let mut x = (self.surface.value + guess).max(1e-3).sqrt();
        let wanted = wanted & d.above(0.0);
        let mut moving = wanted;
        for _ in 0..MOST_STEPS {
            let square = x * x;
            let value = ((x + a).mul_add(x, b)).mul_add(square, c.mul_add(x, d));
            let slope = (4.0 * x + 3.0 * a).mul_add(square, (b + b).mul_add(x, c));
            let half_curvature = 6.0 * square + (3.0 * a).mul_add(x, b);
            let steepness = slope * slope;
            let step =
                value * slope / (steepness - value * half_curvature).max(0.5 * steepness + 1e-100);
            x = moving.pick((x - step).max(0.25 * x), x);
            moving = moving & step.abs().above(SMALL_STEP * x);
            if !moving.any() {
                break;
            }
        }

        // One Newton step with x held constant gives the implicit function's derivatives.
        let square = x * x;
        let residual = c3 * (square * x) + c2 * square + c1 * x + c0 + square * square;
        let slope = (4.0 * x + 3.0 * a).mul_add(square, (b + b).mul_add(x, c));
        (x - residual / slope, wanted & !moving & slope.below(-1e-9))
    }
}

/// What is left of the channel, as a share of its length.
#[inline(always)]
fn channel_length<S: Simd, const N: usize>(
    p: &Parameters<Real<S>>,
    vds: Dual<S, N>,
    saturation: Dual<S, N>,
    velocity_voltage: Dual<S, N>,
) -> Dual<S, N> {
    let mut lost = p.lambda * vds;
    let beyond = vds - saturation;
    let computed = p.shortening.above(0.0);
    let by_velocity = computed & velocity_voltage.above(0.0);
    if by_velocity.any() {
        let field = 0.5 * p.shortening * velocity_voltage;
        lost = by_velocity
            .select(p.shortening * ((field.square() + beyond.max(0.0)).sqrt() - field), lost);
    }
    let by_pinch_off = computed & !by_velocity;
    if by_pinch_off.any() {
        let quarter = 0.25 * beyond;
        lost = by_pinch_off
            .select(p.shortening * (quarter + (1.0 + quarter.square()).sqrt()).sqrt(), lost);
    }
    let length = 1.0 - lost;
    let punched = length.below(p.punch_through);
    if !punched.any() {
        return length;
    }
    let onset = p.punch_through + p.depletion.above(0.0).pick(p.punch_through, 0.0);
    punched.select(
        p.punch_through * p.punch_through / (onset - length).max(1e-3 * p.punch_through),
        length,
    )
}
