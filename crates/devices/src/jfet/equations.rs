//! The currents and charges of a JFET.

use crate::Layout;
use crate::fet::{DRAIN, GATE, SOURCE};
use crate::junction::{Branches, Depletion, Limiter, rectify};
use crate::simd::{Dual, Io, Kernel, Real, Simd, Wide, lane_struct};

lane_struct! {
    struct Parameters {
        polarity, threshold, lambda,
        /// The coefficients of drive² and drive³ in the saturated current.
        quadratic, cubic,
        saturation, inverse_thermal, gmin, drain_capacitance, source_capacitance,
        depletion: Depletion, limiter: Limiter,
    }
}

pub(super) struct Equations;

/// The current that one end of the channel would carry if the other were pinched off.
#[inline(always)]
fn saturated<S: Simd>(p: &Parameters<Real<S>>, gate: Dual<S, 2>) -> Dual<S, 2> {
    let drive = (gate - p.threshold).max(0.0);
    drive.square() * (p.quadratic + p.cubic * drive)
}

impl Kernel for Equations {
    type Parameters = Parameters;
    const TERMINALS: usize = 3;
    const MEMORY: usize = 2;
    const HAS_CHARGE: bool = true;

    #[inline(always)]
    fn evaluate<S: Simd>(&self, p: &Wide<Self, S>, io: &mut Io<'_, S>) -> bool {
        let mut branches =
            Branches::new(io, Layout(3), [[GATE, SOURCE], [GATE, DRAIN]], p.polarity);
        let vgs = branches.limited(io, 0, &p.limiter);
        let vgd = branches.limited(io, 1, &p.limiter);
        let channel =
            (saturated(p, vgs) - saturated(p, vgd)) * (1.0 + p.lambda * (vgs - vgd).max(vgd - vgs));
        let to_source = p.saturation * rectify(vgs * p.inverse_thermal) + p.gmin * vgs;
        let to_drain = p.saturation * rectify(vgd * p.inverse_thermal) + p.gmin * vgd;
        let over_source = p.depletion.charge(p.source_capacitance, vgs);
        let over_drain = p.depletion.charge(p.drain_capacitance, vgd);
        branches.write(io, DRAIN, channel - to_drain, -over_drain);
        branches.write(io, GATE, to_source + to_drain, over_source + over_drain);
        branches.write(io, SOURCE, -channel - to_source, -over_source);
        branches.settled
    }
}
