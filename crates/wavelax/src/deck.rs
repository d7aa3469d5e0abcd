//! A loaded deck, and what can be done with it.

use crate::results::Collector;
use crate::simulate::{Prepared, simulate};
use crate::{Check, Comparison, Error, ErrorKind, Options, Partition, Results};
use std::path::Path;
use std::time::Duration;
use wavelax_netlist::{Analysis, Description, Span, Transient};

/// A SPICE deck with its includes read and its hierarchy expanded.
#[derive(Clone, Debug)]
pub struct Deck {
    pub(crate) description: Description,
}

impl Deck {
    /// Reads a deck from a file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self { description: wavelax_netlist::load(path).map_err(Error::input)? })
    }

    /// Reads a deck from its text, whose first line is the title. Includes are looked for in the
    /// current directory.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Ok(Self { description: wavelax_netlist::load_str(text).map_err(Error::input)? })
    }

    /// What the loader skipped or found odd.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.description.warnings.iter().map(ToString::to_string)
    }

    /// Runs all its analyses, and keeps the results in memory. It prints nothing and writes no file.
    pub fn run(&self, options: &Options) -> Result<Results, Error> {
        let results = Results { warnings: self.warnings().collect(), ..Results::default() };
        let mut collector = Collector { description: &self.description, results };
        let statistics = simulate(&self.description, options, &mut collector)?;
        Ok(Results { statistics, ..collector.results })
    }

    /// Checks the contraction conditions for the method and partition of `options`. The practical
    /// rate is for a `window` of so many seconds, or else for the deck's printing interval.
    pub fn check(&self, options: &Options, window: Option<f64>) -> Result<Check, Error> {
        if window.is_some_and(|window| !(window > 0.0 && window.is_normal())) {
            return Err(Error::new(
                ErrorKind::Input,
                "the window must be a positive number of seconds",
            ));
        }
        self.at_start(options, |prepared| crate::check::check(prepared, options, window))
    }

    /// The subsystems that a run with `options` starts with.
    pub fn partition(&self, options: &Options) -> Result<Partition, Error> {
        self.at_start(options, |prepared| Partition::new(prepared, options))
    }

    /// Runs its transient with every built-in strategy, and with that of `options`. A run is given up
    /// after `limit`, or else after five times the direct method's time.
    pub fn compare(&self, options: &Options, limit: Option<Duration>) -> Result<Comparison, Error> {
        if self.transient().is_none() {
            return Err(Error::new(
                ErrorKind::Input,
                "the deck has no transient to compare strategies on; add a .tran card",
            ));
        }
        self.at_start(options, |prepared| crate::compare::compare(prepared, options, limit))
    }

    fn transient(&self) -> Option<Transient> {
        self.description.analyses.iter().find_map(|analysis| {
            if let Analysis::Transient(transient) = analysis { Some(*transient) } else { None }
        })
    }

    fn at_start<T: Send>(
        &self,
        options: &Options,
        work: impl FnOnce(&Prepared<'_>) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let nanosecond = Transient {
            step: 1e-9,
            stop: 1e-9,
            start: 0.0,
            max_step: None,
            uic: false,
            span: Span::default(),
        };
        options.on_threads(|| {
            work(&Prepared::new(
                &self.description,
                self.transient().unwrap_or(nanosecond),
                options,
            )?)
        })
    }
}
