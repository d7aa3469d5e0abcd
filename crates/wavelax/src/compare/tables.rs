//! Comparisons as text and as CSV.

use super::{Comparison, Trial};
use std::fmt;
use wavelax_output::csv_field;

const HEADS: &str = "strategy method subsystems largest cut path k1 k2 l1 l2 (4.19) predicted observed \
                     sweeps merges evaluations seconds spread error status";
const CSV_HEADS: &str = "deck,strategy,method,status,subsystems,largest_subsystem,cut_size,\
                         critical_path,k1,k2,l1,l2,holds,predicted_rate,observed_rate,sweeps,merges,\
                         device_evaluations,seconds,least_seconds,most_seconds,repeats,error,shift\n";

impl Trial {
    fn sizes(&self) -> [String; 4] {
        [self.subsystems, self.largest_subsystem, self.cut_size, self.critical_path]
            .map(|count| count.to_string())
    }

    fn work(&self) -> [String; 3] {
        [self.sweeps, self.merges, self.device_evaluations].map(|count| count.to_string())
    }

    fn least_and_most_seconds(&self) -> [f64; 2] {
        [f64::min, f64::max].map(|pick| self.timings.iter().copied().fold(self.seconds, pick))
    }

    fn cells(&self) -> Vec<String> {
        let optional = |value: Option<f64>| value.map_or("-".into(), figure);
        let verdict = [
            if self.holds { "holds" } else { "fails" }.into(),
            optional(self.predicted_rate),
            optional(self.observed_rate),
        ];
        let [least, most] = self.least_and_most_seconds();
        let spread = match self.timings.len() {
            0 | 1 => "-".into(),
            _ => format!("{:.0}%", 100.0 * (most - least) / self.seconds),
        };
        [
            &[self.strategy.clone(), self.method.into()][..],
            &self.sizes(),
            &[self.k1, self.k2, self.l1, self.l2].map(figure),
            &verdict,
            &self.work(),
            &[format!("{:.3}", self.seconds), spread, optional(self.error), self.status.into()],
        ]
        .concat()
    }
}

fn figure(value: f64) -> String {
    if value == 0.0 {
        "0".into()
    } else if (1e-2..1e3).contains(&value) {
        format!("{value:.3}")
    } else {
        format!("{value:.1e}")
    }
}

impl Comparison {
    /// One table for all, with a line for each deck, strategy and method.
    pub fn csv(comparisons: &[Self]) -> String {
        let number = |value: f64| format!("{value:e}");
        let optional = |value: Option<f64>| value.map_or(String::new(), number);
        let mut text = String::from(CSV_HEADS);
        for Self { deck, shift, rows, .. } in comparisons {
            for row in rows {
                let cells = [
                    &[deck, &row.strategy, row.method, row.status].map(csv_field)[..],
                    &row.sizes(),
                    &[row.k1, row.k2, row.l1, row.l2].map(number),
                    &[row.holds.to_string()],
                    &[row.predicted_rate, row.observed_rate].map(optional),
                    &row.work(),
                    &[number(row.seconds)],
                    &row.least_and_most_seconds().map(number),
                    &[row.timings.len().to_string(), optional(row.error), number(*shift)],
                ];
                text += &(cells.concat().join(",") + "\n");
            }
        }
        text
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let heads = HEADS.split(' ').map(String::from).collect();
        let table: Vec<_> = [heads].into_iter().chain(self.rows.iter().map(Trial::cells)).collect();
        let is_repeated = self.rows.iter().any(|row| row.timings.len() > 1);
        for row in &table {
            for (column, cell) in row.iter().enumerate() {
                let width = table.iter().map(|row| row[column].len()).max().unwrap_or(0);
                match column {
                    0 | 1 => write!(f, "{cell:width$} ")?,
                    _ if table[0][column] == "spread" && !is_repeated => {}
                    _ => write!(f, " {cell:>width$}")?,
                }
            }
            writeln!(f)?;
        }
        let claim = if self.linear {
            "bounds, since the circuit is linear"
        } else {
            "estimates from sampled states"
        };
        write!(
            f,
            "\nConstants and predicted rates are {claim}.\n\
             The error is in volts, against the direct method, and allows for a shift of {} s.",
            figure(self.shift)
        )
    }
}
