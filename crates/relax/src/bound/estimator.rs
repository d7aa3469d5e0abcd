//! Gathers the subsystems' gains over a window into one matrix.

use super::matrix::Builder;
use super::{GainMatrix, Row};
use crate::network::Network;
use crate::subsystem::{Export, SubsystemId};
use crate::sweep::Agenda;
use crate::tuning::bound::NOISE;
use crate::tuning::staleness::CONVERGED;
use crate::tuning::threads::PARALLEL_GAINS;
use index_vec::IndexVec;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;
use wavelax_dae::{Signal, System};
use wavelax_integrate::{GainScratch, Gains};

const NO_ROW: u32 = u32::MAX;

/// Which matrix is wanted.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub span: [f64; 2],
    /// How many times staleness has been counted.
    pub strictness: f32,
    /// Whether the first of the subsystems that share a solution stands for them all.
    pub by_class: bool,
}

/// A subsystem that has rows, with the highest staleness among those that it stands for.
struct Leader {
    subsystem: SubsystemId,
    staleness: f32,
    first_row: usize,
}

/// Keeps each subsystem's gains for as long as they hold.
#[derive(Default)]
pub(crate) struct Estimator {
    gains: IndexVec<SubsystemId, Option<Box<Gains>>>,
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

    /// The gains over the window that `agenda` has solved.
    pub fn matrix(
        &mut self,
        system: &dyn System,
        (network, agenda): (&Network, &Agenda),
        ask: Request,
    ) -> GainMatrix {
        let (wiring, mut order) = (&network.wiring, agenda.touched.clone());
        order.sort_unstable_by_key(|&subsystem| (wiring.levels[subsystem], subsystem));
        let (mut leaders, followers) = self.classes(network, agenda, order, ask.by_class);
        self.refresh(network, &leaders, ask.span);
        let mut rows = Vec::new();
        for Leader { subsystem, first_row, .. } in &mut leaders {
            *first_row = rows.len();
            let row = |export| row_of(system, network, agenda, export);
            rows.extend(self.counted(network, *subsystem).map(row));
        }
        let first_total = rows.len() as u32;
        rows.extend(system.totals().iter().map(|total| Row {
            signal: total.drive,
            change: network.version(total.drive).waveform.variation(),
            ..Row::default()
        }));
        let mut placed: Vec<(Signal, u32)> = rows.iter().map(|row| row.signal).zip(0..).collect();
        for (subsystem, leader) in followers {
            let signals = self.counted(network, subsystem).map(|export| export.signal);
            placed.extend(signals.zip(leaders[leader].first_row as u32..));
        }
        placed.iter().for_each(|&(signal, row)| self.rows[signal as usize] = row);

        let mut builder = Builder::default();
        let level_of = |leader: &Leader| wiring.levels[leader.subsystem];
        for level in leaders.chunk_by(|a, b| level_of(a) == level_of(b)) {
            for leader in level {
                let first_old = level[0].first_row as u32;
                let push = |gains: &mut Vec<_>| builder.push(gains, first_old);
                self.fill_rows((network, agenda), leader, ask.strictness, &mut rows, push);
            }
        }
        for total in system.totals() {
            let shares = network.shares.get(total.probe as usize).into_iter().flatten();
            let shares =
                shares.map(|&share| self.rows[share as usize]).filter(|&row| row != NO_ROW);
            builder.push(&mut Vec::from_iter(shares.map(|row| (row, 1.0))), first_total);
        }
        placed.iter().for_each(|&(signal, _)| self.rows[signal as usize] = NO_ROW);
        let read = rows.iter().filter(|row| row.scale > 0.0);
        self.tolerance = read.map(|row| row.tolerance).fold(self.tolerance, f64::max);
        GainMatrix {
            rows,
            splitting: builder.finish(),
            is_complete: network.boundary.neighbours.is_empty()
                && leaders.iter().all(|leader| self.gains[leader.subsystem].is_some()),
            least_error: f64::from(CONVERGED) * self.tolerance,
        }
    }

    fn counted<'a>(
        &'a self,
        network: &'a Network,
        subsystem: SubsystemId,
    ) -> impl Iterator<Item = &'a Export> {
        let exports = network.wiring.subsystems[subsystem].exports.iter();
        exports.filter(|export| self.counts[export.signal as usize])
    }

    /// The subsystems that get rows, and the others, each with the place of the one that stands for it.
    fn classes(
        &mut self,
        network: &Network,
        agenda: &Agenda,
        order: Vec<SubsystemId>,
        by_class: bool,
    ) -> (Vec<Leader>, Vec<(SubsystemId, usize)>) {
        let (mut leaders, mut followers) = (Vec::<Leader>::new(), Vec::new());
        let mut places = FxHashMap::default();
        for subsystem in order {
            let staleness = agenda.statuses[subsystem].staleness.largest_from(0);
            let place = match by_class && network.iterate.is_shared[subsystem] {
                true => {
                    *places.entry(Arc::as_ptr(network.solution(subsystem))).or_insert(leaders.len())
                }
                false => leaders.len(),
            };
            match leaders.get_mut(place) {
                Some(leader) => {
                    leader.staleness = leader.staleness.max(staleness);
                    self.gains[subsystem] = None;
                    followers.push((subsystem, place));
                }
                None => leaders.push(Leader { subsystem, staleness, first_row: 0 }),
            }
        }
        (leaders, followers)
    }

    /// Brings the gains of these subsystems to the window over `span`.
    fn refresh(&mut self, network: &Network, leaders: &[Leader], span: [f64; 2]) {
        let find = |scratch: &mut GainScratch, &Leader { subsystem, .. }: &Leader| {
            let integrator = &network.solution(subsystem).integrator;
            if self.gains[subsystem].as_ref().is_some_and(|gains| integrator.keeps(gains, span)) {
                return None;
            }
            let own = &network.wiring.subsystems[subsystem];
            let exports = own.exported.iter().zip(&own.exports);
            let counted = exports.filter(|(_, export)| self.counts[export.signal as usize]);
            let unknowns: Vec<u32> = counted.map(|(&unknown, _)| unknown).collect();
            Some((subsystem, integrator.gains(&unknowns, span, scratch).map(Box::new)))
        };
        let found =
            leaders.par_iter().with_min_len(PARALLEL_GAINS).map_init(GainScratch::default, find);
        for (subsystem, gains) in found.flatten_iter().collect::<Vec<_>>() {
            self.gains[subsystem] = gains;
        }
    }

    /// Works out the residuals of a subsystem's rows, and hands each row's gains to `push`.
    fn fill_rows(
        &self,
        (network, agenda): (&Network, &Agenda),
        &Leader { subsystem, staleness, first_row }: &Leader,
        strictness: f32,
        rows: &mut [Row],
        mut push: impl FnMut(&mut Vec<(u32, f64)>),
    ) {
        let integrator = &network.solution(subsystem).integrator;
        let (classes, is_linear) = (integrator.classes(), integrator.traits().linear);
        let (mut columns, mut count) = (Vec::new(), 0);
        for (position, input) in network.wiring.subsystems[subsystem].inputs.iter().enumerate() {
            if classes.get(position).is_none_or(|&class| class as usize == count) {
                let row = self.rows[input.signal as usize];
                columns.extend((row != NO_ROW).then_some((count, row, input.gain)));
                count += 1;
            }
        }
        let limit = f64::from(CONVERGED / (agenda.statuses[subsystem].sensitivity * strictness));
        let mut entries = Vec::with_capacity(columns.len());
        for export in 0..self.counted(network, subsystem).count() {
            let found = self.gains[subsystem].as_ref().map(|gains| gains.of(export));
            let mut worst = rows[first_row + export].tolerance;
            entries.clear();
            for &(class, column, assumed) in &columns {
                let gain = found.map_or(assumed, |gains| gains[class].into());
                // The staleness may all be of the input that matters most. That of a gate is
                // already weighed by when the gate has its gain, which the matrix does not know.
                if is_linear {
                    worst = worst.max(gain / assumed * rows[column as usize].tolerance);
                }
                entries.push((column, gain));
            }
            let row = &mut rows[first_row + export];
            row.residual = f64::from(staleness) * limit * worst;
            // A bump that was skipped rises and falls.
            row.backlog = if is_linear { 2.0 * limit * worst } else { 0.0 };
            push(&mut entries);
        }
    }
}

fn row_of(system: &dyn System, network: &Network, agenda: &Agenda, export: &Export) -> Row {
    let (signal, scale) = (export.signal, export.scale.unwrap_or(0.0));
    if signal as usize >= system.unknowns() {
        return Row { signal, ..Row::default() };
    }
    let trace = agenda.traces[signal as usize];
    Row {
        signal,
        scale,
        change: scale * f64::from(trace.first_change),
        tolerance: trace.tolerance.into(),
        leeway: system.variable(signal).leeway,
        noise: NOISE * network.version(signal).tolerance,
        is_unknown: true,
        ..Row::default()
    }
}
