//! Reading parameters by name, and noticing those that nobody read.

use crate::ModelError;
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;

pub(crate) fn error(cause: impl Into<String>, remedy: impl Into<String>) -> ModelError {
    ModelError { cause: cause.into(), remedy: remedy.into() }
}

pub(crate) fn positive(what: &str, value: f64) -> Result<f64, ModelError> {
    if value > 0.0 && value.is_finite() {
        return Ok(value);
    }
    Err(error(format!("{what} is {value:e}, but must be positive"), "correct the value"))
}

pub(crate) fn finite(parameters: &[(&str, f64)]) -> Result<(), ModelError> {
    match parameters.iter().find(|(_, value)| !value.is_finite()) {
        Some((name, value)) => Err(error(format!("`{name}` is {value}"), "give a finite number")),
        None => Ok(()),
    }
}

/// The parameters of a model card. A later value replaces an earlier one.
pub(crate) struct Card<'a> {
    values: FxHashMap<&'a str, (f64, Cell<Use>)>,
    /// Every name that a model has looked for, if anyone wants to know.
    pub sought: Option<RefCell<BTreeSet<String>>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Use {
    Unread,
    Read,
    Hidden,
}

impl<'a> Card<'a> {
    pub fn new(parameters: &[(&'a str, f64)]) -> Result<Self, ModelError> {
        finite(parameters)?;
        let values =
            parameters.iter().map(|&(name, value)| (name, (value, Cell::new(Use::Unread))));
        Ok(Self { values: values.collect(), sought: None })
    }

    /// The value under any of `names`, which are synonyms separated by spaces.
    pub fn get(&self, names: &str) -> Option<f64> {
        if let Some(sought) = &self.sought {
            sought.borrow_mut().extend(names.split_whitespace().map(String::from));
        }
        names.split_whitespace().fold(None, |found, name| {
            let entry = self.values.get(name).filter(|(_, used)| used.get() != Use::Hidden);
            let entry = entry.inspect(|(_, used)| used.set(Use::Read));
            found.or(entry.map(|(value, _)| *value))
        })
    }

    pub fn or(&self, names: &str, default: f64) -> f64 {
        self.get(names).unwrap_or(default)
    }

    /// The reciprocal of a parameter for which zero stands for infinity.
    pub fn reciprocal(&self, names: &str) -> f64 {
        self.get(names).filter(|value| *value != 0.0).map_or(0.0, f64::recip)
    }

    /// Accepts parameters that cannot affect a transient.
    pub fn accept(&self, names: &str) {
        self.get(names);
    }

    /// Makes `names` unknown, for a release of a model that came before them.
    pub fn hide(&self, names: &str) {
        for (_, used) in names.split_whitespace().filter_map(|name| self.values.get(name)) {
            used.set(Use::Hidden);
        }
    }

    /// Fails if any of `names` is given a value other than `neutral`.
    pub fn refuse(&self, names: &str, neutral: f64) -> Result<(), ModelError> {
        for name in names.split_whitespace() {
            if let Some(value) = self.get(name).filter(|value| *value != neutral) {
                return Err(error(
                    format!("`{name} = {value}` is not supported"),
                    format!("remove `{name}`, or use a compiled (OSDI) version of the model"),
                ));
            }
        }
        Ok(())
    }

    /// A mode switch, which must be one of `supported`.
    pub fn mode(&self, name: &str, default: u8, supported: &[u8]) -> Result<u8, ModelError> {
        let value = self.or(name, default.into());
        supported.iter().copied().find(|mode| f64::from(*mode) == value).ok_or_else(|| {
            error(
                format!("`{name} = {value}` is not supported"),
                format!("use one of {supported:?}, or a compiled (OSDI) version of the model"),
            )
        })
    }

    pub fn unread(&self) -> Vec<String> {
        let unread = self.values.iter().filter(|(_, (_, used))| used.get() != Use::Read);
        let mut names: Vec<_> = unread.map(|(name, _)| name.to_string()).collect();
        names.sort();
        names
    }
}
