//! Every partition strategy under both kinds of sweep, side by side.

use crate::simulate::{Prepared, saved_voltages};
use crate::{Builtin, Error, ErrorKind, Method, Options, Partition, Strategy};
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};
use wavelax_dae::Waveform;
use wavelax_relax::Track;

/// Without a limit from the caller, a strategy may take this many times as long as the direct
/// method, and at least the least limit.
const PATIENCE: u32 = 5;
const LEAST_LIMIT: Duration = Duration::from_secs(2);

/// One transient, run once for each strategy and method.
///
/// It prints as a table and serialises to what `wavelax partition --compare --json` writes.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The version of the JSON format.
    pub version: u32,
    /// Whether the circuit is linear, so that constants and predicted rates are bounds.
    pub linear: bool,
    /// The direct method, then each strategy under Jacobi and Gauss–Seidel.
    pub rows: Vec<Trial>,
}

/// One row of a [`Comparison`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Trial {
    /// The strategy's name.
    pub strategy: String,
    /// The method's name.
    pub method: &'static str,
    /// `ok`, `diverged`, `failed` or `timeout`. The counts of a run that ended early are up to then.
    pub status: &'static str,
    /// At the start.
    pub subsystems: usize,
    /// As in [`Partition`].
    pub largest_subsystem: usize,
    /// As in [`Partition`].
    pub cut_size: usize,
    /// As in [`Partition`].
    pub critical_path: usize,
    /// As in [`crate::Check`], the largest along the run.
    pub k1: f64,
    /// Likewise.
    pub k2: f64,
    /// Likewise.
    pub l1: f64,
    /// Likewise.
    pub l2: f64,
    /// Whether conditions (4.19) hold for those.
    pub holds: bool,
    /// The median over the windows of the practical rate.
    pub predicted_rate: Option<f64>,
    /// The median over the windows of the factor by which the a,b norm fell in a sweep.
    pub observed_rate: Option<f64>,
    /// Sweeps, over all windows.
    pub sweeps: u64,
    /// Subsystems merged to get past a stall.
    pub merges: u64,
    /// Evaluations of a device.
    pub device_evaluations: u64,
    /// Without loading and the operating point, which all rows share.
    pub seconds: f64,
    /// The largest difference of a saved voltage from the direct method's, in volts.
    pub error: Option<f64>,
}

type Waveforms = FxHashMap<Track, Waveform>;

pub(crate) fn compare(
    prepared: &Prepared<'_>,
    options: &Options,
    limit: Option<Duration>,
) -> Result<Comparison, Error> {
    let with = |method, strategy| options.solving(method, strategy);
    let (direct, reference) =
        trial(prepared, &with(Method::Direct, None), limit.unwrap_or(Duration::MAX))?;
    let limit =
        limit.unwrap_or((Duration::from_secs_f64(direct.seconds) * PATIENCE).max(LEAST_LIMIT));
    let builtin = [
        Builtin::Node,
        Builtin::Channel,
        Builtin::Coupling,
        Builtin::Hierarchy,
        Builtin::KWay(None),
    ];
    let mut strategies: Vec<Arc<dyn Strategy>> =
        builtin.into_iter().map(|strategy| Arc::new(strategy) as _).collect();
    let is_new =
        |given: &Arc<dyn Strategy>| strategies.iter().all(|known| known.name() != given.name());
    strategies.extend(options.strategy.clone().filter(is_new));
    let both = |strategy: Arc<dyn Strategy>| {
        [Method::Jacobi, Method::GaussSeidel].map(|method| with(method, Some(strategy.clone())))
    };
    let mut rows = vec![Trial { strategy: "none".into(), ..direct }];
    for options in
        [with(Method::Auto, None)].into_iter().chain(strategies.into_iter().flat_map(both))
    {
        let (row, waveforms) = trial(prepared, &options, limit)?;
        rows.push(Trial {
            error: waveforms
                .zip(reference.as_ref())
                .map(|(found, wanted)| distance(&found, wanted)),
            ..row
        });
    }
    Ok(Comparison { version: 1, linear: prepared.circuit.is_linear(), rows })
}

/// A row, and its waveforms if it ended well.
fn trial(
    prepared: &Prepared<'_>,
    options: &Options,
    limit: Duration,
) -> Result<(Trial, Option<Waveforms>), Error> {
    let began = Instant::now();
    let mut engine = prepared.engine(options, &saved_voltages(prepared)?)?;
    let preparation = began.elapsed();
    let partition = Partition::of(prepared, options, &engine);
    let began = Instant::now();
    let (mut waveforms, mut predicted, mut observed) =
        (Waveforms::default(), Vec::new(), Vec::new());
    let status = loop {
        match engine.next_window(&|| options.is_cancelled() || began.elapsed() > limit) {
            Ok(Some((window, record))) => {
                for (track, part, _) in window.tracks {
                    waveforms
                        .entry(track)
                        .and_modify(|whole| whole.append_delayed(&part, window.span[0], 0.0))
                        .or_insert(part);
                }
                if let Some(rate) = record.observed_rate() {
                    observed.push(rate);
                    predicted.push(record.predicted_rate);
                }
            }
            Ok(None) => break "ok",
            Err(error @ wavelax_relax::Error::Stopped { .. }) if options.is_cancelled() => {
                return Err(Error::new(ErrorKind::Cancelled, error.to_string()));
            }
            Err(wavelax_relax::Error::Stopped { .. }) => break "timeout",
            Err(wavelax_relax::Error::Divergence { .. }) => break "diverged",
            Err(_) => break "failed",
        }
    };
    let (work, contraction) = (engine.statistics(), engine.contraction());
    let row = Trial {
        strategy: partition.strategy,
        method: options
            .method_for(if options.method == Method::Auto { partition.subsystems.len() } else { 2 })
            .name(),
        status,
        subsystems: partition.subsystems.len(),
        largest_subsystem: partition.largest_subsystem,
        cut_size: partition.cut_size,
        critical_path: partition.critical_path,
        k1: contraction.constants.k1,
        k2: contraction.constants.k2,
        l1: contraction.constants.l1,
        l2: contraction.constants.l2,
        holds: contraction.holds(),
        predicted_rate: median(predicted)
            .or((status != "ok").then_some(contraction.practical_rate)),
        observed_rate: median(observed),
        sweeps: work.sweeps,
        merges: work.merges,
        device_evaluations: work.counters.device_evaluations,
        seconds: (preparation + began.elapsed()).as_secs_f64(),
        error: None,
    };
    Ok((row, (status == "ok").then_some(waveforms)))
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

fn distance(found: &Waveforms, wanted: &Waveforms) -> f64 {
    let mut largest = 0f64;
    for (found, wanted) in
        found.iter().filter_map(|(track, waveform)| Some((waveform, wanted.get(track)?)))
    {
        found.zip(wanted, 0.0, |time, a, b| largest = largest.max((a.at(time) - b.at(time)).abs()));
    }
    largest
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let header = "strategy method subsystems largest cut path k1 k2 l1 l2 (4.19) predicted observed sweeps merges evaluations seconds error status";
        let figure = |value: f64| {
            if value == 0.0 {
                "0".into()
            } else if (1e-2..1e3).contains(&value) {
                format!("{value:.3}")
            } else {
                format!("{value:.1e}")
            }
        };
        let optional = |value: Option<f64>| value.map_or("-".into(), figure);
        let cells = |row: &Trial| -> Vec<String> {
            let sizes = [row.subsystems, row.largest_subsystem, row.cut_size, row.critical_path]
                .map(|count| count.to_string());
            let verdict = [
                if row.holds { "holds" } else { "fails" }.into(),
                optional(row.predicted_rate),
                optional(row.observed_rate),
            ];
            let work =
                [row.sweeps, row.merges, row.device_evaluations].map(|count| count.to_string());
            let end = [format!("{:.3}", row.seconds), optional(row.error), row.status.into()];
            [
                &[row.strategy.clone(), row.method.into()][..],
                &sizes,
                &[row.k1, row.k2, row.l1, row.l2].map(figure),
                &verdict,
                &work,
                &end,
            ]
            .concat()
        };
        let table: Vec<Vec<String>> = [header.split(' ').map(String::from).collect()]
            .into_iter()
            .chain(self.rows.iter().map(cells))
            .collect();
        for row in &table {
            for (column, cell) in row.iter().enumerate() {
                let width = table.iter().map(|row| row[column].len()).max().unwrap_or(0);
                match column {
                    0 | 1 => write!(f, "{cell:width$} ")?,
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
            "\nConstants and predicted rates are {claim}. The error is in volts, against the direct method."
        )
    }
}
