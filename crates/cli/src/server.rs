//! `-s`: one analysis on standard output, in the form of ngspice's server.

use crate::console::Console;
use std::fmt::Write;
use std::ops::ControlFlow;
use wavelax::{Error, PlotKind, Remark, Window};

/// Keeps the first analysis, since nothing else may be printed before it.
#[derive(Default)]
pub struct Server {
    analysis: Option<usize>,
    /// From the plot's name to the end of its variables.
    header: String,
    /// Whether each number of a row needs a zero after it, as a real one in a complex plot does.
    is_padded: Vec<bool>,
    data: Vec<u8>,
    points: usize,
}

impl Server {
    fn describe(&mut self, window: &Window<'_>) {
        let name = match window.kind() {
            PlotKind::OperatingPoint => "Operating Point",
            PlotKind::Dc => "DC transfer characteristic",
            PlotKind::Ac => "AC Analysis",
            PlotKind::Noise => "Noise Spectral Density Curves",
            PlotKind::Transfer => "Transfer Function",
            _ => "Transient Analysis",
        };
        let names: Vec<_> = window.scale_name().into_iter().chain(window.names()).collect();
        let is_complex = window.kind() == PlotKind::Ac;
        let part =
            |name, start| str::strip_prefix(name, start)?.strip_suffix(')').filter(|_| is_complex);
        let is_whole = |name| part(name, "re(").or(part(name, "im(")).is_none();
        self.is_padded = names.iter().map(|name| is_complex && is_whole(name)).collect();
        let names = names.iter().filter(|name| part(name, "im(").is_none());
        let names: Vec<_> = names.map(|name| part(name, "re(").unwrap_or(name)).collect();
        let (count, flags) = (names.len(), if is_complex { "complex" } else { "real" });
        self.header = format!(
            "Plotname: {name}\nFlags: {flags}\nNo. Variables: {count}\nNo. Points: 0\nVariables:\nNo. of Data Columns : {count}\n"
        );
        for (index, name) in names.iter().enumerate() {
            let kind = match name.get(..2) {
                Some("v(") => "voltage",
                Some("i(") => "current",
                _ if index == 0 && window.scale_name().is_some() => name,
                _ => "notype",
            };
            let _ = writeln!(self.header, "\t{index}\t{name}\t{kind}");
        }
    }

    /// The number of points follows on standard error, as a pipe cannot be gone back in.
    pub fn answer(&self, [temperature, nominal]: [f64; 2]) -> Result<(), Error> {
        let start = format!(
            "Circuit: deck\n\nDoing analysis at TEMP = {temperature:.6} and TNOM = {nominal:.6}\n\nTitle: deck\nDate: not recorded\n{}Binary:\n",
            self.header
        );
        Console::show([start.as_bytes(), &self.data].concat())?;
        Console::standard(false).say(format_args!(
            "@@@ {} {}",
            start.find("No. Points").unwrap_or(0),
            self.points
        ));
        Ok(())
    }
}

impl wavelax::Console for Server {
    fn say(&mut self, kind: Remark, message: &str) {
        wavelax::Console::say(&mut Console::standard(false), kind, message);
    }

    fn window(&mut self, window: &Window<'_>) -> ControlFlow<()> {
        if self.analysis.is_none() {
            self.describe(window);
        }
        if *self.analysis.get_or_insert(window.analysis()) != window.analysis() {
            if window.rows().len() == 0 {
                self.say(
                    Remark::Warning,
                    "-s gives only the first analysis; write them all with -b -r FILE",
                );
            }
            return ControlFlow::Continue(());
        }
        for (scale, row) in window.rows() {
            let numbers = window.scale_name().map(|_| &scale).into_iter().chain(row);
            for (number, &is_padded) in numbers.zip(&self.is_padded) {
                self.data.extend(number.to_le_bytes());
                self.data.extend(is_padded.then_some([0; 8]).into_iter().flatten());
            }
            self.points += 1;
        }
        ControlFlow::Continue(())
    }
}
