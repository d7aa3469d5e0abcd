//! Relaxation on a mesh that all subsystems share.

use super::local::Local;
use super::state::Consistency;
use super::waveform_newton::{Subsystem, Table, Window};
use super::{Prepared, Settings, coarse, jumps_within, time_margin};
use crate::error::{Error, Result};
use crate::mesh::Mesh;
use crate::solution::{Solution, Statistics, interpolate};
use rayon::prelude::*;
use wavelax_dae::{Knot, Waveform};
use wavelax_relax::{NormParts, Scheme, Step, Sweeps, iterate};

/// A window is halved once so many sweeps in a row bring no smaller change than an earlier one.
const PATIENCE: usize = 20;
const MOST_SWEEPS: usize = 10_000;

struct Sweeper<'a> {
    settings: &'a Settings,
    /// Those of one level are solved side by side.
    levels: Vec<Vec<Subsystem>>,
    statistics: Statistics,
}

pub(super) fn solve(prepared: Prepared<'_>, steps: usize) -> Result<Solution> {
    let ranks = prepared.levels();
    let Prepared { system, settings, span, start: mut state, partition, recorded, .. } = prepared;
    let width = system.unknowns.len();
    let (step, margin) = (Mesh::new(span, steps, width)?.step(), time_margin(span));
    let mut levels: Vec<Vec<Subsystem>> = Vec::new();
    for (part, rank) in partition.parts.iter().zip(ranks) {
        let local = Local::new(system, part.own(), settings.lags(), state.duration);
        let scales = part.own().iter().map(|&k| system.unknowns[k as usize].scale).collect();
        levels.resize_with(levels.len().max(rank as usize + 1), Vec::new);
        levels[rank as usize].push(Subsystem::new(local, part.own(), scales));
    }
    let statistics = Statistics { subsystems: partition.parts.len(), ..Statistics::default() };
    let mut sweeper = Sweeper { settings, levels, statistics };
    let first = |(&value, is): (&f64, bool)| is.then(|| Waveform::new(span[0], value));
    let mut waveforms: Vec<_> = state.values.iter().zip(recorded).map(first).collect();

    let jumps = jumps_within(system.groups.iter().flat_map(|group| &group.jumps).copied(), span);
    let mut consistency = None;
    let (mut from, mut is_suspect) = (span[0], false);
    for end in jumps.into_iter().chain([span[1]]) {
        if from > span[0] {
            state.time = from + 2.0 * margin;
            consistency
                .get_or_insert_with(|| Consistency::new(system, &state))
                .settle(&mut state)?;
            waveforms.iter_mut().flatten().for_each(|waveform| waveform.mark_end(Knot::Jump));
        }
        // A stretch that holds a whole number of steps must not get another from rounding.
        let steps = ((end - from) / step - 1e-6).ceil().max(1.0) as usize;
        let mesh = Mesh { span: [from, end], steps };
        let (values, rates) = (state.values.repeat(steps + 1), state.rates.repeat(steps + 1));
        let mut table = Table { width, values, rates };
        sweeper.cover(mesh, margin, &mut table)?;
        is_suspect |= coarse::is_suspect(system, &table.rates, mesh.step());
        for (unknown, waveform) in waveforms.iter_mut().enumerate() {
            if let Some(waveform) = waveform {
                interpolate(waveform, mesh, 1..=steps, 2, |point| {
                    table.values[point * width + unknown]
                });
            }
        }
        state.values.copy_from_slice(&table.values[steps * width..]);
        state.rates.copy_from_slice(&table.rates[steps * width..]);
        from = end;
    }
    let Sweeper { levels, mut statistics, .. } = sweeper;
    for subsystem in levels.iter().flatten() {
        statistics.steps += subsystem.steps;
        statistics.newton_iterations += subsystem.iterations;
    }
    let solution = Solution::new(span, waveforms, statistics);
    if is_suspect {
        coarse::confirm(system, settings, &solution)?;
    }
    Ok(solution)
}

impl Sweeper<'_> {
    /// Fills the table from its first point: in one window if that converges, else in shorter ones.
    fn cover(&mut self, mesh: Mesh, margin: f64, table: &mut Table) -> Result<()> {
        let (mut first, mut length, mut has_failed) = (0, mesh.steps, false);
        while first < mesh.steps {
            let last = (first + length).min(mesh.steps);
            let window =
                Window { mesh, points: first..=last, margin, tolerance: self.settings.tolerance };
            let width = table.width;
            for point in first + 1..=last {
                table.values.copy_within(first * width..(first + 1) * width, point * width);
                table.rates[point * width..][..width].fill(0.0);
            }
            match self.converge(&window, table) {
                Ok(()) => {
                    self.statistics.windows += 1;
                    first = last;
                    if !std::mem::take(&mut has_failed) {
                        length = (2 * length).min(mesh.steps);
                    }
                }
                Err(error @ (Error::Dimension { .. } | Error::Cancelled { .. })) => {
                    return Err(error);
                }
                Err(error) if last - first == 1 => return Err(error),
                Err(_) => (length, has_failed) = ((last - first) / 2, true),
            }
        }
        Ok(())
    }

    fn converge(&mut self, window: &Window, table: &mut Table) -> Result<()> {
        iterate(&mut Attempt { sweeper: self, window, table, best: 0 }).map(drop)
    }
}

/// The sweeps over one window.
struct Attempt<'a, 's> {
    sweeper: &'a mut Sweeper<'s>,
    window: &'a Window,
    table: &'a mut Table,
    /// The sweep with the least change.
    best: usize,
}

impl Attempt<'_, '_> {
    fn span(&self) -> [f64; 2] {
        [self.window.points.start(), self.window.points.end()]
            .map(|&point| self.window.mesh.time(point))
    }
}

impl Scheme for Attempt<'_, '_> {
    type Error = Error;

    fn sweep(&mut self, so_far: &Sweeps) -> Result<Step> {
        let [start, end] = self.span();
        let Self { sweeper, window, table, .. } = self;
        if sweeper.settings.is_cancelled() {
            return Err(Error::Cancelled { time: start });
        }
        sweeper.statistics.sweeps += 1;
        let mut change = NormParts::default();
        for level in &mut sweeper.levels {
            let is_due =
                |subsystem: &Subsystem| so_far.steps().is_empty() || subsystem.has_inputs();
            let due = level.par_iter_mut().filter(|subsystem| is_due(subsystem));
            let results: Vec<_> = due.map(|subsystem| subsystem.solve(window, table)).collect();
            results.into_iter().collect::<Result<()>>()?;
            for subsystem in level.iter().filter(|subsystem| is_due(subsystem)) {
                change.include(subsystem.publish(window, table));
            }
        }
        Ok(change.weighed(1.0, (end - start).recip()))
    }

    fn distance(&mut self, sweeps: &Sweeps) -> Result<f64> {
        let is_coupled = self.sweeper.levels.iter().flatten().any(Subsystem::has_inputs);
        Ok(if is_coupled { sweeps.observed_distance() / self.window.tolerance } else { 0.0 })
    }

    fn persevere(&mut self, sweeps: &mut Sweeps) -> Result<()> {
        let steps = sweeps.steps();
        if steps[steps.len() - 1].largest < steps[self.best].largest {
            self.best = steps.len() - 1;
        }
        let has_hope = steps.len() < MOST_SWEEPS.min(self.best + PATIENCE);
        if has_hope { Ok(()) } else { Err(Error::Divergence { time: self.span()[0] }) }
    }
}
