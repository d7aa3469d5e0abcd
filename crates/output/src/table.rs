//! The tables of `.print` cards.

use crate::number::{Scientific, append};
use crate::plot::whole_rows;
use crate::{OutputError, Plot};
use std::io::{self, BufWriter, Seek, Write};
use tempfile::SpooledTempFile;
use wavelax_netlist::Transient;

const DEFAULT_DIGITS: usize = 6;

/// A table longer than this waits in a temporary file.
const MEMORY_BYTES: usize = 1 << 20;

/// The share of a step within which two times are the same.
const ROUNDING: f64 = 1e-6;

/// The times at which a transient table has lines: every step from the start, and the end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    /// The first time.
    pub start: f64,
    /// The interval; positive.
    pub step: f64,
    /// The last time.
    pub stop: f64,
}

impl From<&Transient> for Grid {
    fn from(run: &Transient) -> Self {
        Self { start: run.start, step: run.step, stop: run.stop }
    }
}

impl Grid {
    fn slack(&self) -> f64 {
        ROUNDING * self.step.min(self.stop - self.start)
    }

    fn time(&self, index: u64) -> Option<f64> {
        let at = |index: u64| self.start + index as f64 * self.step;
        let is_past = index > 0 && at(index - 1) >= self.stop - self.slack();
        (!is_past).then(|| at(index).min(self.stop))
    }
}

/// One table, laid out as ngspice does but never split into pages. It is held back until
/// [`Self::finish`], so that several can be fed at once and printed in turn.
pub struct PrintTable {
    text: BufWriter<SpooledTempFile>,
    /// The entry of a row that goes in each column after the scale.
    columns: Vec<usize>,
    /// The places in a line that an imaginary part follows, ascending.
    real_parts: Vec<usize>,
    /// For an operating point, the names of the columns.
    listed: Option<Vec<String>>,
    grid: Option<Grid>,
    digits: usize,
    lines: u64,
    previous: Vec<f64>,
}

impl PrintTable {
    /// A table of the signals of `plot`, which are the entries `columns` of the rows to come
    /// (the scale is entry 0). Without a grid, every row is a line.
    pub fn new(
        plot: &Plot,
        columns: Vec<usize>,
        grid: Option<Grid>,
        precision: Option<usize>,
    ) -> Result<Self, OutputError> {
        let joined = plot.joined();
        let names = || plot.scale.iter().chain(joined.iter().map(|x| &x.0)).map(|x| x.word());
        let mut table = Self {
            text: BufWriter::new(SpooledTempFile::new(MEMORY_BYTES)),
            columns,
            real_parts: joined.iter().filter(|x| x.2.is_some()).map(|x| 1 + x.1).collect(),
            listed: plot.scale.is_none().then(|| names().collect()),
            grid,
            digits: precision.unwrap_or(DEFAULT_DIGITS),
            lines: 0,
            previous: Vec::new(),
        };
        if plot.scale.is_some() {
            let width = table.digits + 9;
            let names: Vec<_> = names().map(|name| format!("{name:<width$}")).collect();
            let heading = format!("Index   {}", names.join(" "));
            let rule = "-".repeat(heading.chars().count().max(80));
            let (title, name, heading) = (plot.heading(), &plot.name, heading.trim_end());
            table.write(&format!("{title}\n{name}\n{rule}\n{heading}\n{rule}\n"))?;
        }
        Ok(table)
    }

    /// Takes whole rows of `width` numbers.
    pub fn write_rows(&mut self, block: &[f64], width: usize) -> Result<(), OutputError> {
        for row in whole_rows(block, width) {
            let current: Vec<_> =
                [0].iter().chain(&self.columns).map(|&column| row[column]).collect();
            match self.grid {
                Some(grid) => self.interpolate(grid, &current)?,
                None => self.line(&current)?,
            }
            self.previous = current;
        }
        Ok(())
    }

    fn interpolate(&mut self, grid: Grid, current: &[f64]) -> Result<(), OutputError> {
        while let Some(time) =
            grid.time(self.lines).filter(|&time| time <= current[0] + grid.slack())
        {
            let mut values = current.to_vec();
            if let Some(&before) = self.previous.first().filter(|&&before| before < current[0]) {
                let share = ((time - before) / (current[0] - before)).clamp(0.0, 1.0);
                for (value, earlier) in values.iter_mut().zip(&self.previous) {
                    *value = (1.0 - share) * earlier + share * *value;
                }
            }
            values[0] = time;
            self.line(&values)?;
        }
        Ok(())
    }

    fn line(&mut self, values: &[f64]) -> Result<(), OutputError> {
        let mut line = String::new();
        let numbers = values.iter().map(|&value| Scientific(value, self.digits));
        if let Some(names) = &self.listed {
            for (name, number) in names.iter().zip(numbers.skip(1)) {
                append(&mut line, format_args!("{name} = {number}\n"));
            }
        } else {
            append(&mut line, format_args!("{}", self.lines));
            for (place, number) in numbers.enumerate() {
                let comma = if self.real_parts.binary_search(&place).is_ok() { "," } else { "" };
                append(&mut line, format_args!("\t{number}{comma}"));
            }
            line.push('\n');
        }
        self.lines += 1;
        self.write(&line)
    }

    fn write(&mut self, text: &str) -> Result<(), OutputError> {
        let failed = |cause| OutputError::new(std::env::temp_dir(), cause);
        self.text.write_all(text.as_bytes()).map_err(failed)
    }

    /// Writes the table to `out`.
    pub fn finish(self, out: &mut dyn Write) -> Result<(), OutputError> {
        let copy = || {
            let mut text = self.text.into_inner().map_err(io::IntoInnerError::into_error)?;
            text.rewind()?;
            io::copy(&mut text, out)?;
            out.flush()
        };
        copy().map_err(|cause| OutputError::new("the printed table", cause))
    }
}
