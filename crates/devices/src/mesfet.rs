//! The GaAs MESFET of Statz and others, which does not depend on temperature.

use crate::card::{Card, positive};
use crate::fet::{DRAIN, GATE, SOURCE};
use crate::junction::{Limiter, rectify};
use crate::noise::{Biased, Flicker, Sources};
use crate::physics::thermal_voltage;
use crate::recipe::{Given, Recipe, checked};
use crate::scalar::{Control, Equations, Scalar, Sums, Value};
use crate::{Conditions, Expansion, ModelError, Terminal};
use std::sync::Arc;

/// The width of the corner at threshold, and the gate voltage above which the capacitance stays.
const ROUNDING: f64 = 0.2;
const HIGHEST_GATE: f64 = 0.5;

/// Terminals: drain, gate, source. The first weight is the multiplier times the area.
#[derive(Clone, Copy)]
struct Mesfet {
    polarity: f64,
    vto: f64,
    beta: f64,
    b: f64,
    alpha: f64,
    lambda: f64,
    cgs: f64,
    cgd: f64,
    pb: f64,
    is: f64,
    gmin: f64,
    thermal: f64,
}

impl Mesfet {
    fn gate_charge(&self, vgs: Value<2>, vgd: Value<2>) -> Value<2> {
        let higher = vgd + (vgs - vgd).ramp(self.alpha.powi(-2));
        let open = self.vto + (higher - self.vto).ramp(ROUNDING * ROUNDING);
        let held = open.min(HIGHEST_GATE);
        let width = (1.0 - held / self.pb).sqrt();
        self.cgs * (2.0 * self.pb * (1.0 - width) + (open - held) / width)
            + self.cgd * (vgs + vgd - higher)
    }
}

impl Equations<2> for Mesfet {
    const NAME: &'static str = "mesfet";
    // The gate has a charge, but no law shares it between drain and source.
    const HAS_CHARGE: bool = false;

    fn terminals(&self) -> &'static [Terminal] {
        &[Terminal::Channel; 3]
    }

    fn polarity(&self) -> f64 {
        self.polarity
    }

    fn controls(&self) -> [Control; 2] {
        [SOURCE, DRAIN].map(|end| Control::junction(GATE, end, Limiter::new(self.thermal, self.is)))
    }

    fn typical_capacitance(&self, a: usize, b: usize) -> f64 {
        if a == GATE || b == GATE { 0.5 * (self.cgs + self.cgd) } else { 0.0 }
    }

    fn load(&self, [vgs, vgd]: [Value<2>; 2], sums: &mut Sums<2>) {
        let (ends, gate, across) = match (vgs - vgd).get() < 0.0 {
            false => ([DRAIN, SOURCE], vgs, vgs - vgd),
            true => ([SOURCE, DRAIN], vgd, vgd - vgs),
        };
        let drive = (gate - self.vto).max(0.0);
        let saturation = 1.0 - (1.0 - across * (self.alpha / 3.0)).max(0.0).cube();
        let current = self.beta * drive.square() / (1.0 + self.b * drive);
        sums.flow(ends, current * saturation * (1.0 + self.lambda * across));

        let capacitances = self.gate_charge(vgs, vgd).slopes;
        for ((end, v), capacitance) in [(SOURCE, vgs), (DRAIN, vgd)].into_iter().zip(capacitances) {
            sums.flow([GATE, end], self.is * rectify(v / self.thermal) + self.gmin * v);
            sums.store([GATE, end], capacitance * v);
        }
    }
}

pub(crate) struct MesfetCard {
    flicker: Flicker,
    core: Arc<Scalar<Mesfet, 2>>,
    resistances: [f64; 2],
}

impl MesfetCard {
    pub fn read(card: &Card, polarity: f64, conditions: &Conditions) -> Result<Self, ModelError> {
        card.mode("level", 1, &[1])?;
        card.accept("fc");
        let device = Mesfet {
            polarity,
            vto: card.or("vto vt0", -2.0),
            beta: card.or("beta", 2.5e-3),
            b: card.or("b", 0.3).max(0.0),
            alpha: positive("`alpha`", card.or("alpha", 2.0))?,
            lambda: card.or("lambda", 0.0),
            cgs: card.or("cgs", 0.0),
            cgd: card.or("cgd", 0.0),
            pb: HIGHEST_GATE + positive("`pb` - 0.5 V", card.or("pb", 1.0) - HIGHEST_GATE)?,
            is: card.or("is", 1e-14),
            gmin: conditions.gmin,
            thermal: thermal_voltage(300.15),
        };
        let resistances = ["rd", "rs"].map(|name| card.or(name, 0.0));
        Ok(Self {
            flicker: Flicker::read(card),
            core: Arc::new(checked(Scalar::new(device))?),
            resistances,
        })
    }
}

impl Recipe for MesfetCard {
    const PINS: (usize, usize) = (3, 3);
    const PARAMETERS: &'static [&'static str] = &["area"];

    fn noise(&self, part: &Biased, count: f64, sources: &mut Sources) -> Result<(), ModelError> {
        sources.plain_channel(part, self.flicker, count);
        Ok(())
    }

    fn build(&mut self, pins: usize, given: &Given) -> Result<Expansion, ModelError> {
        let area = positive("the area", given.or("area", 1.0))?;
        let mut expansion = Expansion::default();
        let drain = expansion.behind(pins, DRAIN, self.resistances[0] / area, "drain");
        let source = expansion.behind(pins, SOURCE, self.resistances[1] / area, "source");
        expansion.add_core(&[drain, GATE, source], self.core.clone(), [area, 0.0, 0.0, 0.0]);
        Ok(expansion)
    }
}
