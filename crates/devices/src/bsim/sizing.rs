//! From a card to the kernel's numbers at one size and temperature: what BSIM3 and BSIM4 share.

use super::lanes::{Charge, Current, Leakage, Parameters, Threshold};
use super::material::Material;
use super::resistors::Extension;
use super::table::{Table, Values};
use super::{
    CHARGE, Charges, Mobility, Modes, Release, Transistor, VACUUM_PERMITTIVITY, VOLTS_PER_KELVIN,
};
use crate::card::{error, positive};
use crate::fet::Access;
use crate::physics::Heating;
use crate::recipe::Given;
use crate::{Conditions, Expansion, ModelError, Purpose};
use std::f64::consts::PI;

/// Real values are near one; far greater ones overflow the threshold.
const GREATEST_BODY_EFFECT: f64 = 1e4;

/// A card, apart from what only one of the models has.
pub(super) struct Process {
    pub modes: Modes,
    pub polarity: f64,
    /// Kelvin.
    pub nominal: f64,
    pub table: Table,
    /// The oxide's electrical and physical thickness, and that at which the card was measured.
    pub toxe: f64,
    pub toxp: f64,
    pub toxm: f64,
    /// The oxide's permittivity with its electrical thickness, and with its physical one.
    pub permittivity: f64,
    pub physical_permittivity: f64,
    pub material: Material,
    pub in_microns: bool,
}

/// The effective dimensions of one finger.
pub(super) struct Size {
    /// As drawn, plus XL and XW.
    pub patterned: [f64; 2],
    pub length: f64,
    pub width: f64,
    pub charge_length: f64,
    pub charge_width: f64,
    pub junction_width: f64,
    pub fingers: f64,
}

/// What all instances of one size share.
pub(super) struct Prototype {
    pub size: Size,
    pub core: std::sync::Arc<Transistor>,
    /// From the gate to drain, source and bulk.
    pub overlaps: [f64; 3],
    pub outside: Outside,
}

/// What BSIM4 may keep out of the channel's core.
#[derive(Default)]
pub(super) struct Outside {
    /// The drain's and the source's, if `rdsmod` is 1.
    pub extensions: Option<[Extension; 2]>,
    /// XRCRG1 and XRCRG2.
    pub input_factors: [f64; 2],
    /// CGDL and CGSL times the width, if `rgatemod` is 3.
    pub overlaps: [f64; 2],
}

impl Process {
    pub fn cox(&self) -> f64 {
        self.permittivity / self.toxe
    }

    /// The depth of substrate that has the capacitance of a unit of oxide.
    pub fn depth_ratio(&self) -> f64 {
        self.material.work_function.map_or(3.0, |_| self.material.permittivity / self.permittivity)
    }

    /// Refuses an instance that is not quasi-static in the small-signal analysis at hand.
    pub fn check_quasi_static(
        &self,
        given: &Given,
        conditions: &Conditions,
    ) -> Result<(), ModelError> {
        let is_small_signal = matches!(conditions.purpose, Purpose::Ac | Purpose::Noise);
        if is_small_signal && given.or("acnqsmod", self.table.base("acnqsmod")) != 0.0 {
            return Err(error(
                "`acnqsmod = 1` is not supported",
                "remove it; BSIM4 has `rgatemod` 2 and 3 for the same effect",
            ));
        }
        Ok(())
    }

    pub fn size(&self, length: f64, width: f64, fingers: f64) -> Result<Size, ModelError> {
        let base = |name| self.table.base(name);
        let l = positive("the channel length", length + base("xl"))?;
        let w = positive("the channel width", width / fingers + base("xw"))?;
        let loss = |[constant, by_l, by_w, by_both]: [&'static str; 4],
                    powers: [&'static str; 2]| {
            let (l, w) = if self.modes.is_bsim4() { (l, w) } else { (length, width) };
            let (l, w) = (l.powf(base(powers[0])), w.powf(base(powers[1])));
            2.0 * (base(constant) + base(by_l) / l + base(by_w) / w + base(by_both) / (l * w))
        };
        let length =
            |names| positive("the effective channel length", l - loss(names, ["lln", "lwn"]));
        let width =
            |names| positive("the effective channel width", w - loss(names, ["wln", "wwn"]));
        let channel_width = width(["wint", "wl", "ww", "wwl"])?;
        Ok(Size {
            patterned: [l, w],
            length: length(["lint", "ll", "lw", "lwl"])?,
            width: channel_width,
            charge_length: length(["dlc", "llc", "lwc", "lwlc"])?,
            charge_width: width(["dwc", "wlc", "wwc", "wwlc"])?,
            junction_width: if self.modes.is_bsim4() {
                width(["dwj", "wlc", "wwc", "wwlc"])?
            } else {
                channel_width
            },
            fingers,
        })
    }

    /// The parameters at `size`, with those that the card leaves to be derived filled in.
    pub fn values(&self, size: &Size) -> Result<Values, ModelError> {
        let unit = if self.in_microns { 1e-6 } else { 1.0 };
        let mut v = self.table.at(unit / size.length, unit / size.width);
        let has = |name| self.table.has(name);
        if has("gamma1") && !has("ndep") {
            v.ndep = 3.01248e22 * (v.gamma1 * self.cox()).powi(2);
        }
        positive("the channel doping", v.ndep)?;
        positive("`xj`", v.xj)?;
        let decays = [("dvt1", v.dvt1), ("dvt1w", v.dvt1w), ("dsub", v.dsub), ("drout", v.drout)];
        if let Some((name, _)) = decays.iter().find(|(_, value)| *value < 0.0) {
            return Err(error(format!("`{name}` is negative at this size"), "correct the card"));
        }
        let phi = positive("the surface potential", self.surface_potential(&v))?;
        if !has("k1") && !has("k2") {
            let gamma = |name, given, doping: f64| {
                if has(name) { given } else { 5.753e-12 * doping.sqrt() / self.cox() }
            };
            let (surface, deep) =
                (gamma("gamma1", v.gamma1, v.ndep), gamma("gamma2", v.gamma2, v.nsub));
            let vbx = if has("vbx") { v.vbx } else { phi - 7.7348e-4 * v.ndep * v.xt * v.xt };
            v.vbm = -v.vbm.abs();
            let spread = 2.0 * ((phi * (phi - v.vbm)).sqrt() - phi) + v.vbm;
            v.k2 = (surface - deep) * ((phi + vbx.abs()).sqrt() - phi.sqrt()) / spread;
            v.k1 = deep - 2.0 * v.k2 * (phi - v.vbm).sqrt();
        }
        if v.k1.abs().max(v.k2.abs()) > GREATEST_BODY_EFFECT {
            return Err(error(
                "`k1` or `k2` is far outside the physical range",
                "correct the card",
            ));
        }
        let above_flat_band = phi + v.k1 * phi.sqrt();
        if !has("vth0") {
            if !has("vfb") && has("phig") && has("nsub") {
                v.vfb =
                    self.material.flat_band(self.nominal, v.nsub, self.polarity).unwrap_or(v.vfb);
            }
            v.vth0 = self.polarity * (v.vfb + above_flat_band);
        } else if !has("vfb") {
            v.vfb = self.polarity * v.vth0 - above_flat_band;
        }
        if v.u0 > 1.0 {
            v.u0 *= 1e-4;
        }
        if v.a2 > 1.0 {
            (v.a1, v.a2) = (0.0, 1.0);
        }
        v.a2 = v.a2.max(0.01);
        Ok(v)
    }

    /// Per cm³, at the nominal temperature.
    fn intrinsic_density(&self) -> f64 {
        self.material.intrinsic_density(self.nominal)
    }

    fn surface_potential(&self, v: &Values) -> f64 {
        let fermi = VOLTS_PER_KELVIN * self.nominal * (v.ndep / self.intrinsic_density()).ln();
        if self.modes.is_bsim4() { fermi + v.phin + 0.4 } else { 2.0 * fermi }
    }

    pub fn fall_off(&self, length: f64) -> f64 {
        if self.modes.is_bsim4() {
            let decay = (-length.min(34.0)).exp();
            decay / ((1.0 - decay).powi(2) + 3.427_816_862e-15 * decay)
        } else {
            (-0.5 * length).exp() + 2.0 * (-length).exp()
        }
    }

    /// The kernel's numbers without leakage, from values that are already at temperature.
    pub fn parameters(
        &self,
        v: &Values,
        size: &Size,
        heating: Heating,
    ) -> Result<Parameters, ModelError> {
        let &Size { length, width, fingers, .. } = size;
        let (cox, phi) = (self.cox(), self.surface_potential(v));
        let (thermal, nominal_thermal) =
            (VOLTS_PER_KELVIN * heating.to, VOLTS_PER_KELVIN * heating.from);
        let substrate = self.material.permittivity;
        let doping_charge = CHARGE * v.ndep * 1e6;
        // The depletion width and the characteristic length where √(φ − Vbs) = 1.
        let depletion = (2.0 * substrate / doping_charge).sqrt();
        let characteristic = (substrate / cox * depletion).sqrt();
        let at_zero_bias = |decay: f64| self.fall_off(decay / (characteristic * phi.powf(0.25)));
        let barrier =
            nominal_thermal * (v.nsd * v.ndep / self.intrinsic_density().powi(2)).ln() - phi;
        let (k1ox, k2ox) = (v.k1 * self.toxe / self.toxm, v.k2 * self.toxe / self.toxm);
        let lateral = (1.0 + v.lpeb / length).sqrt();
        let narrow = self.toxe * phi / (width + v.w0);
        let warming = heating.ratio() - 1.0;
        let long_threshold = self.polarity * v.vth0
            + k1ox * ((1.0 + v.lpe0 / length).sqrt() - 1.0) * phi.sqrt()
            + (v.kt1 + v.kt1l / length) * warming
            + v.k3 * narrow;
        let roll_off = v.dvt0 * at_zero_bias(v.dvt1 * length)
            + v.dvt0w * at_zero_bias(v.dvt1w * width * length);
        let turning = if v.k2 < 0.0 { 0.9 * (phi - (0.5 * v.k1 / v.k2).powi(2)) } else { -30.0 };
        let threshold = Threshold {
            thermal,
            phi,
            root_phi: phi.sqrt(),
            body_limit: turning.clamp(-30.0, -3.0).min(v.vbm),
            constant: long_threshold - v.k1 * phi.sqrt() * lateral,
            by_root: k1ox * lateral,
            by_body: v.k3b * narrow + v.kt2 * warming - k2ox,
            short_decay: v.dvt1 * length / characteristic,
            narrow_decay: v.dvt1w * width * length / characteristic,
            short_shift: v.dvt0 * barrier,
            narrow_shift: v.dvt0w * barrier,
            dvt2: v.dvt2,
            dvt2w: v.dvt2w,
            eta0: v.eta0,
            etab: v.etab,
            dibl: at_zero_bias(v.dsub * length),
            depletion_ratio: v.nfactor * substrate / (depletion * cox),
            cdsc: v.cdsc / cox,
            cdscb: v.cdscb / cox,
            cdscd: v.cdscd / cox,
            cit: v.cit / cox,
            pocket: v.dvtp0.max(0.0) / length,
            pocket_thermal: thermal,
            dvtp1: v.dvtp1,
            pocket_step: if v.dvtp4 == 0.0 {
                0.0
            } else {
                v.dvtp5 + v.dvtp2 * length.powf(-v.dvtp3)
            },
            dvtp4: v.dvtp4,
            poly_onset: v.vfb + phi,
            poly_softness: self.poly_softness(v),
            moderate: 0.5 + v.minv.atan() / PI,
            offset: v.voff + v.voffl / length,
            oxide_ratio: cox * depletion * phi.sqrt() / substrate,
            bulk_by_root: 0.5 * k1ox * lateral,
            bulk_constant: if self.modes.is_bsim4() { k2ox - v.k3b * narrow } else { 0.0 },
            bulk_depth: 2.0 * (v.xj * depletion).sqrt() / length,
            bulk_narrow: v.b0 / (width + v.b1),
            a0: v.a0,
            ags: v.ags,
            keta: v.keta,
        };

        let inversion_offset = (self.polarity * v.vth0 - v.vfb - phi).max(0.0);
        let mut current = self.current(v, size)?;
        current.field_offset = inversion_offset * if self.polarity > 0.0 { 2.0 } else { 2.5 };
        if self.modes.mobility == Mobility::HighK {
            current.screening =
                self.threshold_drive(v, length, depletion * phi.sqrt(), thermal).recip();
        }
        current.rout_dibl = (v.pdiblc1 * at_zero_bias(v.drout * length) + v.pdiblc2).max(0.0);

        let toxp = positive(
            "the oxide's physical thickness",
            self.physical_thickness(v, depletion * phi.sqrt()),
        )?;
        let lightly_doped = if self.modes.charges == Charges::Piecewise {
            0.0
        } else {
            size.charge_width * fingers
        };
        let charge = Charge {
            oxide: if v.xpart < 0.0 {
                0.0
            } else {
                cox * size.charge_width * size.charge_length * fingers
            },
            k1ox,
            flat_band: long_threshold - roll_off * barrier - phi - v.k1 * phi.sqrt(),
            vfbcv: v.vfbcv,
            noff: positive("`noff`", v.noff)?,
            voffcv: v.voffcv,
            moderate: 0.0,
            bulk_factor: 1.0 + (v.clc / size.charge_length).powf(v.cle),
            xpart: v.xpart,
            physical_ratio: self.physical_permittivity / (toxp * cox),
            physical_per_depth: self.physical_permittivity / (toxp * substrate),
            debye: (substrate * nominal_thermal / doping_charge).sqrt() / 3.0,
            debye_decay: v.acde * (v.ndep / 2e16).powf(-0.25) / (1e8 * toxp),
            debye_rounding: 1e-3 * toxp,
            depth: 1.9e-9 * v.ados,
            depth_offset: 4.0 * inversion_offset,
            depth_field: (2e8 * toxp).recip(),
            depth_power: 0.7 * v.bdos,
            rise_offset: if k1ox > 0.0 { 2.0 * k1ox } else { 1.0 } * phi.sqrt(),
            rise_scale: (v.moin * thermal * if k1ox > 0.0 { k1ox * k1ox } else { 0.25 }).recip(),
            drain_overlap: v.cgdl * lightly_doped,
            source_overlap: v.cgsl * lightly_doped,
            drain_kappa: v.ckappad.max(1e-12),
            source_kappa: v.ckappas.max(1e-12),
        };
        Ok(Parameters {
            polarity: self.polarity,
            threshold,
            current,
            charge,
            leakage: Leakage::none(),
        })
    }

    fn current(&self, v: &Values, size: &Size) -> Result<Current, ModelError> {
        let &Size { length, width, fingers, .. } = size;
        let thickness = if self.modes.release >= Release::V4_6 {
            3.9 * VACUUM_PERMITTIVITY / self.cox()
        } else {
            self.toxe
        };
        let litl = (self.depth_ratio() * v.xj * thickness).sqrt();
        let per_width = (size.junction_width * 1e6).powf(-v.wr);
        let field = match self.modes.mobility {
            Mobility::Universal => self.toxe.powf(-v.eu.max(0.0)),
            Mobility::HighK => (6e8 * self.toxe).powf(-v.eu.max(0.0)),
            _ => self.toxe.recip(),
        };
        let half_gap = 0.5 * self.material.band_gap(self.nominal);
        let metal = self.material.work_function.filter(|_| self.material.measured.is_some());
        let scattered = length / (v.xn * length + v.lc.max(0.0));
        Ok(Current {
            length,
            width,
            fingers,
            cox: self.cox(),
            dwg: v.dwg,
            dwb: v.dwb,
            rds: v.rdsw.max(0.0) * per_width,
            rds_least: v.rdswmin.max(0.0) * per_width,
            prwg: v.prwg,
            prwb: v.prwb,
            mobility: positive("the mobility at this temperature", v.u0)?,
            ua: v.ua * field,
            ub: v.ub * field * field,
            uc: if self.modes.mobility == Mobility::BodyScales { v.uc } else { v.uc * field },
            ud: if self.modes.mobility == Mobility::HighK {
                v.ud
            } else {
                v.ud * self.toxe * self.toxe
            },
            ucs: v.ucs.max(0.0),
            field_shift: metal.map_or(0.0, |work| 2.0 * self.polarity * (work - half_gap + 0.45)),
            overshoot: v.lambda.max(0.0) / (2.0 * v.vsat * length * length),
            overshoot_reach: length / litl,
            inverse_injection: if v.vtl > 0.0 {
                (1.0 + scattered) / (v.vtl * (1.0 - scattered))
            } else {
                0.0
            },
            eu: v.eu.max(0.0),
            vsat: positive("the saturation velocity at this temperature", v.vsat)?,
            a1: v.a1,
            a2: v.a2,
            delta: v.delta.max(0.0),
            shortening: v.pclm.max(0.0) * litl / length,
            pdiblcb: v.pdiblcb,
            pvag: v.pvag,
            pocket_rout: v.fprout.max(0.0) * length.sqrt(),
            pdits: v.pdits.max(0.0),
            pditsd: v.pditsd,
            dits_length: 1.0 + v.pditsl * length,
            scbe_field: v.pscbe1 * litl,
            scbe_scale: v.pscbe2.max(0.0) / length,
            ionisation: if v.beta0 > 0.0 { (v.alpha0 / length + v.alpha1).max(0.0) } else { 0.0 },
            beta0: v.beta0,
            ..Current::default()
        })
    }

    /// The constant capacitances from the gate to drain, source and bulk.
    pub fn overlaps(&self, v: &Values, size: &Size) -> [f64; 3] {
        let (table, cox) = (&self.table, self.cox());
        let side = |name, lightly_doped| {
            let by_length = table.has("dlc") && table.base("dlc") > 0.0;
            let derived = if by_length {
                table.base("dlc") * cox - table.base(lightly_doped)
            } else {
                0.6 * table.base("xj") * cox
            };
            (if table.has(name) { table.base(name) } else { derived } + v.cf) * size.charge_width
        };
        let bulk =
            if table.has("cgbo") { table.base("cgbo") } else { 2.0 * table.base("dwc") * cox };
        [side("cgdo", "cgdl"), side("cgso", "cgsl"), bulk * size.charge_length]
            .map(|c| c * size.fingers)
    }
}

impl Leakage {
    fn none() -> Self {
        Self {
            channel_thermal: 1.0,
            accumulation_thermal: 1.0,
            inversion_thermal: 1.0,
            ..Self::default()
        }
    }
}

impl Prototype {
    /// Adds the overlaps at `gate`, and the channel under `inner_gate`.
    pub fn place(
        &self,
        expansion: &mut Expansion,
        access: &Access,
        [gate, inner_gate]: [usize; 2],
        body: usize,
    ) {
        expansion.parts.push(access.channel(inner_gate, body, self.core.clone()));
        for (node, capacitance) in
            [access.drain, access.source, body].into_iter().zip(self.overlaps)
        {
            expansion.add_capacitance([gate, node], capacitance);
        }
    }
}
