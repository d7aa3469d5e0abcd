//! Why something could not be done.

use std::fmt;
use std::path::Path;
use wavelax_netlist::Diagnostic;

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The deck or the options are wrong.
    Input,
    /// The circuit has no solution that could be found.
    Simulation,
    /// A result could not be written.
    Output,
    /// The caller asked to stop.
    Cancelled,
}

/// A failure, with its cause and, where there is one, its place in the deck and a remedy.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    detail: Detail,
}

#[derive(Clone, Debug)]
enum Detail {
    Placed(Box<Diagnostic>),
    Plain(String),
}

impl Error {
    /// An error with no place in a deck.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, detail: Detail::Plain(message.into()) }
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn input(diagnostic: Diagnostic) -> Self {
        Self { kind: ErrorKind::Input, detail: Detail::Placed(Box::new(diagnostic)) }
    }

    pub(crate) fn output(error: wavelax_output::OutputError) -> Self {
        Self::new(ErrorKind::Output, error.to_string())
    }

    /// What kind it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The file and line that it points at.
    pub fn location(&self) -> Option<(&Path, u32)> {
        match &self.detail {
            Detail::Placed(diagnostic) if diagnostic.line > 0 => {
                Some((&diagnostic.file, diagnostic.line))
            }
            _ => None,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.detail {
            Detail::Placed(diagnostic) => diagnostic.fmt(f),
            Detail::Plain(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for Error {}
