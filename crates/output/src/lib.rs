//! Raw files, CSV, tables and measurements.
//!
//! Internal to Wavelax: only the `wavelax` crate is kept compatible.
