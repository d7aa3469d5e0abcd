//! A block's steps with the Radau IIA formula of order 5.
//!
//! Backward Euler still crosses jumps, and takes a step where these fail.

use super::{Run, Scratch};
use crate::control::Plan;
use crate::inputs::{Inputs, Signals};
use crate::newton::{Solver, Work};
use crate::radau::{Attempt, Dynamics, Radau};
use crate::{Integrator, Settings};
use wavelax_dae::{Entry, Equations, Point};

/// Rejections on end after which backward Euler takes over.
const ATTEMPTS: usize = 6;
/// A junction that limits its own voltage gets so many evaluations to reach a stage's.
const EVALUATIONS: usize = 8;
/// The derivatives by rates are a difference of two Jacobians, in which a stiff term must not drown them.
const MAGNIFICATION: f64 = 1e6;

/// A block with its inputs.
struct Driven<'a> {
    solver: &'a mut Solver,
    work: &'a mut Work,
    charge: &'a mut [f64],
    inputs: &'a Inputs,
    signals: Signals<'a>,
}

impl Dynamics for Driven<'_> {
    fn residual(&mut self, at: Point<'_>, residual: &mut [f64], charge: &mut [f64]) -> bool {
        let Solver { block, counters, traits, .. } = self.solver;
        let Work { jacobian, charge_jacobian, .. } = self.work;
        let mut out = Equations { residual, charge, jacobian, charge_jacobian };
        (0..EVALUATIONS).any(|_| {
            counters.iterations += 1;
            counters.device_evaluations += traits.devices as u64;
            block.evaluate_residual(at, &mut out)
        })
    }

    fn linearise(&mut self, at: Point<'_>, entries: &mut Vec<Entry>) -> bool {
        let Self { solver, work, charge, .. } = self;
        if !(0..EVALUATIONS).any(|_| solver.evaluate(Point { alpha: 0.0, ..at }, charge, work)) {
            return false;
        }
        let pattern = solver.block.pattern();
        for row in 0..pattern.size() {
            entries.extend(pattern.row(row).map(|slot| Entry {
                row: row as u32,
                column: pattern.columns()[slot],
                resistive: work.jacobian[slot],
                reactive: 0.0,
            }));
        }
        let at = Point { alpha: MAGNIFICATION * at.alpha, ..at };
        solver.evaluate(at, charge, work);
        let step = at.alpha.recip();
        for (entry, both) in entries.iter_mut().zip(&work.jacobian) {
            entry.reactive = (both - entry.resistive) * step;
        }
        true
    }

    fn inputs(&mut self, time: f64, values: &mut [f64]) {
        self.inputs.sample(self.signals, time, values);
    }
}

impl Run<'_> {
    /// Takes one step. If none succeeds, it returns false and leaves a plan for backward Euler.
    pub(super) fn collocate(&mut self, plan: &mut Plan) -> bool {
        let Integrator { solver, settings, input_count, .. } = &mut *self.integrator;
        let mut radau = solver.radau.take().unwrap_or_else(|| {
            let (pattern, has_charge) = (solver.block.pattern().clone(), solver.traits.has_charge);
            Box::new(Radau::new(pattern, *input_count, has_charge, settings.relative).cubic())
        });
        let has_stepped = (0..ATTEMPTS).any(|_| self.attempt(&mut radau, plan));
        self.integrator.solver.radau = Some(radau);
        if !has_stepped {
            *plan = Plan::first_order(plan.step);
        }
        has_stepped
    }

    fn attempt(&mut self, radau: &mut Radau, plan: &mut Plan) -> bool {
        let Settings { longest_step, shortest_step, .. } = self.integrator.settings;
        let (time, wanted) = (self.time(), plan.step.min(longest_step).max(shortest_step));
        let limit = self.reach(2.0 * wanted);
        let target = if limit - time <= wanted { limit } else { 0.5 * (time + limit) };
        let spans = self.scratch.differences.spans(target);
        let (values, rates) = self.scratch.row.split_at_mut(self.width);
        self.scratch.differences.extrapolate(&spans, 1, values, rates);
        self.weigh(spans.step());

        let Integrator { solver, history, .. } = &mut *self.integrator;
        let Scratch { inputs, work, row, charge, weights, .. } = &mut *self.scratch;
        let (values, rates) = row.split_at_mut(self.width);
        let verdict = radau.step(
            &mut Driven { solver, work, charge, inputs, signals: self.signals },
            Attempt { span: [time, target], values: history.last_row(), rates, weights },
        );
        // A step that an input or the window cut short says nothing against the plan.
        let is_cut = verdict.rejection.is_none() && verdict.next_step >= spans.step();
        plan.step = if is_cut { verdict.next_step.max(wanted) } else { verdict.next_step };
        if verdict.rejection.is_some() {
            solver.counters.rejected_steps += 1;
            return false;
        }
        let piece = radau.piece();
        piece.finish(values, rates);
        for (&unknown, output) in self.exports.iter().zip(&mut *self.outputs) {
            let segment = piece.segment(unknown as usize);
            let is_integral = solver.variables[unknown as usize].is_integral;
            output.push(if is_integral { segment.derivative() } else { segment });
        }
        self.accept(target, &spans, *plan);
        true
    }
}
