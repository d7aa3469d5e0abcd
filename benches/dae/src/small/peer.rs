//! A small problem for diffsol, with a dense LU and an exact Jacobian.

use super::Problem;
use crate::Result;
use diffsol::{
    NalgebraLU, NalgebraMat, OdeBuilder, OdeEquations, OdeEquationsImplicit, OdeSolverMethod,
    OdeSolverProblem, OdeSolverStopReason, Vector,
};

type Dense = NalgebraMat<f64>;

const MOST_STEPS: usize = 2_000_000;

#[derive(Clone, Copy)]
pub enum Method {
    Bdf,
    Esdirk,
}

/// Starts again at each jump, as the Test Set's drivers do.
pub fn solve(problem: &Problem, method: Method, tolerance: f64) -> Result<Vec<f64>> {
    let (mut time, mut values) = (0.0, problem.start.clone());
    let inner = problem.jumps.iter().filter(|&&jump| jump < problem.end * (1.0 - 1e-9));
    for &end in inner.chain([&problem.end]) {
        let margin = if problem.jumps.is_empty() { 0.0 } else { 16.0 * f64::EPSILON * end };
        let within = |t: f64| t.clamp(time + margin, end - margin);
        let mut absolute: Vec<_> = problem.typical.iter().map(|size| size * tolerance).collect();
        // An unknown of index 2 is kept out of the error test.
        problem.index_two.into_iter().for_each(|unknown| absolute[unknown] = 1e30);
        let builder = OdeBuilder::<Dense>::new()
            .t0(time)
            .rtol(tolerance)
            .atol(absolute)
            .rhs_implicit(
                |y, _, t, out| (problem.f)(within(t), y, out),
                |y, _, t, along, out| (problem.slope)(within(t), y, along, out),
            )
            .init(|_, _, y| y.copy_from_slice(&values), values.len());
        values = match &problem.mass {
            None => cover(builder.build()?, method, end)?,
            Some(entries) => {
                let builder = builder.mass(|x, _, _, beta, y| {
                    y.iter_mut().for_each(|y| *y *= beta);
                    entries.iter().for_each(|&(row, column, value)| y[row] += value * x[column]);
                });
                cover(builder.build()?, method, end)?
            }
        };
        time = end;
    }
    Ok(values)
}

fn cover<E>(mut problem: OdeSolverProblem<E>, method: Method, end: f64) -> Result<Vec<f64>>
where
    E: OdeEquationsImplicit<
            T = f64,
            M = Dense,
            V = diffsol::NalgebraVec<f64>,
            C = diffsol::NalgebraContext,
        >,
{
    problem.ode_options.max_number_timesteps = MOST_STEPS;
    problem.ode_options.max_nonlinear_solver_failures = usize::MAX;
    match method {
        Method::Bdf => run(problem.bdf::<NalgebraLU<f64>>()?, end),
        Method::Esdirk => run(problem.esdirk34::<NalgebraLU<f64>>()?, end),
    }
}

fn run<'a, E: OdeEquations<T = f64> + 'a>(
    mut solver: impl OdeSolverMethod<'a, E>,
    end: f64,
) -> Result<Vec<f64>> {
    solver.set_stop_time(end)?;
    while !matches!(solver.step()?, OdeSolverStopReason::TstopReached) {}
    Ok(solver.state().y.clone_as_vec())
}
