//! The caller's closures: checked calls, and derivatives where none were given.

use crate::error::{Error, Result, require_finite};
use std::sync::Arc;

/// The relative steps that balance rounding against truncation.
pub(crate) const FORWARD_STEP: f64 = 1.5e-8;
const CENTRAL_STEP: f64 = 6e-6;
/// Below this share of its typical size, an argument is so near a step that the curvature may tell.
pub(crate) const SMALL: f64 = 1e-3;

/// An error holds the length of a result that does not fit.
type Call = dyn Fn(f64, &[f64], &mut [f64]) -> Result<(), usize> + Send + Sync;

/// A vector that depends on the time and on some arguments.
#[derive(Clone)]
pub(crate) struct Function {
    what: &'static str,
    call: Arc<Call>,
}

impl Function {
    pub fn new<R: AsRef<[f64]>>(
        what: &'static str,
        closure: impl Fn(f64, &[f64]) -> R + Send + Sync + 'static,
    ) -> Self {
        let call = move |time: f64, arguments: &[f64], out: &mut [f64]| {
            let result = closure(time, arguments);
            let result = result.as_ref();
            if result.len() != out.len() {
                return Err(result.len());
            }
            out.copy_from_slice(result);
            Ok(())
        };
        Self { what, call: Arc::new(call) }
    }

    pub fn call(&self, time: f64, arguments: &[f64], out: &mut [f64]) -> Result<()> {
        let (what, expected) = (self.what, out.len());
        (self.call)(time, arguments, out).map_err(|found| Error::Dimension {
            what,
            expected,
            found,
        })?;
        require_finite(what, out, time)
    }

    pub fn vector(&self, time: f64, arguments: &[f64], size: usize) -> Result<Vec<f64>> {
        let mut out = vec![0.0; size];
        self.call(time, arguments, &mut out)?;
        Ok(out)
    }
}

impl std::fmt::Debug for Function {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.what)
    }
}

/// A function, and its Jacobian if the caller knows it.
#[derive(Clone, Debug)]
pub(crate) struct Differentiable {
    pub function: Function,
    pub jacobian: Option<Function>,
}

/// The arguments, value and derivatives of one evaluation.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tangent {
    pub arguments: Vec<f64>,
    pub value: Vec<f64>,
    /// A row for each entry of the value.
    pub jacobian: Vec<f64>,
    nearby: Vec<f64>,
}

impl Tangent {
    #[inline]
    pub fn derivative(&self, row: usize, column: usize) -> f64 {
        self.jacobian[row * self.arguments.len() + column]
    }
}

/// How derivatives are estimated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Differences {
    /// To 8 digits, which is enough for Newton's method.
    Forward,
    /// Likewise, but exact for a square whose argument is far below its scale. Long steps in stiff
    /// kinetics need that.
    Curved,
    /// To 10 digits, for decisions on a rank.
    Central,
}

impl Differentiable {
    pub fn new(function: Function) -> Self {
        Self { function, jacobian: None }
    }

    /// Evaluates `rows` entries at `tangent.arguments`, and at least the derivatives in `columns`.
    /// Each column comes with the typical size of its argument.
    pub fn linearise(
        &self,
        time: f64,
        rows: usize,
        columns: impl Iterator<Item = (usize, f64)>,
        differences: Differences,
        tangent: &mut Tangent,
    ) -> Result<()> {
        let Tangent { arguments, value, jacobian, nearby } = tangent;
        let width = arguments.len();
        value.resize(rows, 0.0);
        jacobian.resize(rows * width, 0.0);
        self.function.call(time, arguments, value)?;
        if let Some(given) = &self.jacobian {
            return given.call(time, arguments, jacobian);
        }
        nearby.resize(2 * rows, 0.0);
        let (ahead, behind) = nearby.split_at_mut(rows);
        let is_central = differences == Differences::Central;
        for (column, scale) in columns {
            let middle = arguments[column];
            let step =
                middle.abs().max(scale) * if is_central { CENTRAL_STEP } else { FORWARD_STEP };
            let mut sample = |at: f64, out: &mut [f64]| {
                arguments[column] = at;
                let result = self.function.call(time, arguments, out);
                arguments[column] = middle;
                result.map(|()| at)
            };
            let is_small = differences == Differences::Curved && middle.abs() < SMALL * scale;
            // At the edge of the function's domain only one side exists.
            let (high, upper, low, lower) = match sample(middle + step, ahead) {
                Ok(high) if is_central && sample(middle - step, behind).is_ok() => {
                    (high, &*ahead, middle - step, &*behind)
                }
                Ok(high) if is_small && sample(2.0 * high - middle, behind).is_ok() => {
                    for ((near, far), value) in ahead.iter_mut().zip(&*behind).zip(&*value) {
                        *near -= 0.5 * ((far - *near) - (*near - value));
                    }
                    (high, &*ahead, middle, &value[..])
                }
                Ok(high) => (high, &*ahead, middle, &value[..]),
                Err(_) => (middle, &value[..], sample(middle - step, behind)?, &*behind),
            };
            for (row, (upper, lower)) in upper.iter().zip(lower).enumerate() {
                jacobian[row * width + column] = (upper - lower) / (high - low);
            }
        }
        Ok(())
    }
}
