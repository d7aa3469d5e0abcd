//! SPICE text to a flat, elaborated [`Description`], with source spans.
//!
//! [`load`] does it in one call. A batch reads a [`Deck`] once and elaborates it many times, with
//! [`Overrides`] and a shared [`FileCache`].
//!
//! ```
//! let deck = "Divider\n.param r=1k\nV1 in 0 5\nR1 in out {r}\nR2 out 0 {2*r}\n.op\n";
//! let description = wavelax_netlist::load_str(deck)?;
//! assert_eq!(description.elements.len(), 3);
//! assert!(description.find_node("OUT").is_some());
//! # Ok::<(), wavelax_netlist::Diagnostic>(())
//! ```
//!
//! This is an inner crate of Wavelax: its interface may change in any release.

mod alter;
mod deck;
mod description;
mod diagnostic;
mod elaborate;
mod expression;
pub mod limits;
mod names;
mod paths;
mod quantity;
mod read;
mod readout;
mod requests;
mod setup;
mod small_signal;
mod sweep;

pub use alter::{Alteration, Altered};
pub use deck::{Deck, Overrides, load, load_str};
pub use description::*;
pub use diagnostic::{Diagnostic, SourceMap, Span};
pub use elaborate::{Draws, is_option};
pub use expression::{Delayed, Expression, Filter, Memory, Probe};
pub use names::Names;
pub use paths::locate;
pub use quantity::Quantity;
pub use read::file::{FileCache, read_commands};
pub use read::measure::{Operands, parse_measure};
pub use read::number::parse_number;
pub use readout::Readout;
pub use requests::*;
pub use setup::{Amendment, Changes, Dialect, Setup, Statement};
pub use small_signal::{Linearised, Port, Task};
pub use sweep::{Step, Sweep, SweepTarget};
