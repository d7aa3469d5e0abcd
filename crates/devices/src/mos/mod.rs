//! MOS levels 1, 2 and 3, after Vladimirescu and Liu, "The Simulation of MOS Integrated Circuits
//! Using SPICE2" (1980).

mod level1;
mod level2;
mod level3;
mod level6;
mod meyer;
mod parameters;

pub(crate) use parameters::MosCard;

use crate::fet::{self, Voltages};
use crate::simd::{self, Dual, Real, Simd, core_of, lane_struct};
use crate::{Core, Family, Instance, Pack, Rows, Terminal};
use meyer::{GateLoad, Transistor};
use std::marker::PhantomData;

lane_struct! {
    /// One size at one temperature, as an n-channel device. Lengths are in channel lengths.
    struct Parameters {
        polarity,
        /// The capacitance of the gate oxide.
        oxide,
        /// KP·W/L.
        beta,
        /// The threshold without its body term.
        built_in,
        gamma, phi, inverse_phi, root_phi, lambda, thermal,
        /// The narrow-width term of the threshold, for each volt of surface potential.
        narrow,
        /// 1/(1 + `narrow`).
        inverse_narrow,
        /// 1 + q·NFS/Cox, or 0 without weak inversion.
        slope_base,
        /// Depletion width for each √V.
        depletion,
        /// XJ.
        junction_depth,
        /// `depletion`/`junction_depth`, or 0.
        depth_ratio,
        /// VMAX·L/μ₀ in volts, or 0 without velocity saturation.
        velocity_voltage,
        /// Level 2: the gate drive above which mobility falls. Level 3: θ.
        mobility_onset,
        /// Level 2: UEXP.
        mobility_exponent,
        /// The scale of channel shortening for each √V, or 0.
        shortening,
        /// Level 2: the channel length at punch-through.
        punch_through,
        /// Levels 3 and 6: the fall of the threshold for each volt on the drain.
        feedback,
        /// Level 3: LD.
        lateral,
        power_law: PowerLaw,
    }
}

lane_struct! {
    /// What only level 6 has.
    struct PowerLaw { kv, nv, nc, gamma1, lambda1 }
}

/// What a level says about the channel.
struct Channel<S, const N: usize> {
    current: Dual<S, N>,
    turn_on: Real<S>,
    saturation: Real<S>,
}

trait Level: Send + Sync + 'static {
    /// With `N` = 0 the current is not wanted.
    fn channel<S: Simd, const N: usize>(
        p: &Parameters<Real<S>>,
        v: Voltages<S, N>,
    ) -> Channel<S, N>;
}

/// √(φ − v), continued under forward bias by √φ/(1 + v/2φ), and its first derivative.
#[inline(always)]
fn surface_root<S: Simd, const N: usize>(
    p: &Parameters<Real<S>>,
    v: Dual<S, N>,
) -> (Dual<S, N>, Dual<S, N>) {
    let forward = v.above(0.0);
    let reverse_root = (p.phi - v.value.min(0.0)).sqrt();
    let inverse = 1.0 / forward.pick(1.0 + 0.5 * p.inverse_phi * v.value, reverse_root);
    let root = forward.pick(p.root_phi * inverse, reverse_root);
    let slope = -0.5 * inverse * forward.pick(root * p.inverse_phi, 1.0);
    let curvature = slope * inverse * forward.pick(-p.inverse_phi, 0.5 * inverse);
    (v.chain(root, slope), v.chain(slope, curvature))
}

/// The channel and Meyer's gate capacitances, which draw C(v)·dv/dt and have no charge.
///
/// The conductances leave out ∂C/∂v·dv/dt, as SPICE does: Newton converges without it.
#[derive(Clone)]
struct Mosfet {
    level: u8,
    /// The effective length and width.
    size: [f64; 2],
    parameters: Parameters,
}

impl Mosfet {
    fn pack_level<L: Level>(instances: &[&Instance], rows: Rows) -> Box<dyn Pack> {
        let parameters = |instance: &Instance| core_of::<Self>(instance).parameters;
        match rows {
            Rows::All => simd::pack(Transistor::<L>(PhantomData), instances, parameters),
            Rows::Control => simd::pack(GateLoad::<L>(PhantomData), instances, parameters),
        }
    }
}

impl Core for Mosfet {
    fn family(&self) -> Family {
        Family { equations: "mos", variant: self.level.into() }
    }

    fn terminals(&self) -> &[Terminal] {
        &fet::TERMINALS
    }

    fn typical_capacitance(&self, instance: &Instance, a: usize, b: usize) -> f64 {
        fet::typical_capacitance(instance.weights[0] * self.parameters.oxide, a, b)
    }

    fn pack(&self, instances: &[&Instance], rows: Rows) -> Box<dyn Pack> {
        match self.level {
            1 => Self::pack_level::<level1::ShichmanHodges>(instances, rows),
            2 => Self::pack_level::<level2::GroveFrohman>(instances, rows),
            6 => Self::pack_level::<level6::SakuraiNewton>(instances, rows),
            _ => Self::pack_level::<level3::SemiEmpirical>(instances, rows),
        }
    }
}
