//! Writes raw files.

use super::{PARTIAL_MARK, RawFormat};
use crate::number::{Scientific, append};
use crate::plot::Shape;
use crate::{OutputError, OutputFile, Plot, PlotWriter};
use std::path::{Path, PathBuf};

/// Room for the number of points, which is known only at the end.
const COUNT_WIDTH: usize = 20;

/// ngspice reads header lines into a buffer of fixed size.
const TITLE_CHARACTERS: usize = 120;

/// spicelib picks its dialect by this line. It stands in place of the date, since hdl21 counts lines;
/// and ngspice may run it on loading, so it is a comment.
const COMMAND_LINE: &str = "Command: * Wavelax, in the format of ngspice\n";

const EXACT_DIGITS: usize = 16;

/// Writes a raw file of any number of plots. It has no date, so equal runs give equal files.
pub struct RawWriter {
    file: OutputFile,
    format: RawFormat,
    bytes: u64,
    shape: Shape,
    is_complex: bool,
    open: Option<OpenPlot>,
}

/// The plot being written, with the places in its header that are filled in later.
struct OpenPlot {
    mark_offset: u64,
    count_offset: u64,
    points: u64,
}

impl RawWriter {
    /// Starts a file that will be called `path`.
    pub fn create(path: &Path, format: RawFormat) -> Result<Self, OutputError> {
        Ok(Self::to(OutputFile::create_patchable(path)?, format))
    }

    /// Starts plots that will follow those in the file at `path`.
    pub fn append(path: &Path, format: RawFormat) -> Result<Self, OutputError> {
        Ok(Self::to(OutputFile::append(path)?, format))
    }

    fn to(file: OutputFile, format: RawFormat) -> Self {
        Self { file, format, bytes: 0, shape: Shape::default(), is_complex: false, open: None }
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), OutputError> {
        self.bytes += bytes.len() as u64;
        self.file.write(bytes)
    }

    /// Brings the header of the open plot up to date.
    fn label(&mut self, is_partial: bool) -> Result<(), OutputError> {
        let Some(plot) = &self.open else { return Ok(()) };
        let mark = if is_partial { PARTIAL_MARK.into() } else { " ".repeat(PARTIAL_MARK.len()) };
        self.file.patch(plot.mark_offset, mark.as_bytes())?;
        self.file.patch(plot.count_offset, plot.points.to_string().as_bytes())
    }

    fn end_plot(&mut self, is_partial: bool) -> Result<(), OutputError> {
        self.label(is_partial)?;
        if self.open.take().is_some() && self.format == RawFormat::Ascii {
            // spicelib hangs on a plot that follows another without an empty line.
            self.write(b"\n")?;
        }
        Ok(())
    }
}

impl PlotWriter for RawWriter {
    fn begin_plot(&mut self, plot: &Plot) -> Result<(), OutputError> {
        self.end_plot(false)?;
        let title: String = plot.heading().chars().take(TITLE_CHARACTERS).collect();
        let mut header = format!("Title: {title}");
        let mark_offset = self.bytes + header.len() as u64;
        header += &" ".repeat(PARTIAL_MARK.len());
        let (name, flags) = (
            plot.name.replace(char::is_control, " "),
            if plot.is_complex { "complex" } else { "real" },
        );
        header += &format!("\n{COMMAND_LINE}Plotname: {name}\nFlags: {flags}\n");
        header += &format!("No. Variables: {}\nNo. Points: ", plot.variables().count());
        let count_offset = self.bytes + header.len() as u64;
        header += &format!("{:<COUNT_WIDTH$}\nVariables:\n", 0);
        for (index, variable) in plot.variables().enumerate() {
            let (word, kind) = (variable.word(), variable.quantity.name());
            let length = variable.length.map_or(String::new(), |length| format!(" dims={length}"));
            append(&mut header, format_args!("\t{index}\t{word}\t{kind}{length}\n"));
        }
        header += if self.format == RawFormat::Binary { "Binary:\n" } else { "Values:\n" };
        (self.shape, self.is_complex) = (plot.shape(), plot.is_complex);
        self.open = Some(OpenPlot { mark_offset, count_offset, points: 0 });
        self.write(header.as_bytes())
    }

    fn write_rows(&mut self, block: &[f64]) -> Result<(), OutputError> {
        let (mut bytes, mut text) = (Vec::new(), String::new());
        for row in self.shape.rows(block) {
            let Some(plot) = &mut self.open else { break };
            let index = plot.points;
            plot.points += 1;
            if self.format == RawFormat::Binary {
                bytes.clear();
                bytes.extend(row.iter().flat_map(|value| value.to_le_bytes()));
                self.write(&bytes)?;
            } else {
                text.clear();
                append(&mut text, format_args!("{index}\t"));
                for parts in row.chunks(1 + usize::from(self.is_complex)) {
                    for (mark, &part) in ['\t', ','].iter().zip(parts) {
                        append(&mut text, format_args!("{mark}{}", Scientific(part, EXACT_DIGITS)));
                    }
                    text.push('\n');
                }
                self.write(text.as_bytes())?;
            }
        }
        Ok(())
    }

    fn show_partial(&mut self) -> Result<(), OutputError> {
        self.label(true)?;
        self.file.show_partial()
    }

    fn finish(mut self: Box<Self>) -> Result<(), OutputError> {
        self.end_plot(false)?;
        self.file.commit()
    }

    fn finish_partial(mut self: Box<Self>) -> Result<PathBuf, OutputError> {
        self.end_plot(true)?;
        self.file.commit_partial()
    }
}
