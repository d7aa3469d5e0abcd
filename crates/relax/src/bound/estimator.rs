//! Gathers the subsystems' gains over a window into one matrix.

use super::matrix::Builder;
use super::{GainMatrix, Row};
use crate::network::Network;
use crate::subsystem::SubsystemId;
use crate::sweep::Agenda;
use crate::tuning::bound::NOISE;
use crate::tuning::staleness::CONVERGED;
use index_vec::IndexVec;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;
use wavelax_dae::{Signal, System};
use wavelax_integrate::{GainScratch, Gains};

const NO_ROW: u32 = u32::MAX;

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
            Row {
                signal,
                scale,
                change,
                tolerance,
                leeway,
                noise,
                residual: 0.0,
                backlog: 0.0,
                is_unknown,
            }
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
                let limit = f64::from(CONVERGED / (status.sensitivity * strictness));
                let unseen = limit * f64::from(status.staleness.largest_from(0));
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
                    rows[next].residual = unseen * worst;
                    // A bump that was skipped rises and falls.
                    rows[next].backlog = if is_linear { 2.0 * limit * worst } else { 0.0 };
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
        let least_error = f64::from(CONVERGED) * *tolerance;
        GainMatrix { rows, splitting: builder.finish(), is_complete, least_error }
    }
}
