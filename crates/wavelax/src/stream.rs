//! A run's rows, on their way to memory or to the caller.

use crate::simulate::{Column, Receiver, simulate};
use crate::{Deck, Error, ErrorKind, Measurement, Options, Plot, PlotKind, Results};
use std::ops::ControlFlow;
use wavelax_netlist::{Analysis, Description, Diagnostic};
use wavelax_output::Measurements;

/// Finished points of one analysis, for [`Deck::stream`].
///
/// End to end, an analysis's windows are the [`Plot`] that [`Deck::run`] gives. A window of the
/// solver with very many values comes in several parts, and a DC sweep point by point.
#[derive(Clone, Copy, Debug)]
pub struct Window<'a> {
    analysis: usize,
    kind: PlotKind,
    names: &'a [String],
    rows: &'a [f64],
}

impl<'a> Window<'a> {
    /// Its analysis, counted from 0 in the deck's order.
    pub fn analysis(&self) -> usize {
        self.analysis
    }

    /// What kind that is.
    pub fn kind(&self) -> PlotKind {
        self.kind
    }

    /// The names of the signals, which are the same throughout an analysis.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &'a str> + use<'a> {
        self.names.iter().map(String::as_str)
    }

    /// For each point its time or swept value, and the signals in the order of [`Window::names`].
    pub fn rows(&self) -> impl ExactSizeIterator<Item = (f64, &'a [f64])> + use<'a> {
        self.rows.chunks_exact(1 + self.names.len()).map(|row| (row[0], &row[1..]))
    }

    /// A signal's value at each point. The name may be in any letter case.
    pub fn signal(&self, name: &str) -> Option<impl ExactSizeIterator<Item = f64> + use<'a>> {
        let column = self.names().position(|known| known.eq_ignore_ascii_case(name))?;
        Some(self.rows().map(move |(_, row)| row[column]))
    }
}

pub(crate) enum Destination<'a> {
    Memory,
    Caller(&'a mut (dyn FnMut(&Window<'_>) -> ControlFlow<()> + Send)),
}

pub(crate) fn run(
    deck: &Deck,
    options: &Options,
    destination: Destination<'_>,
) -> Result<Results, Error> {
    let description = &deck.description;
    if description.analyses.is_empty() {
        let file = description.sources.files().next().unwrap_or("deck".as_ref());
        let remedy = "add a `.tran`, `.op` or `.dc` card";
        return Err(Error::input(Diagnostic::about_file(file, "the deck has no analysis", remedy)));
    }
    if let Some(step) = deck.open_steps().next() {
        let remedy = format!("set `{}` first, or run each of the deck's `steps()`", step.parameter);
        let cause = "`.step` asks for several runs";
        return Err(Error::input(description.diagnostic(step.span, cause, remedy)));
    }
    let mut collector = Collector {
        description,
        destination,
        measurements: Measurements::new(description),
        results: Results { warnings: deck.warnings().collect(), ..Results::default() },
        analysis: 0,
        names: Vec::new(),
    };
    let statistics = simulate(description, options, &mut collector)?;
    collector.keep(collector.measurements.unmeasured());
    Ok(Results { statistics, ..collector.results })
}

struct Collector<'a, 'b> {
    description: &'a Description,
    destination: Destination<'b>,
    measurements: Measurements,
    results: Results,
    analysis: usize,
    names: Vec<String>,
}

impl Collector<'_, '_> {
    fn kind(&self) -> PlotKind {
        match self.description.analyses[self.analysis] {
            Analysis::OperatingPoint(_) => PlotKind::OperatingPoint,
            Analysis::Dc { .. } => PlotKind::Dc,
            Analysis::Transient(_) => PlotKind::Transient,
        }
    }

    fn keep(&mut self, measured: Vec<wavelax_output::Measurement>) {
        let measured = measured.into_iter().map(|x| Measurement { name: x.name, value: x.value });
        self.results.measurements.extend(measured);
    }
}

impl Receiver for Collector<'_, '_> {
    fn begin(&mut self, index: usize, columns: &[Column]) -> Result<(), Error> {
        self.analysis = index;
        self.names = columns.iter().map(|column| column.name.clone()).collect();
        // The deck's own signals are the first columns, after the scale.
        let kind = self.description.analyses[index].kind();
        self.measurements.begin(index, kind, |signal| 1 + signal.index());
        if let Destination::Memory = self.destination {
            self.results.plots.push(Plot::new(self.kind(), &self.names));
        }
        Ok(())
    }

    fn rows(&mut self, rows: &[f64]) -> Result<(), Error> {
        self.measurements.write_rows(rows, 1 + self.names.len());
        let window =
            Window { analysis: self.analysis, kind: self.kind(), names: &self.names, rows };
        match &mut self.destination {
            Destination::Memory => {
                if let Some(plot) = self.results.plots.last_mut() {
                    plot.append(&window);
                }
            }
            Destination::Caller(receive) => {
                if receive(&window).is_break() {
                    return Err(Error::new(ErrorKind::Cancelled, "stopped by its receiver"));
                }
            }
        }
        Ok(())
    }

    fn end(&mut self) -> Result<(), Error> {
        let measured = self.measurements.end(true);
        self.keep(measured);
        Ok(())
    }

    fn warn(&mut self, warning: &str) {
        self.results.warnings.push(warning.to_owned());
    }
}
