//! The noise of a BSIM channel, of its gate currents and of its resistances that depend on bias.

use super::charge::{intrinsic, inversion_ratio};
use super::current::{Saturation, saturate};
use super::lanes::Parameters;
use super::resistors::{Extension, InputResistance};
use super::threshold::{Surface, bounded};
use super::{CHARGE, Modes, Release, Transistor, leakage};
use crate::ModelError;
use crate::card::Card;
use crate::fet::{BULK, DRAIN, Frame, GATE, SOURCE};
use crate::noise::{Biased, Flicker, Sources, unsupported_noise};
use crate::physics::BOLTZMANN;
use crate::scalar::Scalar;
use crate::simd::alone;

#[derive(Clone, Copy, PartialEq)]
enum Thermal {
    /// Two thirds of the conductances, as in SPICE 2.
    Conductances,
    /// The same, rising to one in the triode region.
    Graded,
    InversionCharge,
    /// Part of it is a voltage at the source, which induces noise in the gate (`tnoimod` 1).
    Holistic,
    /// `tnoimod` 2.
    Correlated,
}

pub(super) struct NoiseCard {
    thermal: Thermal,
    /// Whether flicker noise is that of traps and mobility together, or else follows `plain`.
    is_unified: bool,
    plain: Flicker,
    ef: f64,
    /// NOIA, NOIB and NOIC.
    traps: [f64; 3],
    em: f64,
    lintnoi: f64,
    ntnoi: f64,
    /// The least Id/Vds.
    idovvds: f64,
    /// RNOIA and TNOIA; RNOIB and TNOIB.
    partition: [[f64; 2]; 2],
}

/// What noise depends on, for one device. Currents and conductances are those of all fingers.
struct Channel {
    current: f64,
    /// gm + gmbs, and gds.
    steered: f64,
    gds: f64,
    /// The current over Vdseff.
    conductance: f64,
    vds: f64,
    across: f64,
    saturation: f64,
    drive: f64,
    bulk: f64,
    mobility: f64,
    /// Esat·L.
    critical: f64,
    resistance: f64,
    inversion_charge: f64,
    /// The density of carriers at which screening sets in, per m².
    screening: f64,
    /// From the gate to the frame's drain, source and bulk.
    tunnelling: [f64; 3],
}

impl Channel {
    fn at(modes: Modes, parameters: &Parameters, frame: &Frame<f64>) -> Self {
        let (p, v) = (alone(parameters), frame.voltages());
        let surface = Surface::new(modes, &p.threshold, v);
        let saturation = Saturation::new(modes, &p, &surface, v);
        let flow = saturation.flow(modes, &p, &surface, v);
        let [gm, gds, gmbs] = flow.channel.slopes.map(|slope| slope.get());
        let (c, t, drive) = (&parameters.current, &parameters.threshold, surface.drive.get());

        let inversion_charge = if modes.is_bsim4() {
            let bulk =
                (p.charge.bulk_factor * bounded(surface.bulk, 0.1, 0.05) * surface.bulk_scale)
                    .get();
            let fall = bulk * saturate(v.vds, surface.drive / bulk, 0.02.into()).get();
            let oxide =
                p.charge.oxide * inversion_ratio(&p.charge, surface.drive + p.charge.depth_offset);
            let mean = drive - 0.5 * fall;
            oxide.get() * (mean + fall * fall / (12.0 * (mean + 1e-20)))
        } else {
            let [gate, bulk, _] = intrinsic(modes, &p, &surface, v);
            (gate + bulk).get().abs()
        };
        let depletion = t.root_phi / (t.oxide_ratio * surface.root.get());
        Self {
            current: flow.channel.get().abs(),
            steered: gm + gmbs,
            gds,
            conductance: flow.conductance.get(),
            vds: v.vds.get(),
            across: saturation.across.get(),
            saturation: saturation.voltage.get(),
            drive,
            bulk: saturation.bulk.get(),
            mobility: 2.0 * c.vsat * c.length * (saturation.overshoot / saturation.critical).get(),
            critical: saturation.critical.get(),
            resistance: saturation.resistance.get() / c.fingers,
            inversion_charge,
            screening: if modes.is_bsim4() {
                t.thermal / CHARGE * c.cox * (1.0 + depletion + t.cit)
            } else {
                2e14
            },
            tunnelling: leakage::gate(modes, &p, frame, &surface, saturation.across)
                .map(|flow| flow.get()),
        }
    }
}

impl NoiseCard {
    pub fn read(card: &Card, release: Release, polarity: f64) -> Result<Self, ModelError> {
        use Thermal::{Conductances, Correlated, Graded, Holistic, InversionCharge};
        let is_bsim4 = release >= Release::V4_5;
        let (thermal, is_unified) = if is_bsim4 {
            let thermal = [InversionCharge, Holistic, Correlated]
                [usize::from(card.mode("tnoimod", 0, &[0, 1, 2])?)];
            (thermal, card.mode("fnoimod", 1, &[0, 1])? == 1)
        } else {
            let mode = usize::from(card.mode("noimod", 1, &[1, 2, 3, 4, 5, 6])?);
            let thermal =
                [Conductances, InversionCharge, Conductances, InversionCharge, Graded, Graded];
            (thermal[mode - 1], matches!(mode, 2 | 3 | 6))
        };
        let traps = match (is_bsim4, polarity > 0.0) {
            (true, true) => [6.25e41, 3.125e26, 8.75e9],
            (true, false) => [6.188e40, 1.5e25, 8.75e9],
            (false, true) => [1e20, 5e4, -1.4e-12],
            (false, false) => [9.9e18, 2.4e3, 1.4e-12],
        };
        let of_bsim4 = |name, default| if is_bsim4 { card.or(name, default) } else { default };
        Ok(Self {
            thermal,
            is_unified,
            plain: Flicker::read(card),
            ef: card.or("ef", 1.0),
            traps: [0, 1, 2].map(|k| card.or(["noia", "noib", "noic"][k], traps[k])),
            em: card.or("em", 4.1e7),
            lintnoi: card.or("lintnoi", 0.0),
            idovvds: of_bsim4("idovvds", 1e-9).max(1e-30),
            ntnoi: of_bsim4("ntnoi", 1.0),
            partition: [
                [of_bsim4("rnoia", 0.577), of_bsim4("tnoia", 1.5)],
                [of_bsim4("rnoib", 0.5164), of_bsim4("tnoib", 3.5)],
            ],
        })
    }

    /// The density of one device's flicker noise at 1 Hz.
    fn flicker(&self, core: &Transistor, at: &Channel, kelvin: f64) -> f64 {
        let p = &core.parameters.current;
        if !self.is_unified {
            return self.plain.density(at.current, 1.0) / (p.length * p.length * p.cox);
        }
        // The trap densities are in the units of each model's kT.
        let energy = kelvin * if core.modes.is_bsim4() { BOLTZMANN / 1e10 } else { 8.62e-5 / 1e8 };
        let (length, width) = (p.length - 2.0 * self.lintnoi, p.width * p.fingers);
        let [a, b, c] = self.traps;
        let at_source = p.cox * at.drive / CHARGE;
        let pinch = at.bulk * at.across / (at.drive + 2.0 * core.parameters.threshold.thermal);
        let at_drain = at_source * (1.0 - pinch);
        let along = a * ((at_source + at.screening) / (at_drain + at.screening)).max(1e-38).ln()
            + (b + 0.5 * c * (at_source + at_drain)) * (at_source - at_drain);
        let litl = p.length / p.overshoot_reach;
        let field = ((at.vds - at.across) / litl + self.em) * at.mobility / (2.0 * p.vsat);
        let shortening = if self.em > 0.0 { litl * field.max(1.0).ln() } else { 0.0 };
        let beyond = (a + at_drain * (b + c * at_drain)) / (at_drain + at.screening).powi(2);
        let strong = energy * at.current / (length * length)
            * (CHARGE * CHARGE * at.mobility * along / (at.bulk * p.cox)
                + at.current * shortening * beyond / width);
        let weak = a * energy * (at.current / at.screening).powi(2) / (width * p.length);
        if strong + weak > 0.0 { strong * weak / (strong + weak) } else { 0.0 }
    }

    /// Adds the noise of any part of a device.
    pub fn add(&self, part: &Biased, count: f64, sources: &mut Sources) -> Result<(), ModelError> {
        let node = |terminal: usize| part.nodes[terminal];
        if part.core::<Scalar<Extension, 3>>().is_some() {
            sources.thermal([node(DRAIN), node(SOURCE)], part.conductance(DRAIN, DRAIN));
        } else if let Some(core) = part.core::<Scalar<InputResistance, 4>>() {
            // Only the electrode's share of the resistance is noisy.
            let (ohms, whole) = (core.equations().electrode / count, part.conductance(4, 4));
            sources.thermal([node(4), node(GATE)], ohms * (whole / (1.0 + ohms * whole)).powi(2));
        }
        let Some(core) = part.core::<Transistor>() else { return Ok(()) };
        let frame = Frame::between(
            std::array::from_fn(|pin| part.values[pin].into()),
            core.parameters.polarity.into(),
        );
        let at = Channel::at(core.modes, &core.parameters, &frame);
        let [drain, source] = if frame.reversed.any() { [SOURCE, DRAIN] } else { [DRAIN, SOURCE] };
        let length = core.parameters.current.length;
        let whole = at.steered + at.gds;
        let conductance = match self.thermal {
            Thermal::Conductances => 2.0 / 3.0 * whole,
            Thermal::Graded => (1.0 - (at.vds / at.saturation).min(1.0) / 3.0) * whole,
            Thermal::InversionCharge => {
                let moved = at.mobility * at.inversion_charge;
                self.ntnoi * moved / (length * length + moved * at.resistance)
            }
            Thermal::Holistic => {
                let heating = (at.drive / at.critical).powi(2) * length;
                let [beta, theta] =
                    self.partition.map(|[long, rise]| long * (1.0 + rise * heating));
                let conductance = at.conductance.max(self.idovvds);
                let theta = theta.min(0.9).min(0.9 * beta);
                let (ends, ohms) = ([source, node(source)], theta * theta / (count * conductance));
                // Release 4.5 divides the source's noise where later ones multiply it.
                if core.modes.release == Release::V4_5 {
                    sources.soften(ends, ohms)
                } else {
                    sources.in_series(ends, ohms)
                }
                ((beta * at.steered + at.gds).powi(2) - (theta * whole).powi(2)) / conductance
            }
            Thermal::Correlated => return Err(unsupported_noise("tnoimod = 2")),
        };
        sources.thermal([node(DRAIN), node(SOURCE)], count * conductance);
        sources.add(
            &[node(DRAIN), node(SOURCE)],
            count * self.flicker(core, &at, sources.kelvin),
            self.ef,
        );
        for (terminal, current) in [drain, source, BULK].into_iter().zip(at.tunnelling) {
            sources.shot([node(GATE), node(terminal)], count * current);
        }
        Ok(())
    }
}
