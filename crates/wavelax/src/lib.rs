//! Transient simulation of SPICE circuits by parallel waveform relaxation.
//!
//! ```
//! let deck = wavelax::Deck::parse("rc\nV1 in 0 1\nR1 in out 1k\nC1 out 0 1n\n.tran 10n 1u uic")?;
//! let results = deck.run(&wavelax::Options::new())?;
//! let out = results.signal("v(out)")?;
//! assert!((out[out.len() - 1] - (1.0 - (-1f64).exp())).abs() < 2e-3);
//! # Ok::<(), wavelax::Error>(())
//! ```
//!
//! | to | see |
//! | --- | --- |
//! | build a circuit in code | [`DeckBuilder`] |
//! | change it and run again | [`Deck::set_value`], [`Deck::set_parameters`] |
//! | run commands, scripts and start-up files, as ngspice does | [`Session`] |
//! | add a device model | [`Device`] |
//! | add a partition strategy | [`Strategy`] |
//! | receive windows as they finish | [`Deck::stream`] |
//! | follow progress, or cancel | [`Options::on_progress`], [`Options::cancel_on`] |
//! | supply the threads | [`Options::pool`] |
//! | solve equations that are no circuit | [`dae`] |
//!
//! Only a [`Session`] prints or writes a file. Any number of runs may go on at once, of one deck
//! or of several.

#![deny(missing_docs)]

mod builder;
mod check;
mod compare;
pub mod dae;
mod decision;
mod deck;
mod device;
mod error;
pub mod files;
mod gains;
mod netlist;
mod options;
mod partition;
mod results;
mod session;
mod simulate;
mod statistics;
mod strategy;
mod stream;
mod vary;

pub use builder::{DeckBuilder, Source, Value};
pub use check::{Check, Culprit};
pub use compare::{Comparison, Trial, Trials};
pub use decision::Decision;
pub use deck::Deck;
pub use device::{Device, Flows, Parameters, Pin};
pub use error::{Error, ErrorKind};
pub use gains::GainMatrix;
pub use netlist::{Dialect, Netlist};
pub use options::{Accuracy, Method, Options, Progress};
pub use partition::{Partition, Subsystem};
pub use results::{Measurement, Plot, PlotKind, Results};
pub use session::{Console, ExternalSources, Outputs, Remark, Session, Unit, Vector};
/// The crate of [`GainMatrix::matrix`].
pub use sprs;
pub use statistics::{RelaxationError, Statistics, WindowStatistics};
pub use strategy::{Builtin, Edge, Graph, Link, Strategy};
pub use stream::Window;
pub use wavelax_netlist::parse_number;

/// The seam between the processes of one run; see [`Options::ranks`].
pub mod ranks {
    pub use wavelax_ranks::{Alone, Exchange, Lost, Tally, decode, encode};
}

/// The seam between a transient and a store of checkpoints; see [`Options::journal`].
pub mod journal {
    pub use crate::simulate::{Entry, Journal, Visitor};
}
