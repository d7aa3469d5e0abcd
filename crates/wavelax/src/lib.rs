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
//! | add a device model | [`Device`] |
//! | add a partition strategy | [`Strategy`] |
//! | receive windows as they finish | [`Deck::stream`] |
//! | follow progress, or cancel | [`Options::on_progress`], [`Options::cancel_on`] |
//! | supply the threads | [`Options::pool`] |
//! | solve equations that are no circuit | [`dae`] |
//!
//! The library prints nothing and writes no file. Any number of runs may go on at once, of one deck
//! or of several.

#![deny(missing_docs)]

mod builder;
mod check;
mod compare;
pub mod dae;
mod deck;
mod device;
mod error;
mod options;
mod partition;
mod results;
mod simulate;
mod startup;
mod statistics;
mod strategy;
mod stream;
mod vary;

pub use builder::{DeckBuilder, Source, Value};
pub use check::{Check, Culprit};
pub use compare::{Comparison, Trial};
pub use deck::Deck;
pub use device::{Device, Flows, Parameters, Pin};
pub use error::{Error, ErrorKind};
pub use options::{Accuracy, Method, Options, Progress};
pub use partition::{Partition, Subsystem};
pub use results::{Measurement, Plot, PlotKind, Results};
pub use statistics::{Statistics, WindowStatistics};
pub use strategy::{Builtin, Edge, Graph, Link, Strategy};
pub use stream::Window;

/// For Wavelax's own fronts. Nothing here is kept compatible.
#[doc(hidden)]
pub mod internal {
    pub use crate::simulate::{
        Column, Entry, Journal, Receiver, Survey, Visitor, assist, simulate,
    };
    pub use crate::startup::Startup;

    /// Spreads transients over the ranks of `exchange`. Rank 0 calls [`simulate`], and the others
    /// [`assist`].
    pub fn on_ranks(
        mut options: crate::Options,
        exchange: std::sync::Arc<dyn wavelax_ranks::Exchange>,
    ) -> crate::Options {
        options.exchange = Some(exchange);
        options
    }

    /// Saves transients in `journal`, and goes on from what it holds. It is for rank 0 only.
    pub fn with_journal(
        mut options: crate::Options,
        journal: std::sync::Arc<dyn Journal>,
    ) -> crate::Options {
        options.journal = Some(journal);
        options
    }

    /// A deck that was elaborated with overrides.
    pub fn deck(description: wavelax_netlist::Description) -> crate::Deck {
        crate::Deck { description, origin: None }
    }
}
