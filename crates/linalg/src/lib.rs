//! Sparse linear systems: analyse once, factor, refactor with the kept pivots, solve.
//!
//! Internal to Wavelax: only the `wavelax` crate is kept compatible.

mod lu;
mod pattern;

pub use lu::{Lu, Singular};
pub use pattern::Pattern;
