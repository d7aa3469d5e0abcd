//! The seam between problems and solvers: the system trait, waveforms and tolerances.
//!
//! Internal to Wavelax: only the `wavelax` crate is kept compatible.

mod coupling;
mod lines;
pub mod sizes;
mod system;
mod waveform;

pub use coupling::{Coupling, CouplingGraph, Link};
pub use lines::{straight_reach, subdivided};
pub use system::{
    Block, Delay, Entry, Equations, Input, Point, Rails, Signal, System, Total, Traits, Valve,
    Variable, activity,
};
pub use waveform::{Knot, Segment, Waveform};
pub use wavelax_linalg::Pattern;
