//! A deck's description and its devices as a system of equations, and its operating point.
//!
//! Internal to Wavelax: only the `wavelax` crate is kept compatible.

mod behavioural;
mod blame;
mod block;
mod circuit;
mod elements;
mod equations;
mod flow;
mod isolated;
mod latches;
mod lower;
mod operating_point;
mod small_signal;
mod steep;
mod stimulus;

pub use blame::Degeneracy;
pub use circuit::{Circuit, Reading, Settings, Vintage};
pub use equations::Equations;
pub use isolated::Isolated;
pub use lower::ModelType;
pub use operating_point::{OperatingPoint, Solution};
pub use small_signal::{NoiseSpectrum, SmallSignal, SmallSignalError, Transfer};
