//! Value change dumps (IEEE 1364), for viewers such as GTKWave.

use crate::plot::Shape;
use crate::{OutputError, OutputFile, Plot, PlotWriter, Quantity};
use std::fmt::Write;
use std::path::{Path, PathBuf};

/// The units of time, each a thousand times the one before.
const UNITS: [&str; 6] = ["fs", "ps", "ns", "us", "ms", "s"];
/// Viewers count time in 63 bits.
const MOST_TICKS: f64 = 1e18;
/// Identifiers are written with the printable ASCII characters that follow `$`.
const DIGITS: std::ops::RangeInclusive<u8> = b'%'..=b'~';

/// Turns a voltage into a bit: 0 below `low`, 1 from `high` on, and x between them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Thresholds {
    /// In volts.
    pub low: f64,
    /// Not below `low`.
    pub high: f64,
}

impl Thresholds {
    fn bit(self, value: f64) -> char {
        match value {
            _ if value >= self.high => '1',
            _ if value < self.low => '0',
            _ => 'x',
        }
    }

    /// The changes on a straight line between two values, each with the share of the way to it.
    fn crossings(self, from: f64, to: f64) -> impl Iterator<Item = (f64, char)> {
        let (first, last) = (self.bit(from), self.bit(to));
        let [near, far] = if to > from { [self.low, self.high] } else { [self.high, self.low] };
        let share = move |level: f64| (level - from) / (to - from);
        let leaves = first != last && first != 'x' && (last == 'x' || near != far);
        let arrives = first != last && last != 'x';
        [leaves.then(|| (share(near), 'x')), arrives.then(|| (share(far), last))]
            .into_iter()
            .flatten()
    }
}

/// Writes one transient. Signals are real variables, but for voltages if there are thresholds.
pub struct VcdWriter {
    file: OutputFile,
    thresholds: Option<Thresholds>,
    unit: usize,
    shape: Shape,
    /// For each signal, its identifier and the thresholds that apply to it.
    signals: Vec<(String, Option<Thresholds>)>,
    last_row: Vec<f64>,
    last_tick: u64,
}

/// Whether `path` ends in `.vcd`.
pub fn is_vcd(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("vcd"))
}

impl VcdWriter {
    /// Starts a file that will be called `path`, for a run that ends at the time `stop`.
    pub fn create(
        path: &Path,
        stop: f64,
        thresholds: Option<Thresholds>,
    ) -> Result<Self, OutputError> {
        let too_long =
            || OutputError::new(path, std::io::Error::other("the run is too long for VCD"));
        let unit = (0..UNITS.len()).find(|&unit| stop * ticks_per_second(unit) <= MOST_TICKS);
        Ok(Self {
            unit: unit.ok_or_else(too_long)?,
            file: OutputFile::create(path)?,
            thresholds,
            shape: Shape::default(),
            signals: Vec::new(),
            last_row: Vec::new(),
            last_tick: 0,
        })
    }

    fn tick(&self, time: f64) -> u64 {
        (time * ticks_per_second(self.unit)).round() as u64
    }

    fn advance(&mut self, tick: u64, text: &mut String) {
        if tick > self.last_tick {
            self.last_tick = tick;
            let _ = writeln!(text, "#{tick}");
        }
    }

    fn first_row(&mut self, row: &[f64], text: &mut String) {
        self.last_tick = self.tick(row[0]);
        let _ = writeln!(text, "#{}\n$dumpvars", self.last_tick);
        for ((code, thresholds), &value) in self.signals.iter().zip(&row[1..]) {
            let _ = match thresholds {
                Some(thresholds) => writeln!(text, "{}{code}", thresholds.bit(value)),
                None => writeln!(text, "r{value:e} {code}"),
            };
        }
        text.push_str("$end\n");
    }

    fn next_row(&mut self, row: &[f64], text: &mut String) {
        let (start, end) = (self.last_row[0], row[0]);
        let mut changes = Vec::new();
        let values = self.last_row[1..].iter().zip(&row[1..]);
        for ((code, thresholds), (&from, &to)) in self.signals.iter().zip(values) {
            match thresholds {
                Some(thresholds) => {
                    changes.extend(thresholds.crossings(from, to).map(|(share, bit)| {
                        // A value that is not finite gives no share; `min` then picks the row's own time.
                        (
                            self.tick((start + share * (end - start)).min(end)),
                            format!("{bit}{code}\n"),
                        )
                    }))
                }
                None if from.to_bits() == to.to_bits() => {}
                None => changes.push((self.tick(end), format!("r{to:e} {code}\n"))),
            }
        }
        changes.sort_by_key(|&(tick, _)| tick);
        for (tick, line) in changes {
            self.advance(tick, text);
            text.push_str(&line);
        }
    }

    /// Marks the last time, so that a viewer shows a quiet end too.
    fn close(mut self) -> Result<OutputFile, OutputError> {
        let mut text = String::new();
        self.advance(self.last_row.first().map_or(0, |&time| self.tick(time)), &mut text);
        self.file.write(text.as_bytes()).map(|()| self.file)
    }
}

fn ticks_per_second(unit: usize) -> f64 {
    1e3f64.powi((UNITS.len() - 1 - unit) as i32)
}

fn identifier(mut index: usize) -> String {
    let mut code = String::new();
    loop {
        code.push(char::from(DIGITS.start() + (index % DIGITS.len()) as u8));
        index /= DIGITS.len();
        if index == 0 {
            return code;
        }
    }
}

/// `v(x1.x2.n)` is `v(n)` in the scopes `x1` and `x2`.
fn place(name: &str) -> (Vec<String>, String) {
    // A `$` may start a keyword, and brackets would be taken for the bits of a bus.
    let word = |text: &str| text.replace('[', "<").replace(']', ">").replace('$', "_");
    let inner = name.get(2..).and_then(|rest| rest.strip_suffix(')'));
    let is_plain =
        |inner: &&str| !inner.contains(['(', ',']) && !inner.split('.').any(str::is_empty);
    match (name.get(..2), inner.filter(is_plain).and_then(|inner| inner.rsplit_once('.'))) {
        (Some(kind @ ("v(" | "i(")), Some((scopes, leaf))) => {
            (scopes.split('.').map(word).collect(), word(&format!("{kind}{leaf})")))
        }
        _ => (Vec::new(), word(name)),
    }
}

impl PlotWriter for VcdWriter {
    fn begin_plot(&mut self, plot: &Plot) -> Result<(), OutputError> {
        self.shape = plot.shape();
        let mut declarations = Vec::new();
        for (index, signal) in plot.signals.iter().enumerate() {
            let thresholds = self.thresholds.filter(|_| signal.quantity == Quantity::Voltage);
            let kind = if thresholds.is_some() { "wire 1" } else { "real 64" };
            let (code, (scopes, name)) = (identifier(index), place(&signal.word()));
            declarations.push((scopes, format!("$var {kind} {code} {name} $end\n")));
            self.signals.push((code, thresholds));
        }
        declarations.sort_by(|a, b| a.0.cmp(&b.0));
        let mut text = format!(
            "$comment {} $end\n$version Wavelax {} $end\n$timescale 1 {} $end\n$scope module top $end\n",
            plot.heading().replace('$', "_"),
            env!("CARGO_PKG_VERSION"),
            UNITS[self.unit]
        );
        let mut open: &[String] = &[];
        for (scopes, line) in &declarations {
            let shared = open.iter().zip(scopes).take_while(|(a, b)| a == b).count();
            text += &"$upscope $end\n".repeat(open.len() - shared);
            text.extend(scopes[shared..].iter().map(|name| format!("$scope module {name} $end\n")));
            text += line;
            open = scopes;
        }
        text += &"$upscope $end\n".repeat(open.len() + 1);
        self.file.write((text + "$enddefinitions $end\n").as_bytes())
    }

    fn write_rows(&mut self, block: &[f64]) -> Result<(), OutputError> {
        let mut text = String::new();
        for row in self.shape.rows(block) {
            if self.last_row.is_empty() {
                self.first_row(row, &mut text);
            } else {
                self.next_row(row, &mut text);
            }
            row.clone_into(&mut self.last_row);
        }
        self.file.write(text.as_bytes())
    }

    fn show_partial(&mut self) -> Result<(), OutputError> {
        self.file.show_partial()
    }

    fn finish(self: Box<Self>) -> Result<(), OutputError> {
        self.close()?.commit()
    }

    fn finish_partial(self: Box<Self>) -> Result<PathBuf, OutputError> {
        self.close()?.commit_partial()
    }
}
