//! Collects a run's rows and packs them for the page; `page/traces.js` unpacks them.

use crate::spectrum::Spectrum;
use crate::thinning::{Point, Thinner};
use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde_json::{Value, json};
use wavelax_output::{Plot, Quantity, Variable};

/// The errors to try, as shares of each signal's swing, until the waveforms fit in so many bytes.
const TOLERANCES: [f64; 4] = [5e-4, 2e-3, 5e-3, 1e-2];
const BUDGET: usize = 6_000_000;
/// The part of that error which is spent while rows arrive, to save memory.
const EARLY_TOLERANCE: f64 = 1e-4;
/// Values are rounded to this share of the swing.
const QUANTUM: f64 = 2e-5;
/// A swing below this share of the value is rounding noise.
const LEAST_SWING: f64 = 1e-9;

/// The waveforms of all analyses of a run.
#[derive(Default)]
pub struct Waveforms {
    plots: Vec<Recording>,
}

struct Recording {
    plot: Plot,
    /// The entries of a row that hold its signals.
    entries: Vec<usize>,
    /// What makes such rows of those of a sweep of the frequency.
    spectrum: Option<Spectrum>,
    scale: Vec<f64>,
    /// The rows at which a nested sweep starts again.
    restarts: Vec<usize>,
    ranges: Vec<Range>,
    thinners: Vec<Thinner>,
}

/// Of the finite values of a signal.
#[derive(Clone, Copy, Default)]
struct Range(Option<[f64; 2]>);

impl Range {
    fn include(&mut self, value: f64) {
        if value.is_finite() {
            self.0 =
                Some(self.0.map_or([value; 2], |[low, high]| [low.min(value), high.max(value)]));
        }
    }

    fn low(self) -> f64 {
        self.0.map_or(0.0, |[low, _]| low)
    }

    fn swing(self) -> f64 {
        let swing = self.0.map_or(0.0, |[low, high]| (high - low).max(LEAST_SWING * low.abs()));
        swing.clamp(1e-290, f64::MAX)
    }
}

impl Waveforms {
    /// Starts an analysis, whose signals are at `entries` in the rows to come.
    pub fn begin(&mut self, mut plot: Plot, entries: Vec<usize>) {
        let is_spectrum =
            plot.scale.as_ref().is_some_and(|scale| scale.quantity == Quantity::Frequency);
        let spectrum = is_spectrum.then(|| Spectrum::of(&mut plot, &entries));
        let entries = if is_spectrum { (1..=plot.signals.len()).collect() } else { entries };
        self.plots.push(Recording {
            plot,
            spectrum,
            scale: Vec::new(),
            restarts: Vec::new(),
            ranges: vec![Range::default(); entries.len()],
            thinners: entries.iter().map(|_| Thinner::default()).collect(),
            entries,
        });
    }

    /// Appends whole rows of `width` numbers to the analysis begun last.
    pub fn rows(&mut self, rows: &[f64], width: usize) {
        if let Some(recording) = self.plots.last_mut() {
            for row in rows.chunks_exact(width) {
                match recording.spectrum.as_mut().map(|spectrum| spectrum.convert(row)) {
                    // Zero has no place on a logarithmic axis.
                    Some(_) if row[0] == 0.0 => {}
                    Some(converted) => recording.push(&converted),
                    None => recording.push(row),
                }
            }
        }
    }

    pub(crate) fn into_json(mut self) -> Value {
        self.plots.retain(|recording| !recording.scale.is_empty());
        let finish = |recording: &mut Recording| -> Vec<Vec<Point>> {
            recording.thinners.drain(..).map(Thinner::finish).collect()
        };
        let curves: Vec<_> = self.plots.iter_mut().map(finish).collect();
        let mut packed = Value::Null;
        for tolerance in TOLERANCES {
            let plots = self.plots.iter().zip(&curves).map(|(plot, x)| plot.pack(x, tolerance));
            packed = json!({"tolerance": tolerance, "plots": plots.collect::<Value>()});
            if packed.to_string().len() <= BUDGET {
                break;
            }
        }
        packed
    }
}

impl Recording {
    fn push(&mut self, entries: &[f64]) {
        let row = self.scale.len();
        if let [first, second, ..] = self.scale[..]
            && self.plot.scale.as_ref().is_some_and(|scale| scale.quantity != Quantity::Time)
            && (entries[0] == first || (entries[0] - self.scale[row - 1]) * (second - first) < 0.0)
        {
            self.restarts.push(row);
        }
        let restarts = self.restarts.last() == Some(&row);
        self.scale.push(entries[0]);
        let signals = self.thinners.iter_mut().zip(&mut self.ranges).zip(&self.entries);
        for ((thinner, range), &entry) in signals {
            let point = Point { row, value: entries[entry] };
            range.include(point.value);
            add(thinner, point, restarts, &self.scale, EARLY_TOLERANCE * range.swing());
        }
    }

    fn pack(&self, curves: &[Vec<Point>], tolerance: f64) -> Value {
        let thin = |(curve, range): (&Vec<Point>, &Range)| {
            let tolerance = (tolerance - EARLY_TOLERANCE - QUANTUM) * range.swing();
            let mut thinner = Thinner::default();
            for &point in curve {
                let restarts = self.restarts.binary_search(&point.row).is_ok();
                add(&mut thinner, point, restarts, &self.scale, tolerance);
            }
            thinner.finish()
        };
        let curves: Vec<_> = curves.iter().zip(&self.ranges).map(thin).collect();

        // Only the rows that some curve kept go into the page, under new numbers.
        let mut is_used = vec![false; self.scale.len()];
        curves.iter().flatten().for_each(|point| is_used[point.row] = true);
        let (mut scale, mut numbers) = (Vec::new(), Vec::new());
        for (value, is_used) in self.scale.iter().zip(is_used) {
            numbers.push(scale.len() / size_of::<f64>());
            scale.extend(value.to_le_bytes().into_iter().filter(|_| is_used));
        }
        let signal = |(index, variable): (usize, &Variable)| {
            let (curve, range) = (&curves[index], self.ranges[index]);
            let own_unit = self.spectrum.as_ref().and_then(|spectrum| spectrum.unit(index));
            let quantum = QUANTUM * range.swing();
            let points = encode(curve, &numbers, range.low(), quantum);
            json!([variable.name, own_unit.unwrap_or(unit(variable)), range.low(), quantum, points])
        };
        let signals = self.plot.signals.iter().enumerate().map(signal);
        json!({
            "scale": self.plot.scale.as_ref().map(|x| json!({"name": x.name, "unit": unit(x)})),
            "rows": BASE64.encode(scale),
            "restarts": self.restarts.iter().map(|&row| numbers[row]).collect::<Value>(),
            "signals": signals.collect::<Value>(),
        })
    }
}

/// Keeps the points on both sides of a restart.
fn add(thinner: &mut Thinner, point: Point, restarts: bool, scale: &[f64], tolerance: f64) {
    if restarts {
        thinner.settle();
    }
    thinner.push(point, scale, tolerance);
    if restarts {
        thinner.settle();
    }
}

/// For each point, the rows since the one before, then its quanta above `low` plus one, or zero
/// if it is not finite. Each number takes seven bits of a byte, and the eighth says that more follow.
fn encode(curve: &[Point], numbers: &[usize], low: f64, quantum: f64) -> String {
    let (mut bytes, mut last_row) = (Vec::new(), 0);
    for &Point { row, value } in curve {
        let rows = numbers[row] - std::mem::replace(&mut last_row, numbers[row]);
        let level = ((value - low) / quantum).round() + 1.0;
        for mut number in [rows, if level.is_finite() { level as usize } else { 0 }] {
            while number >= 0x80 {
                bytes.push(number as u8 | 0x80);
                number >>= 7;
            }
            bytes.push(number as u8);
        }
    }
    BASE64.encode(bytes)
}

fn unit(variable: &Variable) -> &'static str {
    match variable.quantity {
        Quantity::Time => "s",
        // `page/elements.js` shows ten to the power of such a number.
        Quantity::Frequency => "log Hz",
        Quantity::Voltage => "V",
        Quantity::Current => "A",
        Quantity::Temperature => "°C",
        Quantity::Resistance => "Ω",
        Quantity::Other => "",
    }
}
