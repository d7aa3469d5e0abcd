//! A run's results in memory.

use crate::simulate::{Column, Receiver};
use crate::{Error, Statistics};
use wavelax_netlist::{Analysis, Description};

/// What [`crate::Deck::run`] found.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Results {
    /// One for each analysis, in the deck's order.
    pub plots: Vec<Plot>,
    /// The work that it took.
    pub statistics: Statistics,
    /// What the user should know.
    pub warnings: Vec<String>,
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
}

impl Plot {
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

    /// A signal's value at each point of the scale. The name may be in any letter case.
    pub fn signal(&self, name: &str) -> Option<&[f64]> {
        self.signals
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
            .map(|(_, values)| values.as_slice())
    }
}

pub(crate) struct Collector<'a> {
    pub description: &'a Description,
    pub results: Results,
}

impl Receiver for Collector<'_> {
    fn begin(&mut self, index: usize, columns: &[Column]) -> Result<(), Error> {
        let kind = match self.description.analyses[index] {
            Analysis::OperatingPoint(_) => PlotKind::OperatingPoint,
            Analysis::Dc { .. } => PlotKind::Dc,
            Analysis::Transient(_) => PlotKind::Transient,
        };
        let signals = columns.iter().map(|column| (column.name.clone(), Vec::new())).collect();
        self.results.plots.push(Plot { kind, scale: Vec::new(), signals });
        Ok(())
    }

    fn rows(&mut self, rows: &[f64]) -> Result<(), Error> {
        if let Some(plot) = self.results.plots.last_mut() {
            for row in rows.chunks_exact(1 + plot.signals.len()) {
                plot.scale.push(row[0]);
                plot.signals
                    .iter_mut()
                    .zip(&row[1..])
                    .for_each(|((_, values), &value)| values.push(value));
            }
        }
        Ok(())
    }

    fn end(&mut self) -> Result<(), Error> {
        Ok(())
    }

    fn warn(&mut self, warning: &str) {
        self.results.warnings.push(warning.to_owned());
    }
}
