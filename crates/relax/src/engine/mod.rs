//! The run, window by window.

mod census;
mod checking;
mod merging;
mod recovery;
mod signals;
mod state;
mod window;

pub use state::State;

use crate::Options;
use crate::bound::Estimator;
use crate::contraction::Contraction;
use crate::direct_trial::DirectTrial;
use crate::network::{Network, Snapshot};
use crate::pacing::{Effort, Pacer};
use crate::report::{Error, Notice, Reason, Statistics, Window, WindowRecord};
use crate::sweep::Scheduler;
use merging::Undoing;
use wavelax_dae::{Link, Signal, System};
use wavelax_integrate::Failure;
use wavelax_partition::Partition;
use wavelax_ranks::{Alone, Divisible, Exchange, Lost, Tally};

/// Relaxes a system window by window, on the current rayon pool.
///
/// Each rank has one, with its own subsystems. All decide alike, since they do so only on figures
/// that they have exchanged.
pub struct Engine<'a> {
    system: &'a dyn System,
    exchange: &'a dyn Exchange,
    divisible: Option<&'a dyn Divisible>,
    options: Options,
    network: Network,
    scheduler: Scheduler,
    estimator: Estimator,
    pacer: Pacer,
    undoing: Undoing,
    time: f64,
    is_watched: Vec<bool>,
    latest: Contraction,
    worst: Option<Contraction>,
    /// The count of device evaluations at which the next check is due.
    next_check: u64,
    /// Whether a conducting link is cut, so that any state may converge slowly.
    cuts_conductors: bool,
    /// Whether any part reads the unknowns of another.
    is_cut: bool,
    /// The devices of all parts.
    devices: u64,
    trial: Option<DirectTrial>,
    statistics: Statistics,
    notices: Vec<Notice>,
    activity: Option<Vec<(Signal, f64)>>,
}

/// Why a window was abandoned.
enum Setback {
    /// These parts keep changing each other over this span, at this rate.
    Stall {
        offenders: Vec<u32>,
        rate: f64,
        span: [f64; 2],
    },
    Failure(u32, Failure),
    Stopped,
    Lost,
}

impl From<Lost> for Setback {
    fn from(_: Lost) -> Self {
        Self::Lost
    }
}

impl<'a> Engine<'a> {
    /// Prepares a run from `values`, which has one for each unknown and drive.
    pub fn new(
        system: &'a dyn System,
        partition: Partition,
        values: Vec<f64>,
        options: Options,
    ) -> Self {
        let start = State::first(options.span[0], values);
        Self::on_ranks(system, (&Alone, None), partition, start, options)
            .expect("one rank cannot be lost")
    }

    /// Prepares this rank's share of a run from `start`. All ranks give the same arguments. The
    /// statistics count from here, and the first window has every track.
    pub fn on_ranks(
        system: &'a dyn System,
        (exchange, divisible): (&'a dyn Exchange, Option<&'a dyn Divisible>),
        partition: Partition,
        start: State,
        options: Options,
    ) -> Result<Self, Error> {
        let trial = options.may_go_direct.then(|| DirectTrial::new(&start)).flatten();
        let State { time, values, ranges, window, in_flight } = start;
        let stop = options.span[1];
        let options = Options { span: [time, stop], ..options };
        let start = Snapshot { time, values, ranges };
        let mut is_watched = vec![false; start.values.len()];
        for &signal in &options.watched {
            is_watched[signal as usize] = true;
        }
        let mut network = Network::empty(system, &options, &start);
        for (delay, waveform) in system.delays().iter().zip(in_flight) {
            *network.waveform_mut(delay.drive) = waveform;
        }
        let mut engine = Self {
            system,
            exchange,
            divisible,
            scheduler: Scheduler::new(&network),
            estimator: Estimator::default(),
            undoing: Undoing::default(),
            network,
            pacer: Pacer::new(
                window.unwrap_or(options.integration.resolution.min(1e-2 * (stop - time))),
            ),
            time,
            is_watched,
            latest: Contraction::uncoupled(time, stop - time),
            worst: None,
            next_check: 0,
            cuts_conductors: false,
            is_cut: false,
            devices: 0,
            trial,
            statistics: Statistics::default(),
            notices: Vec::new(),
            activity: None,
            options,
        };
        let homes = exchange.broadcast(|| {
            wavelax_partition::homes(system.couplings(), &partition, exchange.ranks())
        })?;
        engine.adopt(partition, homes, &start)?;
        drop(start);
        engine.check()?;
        engine.record_cut();
        Ok(engine)
    }

    /// What it solves.
    pub fn system(&self) -> &'a dyn System {
        self.system
    }

    /// The partition, with all merges so far.
    pub fn partition(&self) -> &Partition {
        &self.network.partition
    }

    /// The level of each part in a sweep.
    pub fn levels_of_parts(&self) -> &[u32] {
        &self.network.levels_of_parts
    }

    /// The gains on this rank: the unknown that moves, the one that moves it, and the factor. They are
    /// those of the last window, which had this `span`. Before the first they are those at the start.
    pub fn gains(&mut self, span: [f64; 2]) -> Vec<(Signal, Signal, f64)> {
        if self.statistics.windows == 0 {
            self.scheduler.agenda.touched = self.network.subsystems().collect();
        }
        self.gain_entries(span)
    }

    /// The work so far.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// The steps kept since this was last called, each as an unknown of its subsystem and its end.
    /// The first call starts the log.
    pub fn take_activity(&mut self) -> Vec<(Signal, f64)> {
        self.activity.replace(Vec::new()).unwrap_or_default()
    }

    /// What the user should hear of since this was last called.
    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }

    /// Converges the next window; none at the end of the run. `should_stop` is asked every few steps.
    pub fn next_window(
        &mut self,
        should_stop: &(dyn Fn() -> bool + Sync),
    ) -> Result<Option<(Window, WindowRecord)>, Error> {
        if self.time >= self.options.span[1] {
            return Ok(None);
        }
        let _span = tracing::debug_span!("window", start = self.time).entered();
        self.undo_merges()?;
        let is_due = self.statistics.counters.device_evaluations >= self.next_check;
        if self.statistics.windows > 0 && (is_due || self.cuts_conductors) {
            self.check()?;
        }
        loop {
            let end = self.pacer.end(self.system, self.time, self.options.span[1]);
            let end = end.max(self.time + self.shortest_window()).min(self.options.span[1]);
            let end = self
                .system
                .delays()
                .iter()
                .fold(end, |end, delay| end.min(self.time + delay.delay));
            match self.converge(end, should_stop) {
                Ok((record, effort)) => {
                    let window = self.commit(record.span)?;
                    self.statistics.proved_windows += u64::from(record.is_proved);
                    self.statistics.largest_error = self.statistics.largest_error.max(record.error);
                    self.pacer.learn(self.system, record.span, effort);
                    tracing::debug!(
                        end = self.time,
                        sweeps = record.sweeps,
                        effort.busiest,
                        effort.repeats,
                        active = self.scheduler.agenda.touched.len()
                    );
                    if self.is_outdone_by_direct(effort)? {
                        self.merge(&self.all_in_one(), Reason::DirectIsCheaper, None)?;
                    } else if effort.is_hopeless() && !self.options.forced {
                        let late = self.solved_since(record.sweeps.saturating_sub(2) as u32);
                        let pairs = self.links_among(&self.parts_of_all_ranks(&late)?)?;
                        self.merge(&pairs, Reason::SlowSweeps, record.observed_rate)?;
                    }
                    return Ok(Some((window, record)));
                }
                Err(setback) => self.recover(setback)?,
            }
        }
    }

    fn is_outdone_by_direct(&mut self, effort: Effort) -> Result<bool, Lost> {
        let Some(trial) = &mut self.trial else { return Ok(false) };
        if !(trial.is_due(effort, &self.statistics, self.devices) && self.is_cut) {
            return Ok(false);
        }
        self.exchange
            .broadcast(|| trial.wins(self.system, &self.options, self.time, &self.statistics))
    }

    fn shortest_window(&self) -> f64 {
        1e4 * self.options.integration.shortest_step
    }

    fn adopt(
        &mut self,
        partition: Partition,
        homes: Vec<u32>,
        state: &Snapshot,
    ) -> Result<(), Lost> {
        self.cuts_conductors = self.options.forced
            && partition
                .cut(self.system.couplings())
                .iter()
                .any(|&(.., link)| link <= Link::Channel);
        // A trial of the direct method needs all equations, and only small systems get one.
        if let Some(divisible) = self.divisible
            && self.exchange.ranks() > 1
            && self.trial.is_none()
        {
            let own = partition.parts.iter().zip(&homes);
            let own = own.filter(|&(_, &home)| home as usize == self.exchange.rank());
            let unknowns: Vec<Signal> = own.flat_map(|(part, _)| &part.unknowns).copied().collect();
            divisible
                .keep_only(self.exchange, &unknowns, &|unknown| self.network.home_of(unknown))?;
        }
        self.network.adopt(self.system, self.exchange, &self.options, (partition, homes), state)?;
        self.scheduler = Scheduler::new(&self.network);
        self.estimator = Estimator::new(self.system, &self.network);
        let own = [self.scheduler.devices, self.network.is_cut(self.system).into()];
        let [devices, cuts, ..] = self.exchange.reduce(Tally::of(&own, &[]))?.sums;
        (self.devices, self.is_cut) = (devices, cuts > 0);
        Ok(())
    }
}
