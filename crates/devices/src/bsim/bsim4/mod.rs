//! The card and instances of BSIM4.

mod card;
mod layout;
mod prototype;

use super::Release;
use super::diffusion::{Diffusion, Site};
use super::sizing::{Process, Prototype};
use crate::card::error;
use crate::fet::{Access, BULK, GATE};
use crate::junction::Junction;
use crate::physics::Heating;
use crate::recipe::{Given, Recipe, Shared};
use crate::{Conditions, Expansion, ModelError, Part};
use layout::Strips;
use prototype::Channel;

/// Gate and body resistances whose time constant is below this many seconds may be shorted.
const NEGLIGIBLE_DELAY: f64 = 0.5e-12;
const LEAST_RESISTANCE: f64 = 1e-3;
const MOST_FINGERS: f64 = 1e6;

/// The modes that only change the kernel's numbers.
#[derive(Clone, Copy)]
struct Switches {
    tempmod: u8,
    igcmod: u8,
    igbmod: bool,
    cvchargemod: bool,
    wpemod: bool,
    permod: bool,
}

pub(crate) struct Bsim4Card {
    process: Process,
    switches: Switches,
    /// Drain and source.
    diffusions: [Diffusion; 2],
    conditions: Conditions,
    prototypes: Shared<Prototype>,
    junctions: Shared<Junction>,
}

impl Bsim4Card {
    /// A parameter that the instance may override.
    fn either(&self, given: &Given, name: &str) -> f64 {
        given.or(name, self.process.table.base(name))
    }

    fn mode(&self, given: &Given, name: &str, greatest: usize) -> Result<usize, ModelError> {
        let value = self.either(given, name);
        (0..=greatest).find(|mode| *mode as f64 == value).ok_or_else(|| {
            error(
                format!("`{name} = {value}` is not supported"),
                format!("use a whole number from 0 to {greatest}"),
            )
        })
    }

    fn scaled(&self, given: &Given, name: &str, power: i32) -> Option<f64> {
        given.get(name).map(|value| value * self.conditions.scale.powi(power))
    }

    fn channel(&self, given: &Given) -> Result<Channel, ModelError> {
        let table = &self.process.table;
        let fingers = given.or("nf", 1.0);
        if !(1.0..=MOST_FINGERS).contains(&fingers) {
            return Err(error(
                format!("`nf` is {fingers}"),
                "give between one and a million fingers",
            ));
        }
        let [length, width] = ["l", "w"].map(|name| self.scaled(given, name, 1).unwrap_or(5e-6));
        let [sa, sb, sc] =
            ["sa", "sb", "sc"].map(|name| self.scaled(given, name, 1).unwrap_or(0.0));
        let [sca, scb, scc] = match ["sca", "scb", "scc"].map(|name| given.get(name)) {
            _ if !self.switches.wpemod => [0.0; 3],
            [None, None, None] if sc > 0.0 => layout::scattering(table, sc, width / fingers),
            integrals => integrals.map(|integral| integral.unwrap_or(0.0).max(0.0)),
        };
        Ok(Channel {
            length,
            width,
            fingers,
            temperature: given.temperature(&self.conditions)?,
            threshold_shift: given.or("delvto", given.or("delvt0", 0.0)),
            mobility_factor: given.or("mulu0", 1.0),
            scattering: sca + table.base("web") * scb + table.base("wec") * scc,
            isolation: [sa, sb, self.scaled(given, "sd", 1).unwrap_or(2.0 * table.base("dmcg"))],
        })
    }

    /// The saturation current and capacitances of the drain (side 0) or source (side 1).
    fn junction(
        &self,
        given: &Given,
        side: usize,
        strips: &Strips,
        edge: f64,
        heating: Heating,
    ) -> (f64, [f64; 3]) {
        let [area, perimeter] = strips.extent();
        let area = self.scaled(given, ["ad", "as"][side], 2).unwrap_or(area);
        let counted_edge = if self.switches.permod { edge } else { 0.0 };
        let mut perimeter = self
            .scaled(given, ["pd", "ps"][side], 1)
            .map_or(perimeter, |whole| whole - counted_edge);
        if self.process.modes.release > Release::V4_5 {
            perimeter = perimeter.max(0.0);
        }
        let mut weights =
            self.diffusions[side].weights(&self.process.table, [area, perimeter, edge], heating);
        if area <= 0.0 && perimeter <= 0.0 {
            weights.0 = if self.process.modes.release >= Release::V4_6 { 0.0 } else { 1e-14 };
        }
        weights
    }

    /// The node behind the gate electrode's resistance.
    fn gate(
        &self,
        expansion: &mut Expansion,
        given: &Given,
        prototype: &Prototype,
    ) -> Result<usize, ModelError> {
        if self.mode(given, "rgatemod", 1)? == 0 {
            return Ok(GATE);
        }
        let (table, size) = (&self.process.table, &prototype.size);
        let contacts = self.either(given, "ngcon").max(1.0);
        let run = self.either(given, "xgw") + size.junction_width / (3.0 * contacts);
        let resistance = table.base("rshg") * run
            / (contacts * size.fingers * (size.patterned[0] - table.base("xgl")));
        let charge = &prototype.core.parameters.charge;
        let load = charge.oxide
            + charge.drain_overlap
            + charge.source_overlap
            + prototype.overlaps.iter().sum::<f64>();
        if self.conditions.reduce && resistance * load < NEGLIGIBLE_DELAY {
            return Ok(GATE);
        }
        Ok(expansion.behind(4, GATE, resistance.max(LEAST_RESISTANCE), "gate"))
    }

    /// The body nodes under the drain, the source and the channel, which have these capacitances.
    fn bodies(
        &self,
        expansion: &mut Expansion,
        given: &Given,
        loads: [f64; 3],
    ) -> Result<[usize; 3], ModelError> {
        let resistance = |name| self.either(given, name).max(LEAST_RESISTANCE);
        let to_pin = ["rbdb", "rbsb", "rbpb"];
        let quick =
            to_pin.iter().zip(loads).all(|(name, load)| resistance(name) * load < NEGLIGIBLE_DELAY);
        if self.mode(given, "rbodymod", 1)? == 0 || (self.conditions.reduce && quick) {
            return Ok([BULK; 3]);
        }
        let nodes = ["dbody", "sbody", "body"].map(|name| expansion.add_node(4, name));
        let to_channel = [([nodes[2], nodes[0]], "rbpd"), ([nodes[2], nodes[1]], "rbps")];
        for (ends, name) in nodes.map(|node| [BULK, node]).into_iter().zip(to_pin).chain(to_channel)
        {
            expansion.parts.push(Part::Conductance(
                ends,
                resistance(name).recip() + self.process.table.base("gbmin"),
            ));
        }
        Ok(nodes)
    }
}

impl Recipe for Bsim4Card {
    const PINS: (usize, usize) = (4, 4);
    #[rustfmt::skip]
    const PARAMETERS: &'static [&'static str] = &[
        "l", "w", "ad", "as", "pd", "ps", "nrd", "nrs", "nf", "sa", "sb", "sd", "sc", "sca", "scb",
        "scc", "min", "geomod", "rgeomod", "rgatemod", "rbodymod", "trnqsmod", "acnqsmod", "xgw",
        "ngcon", "rbpb", "rbpd", "rbps", "rbdb", "rbsb", "delvto", "delvt0", "mulu0",
    ];

    fn build(&mut self, _: usize, given: &Given) -> Result<Expansion, ModelError> {
        self.mode(given, "trnqsmod", 0)?;
        let channel = self.channel(given)?;
        let prototype =
            self.prototypes.get(&channel.key(), || channel.build(&self.process, self.switches))?;
        let (table, size) = (&self.process.table, &prototype.size);
        let heating = Heating { from: self.process.nominal, to: channel.temperature };
        let (geomod, rgeomod) = (self.mode(given, "geomod", 10)?, self.mode(given, "rgeomod", 8)?);
        let fewest_sources = self.mode(given, "min", 1)? == 1;
        let strips = [0, 1].map(|side| Strips::new(table, size, side, geomod, fewest_sources));
        let resistances = [0, 1].map(|side| {
            let computed = if rgeomod > 0 { strips[side].squares(rgeomod) } else { 0.0 };
            (table.base("rsh") * given.or(["nrd", "nrs"][side], computed)).max(0.0)
        });
        let edge = size.junction_width * size.fingers;
        let weights = [0, 1].map(|side| self.junction(given, side, &strips[side], edge, heating));

        let mut expansion = Expansion::default();
        let access = Access::new(
            &mut expansion,
            resistances,
            prototype.core.on_resistance(),
            self.conditions.reduce,
        );
        let gate = self.gate(&mut expansion, given, &prototype)?;
        let loads = [
            weights[0].1.iter().sum(),
            weights[1].1.iter().sum(),
            prototype.core.parameters.charge.oxide,
        ];
        let bodies = self.bodies(&mut expansion, given, loads)?;
        prototype.place(&mut expansion, &access, gate, bodies[2]);
        let alike = self.diffusions[0] == self.diffusions[1];
        for (k, node) in [access.drain, access.source].into_iter().enumerate() {
            let (side, gmin) = (if alike { 0 } else { k }, self.conditions.gmin);
            let site =
                Site { process: &self.process, heating, gmin, side, nodes: [bodies[k], node] };
            self.diffusions[k].place(&mut expansion, &mut self.junctions, site, weights[k])?;
        }
        Ok(expansion)
    }
}
