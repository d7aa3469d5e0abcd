//! A BSIM4 channel at one size, layout and temperature.

use super::{Switches, layout};
use crate::ModelError;
use crate::bsim::lanes::{BandToBand, Barrier, Leakage};
use crate::bsim::sizing::{Process, Prototype, Size};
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
}

impl Channel {
    pub fn key(&self) -> [f64; 10] {
        let Self {
            length,
            width,
            fingers,
            temperature,
            threshold_shift,
            mobility_factor,
            scattering,
            isolation: [sa, sb, sd],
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

        let mut parameters = process.parameters(&v, &size, heating)?;
        if switches.cvchargemod {
            parameters.charge.moderate = 0.5 + v.minvcv.atan() / PI;
            parameters.charge.voffcv += v.voffcvl / size.length;
        }
        add_leakage(&mut parameters.leakage, process, switches, &v, &size, heating)?;
        let core = Arc::new(checked(Transistor::new(process.modes, parameters))?);
        Ok(Prototype { overlaps: process.overlaps(&v, &size), size, core })
    }
}

fn heat(v: &mut Values, heating: Heating, tempmod: u8) {
    let (warming, rise) = (heating.ratio() - 1.0, heating.rise());
    let drift = |value: &mut f64, rate: f64| {
        *value += rate * if tempmod == 0 { warming } else { *value * rise }
    };
    drift(&mut v.ua, v.ua1);
    drift(&mut v.ub, v.ub1);
    drift(&mut v.uc, v.uc1);
    drift(&mut v.ud, v.ud1);
    drift(&mut v.vsat, -v.at);
    drift(&mut v.rdsw, v.prt);
    drift(&mut v.rdswmin, v.prt);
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
    let thermal = VOLTS_PER_KELVIN * heating.to;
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
        let doped = if v.ngate > 0.0 {
            VOLTS_PER_KELVIN * heating.from * (v.ngate / v.nsd).ln()
        } else {
            0.0
        };
        p.edge_flat_band = doped + v.vfbsdoff;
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
    let band_to_band = |[a, b, c, onset]: [f64; 4]| {
        let (flows, depth) = (a > 0.0 && b > 0.0 && c > 0.0, 3.0 * process.toxe);
        let scale = if flows { a * size.junction_width * size.fingers / depth } else { 0.0 };
        BandToBand { scale, field: b * depth, body: c, onset }
    };
    p.drain = band_to_band([v.agidl, v.bgidl, v.cgidl, v.egidl]);
    p.source = band_to_band([v.agisl, v.bgisl, v.cgisl, v.egisl]);
    Ok(())
}
