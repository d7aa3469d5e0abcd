//! The control language of start-up files.
//!
//! This is an inner crate of Wavelax: its interface may change in any release.

mod variables;

pub use variables::{Variables, words};
