//! The vertical power MOSFET of LTspice and ngspice: a square law, a gate–drain capacitance that
//! falls with the drain's voltage, and a body diode.

use crate::card::{Card, positive};
use crate::diode::DiodeCard;
use crate::fet::{DRAIN, GATE, SOURCE};
use crate::noise::{Biased, Flicker, Sources};
use crate::physics::{Heating, OXIDE_PERMITTIVITY, kelvin};
use crate::recipe::{Given, Recipe, Shared, checked};
use crate::scalar::{Control, Equations, Scalar, Sums, Value};
use crate::{Conditions, Expansion, ModelError, Part, Terminal};
use std::f64::consts::{FRAC_PI_2, LN_2};

const DRAIN_PIN: usize = 3;
const SOURCE_PIN: usize = 4;

/// The body diode's parameters: the name here, the diode's name for it, and the default.
#[rustfmt::skip]
const BODY_DIODE: [(&str, &str, f64); 14] = [
    ("is", "is", 1e-14), ("n", "n", 1.0), ("tt", "tt", 0.0), ("eg", "eg", 1.11), ("xti", "xti", 3.0),
    ("cjo", "cjo", 5e-10), ("vj", "vj", 0.8), ("m", "m", 0.5), ("fc", "fc", 0.5), ("rb", "rs", 0.0),
    ("trb1", "trs", 0.0), ("trb2", "trs2", 0.0), ("ibv", "ibv", 1e-10), ("nbv", "nbv", 1.0),
];

/// Terminals: the inner drain, gate and source, then the drain and source pins.
#[derive(Clone, Copy)]
struct Vdmos {
    polarity: f64,
    threshold: f64,
    kp: f64,
    lambda: f64,
    theta: f64,
    mtriode: f64,
    ksubthres: f64,
    /// RD, and what quasi-saturation adds to it at high voltage.
    rd: f64,
    rq: f64,
    vq: f64,
    cgdmin: f64,
    cgdmax: f64,
    a: f64,
}

impl Vdmos {
    /// The integral of a capacitance that follows tanh above zero and arctan below.
    fn miller_charge(&self, vgd: Value<4>) -> Value<4> {
        let swing = (self.cgdmax - self.cgdmin) / (1.0 + FRAC_PI_2);
        let x = self.a * vgd.get();
        let (integral, shape) = if x > 0.0 {
            (x + (-2.0 * x).exp().ln_1p() - LN_2, x.tanh())
        } else {
            (x * x.atan() - 0.5 * (x * x).ln_1p(), x.atan())
        };
        (self.cgdmax - swing) * vgd + swing * vgd.chain((integral / self.a).into(), shape.into())
    }
}

impl Equations<4> for Vdmos {
    const NAME: &'static str = "vdmos";

    fn terminals(&self) -> &'static [Terminal] {
        use Terminal::{Channel, Control};
        &[Channel, Control, Channel, Channel, Channel]
    }

    fn polarity(&self) -> f64 {
        self.polarity
    }

    fn controls(&self) -> [Control; 4] {
        [[GATE, SOURCE], [DRAIN, SOURCE], [DRAIN_PIN, DRAIN], [DRAIN_PIN, SOURCE_PIN]]
            .map(|[plus, minus]| Control::across(plus, minus))
    }

    fn typical_capacitance(&self, a: usize, b: usize) -> f64 {
        if [a, b] == [DRAIN, GATE] { 0.5 * (self.cgdmin + self.cgdmax) } else { 0.0 }
    }

    fn load(&self, [vgs, vds, drop, outer]: [Value<4>; 4], sums: &mut Sums<4>) {
        let (ends, gate, across) = match vds.get() < 0.0 {
            false => ([DRAIN, SOURCE], vgs, vds),
            true => ([SOURCE, DRAIN], vgs - vds, -vds),
        };
        let drive = self.ksubthres * ((gate - self.threshold) / self.ksubthres).softplus();
        let pinched = (self.mtriode * across).min(drive);
        let gain = self.kp * (1.0 + self.lambda * vds)
            / (1.0 + self.theta * (gate - self.threshold).max(0.0)).max(0.1);
        sums.flow(ends, gain * pinched * (drive - 0.5 * pinched));
        if self.rd > 0.0 {
            let outer = outer.max(0.0);
            let added =
                if self.vq > 0.0 { self.rq * outer / (outer + self.vq) } else { 0.0.into() };
            sums.flow([DRAIN_PIN, DRAIN], drop / (self.rd + added));
        }
        sums.store([GATE, DRAIN], self.miller_charge(vgs - vds));
    }
}

pub(crate) struct VdmosCard {
    flicker: Flicker,
    device: Vdmos,
    conditions: Conditions,
    nominal: f64,
    /// RS and RG, each with its temperature coefficients.
    resistances: [(f64, [f64; 2]); 2],
    /// TEXP0 if the card gives it, else TRD1 and TRD2.
    drain_exponent: Option<f64>,
    drain_drift: [f64; 2],
    texp1: f64,
    mu: f64,
    tcvth: f64,
    subthreshold_drift: [f64; 2],
    cgs: f64,
    shunt: f64,
    body: DiodeCard,
    cores: Shared<Scalar<Vdmos, 4>>,
}

impl VdmosCard {
    pub fn read(card: &Card, polarity: f64, conditions: &Conditions) -> Result<Self, ModelError> {
        card.refuse("vp", 0.0)?;
        // Labels, limits, and what only `thermal` reads.
        card.accept("nchan level vds ron qg phi rthjc rthca cthj rth_ext derating");
        card.accept("vgs_max vgd_max vds_max vgsr_max vgdr_max pd_max id_max idr_max te_max");
        let tnom = card.or("tnom", conditions.nominal_temperature);
        let mut body: Vec<_> =
            BODY_DIODE.iter().map(|&(own, name, default)| (name, card.or(own, default))).collect();
        body.extend(card.get("bv").map(|voltage| ("bv", voltage)));
        body.push(("tnom", tnom));
        let drift = |stem: &str| [1, 2].map(|order| card.or(&format!("{stem}{order}"), 0.0));
        let device = Vdmos {
            polarity,
            threshold: polarity * card.or("vto vth0", 3.0 * polarity) + card.or("subshift", 0.0),
            kp: card.or("kp", if polarity > 0.0 { 20.0 } else { 10.0 }),
            lambda: card.or("lambda", 0.0),
            theta: card.or("theta", 0.0),
            mtriode: positive("`mtriode`", card.or("mtriode", 1.0))?,
            ksubthres: card.or("ksubthres", 0.1),
            rd: card.or("rd", 0.0),
            rq: card.or("rq", 0.0).max(0.0),
            vq: card.or("vq", 0.0).abs(),
            cgdmin: card.or("cgdmin", 2e-11),
            cgdmax: card.or("cgdmax", 2e-9),
            a: positive("`a`", card.or("a", 1.0))?,
        };
        Ok(Self {
            device,
            flicker: Flicker::read(card),
            conditions: *conditions,
            nominal: kelvin(tnom)?,
            resistances: [("rs", "trs"), ("rg", "trg")]
                .map(|(name, stem)| (card.or(name, 0.0), drift(stem))),
            drain_exponent: card.get("texp0"),
            drain_drift: drift("trd"),
            texp1: card.or("texp1", 0.3),
            mu: card.or("mu bex", -1.5),
            tcvth: card.or("tcvth vtotc", 0.0),
            subthreshold_drift: drift("tksubthres"),
            cgs: card.or("cgs", 1.4e-9),
            shunt: card.reciprocal("rds"),
            body: DiodeCard::read(&Card::new(&body)?, conditions)?,
            cores: Shared::default(),
        })
    }

    fn at(&self, heating: Heating) -> Result<Vdmos, ModelError> {
        let (device, ratio) = (self.device, heating.ratio());
        let drain_factor = self
            .drain_exponent
            .map_or(heating.quadratic(self.drain_drift), |power| ratio.powf(power));
        Ok(Vdmos {
            threshold: device.threshold + device.polarity * self.tcvth * heating.rise(),
            kp: device.kp * ratio.powf(self.mu),
            ksubthres: positive(
                "`ksubthres`",
                device.ksubthres * heating.quadratic(self.subthreshold_drift),
            )?,
            rd: device.rd * drain_factor,
            rq: device.rq * ratio.powf(self.texp1),
            ..device
        })
    }
}

impl Recipe for VdmosCard {
    /// Further pins are for `thermal`, or LTspice's repeated source.
    const PINS: (usize, usize) = (3, 5);
    const PARAMETERS: &'static [&'static str] = &[];

    fn noise(&self, part: &Biased, count: f64, sources: &mut Sources) -> Result<(), ModelError> {
        let Some(core) = part.core::<Scalar<Vdmos, 4>>() else { return Ok(()) };
        // As in ngspice, KF is that of a unit square over 100 nm of oxide.
        let kf = self.flicker.kf / (OXIDE_PERMITTIVITY / 1e-7).powi(2);
        // At the inner drain, the channel's current cancels that of RD.
        let flicker = Flicker { kf, ..self.flicker }.density(part.current(SOURCE), count);
        sources.channel(part, part.conductance(DRAIN, GATE), [flicker, 1.0]);
        if core.equations().rd > 0.0 {
            sources.thermal(
                [part.nodes[DRAIN_PIN], part.nodes[DRAIN]],
                part.conductance(DRAIN_PIN, DRAIN),
            );
        }
        Ok(())
    }

    fn build(&mut self, pins: usize, given: &Given) -> Result<Expansion, ModelError> {
        let heating = Heating { from: self.nominal, to: given.temperature(&self.conditions)? };
        let device = self.at(heating)?;
        let core = self.cores.get(&[heating.to], || checked(Scalar::new(device)))?;
        let [rs, rg] = self.resistances.map(|(ohms, drift)| ohms * heating.quadratic(drift));

        let mut expansion = self.body.build(pins, given)?;
        let ends = if device.polarity > 0.0 { [SOURCE, DRAIN] } else { [DRAIN, SOURCE] };
        for part in &mut expansion.parts {
            let nodes = match part {
                Part::Conductance(nodes, _) | Part::Capacitance(nodes, _) => &mut nodes[..],
                Part::Nonlinear(nodes, _) => nodes,
            };
            nodes.iter_mut().filter(|node| **node < 2).for_each(|node| *node = ends[*node]);
        }
        let drain = if device.rd > 0.0 { expansion.add_node(pins, "drain") } else { DRAIN };
        let gate = expansion.behind(pins, GATE, rg, "gate");
        let source = expansion.behind(pins, SOURCE, rs, "source");
        expansion.add_core(&[drain, gate, source, DRAIN, SOURCE], core, [1.0, 0.0, 0.0, 0.0]);
        expansion.add_capacitance([gate, source], self.cgs);
        if self.shunt != 0.0 {
            expansion.parts.push(Part::Conductance([DRAIN, SOURCE], self.shunt));
        }
        Ok(expansion)
    }
}
