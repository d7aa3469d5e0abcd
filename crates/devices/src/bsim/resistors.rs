//! BSIM4's resistances that depend on bias and lie outside the channel.

use super::charge::overlap;
use super::current::Saturation;
use super::lanes::Parameters;
use super::threshold::Surface;
use super::{Modes, Transistor};
use crate::Terminal;
use crate::fet::{BULK, DRAIN, GATE, SOURCE, TERMINALS, Voltages};
use crate::scalar::{Control, Equations, Sums, Value};
use crate::simd::{Real, alone};

/// The lightly doped extension of a drain or source (`rdsmod` 1).
/// Terminals: the pin, the gate, the channel's end and the body.
#[derive(Clone, Copy)]
pub(super) struct Extension {
    pub polarity: f64,
    /// In ohms, with the diffusion's.
    pub least: f64,
    pub modulated: f64,
    pub prwg: f64,
    pub prwb: f64,
    pub flat_band: f64,
}

impl Equations<3> for Extension {
    const NAME: &'static str = "bsim4 extension";

    fn terminals(&self) -> &'static [Terminal] {
        &TERMINALS
    }

    fn polarity(&self) -> f64 {
        self.polarity
    }

    fn controls(&self) -> [Control; 3] {
        [DRAIN, GATE, BULK].map(|terminal| Control::across(terminal, SOURCE))
    }

    fn load(&self, [across, gate, body]: [Value<3>; 3], sums: &mut Sums<3>) {
        let accumulation = (gate - self.flat_band).ramp(1e-4);
        let share = ((1.0 + self.prwg * accumulation).recip() - self.prwb * body).ramp(0.01);
        sums.flow([DRAIN, SOURCE], across / (self.least + self.modulated * share));
    }
}

const OUTER_GATE: usize = 4;

/// The channel's resistance as the gate sees it (`rgatemod` 2 and 3).
/// Terminals: the channel's four, and the node before the resistance.
pub(super) struct InputResistance {
    modes: Modes,
    parameters: Parameters<Real<f64>>,
    /// XRCRG1 and XRCRG2.
    factors: [f64; 2],
    /// The electrode's resistance, if it has no node of its own.
    pub electrode: f64,
    /// CGDL and CGSL times the width, if the overlaps lie before the resistance.
    overlaps: [f64; 2],
}

impl InputResistance {
    pub fn new(
        channel: &Transistor,
        factors: [f64; 2],
        electrode: f64,
        overlaps: [f64; 2],
    ) -> Self {
        Self {
            modes: channel.modes,
            parameters: alone(&channel.parameters),
            factors,
            electrode,
            overlaps,
        }
    }
}

impl Equations<4> for InputResistance {
    const NAME: &'static str = "bsim4 input resistance";
    const JOINED: &'static [[usize; 2]] = &[[GATE, OUTER_GATE]];

    fn terminals(&self) -> &'static [Terminal] {
        use Terminal::{Body, Channel, Control};
        &[Channel, Control, Channel, Body, Control]
    }

    fn polarity(&self) -> f64 {
        self.parameters.polarity.get()
    }

    fn controls(&self) -> [Control; 4] {
        [GATE, DRAIN, BULK, OUTER_GATE].map(|terminal| Control::across(terminal, SOURCE))
    }

    fn load(&self, [vgs, vds, vbs, outer]: [Value<4>; 4], sums: &mut Sums<4>) {
        let p = &self.parameters;
        let bias = if vds.get() < 0.0 { [vgs - vds, -vds, vbs - vds] } else { [vgs, vds, vbs] };
        let variable = |k: usize| Value::<3>::variable(bias[k].value, k);
        let v = Voltages { vgs: variable(0), vds: variable(1), vbs: variable(2) };
        let surface = Surface::new(self.modes, &p.threshold, v);
        let flow = Saturation::new(self.modes, p, &surface, v).flow(self.modes, p, &surface, v);
        let channel = self.factors[0]
            * (flow.conductance + self.factors[1] * p.threshold.thermal * flow.gain_factor);
        let conductance = (channel / (1.0 + channel * self.electrode)).through(bias);
        sums.flow([OUTER_GATE, GATE], conductance * (outer - vgs));

        let sides =
            [(DRAIN, outer - vds, p.charge.drain_kappa), (SOURCE, outer, p.charge.source_kappa)];
        for ((side, voltage, kappa), capacitance) in sides.into_iter().zip(self.overlaps) {
            sums.store([OUTER_GATE, side], overlap(self.modes, capacitance.into(), kappa, voltage));
        }
    }
}
