//! A bipolar transistor at a size and temperature, and its parts.

use super::Bjt;
use super::card::{Drifting, EpitaxyCard, Plate, SideCard, Values};
use super::equations::{Parameters, Side};
use super::extras::{Epitaxy, ExcessPhase};
use crate::card::{Card, positive};
use crate::fet::junction_nodes;
use crate::junction::{Depletion, Junction, Limiter};
use crate::noise::{Biased, Flicker, Sources};
use crate::physics::{Heating, thermal_voltage};
use crate::recipe::{Given, Recipe, Shared, checked};
use crate::scalar::{Lag, Scalar};
use crate::{Conditions, Expansion, ModelError};

impl Plate {
    fn at(&self, heating: Heating, corner: f64) -> Result<(f64, Depletion), ModelError> {
        let grading = self.grading.at(heating).min(0.999);
        let (factor, potential) = match self.linear_drift {
            Some([growth, fall]) => {
                (1.0 + growth * heating.rise(), self.potential - fall * heating.rise())
            }
            None => (
                heating.capacitance_factor(self.potential, grading),
                heating.potential(self.potential),
            ),
        };
        let least = if self.capacitance == 0.0 { 0.1 } else { f64::MIN };
        Ok((self.capacitance * factor, Depletion::new(potential.max(least), grading, corner)?))
    }
}

pub(crate) struct BjtCard {
    flicker: Flicker,
    values: Values,
    cores: Shared<Bjt>,
    phases: Shared<Scalar<ExcessPhase, 4>>,
    layers: Shared<Scalar<Epitaxy, 2>>,
    junctions: Shared<Junction>,
}

impl BjtCard {
    pub fn read(card: &Card, polarity: f64, conditions: &Conditions) -> Result<Self, ModelError> {
        Ok(Self {
            flicker: Flicker::read(card),
            values: Values::read(card, polarity, conditions)?,
            cores: Shared::default(),
            phases: Shared::default(),
            layers: Shared::default(),
            junctions: Shared::default(),
        })
    }
}

impl Values {
    /// The logarithm of the factor on saturation currents.
    fn growth(&self, heating: Heating) -> f64 {
        (heating.ratio() - 1.0) * self.activation_energy / thermal_voltage(heating.to)
            + self.saturation_exponent * heating.ratio().ln()
    }

    /// A saturation current, which grows by `factor` unless `tlev` is 3.
    fn heated(&self, current: Drifting, factor: f64, heating: Heating) -> f64 {
        match self.tlev {
            3 if current.nominal > 0.0 => current.nominal.powf(current.factor(heating)),
            _ => current.nominal * factor,
        }
    }

    fn resistance(&self, index: usize, area: f64, heating: Heating) -> f64 {
        self.resistances[index].at(heating) / area
    }

    /// `area` scales the transport current and `own_area` the rest of the junction.
    fn side(
        &self,
        card: &SideCard,
        [area, own_area]: [f64; 2],
        heating: Heating,
    ) -> Result<Side, ModelError> {
        let (thermal, growth) = (thermal_voltage(heating.to), self.growth(heating));
        let gain_factor = match self.tlev {
            0 => heating.ratio().powf(self.gain_exponent),
            1 => 1.0 + self.gain_exponent * heating.rise(),
            _ => 1.0,
        };
        let gain = if card.gain.drift.is_some() {
            card.gain.at(heating)
        } else {
            card.gain.nominal * gain_factor
        };
        let emission = positive("an emission coefficient", card.emission.at(heating))?;
        let leakage_emission =
            positive("an emission coefficient", card.leakage_emission.at(heating))?;
        let saturation = match card.saturation {
            Some(nominal) => {
                let own = Drifting { nominal, ..self.saturation };
                own_area * self.heated(own, (growth / card.emission.nominal).exp(), heating)
            }
            None => area * self.heated(self.saturation, growth.exp(), heating),
        };
        let leakage_factor = (growth / card.leakage_emission.nominal).exp() / gain_factor;
        let (capacitance, depletion) = card.plate.at(heating, self.corner)?;
        Ok(Side {
            saturation,
            inverse_thermal: (emission * thermal).recip(),
            inverse_gain: positive("the current gain", gain)?.recip(),
            leakage: own_area * self.heated(card.leakage, leakage_factor, heating),
            leakage_inverse_thermal: (leakage_emission * thermal).recip(),
            inverse_early: card.early.reciprocal(heating),
            inverse_knee: card.knee.reciprocal(heating) / area,
            transit_time: card.transit_time.at(heating),
            capacitance: own_area * capacitance,
            depletion,
            limiter: Limiter::new(emission * thermal, saturation),
        })
    }

    fn at(&self, [area, collector_area]: [f64; 2], heating: Heating) -> Result<Bjt, ModelError> {
        let mut collector = self.side(&self.collector, [area, collector_area], heating)?;
        collector.capacitance *= self.inner_share;
        let greatest = self.resistance(1, area, heating);
        let least = if greatest == 0.0 { 0.0 } else { self.resistance(3, area, heating) };
        checked(Bjt(Parameters {
            polarity: self.polarity,
            gmin: self.conditions.gmin,
            knee_exponent: self.knee_exponent,
            emitter: self.side(&self.emitter, [area; 2], heating)?,
            collector,
            transit_rise: self.transit_rise,
            transit_by_voltage: self.transit_by_voltage,
            transit_current: self.transit_current.at(heating) * area,
            inverse_crowding: self.crowding.reciprocal(heating) / area,
            least_resistance: least,
            modulated_resistance: greatest - least,
        }))
    }
}

impl EpitaxyCard {
    fn at(&self, transistor: &Parameters, area: f64, heating: Heating) -> Epitaxy {
        let (thermal, ratio) = (thermal_voltage(heating.to), heating.ratio());
        let [rco, vo, gamma] = self.drift.map_or([1.0; 3], |[vg, cn, d]| {
            [ratio.powf(cn), ratio.powf(d), ratio.powi(3) * (vg * (ratio - 1.0) / thermal).exp()]
        });
        Epitaxy {
            polarity: transistor.polarity,
            thermal,
            limiter: transistor.collector.limiter,
            rco: self.rco * rco / area,
            vo: self.vo * vo,
            gamma: self.gamma * gamma,
            qco: self.qco * area,
        }
    }
}

impl Recipe for BjtCard {
    const PINS: (usize, usize) = (4, 4);
    const PARAMETERS: &'static [&'static str] = &["area", "areab", "areac"];

    fn noise(&self, part: &Biased, count: f64, sources: &mut Sources) -> Result<(), ModelError> {
        if part.core::<Scalar<Epitaxy, 2>>().is_some() {
            sources.thermal([part.nodes[2], part.nodes[0]], part.conductance(2, 2));
        } else if part.core::<Bjt>().is_some()
            && let &[collector, base, emitter, pin] = part.nodes
        {
            let base_current = part.current(0) + part.current(2);
            sources.shot([collector, emitter], part.current(0));
            sources.shot([base, emitter], base_current);
            sources.add(&[base, emitter], self.flicker.density(base_current, count), 1.0);
            sources.thermal([pin, base], part.conductance(3, 3));
        }
        Ok(())
    }

    fn build(&mut self, pins: usize, given: &Given) -> Result<Expansion, ModelError> {
        let card = &self.values;
        let polarity = card.polarity;
        let area = positive("the area", given.or("area", 1.0))?;
        let [collector_area, substrate_area] =
            if card.lateral { ["areac", "areab"] } else { ["areab", "areac"] }
                .map(|name| positive("the area", given.or(name, area)));
        let (collector_area, substrate_area) = (collector_area?, substrate_area?);
        let heating = Heating { from: card.nominal, to: given.temperature(&card.conditions)? };
        let key = [area, collector_area, heating.to];
        let core = self.cores.get(&key, || card.at([area, collector_area], heating))?;
        const ONE: [f64; 4] = [1.0, 0.0, 0.0, 0.0];

        let mut expansion = Expansion::default();
        let outer_collector =
            expansion.behind(pins, 0, card.resistance(0, area, heating), "collector");
        let base = if card.resistance(1, area, heating) == 0.0 {
            1
        } else {
            expansion.add_node(pins, "base")
        };
        let emitter = expansion.behind(pins, 2, card.resistance(2, area, heating), "emitter");
        let mut collector = outer_collector;
        if let Some(layer) = &card.epitaxy {
            collector = expansion.add_node(pins, "epitaxy");
            let layer =
                self.layers.get(&key, || checked(Scalar::new(layer.at(&core.0, area, heating))))?;
            expansion.add_core(&[collector, base, outer_collector], layer, ONE);
        }
        expansion.add_core(&[collector, base, emitter, 1], core.clone(), ONE);
        if card.delay > 0.0 {
            let [first, second] = Lag::NODES.map(|name| expansion.add_node(pins, name));
            let phase = self
                .phases
                .get(&key, || checked(Scalar::new(ExcessPhase::new(&core.0, card.delay))))?;
            expansion.add_core(&[collector, base, emitter, first, second], phase, ONE);
        }

        let thermal =
            positive("`ns`", card.substrate_emission.at(heating))? * thermal_voltage(heating.to);
        let mut junction = |which, law| {
            self.junctions.get(&[heating.to, which], || {
                Ok(Junction::new(thermal, card.conditions.gmin, law, law))
            })
        };
        let (capacitance, law) = card.collector.plate.at(heating, card.corner)?;
        let outer = collector_area * capacitance * (1.0 - card.inner_share);
        if outer != 0.0 {
            expansion.add_core(
                &junction_nodes(polarity, 1, collector),
                junction(0.0, law)?,
                [0.0, 0.0, outer, 0.0],
            );
        }

        let (capacitance, law) = card.substrate.at(heating, 0.0)?;
        let saturation =
            card.heated(card.substrate_saturation, card.growth(heating).exp(), heating);
        if capacitance != 0.0 || saturation != 0.0 {
            let nodes = if card.lateral {
                junction_nodes(-polarity, 3, base)
            } else {
                junction_nodes(polarity, 3, collector)
            };
            expansion.add_core(
                &nodes,
                junction(1.0, law)?,
                [substrate_area * saturation, 1.0, substrate_area * capacitance, 0.0],
            );
        }
        Ok(expansion)
    }
}
