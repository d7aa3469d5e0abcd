//! The quantities of devices that `@m1[gm]` and its like name.

use crate::{Description, ElementId, ElementKind};

/// How a quantity follows from a device, whose pins are counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Readout {
    /// From one pin to the other.
    Voltage(usize, usize),
    /// Into a pin.
    Current(usize),
    /// Of the current into one pin, by the voltage of the other.
    Slope(usize, usize),
    /// Only the model's own equations know it.
    Inner,
}

use Readout::{Current, Inner, Slope, Voltage};

#[rustfmt::skip]
const OF_FETS: &[(&str, Readout)] = &[
    ("id", Current(0)), ("vgs", Voltage(1, 2)), ("vds", Voltage(0, 2)), ("gm", Slope(0, 1)),
    ("gds", Slope(0, 0)), ("vbs", Voltage(3, 2)), ("gmbs", Slope(0, 3)), ("gmb", Slope(0, 3)),
    ("ids", Current(0)),
];
const OF_BSIM: &[(&str, Readout)] = &[("vth", Inner), ("vdsat", Inner)];
#[rustfmt::skip]
const OF_BIPOLARS: &[(&str, Readout)] = &[
    ("ic", Current(0)), ("ib", Current(1)), ("vbe", Voltage(1, 2)), ("vbc", Voltage(1, 0)),
    ("gm", Slope(0, 1)), ("gpi", Slope(1, 1)), ("go", Slope(0, 0)),
];
const OF_DIODES: &[(&str, Readout)] =
    &[("id", Current(0)), ("vd", Voltage(0, 1)), ("gd", Slope(0, 0)), ("cd", Inner)];
/// Every MOS level from this one on that we have is a BSIM.
const FIRST_BSIM_LEVEL: f64 = 7.0;

impl Description {
    /// The quantities that an element has, with their names.
    pub fn quantities_of(&self, device: ElementId) -> Vec<(&'static str, Readout)> {
        let element = &self.elements[device.index()];
        let ElementKind::Device { model, .. } = element.kind else { return Vec::new() };
        let card = self.named(&self.models[model.index()].parameters);
        let is_bsim =
            card.iter().any(|&(name, value)| name == "level" && value >= FIRST_BSIM_LEVEL);
        let mut known = match self.sources.word(element.span).as_bytes()[0] {
            b'm' if is_bsim => [OF_FETS, OF_BSIM].concat(),
            b'q' => OF_BIPOLARS.into(),
            b'd' => OF_DIODES.into(),
            _ => OF_FETS.into(),
        };
        known.retain(|&(_, quantity)| match quantity {
            Voltage(a, b) | Slope(a, b) => a.max(b) < element.pin_count as usize,
            Current(_) | Inner => true,
        });
        known
    }
}
