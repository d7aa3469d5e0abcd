//! What a block of rows holds, and the interface of the file writers.

use crate::{CsvWriter, OutputError, Quantity, RawFormat, RawWriter};
use std::path::{Path, PathBuf};

/// One column.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    /// Its name, such as `v(out)`.
    pub name: String,
    /// What it measures.
    pub quantity: Quantity,
    /// How many rows hold its values, if the others only pad it.
    pub length: Option<usize>,
}

impl Variable {
    /// A signal, whose quantity follows from its name.
    pub fn signal(name: impl Into<String>) -> Self {
        let name = name.into();
        let quantity = match name.get(..2) {
            Some("v(") => Quantity::Voltage,
            Some("i(") => Quantity::Current,
            _ => Quantity::Other,
        };
        Self { name, quantity, length: None }
    }

    /// The scale of a transient run or a sweep of this quantity, under ngspice's name for it.
    pub fn scale(quantity: Quantity) -> Self {
        let name = match quantity {
            Quantity::Time => "time",
            Quantity::Frequency => "frequency",
            Quantity::Voltage => "v(v-sweep)",
            Quantity::Current => "i(i-sweep)",
            Quantity::Temperature => "temp-sweep",
            Quantity::Resistance => "res-sweep",
            Quantity::Other => "sweep",
        };
        Self { name: name.into(), quantity, length: None }
    }

    /// The name as one word, for formats that separate with blanks.
    pub(crate) fn word(&self) -> String {
        self.name.replace(|c: char| c.is_whitespace() || c.is_control(), "_")
    }
}

/// The columns of one analysis.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plot {
    /// The deck's title.
    pub title: String,
    /// Such as `Transient Analysis`.
    pub name: String,
    /// Whether each column is two numbers in a row, a real and an imaginary part. Only a raw file
    /// takes such a plot.
    pub is_complex: bool,
    /// The first column of each row; none for an operating point, whose rows still have one.
    pub scale: Option<Variable>,
    /// The other columns.
    pub signals: Vec<Variable>,
}

impl Plot {
    /// A real plot, of one point if it has no scale.
    pub fn new<S: Into<String>>(
        title: &str,
        name: &str,
        scale: Option<Quantity>,
        signals: impl IntoIterator<Item = S>,
    ) -> Self {
        let signals = signals.into_iter().map(Variable::signal).collect();
        let scale = scale.map(Variable::scale);
        Self { title: title.into(), name: name.into(), is_complex: false, scale, signals }
    }

    /// A transient run with these signal names.
    pub fn transient<S: Into<String>>(title: &str, signals: impl IntoIterator<Item = S>) -> Self {
        Self::new(title, "Transient Analysis", Some(Quantity::Time), signals)
    }

    /// A DC sweep of the quantity `swept`.
    pub fn dc<S: Into<String>>(
        title: &str,
        swept: Quantity,
        signals: impl IntoIterator<Item = S>,
    ) -> Self {
        Self::new(title, "DC transfer characteristic", Some(swept), signals)
    }

    /// An operating point.
    pub fn operating_point<S: Into<String>>(
        title: &str,
        signals: impl IntoIterator<Item = S>,
    ) -> Self {
        Self::new(title, "Operating Point", None, signals)
    }

    /// The numbers in a row.
    pub fn width(&self) -> usize {
        self.parts() * (1 + self.signals.len())
    }

    fn parts(&self) -> usize {
        1 + usize::from(self.is_complex)
    }

    /// The columns that are written.
    pub fn variables(&self) -> impl Iterator<Item = &Variable> {
        self.scale.iter().chain(&self.signals)
    }

    pub(crate) fn shape(&self) -> Shape {
        Shape { width: self.width(), first: if self.scale.is_none() { self.parts() } else { 0 } }
    }

    /// The title, on one line.
    pub(crate) fn heading(&self) -> String {
        self.title.replace(char::is_control, " ")
    }
}

/// How a block divides into rows; the default, before any plot, admits none.
#[derive(Clone, Copy, Default)]
pub(crate) struct Shape {
    width: usize,
    first: usize,
}

impl Shape {
    /// The written part of each row.
    pub fn rows(self, block: &[f64]) -> impl ExactSizeIterator<Item = &[f64]> {
        whole_rows(block, self.width).map(move |row| &row[self.first..])
    }
}

pub(crate) fn whole_rows(block: &[f64], width: usize) -> std::slice::ChunksExact<'_, f64> {
    assert!(
        width > 0 && block.len().is_multiple_of(width),
        "a block holds whole rows of a begun plot"
    );
    block.chunks_exact(width)
}

/// A result file. Dropping one unfinished leaves its target as it was.
pub trait PlotWriter: Send {
    /// Starts a plot, which ends the one before.
    fn begin_plot(&mut self, plot: &Plot) -> Result<(), OutputError>;

    /// Appends whole rows of [`Plot::width`] numbers to the plot begun last.
    fn write_rows(&mut self, block: &[f64]) -> Result<(), OutputError>;

    /// Has the rows so far in a valid file, `name.partial.ext`, in case the process is killed.
    fn show_partial(&mut self) -> Result<(), OutputError>;

    /// Puts the file in place.
    fn finish(self: Box<Self>) -> Result<(), OutputError>;

    /// Keeps the rows so far in a valid file, `name.partial.ext`, whose path is returned.
    fn finish_partial(self: Box<Self>) -> Result<PathBuf, OutputError>;
}

/// A CSV writer if `path` ends in `.csv`, and otherwise a raw writer in this format.
pub fn create_writer(path: &Path, raw: RawFormat) -> Result<Box<dyn PlotWriter>, OutputError> {
    Ok(match is_csv(path) {
        true => Box::new(CsvWriter::create(path)?),
        false => Box::new(RawWriter::create(path, raw)?),
    })
}

/// Whether `path` ends in `.csv`.
pub fn is_csv(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv"))
}
