//! Sparse linear systems, real or complex: analyse once, factor, refactor with the kept pivots, solve.
//!
//! Internal to Wavelax: only the `wavelax` crate is kept compatible.

mod lu;
mod pattern;
mod scalar;

pub use lu::{Lu, Singular};
pub use num_complex::Complex64 as Complex;
pub use pattern::Pattern;
pub use scalar::Scalar;
