//! The files of ngspice's `wrdata` command.

use crate::number::{Scientific, append};
use crate::plot::whole_rows;
use crate::{OutputError, OutputFile, Plot, PlotWriter};
use std::path::{Path, PathBuf};

const DIGITS: usize = 8;

/// Writes columns separated by blanks, by default with the scale before each signal.
pub struct ColumnWriter {
    file: OutputFile,
    single_scale: bool,
    header: bool,
    width: usize,
    /// The entry of a row that goes in each column.
    order: Vec<usize>,
}

impl ColumnWriter {
    /// Starts a file; the flags are ngspice's `wr_singlescale` and `wr_vecnames`.
    pub fn create(path: &Path, single_scale: bool, header: bool) -> Result<Self, OutputError> {
        Ok(Self {
            file: OutputFile::create(path)?,
            single_scale,
            header,
            width: 0,
            order: Vec::new(),
        })
    }
}

impl PlotWriter for ColumnWriter {
    fn begin_plot(&mut self, plot: &Plot) -> Result<(), OutputError> {
        self.width = plot.width();
        self.order = match self.single_scale {
            true => (0..self.width).collect(),
            false => (1..self.width).flat_map(|column| [0, column]).collect(),
        };
        if !self.header {
            return Ok(());
        }
        let mut line = String::new();
        for &column in &self.order {
            let variable =
                if column == 0 { plot.scale.as_ref() } else { plot.signals.get(column - 1) };
            append(&mut line, format_args!(" {:<15}", variable.map_or("op".into(), |x| x.word())));
        }
        line.push('\n');
        self.file.write(line.as_bytes())
    }

    fn write_rows(&mut self, block: &[f64]) -> Result<(), OutputError> {
        let mut line = String::new();
        for row in whole_rows(block, self.width) {
            line.clear();
            for &column in &self.order {
                append(&mut line, format_args!("{:>15} ", Scientific(row[column], DIGITS)));
            }
            line.push('\n');
            self.file.write(line.as_bytes())?;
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
