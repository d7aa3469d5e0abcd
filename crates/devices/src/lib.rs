//! Device equations, a folder for each model.
//!
//! Internal to Wavelax: only the `wavelax` crate is kept compatible.

mod kernel;
mod model;

pub use kernel::{Bias, Core, Family, Instance, LANES, Lanes, Layout, Pack, Rows, Terminal};
pub use model::{Conditions, Expansion, Model, ModelError, Part};
