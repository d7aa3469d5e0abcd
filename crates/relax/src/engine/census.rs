//! What all ranks did in a sweep: the one reduction that every decision rests on.

use super::Engine;
use crate::change::BINS;
use crate::network::Traffic;
use crate::norm::NormParts;
use crate::report::Statistics;
use crate::sweep::Outcome;
use wavelax_integrate::Counters;
use wavelax_ranks::{Lost, Tally};

/// How badly a sweep ended. The worst on any rank counts.
const FAILED: f64 = 1.0;
const STOPPED: f64 = 2.0;

#[derive(Default)]
pub(super) struct Census {
    pub change: NormParts,
    /// Device count times steps, over the sweep's solves
    pub work: u64,
    /// and over the steps that the window has so far.
    pub kept: u64,
    /// That of the rank with the most.
    pub most_kept: f64,
    /// The devices of the subsystems that the window has solved, and the most steps of one.
    pub devices: u64,
    pub busiest: u32,
    /// The first stretch in which something is stale.
    pub front: Option<usize>,
    pub has_failed: bool,
    pub is_stopped: bool,
}

impl Engine<'_> {
    /// Adds this rank's work in the sweep and that of the others to the statistics. There
    /// is no `outcome` if this rank was asked to stop.
    pub(super) fn census(
        &mut self,
        outcome: Option<&Outcome>,
        traffic: Traffic,
    ) -> Result<Census, Lost> {
        let idle = Statistics::default();
        let done = outcome.map_or(&idle, |own| &own.done);
        let (mut kept, mut devices, mut busiest) = (0, 0, 0);
        for &subsystem in &self.scheduler.agenda.touched {
            let status = &self.scheduler.agenda.statuses[subsystem];
            kept += u64::from(status.steps) * u64::from(status.devices);
            devices += u64::from(status.devices);
            busiest = busiest.max(status.steps);
        }
        let stale_bins =
            self.scheduler.agenda.stale().map(|(_, bin)| BINS - bin).max().unwrap_or(0);
        let (change, work) = outcome.map(|own| (own.change, own.work)).unwrap_or_default();
        let Counters { steps, rejected_steps, iterations, device_evaluations } = done.counters;
        let sums = [
            work,
            kept,
            devices,
            steps,
            rejected_steps,
            iterations,
            device_evaluations,
            done.solves,
            done.shared_solves,
            traffic.messages,
            traffic.bytes,
        ];
        let maxima = [
            change.differential,
            change.algebraic,
            change.derivative,
            change.largest,
            busiest.into(),
            kept as f64,
            stale_bins as f64,
            outcome.map_or(STOPPED, |own| if own.failure.is_some() { FAILED } else { 0.0 }),
        ];

        let Tally { sums, maxima } = self.exchange.reduce(Tally::of(&sums, &maxima))?;
        let [work, kept, devices, rest @ ..] = sums;
        let [steps, rejected_steps, iterations, device_evaluations, rest @ ..] = rest;
        let [solves, shared_solves, messages, bytes, ..] = rest;
        let [differential, algebraic, derivative, largest, rest @ ..] = maxima;
        let [busiest, most_kept, stale_bins, trouble] = rest;
        let statistics = &mut self.statistics;
        statistics.counters += Counters { steps, rejected_steps, iterations, device_evaluations };
        statistics.solves += solves;
        statistics.shared_solves += shared_solves;
        statistics.messages += messages;
        statistics.message_bytes += bytes;
        Ok(Census {
            change: NormParts { differential, algebraic, derivative, largest },
            work,
            kept,
            most_kept,
            devices,
            busiest: busiest as u32,
            front: (stale_bins > 0.0).then(|| BINS - stale_bins as usize),
            has_failed: trouble == FAILED,
            is_stopped: trouble == STOPPED,
        })
    }
}
