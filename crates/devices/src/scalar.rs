//! Devices that are evaluated one at a time, as currents and charges between any of their terminals.
//!
//! This suits models with many controlling voltages and few instances, whose equations would be
//! too long to compile for every instruction set.

use crate::junction::Limiter;
use crate::simd::{Dual, Real, alone, core_of};
use crate::{Bias, Core, Family, Instance, Lanes, Layout, Nature, Pack, Rows, Terminal};
use std::sync::Arc;

const MOST_TERMINALS: usize = 14;

/// A function of a device's `N` controlling voltages.
pub(crate) type Value<const N: usize> = Dual<f64, N>;

impl<const N: usize> Value<N> {
    pub fn get(self) -> f64 {
        self.value.get()
    }

    /// For a positive base.
    pub fn powf(self, exponent: f64) -> Self {
        if exponent == 0.0 { 1.0.into() } else { self.pow(exponent.into()) }
    }
}

/// A voltage that the equations depend on.
pub(crate) struct Control {
    plus: usize,
    /// None for a quantity that is no voltage, such as a temperature: it has no polarity either.
    minus: Option<usize>,
    limiter: Option<Limiter<Real<f64>>>,
    /// The most that it moves from one evaluation to the next.
    pace: f64,
}

impl Control {
    fn read(&self, polarity: f64, value: impl Fn(usize) -> f64) -> f64 {
        self.minus.map_or(value(self.plus), |minus| polarity * (value(self.plus) - value(minus)))
    }

    pub fn across(plus: usize, minus: usize) -> Self {
        Self { plus, minus: Some(minus), limiter: None, pace: f64::INFINITY }
    }

    pub fn junction(anode: usize, cathode: usize, limiter: Limiter) -> Self {
        Self { limiter: Some(alone(&limiter)), ..Self::across(anode, cathode) }
    }

    pub fn state(terminal: usize) -> Self {
        Self { plus: terminal, minus: None, limiter: None, pace: f64::INFINITY }
    }

    /// A rise of the temperature. Newton's method is led there, lest it leap into runaway.
    pub fn warming(terminal: usize) -> Self {
        Self { pace: 40.0, ..Self::state(terminal) }
    }
}

/// The current and the charge of each terminal.
pub(crate) struct Sums<const N: usize> {
    polarity: f64,
    currents: [Value<N>; MOST_TERMINALS],
    charges: [Value<N>; MOST_TERMINALS],
}

impl<const N: usize> Sums<N> {
    pub fn new(polarity: f64) -> Self {
        let zeros = [Value::from(0.0); MOST_TERMINALS];
        Self { polarity, currents: zeros, charges: zeros }
    }

    /// Adds a current of the n-type device, from the first terminal to the second.
    pub fn flow(&mut self, ends: [usize; 2], current: Value<N>) {
        add_between(&mut self.currents, ends, current * self.polarity);
    }

    /// Likewise for a charge.
    pub fn store(&mut self, ends: [usize; 2], charge: Value<N>) {
        add_between(&mut self.charges, ends, charge * self.polarity);
    }

    /// Adds `rest` + d/dt `stored` to the equation of a [`Control::state`].
    pub fn balance(&mut self, terminal: usize, rest: Value<N>, stored: Value<N>) {
        self.currents[terminal] = self.currents[terminal] + rest;
        self.charges[terminal] = self.charges[terminal] + stored;
    }
}

fn add_between<const N: usize>(sums: &mut [Value<N>], [from, to]: [usize; 2], value: Value<N>) {
    sums[from] = sums[from] + value;
    sums[to] = sums[to] - value;
}

/// The equations of an n-type device with `N` controlling voltages.
pub(crate) trait Equations<const N: usize>: Send + Sync + 'static {
    const NAME: &'static str;
    /// As [`Core::joined`].
    const JOINED: &'static [[usize; 2]] = &[];

    /// If not, what is stored stands for capacitances only, and its slopes multiply the rates.
    const HAS_CHARGE: bool = true;

    fn terminals(&self) -> &'static [Terminal];
    fn polarity(&self) -> f64;
    fn controls(&self) -> [Control; N];
    fn load(&self, controls: [Value<N>; N], sums: &mut Sums<N>);

    /// As [`Core::typical_capacitance`], for one device and `a` < `b`.
    fn typical_capacitance(&self, _a: usize, _b: usize) -> f64 {
        0.0
    }
}

/// The core for some [`Equations`]. The first weight is the multiplier.
pub(crate) struct Scalar<E, const N: usize>(Arc<(E, [Control; N])>);

impl<E, const N: usize> Clone for Scalar<E, N> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<E: Equations<N>, const N: usize> Scalar<E, N> {
    pub fn new(equations: E) -> Self {
        let controls = equations.controls();
        Self(Arc::new((equations, controls)))
    }

    pub fn equations(&self) -> &E {
        &self.0.0
    }

    /// The controlling voltages at these `values` of the terminals.
    pub fn controls_at(&self, values: &[f64]) -> [Value<N>; N] {
        let polarity = self.equations().polarity();
        std::array::from_fn(|k| {
            Value::variable(self.0.1[k].read(polarity, |terminal| values[terminal]).into(), k)
        })
    }

    fn evaluate(
        &self,
        (lane, weight): (usize, f64),
        Bias { values, rates, .. }: Bias<'_>,
        memory: &mut [Lanes],
        out: &mut [Lanes],
    ) -> bool {
        let (equations, controls) = &*self.0;
        let polarity = equations.polarity();
        let (mut settled, mut held_back) = (true, [0.0; N]);
        let variables = std::array::from_fn(|k| {
            let Control { limiter, pace, .. } = &controls[k];
            let wanted = controls[k].read(polarity, |terminal| values[terminal].0[lane]);
            let last = &mut memory[k].0[lane];
            *last = match limiter {
                Some(limiter) => limiter.allow(wanted.into(), (*last).into(), &mut settled).get(),
                None if (wanted - *last).abs() > *pace => {
                    settled = false;
                    *last + pace.copysign(wanted - *last)
                }
                None => wanted,
            };
            held_back[k] = wanted - *last;
            Value::variable((*last).into(), k)
        });
        let mut sums = Sums::new(polarity);
        equations.load(variables, &mut sums);

        let at = Layout(equations.terminals().len());
        let mut write = |value_at: usize, slopes_at: usize, sum: &Value<N>| {
            let mut value = sum.get();
            for (k, control) in controls.iter().enumerate() {
                let slope = sum.slopes[k].get();
                value += slope * held_back[k];
                let slope = weight * slope * control.minus.map_or(1.0, |_| polarity);
                out[slopes_at + control.plus].0[lane] += slope;
                if let Some(minus) = control.minus {
                    out[slopes_at + minus].0[lane] -= slope;
                }
            }
            out[value_at].0[lane] = weight * value;
        };
        for row in 0..at.0 {
            write(at.current(row), at.conductance(row, 0), &sums.currents[row]);
            write(at.charge(row), at.capacitance(row, 0), &sums.charges[row]);
        }
        for row in (0..at.0).filter(|_| !E::HAS_CHARGE) {
            let displaced = |k: usize| out[at.capacitance(row, k)].0[lane] * rates[k].0[lane];
            out[at.current(row)].0[lane] += (0..at.0).map(displaced).sum::<f64>();
            out[at.charge(row)].0[lane] = 0.0;
        }
        settled
    }
}

impl<E: Equations<N>, const N: usize> Core for Scalar<E, N> {
    fn family(&self) -> Family {
        Family { equations: E::NAME, variant: self.terminals().len() as u64 }
    }

    fn terminals(&self) -> &[Terminal] {
        self.equations().terminals()
    }

    fn nature(&self, terminal: usize) -> Nature {
        let is_state = |control: &Control| control.plus == terminal && control.minus.is_none();
        if self.0.1.iter().any(is_state) { Nature::State } else { Nature::Voltage }
    }

    fn joined(&self) -> &[[usize; 2]] {
        E::JOINED
    }

    fn typical_capacitance(&self, instance: &Instance, a: usize, b: usize) -> f64 {
        instance.weights[0] * self.equations().typical_capacitance(a.min(b), a.max(b))
    }

    fn pack(&self, instances: &[&Instance], _: Rows) -> Box<dyn Pack> {
        let member =
            |instance: &&Instance| (core_of::<Self>(instance).clone(), instance.weights[0]);
        let outputs = Layout(self.terminals().len()).size();
        Box::new(Members { members: instances.iter().map(member).collect(), outputs })
    }
}

struct Members<E, const N: usize> {
    members: Vec<(Scalar<E, N>, f64)>,
    outputs: usize,
}

impl<E: Equations<N>, const N: usize> Pack for Members<E, N> {
    fn memory_len(&self) -> usize {
        N
    }

    fn has_charge(&self) -> bool {
        E::HAS_CHARGE
    }

    fn evaluate(&self, bias: Bias<'_>, memory: &mut [Lanes], out: &mut [Lanes]) -> bool {
        out[..self.outputs].fill(Lanes::default());
        let mut settled = true;
        for (lane, (core, weight)) in self.members.iter().enumerate() {
            settled &= core.evaluate((lane, *weight), bias, memory, out);
        }
        settled
    }
}

/// Excess phase: a current that passes a second-order Bessel filter of some delay.
///
/// Its two states hold what the filter's stages lack of the current, so both rest at zero.
#[derive(Clone, Copy)]
pub(crate) struct Lag {
    pub delay: f64,
    /// The current that a volt of either state stands for.
    unit: f64,
}

impl Lag {
    pub const NODES: [&str; 2] = ["xf1", "xf2"];

    /// The saturation current tells the device's size, which keeps the states near a volt at most.
    pub fn new(delay: f64, saturation: f64) -> Self {
        Self { delay, unit: (1e14 * saturation).clamp(1e-2, 10.0) }
    }

    /// Adds the equations of the `states` at `terminals`, and returns what to add to `current`.
    pub fn load<const N: usize>(
        &self,
        current: Value<N>,
        states: [Value<N>; 2],
        terminals: [usize; 2],
        sums: &mut Sums<N>,
    ) -> Value<N> {
        let [first, second] = states.map(|state| state * self.unit);
        sums.balance(terminals[0], second, (current + first) * self.delay);
        sums.balance(terminals[1], second - first, (current + second) * (self.delay / 3.0));
        second
    }
}
