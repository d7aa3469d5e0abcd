//! Relative and absolute tolerances.

use crate::error::{Result, require, require_length};

/// A smaller relative tolerance is lost in rounding.
const FINEST: f64 = 1e-14;

/// The error allowed in each unknown y: `absolute + relative · |y|`.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Tolerance {
    relative: Vec<f64>,
    absolute: Vec<f64>,
}

impl Tolerance {
    /// The same for all unknowns. `relative` is zero or at least 1e-14, and `absolute` is positive.
    pub fn new(relative: f64, absolute: f64) -> Self {
        Self::each([relative], [absolute])
    }

    /// Each list has an entry for every unknown, or one for all.
    pub fn each(relative: impl Into<Vec<f64>>, absolute: impl Into<Vec<f64>>) -> Self {
        Self { relative: relative.into(), absolute: absolute.into() }
    }

    pub(crate) fn of(&self, size: usize) -> Result<Bounds> {
        let spread = |what, list: &[f64]| match list {
            &[all] => Ok(vec![all; size]),
            _ => require_length(what, size, list.len()).map(|()| list.to_vec()),
        };
        require(
            self.relative.iter().all(|&x| x == 0.0 || (FINEST..=1e100).contains(&x)),
            "a relative tolerance must be zero, or finite and at least 1e-14",
        )?;
        require(
            self.absolute.iter().all(|x| (1e-200..=1e100).contains(x)),
            "an absolute tolerance must be positive and finite, since an unknown may be zero",
        )?;
        Ok(Bounds {
            relative: spread("the list of relative tolerances", &self.relative)?,
            absolute: spread("the list of absolute tolerances", &self.absolute)?,
        })
    }
}

/// Tolerances that have been checked, by unknown.
#[derive(Clone, Debug)]
pub(crate) struct Bounds {
    pub relative: Vec<f64>,
    pub absolute: Vec<f64>,
}

impl Bounds {
    #[inline]
    pub fn at(&self, unknown: usize, value: f64) -> f64 {
        self.absolute[unknown] + self.relative[unknown] * value.abs()
    }

    /// An unknown's relative tolerance. If it has none, it is taken to be of size 1.
    pub fn share(&self, unknown: usize) -> f64 {
        let relative = self.relative[unknown];
        if relative > 0.0 { relative } else { self.absolute[unknown].clamp(FINEST, 0.1) }
    }

    pub fn finest_share(&self) -> f64 {
        (0..self.relative.len()).map(|unknown| self.share(unknown)).fold(0.1, f64::min)
    }

    /// The size below which an unknown counts as small.
    pub fn typical(&self, unknown: usize) -> f64 {
        self.absolute[unknown] / self.share(unknown)
    }

    /// These times `factor`, as far as rounding allows.
    pub fn tightened(&self, factor: f64) -> Self {
        let relative = self.relative.iter().map(|x| (x * factor).max(FINEST)).collect();
        Self { relative, absolute: self.absolute.iter().map(|x| x * factor).collect() }
    }

    /// Those of so many copies of the unknowns.
    pub fn repeated(&self, copies: usize) -> Self {
        Self { relative: self.relative.repeat(copies), absolute: self.absolute.repeat(copies) }
    }
}
