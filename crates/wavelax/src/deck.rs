//! A loaded deck, and what can be done with it.

use crate::simulate::Prepared;
use crate::stream::{self, Destination};
use crate::{
    Check, Comparison, Error, ErrorKind, GainMatrix, Netlist, Options, Partition, Results, Trials,
    Window,
};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use wavelax_netlist::{Analysis, Description, Span, Statement, Transient};

/// A SPICE deck with its includes read and its hierarchy expanded.
#[derive(Clone)]
pub struct Deck {
    pub(crate) description: Arc<Description>,
    /// The cards that it came from, and every change since.
    pub(crate) netlist: Netlist,
}

impl std::fmt::Debug for Deck {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Deck").field("title", &self.title()).finish_non_exhaustive()
    }
}

impl Deck {
    /// Reads a deck from a file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Netlist::read(path)?.expand()
    }

    /// Reads a deck from its text, whose first line is the title. Includes are looked for in the
    /// current directory.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Netlist::parse(text)?.expand()
    }

    /// Its first line.
    pub fn title(&self) -> &str {
        &self.description.title
    }

    /// The circuit's temperature and that at which its models were measured, in °C.
    pub fn temperatures(&self) -> [f64; 2] {
        [self.description.temperature, self.description.nominal_temperature()]
    }

    /// The text of each file that it was read from, and of each setting of a start-up file.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.description.sources.texts()
    }

    /// The compiled models that a run with `options` may load. All must exist, needed or not.
    pub fn compiled_models(&self, options: &Options) -> Result<Vec<PathBuf>, Error> {
        let found =
            options.osdi_files.as_ref().map(|given| self.description.find_osdi_files(given));
        found.unwrap_or(Ok(Vec::new())).map_err(Error::input)
    }

    /// What the loader skipped or found odd.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.description.warnings.iter().map(ToString::to_string)
    }

    /// Runs its cards and its script, and keeps the results in memory. It prints nothing and writes no file.
    pub fn run(&self, options: &Options) -> Result<Results, Error> {
        stream::run(self, options, Destination::Memory)
    }

    /// Runs all its analyses, and hands each window to `receive` as it finishes, so that memory does
    /// not grow with the run. The results have measurements and statistics, but no plots.
    ///
    /// `receive` runs on another thread, one call at a time, while the solver goes on. If it breaks,
    /// the run ends with [`ErrorKind::Cancelled`].
    ///
    /// ```
    /// use std::ops::ControlFlow;
    ///
    /// let deck = wavelax::Deck::parse("sine\nV1 a 0 SIN(0 2 1k)\nR1 a 0 1k\n.tran 10u 10m")?;
    /// let mut peak = 0f64;
    /// deck.stream(&wavelax::Options::new(), |window| {
    ///     peak = window.signal("v(a)").into_iter().flatten().fold(peak, f64::max);
    ///     ControlFlow::Continue(())
    /// })?;
    /// assert!((peak - 2.0).abs() < 1e-2);
    /// # Ok::<(), wavelax::Error>(())
    /// ```
    pub fn stream(
        &self,
        options: &Options,
        mut receive: impl FnMut(&Window<'_>) -> ControlFlow<()> + Send,
    ) -> Result<Results, Error> {
        stream::run(self, options, Destination::Caller(&mut receive))
    }

    /// Checks the contraction conditions for the method and partition of `options`. The practical
    /// rate is for a `window` of so many seconds, or else for the deck's printing interval.
    pub fn check(&self, options: &Options, window: Option<f64>) -> Result<Check, Error> {
        let window = checked(window)?;
        self.at_start(options, |prepared| crate::check::check(prepared, options, window))
    }

    /// The gains between the subsystems of `options`, over a `window` as for [`Deck::check`].
    pub fn gain_matrix(&self, options: &Options, window: Option<f64>) -> Result<GainMatrix, Error> {
        let window = checked(window)?;
        self.at_start(options, |prepared| {
            GainMatrix::new(prepared, options, window.unwrap_or(prepared.transient.step))
        })
    }

    /// The subsystems that a run with `options` starts with.
    pub fn partition(&self, options: &Options) -> Result<Partition, Error> {
        self.at_start(options, |prepared| Partition::new(prepared, options))
    }

    /// Runs its transient with every built-in strategy, and with that of `options`. A run is given up
    /// after `limit`, or else after five times the direct method's time and at least 2 s.
    pub fn compare(&self, options: &Options, limit: Option<Duration>) -> Result<Comparison, Error> {
        self.compare_with(options, &Trials::new().limit(limit))
    }

    /// As [`Deck::compare`], with more strategies, repeated timings or another allowance for time.
    pub fn compare_with(&self, options: &Options, trials: &Trials) -> Result<Comparison, Error> {
        if self.transient().is_none() {
            return Err(Error::new(
                ErrorKind::Input,
                "the deck has no transient to compare strategies on; add a .tran card",
            ));
        }
        self.at_start(options, |prepared| crate::compare::compare(prepared, options, trials))
    }

    /// The first on a card, or else the first that its script asks for in plain numbers.
    fn transient(&self) -> Option<Transient> {
        let first = |description: &Description| {
            description.analyses.iter().find_map(|analysis| {
                if let Analysis::Transient(transient) = analysis { Some(*transient) } else { None }
            })
        };
        first(&self.description).or_else(|| {
            let is_it = |line: &&Statement| {
                line.text.to_lowercase().starts_with("tran ") && !line.text.contains('$')
            };
            let mut netlist = self.netlist.clone();
            netlist.edits.changes.analysis =
                Some(self.description.commands.iter().find(is_it)?.clone());
            first(&netlist.description().ok()?)
        })
    }

    pub(crate) fn at_start<T: Send>(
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

fn checked(window: Option<f64>) -> Result<Option<f64>, Error> {
    if window.is_some_and(|window| !(window > 0.0 && window.is_normal())) {
        return Err(Error::new(
            ErrorKind::Input,
            "the window must be a positive number of seconds",
        ));
    }
    Ok(window)
}
