//! What start-up files and commands add to a deck.

use crate::{Diagnostic, Span};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// A line that is no card of the deck, with the place that messages give for it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Statement {
    /// Its file.
    pub file: PathBuf,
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
    /// Files that are read as if the deck included them at its end.
    pub more_files: Vec<PathBuf>,
    /// As if `.options spef=` named each.
    pub spef_files: Vec<PathBuf>,
}

/// What commands have done to a deck since it was loaded.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Changes {
    /// `option` commands, which outrank the deck's cards.
    pub options: Vec<Statement>,
    /// `save` commands.
    pub saves: Vec<Statement>,
    /// The command of an analysis, in place of those on cards.
    pub analysis: Option<Statement>,
    /// Cards that have been added to.
    pub amendments: Vec<Amendment>,
    /// New values of parameters in subcircuits: the subcircuit, the parameter and the value.
    pub local_parameters: Vec<(String, String, f64)>,
}

/// Text for the end of an element's card, in one instance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Amendment {
    /// The element's full name.
    pub element: String,
    /// Its card.
    pub card: Span,
    /// The instance's path, as [`crate::Description::scope_path`] gives it.
    pub instance: String,
    /// The text, and the command that asked for it.
    pub addition: Statement,
    /// Whether it replaces all that follows the element's two nodes.
    pub replaces_values: bool,
}
