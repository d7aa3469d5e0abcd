//! How the errors of a circuit's signals are judged.

use super::focus::{CLOSELY, Focus};
use super::{Kind, Known, Lowering};
use crate::equations::Drive;
use wavelax_dae::Variable;
use wavelax_dae::sizes::DEVICES_OF_LOGIC;

/// SPICE's `vntol` and `abstol`.
const VOLTAGE_TOLERANCE: f64 = 1e-6;
const CURRENT_TOLERANCE: f64 = 1e-12;
/// SPICE's `chgtol`.
const CHARGE_TOLERANCE: f64 = 1e-14;
/// The least swing assumed for a current.
const CURRENT_FLOOR: f64 = 1e-6;
/// The least swing assumed for a voltage where no source sets one: this share of the largest supply.
const SUPPLY_SHARE: f64 = 0.02;
const VOLTAGE_FLOOR: f64 = 1e-3;
/// A junction is far from linear over more than a thermal voltage.
const SEMICONDUCTOR_RANGE: f64 = 0.02;
/// Every input of logic swings by this share of the supply, or of a volt.
const SWING_OF_LOGIC: f64 = 0.25;

/// A source shows its levels within so many breakpoints.
const FIRST_MOVES: usize = 5;

impl Lowering<'_> {
    pub(super) fn current_variable(&self, may_have_index_two: bool) -> Variable {
        let absolute = self.description.options.abstol.unwrap_or(CURRENT_TOLERANCE);
        Variable {
            absolute,
            floor: CURRENT_FLOOR,
            may_have_index_two,
            is_integral: false,
            retained: 1.0,
            leeway: 1.0,
            rails: None,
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

    /// The lowest and highest voltage that ground and the sources start with, or reach in their first moves.
    pub(super) fn rails(&self) -> [f64; 2] {
        let stop = self.settings.transient().map_or(0.0, |transient| transient.stop);
        let of_node = |known: &Known| {
            let Drive::Source { offset, sign, stimulus } = &known.drive else { return Vec::new() };
            let early = std::iter::successors(Some(0.0), |&time| Some(stimulus.horizon(time, 1)));
            let times = early.take(FIRST_MOVES).take_while(|&time| time <= stop);
            times.map(|time| offset + sign * stimulus.at(time)).collect()
        };
        let levels = self.knowns.iter().filter(|known| known.is_node).flat_map(of_node);
        levels.fold([0f64; 2], |[low, high], volts| [low.min(volts), high.max(volts)])
    }

    /// Whether it is large and has no small input.
    pub(super) fn is_logic(&self) -> bool {
        let (floor, largest) = self.voltage_scales();
        self.devices.len() >= DEVICES_OF_LOGIC && floor >= SWING_OF_LOGIC * largest.max(1.0)
    }

    /// Whether single precision is worth having, and its rounding far below every tolerance.
    pub(super) fn suits_mixed_precision(&self) -> bool {
        !(self.settings.exact_models || self.settings.is_tight) && self.is_logic()
    }

    /// The least swing of a node of so many `farads`. `chgtol` is the least charge that counts, so it
    /// lowers the `usual` one where it is below its default, and raises it where above.
    fn floor_by_charge(&self, farads: f64, usual: f64, largest: f64) -> f64 {
        match self.description.options.chgtol.filter(|_| farads > 0.0) {
            Some(charge) if charge < CHARGE_TOLERANCE => {
                usual.min((charge / farads).max(VOLTAGE_FLOOR))
            }
            Some(charge) if charge > CHARGE_TOLERANCE => usual.max((charge / farads).min(largest)),
            _ => usual,
        }
    }

    pub(super) fn variables(
        &self,
        in_cutset: &[bool],
        masses: &[f64],
        focus: &Focus,
    ) -> Vec<Variable> {
        let (floor, largest) = self.voltage_scales();
        let absolute = self.description.options.vntol.unwrap_or(VOLTAGE_TOLERANCE);
        let voltage = Variable { absolute, floor, ..self.current_variable(false) };

        let reads_a_derivative = self
            .unknowns
            .iter()
            .any(|unknown| unknown.kind == Kind::SourceCurrent && unknown.is_nonlinear);
        let is_nonlinear = !self.devices.is_empty();
        let unknowns = self.unknowns.iter().enumerate().map(|(k, unknown)| {
            let variable = match unknown.kind {
                Kind::Voltage => Variable {
                    may_have_index_two: in_cutset[k],
                    floor: self.floor_by_charge(masses[k], floor, largest),
                    ..voltage
                },
                Kind::InductorCurrent => self.current_variable(false),
                Kind::SourceCurrent => self.current_variable(true),
                Kind::State => Variable { floor: 1.0, ..voltage },
            };
            // An unknown of index 2 magnifies the errors of the others, and follows them anyway.
            let is_followed = !variable.may_have_index_two && unknown.kind != Kind::State;
            let follows_a_derivative =
                reads_a_derivative && unknown.kind == Kind::Voltage && masses[k] == 0.0;
            let retained = if is_followed { focus.of_unknowns[k] } else { focus.of_probes };
            let retained = if follows_a_derivative { 1.0 } else { retained };
            let variable = Variable { retained, ..variable };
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
            let floor = if swing > 0.0 { swing } else { variable.floor };
            Variable { floor, retained: CLOSELY, ..variable }
        });
        unknowns.chain(drives).collect()
    }
}
