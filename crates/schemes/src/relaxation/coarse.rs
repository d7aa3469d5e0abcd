//! Keeps a mesh that is far too coarse from passing for a solution.
//!
//! The trapezoidal rule does not damp what it cannot resolve. Its values then look smooth, though they
//! can be altogether wrong, and only the rates zigzag.

use super::system::System;
use super::{Settings, Solver, Sweep};
use crate::error::{Error, Result};
use crate::solution::Solution;

/// That of the adaptive run which a suspect is compared with.
const TOLERANCE: f64 = 1e-4;
/// An error of this share of an unknown's size leaves no digit.
const WRONG: f64 = 0.5;

/// Whether the rule's own error estimate exceeds the scale of some unknown. `rates` has all unknowns
/// at one mesh point after the other.
pub(super) fn is_suspect(system: &System, rates: &[f64], step: f64) -> bool {
    let width = system.unknowns.len();
    (2 * width..rates.len()).any(|k| {
        let bend = rates[k] - 2.0 * rates[k - width] + rates[k - 2 * width];
        let unknown = &system.unknowns[k % width];
        unknown.is_differential && step * bend.abs() / 12.0 > unknown.scale
    })
}

/// Fails if an adaptive run shows that `solution` has no digit right somewhere.
pub(super) fn confirm(system: &System, settings: &Settings, solution: &Solution) -> Result<()> {
    let adaptive = Settings {
        sweep: Sweep::Auto,
        solver: Solver::Adaptive,
        labels: None,
        tolerance: TOLERANCE,
        ..settings.clone()
    };
    let reference = adaptive.solve(system, solution.span())?;
    for (index, unknown) in system.unknowns.iter().enumerate() {
        let (Ok(own), Ok(right)) = (solution.points(index), reference.points(index)) else {
            continue;
        };
        let size = right.fold(unknown.scale, |most, (_, value)| most.max(value.abs()));
        for (time, value) in own {
            if (value - reference.value(index, time)?).abs() > WRONG * size {
                return Err(Error::StepTooLong { time });
            }
        }
    }
    Ok(())
}
