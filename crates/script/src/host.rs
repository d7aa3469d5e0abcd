//! What a shell needs of whoever holds the circuit and the files.

use crate::{Plot, Shell, Vector};
use wavelax_netlist::{Diagnostic, Statement};

/// Why a command was not carried out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// What is wrong.
    pub cause: String,
    /// What the user can do about it.
    pub remedy: String,
    /// Whether it ends the script, whatever the command.
    pub is_fatal: bool,
}

impl Fault {
    /// A fault that ends the script only if later results would rest on the command.
    pub fn new(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { cause: cause.into(), remedy: remedy.into(), is_fatal: false }
    }

    /// A fault that ends the script.
    pub fn fatal(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { is_fatal: true, ..Self::new(cause, remedy) }
    }

    /// A command whose arguments do not have this `form`.
    pub fn usage(form: &str) -> Self {
        Self::new("the arguments cannot be read", format!("write `{form}`"))
    }

    /// One of [`crate::limits`] is passed.
    pub fn past_limit(limit: impl std::fmt::Display, of: &str) -> Self {
        Self::fatal(
            format!("past the limit of {limit} {of}"),
            "correct the script, or split its work",
        )
    }
}

/// Why a command or a script ends early.
#[derive(Debug)]
pub enum Stop<E> {
    /// A fault that the shell gives its place.
    Fault(Fault),
    /// An error that is ready to be shown.
    Failed(E),
    /// `quit`, with its exit code.
    Quit(u8),
}

impl<E> From<Fault> for Stop<E> {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// What a command does, which decides what its faults mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It sets something up, or shows something that is no vector.
    Plain,
    /// It reads vectors. As in ngspice, a script goes on without it.
    Reading,
    /// It changes or simulates the circuit, so a script cannot go on without it.
    Weighty,
}

/// A command, with its variables put in.
#[derive(Clone, Copy, Debug)]
pub struct Command<'a> {
    /// In lower case.
    pub name: &'a str,
    /// The rest, without any redirection.
    pub arguments: &'a str,
    /// Where it stands.
    pub statement: &'a Statement,
}

/// Where `>` or `>>` sends what a command prints.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Redirection {
    /// The file.
    pub path: String,
    /// Whether it is `>>`.
    pub appends: bool,
}

/// Values that no plot holds.
pub trait Sources {
    /// The value of `name`, such as `@m1[gm]` over `plot`, or of an expression of parameters.
    fn value(&mut self, name: &str, plot: &Plot) -> Option<Result<Vector, Fault>>;
}

/// The circuit, the files and the terminal.
pub trait Host: Sources {
    /// Its own errors.
    type Error;

    /// The role of one of its commands; none if it has no such command.
    fn role(name: &str) -> Option<Role>;

    /// Carries out one of its commands. What that prints goes in [`Shell::printed`].
    fn command(&mut self, shell: &mut Shell, command: Command<'_>)
    -> Result<(), Stop<Self::Error>>;

    /// The variable `name` has been set or unset.
    fn variable_changed(&mut self, shell: &mut Shell, name: &str, statement: &Statement);

    /// `let` has made `name` of measurements, so that it is one too.
    fn derived(&mut self, name: &str, value: f64);

    /// Shows what a command printed, or sends it to a file.
    fn print(&mut self, text: &str, to: Option<&Redirection>) -> Result<(), Stop<Self::Error>>;

    /// Something was skipped.
    fn warn(&mut self, warning: Diagnostic);

    /// The error for a fault that ends the script.
    fn error(diagnostic: Diagnostic) -> Self::Error;

    /// Fails if the script is to stop. It is asked before each command.
    fn check(&mut self) -> Result<(), Self::Error>;
}
