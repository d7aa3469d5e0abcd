//! Hands a run's rows to its files, tables and measurements.

use super::Request;
use super::report::Report;
use super::sink::Sink;
use crate::console::Console;
use crate::failure;
use wavelax::Error;
use wavelax::internal::{Column, Receiver, Survey};
use wavelax_netlist::limits::PRINTED_LINES;
use wavelax_netlist::{Analysis, AnalysisKind, Description, ElementKind, SignalId, SweepTarget};
use wavelax_output::{Grid, Measurement, Measurements, OutputError, Plot, PrintTable, Quantity};

/// The most signals in a table that no card asked for.
const WIDEST_DEFAULT_TABLE: usize = 100;
const PROGRESS_STEPS: u64 = 1000;

/// What one analysis prints.
#[derive(Default)]
struct Page {
    tables: Vec<PrintTable>,
    measurements: Vec<Measurement>,
}

pub struct Recorder<'a> {
    description: &'a Description,
    request: &'a Request<'a>,
    console: &'a mut Console,
    sinks: Vec<Sink<'a>>,
    report: Option<Report>,
    measurements: Measurements,
    pages: Vec<Page>,
    current: Option<Page>,
    finished: usize,
    width: usize,
}

impl<'a> Recorder<'a> {
    pub fn new(
        description: &'a Description,
        request: &'a Request<'a>,
        sinks: Vec<Sink<'a>>,
        report: Option<Report>,
        console: &'a mut Console,
    ) -> Self {
        let (measurements, pages) = (Measurements::new(description), Vec::new());
        Self {
            description,
            request,
            console,
            sinks,
            report,
            measurements,
            pages,
            current: None,
            finished: 0,
            width: 1,
        }
    }

    /// Puts whole files in place, and keeps the others as partial.
    pub fn close(&mut self, is_complete: bool) -> Result<(), Error> {
        self.end_page(is_complete);
        self.pages.push(Page { measurements: self.measurements.unmeasured(), ..Page::default() });
        let mut outcome = Ok(());
        for sink in std::mem::take(&mut self.sinks) {
            let closed = match sink.is_whole(self.finished) {
                true => sink.finish().map(|()| None),
                false => sink.finish_partial(),
            };
            match closed {
                Ok(None) => {}
                Ok(Some(path)) => {
                    self.console
                        .say(format_args!("note: partial results are in {}", path.display()));
                }
                Err(error) if is_complete && outcome.is_ok() => {
                    outcome = Err(failure::output(error))
                }
                Err(error) => self.console.say(format_args!("error: {error}")),
            }
        }
        outcome
    }

    pub fn measurements(&self) -> impl Iterator<Item = &Measurement> {
        self.pages.iter().flat_map(|page| &page.measurements)
    }

    pub fn write_report(&mut self, failure: Option<&Error>) -> Result<(), Error> {
        let Some(report) = self.report.take() else { return Ok(()) };
        let measurements = self.pages.iter().flat_map(|page| &page.measurements);
        report.write(self.description, measurements, failure, self.console)
    }

    pub fn print(self) -> Result<(), Error> {
        self.console.print(|out| {
            let mut gap = "";
            for page in self.pages {
                for table in page.tables {
                    out.write_all(std::mem::replace(&mut gap, "\n").as_bytes())?;
                    table.finish(out).map_err(|error| error.cause)?;
                }
                if !page.measurements.is_empty() {
                    out.write_all(std::mem::replace(&mut gap, "\n").as_bytes())?;
                }
                page.measurements.iter().try_for_each(|result| writeln!(out, "{result}"))?;
            }
            Ok(())
        })
    }

    fn end_page(&mut self, is_complete: bool) {
        self.console.end_progress();
        if let Some(page) = self.current.take() {
            self.pages.push(Page { measurements: self.measurements.end(is_complete), ..page });
        }
    }

    /// A file that could not be written is dropped, since what it holds is not known.
    fn for_each_sink(
        &mut self,
        mut write: impl FnMut(&mut Sink<'a>) -> Result<(), OutputError>,
    ) -> Result<(), Error> {
        let mut outcome = Ok(());
        self.sinks.retain_mut(|sink| write(sink).map_err(|error| outcome = Err(error)).is_ok());
        outcome.map_err(failure::output)
    }

    /// Whether nothing would show the analysis `index` unless we print it.
    fn goes_nowhere(
        &self,
        index: usize,
        applies: impl Fn(AnalysisKind, Option<usize>) -> bool,
    ) -> bool {
        let Description { prints, measures, .. } = self.description;
        self.request.statistics.is_none()
            && !self.request.is_summarised
            && !self.sinks.iter().any(|sink| sink.holds(index))
            && !prints.iter().any(|card| applies(card.analysis, card.only_analysis))
            && !measures.iter().any(|card| applies(card.analysis, card.only_analysis))
    }
}

impl Receiver for Recorder<'_> {
    fn begin(&mut self, index: usize, columns: &[Column]) -> Result<(), Error> {
        let description = self.description;
        let analysis = &description.analyses[index];
        let mut entry_of = vec![0; description.signals.len()];
        for (entry, column) in (1..).zip(columns) {
            column.signal.iter().for_each(|signal| entry_of[signal.index()] = entry);
        }
        let entries_of = |signals: &[SignalId]| -> Vec<usize> {
            match signals {
                [] => (1..=columns.len()).filter(|entry| columns[entry - 1].saved).collect(),
                _ => signals.iter().map(|signal| entry_of[signal.index()]).collect(),
            }
        };
        let plot_of = |entries: &[usize]| {
            plot(
                description,
                analysis,
                entries.iter().map(|entry| columns[entry - 1].name.as_str()),
            )
        };
        let applies =
            |kind, only: Option<usize>| kind == analysis.kind() && only.is_none_or(|x| x == index);

        let cards = description.prints.iter().filter(|x| applies(x.analysis, x.only_analysis));
        let mut wanted: Vec<_> = cards.map(|x| (entries_of(&x.signals), x.precision)).collect();
        if self.goes_nowhere(index, applies) {
            let saved = entries_of(&[]);
            let is_list = analysis.kind() == AnalysisKind::OperatingPoint;
            if saved.len() <= WIDEST_DEFAULT_TABLE || is_list {
                wanted.push((saved, None));
            } else {
                return Err(failure::input(format!(
                    "{} signals are too many to print; name a raw file for them (`run -o FILE`, `-b -r FILE`), or choose some with `.print`",
                    saved.len()
                )));
            }
        }
        wanted.retain(|_| !self.request.omits_tables);
        if let (Analysis::Transient(run), [_, ..]) = (analysis, &wanted[..])
            && (run.stop - run.start) / run.step > PRINTED_LINES as f64
        {
            let cause = format!("the printed table would pass the limit of {PRINTED_LINES} lines");
            let remedy = "lengthen `tstep`, or write a raw file and leave out `.print`";
            return Err(failure::input(description.diagnostic(run.span, cause, remedy)));
        }
        let grid =
            if let Analysis::Transient(run) = analysis { Some(Grid::from(run)) } else { None };
        let tables = wanted
            .into_iter()
            .map(|(entries, digits)| PrintTable::new(&plot_of(&entries), entries, grid, digits));
        let tables = tables.collect::<Result<_, _>>().map_err(failure::output)?;

        self.for_each_sink(|sink| {
            if !sink.holds(index) {
                return Ok(());
            }
            let entries = entries_of(sink.signals);
            sink.begin(&plot_of(&entries), entries)
        })?;
        if let Some(report) = &mut self.report {
            let entries = entries_of(&[]);
            report.waveforms.begin(plot_of(&entries), entries);
        }
        self.measurements.begin(index, analysis.kind(), |signal| entry_of[signal.index()]);
        self.current = Some(Page { tables, ..Page::default() });
        self.width = 1 + columns.len();
        if grid.is_some() {
            self.console.begin_progress(PROGRESS_STEPS, "{percent:>3}%");
        }
        Ok(())
    }

    fn rows(&mut self, rows: &[f64]) -> Result<(), Error> {
        let width = self.width;
        self.measurements.write_rows(rows, width);
        self.report.iter_mut().for_each(|report| report.waveforms.rows(rows, width));
        self.for_each_sink(|sink| sink.rows(rows, width))?;
        if self.request.may_be_killed {
            self.for_each_sink(Sink::show_partial)?;
        }
        if let (Analysis::Transient(run), Some(last)) =
            (&self.description.analyses[self.finished], rows.rchunks_exact(width).next())
        {
            self.console.progress((last[0] / run.stop * PROGRESS_STEPS as f64) as u64);
        }
        let mut tables = self.current.iter_mut().flat_map(|page| &mut page.tables);
        tables.try_for_each(|table| table.write_rows(rows, width)).map_err(failure::output)
    }

    fn end(&mut self) -> Result<(), Error> {
        self.sinks.iter_mut().for_each(Sink::end);
        self.end_page(true);
        self.finished += 1;
        Ok(())
    }

    fn survey(&mut self) -> Option<&mut Option<Survey>> {
        self.report.as_mut().map(|report| &mut report.survey)
    }

    fn resumed(&mut self, time: f64) {
        self.console.note(format_args!("resuming from the checkpoint at time {time:e}"));
    }

    fn warn(&mut self, warning: &str) {
        self.console.warn(warning);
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
        Analysis::Dc { inner, .. } => {
            let swept = match inner.target {
                SweepTarget::Temperature => Quantity::Temperature,
                SweepTarget::Element(id) => match description.elements[id.index()].kind {
                    ElementKind::CurrentSource(_) => Quantity::Current,
                    ElementKind::Resistor(_) => Quantity::Resistance,
                    _ => Quantity::Voltage,
                },
            };
            Plot::dc(title, swept, names)
        }
    }
}
