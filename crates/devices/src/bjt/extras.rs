//! What few cards ask of the Gummel–Poon model: excess phase, and an epitaxial collector.

use super::equations::{BASE, COLLECTOR, EMITTER, Parameters};
use crate::Terminal;
use crate::junction::{LARGEST_EXPONENT, Limiter, exp_to};
use crate::scalar::{Control, Equations, Lag, Sums, Value};
use crate::simd::{Real, alone};

/// The forward current's delay. Terminals: the inner collector, base and emitter, and two states.
pub(super) struct ExcessPhase {
    lanes: Parameters<Real<f64>>,
    limiters: [Limiter; 2],
    lag: Lag,
}

impl ExcessPhase {
    pub fn new(p: &Parameters, delay: f64) -> Self {
        let limiters = [p.emitter.limiter, p.collector.limiter];
        Self { lanes: alone(p), limiters, lag: Lag::new(delay, p.emitter.saturation) }
    }
}

impl Equations<4> for ExcessPhase {
    const NAME: &'static str = "excess phase";

    fn terminals(&self) -> &'static [Terminal] {
        &[Terminal::Channel; 5]
    }

    fn polarity(&self) -> f64 {
        self.lanes.polarity.get()
    }

    fn controls(&self) -> [Control; 4] {
        [
            Control::junction(BASE, EMITTER, self.limiters[0]),
            Control::junction(BASE, COLLECTOR, self.limiters[1]),
            Control::state(3),
            Control::state(4),
        ]
    }

    fn load(&self, [vbe, vbc, first, second]: [Value<4>; 4], sums: &mut Sums<4>) {
        let p = &self.lanes;
        let (forward, reverse) =
            (p.emitter.currents(vbe, p.gmin).0, p.collector.currents(vbc, p.gmin).0);
        let forward = forward * p.inverse_base_charge([vbe, vbc], [forward, reverse]);
        let lack = self.lag.load(forward, [first, second], [3, 4], sums);
        sums.flow([COLLECTOR, EMITTER], lack);
    }
}

/// Kull's quasi-saturation. Terminals: the inner collector and base, and the layer's outer end.
pub(super) struct Epitaxy {
    pub polarity: f64,
    pub thermal: f64,
    pub limiter: Limiter,
    pub rco: f64,
    pub vo: f64,
    pub gamma: f64,
    pub qco: f64,
}

impl Equations<2> for Epitaxy {
    const NAME: &'static str = "epitaxy";

    fn terminals(&self) -> &'static [Terminal] {
        &[Terminal::Channel; 3]
    }

    fn polarity(&self) -> f64 {
        self.polarity
    }

    fn controls(&self) -> [Control; 2] {
        [COLLECTOR, 2].map(|end| Control::junction(BASE, end, self.limiter))
    }

    fn load(&self, voltages: [Value<2>; 2], sums: &mut Sums<2>) {
        let [inner, outer] = voltages
            .map(|v| (1.0 + self.gamma * exp_to(v / self.thermal, LARGEST_EXPONENT)).sqrt());
        let across = voltages[0] - voltages[1];
        let driving =
            across + self.thermal * (inner - outer - ((1.0 + inner) / (1.0 + outer)).ln());
        // As in ngspice, a reverse current sees the plain resistance.
        let driving = if across.get() > 0.0 { driving / (1.0 + across / self.vo) } else { across };
        sums.flow([2, COLLECTOR], driving / self.rco);
        sums.store([BASE, COLLECTOR], self.qco * inner);
        sums.store([BASE, 2], self.qco * outer);
    }
}
