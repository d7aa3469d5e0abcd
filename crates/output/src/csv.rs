//! Comma-separated values.

use crate::plot::Shape;
use crate::{OutputError, OutputFile, Plot, PlotWriter};
use std::path::{Path, PathBuf};

/// Writes a line of names, then each row in the shortest digits that read back exactly. A further
/// plot follows after an empty line.
pub struct CsvWriter {
    file: OutputFile,
    shape: Option<Shape>,
}

impl CsvWriter {
    /// Starts a file that will be called `path`.
    pub fn create(path: &Path) -> Result<Self, OutputError> {
        Ok(Self { file: OutputFile::create(path)?, shape: None })
    }
}

/// Text as one CSV field that no spreadsheet takes for a formula.
pub fn csv_field(text: &str) -> String {
    let text = text.replace(char::is_control, " ");
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    // Some locales split at semicolons, which would start a new cell.
    if text.contains([',', ';', '"']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

impl PlotWriter for CsvWriter {
    fn begin_plot(&mut self, plot: &Plot) -> Result<(), OutputError> {
        let gap = if self.shape.replace(plot.shape()).is_some() { "\n" } else { "" };
        let names: Vec<_> = plot.variables().map(|variable| csv_field(&variable.name)).collect();
        self.file.write(format!("{gap}{}\n", names.join(",")).as_bytes())
    }

    fn write_rows(&mut self, block: &[f64]) -> Result<(), OutputError> {
        let mut digits = ryu::Buffer::new();
        for row in self.shape.unwrap_or_default().rows(block) {
            for (column, &value) in row.iter().enumerate() {
                self.file.write(digits.format(value).as_bytes())?;
                self.file.write(if column + 1 < row.len() { b"," } else { b"\n" })?;
            }
        }
        Ok(())
    }

    fn show_partial(&mut self) -> Result<(), OutputError> {
        self.file.show_partial()
    }

    fn finish(self: Box<Self>) -> Result<(), OutputError> {
        self.file.commit()
    }

    fn finish_partial(self: Box<Self>) -> Result<PathBuf, OutputError> {
        self.file.commit_partial()
    }
}
