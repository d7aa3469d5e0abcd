//! A BSIM4 channel at one size, layout and temperature.

use super::{Switches, layout};
use crate::ModelError;
use crate::bsim::lanes::{BandToBand, Barrier, Leakage};
use crate::bsim::resistors::Extension;
use crate::bsim::sizing::{Outside, Process, Prototype, Size};
use crate::bsim::table::Values;
use crate::bsim::{Release, Transistor, VOLTS_PER_KELVIN};
use crate::card::positive;
use crate::physics::Heating;
use crate::recipe::checked;
use std::f64::consts::PI;
use std::sync::Arc;

/// The instance parameters that reach the channel.
pub(super) struct Channel {
    pub length: f64,
    pub width: f64,
    pub fingers: f64,
    pub temperature: f64,
    pub threshold_shift: f64,
    pub mobility_factor: f64,
    /// SCA + WEB·SCB + WEC·SCC.
    pub scattering: f64,
    /// SA, SB and SD.
    pub isolation: [f64; 3],
    /// Whether the overlaps lie before the gate's input resistance.
    pub has_outer_overlaps: bool,
}

impl Channel {
    pub fn key(&self) -> [f64; 11] {
        let Self {
            length,
            width,
            fingers,
            temperature,
            threshold_shift,
            mobility_factor,
            scattering,
            isolation: [sa, sb, sd],
            has_outer_overlaps,
        } = *self;
        [
            length,
            width,
            fingers,
            temperature,
            threshold_shift,
            mobility_factor,
            scattering,
            sa,
            sb,
            sd,
            has_outer_overlaps.into(),
        ]
    }

    pub fn build(&self, process: &Process, switches: Switches) -> Result<Prototype, ModelError> {
        let heating = Heating { from: process.nominal, to: self.temperature };
        let size = process.size(self.length, self.width, self.fingers)?;
        let mut v = process.values(&size)?;
        heat(&mut v, heating, switches.tempmod);
        if v.up != 0.0 {
            v.u0 *= 1.0 - v.up * (-size.length / v.lp).exp();
        }
        layout::stress(
            &mut v,
            &process.table,
            &size,
            self.length,
            self.isolation,
            heating.ratio() - 1.0,
        );
        v.vth0 += v.kvth0we * self.scattering + self.threshold_shift;
        v.vfb += process.polarity * self.threshold_shift;
        v.k2 += v.k2we * self.scattering;
        v.u0 *= (1.0 + v.ku0we * self.scattering) * self.mobility_factor;
        v.prwg = v.prwg.max(0.0);
        (v.ckappad, v.ckappas) = (v.ckappad.max(0.02), v.ckappas.max(0.02));

        let mut outside = Outside { input_factors: [v.xrcrg1, v.xrcrg2], ..Outside::default() };
        if switches.rdsmod {
            let per_width = (size.junction_width * 1e6).powf(-v.wr) / size.fingers;
            outside.extensions =
                Some([[v.rdwmin, v.rdw], [v.rswmin, v.rsw]].map(|[least, modulated]| Extension {
                    polarity: process.polarity,
                    least: least.max(0.0) * per_width,
                    modulated: modulated.max(0.0) * per_width,
                    prwg: v.prwg,
                    prwb: v.prwb,
                    flat_band: process.edge_flat_band(&v),
                }));
            (v.rdsw, v.rdswmin) = (0.0, 0.0);
        }

        let mut parameters = process.parameters(&v, &size, heating)?;
        if self.has_outer_overlaps {
            let charge = &mut parameters.charge;
            outside.overlaps =
                [&mut charge.drain_overlap, &mut charge.source_overlap].map(std::mem::take);
        }
        if switches.tempmod >= 2 {
            parameters.threshold.pocket_thermal = VOLTS_PER_KELVIN * heating.from;
            parameters.charge.flat_band -=
                (2.0 * v.kt1 + v.kt1l / size.length) * (heating.ratio() - 1.0);
        }
        if switches.cvchargemod {
            parameters.charge.moderate = 0.5 + v.minvcv.atan() / PI;
            parameters.charge.voffcv += v.voffcvl / size.length;
        }
        add_leakage(&mut parameters.leakage, process, switches, &v, &size, heating)?;
        let core = Arc::new(checked(Transistor::new(process.modes, parameters))?);
        Ok(Prototype { overlaps: process.overlaps(&v, &size), size, core, outside })
    }
}

fn heat(v: &mut Values, heating: Heating, tempmod: u8) {
    let (warming, rise) = (heating.ratio() - 1.0, heating.rise());
    let drift = |value: &mut f64, rate: f64| {
        *value += rate * if tempmod == 0 { warming } else { *value * rise }
    };
    for (value, rate) in
        [(&mut v.ua, v.ua1), (&mut v.ub, v.ub1), (&mut v.uc, v.uc1), (&mut v.ud, v.ud1)]
    {
        if tempmod == 3 { *value *= heating.ratio().powf(rate) } else { drift(value, rate) }
    }
    drift(&mut v.vsat, -v.at);
    for resistance in
        [&mut v.rdsw, &mut v.rdswmin, &mut v.rdw, &mut v.rdwmin, &mut v.rsw, &mut v.rswmin]
    {
        drift(resistance, v.prt);
    }
    v.ucs *= heating.ratio().powf(v.ucste);
    v.u0 *= heating.ratio().powf(v.ute);
    v.voff *= 1.0 + v.tvoff * rise;
    v.voffcv *= 1.0 + v.tvoffcv * rise;
    v.vfbsdoff *= 1.0 + v.tvfbsdoff * rise;
    v.nfactor += v.tnfactor * warming;
    v.eta0 += v.teta0 * warming;
}

/// The prefactor and the exponent's scale for electrons and for holes.
const ELECTRONS: [f64; 2] = [4.97232e-7, 7.45669e11];
const HOLES: [f64; 2] = [3.42537e-7, 1.16645e12];
const VALENCE_ELECTRONS: [f64; 2] = [0.75610 * ELECTRONS[0], 1.31724 * ELECTRONS[1]];

fn add_leakage(
    p: &mut Leakage,
    process: &Process,
    switches: Switches,
    v: &Values,
    size: &Size,
    heating: Heating,
) -> Result<(), ModelError> {
    let thermal = VOLTS_PER_KELVIN * if switches.tempmod < 2 { heating.to } else { heating.from };
    let barrier =
        |[prefactor, steepness]: [f64; 2], length: f64, thickness: f64, [a, b, c]: [f64; 3]| {
            let area = length * size.width * size.fingers;
            let exponent = -steepness * thickness;
            Barrier {
                scale: prefactor * area * (v.toxref / thickness).powf(v.ntox)
                    / (thickness * thickness),
                constant: exponent * a,
                linear: exponent * (a * c - b),
                quadratic: -exponent * b * c,
            }
        };
    if switches.igcmod != 0 {
        let carriers = if process.polarity > 0.0 { ELECTRONS } else { HOLES };
        let edge = process.toxe * positive("`poxedge`", v.poxedge)?;
        p.channel = barrier(carriers, size.length, process.toxe, [v.aigc, v.bigc, v.cigc]);
        p.drain_edge = barrier(carriers, v.dlcigd, edge, [v.aigd, v.bigd, v.cigd]);
        p.source_edge = barrier(carriers, v.dlcig, edge, [v.aigs, v.bigs, v.cigs]);
        p.channel_thermal = thermal * positive("`nigc`", v.nigc)?;
        p.vth0 = process.polarity * v.vth0;
        p.follows_threshold = f64::from(switches.igcmod == 2);
        p.pigcd = v.pigcd;
        p.partition_scale =
            if process.table.has("pigcd") { 0.0 } else { carriers[1] * process.toxe };
        if process.modes.release < Release::V4_7 {
            // Early releases count the thickness twice and with the other sign.
            p.partition_scale *= -process.toxe;
        }
        p.edge_flat_band = process.edge_flat_band(v) + v.vfbsdoff;
    }
    if switches.igbmod {
        p.accumulation =
            barrier(ELECTRONS, size.length, process.toxe, [v.aigbacc, v.bigbacc, v.cigbacc]);
        p.inversion = barrier(
            VALENCE_ELECTRONS,
            size.length,
            process.toxe,
            [v.aigbinv, v.bigbinv, v.cigbinv],
        );
        p.accumulation_thermal = thermal * positive("`nigbacc`", v.nigbacc)?;
        p.inversion_thermal = thermal * positive("`nigbinv`", v.nigbinv)?;
        p.eigbinv = v.eigbinv;
    }
    let is_exponential = process.modes.exponential_gidl;
    let metal = process.material.work_function.map_or(0.0, |_| process.edge_flat_band(v));
    let band_to_band = |[a, b, c, e]: [f64; 4], [r, k, f]: [f64; 3]| {
        let flows = a > 0.0 && b > 0.0 && (c > 0.0 || (is_exponential && c == 0.0));
        let depth = process.depth_ratio() * process.toxe;
        let scale = if flows { a * size.junction_width * size.fingers / depth } else { 0.0 };
        BandToBand {
            scale,
            field: b * depth,
            onset: e - metal,
            body: if is_exponential { k } else { c },
            gate_share: r,
            body_offset: f,
            body_clamp: v.gidlclamp.min(-1e-12),
        }
    };
    p.drain = band_to_band([v.agidl, v.bgidl, v.cgidl, v.egidl], [v.rgidl, v.kgidl, v.fgidl]);
    p.source = band_to_band([v.agisl, v.bgisl, v.cgisl, v.egisl], [v.rgisl, v.kgisl, v.fgisl]);
    Ok(())
}
