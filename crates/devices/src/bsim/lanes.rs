//! The numbers that the kernel needs for one size at one temperature, as an n-channel device.
//!
//! A field without a comment is the card's parameter of that name after scaling.

use crate::simd::lane_struct;

pub(super) const MAGNIFICATION: f64 = (1u64 << 50) as f64;

lane_struct! {
    struct Parameters { polarity, threshold: Threshold, current: Current, charge: Charge, leakage: Leakage }
}

impl Parameters {
    /// Those for single precision, where the smallest currents and charges would be subnormal and
    /// slow unless all were [`MAGNIFICATION`] times larger.
    pub fn magnified(mut self) -> Self {
        let Self { current, charge, leakage, .. } = &mut self;
        // Cards write 1e-20 to turn it off.
        if current.pvag.abs() < 1e-9 {
            current.pvag = 0.0;
        }
        for scale in [
            &mut current.fingers,
            &mut charge.oxide,
            &mut charge.drain_overlap,
            &mut charge.source_overlap,
            &mut leakage.channel.scale,
            &mut leakage.accumulation.scale,
            &mut leakage.inversion.scale,
            &mut leakage.drain_edge.scale,
            &mut leakage.source_edge.scale,
            &mut leakage.drain.scale,
            &mut leakage.source.scale,
        ] {
            *scale *= MAGNIFICATION;
        }
        self
    }
}

lane_struct! {
    struct Threshold {
        thermal, phi, root_phi,
        /// The most negative effective body bias.
        body_limit,
        /// The terms of the threshold that do not depend on bias.
        constant,
        /// Its coefficients of √(φ − Vbs) and of Vbs.
        by_root, by_body,
        /// DVT1·L and DVT1W·W·L over the characteristic length at √(φ − Vbs) = 1.
        short_decay, narrow_decay,
        /// DVT0 and DVT0W times (Vbi − φ).
        short_shift, narrow_shift,
        dvt2, dvt2w, eta0, etab,
        /// The fall-off of drain-induced barrier lowering with length.
        dibl,
        /// NFACTOR·Cdep/Cox at √(φ − Vbs) = 1; then CDSC, CDSCB, CDSCD and CIT over Cox.
        depletion_ratio, cdsc, cdscb, cdscd, cit,
        /// DVTP0/L, and the thermal voltage of the pocket implant's shift.
        pocket, pocket_thermal, dvtp1,
        /// The height of the tanh(DVTP4·Vds) shift.
        pocket_step, dvtp4,
        /// The gate voltage at which the gate starts to deplete, and Cox²/(q·ε·NGATE) or 0.
        poly_onset, poly_softness,
        /// m*, VOFF, and Cox/Cdep0.
        moderate, offset, oxide_ratio,
        /// The bulk-charge factor's coefficient of 1/√(φ − Vbs), and its constant.
        bulk_by_root, bulk_constant,
        /// 2·√(XJ·Xdep)/L at √(φ − Vbs) = 1, and B0/(W + B1).
        bulk_depth, bulk_narrow,
        a0, ags, keta,
    }
}

lane_struct! {
    struct Current {
        length, width, fingers, cox, dwg, dwb,
        /// Of one finger, in ohms.
        rds, rds_least,
        prwg, prwb,
        /// U0 at temperature. UA, UB, UC and UD include their powers of the oxide thickness.
        mobility, ua, ub, uc, ud, eu,
        /// The threshold's share of the field in the universal mobility law.
        field_offset,
        /// What a metal gate takes off the field.
        field_shift,
        /// UCS, and the reciprocal of the drive at threshold.
        ucs, screening,
        /// LAMBDA/(2·vsat·L²) and L/litl, for velocity overshoot.
        overshoot, overshoot_reach,
        /// The reciprocal of the greatest velocity at the source, or 0.
        inverse_injection,
        vsat, a1, a2, delta,
        /// PCLM·litl/L, or 0.
        shortening,
        /// The barrier lowering in the output resistance, or 0.
        rout_dibl,
        pdiblcb, pvag,
        /// FPROUT·√L.
        pocket_rout,
        pdits, pditsd,
        /// 1 + PDITSL·L.
        dits_length,
        /// PSCBE1·litl and PSCBE2/L.
        scbe_field, scbe_scale,
        /// ALPHA0/L + ALPHA1, or 0.
        ionisation,
        beta0,
    }
}

lane_struct! {
    struct Charge {
        /// Cox·W·L of all fingers; 0 if XPART is negative.
        oxide,
        k1ox,
        /// The flat-band voltage at zero bias, and that of `capmod` 0.
        flat_band, vfbcv,
        noff, voffcv,
        /// Positive if the drive has the form of the current's (`cvchargemod` 1), with this m*.
        moderate,
        /// 1 + (CLC/L)^CLE.
        bulk_factor,
        xpart,
        /// Physical over electrical oxide capacitance, and that capacitance over ε of silicon.
        physical_ratio, physical_per_depth,
        /// The accumulation layer's greatest depth, its decay for each volt, and its rounding.
        debye, debye_decay, debye_rounding,
        /// The inversion layer's depth is `depth`/(1 + ((drive + `depth_offset`)·`depth_field`)^`depth_power`).
        depth, depth_offset, depth_field, depth_power,
        /// The surface potential rises by kT/q·ln(1 + drive·(drive + `rise_offset`)·`rise_scale`).
        rise_offset, rise_scale,
        /// CGDL and CGSL times the width, and their CKAPPA.
        drain_overlap, source_overlap, drain_kappa, source_kappa,
    }
}

lane_struct! {
    /// A tunnelling current density: `scale`·exp(`constant` + `linear`·V + `quadratic`·V²).
    struct Barrier { scale, constant, linear, quadratic }
}

lane_struct! {
    /// Gate-induced leakage from a diffusion to the body. `scale` and `field` are for volts.
    struct BandToBand {
        scale, field, onset,
        /// CGIDL, or with `gidlmod` 1 KGIDL.
        body,
        /// RGIDL, FGIDL and GIDLCLAMP.
        gate_share, body_offset, body_clamp,
    }
}

lane_struct! {
    struct Leakage {
        channel: Barrier, accumulation: Barrier, inversion: Barrier, drain_edge: Barrier, source_edge: Barrier,
        /// NIGC, NIGBACC and NIGBINV times kT/q.
        channel_thermal, accumulation_thermal, inversion_thermal,
        /// VTH0, and 1 if the full threshold replaces it (`igcmod` 2).
        vth0, follows_threshold,
        /// PIGCD, or else the coefficient that it is computed from.
        pigcd, partition_scale,
        eigbinv,
        /// The flat-band voltage between gate and diffusions.
        edge_flat_band,
        drain: BandToBand, source: BandToBand,
    }
}
