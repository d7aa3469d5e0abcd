//! From bytes to an outline of subcircuits and their cards. Nothing is evaluated here.

mod cdl;
pub(crate) mod cursor;
pub(crate) mod file;
pub(crate) mod include;
pub(crate) mod keyword;
pub(crate) mod measure;
pub(crate) mod number;
pub(crate) mod outline;
pub(crate) mod spef;
pub(crate) mod text;
