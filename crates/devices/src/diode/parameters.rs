//! The diode's card, and its values at a size and temperature.

use super::{Diode, equations::Parameters, geometry::Geometry};
use crate::card::{Card, error, positive};
use crate::junction::{Depletion, Limiter};
use crate::noise::{Biased, Flicker, Sources};
use crate::physics::{Heating, kelvin, thermal_voltage};
use crate::recipe::{Given, Recipe, Shared, checked};
use crate::{Conditions, Expansion, ModelError};

/// Kits write the resistance of a level 3 diode in units that leave nanoohms. That would drop
/// nothing, and its conductance would drown the node's other currents in rounding.
const LEAST_RESISTANCE: f64 = 1e-6;

/// The bottom or the sidewall, for a unit of area or perimeter.
#[derive(Clone, Copy)]
struct Face {
    saturation: f64,
    emission: f64,
    tunnelling: f64,
    capacitance: f64,
    potential: f64,
    grading: f64,
    corner: f64,
    /// Relative growth of the capacitance and fall of the potential per kelvin, if `tlevc` = 1.
    linear_drift: Option<[f64; 2]>,
}

impl Face {
    fn depletion(&self, heating: Heating) -> Result<(f64, Depletion), ModelError> {
        let (factor, potential) = match self.linear_drift {
            Some([growth, fall]) => {
                let rise = heating.to - 300.15;
                (1.0 + growth * rise, self.potential - fall * rise)
            }
            None => (
                heating.capacitance_factor(self.potential, self.grading),
                heating.potential(self.potential),
            ),
        };
        if self.capacitance == 0.0 {
            return Ok((0.0, Depletion::new(potential.max(0.1), self.grading, self.corner)?));
        }
        Ok((self.capacitance * factor, Depletion::new(potential, self.grading, self.corner)?))
    }
}

pub(crate) struct DiodeCard {
    flicker: Flicker,
    values: Values,
    geometry: Geometry,
    notes: Vec<ModelError>,
    cores: Shared<Diode>,
}

struct Values {
    conditions: Conditions,
    nominal: f64,
    bottom: Face,
    sidewall: Face,
    /// Whether the card gives NS, which makes the sidewall a diode of its own.
    has_own_sidewall: bool,
    resistance: f64,
    resistance_drift: [f64; 2],
    transit_time: f64,
    transit_drift: [f64; 2],
    grading_drift: [f64; 2],
    activation_energy: f64,
    /// GAP1 and GAP2, if the gap narrows with temperature (`tlev` 2).
    narrowing: Option<[f64; 2]>,
    saturation_exponent: f64,
    tunnel_emission: f64,
    tunnel_exponent: f64,
    tunnel_gap_share: f64,
    recombination: f64,
    recombination_emission: f64,
    inverse_knees: [f64; 3],
    breakdown: Option<f64>,
    breakdown_current: f64,
    breakdown_emission: f64,
    breakdown_fall: f64,
    /// PSpice's linear and quadratic growth of the breakdown voltage, as shares of it.
    breakdown_growth: [f64; 2],
}

impl DiodeCard {
    pub fn read(card: &Card, conditions: &Conditions) -> Result<Self, ModelError> {
        let geometry = Geometry::read(card, conditions.scale)?;
        card.refuse("rsw vp", 0.0)?;
        // An instance heats itself only with `thermal`, which is refused.
        card.accept("rth0 cth0 fv_max bv_max id_max te_max pd_max");
        let linear = card.mode("tlevc", 0, &[0, 1])? == 1;
        let drift =
            |growth, fall| Some([card.or(growth, 0.0), card.or(fall, 0.0)]).filter(|_| linear);
        let emission = positive("`n`", card.or("n", 1.0))?;
        let breakdown = card.get("bv vb vrb var").map(f64::abs);
        let mut notes = Vec::new();
        if breakdown == Some(0.0) {
            notes.push(error(
                "with `bv = 0` it conducts in reverse too, as in ngspice",
                "remove `bv` if no breakdown is meant, as in HSPICE",
            ));
        }
        let mut corner = |name: &'static str| {
            let share = card.or(name, 0.5);
            if share < 1.0 {
                return share;
            }
            notes.push(error(
                format!("`{name} = {share}` would make the capacitance infinite, so 0.95 is taken"),
                "give a value below 1",
            ));
            0.95
        };
        let tlev = card.mode("tlev", 0, &[0, 1, 2])?;
        let relative_fall = tlev != 0;
        let values = Values {
            conditions: *conditions,
            nominal: kelvin(card.or("tnom tref", conditions.nominal_temperature))?,
            bottom: Face {
                saturation: card.or("is js", 1e-14).max(1e-28),
                emission,
                tunnelling: card.or("jtun", 0.0),
                capacitance: card.or("cjo cj0 cj", 0.0),
                potential: card.or("vj pb", 1.0),
                grading: card.or("m mj", 0.5),
                corner: corner("fc"),
                linear_drift: drift("cta ctc", "tpb tvj"),
            },
            sidewall: Face {
                saturation: card.or("jsw isw", 0.0),
                emission: positive("`ns`", card.or("ns", emission))?,
                tunnelling: card.or("jtunsw", 0.0),
                capacitance: card.or("cjp cjsw", 0.0),
                potential: card.or("php vjsw", 1.0),
                grading: card.or("mjsw", 0.33),
                corner: corner("fcs"),
                linear_drift: drift("ctp", "tphp"),
            },
            has_own_sidewall: card.get("ns").is_some(),
            resistance: card.or("rs", 0.0),
            resistance_drift: [card.or("trs trs1", 0.0), card.or("trs2", 0.0)],
            transit_time: card.or("tt", 0.0),
            transit_drift: [card.or("ttt1", 0.0), card.or("ttt2", 0.0)],
            grading_drift: [card.or("tm1", 0.0), card.or("tm2", 0.0)],
            activation_energy: card.or("eg", if tlev == 2 { 1.16 } else { 1.11 }).max(0.1),
            narrowing: Some([card.or("gap1", 7.02e-4), card.or("gap2", 1108.0)])
                .filter(|_| tlev == 2),
            tunnel_emission: positive("`ntun`", card.or("ntun", 30.0))?,
            tunnel_exponent: card.or("xtitun", 3.0),
            tunnel_gap_share: card.or("keg", 1.0),
            saturation_exponent: card.or("xti", 3.0),
            recombination: card.or("isr", 0.0),
            recombination_emission: positive("`nr`", card.or("nr", 2.0))?,
            inverse_knees: [
                card.reciprocal("ikf ik"),
                card.reciprocal("ikr"),
                card.reciprocal("ikp"),
            ],
            breakdown,
            breakdown_current: card.or("ibv ib", 1e-3),
            breakdown_emission: positive("`nbv`", card.or("nbv nz", emission))?,
            breakdown_growth: [card.or("tbv1", 0.0), card.or("tbv2", 0.0)],
            breakdown_fall: card.or("tcv", 0.0)
                * breakdown.filter(|_| relative_fall).unwrap_or(1.0),
        };
        Ok(Self { values, flicker: Flicker::read(card), geometry, notes, cores: Shared::default() })
    }
}

impl Values {
    fn at(
        &self,
        [area, perimeter]: [f64; 2],
        is_drawn: bool,
        heating: Heating,
    ) -> Result<Diode, ModelError> {
        let thermal = thermal_voltage(heating.to);
        let barrier = |t: f64| {
            let narrowing = self.narrowing.map_or(0.0, |[rate, knee]| rate * t * t / (t + knee));
            (self.activation_energy - narrowing) / thermal_voltage(t)
        };
        let activation = barrier(heating.from) - barrier(heating.to);
        let growth = activation + self.saturation_exponent * heating.ratio().ln();
        let tunnel_growth =
            self.tunnel_gap_share * activation + self.tunnel_exponent * heating.ratio().ln();
        let tunnelling = |current: f64| current * (tunnel_growth / self.tunnel_emission).exp();
        let heated = |current: f64, emission: f64| current * (growth / emission).exp();
        // Without NS the sidewall has the bottom's slope, but warms as if that were 1.
        let sidewall_emission = if self.has_own_sidewall { self.sidewall.emission } else { 1.0 };
        let saturation = heated(self.bottom.saturation * area, self.bottom.emission);
        let sidewall_saturation = heated(self.sidewall.saturation * perimeter, sidewall_emission);
        let whole = saturation + sidewall_saturation;
        let breakdown_current = self.breakdown_current * if is_drawn { area } else { 1.0 };
        // Breakdown stays out of the forward region, and catches up with its law from there.
        let onset = self.breakdown_onset(breakdown_current / whole, heating);
        let breakdown = onset.max(3.0 * self.bottom.emission * thermal);
        let head_start =
            ((breakdown - onset) / (self.breakdown_emission * thermal)).min(100.0).exp();
        let grading = self.bottom.grading * heating.quadratic(self.grading_drift);
        let (bottom_capacitance, bottom) = Face { grading, ..self.bottom }.depletion(heating)?;
        let (sidewall_capacitance, sidewall) = self.sidewall.depletion(heating)?;
        checked(Diode(Parameters {
            saturation,
            inverse_thermal: (self.bottom.emission * thermal).recip(),
            sidewall_saturation,
            avalanche: head_start * saturation,
            sidewall_avalanche: if self.has_own_sidewall {
                head_start * sidewall_saturation
            } else {
                0.0
            },
            sidewall_inverse_thermal: (self.sidewall.emission * thermal).recip(),
            recombination: heated(self.recombination * area, self.recombination_emission),
            recombination_inverse_thermal: (self.recombination_emission * thermal).recip(),
            tunnelling: tunnelling(self.bottom.tunnelling * area),
            sidewall_tunnelling: tunnelling(self.sidewall.tunnelling * perimeter),
            tunnel_inverse_thermal: (self.tunnel_emission * thermal).recip(),
            breakdown,
            breakdown_inverse_thermal: (self.breakdown_emission * thermal).recip(),
            inverse_forward_knee: self.inverse_knees[0] / area,
            inverse_reverse_knee: self.inverse_knees[1] / area,
            inverse_sidewall_knee: if perimeter > 0.0 {
                self.inverse_knees[2] / perimeter
            } else {
                0.0
            },
            gmin: self.conditions.gmin,
            transit_time: self.transit_time * heating.quadratic(self.transit_drift),
            bottom_capacitance: bottom_capacitance * area,
            sidewall_capacitance: sidewall_capacitance * perimeter,
            bottom,
            sidewall,
            limiter: Limiter::new(self.bottom.emission * thermal, whole),
            breakdown_limiter: Limiter::new(self.breakdown_emission * thermal, head_start * whole),
        }))
    }

    /// Where the reverse exponential starts, so that it has grown by `ratio` at `bv`.
    fn breakdown_onset(&self, ratio: f64, heating: Heating) -> f64 {
        let Some(nominal) = self.breakdown else { return 1e100 };
        let ([linear, quadratic], rise) = (self.breakdown_growth, heating.rise());
        let voltage =
            nominal * (1.0 + rise * (linear + rise * quadratic)) - self.breakdown_fall * rise;
        let thermal = thermal_voltage(heating.to);
        let mut onset = voltage;
        if ratio >= voltage / thermal {
            for _ in 0..25 {
                onset = voltage
                    - self.breakdown_emission * thermal * (ratio + 1.0 - onset / thermal).ln();
            }
        }
        onset
    }
}

impl Recipe for DiodeCard {
    const PINS: (usize, usize) = (2, 2);
    const PARAMETERS: &'static [&'static str] =
        &["area", "pj", "perim", "l", "w", "lm", "wm", "lp", "wp"];

    fn noise(&self, part: &Biased, count: f64, sources: &mut Sources) -> Result<(), ModelError> {
        let ends = [part.nodes[0], part.nodes[1]];
        sources.shot(ends, part.current(0));
        sources.add(&ends, self.flicker.density(part.current(0), count), 1.0);
        Ok(())
    }

    fn build(&mut self, pins: usize, given: &Given) -> Result<Expansion, ModelError> {
        let card = &self.values;
        let [area, perimeter] =
            self.geometry.extent(given, card.bottom.capacitance, &mut self.notes)?;
        let heating = Heating { from: card.nominal, to: given.temperature(&card.conditions)? };
        let is_drawn = self.geometry.is_drawn;
        let core = self.cores.get(&[area, perimeter, heating.to], || {
            card.at([area, perimeter], is_drawn, heating)
        })?;
        let mut resistance = card.resistance * heating.quadratic(card.resistance_drift) / area;
        if is_drawn && resistance.abs() < LEAST_RESISTANCE {
            resistance = 0.0;
        }
        let mut expansion = Expansion::default();
        let anode = expansion.behind(pins, 0, resistance, "internal");
        expansion.add_core(&[anode, 1], core, [1.0, 0.0, 0.0, 0.0]);
        expansion.add_capacitance([anode, 1], self.geometry.overlap(given));
        Ok(expansion)
    }

    fn notes(&self) -> &[ModelError] {
        &self.notes
    }
}
