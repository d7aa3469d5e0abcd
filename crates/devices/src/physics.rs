//! Constants, and SPICE's temperature laws for silicon.

use crate::ModelError;
use crate::card::positive;

pub(crate) const CHARGE: f64 = 1.602_176_620_8e-19;
pub(crate) const BOLTZMANN: f64 = 1.380_648_52e-23;
/// SPICE's value, which cards were fitted with.
const VACUUM_PERMITTIVITY: f64 = 8.854_214_871e-12;
pub(crate) const SILICON_PERMITTIVITY: f64 = 11.7 * VACUUM_PERMITTIVITY;
pub(crate) const OXIDE_PERMITTIVITY: f64 = 3.9 * VACUUM_PERMITTIVITY;
const ROOM: f64 = 300.15;

pub(crate) fn kelvin(celsius: f64) -> Result<f64, ModelError> {
    positive("the absolute temperature", celsius + 273.15)
}

pub(crate) fn thermal_voltage(temperature: f64) -> f64 {
    BOLTZMANN / CHARGE * temperature
}

/// In electronvolts.
pub(crate) fn band_gap(temperature: f64) -> f64 {
    1.16 - 7.02e-4 * temperature * temperature / (temperature + 1108.0)
}

/// The step from the temperature of a card to that of a device, both in kelvin.
#[derive(Clone, Copy)]
pub(crate) struct Heating {
    pub from: f64,
    pub to: f64,
}

impl Heating {
    pub fn ratio(self) -> f64 {
        self.to / self.from
    }

    pub fn rise(self) -> f64 {
        self.to - self.from
    }

    /// 1 + c₁·ΔT + c₂·ΔT².
    pub fn quadratic(self, [first, second]: [f64; 2]) -> f64 {
        1.0 + self.rise() * (first + self.rise() * second)
    }

    /// A built-in potential, which follows 2·kT/q·ln(N/nᵢ).
    pub fn potential(self, nominal: f64) -> f64 {
        let intrinsic = |t: f64| band_gap(t) - 3.0 * thermal_voltage(t) * t.ln();
        intrinsic(self.to) + self.ratio() * (nominal - intrinsic(self.from))
    }

    /// The factor on the zero-bias capacitance of a junction.
    pub fn capacitance_factor(self, potential: f64, grading: f64) -> f64 {
        let at = |to: f64| Self { to, ..self }.potential(potential);
        let factor = |t: f64| 1.0 + grading * (4e-4 * (t - ROOM) - (at(t) / at(ROOM) - 1.0));
        factor(self.to) / factor(self.from)
    }
}
