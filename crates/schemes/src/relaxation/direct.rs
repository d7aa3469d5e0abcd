//! A system that is one subsystem needs no sweeps, and so is not held to the engine's cubics.

use super::Prepared;
use super::local::{At, Local};
use crate::adaptive::{Course, Problem};
use crate::error::{Error, Result};
use crate::function::Tangent;
use crate::solution::Solution;
use wavelax_dae::{Entry, Point, Signal};

struct Whole {
    local: Local,
    tangent: Tangent,
    residual: Vec<f64>,
}

/// The step loop keeps clear of jumps by itself.
fn at(point: Point<'_>) -> At<'_> {
    At { time: point.time, margin: 0.0, values: point.values, rates: point.rates }
}

impl Problem for Whole {
    fn residual(&mut self, point: Point<'_>, residual: &mut [f64]) -> Result<()> {
        self.local.residual(at(point), residual, &mut self.tangent)
    }

    fn linearise(&mut self, point: Point<'_>, entries: &mut Vec<Entry>) -> Result<()> {
        let Self { local, tangent, residual } = self;
        local.linearise(at(point), local.size(), residual, tangent, |derivative| {
            entries.extend((derivative.value != 0.0).then(|| derivative.entry()));
        })
    }
}

pub(super) fn solve(prepared: Prepared<'_>) -> Result<Solution> {
    let Prepared { system, settings, span, start, recorded, bounds, .. } = prepared;
    let size = system.unknowns.len();
    let unknowns: Vec<Signal> = (0..size as Signal).collect();
    let local = Local::new(system, &unknowns, false, start.duration).with_curvature();
    let jumps: Vec<f64> = system.groups.iter().flat_map(|group| &group.jumps).copied().collect();
    let course = Course {
        follows_swing: settings.tolerances.is_none(),
        jumps: &jumps,
        longest_step: local.longest_step(start.duration),
        recorded: (0..size).filter(|&unknown| recorded[unknown]).collect(),
        cancel: settings.cancel.as_deref(),
        ..Course::new(span, bounds)
    };
    let mut whole = Whole { local, tangent: Tangent::default(), residual: vec![0.0; size] };
    match course.run(&mut whole, &start.values, Some(&start.rates)) {
        Ok(mut outcome) => {
            (outcome.statistics.windows, outcome.statistics.sweeps) = (1, 1);
            Ok(Solution::collocated(outcome, size))
        }
        // The errors are those of the engine, whichever of the two runs.
        Err(Error::Tolerance { time, .. } | Error::Impulse { time, .. }) => {
            Err(Error::NoConvergence { time })
        }
        Err(error) => Err(error),
    }
}
