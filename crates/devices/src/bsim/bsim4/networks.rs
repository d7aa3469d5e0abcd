//! The resistances around a BSIM4 channel: of its ends, its gate and its body.

use super::Bsim4Card;
use crate::bsim::resistors::{Extension, InputResistance};
use crate::bsim::sizing::{Outside, Prototype, Size};
use crate::card::positive;
use crate::fet::{Access, BULK, DRAIN, GATE, SOURCE};
use crate::recipe::{Given, checked};
use crate::scalar::Scalar;
use crate::{Expansion, ModelError, Part};

/// Gate and body resistances whose time constant is below this many seconds may do without nodes.
const NEGLIGIBLE_DELAY: f64 = 0.5e-12;
const LEAST_RESISTANCE: f64 = 1e-3;
const ONE: [f64; 4] = [1.0, 0.0, 0.0, 0.0];

/// The body under the drain, the source and the channel.
pub(super) struct Bodies {
    pub nodes: [usize; 3],
    /// From the first two to the pin, where the network has no nodes.
    pub resistances: [f64; 2],
}

pub(super) struct Gate {
    /// The node of the overlaps, and that over the channel.
    pub overlaps: usize,
    pub inner: usize,
    /// The node before the channel's input resistance, and the resistance in series with that.
    input: Option<(usize, f64)>,
}

/// The nodes that the channel lies between.
pub(super) struct Ends<'a> {
    pub access: &'a Access,
    pub body: usize,
}

impl Bsim4Card {
    /// The channel's ends, behind the `resistances` of the drain's and the source's diffusion.
    pub(super) fn access(
        &self,
        expansion: &mut Expansion,
        prototype: &Prototype,
        resistances: [f64; 2],
    ) -> Access {
        if prototype.outside.extensions.is_some() {
            return Access::between(["drain", "source"].map(|name| expansion.add_node(4, name)));
        }
        let oxide = prototype.core.parameters.charge.oxide;
        Access::new(expansion, resistances, prototype.core.on_resistance(), oxide, &self.conditions)
    }

    /// Joins the channel's ends to the pins if `rdsmod` is 1.
    pub(super) fn place_extensions(
        &mut self,
        expansion: &mut Expansion,
        prototype: &Prototype,
        resistances: [f64; 2],
        (ends, gate): (&Ends, usize),
    ) -> Result<(), ModelError> {
        let sides = [[DRAIN, ends.access.drain], [SOURCE, ends.access.source]];
        for (k, bare) in prototype.outside.extensions.iter().flatten().enumerate() {
            let least =
                bare.least + if resistances[k] > 0.0 { resistances[k] } else { LEAST_RESISTANCE };
            let key = [least, bare.modulated, bare.prwg, bare.prwb, bare.flat_band];
            let core =
                self.extensions.get(&key, || checked(Scalar::new(Extension { least, ..*bare })))?;
            expansion.add_core(&[sides[k][0], gate, sides[k][1], ends.body], core, ONE);
        }
        Ok(())
    }

    pub(super) fn gate(
        &self,
        expansion: &mut Expansion,
        given: &Given,
        prototype: &Prototype,
    ) -> Result<Gate, ModelError> {
        let plain = |node| Gate { overlaps: node, inner: node, input: None };
        let mode = self.mode(given, "rgatemod", 3)?;
        if mode == 0 {
            return Ok(plain(GATE));
        }
        let (table, size) = (&self.process.table, &prototype.size);
        let contacts = self.either(given, "ngcon").max(1.0);
        let run = self.either(given, "xgw") + size.junction_width / (3.0 * contacts);
        let resistance = table.base("rshg") * run
            / (contacts * size.fingers * (size.patterned[0] - table.base("xgl")));
        let resistance = if resistance > 0.0 { resistance } else { LEAST_RESISTANCE };
        if mode == 1 {
            let charge = &prototype.core.parameters.charge;
            let load = charge.oxide
                + charge.drain_overlap
                + charge.source_overlap
                + prototype.overlaps.iter().sum::<f64>();
            if self.conditions.reduce && resistance * load < NEGLIGIBLE_DELAY {
                return Ok(plain(GATE));
            }
            return Ok(plain(expansion.behind(4, GATE, resistance.max(LEAST_RESISTANCE), "gate")));
        }
        let inner = expansion.add_node(4, "gate");
        if mode == 2 {
            return Ok(Gate { overlaps: inner, inner, input: Some((GATE, resistance)) });
        }
        let middle = expansion.behind(4, GATE, resistance, "midgate");
        Ok(Gate { overlaps: middle, inner, input: Some((middle, 0.0)) })
    }

    /// `key` is the prototype's.
    pub(super) fn place_input_resistance(
        &mut self,
        expansion: &mut Expansion,
        (prototype, key): (&Prototype, &[f64]),
        gate: &Gate,
        ends: &Ends,
    ) -> Result<(), ModelError> {
        let Some((outer, electrode)) = gate.input else { return Ok(()) };
        let Outside { input_factors, overlaps, .. } = prototype.outside;
        let core = self.input_resistances.get(&[key, &[electrode]].concat(), || {
            positive("`xrcrg1`", input_factors[0])?;
            checked(Scalar::new(InputResistance::new(
                &prototype.core,
                input_factors,
                electrode,
                overlaps,
            )))
        })?;
        expansion.add_core(
            &[ends.access.drain, gate.inner, ends.access.source, ends.body, outer],
            core,
            ONE,
        );
        Ok(())
    }

    /// RBDB, RBSB, RBPB, RBPD and RBPS as powers of the size (`rbodymod` 2). Those that the card
    /// leaves out are open towards the pin, and shorted towards the channel.
    fn scaled_body_resistances(&self, size: &Size) -> [f64; 5] {
        let table = &self.process.table;
        let scaled = |name: &str, powers: &str| {
            let sizes = [("l", 1e6 * size.length), ("w", 1e6 * size.width), ("nf", size.fingers)];
            let factors = sizes.map(|(by, size)| size.powf(table.base(&[powers, by].concat())));
            table.base(&[name, "0"].concat()) * factors.iter().product::<f64>()
        };
        let parallel = |name: &str, powers: &str| {
            let [x, y] =
                ["x", "y"].map(|axis| scaled(&[name, axis].concat(), &[powers, axis].concat()));
            x * y / (x + y)
        };
        let has_sides = table.has("rbps0") && table.has("rbpd0");
        let has_pins = [["rbsbx0", "rbsby0"], ["rbdbx0", "rbdby0"]]
            .iter()
            .all(|names| names.iter().any(|name| table.has(name)));
        let to_pin =
            |name| if has_sides && has_pins { parallel(name, "rbsdb") } else { f64::INFINITY };
        let to_channel = |name| if has_sides { scaled(name, name) } else { 0.0 };
        [
            to_pin("rbdb"),
            to_pin("rbsb"),
            parallel("rbpb", "rbpb"),
            to_channel("rbpd"),
            to_channel("rbps"),
        ]
    }

    /// The body's nodes, which have the capacitances `loads`.
    pub(super) fn bodies(
        &self,
        expansion: &mut Expansion,
        given: &Given,
        size: &Size,
        loads: [f64; 3],
    ) -> Result<Bodies, ModelError> {
        let resistances = match self.mode(given, "rbodymod", 2)? {
            0 => return Ok(Bodies { nodes: [BULK; 3], resistances: [0.0; 2] }),
            1 => ["rbdb", "rbsb", "rbpb", "rbpd", "rbps"].map(|name| self.either(given, name)),
            _ => self.scaled_body_resistances(size),
        }
        .map(|resistance| resistance.max(LEAST_RESISTANCE));
        let conductances =
            resistances.map(|resistance| resistance.recip() + self.process.table.base("gbmin"));
        let is_quick = resistances
            .iter()
            .zip(loads)
            .all(|(resistance, load)| resistance * load < NEGLIGIBLE_DELAY);
        if self.conditions.reduce && !self.conditions.biases_bodies && is_quick {
            let series = |a: f64, b: f64| a * b / (a + b);
            let seen = |own: usize| {
                let other = series(conductances[1 - own], conductances[4 - own]);
                (conductances[own] + series(conductances[3 + own], conductances[2] + other)).recip()
            };
            return Ok(Bodies { nodes: [BULK; 3], resistances: [seen(0), seen(1)] });
        }
        let nodes @ [drain, source, channel] =
            ["dbody", "sbody", "body"].map(|name| expansion.add_node(4, name));
        let ends =
            [[BULK, drain], [BULK, source], [BULK, channel], [channel, drain], [channel, source]];
        expansion.parts.extend(
            ends.into_iter()
                .zip(conductances)
                .map(|(ends, siemens)| Part::Conductance(ends, siemens)),
        );
        Ok(Bodies { nodes, resistances: [0.0; 2] })
    }
}
