//! Result files, printed tables and measurements, all fed with blocks of rows as a run goes.
//!
//! A row is the scale (time, or the swept value) followed by one number for each signal, and a
//! block is any number of whole rows end to end. An operating point is one row whose scale is not
//! used. Two rows may have the same scale, for the two sides of a jump.
//!
//! This is an inner crate of Wavelax: its interface may change in any release.

mod csv;
mod file;
mod measure;
mod number;
mod phasors;
mod plot;
mod raw;
mod svg;
mod table;
mod vcd;

pub use csv::{CsvWriter, csv_field};
pub use file::{OutputError, OutputFile, partial_name, remove_leftovers};
pub use measure::{Measurement, Measurements};
pub use number::Scientific;
pub use phasors::{NO_ENTRY, part_names};
pub use plot::{Plot, PlotWriter, Variable, create_writer, is_csv};
pub use raw::{RawFormat, RawPlot, RawWriter, read_raw};
pub use svg::{Axis, Chart};
pub use table::{Grid, PrintTable};
pub use vcd::{Thresholds, VcdWriter, is_vcd};
pub use wavelax_netlist::Quantity;
