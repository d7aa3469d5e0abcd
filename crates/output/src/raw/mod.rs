//! ngspice's raw format: for each plot a text header, then its rows as text or as doubles.

mod read;
mod write;

pub use read::{RawPlot, read_raw};
pub use write::RawWriter;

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
