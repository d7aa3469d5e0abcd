//! ngspice's raw format: for each plot a text header, then its rows as text or as doubles.

mod read;
mod write;

pub use read::{RawPlot, read_raw};
pub use write::RawWriter;

use crate::Quantity;

/// How the numbers of a raw file are stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum RawFormat {
    /// Little-endian doubles.
    #[default]
    Binary,
    /// Text, with enough digits to read back exactly.
    Ascii,
}

/// Ends the title of a plot that was cut short.
const PARTIAL_MARK: &str = " [PARTIAL]";

const TYPE_NAMES: [(Quantity, &str); 6] = [
    (Quantity::Frequency, "frequency"),
    (Quantity::Time, "time"),
    (Quantity::Voltage, "voltage"),
    (Quantity::Current, "current"),
    (Quantity::Temperature, "temp-sweep"),
    (Quantity::Resistance, "res-sweep"),
];

impl Quantity {
    /// Its name in a raw file.
    pub fn name(self) -> &'static str {
        TYPE_NAMES.iter().find(|entry| entry.0 == self).map_or("notype", |entry| entry.1)
    }

    /// The quantity with this name in a raw file.
    pub fn named(name: &str) -> Self {
        TYPE_NAMES.iter().find(|entry| entry.1 == name).map_or(Self::Other, |entry| entry.0)
    }
}
