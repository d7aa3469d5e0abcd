//! The open files of [`Outputs`].

use super::console::Voice;
use super::page::Report;
use super::verify::Trace;
use super::{Outputs, Remark};
use crate::files::{Files, OutputFile};
use crate::{Error, ErrorKind, Measurement, Statistics};
use serde::Serialize;
use wavelax_netlist::{Analysis, AnalysisKind, Description};
use wavelax_output::{
    NO_ENTRY, OutputError, Plot, PlotWriter, RawFormat, VcdWriter, create_writer, is_csv, is_vcd,
};

const FORMAT_VERSION: u32 = 1;

#[derive(Serialize)]
struct Document<'a> {
    version: u32,
    partial: bool,
    measurements: &'a [Measurement],
}

#[derive(Default)]
pub(super) struct Destinations {
    pub outputs: Outputs,
    /// It starts with its first plot, which decides its form.
    writer: Option<Box<dyn PlotWriter>>,
    /// The entries of a row that the writer takes, while it takes an analysis.
    entries: Option<Vec<usize>>,
    has_rows: bool,
    picked: Vec<f64>,
    /// The one kind of analysis that a CSV file holds.
    chief_kind: Option<AnalysisKind>,
    measurements: Option<OutputFile>,
    statistics: Option<OutputFile>,
    pub report: Option<Report>,
    /// The saved signals of each analysis, if they are to be verified.
    pub traces: Option<Vec<Trace>>,
}

fn json(value: &impl Serialize) -> Result<String, Error> {
    let text = serde_json::to_string_pretty(value);
    text.map(|text| text + "\n")
        .map_err(|x| Error::new(ErrorKind::Output, format!("cannot write JSON: {x}")))
}

impl Destinations {
    /// Every file is tried first, so that a wrong path costs no simulation.
    pub fn open(outputs: Outputs, files: &mut Files) -> Result<Self, Error> {
        if outputs.thresholds.is_some() && !outputs.waveforms.as_deref().is_some_and(is_vcd) {
            return Err(Error::usage("--thresholds is for VCD files; end the file's name in .vcd"));
        }
        let mut create =
            |path: &Option<_>| path.as_deref().map(|path| files.create(path)).transpose();
        let (measurements, statistics) =
            (create(&outputs.measurements)?, create(&outputs.statistics)?);
        let report = create(&outputs.page)?.map(Report::new);
        // Opening a pipe twice would end it for its reader.
        create(&outputs.waveforms.clone().filter(|path| path.is_file() || !path.exists()))?;
        let traces = outputs.verifies.then(Vec::new);
        Ok(Self { outputs, measurements, statistics, report, traces, ..Self::default() })
    }

    pub fn verifies(&self) -> bool {
        self.outputs.verifies
    }

    pub fn needs_history(&self) -> bool {
        self.statistics.is_some() || self.report.is_some()
    }

    /// Whether an analysis of this kind is shown somewhere, without any table.
    pub fn shows(&self, kind: AnalysisKind) -> bool {
        self.outputs.is_summarised || self.needs_history() || self.holds(kind)
    }

    /// A raw file holds every analysis. A CSV file is one table, and a VCD file has one axis of time.
    fn holds(&self, kind: AnalysisKind) -> bool {
        match &self.outputs.waveforms {
            Some(path) if is_vcd(path) => kind == AnalysisKind::Transient,
            Some(path) if is_csv(path) => self.chief_kind.is_none_or(|chief| chief == kind),
            other => other.is_some(),
        }
    }

    /// Takes note of a deck, which will run analyses of these `kinds`.
    pub fn expect(
        &mut self,
        description: &Description,
        kinds: &[AnalysisKind],
    ) -> Result<(), Error> {
        let chief = [
            AnalysisKind::Transient,
            AnalysisKind::Dc,
            AnalysisKind::Ac,
            AnalysisKind::Noise,
            AnalysisKind::OperatingPoint,
        ]
        .into_iter()
        .find(|x| kinds.contains(x));
        self.chief_kind = self.chief_kind.or(chief);
        self.report.iter_mut().for_each(|report| report.name_after(description));
        if self.outputs.waveforms.as_deref().is_some_and(is_vcd)
            && self.chief_kind != Some(AnalysisKind::Transient)
        {
            return Err(Error::usage(
                "a VCD file holds a transient, and the deck has none; add a `.tran` card, or write a raw file",
            ));
        }
        Ok(())
    }

    /// Starts an analysis, whose saved signals are those of `plot`, at `entries` in the rows to come.
    pub fn begin(
        &mut self,
        description: &Description,
        analysis: &Analysis,
        plot: Plot,
        entries: Vec<usize>,
        voice: &mut Voice<'_>,
    ) -> Result<(), Error> {
        self.entries = None;
        self.traces.iter_mut().for_each(|traces| traces.push(Trace::new(&plot, entries.clone())));
        self.report.iter_mut().for_each(|x| x.waveforms.begin(plot.clone(), entries.clone()));
        let Some(path) = self.outputs.waveforms.as_ref().filter(|_| self.holds(analysis.kind()))
        else {
            return Ok(());
        };
        let is_complex = analysis.kind() == AnalysisKind::Ac && !is_csv(path);
        let (plot, entries) = if is_complex { plot.to_complex(&entries) } else { (plot, entries) };
        let is_ascii = self.outputs.is_ascii || description.ascii_raw;
        let writer: Box<dyn PlotWriter> = match (self.writer.take(), analysis) {
            (Some(writer), Analysis::Transient(later)) if is_vcd(path) => {
                let cause = "the VCD file holds only the first transient";
                voice.warn(description.diagnostic(
                    later.span,
                    cause,
                    "write a raw file to keep them all",
                ));
                self.writer = Some(writer);
                return Ok(());
            }
            (Some(writer), _) => Ok(writer),
            (None, Analysis::Transient(run)) if is_vcd(path) => {
                VcdWriter::create(path, run.stop, self.outputs.thresholds)
                    .map(|writer| Box::new(writer) as _)
            }
            (None, _) => {
                create_writer(path, if is_ascii { RawFormat::Ascii } else { RawFormat::Binary })
            }
        }
        .map_err(|error| Error::usage(error.to_string()))?;
        (self.writer, self.entries) = (Some(writer), Some(entries));
        self.write(|writer, _| writer.begin_plot(&plot))
    }

    /// Adds a plot of one row after the analysis in hand, if a raw file holds that.
    pub fn add_point(&mut self, plot: &Plot, row: &[f64]) -> Result<(), Error> {
        if self.entries.take().is_none() || self.outputs.waveforms.as_deref().is_some_and(is_csv) {
            return Ok(());
        }
        self.write(|writer, _| writer.begin_plot(plot).and_then(|()| writer.write_rows(row)))
    }

    /// A file that could not be written is dropped, since what it holds is not known.
    fn write(
        &mut self,
        write: impl FnOnce(&mut dyn PlotWriter, &[f64]) -> Result<(), OutputError>,
    ) -> Result<(), Error> {
        let written =
            self.writer.as_mut().map_or(Ok(()), |writer| write(&mut **writer, &self.picked));
        written
            .map_err(Error::output)
            .inspect_err(|_| (self.writer, self.outputs.waveforms) = (None, None))
    }

    pub fn rows(&mut self, rows: &[f64], width: usize) -> Result<(), Error> {
        self.report.iter_mut().for_each(|report| report.waveforms.rows(rows, width));
        self.traces
            .iter_mut()
            .filter_map(|x| x.last_mut())
            .for_each(|trace| trace.add(rows, width));
        let Some(entries) = &self.entries else { return Ok(()) };
        self.has_rows |= !rows.is_empty();
        let takes_all = entries.iter().copied().eq(1..width);
        self.picked.clear();
        for row in rows.chunks_exact(width).filter(|_| !takes_all) {
            self.picked.push(row[0]);
            self.picked.extend(
                entries.iter().map(|&entry| if entry == NO_ENTRY { 0.0 } else { row[entry] }),
            );
        }
        let is_shown = self.outputs.may_be_killed && self.has_rows;
        self.write(|writer, picked| {
            writer.write_rows(if takes_all { rows } else { picked })?;
            if is_shown { writer.show_partial() } else { Ok(()) }
        })
    }

    /// Puts whole files in place, and keeps the others as partial. No failure skips the rest.
    pub fn close(
        self,
        measurements: &[Measurement],
        statistics: Option<&Statistics>,
        failure: Option<&Error>,
        voice: &mut Voice<'_>,
    ) -> Result<(), Error> {
        let partial = failure.is_some();
        let waveforms = match self.writer {
            Some(writer) if !partial => writer.finish().map_err(Error::output),
            Some(writer) if self.has_rows => {
                let notice = writer
                    .finish_partial()
                    .map(|x| format!("partial results are in {}", x.display()));
                voice
                    .console
                    .say(Remark::Notice, &notice.unwrap_or_else(|error| error.to_string()));
                Ok(())
            }
            _ => Ok(()),
        };
        let measured = self.measurements.map_or(Ok(()), |file| {
            let text = json(&Document { version: FORMAT_VERSION, partial, measurements })?;
            match failure {
                None => file.commit(&text),
                Some(error) if error.kind() == ErrorKind::Input && measurements.is_empty() => {
                    Ok(())
                }
                Some(_) => file.commit_partial(&text).map(drop),
            }
        });
        let reported =
            self.report.map_or(Ok(()), |report| report.write(measurements, failure, voice));
        let counted = self.statistics.filter(|_| !partial);
        let counted = counted
            .map_or(Ok(()), |file| file.commit(&json(&statistics.cloned().unwrap_or_default())?));
        waveforms.and(measured).and(reported).and(counted)
    }
}
