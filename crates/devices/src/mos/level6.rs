//! Level 6: Sakurai and Newton's n-th power law.

use super::level1::threshold;
use super::{Channel, Level, Parameters};
use crate::fet::Voltages;
use crate::simd::{Real, Simd};

pub(super) struct SakuraiNewton;

impl Level for SakuraiNewton {
    #[inline(always)]
    fn channel<S: Simd, const N: usize>(
        p: &Parameters<Real<S>>,
        v: Voltages<S, N>,
    ) -> Channel<S, N> {
        let law = &p.power_law;
        let threshold = threshold(p, v.vbs) - law.gamma1 * v.vbs - p.feedback * v.vds;
        let drive = v.vgs - threshold;
        let is_on = drive.above(1e-30);
        let drive = drive.max(1e-30);
        let saturation = law.kv * drive.pow(law.nv);
        let reached = (v.vds / saturation).min(1.0);
        let modulation = 1.0 + (p.lambda - law.lambda1 * v.vbs) * v.vds;
        let current = p.beta * drive.pow(law.nc) * modulation * reached * (2.0 - reached);
        Channel {
            current: is_on.select(current, 0.0),
            turn_on: threshold.value,
            saturation: is_on.pick(saturation.value, 0.0),
        }
    }
}
