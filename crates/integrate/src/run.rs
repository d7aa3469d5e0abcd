//! The step loop of one block.

mod collocation;

use crate::control::{MOST_ERROR, Plan, RINGING_ZIGZAGS, TRAPEZOIDAL_ERROR};
use crate::differences::{DEPTH, Differences, Spans};
use crate::extremes::{larger, smaller};
use crate::history::Stop;
use crate::inputs::{Inputs, Signals};
use crate::newton::{Effort, Trial, Work};
use crate::{Cause, Failure, Formula, Integrator};
use wavelax_dae::{Knot, Rails, Segment, Waveform};

/// For steps under error control.
const ORDINARY: Effort = Effort { accepted_update: 3.0, iterations: 8 };
/// For those whose error will not fall.
const CAREFUL: Effort = Effort { accepted_update: 0.3, iterations: 12 };
/// For those whose points scatter.
const EXACTING: Effort = Effort { accepted_update: 0.01, ..CAREFUL };
/// For steps that have no error test to catch a careless solve.
pub(crate) const THOROUGH: Effort = Effort { accepted_update: 0.01, iterations: 100 };
/// The steps across a jump, as a share of the first ordinary step that the inputs allow.
const JUMP_SHARE: f64 = 1e-4;
/// The share of its tolerance by which a resting unknown may drift unseen.
const LATENT_DRIFT: f64 = 0.2;
/// An input that has moved under the last point is brought in over so many planned steps.
const FADING_STEPS: f64 = 4.0;
/// Unknowns of index 2 converge an order more slowly, so they are allowed more error.
const INDEX_TWO_WEIGHT: f64 = 0.2;
/// So many rejections on end mean a jump that no input announced.
const REJECTIONS_AT_A_JUMP: usize = 10;
const STEPS_IN_A_JUMP: usize = 10_000;
/// So many such jumps with no headway mean that there is no solution to follow.
const FUTILE_RESTARTS: usize = 200;
/// So do so many steps.
const FUTILE_STEPS: usize = 100_000;

/// A step may be so much longer than planned, if it then reaches a limit.
const STRETCH: f64 = 1.1;
/// Whether to stop is asked at the start of a solve, and after so many steps.
const STEPS_BETWEEN_ASKING: u64 = 16;

/// Working memory, one for each thread.
#[derive(Debug, Default)]
pub struct Scratch {
    differences: Differences,
    inputs: Inputs,
    work: Work,
    /// The values of a trial point (unknowns, inputs, charges), then their rates.
    row: Vec<f64>,
    samples: Vec<f64>,
    charge: Vec<f64>,
    tolerances: Vec<f64>,
    /// What an error in each unknown counts for.
    weights: Vec<f64>,
}

/// The formula of one step.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Scheme {
    /// Backward Euler from the last values with no extrapolation, in which the inputs go this share
    /// of their way.
    Leap(f64),
    /// Backward differences of this order.
    Backward(usize),
    Trapezoidal,
}

fn effort_for(plan: &Plan) -> Effort {
    if plan.sees_noise() {
        EXACTING
    } else if plan.suspects_noise() {
        CAREFUL
    } else {
        ORDINARY
    }
}

/// One call of [`Integrator::advance`].
pub(crate) struct Run<'a> {
    integrator: &'a mut Integrator,
    scratch: &'a mut Scratch,
    signals: Signals<'a>,
    exports: &'a [u32],
    outputs: &'a mut [Waveform],
    width: usize,
    end: f64,
}

impl<'a> Run<'a> {
    pub fn new(
        integrator: &'a mut Integrator,
        scratch: &'a mut Scratch,
        signals: Signals<'a>,
        exports: &'a [u32],
        outputs: &'a mut [Waveform],
        end: f64,
    ) -> Self {
        let size = integrator.ranges.len();
        let charges = if integrator.solver.traits.has_charge { size } else { 0 };
        let width = size + integrator.input_count + charges;
        scratch.row.resize(2 * width, 0.0);
        scratch.samples.resize(integrator.input_count, 0.0);
        scratch.charge.resize(charges, 0.0);
        scratch.tolerances.resize(size, 0.0);
        scratch.weights.resize(size, 0.0);
        integrator.solver.prepare(&mut scratch.work);
        Self { integrator, scratch, signals, exports, outputs, width, end }
    }

    pub fn from(&mut self, window_start: f64) -> Result<(), Failure> {
        let Integrator { settings, start, .. } = *self.integrator;
        let traits = self.integrator.solver.traits;
        let swing = if traits.linear { f64::INFINITY } else { settings.relative.recip() };
        let first = self.time().max(window_start);
        self.scratch.inputs.open(self.signals, first, swing);
        self.recall();
        if self.time() < window_start {
            self.catch_up(window_start);
        } else if first > start {
            let history = &self.integrator.history;
            let last = &history.last_row()[self.integrator.ranges.len()..];
            let faded = self.end.min(first + FADING_STEPS * history.last_stop().plan.step);
            self.scratch.inputs.fade_in(self.signals, last, [first, faded]);
        }
        let (mut restarts, mut steps, mut last_headway) = (0, 0, first);
        while self.time() < self.end {
            let time = self.time();
            let (knot, longest) =
                self.scratch.inputs.pass(self.signals, time + settings.shortest_step);
            let mut plan = self.integrator.history.last_stop().plan;
            plan.step = plan.step.min(longest);
            if traits.reads_time() {
                plan.step = plan.step.min(self.integrator.block().step_bound() / STRETCH);
            }
            if time == start
                || knot == Knot::Jump
                || (knot == Knot::Breakpoint && self.integrator.has_index_two)
            {
                self.restart(JUMP_SHARE * (self.reach(settings.resolution) - time))?;
                continue;
            }
            if time - last_headway > JUMP_SHARE * settings.resolution {
                (restarts, steps, last_headway) = (0, 0, time);
            }
            steps += 1;
            if self.integrator.solver.counters.steps.is_multiple_of(STEPS_BETWEEN_ASKING)
                && (self.signals.should_stop)()
            {
                return Err(Failure { cause: Cause::Stopped, time, unknown: 0 });
            }
            if steps > FUTILE_STEPS {
                return Err(Failure { cause: Cause::StepTooSmall, time, unknown: 0 });
            }
            if let Err((failure, step)) = self.step(plan) {
                restarts += 1;
                if restarts > FUTILE_RESTARTS {
                    return Err(failure);
                }
                self.restart(step)?;
            }
        }
        self.scratch.row[..self.width]
            .copy_from_slice(&self.integrator.history.last_row()[..self.width]);
        self.weigh(f64::INFINITY);
        let rest = self.scratch.differences.time_to_drift(LATENT_DRIFT, &self.scratch.weights);
        let limit = || settings.longest_step.min(self.integrator.block().step_bound());
        let longest = if traits.reads_time() { limit() } else { f64::INFINITY };
        self.integrator.latent_until = self.end + rest.min(longest);
        Ok(())
    }

    fn time(&self) -> f64 {
        self.integrator.time()
    }

    /// The furthest time within `step` that the inputs and the window allow.
    fn reach(&self, step: f64) -> f64 {
        let (time, shortest) = (self.time(), self.integrator.settings.shortest_step);
        let horizon = self.end.min(time + step.max(shortest));
        let reach = self.scratch.inputs.reach(self.signals, time, horizon).max(time + shortest);
        if reach > self.end - shortest { self.end } else { reach }
    }

    /// Rebuilds the differences from the stored points.
    fn recall(&mut self) {
        let Integrator { history, settings, .. } = &*self.integrator;
        let differences = &mut self.scratch.differences;
        let oldest = history.len().saturating_sub(DEPTH);
        differences.reset(
            history.stop(oldest).time,
            &history.row(oldest)[..self.width],
            settings.resolution,
        );
        for point in oldest + 1..history.len() {
            differences.push(&differences.spans(history.stop(point).time), history.row(point));
        }
        self.update_tolerances();
    }

    fn update_tolerances(&mut self) {
        let Integrator { history, settings, ranges, solver, .. } = &*self.integrator;
        let judged = ranges.iter().zip(history.last_row()).zip(&solver.variables);
        let is_coarse = history.last_stop().plan.coarse_steps > 0;
        let mut activities =
            if is_coarse { &[] } else { history.activities(history.len() - 1) }.iter();
        for (((&[low, high], &value), variable), tolerance) in
            judged.zip(&mut self.scratch.tolerances)
        {
            let swing = larger(high, value) - smaller(low, value);
            let swing = if settings.follows_size { value.abs() } else { swing };
            *tolerance = match activities.next() {
                Some(&activity) => variable.tolerance_at(settings.relative, swing, activity),
                None => variable.tolerance(settings.relative, swing),
            };
        }
    }

    /// Sets what each unknown's error counts for in the step to the scratch row.
    ///
    /// That of an unknown of index 2 counts for less, the shorter the step. So does that of a gate that
    /// only stands by, and recovers from its neighbours' kicks whatever it makes of them.
    fn weigh(&mut self, step: f64) {
        let Integrator { logic, history, settings, solver, .. } = &*self.integrator;
        let Scratch { tolerances, weights, row, .. } = &mut *self.scratch;
        let is_near = |row: &[f64]| {
            logic.iter().all(|&(k, rails)| rails.distance(row[k as usize]) < Rails::NEAR)
        };
        let stands_by = is_near(row) && is_near(history.last_row());
        let of_logic = if stands_by { Rails::LEEWAY.recip() } else { 1.0 };
        let of_index_two = INDEX_TWO_WEIGHT * (step / settings.resolution).min(1.0);
        for ((weight, tolerance), variable) in
            weights.iter_mut().zip(&*tolerances).zip(&solver.variables)
        {
            let share = if variable.rails.is_some() { of_logic } else { 1.0 };
            *weight = if variable.may_have_index_two { of_index_two } else { share } / tolerance;
        }
    }

    /// Takes one step under error control. An error holds the last step that was tried.
    fn step(&mut self, mut plan: Plan) -> Result<(), (Failure, f64)> {
        let (time, settings, size) =
            (self.time(), self.integrator.settings, self.integrator.ranges.len());
        if settings.formula == Formula::Radau && self.collocate(&mut plan) {
            return Ok(());
        }
        let mut rejections = 0;
        loop {
            let wanted = plan.step.min(settings.longest_step).max(settings.shortest_step);
            let limit = self.reach(2.0 * wanted);
            // Two equal steps to a limit are better than a full one and a sliver.
            let stretch =
                if wanted < settings.longest_step && rejections == 0 { STRETCH } else { 1.0 };
            let target =
                if limit - time <= stretch * wanted { limit } else { 0.5 * (time + limit) };
            let spans = self.scratch.differences.spans(target);
            let step = spans.step();
            let trapezoidal = settings.formula == Formula::Trapezoidal
                && plan.order == 2
                && plan.zigzags < RINGING_ZIGZAGS;
            let (cause, unknown) = match self.solve(
                target,
                &spans,
                if trapezoidal { Scheme::Trapezoidal } else { Scheme::Backward(plan.order) },
                effort_for(&plan),
            ) {
                Ok(()) => {
                    self.weigh(step);
                    let Scratch { differences, row, weights, tolerances, .. } = &*self.scratch;
                    let mut errors = differences.errors(&spans, &row[..size], weights);
                    if settings.formula == Formula::Trapezoidal {
                        errors[2] *= TRAPEZOIDAL_ERROR;
                    }
                    if errors[plan.order] <= MOST_ERROR {
                        let rings =
                            trapezoidal && differences.zigzags(&spans, &row[..size], tolerances);
                        let mut next = plan.after_success(
                            step,
                            step < 0.49 * plan.step || plan.step >= settings.longest_step,
                            &errors,
                            settings.formula,
                        );
                        next.zigzags = if rings { plan.zigzags + 1 } else { 0 };
                        let [is_crawling, is_minute] = [settings.resolution, settings.memory]
                            .map(|time| step < JUMP_SHARE * time);
                        next.watch_for_noise(&errors, is_crawling, is_minute);
                        if rejections > 0 {
                            next.step = next.step.min(step);
                        }
                        self.accept(target, &spans, next);
                        self.export(Some(plan.order));
                        return Ok(());
                    }
                    let culprit = differences.culprit(&spans, plan.order, &row[..size], weights);
                    plan = plan.after_error(step, &errors);
                    (Cause::StepTooSmall, culprit)
                }
                Err(blame) => {
                    plan = plan.after_divergence(step);
                    blame
                }
            };
            self.integrator.solver.counters.rejected_steps += 1;
            rejections += 1;
            let is_short = step < JUMP_SHARE * settings.resolution;
            if (rejections >= REJECTIONS_AT_A_JUMP && is_short)
                || step <= 4.0 * settings.shortest_step
            {
                return Err((Failure { cause, time, unknown }, step));
            }
        }
    }

    /// Crosses a jump with very short backward Euler steps, in which algebraic unknowns take their
    /// right values while charges and fluxes stay. One more does so for unknowns of index 2, and
    /// leaves a slope to go on from.
    ///
    /// Inputs that jump far are moved a little at a time. Newton's method needs that, and so does a
    /// capacitance without a charge function, whose effect depends on the path.
    fn restart(&mut self, step: f64) -> Result<(), Failure> {
        let (size, shortest) =
            (self.integrator.ranges.len(), self.integrator.settings.shortest_step);
        let step = step.max(16.0 * shortest);
        let mut has_arrived = false;
        for _ in 0..STEPS_IN_A_JUMP {
            let time = self.time();
            if time >= self.end {
                return Ok(());
            }
            let Scratch { inputs, samples, .. } = &mut *self.scratch;
            inputs.sample(self.signals, time + 2.0 * shortest, samples);
            let share =
                inputs.manageable_share(&self.integrator.history.last_row()[size..], samples);
            // A latch that flips has no solution nearby, but a longer or a shorter step finds one.
            let mut attempts =
                [(1.0, 1.0), (1.0, 0.1), (1e-2, 0.1), (1e-4, 0.01), (1e2, 1.0), (1e4, 1.0)]
                    .into_iter();
            let mut blame = (Cause::NoConvergence, 0);
            let (target, spans, share) = loop {
                let Some((longer, further)) = attempts.next() else {
                    return Err(Failure { cause: blame.0, time, unknown: blame.1 });
                };
                let share = if has_arrived { 1.0 } else { share * further };
                let target = self.reach(longer * step * share);
                let spans = self.scratch.differences.spans(target);
                match self.solve(target, &spans, Scheme::Leap(share), THOROUGH) {
                    Ok(()) => break (target, spans, share),
                    Err(problem) => blame = problem,
                }
            };
            self.accept(target, &spans, Plan::first_order(100.0 * spans.step()));
            self.export(None);
            if std::mem::replace(&mut has_arrived, share == 1.0) {
                return Ok(());
            }
        }
        Err(Failure { cause: Cause::NoConvergence, time: self.time(), unknown: 0 })
    }

    /// Brings a block that has rested up to `time`, with one step that gathers its slow drift.
    fn catch_up(&mut self, time: f64) {
        let spans = self.scratch.differences.spans(time);
        let plan = Plan::first_order(self.end - time);
        if self
            .solve(time, &spans, Scheme::Leap(1.0), Effort { accepted_update: 1.0, ..THOROUGH })
            .is_err()
        {
            // The drift is below the tolerance anyway.
            self.scratch.row[..self.width]
                .copy_from_slice(&self.integrator.history.last_row()[..self.width]);
            self.scratch.row[self.width..].fill(0.0);
        }
        self.accept(time, &spans, plan);
    }

    /// Solves for the point at `time` into the scratch row.
    fn solve(
        &mut self,
        time: f64,
        spans: &Spans,
        scheme: Scheme,
        effort: Effort,
    ) -> Result<(), (Cause, usize)> {
        let Integrator { solver, history, ranges, .. } = &mut *self.integrator;
        let Scratch { differences, inputs, work, row, samples, charge, tolerances, .. } =
            &mut *self.scratch;
        let (values, rates) = row.split_at_mut(self.width);
        let (degree, alpha) = match scheme {
            Scheme::Leap(_) => (0, spans.alpha(1)),
            Scheme::Backward(order) => (order, spans.alpha(order)),
            Scheme::Trapezoidal => (2, 2.0 * spans.alpha(1)),
        };
        differences.extrapolate(spans, degree, values, rates);
        if scheme == Scheme::Trapezoidal {
            let (last_values, last_rates) = history.last_row().split_at(self.width);
            for (k, rate) in rates.iter_mut().enumerate() {
                *rate = alpha * (values[k] - last_values[k]) - last_rates[k];
            }
        }
        let alpha = solver.factors.rung(alpha);
        // Inputs are differentiated by the same formula as the unknowns, which conserves the charge
        // that they couple in and ignores the kinks between their segments.
        inputs.sample(self.signals, time, samples);
        let size = ranges.len();
        if let Scheme::Leap(share @ ..1.0) = scheme {
            samples
                .iter_mut()
                .zip(&values[size..])
                .for_each(|(sample, last)| *sample = last + share * (*sample - last));
        }
        for ((value, rate), &sample) in
            values[size..].iter_mut().zip(&mut rates[size..]).zip(&*samples)
        {
            *rate += alpha * (sample - *value);
            *value = sample;
        }
        solver.solve(Trial { time, alpha, values, rates }, tolerances, effort, charge, work)
    }

    fn accept(&mut self, time: f64, spans: &Spans, plan: Plan) {
        self.scratch.differences.push(spans, &self.scratch.row);
        let memory = self.integrator.settings.memory;
        self.integrator.history.push(Stop { time, plan }, &self.scratch.row, memory);
        self.integrator.steps_since_modes += 1;
        self.integrator.solver.counters.steps += 1;
        self.update_tolerances();
    }

    /// Continues the outputs with the last step. Without an order it was one across a jump.
    fn export(&mut self, order: Option<usize>) {
        for (&unknown, output) in self.exports.iter().zip(&mut *self.outputs) {
            let unknown = unknown as usize;
            let mut segment = self.scratch.differences.segment(unknown, order.unwrap_or(1));
            if self.integrator.solver.variables[unknown].is_integral {
                segment = segment.derivative();
            } else if order.is_none()
                && (segment.last() - output.tail().last()).abs() > self.scratch.tolerances[unknown]
            {
                output.mark_end(Knot::Jump);
                segment = Segment::constant(segment.end, segment.last());
            }
            output.push(segment);
        }
    }
}
