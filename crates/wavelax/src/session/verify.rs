//! A second run at ten times the accuracy, and how far it moves the results.

use super::bench::Bench;
use crate::files::Files;
use crate::{Deck, Error, Measurement};
use std::fmt::Write;
use wavelax_output::{Plot, Quantity, Scientific};
use wavelax_script::Shell;

/// The saved signals of one analysis.
pub(super) struct Trace {
    plot: Plot,
    entries: Vec<usize>,
    /// The scale, and then each signal.
    columns: Vec<Vec<f64>>,
}

impl Trace {
    pub fn new(plot: &Plot, entries: Vec<usize>) -> Self {
        Self { plot: plot.clone(), columns: vec![Vec::new(); 1 + entries.len()], entries }
    }

    pub fn add(&mut self, rows: &[f64], width: usize) {
        for (column, &entry) in self.columns.iter_mut().zip([0].iter().chain(&self.entries)) {
            column.extend(rows.chunks_exact(width).map(|row| row[entry]));
        }
    }

    /// The largest distance of `column` from that of `other` at this one's points, and where it is.
    fn distance(&self, other: &Self, column: usize) -> (f64, f64) {
        let is_transient = self.plot.scale.as_ref().is_some_and(|x| x.quantity == Quantity::Time);
        let (times, values) = (&other.columns[0], &other.columns[column]);
        let others = |row: usize, time: f64| match times.partition_point(|&x| x < time) {
            _ if !is_transient => values.get(row).copied(),
            after if times.get(after) == Some(&time) => Some(values[after]),
            // One of the two may have been stopped sooner.
            after => (1..times.len()).contains(&after).then(|| {
                let share = (time - times[after - 1]) / (times[after] - times[after - 1]);
                values[after - 1] + share * (values[after] - values[after - 1])
            }),
        };
        let points = self.columns[0].iter().zip(&self.columns[column]).enumerate();
        let gaps =
            points.filter_map(|(row, (&at, value))| Some(((value - others(row, at)?).abs(), at)));
        gaps.fold((0.0, 0.0), |most, gap| if gap.0 > most.0 { gap } else { most })
    }
}

fn percent(moved: f64, size: f64) -> String {
    if moved == 0.0 { "0%".into() } else { format!("{:.3}%", 100.0 * moved / size.abs()) }
}

fn compare_measurements(first: &[Measurement], second: &[Measurement], out: &mut String) {
    for (one, other) in first.iter().zip(second).filter(|(one, other)| one.name == other.name) {
        let verdict = match (&one.value, &other.value) {
            (Ok(old), &Ok(new)) => {
                let (moved, share) = (Scientific(new - old, 2), percent((new - old).abs(), new));
                format!("moved by {moved} ({share}), to {}", Scientific(new, 6))
            }
            (Ok(_), Err(reason)) => format!("failed the second time ({reason})"),
            (Err(_), &Ok(new)) => {
                format!("failed only the first time, and is {}", Scientific(new, 6))
            }
            (Err(_), Err(_)) => "failed both times".into(),
        };
        let _ = writeln!(out, "  {:<19} {verdict}", one.name);
    }
}

fn compare_signals(one: &Trace, other: &Trace, out: &mut String) {
    let _ = writeln!(out, "  {}", one.plot.name);
    for (column, signal) in (1..).zip(&one.plot.signals) {
        let gaps = [one.distance(other, column), other.distance(one, column)];
        let (moved, at) = if gaps[0].0 > gaps[1].0 { gaps[0] } else { gaps[1] };
        let (low, high) = other.columns[column]
            .iter()
            .fold((f64::MAX, f64::MIN), |x, &y| (x.0.min(y), x.1.max(y)));
        // The swing of a constant is only rounding.
        let (size, of) =
            if high - low > 1e-6 * high.abs() { (high - low, "swing") } else { (high, "value") };
        let place = one
            .plot
            .scale
            .as_ref()
            .filter(|_| moved > 0.0)
            .map(|x| format!(" at {} {}", x.name, Scientific(at, 3)));
        let (share, place) = (percent(moved, size), place.unwrap_or_default());
        let _ = writeln!(
            out,
            "    {:<17} moved by {} ({share} of its {of}){place}",
            signal.name,
            Scientific(moved, 2)
        );
    }
}

impl Bench<'_> {
    /// Runs `deck` again from the `shell` that its first run started with, silently and without files.
    pub fn verify(&mut self, mut shell: Shell, deck: Deck) -> Result<(), Error> {
        let mut options = self.options.clone().exact_models(true);
        (options.is_sharpened, options.journal) = (true, None);
        let mut second = Bench::new(options, Files::closed(), Box::new(()));
        second
            .open(&mut shell, super::Outputs::new().summarised().omit_tables(true).verify(true))?;
        second.run_deck(&mut shell, deck).map_err(|error| {
            Error::new(error.kind(), format!("the second run of --verify failed: {error}"))
        })?;
        let mut out = String::from("Again at ten times the accuracy, with exact models:\n");
        compare_measurements(&self.measured, &second.measured, &mut out);
        let [first, traces] = [&mut self.destinations, &mut second.destinations]
            .map(|x| x.traces.replace(Vec::new()).unwrap_or_default());
        if first.len() != traces.len() || self.measured.len() != second.measured.len() {
            out += "  the script took another course, so only its start is compared\n";
        }
        for (one, other) in
            first.iter().zip(&traces).take_while(|(one, other)| one.plot == other.plot)
        {
            compare_signals(one, other, &mut out);
        }
        self.voice.gap();
        self.voice.print(out);
        Ok(())
    }
}
