//! Transient simulation of SPICE circuits by parallel waveform relaxation.
//!
//! ```
//! let deck = wavelax::Deck::parse("rc\nV1 in 0 1\nR1 in out 1k\nC1 out 0 1n\n.tran 10n 1u uic")?;
//! let results = deck.run(&wavelax::Options::new())?;
//! let out = results.transient().and_then(|plot| plot.signal("v(out)")).unwrap();
//! assert!((out[out.len() - 1] - (1.0 - (-1f64).exp())).abs() < 2e-3);
//! # Ok::<(), wavelax::Error>(())
//! ```

#![deny(missing_docs)]

mod check;
mod compare;
pub mod dae;
mod deck;
mod error;
mod options;
mod partition;
mod results;
mod simulate;
mod statistics;
mod strategy;

pub use check::{Check, Culprit};
pub use compare::{Comparison, Trial};
pub use deck::Deck;
pub use error::{Error, ErrorKind};
pub use options::{Accuracy, Method, Options};
pub use partition::{Partition, Subsystem};
pub use results::{Plot, PlotKind, Results};
pub use statistics::{Statistics, WindowStatistics};
pub use strategy::{Builtin, Edge, Graph, Link, Strategy};

/// For Wavelax's own fronts. Nothing here is kept compatible.
#[doc(hidden)]
pub mod internal {
    pub use crate::simulate::{Column, Receiver, Survey, simulate};

    /// A deck that was elaborated with overrides.
    pub fn deck(description: wavelax_netlist::Description) -> crate::Deck {
        crate::Deck { description }
    }
}
