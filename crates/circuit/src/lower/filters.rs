//! Rational transfer functions as chains of integrators.

use super::{GROUND, Kind, Lowering, Wire};
use crate::behavioural::Quantity;
use wavelax_dae::Link;
use wavelax_netlist::{Diagnostic, Element, Expression, Filter};

/// The time by which `s` is scaled so that the lowest and the highest coefficient are equal in size.
fn time_constant(coefficients: &[f64]) -> Option<f64> {
    let lowest = coefficients.iter().position(|&coefficient| coefficient != 0.0)?;
    let (order, highest) = (coefficients.len() - 1 - lowest, coefficients.last()?);
    (order > 0).then(|| (highest / coefficients[lowest]).abs().powf(1.0 / order as f64))
}

impl Lowering<'_> {
    /// The output for `input`. The states are x = input/denominator and its derivatives, all scaled to
    /// the size of the input.
    pub(super) fn filter(
        &mut self,
        element: &Element,
        name: &str,
        filter: &Filter,
        input: &Expression,
    ) -> Result<Wire, Diagnostic> {
        let Filter { numerator, denominator, start } = filter;
        let time = time_constant(denominator).or(time_constant(numerator)).unwrap_or(1.0);
        let scaled = |coefficients: &[f64], k: usize| {
            coefficients.get(k).map_or(0.0, |x| x / time.powi(k as i32))
        };
        let order = denominator.len() - 1;
        let size = scaled(denominator, order);
        let states: Vec<_> = (0..=order)
            .map(|k| {
                [
                    self.add_unknown(
                        format!("{name}state{k}"),
                        Kind::InductorCurrent,
                        element.scope,
                    ),
                    GROUND,
                ]
            })
            .collect();
        let slope = scaled(numerator, order + 1) / size;
        let kind = if slope == 0.0 { Kind::InductorCurrent } else { Kind::SourceCurrent };
        let output = [self.add_unknown(format!("{name}out"), kind, element.scope), GROUND];
        self.transfer(output, output, 1.0, 0.0);
        self.formula(element, states[order], Quantity::Current, input, -1.0)?;
        for (k, &state) in states.iter().enumerate() {
            self.transfer(states[order], state, scaled(denominator, k) / size, 0.0);
            let reactive = if k == order { -slope * time } else { 0.0 };
            self.transfer(output, state, -scaled(numerator, k) / size, reactive);
            self.links.push((state[0], output[0], Link::Rigid));
            let Some(&next) = states.get(k + 1) else { break };
            self.transfer(state, state, 0.0, time);
            self.transfer(state, next, -1.0, 0.0);
            if let Some(start) = start {
                let value = start[k] * size * time.powi(k as i32);
                self.starts.push((state[0], value));
                self.hold(element, state, value, 1.0);
            }
        }
        // The error of a derivative is not under control, so it takes the steps that SPICE would.
        self.unknowns[output[0] as usize].reads_time |= slope != 0.0;
        Ok(output[0])
    }
}
