//! Level 1: the square law.

use super::{Channel, Level, Parameters};
use crate::fet::Voltages;
use crate::simd::{Dual, Real, Simd};

#[inline(always)]
pub(super) fn threshold<S: Simd, const N: usize>(
    p: &Parameters<Real<S>>,
    vbs: Dual<S, N>,
) -> Dual<S, N> {
    let tangent = (p.root_phi - vbs * (0.5 * p.root_phi * p.inverse_phi)).max(0.0);
    p.built_in + p.gamma * vbs.above(0.0).select(tangent, (p.phi - vbs).sqrt())
}

pub(super) struct ShichmanHodges;

impl Level for ShichmanHodges {
    #[inline(always)]
    fn channel<S: Simd, const N: usize>(
        p: &Parameters<Real<S>>,
        v: Voltages<S, N>,
    ) -> Channel<S, N> {
        let threshold = threshold(p, v.vbs);
        let drive = (v.vgs - threshold).max(0.0);
        let across = v.vds.min(drive);
        let current = p.beta * (1.0 + p.lambda * v.vds) * across * (drive - 0.5 * across);
        Channel { current, turn_on: threshold.value, saturation: drive.value }
    }
}
