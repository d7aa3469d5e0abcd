//! Every partition strategy under both kinds of sweep, side by side.

mod distance;
mod tables;

use crate::simulate::{Prepared, saved_voltages};
use crate::{Builtin, Error, ErrorKind, Method, Options, Partition, Strategy};
use distance::{distance, edges};
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::sync::Arc;
use std::time::{Duration, Instant};
use wavelax_dae::Waveform;
use wavelax_relax::Track;

/// Without a limit from the caller, a strategy may take this many times as long as the direct
/// method, and at least the least limit.
const PATIENCE: u32 = 5;
const LEAST_LIMIT: Duration = Duration::from_secs(2);

/// The share of an edge by which a waveform may be early or late, as in [`crate::Accuracy::Default`].
const SHIFT_IN_EDGES: f64 = 0.25;

/// What [`crate::Deck::compare_with`] runs, and how it judges.
#[derive(Clone, Default)]
#[must_use]
pub struct Trials {
    strategies: Vec<Arc<dyn Strategy>>,
    repeats: usize,
    limit: Option<Duration>,
    shift: Option<f64>,
}

impl Trials {
    /// The built-in strategies, once each.
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs this strategy too, unless another has its name.
    pub fn strategy(mut self, strategy: Arc<dyn Strategy>) -> Self {
        self.strategies.push(strategy);
        self
    }

    /// Times each run that finishes so many times, and at least once.
    pub fn repeats(self, repeats: usize) -> Self {
        Self { repeats, ..self }
    }

    /// Gives a run up after `limit`, or else after five times the direct method's time and at least 2 s.
    pub fn limit(self, limit: Option<Duration>) -> Self {
        Self { limit, ..self }
    }

    /// Counts no error that a shift in time of so many seconds explains. The default is a quarter of
    /// the median 20–80% edge of the saved voltages.
    pub fn shift(self, shift: Option<f64>) -> Self {
        Self { shift, ..self }
    }
}

/// One transient, run for each strategy and method.
///
/// It prints as a table and serialises to what `wavelax partition --compare --json` writes.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The version of the JSON format.
    pub version: u32,
    /// The deck's file.
    pub deck: String,
    /// The deck's first line.
    pub title: String,
    /// Whether the circuit is linear, so that constants and predicted rates are bounds.
    pub linear: bool,
    /// The shift in time that errors allow for, in seconds.
    pub shift: f64,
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
    /// The median of `timings`.
    pub seconds: f64,
    /// The seconds of each repeat, without loading and the operating point, which all rows share.
    pub timings: Vec<f64>,
    /// The largest difference of a saved voltage from the direct method's, in volts, that
    /// [`Comparison::shift`] does not explain.
    pub error: Option<f64>,
}

type Waveforms = FxHashMap<Track, Waveform>;

pub(crate) fn compare(
    prepared: &Prepared<'_>,
    options: &Options,
    trials: &Trials,
) -> Result<Comparison, Error> {
    if trials.shift.is_some_and(|shift| !(shift.is_finite() && shift >= 0.0)) {
        return Err(Error::usage("the shift must be a time of 0 s or more"));
    }
    let entrants = entrants(prepared, options, trials)?;
    let (direct, reference) = trial(prepared, &entrants[0], trials.limit.unwrap_or(Duration::MAX))?;
    let patience = Duration::from_secs_f64(direct.seconds) * PATIENCE;
    let limit = trials.limit.unwrap_or(patience.max(LEAST_LIMIT));
    let shift = trials.shift.unwrap_or_else(|| {
        SHIFT_IN_EDGES * median(edges(reference.iter().flat_map(Waveforms::values))).unwrap_or(0.0)
    });
    let mut rows = vec![Trial { strategy: "none".into(), ..direct }];
    for options in &entrants[1..] {
        let (row, waveforms) = trial(prepared, options, limit)?;
        let error = waveforms.zip(reference.as_ref()).map(|(found, wanted)| {
            let gap = |(track, wave)| Some(distance(wave, wanted.get(track)?, shift));
            found.iter().filter_map(gap).fold(0.0, f64::max)
        });
        rows.push(Trial { error, ..row });
    }
    rows.iter_mut().for_each(|row| row.timings.push(row.seconds));
    // In rounds, so that a slow spell of the machine falls on all rows alike.
    for _ in 1..trials.repeats {
        for (row, options) in rows.iter_mut().zip(&entrants).filter(|x| x.0.status == "ok") {
            row.timings.push(trial(prepared, options, Duration::MAX)?.0.seconds);
            row.seconds = median(row.timings.clone()).unwrap_or(row.seconds);
        }
    }
    let description = prepared.description;
    let file = description.sources.files().next();
    Ok(Comparison {
        version: 1,
        deck: file.map_or(String::new(), |path| path.display().to_string()),
        title: description.title.clone(),
        linear: prepared.circuit.is_linear(),
        shift,
        rows,
    })
}

/// The options of each row: the direct method, the default, and each strategy under both sweeps.
fn entrants(
    prepared: &Prepared<'_>,
    options: &Options,
    trials: &Trials,
) -> Result<Vec<Options>, Error> {
    let builtin = [
        Builtin::Node,
        Builtin::Channel,
        Builtin::Coupling,
        Builtin::Hierarchy,
        Builtin::KWay(None),
    ];
    let mut strategies: Vec<Arc<dyn Strategy>> =
        builtin.into_iter().map(|strategy| Arc::new(strategy) as _).collect();
    for given in options.strategy.iter().chain(&trials.strategies) {
        if strategies.iter().all(|known| known.name() != given.name()) {
            // One that does not fit the circuit is refused before the others have taken their time.
            Partition::new(prepared, &options.solving(Method::Jacobi, Some(given.clone())))?;
            strategies.push(given.clone());
        }
    }
    let both = |strategy: &Arc<dyn Strategy>| {
        [Method::Jacobi, Method::GaussSeidel].map(|x| options.solving(x, Some(strategy.clone())))
    };
    let unforced = [Method::Direct, Method::Auto].map(|method| options.solving(method, None));
    Ok(unforced.into_iter().chain(strategies.iter().flat_map(both)).collect())
}

/// A row, and its waveforms if it ended well.
fn trial(
    prepared: &Prepared<'_>,
    options: &Options,
    limit: Duration,
) -> Result<(Trial, Option<Waveforms>), Error> {
    let began = Instant::now();
    let mut engine = prepared.engine(options, &saved_voltages(prepared, options)?)?;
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
                if let Some(rate) = record.observed_rate {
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
        timings: Vec::new(),
        error: None,
    };
    Ok((row, (status == "ok").then_some(waveforms)))
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    let last = values.len().checked_sub(1)?;
    Some(values[last / 2].midpoint(values[values.len() / 2]))
}
