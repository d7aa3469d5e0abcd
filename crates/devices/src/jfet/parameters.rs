//! The JFET's card, and its values at a temperature.

use super::{Jfet, equations::Parameters};
use crate::card::{Card, positive};
use crate::fet::{DRAIN, GATE, SOURCE};
use crate::junction::{Depletion, Limiter};
use crate::noise::{Biased, Flicker, Sources, unsupported_noise};
use crate::physics::{Heating, kelvin, thermal_voltage};
use crate::recipe::{Given, Recipe, Shared, checked};
use crate::{Conditions, Expansion, ModelError};

pub(crate) struct JfetCard {
    flicker: Flicker,
    nlev: f64,
    values: Values,
    cores: Shared<Jfet>,
}

/// Fields keep the names that they have on a card.
struct Values {
    conditions: Conditions,
    polarity: f64,
    nominal: f64,
    vto: f64,
    vtotc: f64,
    beta: f64,
    bex: f64,
    betatce: Option<f64>,
    lambda: f64,
    b: f64,
    rd: f64,
    rs: f64,
    cgd: f64,
    cgs: f64,
    pb: f64,
    fc: f64,
    is: f64,
    n: f64,
    eg: f64,
    xti: f64,
}

impl JfetCard {
    pub fn read(card: &Card, polarity: f64, conditions: &Conditions) -> Result<Self, ModelError> {
        card.mode("level", 1, &[1])?;
        card.accept("gdsnoi");
        let values = Values {
            conditions: *conditions,
            polarity,
            nominal: kelvin(card.or("tnom", conditions.nominal_temperature))?,
            vto: card.or("vto vt0", -2.0),
            vtotc: card.or("vtotc", -card.or("tcv", 0.0)),
            beta: card.or("beta", 1e-4),
            bex: card.or("bex", 0.0),
            betatce: card.get("betatce"),
            lambda: card.or("lambda", 0.0),
            b: card.or("b", 1.0),
            rd: card.or("rd", 0.0),
            rs: card.or("rs", 0.0),
            cgd: card.or("cgd", 0.0),
            cgs: card.or("cgs", 0.0),
            pb: card.or("pb", 1.0),
            fc: card.or("fc", 0.5).min(0.95),
            is: card.or("is", 1e-14),
            n: positive("`n`", card.or("n", 1.0))?,
            eg: card.or("eg", 1.11),
            xti: card.or("xti", 0.0),
        };
        Ok(Self {
            flicker: Flicker::read(card),
            nlev: card.or("nlev", 2.0),
            values,
            cores: Shared::default(),
        })
    }
}

impl Values {
    fn at(&self, heating: Heating) -> Result<Jfet, ModelError> {
        let thermal = self.n * thermal_voltage(heating.to);
        let saturation = self.is
            * ((heating.ratio() - 1.0) * self.eg / thermal).exp()
            * heating.ratio().powf(self.xti);
        let by_percent = self.betatce.map(|percent| 1.01f64.powf(percent * heating.rise()));
        let beta = self.beta * by_percent.unwrap_or(heating.ratio().powf(self.bex));
        let swelling = heating.capacitance_factor(self.pb, 0.5);
        checked(Jfet(Parameters {
            polarity: self.polarity,
            threshold: self.vto + self.vtotc * heating.rise(),
            lambda: self.lambda,
            quadratic: beta * self.b,
            cubic: if self.b == 1.0 { 0.0 } else { beta * (1.0 - self.b) / (self.pb - self.vto) },
            saturation,
            inverse_thermal: thermal.recip(),
            gmin: self.conditions.gmin,
            drain_capacitance: self.cgd * swelling,
            source_capacitance: self.cgs * swelling,
            depletion: Depletion::new(heating.potential(self.pb), 0.5, self.fc)?,
            limiter: Limiter::new(thermal, saturation),
        }))
    }
}

impl Recipe for JfetCard {
    const PINS: (usize, usize) = (3, 3);
    const PARAMETERS: &'static [&'static str] = &["area"];

    fn noise(&self, part: &Biased, count: f64, sources: &mut Sources) -> Result<(), ModelError> {
        if self.nlev >= 3.0 {
            return Err(unsupported_noise("nlev = 3"));
        }
        sources.plain_channel(part, self.flicker, count);
        Ok(())
    }

    fn build(&mut self, pins: usize, given: &Given) -> Result<Expansion, ModelError> {
        let card = &self.values;
        let area = positive("the area", given.or("area", 1.0))?;
        let heating = Heating { from: card.nominal, to: given.temperature(&card.conditions)? };
        let core = self.cores.get(&[heating.to], || card.at(heating))?;
        let mut expansion = Expansion::default();
        let drain = expansion.behind(pins, DRAIN, card.rd / area, "drain");
        let source = expansion.behind(pins, SOURCE, card.rs / area, "source");
        expansion.add_core(&[drain, GATE, source], core, [area, 0.0, 0.0, 0.0]);
        Ok(expansion)
    }
}
