//! Runs on the engine, in which every subsystem takes its own steps.

use super::seam::Seam;
use super::{Prepared, coupling, rates, shortest_step};
use crate::error::{Error, Result};
use crate::newton::lock;
use crate::solution::{Solution, Statistics};
use std::sync::atomic::{AtomicUsize, Ordering};
use wavelax_dae::{System, Waveform};
use wavelax_integrate::{Cause, Formula, Settings};
use wavelax_partition::Partition;
use wavelax_relax::{Engine, Options, Track, Window};

/// The engine answers a failure by merging a subsystem with those that it reads. After so many
/// rounds of that, a NaN is taken to be the caller's own.
const FUTILE_MERGES: usize = 6;

pub(super) fn solve(prepared: Prepared<'_>) -> Result<Solution> {
    let Prepared { system, settings, span, mut start, mut graph, mut partition, recorded, bounds } =
        prepared;
    let system = &rates::as_unknowns(system, &mut start, &mut partition.owners)?;
    if system.unknowns.len() > recorded.len() {
        graph = coupling::graph(system);
        partition = Partition::new(&graph, &partition.owners, 0);
    }
    let relative = bounds.finest_share();
    let seam = Seam::new(system, &graph, &start, span, &bounds);
    // The first steps have no error control, so they must be short against the fastest change.
    let time_scale = |(unknown, rate): (&super::system::Unknown, &f64)| {
        unknown.scale.max(unknown.start.abs()) / rate.abs()
    };
    let fastest = system.unknowns.iter().zip(&start.rates).map(time_scale).fold(f64::MAX, f64::min);
    // So must those across a jump, whose error is a share of their length.
    let coarsest = (1e3 * relative).clamp(1e-8, 1e-3) * start.duration;
    let integration = Settings {
        formula: Formula::Radau,
        relative,
        follows_size: settings.tolerances.is_some(),
        shortest_step: shortest_step(span),
        resolution: (0.1 * fastest).clamp(1e-9 * start.duration, coarsest),
        ..Settings::for_duration(start.duration)
    };
    let options = Options {
        forced: settings.labels.is_some(),
        watched: (0..).zip(&recorded).filter(|(_, is)| **is).map(|(unknown, _)| unknown).collect(),
        ..Options::new(settings.iteration(), integration, span)
    };
    let mut values = start.values.clone();
    values.resize(values.len() + seam.drives(), 0.0);
    let mut engine = Engine::new(&seam, partition, values, options);
    let first = |(&value, &is): (&f64, &bool)| is.then(|| Waveform::new(span[0], value));
    let mut waveforms: Vec<_> = start.values.iter().zip(&recorded).map(first).collect();

    let mut finished: Option<Window> = None;
    loop {
        let (built, merges) =
            (AtomicUsize::new(seam.blocks_built.load(Ordering::Relaxed)), AtomicUsize::new(0));
        let should_stop = || {
            let now = seam.blocks_built.load(Ordering::Relaxed);
            let has_merged = built.swap(now, Ordering::Relaxed) != now;
            let is_futile = lock(&seam.fault).is_some()
                && merges.fetch_add(usize::from(has_merged), Ordering::Relaxed) >= FUTILE_MERGES;
            is_futile || settings.is_cancelled()
        };
        // The last window is stored beside the solving of the next, which has serial parts.
        let (next, ()) = rayon::join(
            || engine.next_window(&should_stop),
            || finished.take().iter().for_each(|window| store(window, &mut waveforms)),
        );
        finished = match (next, lock(&seam.fault).take()) {
            (Err(wavelax_relax::Error::Stopped { time }), _) if settings.is_cancelled() => {
                return Err(Error::Cancelled { time });
            }
            (Err(_), Some(fault)) | (_, Some(fault @ Error::Dimension { .. })) => {
                return Err(fault);
            }
            (Err(error), None) => return Err(translated(error)),
            (Ok(None), _) => break,
            (Ok(Some((window, _))), _) => Some(window),
        };
    }
    waveforms.iter_mut().flatten().for_each(|waveform| waveform.hold_until(span[1]));
    let work = engine.statistics();
    let statistics = Statistics {
        steps: work.counters.steps,
        rejected_steps: work.counters.rejected_steps,
        newton_iterations: work.counters.iterations,
        sweeps: work.sweeps,
        windows: work.windows,
        subsystems: engine.partition().parts.len(),
        merges: work.merges,
    };
    Ok(Solution::new(span, waveforms, statistics))
}

fn store(window: &Window, waveforms: &mut [Option<Waveform>]) {
    for (track, part, _) in &window.tracks {
        if let Track::Signal(unknown) = *track
            && let Some(waveform) = &mut waveforms[unknown as usize]
        {
            waveform.append_delayed(part, window.span[0], 0.0);
        }
    }
}

fn translated(error: wavelax_relax::Error) -> Error {
    match error {
        wavelax_relax::Error::Integration { cause: Cause::Singular, time, .. } => {
            Error::HigherIndex { limit: 1, time }
        }
        wavelax_relax::Error::Integration { time, .. } => Error::NoConvergence { time },
        wavelax_relax::Error::Divergence { time, .. } => Error::Divergence { time },
        wavelax_relax::Error::Stopped { time } => Error::Cancelled { time },
        wavelax_relax::Error::Lost(_) => unreachable!("a DAE is solved in one process"),
    }
}
