//! The bipolar transistor's card, and its values at a size and temperature.

use super::Bjt;
use super::equations::{Parameters, Side};
use crate::card::{Card, error, positive};
use crate::fet::junction_nodes;
use crate::junction::{Depletion, Junction, Limiter};
use crate::physics::{Heating, kelvin, thermal_voltage};
use crate::recipe::{Given, Recipe, Shared, checked};
use crate::{Conditions, Expansion, ModelError};

/// Parameters with first- and second-order temperature coefficients that we lack.
const WITHOUT_DRIFT: &str =
    "bf br ikf ikr irb nc ne nf nr vaf var itf tf tr mje mjc mjs ns is ise isc iss";

/// A depletion capacitance on the card.
#[derive(Clone, Copy)]
struct Plate {
    capacitance: f64,
    potential: f64,
    grading: f64,
}

impl Plate {
    fn at(&self, heating: Heating, corner: f64) -> Result<(f64, Depletion), ModelError> {
        let capacitance =
            self.capacitance * heating.capacitance_factor(self.potential, self.grading);
        let least = if self.capacitance == 0.0 { 0.1 } else { f64::MIN };
        Ok((
            capacitance,
            Depletion::new(heating.potential(self.potential).max(least), self.grading, corner)?,
        ))
    }
}

/// The base-emitter or base-collector junction on the card.
struct SideCard {
    saturation: f64,
    emission: f64,
    gain: f64,
    leakage: f64,
    leakage_emission: f64,
    inverse_early: f64,
    inverse_knee: f64,
    transit_time: f64,
    plate: Plate,
}

pub(crate) struct BjtCard {
    values: Values,
    cores: Shared<Bjt>,
    junctions: Shared<Junction>,
}

struct Values {
    conditions: Conditions,
    nominal: f64,
    /// The parameters that depend on neither size nor temperature, and ITF and IRB of a unit area.
    fixed: Parameters,
    emitter: SideCard,
    collector: SideCard,
    /// RC, RB, RE and RBM, each with its temperature coefficients.
    resistances: [(f64, [f64; 2]); 4],
    inner_share: f64,
    corner: f64,
    activation_energy: f64,
    saturation_exponent: f64,
    gain_exponent: f64,
    substrate: Plate,
    substrate_saturation: f64,
    substrate_emission: f64,
    lateral: bool,
}

impl BjtCard {
    pub fn read(card: &Card, polarity: f64, conditions: &Conditions) -> Result<Self, ModelError> {
        card.mode("level", 1, &[1])?;
        card.refuse("ptf rco tlev tlevc ibe ibc c2 c4", 0.0)?;
        for name in WITHOUT_DRIFT.split(' ') {
            card.refuse(&format!("t{name}1 t{name}2"), 0.0)?;
        }
        card.accept("kf af vo gamma qco quasimod vg cn d ctc cte cts tvje tvjc tvjs");
        card.accept("vbe_max vbc_max vce_max pd_max ic_max ib_max te_max rth0");
        let plate = |[capacitance, potential, grading]: [&str; 3], default| Plate {
            capacitance: card.or(capacitance, 0.0),
            potential: card.or(potential, 0.75),
            grading: card.or(grading, default),
        };
        let side = |[n, gain, leakage, leakage_n, early, knee, transit]: [&str; 7],
                    defaults: [f64; 2],
                    plate| {
            Ok::<_, ModelError>(SideCard {
                saturation: card.or("is", 1e-16),
                emission: positive(n, card.or(n, 1.0))?,
                gain: positive(gain, card.or(gain, defaults[0]))?,
                leakage: card.or(leakage, 0.0),
                leakage_emission: positive(leakage_n, card.or(leakage_n, defaults[1]))?,
                inverse_early: card.reciprocal(early),
                inverse_knee: card.reciprocal(knee),
                transit_time: card.or(transit, 0.0),
                plate,
            })
        };
        let resistance = |name: &str, drift: &str, default| {
            (
                card.or(name, default),
                [card.or(&format!("{drift}1 {drift}"), 0.0), card.or(&format!("{drift}2"), 0.0)],
            )
        };
        let base = resistance("rb", "trb", 0.0);
        let least = resistance("rbm", "trm", base.0);
        let values = Values {
            conditions: *conditions,
            nominal: kelvin(card.or("tnom tref", conditions.nominal_temperature))?,
            fixed: Parameters {
                polarity,
                gmin: conditions.gmin,
                knee_exponent: card.or("nkf nk", 0.5).min(1.0),
                transit_rise: card.or("xtf", 0.0),
                transit_by_voltage: card.reciprocal("vtf") / 1.44,
                transit_current: card.or("itf", 0.0),
                inverse_crowding: card.reciprocal("irb"),
                ..Parameters::default()
            },
            emitter: side(
                ["nf", "bf", "ise", "ne", "var vb", "ikf ik", "tf"],
                [100.0, 1.5],
                plate(["cje", "vje pe", "mje me"], 0.33),
            )?,
            collector: side(
                ["nr", "br", "isc", "nc", "vaf va", "ikr", "tr"],
                [1.0, 2.0],
                plate(["cjc", "vjc pc", "mjc mc"], 0.33),
            )?,
            resistances: [resistance("rc", "trc", 0.0), base, resistance("re", "tre", 0.0), least],
            inner_share: card.or("xcjc", 1.0).clamp(0.0, 1.0),
            corner: card.or("fc", 0.5).min(0.9999),
            activation_energy: card.or("eg", 1.11),
            saturation_exponent: card.or("xti", 3.0),
            gain_exponent: card.or("xtb", 0.0),
            substrate: plate(["cjs ccs csub", "vjs ps", "mjs ms"], 0.0),
            substrate_saturation: card.or("iss", 0.0),
            substrate_emission: positive("`ns`", card.or("ns", 1.0))?,
            lateral: card.or("subs", polarity) < 0.0,
        };
        Ok(Self { values, cores: Shared::default(), junctions: Shared::default() })
    }
}

impl Values {
    /// The logarithm of the factor on saturation currents.
    fn growth(&self, heating: Heating) -> f64 {
        (heating.ratio() - 1.0) * self.activation_energy / thermal_voltage(heating.to)
            + self.saturation_exponent * heating.ratio().ln()
    }

    fn resistance(&self, index: usize, area: f64, heating: Heating) -> f64 {
        self.resistances[index].0 * heating.quadratic(self.resistances[index].1) / area
    }

    fn side(&self, card: &SideCard, area: f64, heating: Heating) -> Result<Side, ModelError> {
        let thermal = thermal_voltage(heating.to);
        let gain_factor = heating.ratio().powf(self.gain_exponent);
        let saturation = area * card.saturation * self.growth(heating).exp();
        let (capacitance, depletion) = card.plate.at(heating, self.corner)?;
        Ok(Side {
            saturation,
            inverse_thermal: (card.emission * thermal).recip(),
            inverse_gain: (card.gain * gain_factor).recip(),
            leakage: area * card.leakage * (self.growth(heating) / card.leakage_emission).exp()
                / gain_factor,
            leakage_inverse_thermal: (card.leakage_emission * thermal).recip(),
            inverse_early: card.inverse_early,
            inverse_knee: card.inverse_knee / area,
            transit_time: card.transit_time,
            capacitance: area * capacitance,
            depletion,
            limiter: Limiter::new(card.emission * thermal, saturation),
        })
    }

    fn at(&self, area: f64, heating: Heating) -> Result<Bjt, ModelError> {
        let mut collector = self.side(&self.collector, area, heating)?;
        collector.capacitance *= self.inner_share;
        let greatest = self.resistance(1, area, heating);
        let least = if greatest == 0.0 { 0.0 } else { self.resistance(3, area, heating) };
        checked(Bjt(Parameters {
            emitter: self.side(&self.emitter, area, heating)?,
            collector,
            transit_current: self.fixed.transit_current * area,
            inverse_crowding: self.fixed.inverse_crowding / area,
            least_resistance: least,
            modulated_resistance: greatest - least,
            ..self.fixed
        }))
    }
}

impl Recipe for BjtCard {
    const PINS: (usize, usize) = (3, 4);
    const PARAMETERS: &'static [&'static str] = &["area"];

    fn build(&mut self, pins: usize, given: &Given) -> Result<Expansion, ModelError> {
        let card = &self.values;
        let polarity = card.fixed.polarity;
        let area = positive("the area", given.or("area", 1.0))?;
        let heating = Heating { from: card.nominal, to: given.temperature(&card.conditions)? };
        let core = self.cores.get(&[area, heating.to], || card.at(area, heating))?;

        let mut expansion = Expansion::default();
        let collector = expansion.behind(pins, 0, card.resistance(0, area, heating), "collector");
        let base = if card.resistance(1, area, heating) == 0.0 {
            1
        } else {
            expansion.add_node(pins, "base")
        };
        let emitter = expansion.behind(pins, 2, card.resistance(2, area, heating), "emitter");
        expansion.add_core(&[collector, base, emitter, 1], core, [1.0, 0.0, 0.0, 0.0]);

        let thermal = card.substrate_emission * thermal_voltage(heating.to);
        let mut junction = |which, law| {
            self.junctions.get(&[heating.to, which], || {
                Ok(Junction::new(thermal, card.conditions.gmin, law, law))
            })
        };
        let (capacitance, law) = card.collector.plate.at(heating, card.corner)?;
        let outer = area * capacitance * (1.0 - card.inner_share);
        if outer != 0.0 {
            expansion.add_core(
                &junction_nodes(polarity, 1, collector),
                junction(0.0, law)?,
                [0.0, 0.0, outer, 0.0],
            );
        }

        let (capacitance, law) = card.substrate.at(heating, 0.0)?;
        let saturation = card.substrate_saturation * card.growth(heating).exp();
        if capacitance != 0.0 || saturation != 0.0 {
            if pins < 4 {
                return Err(error(
                    "the model has a substrate junction, but the device has no substrate node",
                    "give a fourth node, 0 for ground",
                ));
            }
            let nodes = if card.lateral {
                junction_nodes(-polarity, 3, base)
            } else {
                junction_nodes(polarity, 3, collector)
            };
            expansion.add_core(
                &nodes,
                junction(1.0, law)?,
                [area * saturation, 1.0, area * capacitance, 0.0],
            );
        }
        Ok(expansion)
    }
}
