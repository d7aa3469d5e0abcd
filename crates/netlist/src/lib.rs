//! SPICE text to a flat, elaborated [`Description`], with source spans.
//!
//! This is an inner crate of Wavelax: its interface may change in any release.

mod description;
mod diagnostic;
mod expression;
mod names;
mod requests;

pub use description::*;
pub use diagnostic::{Diagnostic, SourceMap, Span};
pub use expression::{Expression, Probe};
pub use names::Names;
pub use requests::*;
