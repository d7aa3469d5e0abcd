//! Newton's method on the equations of one step.

use crate::extremes::{larger, smaller};
use crate::factors::Factors;
use crate::{Cause, Counters};
use wavelax_dae::{Block, Equations, Point, Traits, Variable};

/// By now an iteration that is within the tolerance is only chattering across a kink of a model.
const CHATTER_ITERATIONS: usize = 10;

/// Unknowns of index 2 magnify the rounding of the others, so they may ask for only so many.
const INDEX_TWO_ITERATIONS: usize = 2;

/// A block with what it takes to solve its equations.
#[derive(Clone)]
pub(crate) struct Solver {
    pub block: Box<dyn Block>,
    pub traits: Traits,
    /// Of its unknowns, probes included.
    pub variables: Vec<Variable>,
    pub counters: Counters,
    pub factors: Factors,
    /// From its first step with that formula.
    pub radau: Option<Box<crate::radau::Radau>>,
}

/// The arrays of one iteration.
#[derive(Debug, Default)]
pub(crate) struct Work {
    pub residual: Vec<f64>,
    pub update: Vec<f64>,
    pub jacobian: Vec<f64>,
    pub charge_jacobian: Vec<f64>,
}

/// The unknowns, inputs and charges of a step, tied together by its formula:
/// `rate = predicted rate + alpha · (value − predicted value)`.
pub(crate) struct Trial<'a> {
    pub time: f64,
    pub alpha: f64,
    /// On entry the predicted unknowns, the actual inputs and the predicted charges.
    pub values: &'a mut [f64],
    pub rates: &'a mut [f64],
}

/// When an iteration ends.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// The last update, in tolerances, that is accepted without another look. The error left is
    /// about its square.
    pub accepted_update: f64,
    pub iterations: usize,
}

impl Solver {
    pub fn new(block: Box<dyn Block>, mut variables: Vec<Variable>) -> Self {
        variables.extend(block.probes().iter().map(|&(_, variable)| variable));
        Self {
            traits: block.traits(),
            factors: Factors::new(block.pattern(), block.traits().linear),
            block,
            variables,
            counters: Counters::default(),
            radau: None,
        }
    }

    pub fn prepare(&self, work: &mut Work) {
        self.block.resume();
        let slots = self.block.pattern().slots();
        work.residual.resize(self.variables.len(), 0.0);
        work.update.resize(self.variables.len(), 0.0);
        work.jacobian.resize(slots, 0.0);
        work.charge_jacobian.resize(slots, 0.0);
    }

    pub fn evaluate(&mut self, at: Point<'_>, charge: &mut [f64], work: &mut Work) -> bool {
        self.counters.iterations += 1;
        self.counters.device_evaluations += self.traits.devices as u64;
        let mut out = Equations {
            residual: &mut work.residual,
            charge,
            jacobian: &mut work.jacobian,
            charge_jacobian: &mut work.charge_jacobian,
        };
        self.block.evaluate(at, &mut out)
    }

    /// Solves a step's equations in place. An error names the unknown most to blame.
    pub fn solve(
        &mut self,
        trial: Trial<'_>,
        tolerances: &[f64],
        effort: Effort,
        charge: &mut [f64],
        work: &mut Work,
    ) -> Result<(), (Cause, usize)> {
        let Trial { time, alpha, values, rates } = trial;
        let signals = values.len() - charge.len();
        let (values, predicted_charge) = values.split_at_mut(signals);
        let (rates, charge_rates) = rates.split_at_mut(signals);
        let (mut culprit, unknowns) = (0, self.variables.len() - self.block.probes().len());
        let mut accepted_update = effort.accepted_update;
        for iteration in 0..effort.iterations {
            if iteration >= CHATTER_ITERATIONS {
                accepted_update = accepted_update.max(1.0);
            }
            let exact = self.evaluate(Point { time, values, rates, alpha }, charge, work);
            for (k, residual) in work.residual[..charge.len()].iter_mut().enumerate() {
                *residual += charge_rates[k] + alpha * (charge[k] - predicted_charge[k]);
            }
            let factored = self.factors.prepare(self.block.pattern(), &work.jacobian, alpha);
            factored.map_err(|singular| (Cause::Singular, singular.row))?;
            self.factors.lu.solve(&work.residual, &mut work.update);
            let mut excess = 0.0;
            for (k, (update, variable)) in work.update.iter_mut().zip(&self.variables).enumerate() {
                if !update.is_finite() {
                    return Err((Cause::NoConvergence, k));
                }
                let allowed = smaller(variable.linear_range, accepted_update * tolerances[k]);
                // Nothing depends on a probe, which follows the unknowns to second order.
                let is_probe = k >= unknowns && variable.retained == 1.0;
                let counts =
                    !is_probe && (iteration < INDEX_TWO_ITERATIONS || !variable.may_have_index_two);
                if update.abs() - allowed > excess && counts && variable.linear_range.is_finite() {
                    (excess, culprit) = (update.abs() - allowed, k);
                }
                *update =
                    -smaller(larger(*update, -variable.largest_update), variable.largest_update);
                values[k] += *update;
                rates[k] += alpha * *update;
            }
            if self.traits.linear || (exact && excess == 0.0) {
                if self.traits.has_charge {
                    // The charges must follow the last update too, or the step would lose some.
                    self.block.pattern().multiply_add(&work.charge_jacobian, &work.update, charge);
                    for (k, &charge) in charge.iter().enumerate() {
                        charge_rates[k] += alpha * (charge - predicted_charge[k]);
                        predicted_charge[k] = charge;
                    }
                }
                return Ok(());
            }
        }
        Err((Cause::NoConvergence, culprit))
    }
}
