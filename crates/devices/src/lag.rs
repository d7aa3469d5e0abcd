//! The first-order effect of resistances whose inner nodes were folded away.
//!
//! The current that charges the device behind a resistance drops `R · dQ/dt` across it, and the device
//! answers as if its pin had moved by that much. What is left is of second order in the time constant.

use crate::{Core, Lanes, Layout};

const AT: Layout = Layout(4);

/// The ohms that were folded into each of a core's four pins.
pub fn resistances(core: &dyn Core) -> [f64; 4] {
    let folded = crate::lumped::resistances(core).or_else(|| crate::quick_gate::resistances(core));
    folded.unwrap_or_default()
}

/// Corrects the currents in one lane of `out`. Their derivatives are left as they are, which slows
/// Newton's method a little and changes no solution.
pub(crate) fn apply(ohms: [f64; 4], rates: &[Lanes], lane: usize, out: &mut [Lanes]) {
    for (pin, ohms) in ohms.into_iter().enumerate() {
        let share = |k: usize| out[AT.capacitance(pin, k)].0[lane] * rates[k].0[lane];
        let drop = ohms * (0..4).map(share).sum::<f64>();
        for row in 0..4 {
            out[AT.current(row)].0[lane] -= drop * out[AT.conductance(row, pin)].0[lane];
        }
    }
}
