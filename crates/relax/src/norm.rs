//! Schneider's a,b norm.

use crate::Step;
use wavelax_integrate::larger;

/// The three parts of the norm, each the largest over the components:
/// `‖ξ‖ = max e^(−αt)·|ξ|`, `‖ζ‖ = max e^(−αt)·∫|ζ|` and `‖η‖ = max e^(−αt)·∫|ξ′|`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NormParts {
    pub(crate) differential: f64,
    pub(crate) algebraic: f64,
    pub(crate) derivative: f64,
    /// The largest value, with no weight.
    pub(crate) largest: f64,
}

impl NormParts {
    /// Takes in another component.
    pub fn include(&mut self, other: Self) {
        self.differential = self.differential.max(other.differential);
        self.algebraic = self.algebraic.max(other.algebraic);
        self.derivative = self.derivative.max(other.derivative);
        self.largest = self.largest.max(other.largest);
    }

    /// With `a‖ξ‖ + b‖ζ‖ + ‖η‖`, the norm of Schneider's proof. His (5.7) misprints it.
    pub fn weighed(&self, a: f64, b: f64) -> Step {
        let norm = a * self.differential + b * self.algebraic + self.derivative;
        Step { norm, largest: self.largest }
    }
}

/// Measures one component of a change, point by point.
#[derive(Clone, Copy, Debug)]
pub struct Meter {
    is_algebraic: bool,
    last: [f64; 2],
    /// The area of an algebraic component so far, or the variation of a differential one.
    sum: f64,
    /// What it has found.
    pub parts: NormParts,
}

impl Meter {
    /// For a change that is zero up to `start`.
    pub fn new(start: f64, is_algebraic: bool) -> Self {
        Self { is_algebraic, last: [start, 0.0], sum: 0.0, parts: NormParts::default() }
    }

    /// Goes on in a straight line to a `change` at `time`, where the time weight is `weight`.
    #[inline]
    pub fn reach(&mut self, time: f64, change: f64, weight: f64) {
        let ([then, before], parts) =
            (std::mem::replace(&mut self.last, [time, change]), &mut self.parts);
        parts.largest = larger(parts.largest, change.abs());
        if self.is_algebraic {
            self.sum += 0.5 * (before.abs() + change.abs()) * (time - then);
            parts.algebraic = larger(parts.algebraic, weight * self.sum);
        } else {
            self.sum += (change - before).abs();
            parts.differential = larger(parts.differential, weight * change.abs());
            parts.derivative = larger(parts.derivative, weight * self.sum);
        }
    }
}
