//! The rate of a window's sweeps and the error that they leave, from the gains along its waveforms.
//!
//! What a subsystem has not seen of its inputs' changes is its *residual*. The distance `e` of all signals
//! from the fixed point then obeys `e ≤ r + (L + U)·e`, which has a finite solution if sweeps contract.

mod matrix;

use crate::iteration::Sweeps;
use crate::network::Network;
use crate::subsystem::SubsystemId;
use crate::sweep::Agenda;
use crate::tuning::bound::{GOOD_RATE, MOST_TERMS, NOISE, TOLERANCES, UNSEEN_GAIN};
use crate::tuning::pacing::SLOWEST_RATE;
use crate::tuning::staleness::CONVERGED;
use index_vec::IndexVec;
use matrix::{Builder, Splitting};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;
use wavelax_dae::{Signal, System};
use wavelax_integrate::{GainScratch, Gains};

const NO_ROW: u32 = u32::MAX;

/// What the gains say of one window.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Bound {
    /// On the mean factor by which its sweeps lowered a change.
    pub rate: f64,
    /// On the distance of any unknown from the fixed point, in its own unit.
    pub error: f64,
    /// The same against what is tolerated of each.
    pub excess: f64,
    /// Whether the sweeps are shown to contract. If not, the error rests on their observed rate.
    pub is_proved: bool,
}

/// One signal of the matrix.
#[derive(Clone, Copy)]
struct Row {
    signal: Signal,
    /// Its unit in the norm; zero if it has no part in that.
    scale: f64,
    /// What the first sweep changed.
    change: f64,
    tolerance: f64,
    /// The error that a proof must stay within.
    tolerated: f64,
    /// How far a second solve would differ only because it takes other steps.
    noise: f64,
    residual: f64,
    is_unknown: bool,
}

/// The gains among the signals that a window has solved for.
pub(crate) struct GainMatrix {
    rows: Vec<Row>,
    splitting: Splitting,
    /// Whether every subsystem has its gains in it, from all its inputs.
    is_complete: bool,
    /// What a subsystem that the window has not solved may have skipped.
    latent_error: f64,
}

/// Keeps each subsystem's gains for as long as they hold.
#[derive(Default)]
pub(crate) struct Estimator {
    gains: IndexVec<SubsystemId, Option<Arc<Gains>>>,
    /// By signal; [`NO_ROW`] between calls.
    rows: Vec<u32>,
    /// By signal: whether it is an unknown, or a share that is fed back.
    counts: Vec<bool>,
    /// The largest of any unknown that is read, so far.
    tolerance: f64,
}

impl Estimator {
    pub fn new(system: &dyn System, network: &Network) -> Self {
        let signals = network.iterate.versions.len();
        let mut counts = vec![false; signals];
        counts[..system.unknowns()].fill(true);
        let shares =
            system.totals().iter().filter_map(|total| network.shares.get(total.probe as usize));
        shares.flatten().for_each(|&share| counts[share as usize] = true);
        let gains = network.subsystems().map(|_| None).collect();
        let read = (0..system.unknowns() as Signal).filter(|&unknown| network.is_read(unknown));
        let tolerance = read.map(|unknown| network.version(unknown).tolerance).fold(0.0, f64::max);
        Self { gains, rows: vec![NO_ROW; signals], counts, tolerance }
    }

    /// Brings the gains of these subsystems to the window over `span`, once for each solution.
    fn refresh(&mut self, network: &Network, subsystems: &[SubsystemId], span: [f64; 2]) {
        let (mut solvers, mut places) = (Vec::new(), FxHashMap::default());
        let mut place = |&subsystem: &SubsystemId| {
            let mut add = || {
                solvers.push(subsystem);
                solvers.len() - 1
            };
            match network.iterate.is_shared[subsystem] {
                true => *places.entry(network.solution(subsystem).state).or_insert_with(add),
                false => add(),
            }
        };
        let places: Vec<usize> = subsystems.iter().map(&mut place).collect();
        let find = |scratch: &mut GainScratch, &subsystem: &SubsystemId| {
            let (integrator, own) =
                (&network.solution(subsystem).integrator, &network.wiring.subsystems[subsystem]);
            let exports = own.exported.iter().zip(&own.exports);
            let counted = exports.filter(|(_, export)| self.counts[export.signal as usize]);
            let kept = self.gains[subsystem].as_ref().filter(|gains| integrator.keeps(gains, span));
            kept.cloned().or_else(|| {
                let unknowns: Vec<u32> = counted.map(|(&unknown, _)| unknown).collect();
                integrator.gains(&unknowns, span, scratch).map(Arc::new)
            })
        };
        let found: Vec<_> =
            solvers.par_iter().with_min_len(8).map_init(GainScratch::default, find).collect();
        for (&subsystem, place) in subsystems.iter().zip(places) {
            self.gains[subsystem] = found[place].clone();
        }
    }

    /// That of the window over `span`. Its staleness has been counted `strictness` times.
    pub fn matrix(
        &mut self,
        system: &dyn System,
        (network, agenda): (&Network, &Agenda),
        span: [f64; 2],
        strictness: f32,
    ) -> GainMatrix {
        let (wiring, mut order) = (&network.wiring, agenda.touched.clone());
        order.sort_unstable_by_key(|&subsystem| (wiring.levels[subsystem], subsystem));
        self.refresh(network, &order, span);
        let Self { gains, rows: places, counts, tolerance } = self;
        let counted = |subsystem: SubsystemId| {
            wiring.subsystems[subsystem]
                .exports
                .iter()
                .filter(|export| counts[export.signal as usize])
        };
        let exports = order.iter().flat_map(|&subsystem| counted(subsystem));
        let signals = exports.map(|export| (export.signal, export.scale.unwrap_or(0.0)));
        let signals = signals.chain(system.totals().iter().map(|total| (total.drive, 0.0)));
        let row = |(place, (signal, scale)): (u32, (Signal, f64))| {
            places[signal as usize] = place;
            let is_unknown = (signal as usize) < system.unknowns();
            let trace = agenda.traces[signal as usize];
            let tolerances = || [trace.tolerance.into(), NOISE * network.version(signal).tolerance];
            let [tolerance, noise] = if is_unknown { tolerances() } else { [0.0; 2] };
            let change = if is_unknown {
                scale * f64::from(trace.first_change)
            } else if (signal as usize) < network.wiring.readers.len() {
                network.version(signal).waveform.variation()
            } else {
                0.0
            };
            let leeway = if is_unknown { system.variable(signal).leeway } else { 1.0 };
            let tolerated = TOLERANCES * tolerance / leeway;
            Row { signal, scale, change, tolerance, tolerated, noise, residual: 0.0, is_unknown }
        };
        let mut rows: Vec<Row> = (0..).zip(signals).map(row).collect();

        let (mut builder, mut is_complete) =
            (Builder::default(), network.boundary.neighbours.is_empty());
        let (mut next, mut columns, mut entries) = (0, Vec::new(), Vec::new());
        for level in order.chunk_by(|&a, &b| wiring.levels[a] == wiring.levels[b]) {
            let first_old = next as u32;
            for &subsystem in level {
                let integrator = &network.solution(subsystem).integrator;
                let (classes, is_linear, mut count) =
                    (integrator.classes(), integrator.block().traits().linear, 0);
                columns.clear();
                for (position, input) in wiring.subsystems[subsystem].inputs.iter().enumerate() {
                    if classes.get(position).is_none_or(|&class| class as usize == count) {
                        let place = places[input.signal as usize];
                        columns.extend((place != NO_ROW).then_some((count, place, input.gain)));
                        count += 1;
                    }
                }
                let status = &agenda.statuses[subsystem];
                let unseen = CONVERGED * status.staleness.largest_from(0)
                    / (status.sensitivity * strictness);
                is_complete &= gains[subsystem].is_some();
                for export in 0..counted(subsystem).count() {
                    let mut worst = rows[next].tolerance;
                    entries.clear();
                    for &(class, place, assumed) in &columns {
                        let found = gains[subsystem].as_ref().map(|gains| gains.of(export)[class]);
                        let gain = found.map_or(assumed, f64::from);
                        // The staleness may all be of the input that matters most. That of a gate is
                        // already weighed by when the gate has its gain, which the matrix does not know.
                        if is_linear {
                            worst = worst.max(gain / assumed * rows[place as usize].tolerance);
                        }
                        entries.push((place, gain));
                    }
                    rows[next].residual = f64::from(unseen) * worst;
                    builder.push(&mut entries, first_old);
                    next += 1;
                }
            }
        }
        for total in system.totals() {
            let shares = network.shares.get(total.probe as usize).into_iter().flatten();
            let shares =
                shares.map(|&share| places[share as usize]).filter(|&place| place != NO_ROW);
            builder.push(&mut Vec::from_iter(shares.map(|place| (place, 1.0))), next as u32);
        }
        rows.iter().for_each(|row| places[row.signal as usize] = NO_ROW);
        *tolerance = rows
            .iter()
            .filter(|row| row.scale > 0.0)
            .map(|row| row.tolerance)
            .fold(*tolerance, f64::max);
        let latent_error =
            if order.len() < network.len() { f64::from(CONVERGED) * *tolerance } else { 0.0 };
        GainMatrix { rows, splitting: builder.finish(), is_complete, latent_error }
    }
}

impl GainMatrix {
    /// The most that so many `sweeps` leave of the first one's change, as a mean factor on the norm.
    /// With none, it is the most that one leaves of any change.
    fn rate(&self, sweeps: usize) -> f64 {
        let norm = |change: &[f64]| {
            let read = self.rows.iter().zip(change).filter(|(row, _)| row.scale > 0.0);
            read.fold(0.0, |most, (row, change)| f64::max(most, (change / row.scale).min(f64::MAX)))
        };
        if sweeps == 0 {
            return norm(
                &self.splitting.swept(&Vec::from_iter(self.rows.iter().map(|row| row.scale))),
            );
        }
        let first: Vec<f64> = self.rows.iter().map(|row| row.change).collect();
        let before = norm(&first).max(f64::MIN_POSITIVE);
        let mut last = (0..sweeps).fold(first, |change, _| self.splitting.swept(&change));
        for (change, row) in last.iter_mut().zip(&self.rows) {
            *change += row.noise;
        }
        (norm(&last) / before).min(f64::MAX).powf((sweeps as f64).recip())
    }

    /// The largest of a figure over the unknowns, in `unit`s.
    fn largest(&self, figures: &[f64], unit: fn(&Row) -> f64) -> f64 {
        let unknowns = self.rows.iter().zip(figures).filter(|(row, _)| row.is_unknown);
        unknowns.fold(0.0, |most, (row, figure)| f64::max(most, figure / unit(row)))
    }

    /// The bound from the gains; none if they show no contraction.
    fn proof(&self, residuals: &[f64]) -> Option<Bound> {
        let carried = self.splitting.carried(residuals.to_vec());
        let errors = self.splitting.summed(&carried, MOST_TERMS, GOOD_RATE)?;
        let excess = self.largest(&errors, |row| row.tolerated);
        Some(Bound { rate: 0.0, error: self.largest(&errors, |_| 1.0), excess, is_proved: true })
    }

    /// The proved bound if that is within tolerance or the equations are linear. Otherwise the gains,
    /// which take each signal at its worst, are too coarse, and the bound rests on the observed rate.
    pub fn bound(&self, sweeps: &Sweeps, is_linear: bool) -> Bound {
        let (count, observed) = sweeps.observed_rate().unwrap_or_default();
        let residual = |row: &Row| (row.residual + row.noise).max(f64::MIN_POSITIVE);
        let residuals: Vec<f64> = self.rows.iter().map(residual).collect();
        let proof = self.is_complete.then(|| self.proof(&residuals)).flatten();
        let estimate = || {
            let factor = UNSEEN_GAIN / (1.0 - observed.min(SLOWEST_RATE));
            let excess = factor * self.largest(&residuals, |row| TOLERANCES * row.tolerance);
            Bound {
                rate: 0.0,
                error: factor * self.largest(&residuals, |_| 1.0),
                excess,
                is_proved: false,
            }
        };
        let bound = proof.filter(|proof| is_linear || proof.excess <= 1.0).unwrap_or_else(estimate);
        Bound { rate: self.rate(count), error: bound.error.max(self.latent_error), ..bound }
    }

    /// Each gain between two unknowns: the one that moves, the one that moves it, and the factor.
    pub fn entries(&self) -> Vec<(Signal, Signal, f64)> {
        let gains = self.splitting.gains();
        let entry = |(&gain, (to, from)): (&f64, (u32, u32))| {
            let [to, from] = [to, from].map(|place| &self.rows[place as usize]);
            (gain > 0.0 && to.is_unknown && from.is_unknown).then_some((
                to.signal,
                from.signal,
                gain,
            ))
        };
        gains.iter().filter_map(entry).collect()
    }
}
