//! What all MOSFET models share: polarity, the exchange of drain and source, and series resistance.

use crate::simd::{Dual, Io, Mask, Real, Simd};
use crate::{Conditions, Core, Expansion, Instance, Layout, Part, Terminal};
use std::sync::Arc;

pub(crate) const DRAIN: usize = 0;
pub(crate) const GATE: usize = 1;
pub(crate) const SOURCE: usize = 2;
pub(crate) const BULK: usize = 3;
pub(crate) const AT: Layout = Layout(4);
pub(crate) const TERMINALS: [Terminal; 4] =
    [Terminal::Channel, Terminal::Control, Terminal::Channel, Terminal::Body];

/// Series resistance is folded into the core below this share of the channel's on-resistance.
const FOLDED_SHARE: f64 = 0.15;
/// The linearised drop is trusted if it moved by less than this, in volts.
const TRUSTED_MOVE: f64 = 0.05;

/// The bias of an n-channel device with `vds` ≥ 0. Slopes are by `vgs`, `vds`, `vbs`, in that order.
#[derive(Clone, Copy)]
pub(crate) struct Voltages<S, const N: usize> {
    pub vgs: Dual<S, N>,
    pub vds: Dual<S, N>,
    pub vbs: Dual<S, N>,
}

/// Maps the pins of each lane to [`Voltages`], and results back.
pub(crate) struct Frame<S: Simd> {
    polarity: Real<S>,
    /// Lanes in which the source pin acts as the drain.
    pub reversed: Mask<S>,
    vgs: Real<S>,
    vds: Real<S>,
    vbs: Real<S>,
}

impl<S: Simd> Frame<S> {
    #[inline(always)]
    pub fn new(io: &Io<'_, S>, polarity: Real<S>) -> Self {
        let pins = [io.voltage(DRAIN), io.voltage(GATE), io.voltage(SOURCE), io.voltage(BULK)];
        Self::between(pins, polarity)
    }

    #[inline(always)]
    pub fn between([drain, gate, source, bulk]: [Real<S>; 4], polarity: Real<S>) -> Self {
        let across = polarity * (drain - source);
        let reversed = across.below(0.0);
        let source = reversed.pick(drain, source);
        let (vgs, vbs) = (polarity * (gate - source), polarity * (bulk - source));
        Self { polarity, reversed, vgs, vds: across.abs(), vbs }
    }

    #[inline(always)]
    pub fn narrow(&self) -> Frame<S::Narrow> {
        Frame {
            polarity: self.polarity.narrow(),
            reversed: self.reversed.pick(1.0, 0.0).narrow().above(0.0),
            vgs: self.vgs.narrow(),
            vds: self.vds.narrow(),
            vbs: self.vbs.narrow(),
        }
    }

    /// The greatest of its voltages in size.
    #[inline(always)]
    pub fn extent(&self) -> Real<S> {
        self.vgs.abs().max(self.vds).max(self.vbs.abs())
    }

    #[inline(always)]
    pub fn voltages<const N: usize>(&self) -> Voltages<S, N> {
        Voltages {
            vgs: Dual::variable(self.vgs, 0),
            vds: Dual::variable(self.vds, 1),
            vbs: Dual::variable(self.vbs, 2),
        }
    }

    /// Turns a drain's and a source's value from the order of the pins to that of the frame, or back.
    #[inline(always)]
    pub fn orient(&self, [drain, source]: [Real<S>; 2]) -> [Real<S>; 2] {
        [self.reversed.pick(source, drain), self.reversed.pick(drain, source)]
    }

    /// Takes off the drops that the channel current in memory makes across the series resistances.
    #[inline(always)]
    pub fn assume_drops(&mut self, io: &Io<'_, S>) -> Drops<S> {
        let [drain, source] = self.orient(*io.series);
        let total = drain + source;
        let last = io.recall(0);
        let last = self.reversed.pick(-last, last).max(0.0);
        // The drops cannot exceed the voltage that drives them: such a current is stale.
        let assumed = (last * total).below(self.vds).pick(last, 0.0);
        self.vgs = self.vgs - assumed * source;
        self.vbs = self.vbs - assumed * source;
        self.vds = self.vds - assumed * total;
        Drops { source, total, assumed }
    }

    /// Writes the current of one pin. `flow` is that of a unit n-channel device.
    #[inline(always)]
    pub fn write_current(&self, io: &mut Io<'_, S>, pin: usize, flow: Dual<S, 3>) {
        self.write(io, AT.current(pin), AT.conductance(pin, 0), flow);
    }

    /// Writes the charge of one pin, likewise.
    #[inline(always)]
    pub fn write_charge(&self, io: &mut Io<'_, S>, pin: usize, charge: Dual<S, 3>) {
        self.write(io, AT.charge(pin), AT.capacitance(pin, 0), charge);
    }

    #[inline(always)]
    fn write(&self, io: &mut Io<'_, S>, value_at: usize, slopes_at: usize, unit: Dual<S, 3>) {
        let Dual { value, slopes: [gate, drain, bulk] } = unit * io.weights[0];
        let [drain, source] = self.orient([drain, -(gate + drain + bulk)]);
        io.set(value_at, self.polarity * value);
        io.set(slopes_at + DRAIN, drain);
        io.set(slopes_at + GATE, gate);
        io.set(slopes_at + SOURCE, source);
        io.set(slopes_at + BULK, bulk);
    }
}

/// The series resistances of a pack, and the channel current that the core is evaluated with.
pub(crate) struct Drops<S> {
    source: Real<S>,
    total: Real<S>,
    assumed: Real<S>,
}

impl<S: Simd> Drops<S> {
    /// ∂y/∂(assumed current).
    #[inline(always)]
    fn sensitivity(&self, y: Dual<S, 3>) -> Real<S> {
        -(self.source * (y.slopes[0] + y.slopes[2]) + self.total * y.slopes[1])
    }

    /// One Newton step on channel(pins − drops(i)) = i. Returns the change of i as a function of
    /// the pin voltages, and whether it was small.
    #[inline(always)]
    pub fn solve(
        &self,
        frame: &Frame<S>,
        io: &mut Io<'_, S>,
        channel: Dual<S, 3>,
    ) -> (Dual<S, 3>, bool) {
        let change = (channel - self.assumed) / (1.0 - self.sensitivity(channel)).max(0.5);
        let current = self.assumed + change.value;
        // Staying below the driving voltage keeps the next call from discarding the current.
        let driving = frame.vds + self.assumed * self.total;
        let current = (current * self.total)
            .above(driving)
            .pick(0.5 * (self.assumed + driving / self.total), current);
        io.remember(0, frame.reversed.pick(-current, current));
        (change, !(change.value.abs() * self.total).above(TRUSTED_MOVE).any())
    }

    /// Any output of the core as a function of the pin voltages, given the result of `solve`.
    #[inline(always)]
    pub fn condense(&self, change: Dual<S, 3>, y: Dual<S, 3>) -> Dual<S, 3> {
        y + change * self.sensitivity(y)
    }
}

/// Where a channel is attached, and the resistances that its core solves for.
pub(crate) struct Access {
    pub drain: usize,
    pub source: usize,
    series: [f64; 2],
}

impl Access {
    /// Folds `resistances` (drain, source) if allowed and small, else gives them internal nodes.
    /// The current of the gate's capacitance `oxide` bypasses them once they are folded.
    pub fn new(
        expansion: &mut Expansion,
        resistances: [f64; 2],
        on_resistance: f64,
        oxide: f64,
        conditions: &Conditions,
    ) -> Self {
        let [drain, source] = resistances;
        let is_small = drain + source < FOLDED_SHARE * on_resistance
            && (drain + source) * oxide <= conditions.longest_bypass;
        if conditions.reduce && drain >= 0.0 && source >= 0.0 && is_small {
            return Self { drain: DRAIN, source: SOURCE, series: resistances };
        }
        let drain = expansion.behind(4, DRAIN, drain, "drain");
        Self { drain, source: expansion.behind(4, SOURCE, source, "source"), series: [0.0; 2] }
    }

    /// For a model that joins these nodes to the pins itself.
    pub fn between([drain, source]: [usize; 2]) -> Self {
        Self { drain, source, series: [0.0; 2] }
    }

    pub fn channel(&self, gate: usize, bulk: usize, core: Arc<dyn Core>) -> Part {
        let instance = Instance { core, weights: [1.0, 0.0, 0.0, 0.0], series: self.series };
        Part::Nonlinear(vec![self.drain, gate, self.source, bulk], instance)
    }
}

/// The anode and cathode of the junction between a body and a diffusion.
pub(crate) fn junction_nodes(polarity: f64, body: usize, diffusion: usize) -> [usize; 2] {
    if polarity > 0.0 { [body, diffusion] } else { [diffusion, body] }
}

/// [`Core::typical_capacitance`] for a gate of capacitance `oxide`.
pub(crate) fn typical_capacitance(oxide: f64, a: usize, b: usize) -> f64 {
    match (a.min(b), a.max(b)) {
        (DRAIN, GATE) | (GATE, SOURCE) => oxide / 3.0,
        (GATE, BULK) => oxide / 6.0,
        _ => 0.0,
    }
}
