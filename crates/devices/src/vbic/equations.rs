//! VBIC's currents and charges, and the heat that they make.

use super::card::Parameters;
use super::temperature::{Diode, Heated, Layer, Warm};
use crate::Terminal;
use crate::junction::{Limiter, exp_to};
use crate::noise::{Biased, Flicker, Sources};
use crate::scalar::{Control, Equations, Lag, Sums, Value};

/// ngspice raises CTH to this, in J/K, and IHP's smallest transistors have less.
const LEAST_HEAT_CAPACITY: f64 = 1e-12;

// The pins; the extrinsic, intrinsic and parasitic nodes; the states.
const C: usize = 0;
const B: usize = 1;
const E: usize = 2;
const S: usize = 3;
const CX: usize = 4;
const CI: usize = 5;
const BX: usize = 6;
const BI: usize = 7;
const EI: usize = 8;
const BP: usize = 9;
const SI: usize = 10;
const RISE: usize = 11;
const LAG: [usize; 2] = [12, 13];

pub(super) const CONTROLS: usize = 13;
type Full = Value<CONTROLS>;
/// A function of one voltage and the temperature.
type Local = Value<2>;

const LARGEST_EXPONENT: f64 = 80.0;
/// Newton's method may ask for any temperature; the laws hold between these, in kelvin.
const TEMPERATURES: [f64; 2] = [50.0, 1500.0];

pub(super) struct Vbic {
    p: Parameters,
    polarity: f64,
    gmin: f64,
    ambient: f64,
    heats: bool,
    at_ambient: Heated,
}

/// The currents, each with its ends and voltage, and what else noise depends on.
struct Branches {
    flows: [([usize; 2], Full, Full); 14],
    forward: f64,
    /// Of the last flows, which are resistors.
    conductances: [f64; 7],
}

fn local(value: Warm) -> Local {
    value.of(Local::variable(0.0.into(), 1))
}

impl Diode {
    fn power(&self, v: Local) -> Local {
        exp_to(v * local(self.inverse_thermal), LARGEST_EXPONENT)
    }

    fn current(&self, v: Local) -> Local {
        if self.saturation.get() == 0.0 {
            return 0.0.into();
        }
        local(self.saturation) * (self.power(v) - 1.0)
    }
}

impl Layer {
    /// The charge for a unit capacitance. `reach` is the voltage at which the layer stops growing,
    /// if that is positive, and the rounding of that corner.
    fn charge(&self, v: Local, fc: f64, [reach, rounding]: [f64; 2]) -> Local {
        let (potential, m) = (local(self.potential), self.grading);
        let depleted =
            |v: Local| potential * (1.0 - (1.0 - v / potential).powf(1.0 - m)) / (1.0 - m);
        let (corner, at_corner) = (potential * fc, (1.0 - fc).powf(-m));
        let at_reach = (1.0 + reach.max(0.0) / potential).powf(-m);
        if self.smoothing <= 0.0 {
            let inside = v.min(corner);
            let beyond = v - inside;
            let held = if reach > 0.0 { inside.max(-reach) } else { inside };
            let growth = 1.0 + 0.5 * m * beyond / (potential * (1.0 - fc));
            return depleted(held) + at_reach * (inside - held) + at_corner * beyond * growth;
        }
        let whole = |v: Local| {
            if reach <= 0.0 {
                let held = corner - (corner - v).ramp(4.0 * self.smoothing.powi(2));
                return depleted(held) + at_corner * (v - held);
            }
            let span = corner + reach;
            let place = (2.0 * v + reach - corner) / span;
            let root = |end: f64, width: f64| ((place - end).square() + 4.0 * width * width).sqrt();
            let share = 2.0 * place / (root(1.0, self.smoothing) + root(-1.0, rounding));
            let held = 0.5 * (share * span + corner - reach);
            let slope = at_reach + 0.5 * (share + 1.0) * (at_corner - at_reach);
            depleted(held) + slope * (v - held)
        };
        whole(v) - whole(0.0.into())
    }
}

impl Vbic {
    pub fn new(p: Parameters, polarity: f64, gmin: f64, ambient: f64, heats: bool) -> Self {
        Self { at_ambient: Heated::new(&p, ambient), p, polarity, gmin, ambient, heats }
    }

    /// The base–emitter current, of which a share flows at the edge.
    fn base_current(&self, h: &Heated, v: Local) -> Local {
        let mut current = h.base_emitter[0].current(v) + h.base_emitter[1].current(v);
        if self.p.vbbe > 0.0 {
            let onset = -local(h.breakdown_voltage);
            current = current - (h.breakdown.current(onset - v) - h.breakdown.current(onset));
        }
        current
    }

    /// The share of the collector current that weak avalanche adds.
    fn multiplication(&self, h: &Heated, vbci: Local) -> Local {
        if self.p.avc1 <= 0.0 {
            return 0.0.into();
        }
        let field = (local(h.collector.potential) - vbci).ramp(0.01).max(1e-12);
        self.p.avc1 * field * (-local(h.avc2) * field.powf(self.p.mc - 1.0)).exp()
    }

    /// The base's charge relative to that at zero bias, and its part from the Early effect.
    fn base_charge(&self, depletion: [Full; 2], injection: Full) -> [Full; 2] {
        let p = &self.p;
        let early = 1.0 + depletion[0] * p.inverse_ver + depletion[1] * p.inverse_vef;
        let early = (early - 1e-4).ramp(1e-8) + 1e-4;
        let whole = if p.qbm < 0.5 {
            0.5 * (early + (early.powf(p.nkf.recip()) + 4.0 * injection).max(1e-16).powf(p.nkf))
        } else {
            0.5 * early * (1.0 + (1.0 + 4.0 * injection).max(1e-16).powf(p.nkf))
        };
        [whole, early]
    }
}

impl Equations<CONTROLS> for Vbic {
    const NAME: &'static str = "vbic";

    fn terminals(&self) -> &'static [Terminal] {
        &[Terminal::Channel; 14]
    }

    fn polarity(&self) -> f64 {
        self.polarity
    }

    fn controls(&self) -> [Control; CONTROLS] {
        let h = &self.at_ambient;
        let junction = |anode, cathode| {
            let limiter = Limiter::new(h.thermal.get(), h.forward.saturation.get().max(1e-30));
            Control::junction(anode, cathode, limiter)
        };
        [
            junction(BI, EI),
            junction(BX, EI),
            junction(BI, CI),
            junction(BI, CX),
            junction(BX, BP),
            junction(SI, BP),
            Control::across(C, CX),
            Control::across(B, BX),
            Control::across(E, EI),
            Control::across(S, SI),
            if self.heats { Control::warming(RISE) } else { Control::state(RISE) },
            Control::state(LAG[0]),
            Control::state(LAG[1]),
        ]
    }

    fn typical_capacitance(&self, a: usize, b: usize) -> f64 {
        match (a, b) {
            (BI, EI) => self.p.cje,
            (CI, BI) => self.p.cjc,
            (BX, BP) => self.p.cjep,
            (BP, SI) => self.p.cjcp,
            _ => 0.0,
        }
    }

    fn load(&self, controls: [Full; CONTROLS], sums: &mut Sums<CONTROLS>) {
        self.branches(controls, sums);
    }
}

impl Vbic {
    /// Adds the noise of `part`, whose terminals make these `controls`.
    pub fn noise(
        &self,
        part: &Biased,
        controls: [Full; CONTROLS],
        count: f64,
        sources: &mut Sources,
    ) {
        let Branches { flows, forward, conductances } =
            self.branches(controls, &mut Sums::new(1.0));
        let nodes = |ends: [usize; 2]| ends.map(|terminal| part.nodes[terminal]);
        let flicker = Flicker { kf: self.p.kfn, af: self.p.afn };
        let [base, _, _, _, parasitic_base, _, parasitic, resistors @ ..] = flows;
        sources.shot(nodes([CI, EI]), part.count() * forward);
        for (ends, _, current) in [base, parasitic_base, parasitic] {
            sources.shot(nodes(ends), part.count() * current.get());
        }
        for (ends, _, current) in [base, parasitic_base] {
            sources.add(
                &nodes(ends),
                flicker.density(part.count() * current.get(), count),
                self.p.bfn,
            );
        }
        for ((ends, ..), siemens) in resistors.into_iter().zip(conductances) {
            sources.thermal(nodes(ends), part.count() * siemens);
        }
    }

    /// Adds all to `sums`.
    fn branches(&self, controls: [Full; CONTROLS], sums: &mut Sums<CONTROLS>) -> Branches {
        let p = &self.p;
        let [vbei, vbex, vbci, vbcx, vbep, vbcp, vrcx, vrbx, vre, vrs, rise, first, second] =
            controls;
        let (vrci, vrbi) = (vbci - vbcx, vbex - vbei);
        let vrbp = vrbi + vbcx - vbep;
        let (mut temperature, mut h) = (Full::from(self.ambient), self.at_ambient);
        if self.heats {
            temperature = (temperature + rise).max(TEMPERATURES[0]).min(TEMPERATURES[1]);
            h = Heated::new(p, temperature.get());
        }
        let warm = |value: Warm| value.of(temperature);
        let at = |v: Full, law: &dyn Fn(Local) -> Local| {
            law(Local::variable(v.value, 0)).through([v, temperature])
        };
        let both = |v: Full, [a, b]: &[Diode; 2]| at(v, &|v| a.current(v) + b.current(v));
        let depletion =
            |v: Full, layer: &Layer, reach: f64| at(v, &|v| layer.charge(v, p.fc, [reach, p.art]));

        let (ifi, iri) = (at(vbei, &|v| h.forward.current(v)), at(vbci, &|v| h.reverse.current(v)));
        let (qdbe, qdbc) = (depletion(vbei, &h.emitter, 0.0), depletion(vbci, &h.collector, p.vrt));
        let [qb, q1] =
            self.base_charge([qdbe, qdbc], ifi * warm(h.inverse_ikf) + iri * p.inverse_ikr);
        let forward = ifi / qb;
        let mut transport = forward - iri / qb;
        if p.td > 0.0 {
            transport = transport + Lag::new(p.td, p.is).load(forward, [first, second], LAG, sums);
        }

        let parasitic = |v: Full| at(v, &|v| h.parasitic.current(v));
        let ifp = p.wsp * parasitic(vbep) + (1.0 - p.wsp) * parasitic(vbci);
        let qbp = 0.5 * (1.0 + (1.0 + 4.0 * p.inverse_ikp * ifp).sqrt());
        let ibcj = both(vbci, &h.base_collector);
        let avalanche = (transport - ibcj) * at(vbci, &|v| self.multiplication(&h, v));

        // Kull's epitaxial collector, whose carriers saturate.
        let [kbci, kbcx] = [vbci, vbcx].map(|v| {
            at(v, &|v| {
                (1.0 + local(h.gamm) * exp_to(v / local(h.thermal), LARGEST_EXPONENT)).sqrt()
            })
        });
        let driving = vrci + warm(h.thermal) * (kbci - kbcx - ((kbci + 1.0) / (kbcx + 1.0)).ln());
        let inverse_vo = warm(h.inverse_vo);
        let slowing = inverse_vo * driving
            / (1.0 + 0.5 * p.inverse_hrcf * inverse_vo * (vrci.square() + 0.01).sqrt());
        let irci = warm(h.inner[0]) * driving / (1.0 + slowing.square()).sqrt();

        let base = |v: Full| at(v, &|v| self.base_current(&h, v));
        let inner = [qb * warm(h.inner[1]), qbp * warm(h.inner[2])];
        let flows = [
            ([BI, EI], vbei, p.wbe * base(vbei) + self.gmin * vbei),
            ([BX, EI], vbex, (1.0 - p.wbe) * base(vbex) + self.gmin * vbex),
            ([CI, EI], vbei - vbci, transport),
            ([BI, CI], vbci, ibcj - avalanche + self.gmin * vbci),
            ([BX, BP], vbep, both(vbep, &h.parasitic_emitter) + self.gmin * vbep),
            ([SI, BP], vbcp, both(vbcp, &h.parasitic_collector) + self.gmin * vbcp),
            ([BX, SI], vbep - vbcp, (ifp - parasitic(vbcp)) / qbp),
            ([CX, CI], vrci, irci),
            ([BX, BI], vrbi, vrbi * inner[0]),
            ([BP, CX], vrbp, vrbp * inner[1]),
            ([C, CX], vrcx, vrcx * warm(h.outer[0])),
            ([B, BX], vrbx, vrbx * warm(h.outer[1])),
            ([E, EI], vre, vre * warm(h.outer[2])),
            ([S, SI], vrs, vrs * warm(h.outer[3])),
        ];
        for (ends, _, current) in flows {
            sums.flow(ends, current);
        }
        if self.heats {
            let power =
                flows.iter().fold(Full::from(0.0), |sum, &(_, v, current)| sum + v * current);
            sums.balance(RISE, rise / p.rth - power, rise * p.cth.max(LEAST_HEAT_CAPACITY));
        }

        let mut transit = p.tf * (1.0 + p.qtf * q1);
        if ifi.get() > 0.0 {
            let ratio = ifi * p.inverse_itf;
            let share =
                if p.inverse_itf > 0.0 { (ratio / (ratio + 1.0)).square() } else { 1.0.into() };
            transit =
                transit * (1.0 + p.xtf * (vbci * (p.inverse_vtf / 1.44)).min(50.0).exp() * share);
        }
        let (cje, collector) = (p.cje * warm(h.emitter.growth), warm(h.collector.growth));
        sums.store([BI, EI], p.wbe * cje * qdbe + transit * forward);
        sums.store([BX, EI], (1.0 - p.wbe) * cje * depletion(vbex, &h.emitter, 0.0));
        sums.store([BI, CI], p.cjc * collector * qdbc + p.tr * iri + p.qco * kbci);
        sums.store([BI, CX], p.qco * kbcx);
        sums.store(
            [BX, BP],
            p.cjep * collector * depletion(vbep, &h.collector, p.vrt) + p.tr * ifp,
        );
        sums.store(
            [SI, BP],
            p.cjcp * warm(h.substrate.growth) * depletion(vbcp, &h.substrate, 0.0),
        );

        let [rcx, rbx, re, rs] = h.outer.map(Warm::get);
        // At a fixed voltage of the base over the inner collector, VRCI falls as VBCX rises.
        let conductances =
            [-irci.slopes[3].get(), inner[0].get(), inner[1].get(), rcx, rbx, re, rs];
        Branches { flows, forward: forward.get(), conductances }
    }
}
