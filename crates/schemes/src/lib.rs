//! Differential-algebraic problems that come from no circuit, and the schemes that solve them.
//!
//! Internal to Wavelax: only the `wavelax` crate is kept compatible. What this crate exports at its
//! root is the content of `wavelax::dae`, so it must stay compatible as well.

#![deny(missing_docs)]

mod adaptive;
mod delay;
mod dense;
mod error;
mod frame;
mod function;
mod implicit;
mod ivp;
mod linear;
mod mesh;
mod newton;
mod parabolic;
pub mod relaxation;
mod solution;
mod tolerance;
mod trajectory;

pub use adaptive::events::{Event, Occurrence};
pub use delay::{Delayed, Multistep};
pub use error::{Error, Refusal};
pub use frame::Index;
pub use implicit::Implicit;
pub use ivp::Ivp;
pub use linear::{Boundary, Linear, LinearScheme, Solvability, difference_index};
pub use parabolic::Parabolic;
pub use relaxation::contraction::Contraction;
pub use relaxation::system::{Argument, Equations, System};
pub use solution::{Solution, Statistics};
pub use tolerance::Tolerance;
