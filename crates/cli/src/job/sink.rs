//! The waveform files of a job: its result, and those of `write` and `wrdata` commands.

use super::Request;
use crate::console::Console;
use crate::failure;
use crate::targets::Targets;
use std::path::{Path, PathBuf};
use wavelax::Error;
use wavelax_netlist::{Analysis, AnalysisKind, Description, Export, SignalId};
use wavelax_output::{
    OutputError, Plot, PlotWriter, RawFormat, VcdWriter, create_export, create_writer, is_csv,
    is_vcd,
};

/// Where ngspice puts a `write` without a name.
const DEFAULT_EXPORT: &str = "rawspice.raw";

pub struct Sink<'a> {
    writer: Box<dyn PlotWriter>,
    /// The analyses that it holds, in order.
    analyses: Vec<usize>,
    /// Empty for all that are saved.
    pub signals: &'a [SignalId],
    /// The entries of a row that it takes, while one of its analyses runs.
    entries: Option<Vec<usize>>,
    has_rows: bool,
    picked: Vec<f64>,
}

pub fn open_all<'a>(
    description: &'a Description,
    request: &Request<'_>,
    targets: &mut Targets,
    console: &mut Console,
) -> Result<Vec<Sink<'a>>, Error> {
    let mut sinks = Vec::new();
    if let Some(path) = request.waveforms.filter(|path| is_vcd(path)) {
        targets.claim(path)?;
        sinks.push(open_dump(description, path, request, console)?);
    } else if let Some(path) = request.waveforms {
        targets.claim(path)?;
        let is_ascii = request.ascii || description.ascii_raw;
        let format = if is_ascii { RawFormat::Ascii } else { RawFormat::Binary };
        let writer = create_writer(path, format).map_err(failure::input)?;
        sinks.push(Sink::new(writer, held_analyses(description, path), &[]));
    }
    for export in &description.exports {
        let placed = |cause: String, remedy| description.diagnostic(export.span, cause, remedy);
        let refused = |cause| failure::input(placed(cause, "name another file"));
        let Some(path) = export_path(export, request) else { continue };
        if targets.is_claimed(&path) {
            let cause = format!("skipped: the command line names {} too", path.display());
            console.warn(placed(cause, "give one of the two another name"));
            continue;
        }
        targets.check(&path).map_err(|error| refused(error.to_string()))?;
        let writer = create_export(&path, export.format).map_err(|x| refused(x.to_string()))?;
        sinks.push(Sink::new(writer, vec![export.analysis], &export.signals));
    }
    Ok(sinks)
}

/// A VCD file has one axis of time, so it holds only the first transient.
fn open_dump<'a>(
    description: &Description,
    path: &Path,
    request: &Request<'_>,
    console: &mut Console,
) -> Result<Sink<'a>, Error> {
    let mut transients = description.analyses.iter().enumerate().filter_map(|(index, analysis)| {
        if let Analysis::Transient(run) = analysis { Some((index, run)) } else { None }
    });
    let (index, first) = transients.next().ok_or_else(|| {
        failure::input("a VCD file holds a transient, and the deck has none; add a `.tran` card, or write a raw file")
    })?;
    for (_, later) in transients {
        let cause = "the VCD file holds only the first transient";
        console.warn(description.diagnostic(
            later.span,
            cause,
            "write a raw file to keep them all",
        ));
    }
    let writer = VcdWriter::create(path, first.stop, request.thresholds).map_err(failure::input)?;
    Ok(Sink::new(Box::new(writer), vec![index], &[]))
}

/// A raw file holds every analysis. A CSV file is one table, so it holds only the chief kind.
fn held_analyses(description: &Description, path: &Path) -> Vec<usize> {
    let kind_of = |index: usize| description.analyses[index].kind();
    let all = 0..description.analyses.len();
    let chief = [AnalysisKind::Transient, AnalysisKind::Dc]
        .into_iter()
        .find(|&kind| is_csv(path) && all.clone().any(|index| kind_of(index) == kind));
    all.filter(|&index| chief.is_none_or(|kind| kind_of(index) == kind)).collect()
}

/// None for a bare `write`, if the command line has named the result.
fn export_path(export: &Export, request: &Request<'_>) -> Option<PathBuf> {
    let default = request.waveforms.is_none().then(|| DEFAULT_EXPORT.into());
    let path = export.path.clone().or(default)?;
    Some(match request.export_folder {
        Some(folder) => folder.join(format!("export-{}", plain_name(&path.to_string_lossy()))),
        None => path,
    })
}

/// Text as part of a file name that cannot point anywhere else.
pub fn plain_name(text: &str) -> String {
    text.replace(|c: char| !c.is_alphanumeric() && !"._-".contains(c), "_")
}

impl<'a> Sink<'a> {
    fn new(writer: Box<dyn PlotWriter>, analyses: Vec<usize>, signals: &'a [SignalId]) -> Self {
        Self { writer, analyses, signals, entries: None, has_rows: false, picked: Vec::new() }
    }

    pub fn holds(&self, analysis: usize) -> bool {
        self.analyses.contains(&analysis)
    }

    /// Whether all its analyses are among the first `finished`.
    pub fn is_whole(&self, finished: usize) -> bool {
        self.analyses.iter().all(|&analysis| analysis < finished)
    }

    /// `entries` are the places of the plot's signals in the rows to come.
    pub fn begin(&mut self, plot: &Plot, entries: Vec<usize>) -> Result<(), OutputError> {
        self.entries = Some(entries);
        self.writer.begin_plot(plot)
    }

    pub fn rows(&mut self, rows: &[f64], width: usize) -> Result<(), OutputError> {
        let Some(entries) = &self.entries else { return Ok(()) };
        self.has_rows |= !rows.is_empty();
        if entries.iter().copied().eq(1..width) {
            return self.writer.write_rows(rows);
        }
        self.picked.clear();
        for row in rows.chunks_exact(width) {
            self.picked.push(row[0]);
            self.picked.extend(entries.iter().map(|&entry| row[entry]));
        }
        self.writer.write_rows(&self.picked)
    }

    pub fn show_partial(&mut self) -> Result<(), OutputError> {
        if self.has_rows && self.entries.is_some() { self.writer.show_partial() } else { Ok(()) }
    }

    pub fn end(&mut self) {
        self.entries = None;
    }

    pub fn finish(self) -> Result<(), OutputError> {
        self.writer.finish()
    }

    /// The file that keeps its rows, if it has any.
    pub fn finish_partial(self) -> Result<Option<PathBuf>, OutputError> {
        self.has_rows.then(|| self.writer.finish_partial()).transpose()
    }
}
