//! The card and instances of BSIM4.

mod card;
mod layout;
mod networks;
mod prototype;
mod traps;

use super::Release;
use super::diffusion::{Diffusion, Site};
use super::noise::NoiseCard;
use super::resistors::{Extension, InputResistance};
use super::sizing::{Process, Prototype};
use crate::card::error;
use crate::fet::junction_nodes;
use crate::junction::{Junction, Traps};
use crate::noise::{Biased, Sources};
use crate::physics::Heating;
use crate::recipe::{Given, Recipe, Shared};
use crate::scalar::Scalar;
use crate::{Conditions, Expansion, ModelError};
use layout::Strips;
use networks::Ends;
use prototype::Channel;
use traps::TrapCard;

const MOST_FINGERS: f64 = 1e6;

/// The modes that only change the kernel's numbers.
#[derive(Clone, Copy)]
struct Switches {
    tempmod: u8,
    rdsmod: bool,
    igcmod: u8,
    igbmod: bool,
    cvchargemod: bool,
    wpemod: bool,
    permod: bool,
}

pub(crate) struct Bsim4Card {
    process: Process,
    noise: NoiseCard,
    switches: Switches,
    /// Drain and source.
    diffusions: [Diffusion; 2],
    traps: [TrapCard; 2],
    conditions: Conditions,
    prototypes: Shared<Prototype>,
    junctions: Shared<Junction>,
    trap_cores: Shared<Traps>,
    extensions: Shared<Scalar<Extension, 3>>,
    input_resistances: Shared<Scalar<InputResistance, 4>>,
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
            has_outer_overlaps: self.mode(given, "rgatemod", 3)? == 3,
        })
    }

    /// The area, outer perimeter and gate edge of the drain (side 0) or source (side 1).
    fn extents(&self, given: &Given, side: usize, strips: &Strips, edge: f64) -> [f64; 3] {
        let [area, perimeter] = strips.extent();
        let area = self.scaled(given, ["ad", "as"][side], 2).unwrap_or(area);
        let counted_edge = if self.switches.permod { edge } else { 0.0 };
        let mut perimeter = self
            .scaled(given, ["pd", "ps"][side], 1)
            .map_or(perimeter, |whole| whole - counted_edge);
        if self.process.modes.release > Release::V4_5 {
            perimeter = perimeter.max(0.0);
        }
        [area, perimeter, edge]
    }

    /// Its saturation current and capacitances.
    fn junction(&self, side: usize, extents: [f64; 3], heating: Heating) -> (f64, [f64; 3]) {
        let mut weights = self.diffusions[side].weights(&self.process, extents, heating);
        if extents[0] <= 0.0 && extents[1] <= 0.0 {
            weights.0 = if self.process.modes.release >= Release::V4_6 { 0.0 } else { 1e-14 };
        }
        weights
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

    fn noise(&self, part: &Biased, count: f64, sources: &mut Sources) -> Result<(), ModelError> {
        self.noise.add(part, count, sources)
    }

    fn build(&mut self, _: usize, given: &Given) -> Result<Expansion, ModelError> {
        self.mode(given, "trnqsmod", 0)?;
        self.process.check_quasi_static(given, &self.conditions)?;
        let channel = self.channel(given)?;
        let key = channel.key();
        let prototype =
            self.prototypes.get(&key, || channel.build(&self.process, self.switches))?;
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
        let extents = [0, 1].map(|side| self.extents(given, side, &strips[side], edge));
        let weights = [0, 1].map(|side| self.junction(side, extents[side], heating));

        let mut expansion = Expansion::default();
        let access = self.access(&mut expansion, &prototype, resistances);
        let loads = [
            weights[0].1.iter().sum(),
            weights[1].1.iter().sum(),
            prototype.core.parameters.charge.oxide,
        ];
        let gate = self.gate(&mut expansion, given, &prototype)?;
        let bodies = self.bodies(&mut expansion, given, size, loads)?;
        let ends = Ends { access: &access, body: bodies.nodes[2] };
        self.place_input_resistance(&mut expansion, (&prototype, &key), &gate, &ends)?;
        self.place_extensions(&mut expansion, &prototype, resistances, (&ends, gate.inner))?;
        prototype.place(&mut expansion, &access, [gate.overlaps, gate.inner], ends.body);

        let (process, gmin) = (&self.process, self.conditions.gmin);
        for (k, node) in [access.drain, access.source].into_iter().enumerate() {
            let side = if self.diffusions[0] == self.diffusions[1] { 0 } else { k };
            let (nodes, resistance) = ([bodies.nodes[k], node], bodies.resistances[k]);
            let site = Site { process, heating, gmin, side, resistance, nodes };
            self.diffusions[k].place(&mut expansion, &mut self.junctions, site, weights[k])?;

            let [area, perimeter, edge] = extents[k];
            let narrow = 1.0 + (process.table.base("jtweff").max(0.0) / size.junction_width).sqrt();
            let weights = self.traps[k].weights(process, [area, perimeter, edge * narrow], heating);
            if weights != [0.0; 4] {
                let side = if self.traps[0] == self.traps[1] { 0 } else { k };
                let core = self
                    .trap_cores
                    .get(&[heating.to, side as f64], || self.traps[k].core(heating))?;
                expansion.add_core(
                    &junction_nodes(process.polarity, nodes[0], node),
                    core,
                    weights,
                );
            }
        }
        Ok(expansion)
    }
}
