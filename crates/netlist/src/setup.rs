//! What start-up files and commands add to a deck.

use crate::Diagnostic;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A line that is no card of the deck, with the place that messages give for it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statement {
    /// Its file.
    pub file: Arc<Path>,
    /// Counted from 1.
    pub number: u32,
    /// Without comments, and in its own letter case.
    pub text: String,
}

impl Statement {
    /// Other text in the same place.
    pub fn with_text(&self, text: impl Into<String>) -> Self {
        Self { file: self.file.clone(), number: self.number, text: text.into() }
    }

    /// A message that points at it.
    pub fn diagnostic(&self, cause: impl Into<String>, remedy: impl Into<String>) -> Diagnostic {
        Diagnostic::at_line(&self.file, self.number, 1, &self.text, cause.into(), remedy.into())
    }
}

/// Whose reading counts where simulators differ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    /// ngspice's.
    #[default]
    Ngspice,
    /// Xyce's.
    Xyce,
}

/// How a deck is read, beyond what it says itself.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Setup {
    /// Whose reading counts.
    pub dialect: Dialect,
    /// Further folders for included files and compiled models.
    pub search_path: Vec<PathBuf>,
    /// `option` commands that the deck's own cards outrank. A faulty one is only a warning.
    pub defaults: Vec<Statement>,
    /// Compiled models, for the modules that the deck's own lack.
    pub osdi_files: Vec<PathBuf>,
}
