//! A run's rows, on their way to memory or to the caller.

use crate::files::Files;
use crate::{Console, Deck, Error, Options, Outputs, Plot, PlotKind, Remark, Results, Session};
use std::collections::HashMap;
use std::ops::ControlFlow;

/// Finished points of one analysis, for [`Deck::stream`].
///
/// End to end, an analysis's windows are the [`Plot`] that [`Deck::run`] gives. A window of the
/// solver with very many values comes in several parts, and a DC sweep point by point.
#[derive(Clone, Copy, Debug)]
pub struct Window<'a> {
    pub(crate) analysis: usize,
    pub(crate) kind: PlotKind,
    pub(crate) plot: &'a str,
    pub(crate) scale: Option<&'a str>,
    pub(crate) names: &'a [String],
    pub(crate) rows: &'a [f64],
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

    /// The name of its plot in a [`Session`], such as `tran1`.
    pub fn plot_name(&self) -> &'a str {
        self.plot
    }

    /// The name of its scale, such as `time`; none for an operating point.
    pub fn scale_name(&self) -> Option<&'a str> {
        self.scale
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
    if let Some(step) = deck.open_steps().next() {
        let remedy =
            format!("set `{}` first, or run each of the deck's `steps()`", step.targets[0]);
        let cause = "`.step` asks for several runs";
        return Err(Error::input(deck.description.diagnostic(step.span, cause, remedy)));
    }
    let mut collector =
        Collector { destination, plots: Vec::new(), warnings: Vec::new(), named: HashMap::new() };
    let mut session = Session::new(options.clone(), Files::closed(), &mut collector);
    session.open(Outputs::new().summarised().omit_tables(true))?;
    session.run(deck.clone())?;
    let (measurements, statistics) = (session.measurements().into(), session.statistics().cloned());
    let made: Vec<_> =
        session.plots().into_iter().map(|plot| (session.vectors(&plot), plot)).collect();
    drop(session);
    let Collector { mut plots, warnings, named, .. } = collector;
    for (vectors, plot) in made {
        let Some((index, scale)) = named.get(&plot) else { continue };
        for (name, vector) in vectors.into_iter().filter(|x| Some(&x.0) != scale.as_ref()) {
            plots[*index].1.add(name, vector.real());
        }
    }
    plots.sort_by_key(|(analysis, _)| *analysis);
    let plots = plots.into_iter().map(|(_, plot)| plot).collect();
    Ok(Results { plots, measurements, statistics: statistics.unwrap_or_default(), warnings })
}

struct Collector<'a> {
    destination: Destination<'a>,
    /// Each with the number of its analysis.
    plots: Vec<(usize, Plot)>,
    /// The latest of them that has each name in the session, and the name of its scale.
    named: HashMap<String, (usize, Option<String>)>,
    warnings: Vec<String>,
}

impl Console for Collector<'_> {
    fn say(&mut self, kind: Remark, message: &str) {
        self.warnings.extend((kind == Remark::Warning).then(|| message.into()));
    }

    fn window(&mut self, window: &Window<'_>) -> ControlFlow<()> {
        match (&mut self.destination, window.rows.is_empty()) {
            (Destination::Caller(receive), false) => return receive(window),
            (Destination::Caller(_), true) => {}
            (Destination::Memory, false) => {
                self.plots.last_mut().into_iter().for_each(|x| x.1.append(window))
            }
            (Destination::Memory, true) => {
                self.named
                    .insert(window.plot.into(), (self.plots.len(), window.scale.map(Into::into)));
                self.plots.push((window.analysis, Plot::new(window.kind, window.names)));
            }
        }
        ControlFlow::Continue(())
    }
}
