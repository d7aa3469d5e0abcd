//! How the errors of a circuit's signals are judged.

use super::{Kind, Lowering};
use crate::equations::Drive;
use wavelax_dae::Variable;

/// SPICE's `vntol` and `abstol`.
const VOLTAGE_TOLERANCE: f64 = 1e-6;
const CURRENT_TOLERANCE: f64 = 1e-12;
/// The least swing assumed for a current.
const CURRENT_FLOOR: f64 = 1e-6;
/// The least swing assumed for a voltage where no source sets one: this share of the largest supply.
const SUPPLY_SHARE: f64 = 0.02;
const VOLTAGE_FLOOR: f64 = 1e-3;
/// A junction is far from linear over more than a thermal voltage.
const SEMICONDUCTOR_RANGE: f64 = 0.02;
/// A smaller circuit is quick anyway, and more likely an amplifier that magnifies rounding.
const DEVICES_FOR_MIXED_PRECISION: usize = 256;
/// Every input must swing by this share of the supply, or of a volt.
const SWING_FOR_MIXED_PRECISION: f64 = 0.25;

impl Lowering<'_> {
    pub(super) fn current_variable(&self, may_have_index_two: bool) -> Variable {
        let absolute = self.description.options.abstol.unwrap_or(CURRENT_TOLERANCE);
        Variable {
            absolute,
            floor: CURRENT_FLOOR,
            may_have_index_two,
            is_integral: false,
            linear_range: f64::INFINITY,
            largest_update: f64::INFINITY,
        }
    }

    /// The size of a drive's first value, and its swing.
    fn extent(&self, drive: &Drive) -> (f64, f64) {
        let stop = self.settings.transient().map_or(0.0, |transient| transient.stop);
        match drive {
            Drive::Source { offset, sign, stimulus } => {
                ((offset + sign * stimulus.initial()).abs(), stimulus.swing(stop))
            }
            Drive::Derived => (0.0, 0.0),
        }
    }

    /// The least swing assumed for a voltage, and the largest voltage of a source.
    fn voltage_scales(&self) -> (f64, f64) {
        let extents = |is_voltage: bool| {
            self.knowns
                .iter()
                .filter(move |known| known.is_voltage == is_voltage)
                .map(|known| self.extent(&known.drive))
        };
        let largest = extents(true).map(|(size, swing)| size.max(swing)).fold(0.0, f64::max);
        // The smallest input is the smallest signal that the user is sure to care about.
        let smallest_input = extents(true)
            .map(|(_, swing)| swing)
            .filter(|&swing| swing > 0.0)
            .fold(f64::INFINITY, f64::min);
        let is_moved_otherwise =
            smallest_input.is_infinite() || extents(false).any(|(_, swing)| swing > 0.0);
        let floor = if is_moved_otherwise {
            smallest_input.min(VOLTAGE_FLOOR.max(SUPPLY_SHARE * largest))
        } else {
            smallest_input
        };
        (floor, largest)
    }

    /// Whether single precision is worth having, and its rounding far below every tolerance.
    pub(super) fn suits_mixed_precision(&self) -> bool {
        let (floor, largest) = self.voltage_scales();
        !(self.settings.exact_models || self.settings.is_tight)
            && self.devices.len() >= DEVICES_FOR_MIXED_PRECISION
            && floor >= SWING_FOR_MIXED_PRECISION * largest.max(1.0)
    }

    pub(super) fn variables(&self, in_cutset: &[bool]) -> Vec<Variable> {
        let (floor, largest) = self.voltage_scales();
        let absolute = self.description.options.vntol.unwrap_or(VOLTAGE_TOLERANCE);
        let voltage = Variable { absolute, floor, ..self.current_variable(false) };

        let is_nonlinear = !self.devices.is_empty();
        let unknowns = self.unknowns.iter().zip(in_cutset).map(|(unknown, &in_cutset)| {
            let variable = match unknown.kind {
                Kind::Voltage => Variable { may_have_index_two: in_cutset, ..voltage },
                Kind::InductorCurrent => self.current_variable(false),
                Kind::SourceCurrent => self.current_variable(true),
                Kind::State => Variable { floor: 1.0, ..voltage },
            };
            if unknown.is_steep {
                Variable {
                    linear_range: SEMICONDUCTOR_RANGE,
                    largest_update: (0.3 * largest).max(0.5),
                    ..variable
                }
            } else if unknown.is_nonlinear
                || (is_nonlinear && matches!(unknown.kind, Kind::SourceCurrent | Kind::State))
            {
                Variable { linear_range: f64::MAX, ..variable }
            } else {
                variable
            }
        });
        let drives = self.knowns.iter().map(|known| {
            let (variable, swing) = (
                if known.is_voltage { voltage } else { self.current_variable(false) },
                self.extent(&known.drive).1,
            );
            Variable { floor: if swing > 0.0 { swing } else { variable.floor }, ..variable }
        });
        unknowns.chain(drives).collect()
    }
}
