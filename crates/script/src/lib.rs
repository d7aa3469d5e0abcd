//! ngspice's control language: words, variables, vectors and flow.
//!
//! A [`Shell`] runs a [`Program`], and hands its [`Host`] the commands that need a circuit or a
//! file. This is an inner crate of Wavelax: its interface may change in any release.

mod commands;
mod expression;
mod functions;
mod host;
pub mod limits;
mod plots;
mod program;
mod shell;
mod spectrum;
mod substitution;
mod variables;
mod vector;
pub mod words;

pub use host::{Command, Fault, Host, Redirection, Role, Sources, Stop};
pub use plots::{Plot, Plots};
pub use program::Program;
pub use shell::Shell;
pub use variables::Variables;
pub use vector::Vector;
