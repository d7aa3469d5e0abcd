//! The files that a session's caller asks for.

use std::path::PathBuf;
use wavelax_output::Thresholds;

/// Where the results of a [`crate::Session`] go, beside what its deck prints and writes.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Outputs {
    pub(super) waveforms: Option<PathBuf>,
    pub(super) is_ascii: bool,
    pub(super) thresholds: Option<Thresholds>,
    pub(super) page: Option<PathBuf>,
    pub(super) measurements: Option<PathBuf>,
    pub(super) statistics: Option<PathBuf>,
    pub(super) omits_tables: bool,
    pub(super) is_summarised: bool,
    pub(super) may_be_killed: bool,
    pub(super) verifies: bool,
}

impl Outputs {
    /// No file. An analysis whose results go nowhere else then prints its saved signals.
    pub fn new() -> Self {
        Self::default()
    }

    /// The saved signals of every analysis, as they come: CSV or VCD if the name ends so, else a raw file.
    pub fn waveforms(self, path: Option<PathBuf>) -> Self {
        Self { waveforms: path, ..self }
    }

    /// Makes a raw file text.
    pub fn ascii(self, is_ascii: bool) -> Self {
        Self { is_ascii, ..self }
    }

    /// Makes the voltages of a VCD file bits: 0 below the first level, 1 from the second on, x between.
    pub fn thresholds(self, levels: Option<[f64; 2]>) -> Self {
        Self { thresholds: levels.map(|[low, high]| Thresholds { low, high }), ..self }
    }

    /// An HTML page of the waveforms, and of how they were solved.
    pub fn page(self, path: Option<PathBuf>) -> Self {
        Self { page: path, ..self }
    }

    /// The measurements, as JSON.
    pub fn measurements(self, path: Option<PathBuf>) -> Self {
        Self { measurements: path, ..self }
    }

    /// The [`crate::Statistics`], as JSON.
    pub fn statistics(self, path: Option<PathBuf>) -> Self {
        Self { statistics: path, ..self }
    }

    /// Prints no table of waveforms.
    pub fn omit_tables(self, omits_tables: bool) -> Self {
        Self { omits_tables, ..self }
    }

    /// Prints only the tables that the deck asks for, since the caller has the results.
    pub fn summarised(self) -> Self {
        Self { is_summarised: true, ..self }
    }

    /// Keeps the partial file of waveforms up to date, for a process that may be killed.
    pub fn may_be_killed(self, may_be_killed: bool) -> Self {
        Self { may_be_killed, ..self }
    }

    /// Runs each deck again at ten times the accuracy with exact models, and prints how far each
    /// measurement and saved signal moved. The signals of both runs are kept in memory.
    pub fn verify(self, verifies: bool) -> Self {
        Self { verifies, ..self }
    }
}
