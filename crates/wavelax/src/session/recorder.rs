//! Hands an analysis's rows to its files, tables, measurements and plot.

use super::Remark;
use super::console::Voice;
use super::destinations::Destinations;
use super::pauses::Memory;
use crate::simulate::{Column, Receiver, Survey};
use crate::{Error, ErrorKind, PlotKind, Window};
use std::sync::Arc;
use wavelax_netlist::limits::PRINTED_LINES;
use wavelax_netlist::{Analysis, AnalysisKind, Description, ElementKind, Statement, SweepTarget};
use wavelax_output::{Grid, Measurements, Plot, PrintTable, Quantity};
use wavelax_script::{Plots, Vector, limits};

/// The most signals in a table that no card asked for.
const WIDEST_DEFAULT_TABLE: usize = 100;
/// A plot gets a row in every printing interval unless that alone makes more numbers than this.
const MOST_EVEN_NUMBERS: f64 = 5e7;

/// The name of the plot that follows a noise spectrum.
pub(super) const TOTALS: &str = "Integrated Noise";

/// One analysis on its way, which may be in several parts.
pub(super) struct Take {
    /// Its command; none for a card.
    pub request: Option<Statement>,
    /// Its place among the analyses of its description, and among those of the session.
    pub index: usize,
    pub number: usize,
    pub kind: AnalysisKind,
    /// Where it can be taken up again, and the time that it has reached there.
    pub memory: Option<Arc<Memory>>,
    pub reached: f64,
    pub tables: Vec<PrintTable>,
    pub plot_name: String,
    pub is_published: bool,
    /// Whether `autostop` has ended it.
    pub has_enough: bool,
    /// What a noise analysis sums up to.
    pub totals: Vec<(&'static str, f64)>,
    is_kept: bool,
    /// Every column, once it has begun.
    head: Option<Plot>,
    names: Vec<String>,
    unsaved: Vec<String>,
    grid: Option<Grid>,
    /// The scale and every column, if they are kept.
    columns: Vec<Arc<Vec<f64>>>,
}

impl Take {
    pub fn new(
        description: &Description,
        request: Option<Statement>,
        index: usize,
        number: usize,
        is_kept: bool,
        plots: &Plots,
    ) -> Self {
        let analysis = &description.analyses[index];
        let mut take = Self {
            request,
            index,
            number,
            kind: analysis.kind(),
            memory: None,
            reached: 0.0,
            tables: Vec::new(),
            plot_name: String::new(),
            is_published: false,
            has_enough: false,
            totals: Vec::new(),
            is_kept,
            head: None,
            names: Vec::new(),
            unsaved: Vec::new(),
            grid: if let Analysis::Transient(run) = analysis {
                Some(Grid::from(run))
            } else {
                None
            },
            columns: Vec::new(),
        };
        take.plot_name = plots.next_name(take.plot_kind());
        take
    }

    pub fn plot_kind(&self) -> &'static str {
        match self.kind {
            AnalysisKind::OperatingPoint => "op",
            AnalysisKind::Transient => "tran",
            AnalysisKind::Dc => "dc",
            AnalysisKind::Ac => "ac",
            AnalysisKind::Noise => "noise",
            AnalysisKind::Transfer => "tf",
        }
    }

    /// A script takes products and means of the points, as if they were as close as ngspice's.
    pub fn wants_even_rows(&self, description: &Description) -> bool {
        let columns = description.signals.len()
            + if description.save_all { description.node_count() } else { 1 };
        let fits =
            |grid: Grid| (grid.stop - grid.start) / grid.step * columns as f64 <= MOST_EVEN_NUMBERS;
        self.is_kept && self.grid.is_some_and(fits)
    }

    pub fn has_begun(&self) -> bool {
        self.head.is_some()
    }

    /// The rows so far, if they are kept.
    pub fn plot(&self) -> Option<wavelax_script::Plot> {
        let head = self.head.as_ref().filter(|_| self.is_kept)?;
        let mut plot = wavelax_script::Plot::new(&head.title, &head.name);
        plot.scale = head.scale.as_ref().map(|scale| scale.name.clone());
        plot.grid = self.grid.map(|grid| [grid.start, grid.step, grid.stop]);
        plot.unlisted = self.unsaved.iter().cloned().collect();
        let scale = head.scale.iter().map(|scale| (scale.clone(), 0, None));
        let signals =
            head.joined().into_iter().map(|(x, real, other)| (x, 1 + real, other.map(|x| 1 + x)));
        for (variable, real, imaginary) in scale.chain(signals) {
            let (real, imaginary) =
                (self.columns[real].clone(), imaginary.map(|x| self.columns[x].clone()));
            plot.insert(
                &variable.name,
                Vector { real, imaginary, unit: variable.quantity, ..Vector::default() },
            );
        }
        Some(plot)
    }

    fn window<'a>(&'a self, rows: &'a [f64]) -> Window<'a> {
        let kind = match self.kind {
            AnalysisKind::OperatingPoint => PlotKind::OperatingPoint,
            AnalysisKind::Transient => PlotKind::Transient,
            AnalysisKind::Dc => PlotKind::Dc,
            AnalysisKind::Ac => PlotKind::Ac,
            AnalysisKind::Noise => PlotKind::Noise,
            AnalysisKind::Transfer => PlotKind::Transfer,
        };
        let scale = self
            .head
            .as_ref()
            .and_then(|head| head.scale.as_ref())
            .map(|scale| scale.name.as_str());
        Window {
            analysis: self.number,
            kind,
            plot: &self.plot_name,
            scale,
            names: &self.names,
            rows,
        }
    }
}

pub(super) struct Recorder<'a, 'b> {
    pub description: &'a Description,
    pub take: &'a mut Take,
    pub voice: &'a mut Voice<'b>,
    pub destinations: &'a mut Destinations,
    pub cards: &'a mut Measurements,
    /// Whether to end the run once its measurements are made.
    pub may_stop: bool,
    pub is_interactive: bool,
}

/// The entries and the digits of a printed table.
type Layout = (Vec<usize>, Option<usize>);

impl Recorder<'_, '_> {
    fn tables(
        &self,
        columns: &[Column],
        entry_of: &[usize],
        saved: &[usize],
    ) -> Result<Vec<Layout>, Error> {
        let (description, kind) = (self.description, self.take.kind);
        let cards = description.prints.iter().filter(|card| card.analysis == kind);
        let is_phasor = |entry: usize| {
            columns.get(entry).is_some_and(|x| x.signal.is_none() && x.name.starts_with("im("))
        };
        let parts = |entry: usize| entry..=entry + usize::from(is_phasor(entry));
        let entries = |card: &wavelax_netlist::PrintCard| match kind {
            AnalysisKind::Noise => saved.into(),
            _ => card.signals.iter().flat_map(|x| parts(entry_of[x.index()])).collect(),
        };
        let mut wanted: Vec<_> = cards.map(|card| (entries(card), card.precision)).collect();
        let is_shown = self.take.is_kept
            || self.destinations.shows(kind)
            || description.measures.iter().any(|x| x.analysis == kind);
        // As in ngspice, a `.tf` card always prints its results.
        let is_told =
            kind == AnalysisKind::Transfer && self.take.request.is_none() && !self.take.is_kept;
        if wanted.is_empty() && (is_told || !is_shown) {
            if saved.len() > WIDEST_DEFAULT_TABLE && kind != AnalysisKind::OperatingPoint {
                return Err(Error::usage(format!(
                    "{} signals are too many to print; name a raw file for them (`run -o FILE`, `-b -r FILE`), or choose some with `.print`",
                    saved.len()
                )));
            }
            wanted.push((saved.into(), None));
        }
        wanted.retain(|_| !self.destinations.outputs.omits_tables && !self.is_interactive);
        if let (Analysis::Transient(run), [_, ..]) =
            (&description.analyses[self.take.index], &wanted[..])
            && (run.stop - run.start) / run.step > PRINTED_LINES as f64
        {
            let cause = format!("the printed table would pass the limit of {PRINTED_LINES} lines");
            let remedy = "lengthen `tstep`, or write a raw file and leave out `.print`";
            return Err(Error::input(description.diagnostic(run.span, cause, remedy)));
        }
        Ok(wanted)
    }

    fn show(&mut self, rows: &[f64]) -> Result<(), Error> {
        match self.voice.console.window(&self.take.window(rows)).is_break() {
            true => Err(Error::new(ErrorKind::Cancelled, "stopped by its receiver")),
            false => Ok(()),
        }
    }

    fn keep(&mut self, rows: &[f64], width: usize) -> Result<(), Error> {
        let length = self.take.columns.first().map_or(0, |scale| scale.len() + rows.len() / width);
        if length > limits::VECTOR_LENGTH || length * width > limits::NUMBERS {
            return Err(Error::usage(format!(
                "the plot would pass the limit of {} points or {} numbers; `save` fewer signals, or write them with `-r` and no script",
                limits::VECTOR_LENGTH,
                limits::NUMBERS
            )));
        }
        for (entry, column) in self.take.columns.iter_mut().enumerate() {
            Arc::make_mut(column).extend(rows.chunks_exact(width).map(|row| row[entry]));
        }
        Ok(())
    }
}

impl Receiver for Recorder<'_, '_> {
    fn begin(&mut self, index: usize, columns: &[Column]) -> Result<(), Error> {
        if self.take.has_begun() {
            return Ok(());
        }
        let (description, grid) = (self.description, self.take.grid);
        let analysis = &description.analyses[index];
        let mut entry_of = vec![0; description.signals.len()];
        for (entry, column) in (1..).zip(columns) {
            column.signal.iter().for_each(|signal| entry_of[signal.index()] = entry);
        }
        let saved: Vec<_> = (1..=columns.len()).filter(|entry| columns[entry - 1].saved).collect();
        let plot_of = |entries: &[usize]| {
            plot(description, analysis, entries.iter().map(|x| columns[x - 1].name.as_str()))
        };
        let table = |(entries, digits): (Vec<usize>, _)| {
            PrintTable::new(&plot_of(&entries), entries, grid, digits)
        };
        let tables = self.tables(columns, &entry_of, &saved)?.into_iter().map(table);
        self.take.tables = tables.collect::<Result<_, _>>().map_err(Error::output)?;
        self.destinations.begin(description, analysis, plot_of(&saved), saved, self.voice)?;
        self.cards.begin(analysis.kind(), |signal| entry_of[signal.index()]);

        let take = &mut *self.take;
        take.names = columns.iter().map(|column| column.name.clone()).collect();
        let kept = columns.iter().filter(|_| take.is_kept);
        take.head =
            Some(plot(description, analysis, kept.clone().map(|column| column.name.as_str())));
        take.unsaved =
            kept.filter(|column| !column.saved).map(|column| column.name.clone()).collect();
        take.columns =
            (0..=columns.len()).filter(|_| take.is_kept).map(|_| Arc::default()).collect();
        self.show(&[])
    }

    fn rows(&mut self, rows: &[f64]) -> Result<(), Error> {
        let width = 1 + self.take.names.len();
        let Some(last) = rows.rchunks_exact(width).next() else { return Ok(()) };
        self.cards.write_rows(rows, width);
        self.keep(rows, width)?;
        self.destinations.rows(rows, width)?;
        self.take
            .tables
            .iter_mut()
            .try_for_each(|table| table.write_rows(rows, width))
            .map_err(Error::output)?;
        self.show(rows)?;
        if let Some(grid) = self.take.grid {
            self.take.reached = last[0];
            self.voice.console.progress(Some(last[0] / grid.stop));
            self.take.has_enough = self.may_stop && self.cards.are_settled();
        }
        match self.take.has_enough {
            true => Err(Error::new(ErrorKind::Cancelled, "stopped by `autostop`")),
            false => Ok(()),
        }
    }

    fn totals(&mut self, totals: Vec<(&'static str, f64)>) -> Result<(), Error> {
        let plot = Plot::new(&self.description.title, TOTALS, None, totals.iter().map(|x| x.0));
        let row: Vec<_> = [0.0].into_iter().chain(totals.iter().map(|x| x.1)).collect();
        self.take.totals = totals;
        self.destinations.add_point(&plot, &row)
    }

    fn has_enough(&self) -> bool {
        self.take.has_enough
    }

    fn survey(&mut self) -> Option<&mut Option<Survey>> {
        self.destinations.report.as_mut().map(|report| &mut report.survey)
    }

    fn resumed(&mut self, time: f64) {
        if self.take.memory.is_none() {
            self.voice
                .console
                .say(Remark::Note, &format!("resuming from the checkpoint at time {time:e}"));
        }
    }

    fn warn(&mut self, warning: &str) {
        self.voice.warn(warning);
    }
}

fn plot<'n>(
    description: &Description,
    analysis: &Analysis,
    names: impl Iterator<Item = &'n str>,
) -> Plot {
    let title = &description.title;
    match analysis {
        Analysis::OperatingPoint(_) => Plot::operating_point(title, names),
        Analysis::Transient(_) => Plot::transient(title, names),
        Analysis::Linearised(_) => match analysis.kind() {
            AnalysisKind::Ac => Plot::spectrum(title, "AC Analysis", names),
            AnalysisKind::Noise => Plot::spectrum(title, "Noise Spectral Density Curves", names),
            _ => Plot::new(title, "Transfer Function", None, names),
        },
        Analysis::Dc { sweeps, .. } => {
            let element = match &sweeps[0].targets[0] {
                SweepTarget::Setting(name) if name == "temp" => {
                    return Plot::dc(title, Quantity::Temperature, names);
                }
                SweepTarget::Setting(name) => description.find_element(name),
                SweepTarget::Source(id) => Some(*id),
            };
            let swept = match element.map(|id| &description.elements[id.index()].kind) {
                Some(ElementKind::VoltageSource(_)) => Quantity::Voltage,
                Some(ElementKind::CurrentSource(_)) => Quantity::Current,
                Some(ElementKind::Resistor(_)) => Quantity::Resistance,
                _ => Quantity::Other,
            };
            Plot::dc(title, swept, names)
        }
    }
}
