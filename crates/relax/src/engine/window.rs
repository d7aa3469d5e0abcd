//! The sweeps over one window, until the theorem accepts it.

use super::census::Census;
use super::{Engine, Setback};
use crate::bound::{Bound, GainMatrix, Request};
use crate::change::{BINS, Frame};
use crate::iteration::{Scheme, Step, Sweeps, iterate};
use crate::pacing::{Advice, Effort, Progress, allowance};
use crate::report::{Action, Reason, WindowRecord};
use crate::subsystem::SubsystemId;
use crate::tuning::bound::MOST_REFINEMENTS;
use crate::tuning::pacing::{PATIENCE, SHRINKS_BEFORE_MERGING, STALLED_BINS, STEEPEST_WEIGHT};
use crate::tuning::staleness::CONDUCTOR_STRICTNESS;
use wavelax_dae::Signal;
use wavelax_ranks::{Lost, Tally};

/// One try at a window.
struct Attempt<'e, 'a> {
    engine: &'e mut Engine<'a>,
    should_stop: &'e (dyn Fn() -> bool + Sync),
    frame: Frame,
    /// All its sweeps, and the times that it stalled.
    count: u32,
    shrinks: usize,
    /// The rest is since it last shrank.
    progress: Progress,
    work: u64,
    census: Census,
    bound: Bound,
    /// The factor on staleness that the bound has asked for, and how often it has.
    strictness: f32,
    refinements: usize,
}

impl Engine<'_> {
    /// Sweeps a window that ends at `end` or, if need be, sooner.
    pub(super) fn converge(
        &mut self,
        end: f64,
        should_stop: &(dyn Fn() -> bool + Sync),
    ) -> Result<(WindowRecord, Effort), Setback> {
        let frame = self.frame(end);
        self.scheduler.agenda.open(&self.network.wiring, end);
        if self.system.has_faint_probes() && self.pacer.is_in_a_lull() {
            for subsystem in self.network.subsystems() {
                self.scheduler.agenda.require(&self.network.wiring, subsystem);
            }
        }
        self.open_drives(end);
        self.update_totals(&frame);
        let mut attempt = Attempt {
            strictness: if self.cuts_conductors { CONDUCTOR_STRICTNESS } else { 1.0 },
            engine: self,
            should_stop,
            frame,
            count: 0,
            shrinks: 0,
            progress: Progress::default(),
            work: 0,
            census: Census::default(),
            bound: Bound::default(),
            refinements: 0,
        };
        let sweeps = iterate(&mut attempt)?;
        let (Attempt { frame, count, bound, .. }, effort) = (&attempt, attempt.effort());
        let mut record = WindowRecord {
            span: frame.span,
            norms: sweeps.steps().iter().map(|step| step.norm).collect(),
            weights: [frame.norm[0], frame.norm[1], frame.alpha],
            predicted_rate: bound.rate,
            observed_rate: sweeps.observed_rate().map(|(_, rate)| rate),
            error: bound.error,
            is_proved: bound.is_proved,
            audited_error: None,
            sweeps: *count as usize,
        };
        if attempt.engine.options.audit_sweeps > 0 {
            record.audited_error = Some(attempt.audit()?);
        }
        Ok((record, effort))
    }

    fn frame(&self, end: f64) -> Frame {
        let steepest = STEEPEST_WEIGHT / (end - self.time);
        let weights = self.latest.weights;
        Frame::new([self.time, end], [weights.a, weights.b], weights.alpha.min(steepest))
    }

    /// The gains between the unknowns that this rank has solved for over `span`.
    pub(super) fn gain_entries(&mut self, span: [f64; 2]) -> Vec<(Signal, Signal, f64)> {
        self.gain_matrix(Request { span, strictness: 1.0, by_class: false }).entries()
    }

    fn gain_matrix(&mut self, request: Request) -> GainMatrix {
        self.estimator.matrix(self.system, (&self.network, &self.scheduler.agenda), request)
    }

    /// Solves what is stale, unless it is to stop, and trades waveforms with the other ranks.
    fn sweep(
        &mut self,
        frame: &Frame,
        (number, strictness): (u32, f32),
        should_stop: &(dyn Fn() -> bool + Sync),
    ) -> Result<Census, Setback> {
        let Self { network, scheduler, .. } = self;
        let outcome = (!should_stop())
            .then(|| scheduler.sweep(network, frame, (number, strictness), should_stop))
            .filter(|own| !own.is_stopped);
        let traffic = network.trade(self.exchange, frame, |network, reader, factor, change| {
            scheduler.agenda.disturb(&network.wiring, reader, strictness * factor, change);
        })?;
        self.update_totals(frame);
        let census = self.census(outcome.as_ref(), traffic)?;
        if census.is_stopped {
            return Err(Setback::Stopped);
        }
        self.statistics.sweeps += 1;
        if census.has_failed {
            let failure = outcome.and_then(|outcome| outcome.failure);
            let own = failure.map(|(subsystem, failure)| (self.network.parts[subsystem], failure));
            let (part, failure) =
                self.exchange.share(own)?.into_iter().flatten().next().ok_or(Lost)?;
            return Err(Setback::Failure(part, failure));
        }
        Ok(census)
    }
}

impl Attempt<'_, '_> {
    fn effort(&self) -> Effort {
        let (census, engine) = (&self.census, &self.engine);
        let kept = census.kept.max(1) as f64;
        let allowance = allowance(engine.system, engine.options.integration.relative);
        Effort {
            kept: census.most_kept.max(1.0),
            typical: (kept / census.devices.max(1) as f64).max(1.0),
            busiest: census.busiest,
            repeats: (self.work as f64 / kept / allowance).max(1.0),
            may_diverge: self.count as usize > PATIENCE && self.bound.rate >= 1.0,
        }
    }

    /// The subsystems that keep the start of the window from converging.
    fn offenders(&self, front: usize) -> Vec<SubsystemId> {
        let early = self.engine.scheduler.agenda.stale().filter(|&(_, bin)| bin <= front);
        let mut offenders = self.engine.solved_since(self.count - 1);
        offenders.extend(early.map(|(subsystem, _)| subsystem));
        offenders
    }

    /// Solves everything again and again, and returns how far that has moved an unknown on this rank.
    fn audit(&mut self) -> Result<f64, Setback> {
        let Self { engine, frame, count, should_stop, .. } = self;
        let before = engine.network.iterate.versions[..engine.system.unknowns()].to_vec();
        for _ in 0..engine.options.audit_sweeps {
            for subsystem in engine.network.subsystems() {
                engine.scheduler.agenda.outdate_all(&engine.network.wiring, subsystem);
            }
            *count += 1;
            engine.sweep(frame, (*count, 0.0), *should_stop)?;
        }
        let pairs = before.iter().zip(&engine.network.iterate.versions);
        Ok(pairs.map(|(old, new)| old.waveform.distance(&new.waveform)).fold(0.0, f64::max))
    }
}

impl Scheme for Attempt<'_, '_> {
    type Error = Setback;

    fn sweep(&mut self, so_far: &Sweeps) -> Result<Step, Setback> {
        self.count += 1;
        let strictness = self.strictness * self.progress.strictness(so_far);
        self.census = self.engine.sweep(&self.frame, (self.count, strictness), self.should_stop)?;
        self.work += self.census.work;
        self.progress.record(self.census.front.unwrap_or(BINS));
        let step = self.census.change.weighed(self.frame.norm[0], self.frame.norm[1]);
        tracing::trace!(self.count, step.norm, self.census.front, self.census.work);
        Ok(step)
    }

    /// The gains are looked at only once no subsystem is stale by itself, since that is far cheaper to
    /// see. If what they all have skipped adds up to too much, less is skipped.
    fn distance(&mut self, sweeps: &Sweeps) -> Result<f64, Setback> {
        let engine = &mut *self.engine;
        if self.census.front.is_some() {
            return Ok(f64::INFINITY);
        }
        if !engine.is_cut {
            self.bound = Bound { is_proved: true, ..Bound::default() };
            return Ok(0.0);
        }
        let (span, is_linear) = (self.frame.span, engine.latest.is_linear);
        let request = Request { span, strictness: self.strictness, by_class: !is_linear };
        let own = engine.gain_matrix(request).bound(sweeps, is_linear);
        let figures = [own.rate, own.error, own.excess, (!own.is_proved).into()];
        let [rate, error, excess, unproved, ..] =
            engine.exchange.reduce(Tally::of(&[], &figures))?.maxima;
        // A rank's gains leave out its neighbours, which the last check took in.
        let rate = if engine.exchange.ranks() > 1 { engine.latest.practical_rate } else { rate };
        self.bound = Bound { rate, error, excess, is_proved: unproved == 0.0 };
        tracing::debug!(rate, error, excess, unproved);
        Ok(if self.refinements < MOST_REFINEMENTS { excess } else { excess.min(1.0) })
    }

    fn persevere(&mut self, sweeps: &mut Sweeps) -> Result<(), Setback> {
        let Some(front) = self.census.front else {
            let factor = (2.0 * self.bound.excess).min(10.0) as f32;
            self.engine.scheduler.agenda.tighten(&self.engine.network.wiring, factor);
            (self.strictness, self.refinements) = (factor * self.strictness, self.refinements + 1);
            return Ok(());
        };
        let can_shrink = self.frame.length() > BINS as f64 * self.engine.shortest_window();
        let last_share = self.census.work as f64 / self.census.kept.max(1) as f64;
        let (bins, reason) = match self.progress.advice(sweeps, self.effort().repeats, last_share) {
            Advice::Continue => return Ok(()),
            Advice::Settle(bins) if can_shrink => (bins, Reason::SlowSweeps),
            Advice::Stalled if can_shrink && self.shrinks < SHRINKS_BEFORE_MERGING => {
                self.shrinks += 1;
                (STALLED_BINS, Reason::Stall)
            }
            _ => {
                let offenders = self.engine.parts_of_all_ranks(&self.offenders(front))?;
                let rate = self.progress.rate_in_place(sweeps).unwrap_or(0.0);
                return Err(Setback::Stall { offenders, rate, span: self.frame.span });
            }
        };
        let offenders = self.engine.parts_of_all_ranks(&self.offenders(front))?;
        let engine = &mut *self.engine;
        let rate = sweeps.observed_rate().map(|(_, rate)| rate);
        engine.decide(Action::Shortened, reason, rate, &offenders);
        engine.statistics.shrinks += 1;
        self.frame = engine.frame(self.frame.start_of(bins));
        engine.scheduler.agenda.shorten(&engine.network.wiring, bins);
        engine.pacer.cut(self.frame.length().max(0.25 * engine.pacer.length()));
        (self.progress, self.work) = (Progress::default(), 0);
        sweeps.restart();
        Ok(())
    }
}
