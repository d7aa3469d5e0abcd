//! The steady state of one block with constant inputs.

use crate::newton::{Solver, Work};
use crate::{Cause, Counters, Failure};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use wavelax_dae::{Block, Point, Variable};

/// The last update, as a share of a signal's least swing, at which a solution stands.
const SETTLED: f64 = 1e-6;
/// The same for a step on the way, which may also be off by a share of its length.
const ROUGHLY_SETTLED: f64 = 1e-3;
const STEP_SHARE: f64 = 1e-2;
/// The first and strongest pull of the pseudo-transient, in the units of the Jacobian.
const FIRST_PULL: f64 = 1e-3;
const STRONGEST_PULL: f64 = 1e4;
/// A pull too weak to hold any unknown.
const WEAKEST_PULL: f64 = 1e-15;
const PSEUDO_STEPS: usize = 600;

/// Solves `F(x, 0, u, 0, t) = 0` for a block's unknowns.
pub struct Steady {
    solver: Solver,
    work: Work,
    charge: Vec<f64>,
    rates: Vec<f64>,
    diagonal: Vec<usize>,
    /// The unknowns that are held at their value on entry, in place of their own equations.
    pub pinned: Vec<usize>,
    /// Whether updates are bounded. Bounds keep FETs near the start, but a junction that limits itself
    /// climbs its exponential while they hold its nodes back.
    pub is_damped: bool,
    /// Once this is set, every search fails at once.
    pub cancel: Option<Arc<AtomicBool>>,
}

impl Steady {
    /// For a block whose own unknowns are judged by `variables`, and that has so many inputs.
    pub fn new(block: Box<dyn Block>, mut variables: Vec<Variable>, inputs: usize) -> Self {
        variables.iter_mut().for_each(|variable| variable.leeway = 1.0);
        let solver = Solver::new(block, variables);
        let size = solver.variables.len();
        let mut work = Work::default();
        solver.prepare(&mut work);
        let pattern = solver.block.pattern();
        Self {
            work,
            charge: vec![0.0; size],
            rates: vec![0.0; size + inputs],
            diagonal: (0..size).filter_map(|k| pattern.slot(k, k)).collect(),
            pinned: Vec::new(),
            is_damped: true,
            cancel: None,
            solver,
        }
    }

    /// The block.
    pub fn block(&self) -> &dyn Block {
        self.solver.block.as_ref()
    }

    /// The work done since this was last called.
    pub fn take_counters(&mut self) -> Counters {
        std::mem::take(&mut self.solver.counters)
    }

    /// Newton's method from `values` (unknowns, then inputs), which stay as they are on failure.
    pub fn newton(&mut self, values: &mut [f64], iterations: usize) -> Result<(), Failure> {
        self.pulled(values, 0.0, None, SETTLED, iterations).map(|_| ())
    }

    /// A steep unknown that runs away from the state just found, as one of a balanced latch does.
    pub fn unstable_unknown(&self) -> Option<usize> {
        let is_steep = |&k: &usize| self.solver.variables[k].largest_update.is_finite();
        self.solver.factors.lu.negative_pivots()?.find(is_steep)
    }

    /// Follows a transient in which every nonlinear unknown has the same inertia, with ever longer
    /// steps. It ends in a stable state near the start.
    pub fn pseudo_transient(&mut self, values: &mut [f64]) -> Result<(), Failure> {
        self.fade(values, None)
    }

    /// Pulls the nonlinear unknowns towards zero, ever less: gmin stepping.
    pub fn shunt_stepping(&mut self, values: &mut [f64]) -> Result<(), Failure> {
        self.fade(values, Some(0.0))
    }

    /// Raises the inputs from zero to their values: source stepping.
    pub fn input_stepping(&mut self, values: &mut [f64]) -> Result<(), Failure> {
        let scaled: Vec<usize> =
            (self.diagonal.len()..values.len()).chain(self.pinned.clone()).collect();
        let mut trial = vec![0.0; values.len()];
        let (mut reached, mut stride) = (0f64, 0.05);
        while reached < 1.0 {
            let share = (reached + stride).min(1.0);
            for &k in &scaled {
                trial[k] = share * values[k];
            }
            match self.newton(&mut trial, 40) {
                Ok(()) => (reached, stride) = (share, 1.5 * stride),
                Err(failure) if stride < 1e-4 => return Err(failure),
                Err(_) => stride *= 0.25,
            }
        }
        values.copy_from_slice(&trial);
        Ok(())
    }

    fn fade(&mut self, values: &mut [f64], anchor: Option<f64>) -> Result<(), Failure> {
        let mut trial = values.to_vec();
        let (mut pull, mut factor) = (FIRST_PULL, 4f64);
        // Where a residual nearly touches zero, small updates pass for a solution and hold the search there.
        let mut is_wary = false;
        let mut last = Failure { cause: Cause::NoConvergence, time: 0.0, unknown: 0 };
        for _ in 0..PSEUDO_STEPS {
            let applied = if pull < WEAKEST_PULL { 0.0 } else { pull };
            let settled = if applied == 0.0 || is_wary { SETTLED } else { ROUGHLY_SETTLED };
            match self.pulled(&mut trial, applied, anchor, settled, 25) {
                Ok(_) if applied == 0.0 => {
                    values.copy_from_slice(&trial);
                    return Ok(());
                }
                Ok(iterations) => {
                    factor = if iterations <= 4 { (2.0 * factor).min(30.0) } else { factor };
                    pull /= factor;
                }
                Err(failure) if pull > STRONGEST_PULL => return Err(failure),
                Err(failure) => {
                    last = failure;
                    is_wary = true;
                    let shorter = factor.sqrt().max(1.5);
                    pull *= (factor / shorter).max(3.0);
                    factor = shorter;
                }
            }
        }
        Err(last)
    }

    /// Newton's method with `pull · (x − anchor)` added to the nonlinear unknowns' equations. The
    /// anchor defaults to the values on entry. Returns the number of iterations.
    fn pulled(
        &mut self,
        values: &mut [f64],
        pull: f64,
        anchor: Option<f64>,
        settled: f64,
        iterations: usize,
    ) -> Result<usize, Failure> {
        let (entry, limiters) = (values.to_vec(), self.solver.block.duplicate());
        let size = self.diagonal.len();
        // An unknown that swings back and forth is allowed less each time, which breaks cycles.
        let mut limits: Vec<f64> =
            self.solver.variables.iter().map(|variable| variable.largest_update).collect();
        let mut previous = vec![0.0; size];
        let mut blame = (Cause::NoConvergence, 0);
        for iteration in 1..=iterations {
            if self.cancel.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
                blame = (Cause::Stopped, 0);
                break;
            }
            let at = Point { time: 0.0, values, rates: &self.rates, alpha: 0.0 };
            let exact = self.solver.evaluate(at, &mut self.charge, &mut self.work);
            let Solver { block, variables, factors, .. } = &mut self.solver;
            let lu = &mut factors.lu;
            let Work { residual, jacobian, update, .. } = &mut self.work;
            for k in (0..size).filter(|&k| variables[k].linear_range.is_finite()) {
                residual[k] += pull * (values[k] - anchor.unwrap_or(entry[k]));
                jacobian[self.diagonal[k]] += pull;
            }
            for &k in &self.pinned {
                residual[k] = 0.0;
                jacobian[block.pattern().row(k)].fill(0.0);
                jacobian[self.diagonal[k]] = 1.0;
            }
            if let Err(singular) = lu.factor(block.pattern(), jacobian) {
                blame = (Cause::Singular, singular.row);
                break;
            }
            lu.solve(residual, update);
            if let Some(k) = update.iter().position(|change| !change.is_finite()) {
                blame = (Cause::NoConvergence, k);
                break;
            }
            let mut worst = 1.0;
            for (k, variable) in variables.iter().enumerate() {
                let on_the_way =
                    if pull > 0.0 { STEP_SHARE * (values[k] - entry[k]).abs() } else { 0.0 };
                let size =
                    update[k].abs() / (variable.tolerance(settled, values[k].abs()) + on_the_way);
                if variable.linear_range.is_finite() && size > worst {
                    (worst, blame) = (size, (Cause::NoConvergence, k));
                }
                if variable.largest_update.is_finite() {
                    let turned =
                        update[k] * previous[k] < 0.0 && update[k].abs() > 0.5 * previous[k].abs();
                    let limit = if turned { 0.5 * previous[k].abs() } else { 1.5 * limits[k] };
                    limits[k] = limit.max(0.1 * variable.linear_range).min(variable.largest_update);
                }
                let limit = if self.is_damped { limits[k] } else { f64::INFINITY };
                previous[k] = update[k].max(-limit).min(limit);
                values[k] -= previous[k];
            }
            if exact && worst == 1.0 {
                return Ok(iteration);
            }
        }
        values.copy_from_slice(&entry);
        self.solver.block = limiters;
        Err(Failure { cause: blame.0, time: 0.0, unknown: blame.1 })
    }
}
