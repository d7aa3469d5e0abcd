//! The length of windows, and when to give up on one.

use crate::change::BINS;
use crate::iteration::Sweeps;
use crate::tuning::pacing::*;
use wavelax_dae::System;

/// The factor on the sweeps that no shorter window saves. Sweeps gain digits at a steady rate, and
/// an exchange of totals needs some of its own.
pub(crate) fn allowance(system: &dyn System, relative: f64) -> f64 {
    let for_totals = if system.totals().is_empty() { 1.0 } else { ALLOWANCE_FOR_TOTALS };
    for_totals * (-relative.log10() / DEFAULT_DIGITS).max(1.0)
}

/// How a converged window went.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// The steps of the busiest subsystem.
    pub busiest: u32,
    /// The most steps that one rank kept, each counted once for each device of its subsystem.
    pub kept: f64,
    /// The steps kept for each device of the subsystems that were solved.
    pub typical: f64,
    /// The work of all sweeps over that of the steps that were kept, and over the [`allowance`].
    pub repeats: f64,
    /// Whether it needed more than a few sweeps, and its gains promise no contraction.
    pub may_diverge: bool,
}

impl Effort {
    /// Whether sweeps cost too much although the window cannot usefully be shorter.
    pub fn is_hopeless(&self) -> bool {
        self.busiest <= FEW_STEPS && self.repeats > HOPELESS_REPEATS
    }
}

#[derive(Debug)]
pub(crate) struct Pacer {
    /// The length that suits busy times.
    length: f64,
    /// The factor on it while little happens. It holds only up to the drives' next breakpoint, so a
    /// long rest does not end in one huge busy window.
    stretch: f64,
    /// The most work for a second of any window, fading from one to the next.
    densest: f64,
    is_in_a_lull: bool,
}

impl Pacer {
    pub fn new(length: f64) -> Self {
        Self { length, stretch: 1.0, densest: 0.0, is_in_a_lull: false }
    }

    pub fn length(&self) -> f64 {
        self.length
    }

    /// Whether little happened in the last window.
    pub fn is_in_a_lull(&self) -> bool {
        self.is_in_a_lull
    }

    /// The end of the window from `start`.
    pub fn end(&self, system: &dyn System, start: f64, stop: f64) -> f64 {
        let calm = (start + self.length * self.stretch).min(system.drive_horizon(start, 1));
        let end = calm.max(start + self.length).min(system.drive_horizon(start, DRIVE_FEATURES));
        // A clock's edge starts a burst, of which a window should hold nothing or much.
        let [after_start, late] =
            [1.0 - LATE_BREAKPOINT, LATE_BREAKPOINT].map(|share| start + share * (end - start));
        let breakpoint = system.drive_horizon(after_start, 1);
        let end = if breakpoint >= late { end.min(breakpoint) } else { end };
        if end + 0.1 * (end - start) >= stop { stop } else { end }
    }

    /// Adapts to a window over `span` that converged.
    pub fn learn(&mut self, system: &dyn System, [start, end]: [f64; 2], effort: Effort) {
        let target = (REPEATS + REPEATS_FOR_ONE_STEP / effort.typical).min(MOST_REPEATS);
        let (length, density) = (end - start, effort.kept / (end - start));
        self.is_in_a_lull = effort.busiest < FEW_STEPS && effort.repeats <= target;
        if self.is_in_a_lull {
            self.stretch = (3.0 * self.stretch).min(1e12);
            self.length *= if self.densest == 0.0 { 1.05 } else { 1.0 };
            return;
        }
        self.densest =
            (FADING * self.densest).max(if effort.busiest > 3 * FEW_STEPS { density } else { 0.0 });
        let factor = (target / effort.repeats)
            .clamp(0.5, if effort.may_diverge { 1.0 } else { 1.5 })
            .min(MANY_STEPS / effort.typical)
            .min(MOST_KEPT_WORK / effort.kept);
        // What suits the tail of a burst would be far too long for the next one.
        if density < TAIL * self.densest {
            let is_past_a_breakpoint = system.drive_horizon(start, 1) <= end;
            let stretch = if is_past_a_breakpoint { 1.0 } else { length * factor / self.length };
            self.stretch = stretch.max(1.0);
            return;
        }
        self.stretch = 1.0;
        if factor < 1.0 && effort.busiest > FEW_STEPS && effort.typical > 2.0 {
            self.length = self.length.min(length * factor);
        } else if factor > 1.0 {
            self.length = self.length.max(length.min(10.0 * self.length) * factor);
        }
    }

    /// Adapts to a window that was cut to `length`.
    pub fn cut(&mut self, length: f64) {
        (self.length, self.stretch) = (self.length.min(length), 1.0);
    }
}

/// The sweeps over a window since it last shrank.
#[derive(Debug, Default)]
pub(crate) struct Progress {
    /// After each sweep, the first stretch in which something was stale.
    fronts: Vec<usize>,
}

/// What to do about a window that has not converged yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Advice {
    Continue,
    /// Its start has converged and the rest is far off: keep this many stretches.
    Settle(usize),
    Stalled,
}

impl Progress {
    pub fn record(&mut self, front: usize) {
        self.fronts.push(front);
    }

    /// The mean factor on the norm in the last sweeps, if they left the front where it was.
    pub fn rate_in_place(&self, sweeps: &Sweeps) -> Option<f64> {
        let steps = sweeps.steps();
        let last = steps.len().checked_sub(1)?;
        let first = last.checked_sub(PATIENCE)?;
        let furthest_before = self.fronts[..=first].iter().max()?;
        (self.fronts[last] <= *furthest_before)
            .then(|| (steps[last].norm / steps[first].norm).powf(1.0 / PATIENCE as f64))
    }

    /// The factor on staleness that turns a sweep's change into the distance from the solution.
    pub fn strictness(&self, sweeps: &Sweeps) -> f32 {
        self.rate_in_place(sweeps)
            .map_or(1.0, |rate| (rate.min(SLOWEST_RATE) / (1.0 - rate.min(SLOWEST_RATE))).max(1.0))
            as f32
    }

    /// `repeats` is as in [`Effort`], and `last_share` the last sweep's part of it.
    pub fn advice(&self, sweeps: &Sweeps, repeats: f64, last_share: f64) -> Advice {
        let front = self.fronts.last().copied().unwrap_or(0);
        let is_costly = repeats > COSTLY_REPEATS && last_share > 0.4;
        if self.rate_in_place(sweeps).is_some_and(|rate| rate > SLOWEST_RATE || rate.is_nan())
            || self.fronts.len() >= MOST_SWEEPS
        {
            if front >= 4 { Advice::Settle(front) } else { Advice::Stalled }
        } else if is_costly && self.fronts.len() > PATIENCE && (2..BINS / 2).contains(&front) {
            Advice::Settle(front + 1)
        } else {
            Advice::Continue
        }
    }
}
