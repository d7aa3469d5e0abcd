//! A sweep of the frequency as a Bode plot shows it.

use std::f64::consts::TAU;
use wavelax_output::{Plot, Variable};

/// Turns rows into the logarithm of the frequency, decibels and degrees.
pub(crate) struct Spectrum {
    columns: Vec<Column>,
}

enum Column {
    /// A number that is shown as it is.
    Plain(usize),
    /// Of the real and the imaginary part at these entries.
    Decibels([usize; 2]),
    /// The same, with the last phase in radians, which the next follows without a jump.
    Degrees([usize; 2], f64),
}

impl Spectrum {
    /// Gives each phasor of `plot`, whose signals are at `entries`, a magnitude and a phase.
    pub fn of(plot: &mut Plot, entries: &[usize]) -> Self {
        let (mut columns, mut signals) = (Vec::new(), Vec::new());
        for (variable, real, imaginary) in plot.joined() {
            let Some(imaginary) = imaginary else {
                columns.push(Column::Plain(entries[real]));
                signals.push(variable);
                continue;
            };
            let parts = [entries[real], entries[imaginary]];
            columns.extend([Column::Decibels(parts), Column::Degrees(parts, 0.0)]);
            signals.extend(
                ["db", "phase"].map(|form| Variable::signal(format!("{form}({})", variable.name))),
            );
        }
        plot.signals = signals;
        Self { columns }
    }

    /// The unit of a signal, if it is not the signal's own.
    pub fn unit(&self, signal: usize) -> Option<&'static str> {
        match self.columns[signal] {
            Column::Plain(_) => None,
            Column::Decibels(_) => Some("dB"),
            Column::Degrees(..) => Some("°"),
        }
    }

    pub fn convert(&mut self, row: &[f64]) -> Vec<f64> {
        let value = |column: &mut Column| match column {
            Column::Plain(entry) => row[*entry],
            Column::Decibels([real, imaginary]) => 20.0 * row[*real].hypot(row[*imaginary]).log10(),
            Column::Degrees([real, imaginary], last) => {
                let phase = row[*imaginary].atan2(row[*real]);
                *last = phase + TAU * ((*last - phase) / TAU).round_ties_even();
                last.to_degrees()
            }
        };
        [row[0].log10()].into_iter().chain(self.columns.iter_mut().map(value)).collect()
    }
}
