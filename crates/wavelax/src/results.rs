//! A run's results in memory.

use crate::{Error, Statistics, Window};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What [`crate::Deck::run`] found.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Results {
    /// One for each analysis, in the deck's order.
    pub plots: Vec<Plot>,
    /// One for each `.measure` card.
    pub measurements: Vec<Measurement>,
    /// The work that it took.
    pub statistics: Statistics,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// The outcome of a `.measure` card or a `meas` command. Its JSON is that of the command line.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
#[non_exhaustive]
pub struct Measurement {
    /// The name on the card, in lower case.
    pub name: String,
    /// A finite value, or why there is none.
    pub value: Result<f64, String>,
    /// What ngspice prints after the value: `targ` and `trig`, `from` and `to`, `at` or `with`.
    pub details: Vec<(String, f64)>,
}

/// Has either a value or an error.
#[derive(Serialize, Deserialize)]
struct Stored {
    name: String,
    value: Option<f64>,
    error: Option<String>,
    details: BTreeMap<String, f64>,
}

impl From<Measurement> for Stored {
    fn from(Measurement { name, value, details }: Measurement) -> Self {
        Self {
            name,
            value: value.clone().ok(),
            error: value.err(),
            details: details.into_iter().collect(),
        }
    }
}

impl From<Stored> for Measurement {
    fn from(Stored { name, value, error, details }: Stored) -> Self {
        Self {
            name,
            value: value.ok_or(error.unwrap_or_default()),
            details: details.into_iter().collect(),
        }
    }
}

/// The kinds of analysis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PlotKind {
    /// `.op`: one point.
    OperatingPoint,
    /// `.dc`: the scale is the inner sweep's value.
    Dc,
    /// `.tran`: the scale is time, and straight lines between the points are within the tolerance.
    Transient,
    /// `.ac`: the scale is the frequency, and a phasor is the two signals `re(NAME)` and `im(NAME)`.
    Ac,
    /// `.noise`: `onoise_spectrum` and `inoise_spectrum` over the frequency. Their totals are among
    /// the measurements.
    Noise,
    /// `.tf`: one point.
    Transfer,
}

/// The signals of one analysis over a common scale.
#[derive(Clone, Debug, PartialEq)]
pub struct Plot {
    kind: PlotKind,
    scale: Vec<f64>,
    signals: Vec<(String, Vec<f64>)>,
}

impl Results {
    /// The last transient.
    pub fn transient(&self) -> Option<&Plot> {
        self.plots.iter().rfind(|plot| plot.kind == PlotKind::Transient)
    }

    /// The last transient, or else the last analysis.
    pub fn plot(&self) -> Result<&Plot, Error> {
        self.transient().or(self.plots.last()).ok_or_else(|| {
            Error::usage("a streamed run keeps no signals; read them from its windows")
        })
    }

    /// A signal of [`Results::plot`]. The name may be in any letter case.
    pub fn signal(&self, name: &str) -> Result<&[f64], Error> {
        self.plot()?.signal(name).ok_or_else(|| {
            Error::usage(format!(
                "there is no signal `{name}`; write `v(node)` or `i(source)`, and if the deck chooses its signals, add it to `.save`"
            ))
        })
    }

    /// The value of the last measurement of this name, in any letter case.
    pub fn measurement(&self, name: &str) -> Result<f64, Error> {
        let found = self.measurements.iter().rfind(|found| found.name.eq_ignore_ascii_case(name));
        let found = found.ok_or_else(|| {
            Error::usage(format!("there is no measurement `{name}`; add a `.measure` card for it"))
        })?;
        found.value.clone().map_err(|reason| {
            let message = format!("the measurement `{name}` failed: {reason}");
            Error::new(crate::ErrorKind::Simulation, message)
        })
    }
}

impl Plot {
    pub(crate) fn new(kind: PlotKind, names: &[String]) -> Self {
        let signals = names.iter().map(|name| (name.clone(), Vec::new())).collect();
        Self { kind, scale: Vec::new(), signals }
    }

    pub(crate) fn append(&mut self, window: &Window<'_>) {
        for (scale, row) in window.rows() {
            self.scale.push(scale);
            self.signals.iter_mut().zip(row).for_each(|((_, values), &value)| values.push(value));
        }
    }

    /// Adds a signal that a script has made, unless there is one of that name.
    pub(crate) fn add(&mut self, name: String, values: &[f64]) {
        if values.len() == self.scale.len() && self.signal(&name).is_none() {
            self.signals.push((name, values.into()));
        }
    }

    /// Its analysis.
    pub fn kind(&self) -> PlotKind {
        self.kind
    }

    /// The times, or the swept values.
    pub fn scale(&self) -> &[f64] {
        &self.scale
    }

    /// The names of its signals, in lower case: `v(out)`, `v(x1.n)`, `i(vdd)`.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.signals.iter().map(|(name, _)| name.as_str())
    }

    /// Every signal with its name, in the order of [`Plot::names`].
    pub fn signals(&self) -> impl ExactSizeIterator<Item = (&str, &[f64])> {
        self.signals.iter().map(|(name, values)| (name.as_str(), values.as_slice()))
    }

    /// A signal's value at each point of the scale. The name may be in any letter case.
    pub fn signal(&self, name: &str) -> Option<&[f64]> {
        self.signals
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
            .map(|(_, values)| values.as_slice())
    }
}
