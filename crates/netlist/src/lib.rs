//! SPICE text to an elaborated description, with source spans.
//!
//! Internal to Wavelax: only the `wavelax` crate is kept compatible.
