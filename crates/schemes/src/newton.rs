//! Systems of nonlinear equations, handed to the engine's Newton solver as a block.

use crate::error::{Error, Result};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use wavelax_dae::{Block, Entry, Equations, Pattern, Point, Traits, Variable};
use wavelax_integrate::{Cause, Steady};

const ITERATIONS: usize = 25;
/// An unknown is resolved relative to its value, down to this share of its scale.
const FLOOR: f64 = 1e-3;
const SHORTEST_STRIDE: f64 = 1e-9;
const MOST_STRIDES: usize = 200;

/// As many equations as unknowns.
pub(crate) trait Residual: Send + 'static {
    /// Writes the residual and adds to the Jacobian, which is by slot of the pattern.
    fn evaluate(
        &mut self,
        unknowns: &[f64],
        residual: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<()>;
}

struct Shared<R> {
    equations: R,
    /// What is taken off the residual on the way from a poor guess.
    offset: Vec<f64>,
    fault: Option<Error>,
}

struct Adapter<R> {
    shared: Arc<Mutex<Shared<R>>>,
    pattern: Pattern,
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<R: Residual> Block for Adapter<R> {
    fn duplicate(&self) -> Box<dyn Block> {
        Box::new(Self { shared: self.shared.clone(), pattern: self.pattern.clone() })
    }

    fn probes(&self) -> &[(u32, Variable)] {
        &[]
    }

    fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    fn traits(&self) -> Traits {
        Traits { linear: false, has_charge: false, longest_step: f64::INFINITY, devices: 1 }
    }

    fn evaluate(&mut self, at: Point<'_>, out: &mut Equations<'_>) -> bool {
        let shared = &mut *lock(&self.shared);
        out.jacobian.fill(0.0);
        if let Err(fault) = shared.equations.evaluate(at.values, out.residual, out.jacobian) {
            shared.fault = Some(fault);
            out.residual.fill(f64::NAN);
        }
        out.residual.iter_mut().zip(&shared.offset).for_each(|(value, offset)| *value -= offset);
        true
    }

    fn linearise(&self, _: f64, values: &[f64], entries: &mut Vec<Entry>) {
        let (mut residual, mut jacobian) = (values.to_vec(), vec![0.0; self.pattern.slots()]);
        if lock(&self.shared).equations.evaluate(values, &mut residual, &mut jacobian).is_ok() {
            for row in 0..self.pattern.size() {
                entries.extend(self.pattern.row(row).map(|slot| Entry {
                    row: row as u32,
                    column: self.pattern.columns()[slot],
                    resistive: jacobian[slot],
                    reactive: 0.0,
                }));
            }
        }
    }
}

/// The pattern whose slots are a dense matrix, row by row.
pub(crate) fn dense_pattern(size: usize) -> Pattern {
    let range = || 0..size as u32;
    Pattern::new(size, range().flat_map(|row| range().map(move |column| (row, column))).collect())
}

/// Solves one kind of system again and again.
pub(crate) struct Newton<R> {
    steady: Steady,
    shared: Arc<Mutex<Shared<R>>>,
    /// The index that singular equations exceed.
    index: usize,
    pub iterations: u64,
}

impl<R: Residual> Newton<R> {
    pub fn new(equations: R, pattern: Pattern, scales: &[f64], index: usize) -> Self {
        let variable = |&scale: &f64| Variable {
            absolute: 0.0,
            floor: FLOOR * scale,
            may_have_index_two: false,
            is_integral: false,
            retained: 1.0,
            leeway: 1.0,
            rails: None,
            linear_range: scale,
            largest_update: f64::INFINITY,
        };
        let shared = Arc::new(Mutex::new(Shared { equations, offset: Vec::new(), fault: None }));
        let block = Box::new(Adapter { shared: shared.clone(), pattern });
        let steady = Steady::new(block, scales.iter().map(variable).collect(), 0);
        Self { steady, shared, index, iterations: 0 }
    }

    /// Reads or changes the equations between solves.
    pub fn with<T>(&mut self, work: impl FnOnce(&mut R) -> T) -> T {
        work(&mut lock(&self.shared).equations)
    }

    /// Replaces the guess in `values` by the solution. `time` is for errors.
    pub fn solve(&mut self, values: &mut [f64], time: f64) -> Result<()> {
        let result = self
            .steady
            .newton(values, ITERATIONS)
            .map_or_else(|failure| self.creep(values, time, failure.cause), Ok);
        self.iterations += self.steady.take_counters().iterations;
        result
    }

    /// Moves the residual from what it is at the guess to zero, a little at a time.
    fn creep(&mut self, values: &mut [f64], time: f64, cause: Cause) -> Result<()> {
        let mut first = values.to_vec();
        let mut jacobian = vec![0.0; self.steady.block().pattern().slots()];
        self.with(|equations| equations.evaluate(values, &mut first, &mut jacobian))?;
        let mut trial = values.to_vec();
        let (mut reached, mut stride) = (0f64, 0.25);
        for _ in 0..MOST_STRIDES {
            if reached == 1.0 || stride < SHORTEST_STRIDE {
                break;
            }
            let share = (reached + stride).min(1.0);
            let mut shared = lock(&self.shared);
            shared.offset = first.iter().map(|residual| (1.0 - share) * residual).collect();
            shared.fault = None;
            drop(shared);
            match self.steady.newton(&mut trial, ITERATIONS) {
                Ok(()) => (reached, stride) = (share, 2.0 * stride),
                Err(_) => stride *= 0.25,
            }
        }
        let mut shared = lock(&self.shared);
        shared.offset.clear();
        if reached == 1.0 {
            values.copy_from_slice(&trial);
            return Ok(());
        }
        Err(shared.fault.take().unwrap_or(if cause == Cause::Singular && reached == 0.0 {
            Error::HigherIndex { limit: self.index, time }
        } else {
            Error::NoConvergence { time }
        }))
    }
}
