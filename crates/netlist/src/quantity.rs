//! What numbers measure.

/// What a column or a vector measures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Quantity {
    /// Seconds.
    Time,
    /// Hertz.
    Frequency,
    /// Volts.
    Voltage,
    /// Amperes.
    Current,
    /// Degrees Celsius.
    Temperature,
    /// Ohms.
    Resistance,
    /// Anything else.
    #[default]
    Other,
}

const NAMES: [(Quantity, &str); 6] = [
    (Quantity::Frequency, "frequency"),
    (Quantity::Time, "time"),
    (Quantity::Voltage, "voltage"),
    (Quantity::Current, "current"),
    (Quantity::Temperature, "temp-sweep"),
    (Quantity::Resistance, "res-sweep"),
];

impl Quantity {
    /// Its name in a raw file or a script.
    pub fn name(self) -> &'static str {
        NAMES.iter().find(|entry| entry.0 == self).map_or("notype", |entry| entry.1)
    }

    /// The quantity with this name.
    pub fn named(name: &str) -> Self {
        NAMES.iter().find(|entry| entry.1 == name).map_or(Self::Other, |entry| entry.0)
    }
}
