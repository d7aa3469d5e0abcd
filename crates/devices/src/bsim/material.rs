//! The substrate and the gate: silicon, or what BSIM4's `mtrlmod` describes.

use super::sizing::Process;
use super::table::Values;
use super::{CHARGE, SILICON_PERMITTIVITY, VACUUM_PERMITTIVITY, VOLTS_PER_KELVIN};
use crate::ModelError;
use crate::card::{Card, positive};
use std::f64::consts::PI;

pub(super) struct Material {
    pub permittivity: f64,
    pub gate_permittivity: f64,
    /// The band gap at 0 K, and Varshni's two coefficients.
    gap: [f64; 3],
    /// Per cm³ at 300.15 K.
    intrinsic_density: f64,
    /// The gate's work function less the substrate's affinity; none for polysilicon on silicon.
    pub work_function: Option<f64>,
    /// How the equivalent oxide thickness was measured, if the physical one is to follow from it.
    pub measured: Option<Measurement>,
}

pub(super) struct Measurement {
    voltage: f64,
    temperature: f64,
    length: f64,
    width: f64,
}

impl Material {
    pub const SILICON: Self = Self {
        permittivity: SILICON_PERMITTIVITY,
        gate_permittivity: SILICON_PERMITTIVITY,
        gap: [1.16, 7.02e-4, 1108.0],
        intrinsic_density: 1.45e10,
        work_function: None,
        measured: None,
    };

    pub fn read(card: &Card, polarity: f64) -> Result<Self, ModelError> {
        let size = |name, default| positive(name, card.or(name, default));
        let measured = Measurement {
            voltage: card.or("vddeot", 1.5 * polarity),
            temperature: size("tempeot", 300.15)?,
            length: size("leffeot", 1.0)?,
            width: size("weffeot", 10.0)?,
        };
        Ok(Self {
            permittivity: size("epsrsub", 11.7)? * VACUUM_PERMITTIVITY,
            gate_permittivity: card.or("epsrgate", 11.7) * VACUUM_PERMITTIVITY,
            gap: [card.or("bg0sub", 1.16), card.or("tbgasub", 7.02e-4), card.or("tbgbsub", 1108.0)],
            intrinsic_density: size("ni0sub", 1.45e10)?,
            work_function: Some(card.or("phig", 4.05) - card.or("easub", 4.05)),
            measured: (card.mode("mtrlcompatmod", 0, &[0, 1])? == 0).then_some(measured),
        })
    }

    pub fn band_gap(&self, kelvin: f64) -> f64 {
        self.gap[0] - self.gap[1] * kelvin * kelvin / (kelvin + self.gap[2])
    }

    /// Per cm³.
    pub fn intrinsic_density(&self, kelvin: f64) -> f64 {
        let twice_thermal = 2.0 * VOLTS_PER_KELVIN * kelvin;
        let exponent = match self.work_function {
            Some(_) => (self.band_gap(300.15) - self.band_gap(kelvin)) / twice_thermal,
            None => 21.556_598_1 - self.band_gap(kelvin) / twice_thermal,
        };
        self.intrinsic_density * (kelvin / 300.15).powf(1.5) * exponent.exp()
    }

    /// The flat-band voltage of a metal gate over this doping, which is of p type if `sign` is 1.
    pub fn flat_band(&self, kelvin: f64, doping: f64, sign: f64) -> Option<f64> {
        let half_gap = 0.5 * self.band_gap(kelvin);
        let fermi = VOLTS_PER_KELVIN * kelvin * (doping / self.intrinsic_density(kelvin)).ln();
        Some(self.work_function? - half_gap - sign * fermi.min(half_gap))
    }
}

impl Process {
    /// The flat-band voltage between the gate and the diffusions.
    pub fn edge_flat_band(&self, v: &Values) -> f64 {
        self.material.flat_band(self.nominal, v.nsd, -self.polarity).unwrap_or_else(|| {
            if v.ngate > 0.0 {
                VOLTS_PER_KELVIN * self.nominal * (v.ngate / v.nsd).ln()
            } else {
                0.0
            }
        })
    }

    /// Cox²/(q·ε·NGATE), or 0 if the gate does not deplete.
    pub fn poly_softness(&self, v: &Values) -> f64 {
        let permittivity = self.material.gate_permittivity;
        if v.ngate > 1e18 && v.ngate < 1e25 && permittivity > 0.0 {
            self.cox().powi(2) / (1e6 * CHARGE * permittivity * v.ngate)
        } else {
            0.0
        }
    }

    /// The subthreshold ideality at zero bias, where the depletion layer has this width.
    pub fn ideality(&self, v: &Values, depletion: f64, short_channel: f64) -> f64 {
        let capacitance =
            v.nfactor * self.material.permittivity / depletion + v.cdsc * short_channel + v.cit;
        (1.0 + capacitance / self.cox()).max(0.5)
    }

    /// The oxide's physical thickness: the electrical one less the depth of the inversion layer,
    /// in the device that it was measured on. `depletion` is that layer's width at zero bias.
    pub fn physical_thickness(&self, v: &Values, depletion: f64) -> f64 {
        let Some(at) = &self.material.measured else { return self.toxp };
        let thermal = VOLTS_PER_KELVIN * at.temperature;
        let intrinsic = self.material.intrinsic_density(self.nominal);
        let phi = thermal * (v.ndep / intrinsic).ln() + v.phin + 0.4;
        let barrier = thermal * (v.nsd * v.ndep / intrinsic.powi(2)).ln() - phi;

        let mut gate = self.polarity * at.voltage;
        let (softness, excess) = (self.poly_softness(v), gate - v.vfb - phi);
        if softness > 0.0 && excess > 0.0 {
            let oxide = 2.0 * excess / (1.0 + (1.0 + 2.0 * softness * excess).sqrt());
            let room = 1.07 - 0.5 * softness * oxide * oxide;
            gate -= 1.12 - 0.5 * (room + (room * room + 0.224).sqrt());
        }

        let characteristic = (self.material.permittivity / self.cox() * depletion).sqrt();
        let short = self.fall_off(v.dvt1 * at.length / characteristic);
        let narrow = self.fall_off(v.dvt1w * at.width * at.length / characteristic);
        let k1ox = v.k1 * self.toxe / self.toxm;
        let ideality = self.ideality(v, depletion, short);
        let threshold = self.polarity * v.vth0
            + (k1ox - v.k1) * (phi * (1.0 + v.lpeb / at.length)).sqrt()
            + k1ox * ((1.0 + v.lpe0 / at.length).sqrt() - 1.0) * phi.sqrt()
            - (v.dvt0 * short + v.dvt0w * narrow) * barrier
            + v.k3 * self.toxe * phi / (at.width + v.w0)
            + (v.kt1 + v.kt1l / at.length) * (at.temperature / self.nominal - 1.0)
            + ideality * thermal * (2.0 * v.dvtp0.max(0.0) / at.length).ln_1p();

        let drive = gate - threshold + 4.0 * (self.polarity * v.vth0 - v.vfb - phi).max(0.0);
        let mut thickness = self.toxe;
        for _ in 0..5 {
            let field = (drive / (2e8 * thickness)).max(0.0).powf(0.7 * v.bdos);
            let depth = v.ados * 1.9e-9 / (1.0 + field);
            let next = self.toxe - self.permittivity / self.material.permittivity * depth;
            if (std::mem::replace(&mut thickness, next) - next).abs() <= 1e-12 {
                break;
            }
        }
        thickness
    }

    /// The effective gate drive at threshold, against which `mobmod` 3 measures screening.
    pub fn threshold_drive(&self, v: &Values, length: f64, depletion: f64, thermal: f64) -> f64 {
        let characteristic = (self.material.permittivity / self.cox() * depletion).sqrt();
        let ideality = self.ideality(v, depletion, self.fall_off(v.dvt1 * length / characteristic));
        let swing = ideality * thermal;
        let weak = ((v.voff + v.voffl / length) / swing).clamp(-34.0, 34.0).exp();
        let ratio = self.cox() * depletion / self.material.permittivity;
        swing * 2f64.ln() / (0.5 + v.minv.atan() / PI + ideality * ratio * weak)
    }
}
