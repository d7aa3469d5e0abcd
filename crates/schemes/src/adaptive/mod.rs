//! The step loop that takes any problem through Radau collocation, across jumps and events.

pub(crate) mod events;
pub(crate) mod refinement;

use crate::error::{Error, Result, require};
use crate::solution::Statistics;
use crate::tolerance::Bounds;
use crate::trajectory::Trajectory;
use events::{Event, Occurrence, Sequel, Watch};
use std::sync::atomic::{AtomicBool, Ordering};
use wavelax_dae::{Entry, Pattern, Point};
use wavelax_integrate::Cause;
use wavelax_integrate::radau::{Attempt, Blame, Dynamics, Obstacle, Piece, Radau};

/// Times that differ by less than this share are one time.
const SAME_TIME: f64 = 16.0 * f64::EPSILON;
/// So are those that differ by less than this share of the span.
const SHORTEST_SHARE: f64 = 1e-40;
/// The steps that find consistent values start at this share of the span.
const LEAP_SHARE: f64 = 1e-9;
/// The first step is at most this share of the span, and moves no unknown by more than
/// `FIRST_MOVE` of its size.
const FIRST_SHARE: f64 = 1e-2;
const FIRST_MOVE: f64 = 0.05;
/// A tolerance below this share of a value cannot be told from rounding.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// The errors of an unknown of index 2 are those of the others over the step. So its tolerance
/// grows as the step falls below this share of the span.
const INDEX_TWO_SHARE: f64 = 1e-2;
/// Rounding reaches it in the same way, as a relative error of up to this over the step's share.
const INDEX_TWO_NOISE: f64 = 1e-11;
/// So many attempts must cover `HEADWAY` of the span.
const FUTILE_ATTEMPTS: u64 = 100_000;
const HEADWAY: f64 = 1e-7;
/// So many suspected jumps, each within `RESCUE_SPACING` shortest steps of the last, are none.
const FUTILE_RESCUES: u32 = 4;
const RESCUE_SPACING: f64 = 1e6;
/// Four gigabytes.
const LARGEST_FOOTPRINT: usize = 500_000_000;

/// `F(t, y, y′) = 0`.
pub(crate) trait Problem {
    /// Writes F.
    fn residual(&mut self, at: Point<'_>, residual: &mut [f64]) -> Result<()>;

    /// Appends its derivatives. `at.alpha` is one over the step.
    fn linearise(&mut self, at: Point<'_>, entries: &mut Vec<Entry>) -> Result<()>;

    /// Whether F is `y′ − f(t, y)`, so that all values are consistent.
    fn is_explicit(&self) -> bool {
        false
    }

    /// Shows each iterate of a step,
    fn follow(&mut self, _: &Piece) {}

    /// and each step that was accepted.
    fn accept(&mut self, _: &Piece) {}
}

/// All that decides a run but its equations.
#[derive(Clone)]
pub(crate) struct Course<'a> {
    pub span: [f64; 2],
    pub bounds: Bounds,
    /// Whether a tolerance is the larger of the absolute one and a share of the swing so far,
    /// or of the value if that is less.
    pub follows_swing: bool,
    pub jumps: &'a [f64],
    /// Rising times at which a step ends, though the equations are continuous.
    pub stops: &'a [f64],
    pub longest_step: f64,
    pub index_two: &'a [usize],
    pub events: &'a [Event],
    /// The unknowns to keep.
    pub recorded: Vec<usize>,
    pub cancel: Option<&'a AtomicBool>,
}

/// What a run leaves.
pub(crate) struct Outcome {
    pub span: [f64; 2],
    pub trajectory: Trajectory,
    pub occurrences: Vec<Occurrence>,
    pub statistics: Statistics,
}

impl Course<'_> {
    pub fn new(span: [f64; 2], bounds: Bounds) -> Self {
        Self {
            span,
            recorded: (0..bounds.relative.len()).collect(),
            bounds,
            follows_swing: false,
            jumps: &[],
            stops: &[],
            longest_step: f64::INFINITY,
            index_two: &[],
            events: &[],
            cancel: None,
        }
    }

    /// Solves from `values`. With `rates`, both are known to be consistent.
    pub fn run(
        &self,
        problem: &mut dyn Problem,
        values: &[f64],
        rates: Option<&[f64]>,
    ) -> Result<Outcome> {
        let shortest = self.shortest(self.span[0]).max(self.shortest(self.span[1]));
        require(
            self.longest_step > 100.0 * shortest,
            "the longest step is too short for the span",
        )?;
        let size = values.len();
        let radau =
            Radau::new(Pattern::new(size, Vec::new()), 0, false, self.bounds.finest_share());
        let mut run = Run {
            course: self,
            equations: Guarded { problem, times: self.span, fault: None },
            radau: radau.releasing(self.index_two),
            time: self.span[0],
            step: f64::INFINITY,
            values: values.to_vec(),
            rates: rates.map_or_else(|| vec![0.0; size], <[f64]>::to_vec),
            ranges: values.iter().map(|&value| [value; 2]).collect(),
            weights: vec![0.0; size],
            watch: Watch::new(self.events, self.span[0], size),
            trajectory: Trajectory::new(self.recorded.clone()),
            statistics: Statistics { subsystems: 1, ..Statistics::default() },
            rescues: (f64::NEG_INFINITY, 0),
            milestone: self.span[0],
        };
        let mut is_consistent = rates.is_some();
        for (end, times) in self.stretches() {
            run.equations.times = times;
            if run.cover(end, std::mem::take(&mut is_consistent))? == Sequel::Stop {
                break;
            }
        }
        Ok(Outcome {
            span: [self.span[0], run.time],
            trajectory: run.trajectory,
            occurrences: run.watch.occurrences,
            statistics: Statistics { newton_iterations: run.radau.iterations, ..run.statistics },
        })
    }

    fn duration(&self) -> f64 {
        self.span[1] - self.span[0]
    }

    fn shortest(&self, time: f64) -> f64 {
        (SAME_TIME * time.abs()).max(SHORTEST_SHARE * self.duration())
    }

    /// The end of each stretch between jumps, and the times at which the equations may be called in
    /// it. Those keep clear of the jumps by more than the rounding of the caller's own test.
    fn stretches(&self) -> Vec<(f64, [f64; 2])> {
        let [start, end] = self.span;
        let mut jumps = self.jumps.to_vec();
        jumps.sort_by(f64::total_cmp);
        let (mut stretches, mut earliest, mut latest) = (Vec::new(), start, end);
        for jump in jumps {
            let margin = self.shortest(jump);
            if jump + 4.0 * margin >= end {
                latest = latest.min(jump - margin);
                break;
            } else if jump - 4.0 * margin > earliest {
                stretches.push((jump, [earliest, jump - margin]));
            }
            earliest = earliest.max(jump + margin);
        }
        stretches.push((end, [earliest, latest]));
        stretches
    }

    fn tolerance(&self, unknown: usize, value: f64, [low, high]: [f64; 2]) -> f64 {
        if !self.follows_swing {
            return self.bounds.at(unknown, value);
        }
        let of_swing =
            self.bounds.relative[unknown] * (high.max(value) - low.min(value)).min(value.abs());
        of_swing.max(self.bounds.absolute[unknown]).max(2.0 * ROUNDING * value.abs())
    }

    fn index_two_leeway(&self, unknown: usize, step: f64) -> f64 {
        let share = INDEX_TWO_SHARE.max(INDEX_TWO_NOISE / self.bounds.share(unknown));
        (share * self.duration() / step).max(1.0)
    }
}

/// A problem as the stepper sees it: a failed call fails the step, and is kept for the report.
struct Guarded<'a> {
    problem: &'a mut dyn Problem,
    times: [f64; 2],
    fault: Option<Error>,
}

impl Guarded<'_> {
    #[inline]
    fn call(
        &mut self,
        at: Point<'_>,
        work: impl FnOnce(&mut dyn Problem, Point<'_>) -> Result<()>,
    ) -> bool {
        if self.has_fatal_fault() {
            return false;
        }
        let time = at.time.max(self.times[0]).min(self.times[1]);
        work(self.problem, Point { time, ..at }).map_err(|fault| self.fault = Some(fault)).is_ok()
    }

    /// A shorter step may get around a NaN, but around nothing else.
    fn has_fatal_fault(&self) -> bool {
        !matches!(self.fault, None | Some(Error::NotFinite { .. }))
    }
}

impl Dynamics for Guarded<'_> {
    fn residual(&mut self, at: Point<'_>, residual: &mut [f64], _: &mut [f64]) -> bool {
        self.call(at, |problem, at| problem.residual(at, residual))
    }

    fn linearise(&mut self, at: Point<'_>, entries: &mut Vec<Entry>) -> bool {
        self.call(at, |problem, at| problem.linearise(at, entries))
    }

    fn follow(&mut self, piece: &Piece) {
        self.problem.follow(piece);
    }
}

struct Run<'a> {
    course: &'a Course<'a>,
    equations: Guarded<'a>,
    radau: Radau,
    time: f64,
    /// The one to try next.
    step: f64,
    values: Vec<f64>,
    rates: Vec<f64>,
    /// The lowest and highest value of each unknown so far.
    ranges: Vec<[f64; 2]>,
    weights: Vec<f64>,
    watch: Watch<'a>,
    trajectory: Trajectory,
    statistics: Statistics,
    /// When a jump was last suspected, and how often just before that.
    rescues: (f64, u32),
    /// The time when headway was last checked.
    milestone: f64,
}

impl Run<'_> {
    /// Goes on to `end`, unless an event stops the run.
    fn cover(&mut self, end: f64, mut is_consistent: bool) -> Result<Sequel> {
        let mut is_opening = true;
        while end - self.time > self.course.shortest(end) {
            if std::mem::take(&mut is_opening) {
                if !std::mem::take(&mut is_consistent) {
                    self.make_consistent(end)?;
                }
                self.open();
            }
            match self.advance(end)? {
                Sequel::Continue => (),
                Sequel::Restart => is_opening = true,
                Sequel::Stop => return Ok(Sequel::Stop),
            }
        }
        self.time = end;
        Ok(Sequel::Continue)
    }

    fn make_consistent(&mut self, end: f64) -> Result<()> {
        let Self { course, equations, radau, values, rates, ranges, .. } = self;
        let time = self.time;
        equations.fault = None;
        if equations.problem.is_explicit() {
            let zeros = vec![0.0; values.len()];
            equations.residual(Point { time, values, rates: &zeros, alpha: 0.0 }, rates, &mut []);
            rates.iter_mut().for_each(|rate| *rate = -*rate);
            return equations.fault.take().map_or(Ok(()), Err);
        }
        let longest = (LEAP_SHARE * course.duration()).min(0.25 * (end - time));
        let lengths = [course.shortest(time).max(1e-12 * longest), longest];
        let tolerance = |unknown: usize, value: f64, step: f64| {
            let is_index_two = course.index_two.contains(&unknown);
            let leeway = if is_index_two { course.index_two_leeway(unknown, step) } else { 1.0 };
            leeway * course.tolerance(unknown, value, ranges[unknown])
        };
        let found = radau.start(equations, time, [values, rates], lengths, &tolerance);
        found.map_err(|obstacle| match obstacle {
            Obstacle::Unsolved(blame) => self.failure(blame),
            Obstacle::Displaced(equation, _) => {
                self.equations.fault.take().unwrap_or(Error::Impulse { equation, time })
            }
        })
    }

    /// Chooses the first step of a smooth stretch.
    fn open(&mut self) {
        let Self { course, values, rates, .. } = self;
        course.index_two.iter().for_each(|&unknown| rates[unknown] = 0.0);
        let time_scale = |k: usize| (values[k].abs() + course.bounds.typical(k)) / rates[k].abs();
        let fastest = (0..values.len()).map(time_scale).fold(f64::INFINITY, f64::min);
        let step = (FIRST_SHARE * course.duration()).min(FIRST_MOVE * fastest);
        self.step = step.max(1e3 * course.shortest(self.time));
        self.radau.forget();
    }

    /// Tries one step towards `end`.
    fn advance(&mut self, end: f64) -> Result<Sequel> {
        let (course, time) = (self.course, self.time);
        if course.cancel.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Error::Cancelled { time });
        }
        let next_stop = course.stops.get(course.stops.partition_point(|&stop| stop <= time));
        let end = next_stop.map_or(end, |stop| stop.min(end));
        let (wanted, left) = (self.step.min(course.longest_step), end - time);
        // Two equal steps to the end are better than a full one and a sliver.
        let target = if left <= (1.05 * wanted).min(course.longest_step) {
            end
        } else {
            time + wanted.min(0.5 * left)
        };
        self.weigh(target - time)?;
        let Self { equations, radau, values, rates, weights, .. } = self;
        equations.fault = None;
        let verdict =
            radau.step(equations, Attempt { span: [time, target], values, rates, weights });
        self.step = verdict.next_step;
        let Some(blame) = verdict.rejection else { return self.accept() };
        self.statistics.rejected_steps += 1;
        if self.equations.has_fatal_fault() || self.is_crawling() {
            return Err(self.failure(blame));
        } else if self.step < course.shortest(time) {
            self.rescue(blame, target, end)?;
        }
        Ok(Sequel::Continue)
    }

    fn weigh(&mut self, step: f64) -> Result<()> {
        let course = self.course;
        for (unknown, (weight, &value)) in self.weights.iter_mut().zip(&self.values).enumerate() {
            let tolerance = course.tolerance(unknown, value, self.ranges[unknown]);
            if tolerance < ROUNDING * value.abs() {
                let cause = "it is below the rounding of the value; give a relative tolerance";
                return Err(Error::Tolerance { unknown, time: self.time, cause });
            }
            *weight = tolerance.recip();
        }
        for &unknown in course.index_two {
            self.weights[unknown] /= course.index_two_leeway(unknown, step);
        }
        Ok(())
    }

    fn accept(&mut self) -> Result<Sequel> {
        let piece = self.radau.piece();
        piece.finish(&mut self.values, &mut self.rates);
        if let Some(unknown) = self.values.iter().position(|value| value.abs() > 1e300) {
            let cause = "the value overflows";
            return Err(Error::Tolerance { unknown, time: self.time, cause });
        }
        let (time, sequel) = self.watch.scan(piece, &mut self.values)?;
        if time > self.time {
            self.trajectory.push(piece, time);
        }
        self.equations.problem.accept(piece);
        self.time = time;
        self.statistics.steps += 1;
        if self.course.follows_swing {
            for ([low, high], &value) in self.ranges.iter_mut().zip(&self.values) {
                (*low, *high) = (low.min(value), high.max(value));
            }
        }
        if self.trajectory.footprint() > LARGEST_FOOTPRINT {
            return Err(Error::Invalid(format!(
                "the solution fills 4 GB by time {time:e}; record fewer unknowns, or shorten the span"
            )));
        } else if self.is_crawling() {
            return Err(Error::NoConvergence { time });
        }
        Ok(sequel)
    }

    fn is_crawling(&mut self) -> bool {
        let Statistics { steps, rejected_steps, .. } = self.statistics;
        (steps + rejected_steps).is_multiple_of(FUTILE_ATTEMPTS)
            && self.time - std::mem::replace(&mut self.milestone, self.time)
                < HEADWAY * self.course.duration()
    }

    /// Takes a step that no cut can save for a jump before `beyond` that was not declared.
    fn rescue(&mut self, blame: Blame, beyond: f64, end: f64) -> Result<()> {
        let failure = self.failure(blame);
        let is_soon = self.time - self.rescues.0 < RESCUE_SPACING * self.course.shortest(self.time);
        self.rescues = (self.time, if is_soon { self.rescues.1 + 1 } else { 0 });
        if self.rescues.1 >= FUTILE_RESCUES {
            return Err(failure);
        }
        self.equations.times[0] = beyond + self.course.shortest(beyond);
        self.make_consistent(end).map_err(|_| failure)?;
        self.open();
        Ok(())
    }

    fn failure(&mut self, (cause, unknown): Blame) -> Error {
        let time = self.time;
        self.equations.fault.take().unwrap_or(match cause {
            Cause::Singular => {
                Error::HigherIndex { limit: 1 + self.course.index_two.len().min(1), time }
            }
            Cause::StepTooSmall => Error::Tolerance {
                unknown,
                time,
                cause: "no step is short enough, so the solution may end there or the equations \
                        are too rough for it",
            },
            Cause::NoConvergence | Cause::Stopped => Error::NoConvergence { time },
        })
    }
}
