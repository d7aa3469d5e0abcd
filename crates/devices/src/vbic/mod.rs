//! The VBIC bipolar transistor, release 1.2 (McAndrew and others), with self-heating.

mod card;
mod equations;
mod temperature;

use crate::card::{Card, positive};
use crate::noise::{Biased, Sources};
use crate::recipe::{Given, Recipe, Shared, checked};
use crate::scalar::{Lag, Scalar};
use crate::{Conditions, Expansion, ModelError};
use card::Parameters;
use equations::{CONTROLS, Vbic};

pub(crate) struct VbicCard {
    parameters: Parameters,
    polarity: f64,
    conditions: Conditions,
    cores: Shared<Scalar<Vbic, CONTROLS>>,
}

impl VbicCard {
    pub fn read(card: &Card, polarity: f64, conditions: &Conditions) -> Result<Self, ModelError> {
        let parameters = Parameters::read(card, conditions)?;
        Ok(Self { parameters, polarity, conditions: *conditions, cores: Shared::default() })
    }
}

impl Recipe for VbicCard {
    /// Collector, base, emitter, substrate, and the rise of the temperature.
    const PINS: (usize, usize) = (4, 5);
    const PARAMETERS: &'static [&'static str] = &["area"];

    fn noise(&self, part: &Biased, count: f64, sources: &mut Sources) -> Result<(), ModelError> {
        if let Some(core) = part.core::<Scalar<Vbic, CONTROLS>>() {
            core.equations().noise(part, core.controls_at(&part.values), count, sources);
        }
        Ok(())
    }

    fn build(&mut self, pins: usize, given: &Given) -> Result<Expansion, ModelError> {
        let p = &self.parameters;
        let area = positive("the area", given.or("area", 1.0))?;
        let ambient = positive("the temperature", given.temperature(&self.conditions)? + p.dtemp)?;
        let heats = pins == 5 && p.rth > 0.0 && p.selft != 0.0;
        let core = self.cores.get(&[ambient, area, heats.into()], || {
            let gmin = self.conditions.gmin / area;
            checked(Scalar::new(Vbic::new(p.clone(), self.polarity, gmin, ambient, heats)))
        })?;

        let mut expansion = Expansion::default();
        let mut behind = |node: usize, resistance: f64, name: &str| {
            if resistance > 0.0 { expansion.add_node(pins, name) } else { node }
        };
        let cx = behind(0, p.rcx, "collcx");
        let ci = behind(cx, p.rci, "collci");
        let bx = behind(1, p.rbx, "basebx");
        let bi = behind(bx, p.rbi, "basebi");
        let ei = behind(2, p.re, "emitei");
        let bp = behind(cx, p.rbp, "basebp");
        let si = behind(3, p.rs, "subssi");
        // A state that the device lacks is neither read nor written, so any node will do.
        let [first, second] = Lag::NODES.map(|name| behind(2, p.td, name));
        let thermal = if heats { 4 } else { 2 };
        let nodes = [0, 1, 2, 3, cx, ci, bx, bi, ei, bp, si, thermal, first, second];
        expansion.add_core(&nodes, core, [area, 0.0, 0.0, 0.0]);
        expansion.add_capacitance([1, 2], area * p.cbeo);
        expansion.add_capacitance([1, 0], area * p.cbco);
        expansion.add_capacitance([si, bp], area * p.ccso);
        Ok(expansion)
    }
}
