//! The card of MOS levels 1 to 3, and its values at a size and temperature.

use super::{Mosfet, Parameters, PowerLaw};
use crate::card::{Card, error, positive};
use crate::fet::{Access, BULK, DRAIN, GATE, junction_nodes};
use crate::junction::{Depletion, Junction};
use crate::noise::{Biased, Flicker, Sources, unsupported_noise};
use crate::physics::{
    CHARGE, Heating, OXIDE_PERMITTIVITY, SILICON_PERMITTIVITY, band_gap, kelvin, thermal_voltage,
};
use crate::recipe::{Given, Recipe, Shared, checked};
use crate::{Conditions, Expansion, ModelError};
use std::f64::consts::PI;

/// Per cubic metre.
const INTRINSIC_DENSITY: f64 = 1.45e16;
/// The gate drive at which the on-resistance is judged, in volts.
const TYPICAL_DRIVE: f64 = 3.0;

pub(crate) struct MosCard {
    flicker: Flicker,
    nlev: u8,
    process: Process,
    diffusion: Diffusion,
    conditions: Conditions,
    default_size: [f64; 2],
    /// Gate-drain and gate-source for each metre of width, gate-bulk for each metre of length.
    overlaps: [f64; 3],
    resistances: [Option<f64>; 2],
    sheet_resistance: f64,
    channels: Shared<Mosfet>,
    junctions: Shared<Junction>,
}

/// What decides the channel, in SI units. Fields keep the names that they have on a card.
#[derive(Default)]
struct Process {
    level: u8,
    polarity: f64,
    nominal: f64,
    cox: f64,
    kp: f64,
    mobility: f64,
    vto: f64,
    gamma: f64,
    phi: f64,
    /// Depletion width for each √V.
    depletion: f64,
    ld: f64,
    length_offset: f64,
    width_offset: f64,
    lambda: f64,
    delta: f64,
    xj: f64,
    nfs: f64,
    vmax: f64,
    neff: f64,
    ucrit: f64,
    uexp: f64,
    theta: f64,
    eta: f64,
    kappa: f64,
    sigma: f64,
    power_law: PowerLaw,
}

struct Diffusion {
    is: f64,
    js: f64,
    /// CBD and CBS.
    fixed: [Option<f64>; 2],
    cj: f64,
    cjsw: f64,
    mj: f64,
    mjsw: f64,
    pb: f64,
    fc: f64,
}

impl MosCard {
    pub fn read(
        card: &Card,
        level: u8,
        polarity: f64,
        conditions: &Conditions,
    ) -> Result<Self, ModelError> {
        card.accept("gdsnoi");
        let [length, width, ..] = conditions.default_geometry;
        Ok(Self {
            flicker: Flicker::read(card),
            nlev: card.mode("nlev", 2, &[0, 1, 2, 3])?,
            process: Process::read(card, level, polarity, conditions)?,
            diffusion: Diffusion {
                is: card.or("is", 1e-14),
                js: card.or("js", 0.0),
                fixed: [card.get("cbd"), card.get("cbs")],
                cj: card.or("cj", 0.0),
                cjsw: card.or("cjsw", 0.0),
                mj: card.or("mj", 0.5),
                mjsw: card.or("mjsw", if matches!(level, 1 | 6) { 0.5 } else { 0.33 }),
                pb: positive("`pb`", card.or("pb", 0.8))?,
                fc: card.or("fc", 0.5),
            },
            conditions: *conditions,
            default_size: [card.or("l", length), card.or("w", width)],
            overlaps: ["cgdo", "cgso", "cgbo"].map(|name| card.or(name, 0.0)),
            resistances: [card.get("rd"), card.get("rs")],
            sheet_resistance: card.or("rsh", 0.0),
            channels: Shared::default(),
            junctions: Shared::default(),
        })
    }
}

impl Process {
    fn read(
        card: &Card,
        level: u8,
        polarity: f64,
        conditions: &Conditions,
    ) -> Result<Self, ModelError> {
        let needs_oxide = matches!(level, 2 | 3);
        let cox = match card.or("tox", if needs_oxide { 1e-7 } else { 0.0 }) {
            0.0 if !needs_oxide => 0.0,
            thickness => OXIDE_PERMITTIVITY / positive("`tox`", thickness)?,
        };
        let mobility = 1e-4 * card.or("uo u0", 600.0);
        let ld = card.or("ld", 0.0);
        let mut process = Self {
            level,
            polarity,
            nominal: kelvin(card.or("tnom", conditions.nominal_temperature))?,
            cox,
            kp: match level {
                6 => card.or("kc", if cox > 0.0 { 0.5 * mobility * cox } else { 5e-5 }),
                _ => card.or("kp", if cox > 0.0 { mobility * cox } else { 2e-5 }),
            },
            mobility,
            vto: card.or("vto vt0", 0.0),
            gamma: card.or("gamma", 0.0),
            phi: positive("`phi`", card.or("phi", 0.6))?,
            ld,
            length_offset: -2.0 * ld,
            ..Self::default()
        };
        process.derive_from_doping(card)?;
        if level < 3 {
            process.lambda = card.or("lambda", 0.0);
        }
        if level == 6 {
            process.lambda = card.or("lambda0 lambda", 0.0);
            process.sigma = card.or("sigma", 0.0);
            process.power_law = PowerLaw {
                kv: positive("`kv`", card.or("kv", 2.0))?,
                nv: card.or("nv", 0.5),
                nc: card.or("nc", 1.0),
                gamma1: card.or("gamma1", 0.0),
                lambda1: card.or("lambda1", 0.0),
            };
        }
        if needs_oxide {
            positive("`uo`", mobility)?;
            process.delta = card.or("delta", 0.0);
            process.xj = card.or("xj", 0.0).max(0.0);
            process.nfs = 1e4 * card.or("nfs", 0.0);
            process.vmax = card.or("vmax", 0.0).max(0.0);
        }
        if level == 2 {
            process.neff = card.or("neff", 1.0);
            process.ucrit = 100.0 * card.or("ucrit", 1e4);
            process.uexp = card.or("uexp", 0.0);
        }
        if level == 3 {
            process.theta = card.or("theta", 0.0);
            process.eta = card.or("eta", 0.0);
            process.kappa = card.or("kappa", 0.2);
            process.vto += card.or("delvto delvt0", 0.0);
            process.length_offset += card.or("xl", 0.0);
            process.width_offset = card.or("xw", 0.0) - 2.0 * card.or("wd", 0.0);
        }
        Ok(process)
    }

    /// Fills in the electrical parameters that the card leaves to be computed from NSUB.
    fn derive_from_doping(&mut self, card: &Card) -> Result<(), ModelError> {
        let (gate_type, states) = (card.or("tpg", 1.0), 1e4 * card.or("nss", 0.0));
        let Some(doping) = card.get("nsub").filter(|_| self.cox > 0.0).map(|n| 1e6 * n) else {
            return Ok(());
        };
        let (thermal, gap) = (thermal_voltage(self.nominal), band_gap(self.nominal));
        let mut intrinsic = INTRINSIC_DENSITY;
        if self.level == 3 {
            let ratio = self.nominal / 300.0;
            intrinsic *= ratio.powf(1.5) * (0.5 * gap * (ratio - 1.0) / thermal).exp();
        }
        if doping <= intrinsic {
            return Err(error("`nsub` is below the intrinsic carrier density", "give it in cm⁻³"));
        }
        self.phi = card.or("phi", (2.0 * thermal * (doping / intrinsic).ln()).max(0.1));
        self.gamma =
            card.or("gamma", (2.0 * SILICON_PERMITTIVITY * CHARGE * doping).sqrt() / self.cox);
        self.depletion = (2.0 * SILICON_PERMITTIVITY / (CHARGE * doping)).sqrt();
        let midgap = 3.25 + 0.5 * gap;
        let gate_work =
            if gate_type == 0.0 { 3.2 } else { midgap - 0.5 * self.polarity * gate_type * gap };
        let flat_band =
            gate_work - midgap - 0.5 * self.polarity * self.phi - states * CHARGE / self.cox;
        self.vto = card
            .or("vto vt0", flat_band + self.polarity * (self.gamma * self.phi.sqrt() + self.phi));
        Ok(())
    }

    fn at(&self, length: f64, width: f64, heating: Heating, pb: f64) -> Result<Mosfet, ModelError> {
        let phi = positive("`phi` at this temperature", heating.potential(self.phi))?;
        let slowing = heating.ratio().powf(1.5);
        let gap_change = band_gap(heating.from) - band_gap(heating.to);
        let depletion = self.depletion / length;
        let mut p = Parameters {
            polarity: self.polarity,
            oxide: self.cox * length * width,
            beta: self.kp / slowing * width / length,
            built_in: self.polarity * (self.vto + 0.5 * gap_change) - self.gamma * self.phi.sqrt()
                + 0.5 * (phi - self.phi),
            gamma: self.gamma,
            phi,
            inverse_phi: phi.recip(),
            root_phi: phi.sqrt(),
            lambda: self.lambda,
            thermal: thermal_voltage(heating.to),
            slope_base: if self.nfs == 0.0 { 0.0 } else { 1.0 + CHARGE * self.nfs / self.cox },
            depletion,
            junction_depth: self.xj / length,
            depth_ratio: if self.xj > 0.0 { self.depletion / self.xj } else { 0.0 },
            feedback: self.sigma,
            power_law: self.power_law,
            ..Parameters::default()
        };
        if self.level == 2 {
            p.narrow = 0.25 * PI * self.delta * SILICON_PERMITTIVITY / (self.cox * width);
            p.inverse_narrow = (1.0 + p.narrow).recip();
            // SPICE leaves the mobility of this one term at its nominal temperature.
            p.velocity_voltage = self.vmax * length / self.mobility;
            p.mobility_onset = (self.ucrit * SILICON_PERMITTIVITY / self.cox).max(1e-30);
            p.mobility_exponent = self.uexp;
            if self.lambda <= 0.0 && depletion > 0.0 {
                let neff = if self.vmax > 0.0 { positive("`neff`", self.neff)? } else { 1.0 };
                p.shortening = depletion / neff.sqrt();
            }
            p.punch_through = if depletion > 0.0 {
                depletion * heating.potential(pb).sqrt()
            } else {
                0.25e-6 / length
            };
        } else if self.level == 3 {
            p.narrow = 0.5 * PI * self.delta * SILICON_PERMITTIVITY / (self.cox * width);
            p.velocity_voltage = self.vmax * length * slowing / self.mobility;
            p.mobility_onset = self.theta;
            p.shortening = depletion * self.kappa.max(0.0).sqrt();
            p.feedback = self.eta * 8.15e-22 / (self.cox * length.powi(3));
            p.lateral = self.ld / length;
        }
        checked(Mosfet { size: [length, width], level: self.level, parameters: p })
    }
}

impl Diffusion {
    fn core(&self, heating: Heating, gmin: f64) -> Result<Junction, ModelError> {
        let face = |grading| Depletion::new(heating.potential(self.pb), grading, self.fc);
        Ok(Junction::new(thermal_voltage(heating.to), gmin, face(self.mj)?, face(self.mjsw)?))
    }

    fn weights(&self, side: usize, areas: [f64; 2], perimeter: f64, heating: Heating) -> [f64; 4] {
        let barrier = |temperature| band_gap(temperature) / thermal_voltage(temperature);
        let by_area = self.js != 0.0 && !areas.contains(&0.0);
        let saturation = if by_area { self.js * areas[side] } else { self.is };
        [
            saturation * (barrier(heating.from) - barrier(heating.to)).exp(),
            1.0,
            self.fixed[side].unwrap_or(self.cj * areas[side])
                * heating.capacitance_factor(self.pb, self.mj),
            self.cjsw * perimeter * heating.capacitance_factor(self.pb, self.mjsw),
        ]
    }
}

impl Recipe for MosCard {
    const PINS: (usize, usize) = (4, 4);
    const PARAMETERS: &'static [&'static str] = &["l", "w", "ad", "as", "pd", "ps", "nrd", "nrs"];

    fn noise(&self, part: &Biased, count: f64, sources: &mut Sources) -> Result<(), ModelError> {
        let Some(core) = part.core::<Mosfet>() else { return Ok(()) };
        let (p, gm) = (&core.parameters, part.conductance(DRAIN, GATE));
        // Without TOX, ngspice takes 100 nm here.
        let oxide = if p.oxide > 0.0 {
            p.oxide
        } else {
            OXIDE_PERMITTIVITY / 1e-7 * core.size[0] * core.size[1]
        };
        let by_current = self.flicker.density(part.current(DRAIN), count) / oxide;
        let flicker = match self.nlev {
            0 => [by_current * core.size[1] / core.size[0], 1.0],
            1 => [by_current, 1.0],
            2 => [self.flicker.kf * gm * gm / (count * oxide), self.flicker.af],
            _ => return Err(unsupported_noise("nlev = 3")),
        };
        sources.channel(part, gm, flicker);
        Ok(())
    }

    fn build(&mut self, _: usize, given: &Given) -> Result<Expansion, ModelError> {
        let Self { process, diffusion, conditions, .. } = self;
        let scaled = |name, power, default| {
            given.get(name).map_or(default, |v| v * conditions.scale.powi(power))
        };
        let length = positive(
            "the effective channel length",
            scaled("l", 1, self.default_size[0]) + process.length_offset,
        )?;
        let width = positive(
            "the effective channel width",
            scaled("w", 1, self.default_size[1]) + process.width_offset,
        )?;
        let heating = Heating { from: process.nominal, to: given.temperature(conditions)? };
        let channel = self.channels.get(&[length, width, heating.to], || {
            process.at(length, width, heating, diffusion.pb)
        })?;
        let junction =
            self.junctions.get(&[heating.to], || diffusion.core(heating, conditions.gmin))?;

        let squares = [given.or("nrd", 1.0), given.or("nrs", 1.0)];
        let resistances =
            [0, 1].map(|k| self.resistances[k].unwrap_or(self.sheet_resistance * squares[k]));
        let on_resistance = (channel.parameters.beta * TYPICAL_DRIVE).recip();
        let mut expansion = Expansion::default();
        let access = Access::new(
            &mut expansion,
            resistances,
            on_resistance,
            channel.parameters.oxide,
            conditions,
        );
        expansion.parts.push(access.channel(GATE, BULK, channel));

        let [.., drain_area, source_area] = conditions.default_geometry;
        let areas = [scaled("ad", 2, drain_area), scaled("as", 2, source_area)];
        for (side, (node, perimeter)) in
            [(access.drain, "pd"), (access.source, "ps")].into_iter().enumerate()
        {
            let weights = diffusion.weights(side, areas, scaled(perimeter, 1, 0.0), heating);
            expansion.add_core(
                &junction_nodes(process.polarity, BULK, node),
                junction.clone(),
                weights,
            );
            expansion.add_capacitance([GATE, node], self.overlaps[side] * width);
        }
        expansion.add_capacitance([GATE, BULK], self.overlaps[2] * length);
        Ok(expansion)
    }
}
