//! What designers read off a device at its operating point.

use crate::fet::{BULK, DRAIN, GATE, SOURCE, TERMINALS};
use crate::noise::Biased;
use crate::{Expansion, Part};

impl Expansion {
    /// A quantity of a FET's channel, within its series resistances, or a junction's whole
    /// capacitance `cd`. `polarity` is −1 for a p-channel, and `voltages` are those of all nodes.
    pub fn quantity(&self, name: &str, polarity: f64, voltages: &[f64]) -> Option<f64> {
        let mut parts = self.parts.iter().filter_map(|part| match part {
            Part::Nonlinear(nodes, instance) => Some(Biased::new(instance, nodes, voltages)),
            _ => None,
        });
        if name == "cd" {
            let constant = self
                .parts
                .iter()
                .map(|part| if let Part::Capacitance(_, farads) = part { *farads } else { 0.0 });
            return Some(constant.chain(parts.map(|part| part.capacitance(0, 0))).sum());
        }
        let channel = parts.find(|part| part.instance.core.terminals() == TERMINALS)?;
        // As in SPICE, the pin that acts as the drain counts as it.
        let is_reversed = polarity * (channel.values[DRAIN] - channel.values[SOURCE]) < 0.0;
        let drain = if is_reversed { SOURCE } else { DRAIN };
        let place = ["gm", "gds", "gmbs", "vth", "vdsat"]
            .iter()
            .position(|known| known.starts_with(name))?;
        match crate::bsim::channel_quantities(&channel) {
            Some(values) => Some(values[place]),
            None => [GATE, drain, BULK].get(place).map(|&by| channel.conductance(drain, by)),
        }
    }
}
