//! Transient simulation of SPICE circuits by parallel waveform relaxation.

mod error;
mod options;
mod simulate;
mod statistics;
mod strategy;

pub use error::{Error, ErrorKind};
pub use options::{Method, Options};
pub use statistics::{Statistics, WindowStatistics};
pub use strategy::{Builtin, Edge, Graph, Link, Strategy};

/// For Wavelax's own fronts. Nothing here is kept compatible.
#[doc(hidden)]
pub mod internal {
    pub use crate::simulate::{Column, Receiver, simulate};
}
