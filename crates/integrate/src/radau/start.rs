//! Consistent values and rates at the start, or after a jump.
//!
//! A very short backward Euler step meets the constraints and leaves `∂F/∂x′ · x` nearly as it is,
//! whatever the kernel of that matrix. Two more give the rates, and the drift is taken back along them.

use super::{Attempt, Blame, Dynamics, Radau};
use crate::Cause;

/// The share of its tolerance by which a state may be moved.
const DISPLACEMENT: f64 = 1e-3;
/// Given values that are this close to consistent ones, in tolerances, are kept.
const CONSISTENT: f64 = 1e-2;
/// The factor on the step after one that was too long.
const CUT: f64 = 1e-2;

/// Why no consistent values were found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Obstacle {
    /// The equations could not be solved.
    Unsolved(Blame),
    /// They have a solution only if the state in this equation jumps, by so many tolerances.
    Displaced(usize, f64),
}

impl Radau {
    /// Makes `values` consistent at `time`, and finds their `rates` from a guess. The steps lie
    /// between the two `lengths`. `tolerance` takes an unknown, its value and the step.
    ///
    /// The equations have neither inputs nor charges.
    pub fn start(
        &mut self,
        equations: &mut dyn Dynamics,
        time: f64,
        [values, rates]: [&mut [f64]; 2],
        [shortest, longest]: [f64; 2],
        tolerance: &dyn Fn(usize, f64, f64) -> f64,
    ) -> Result<(), Obstacle> {
        let mut length = longest.max(shortest);
        // The longest step says most, since short ones lose the constraints in rounding.
        let mut obstacle = None;
        loop {
            self.forget();
            match self.leap(equations, [time, length], [values, rates], tolerance) {
                Ok(found) => {
                    let tolerances: Vec<f64> = found[0]
                        .iter()
                        .enumerate()
                        .map(|(k, &x)| tolerance(k, x, length))
                        .collect();
                    let change: Vec<f64> =
                        found[0].iter().zip(&*values).map(|(new, old)| new - old).collect();
                    let allowed = |(tolerance, value): (&f64, &f64)| {
                        tolerance + 16.0 * f64::EPSILON / DISPLACEMENT * value.abs()
                    };
                    let allowed: Vec<f64> = tolerances.iter().zip(&found[0]).map(allowed).collect();
                    let (row, moved) = self.pencil.displacement(&change, &allowed);
                    if moved <= DISPLACEMENT || (length <= shortest && moved <= 1.0) {
                        let [mut found, slopes] = found;
                        self.pencil.states().for_each(|k| found[k] = values[k]);
                        if change.iter().zip(&tolerances).any(|(x, y)| x.abs() > CONSISTENT * y) {
                            values.copy_from_slice(&found);
                        }
                        rates.copy_from_slice(&slopes);
                        self.trial.span = [f64::NAN; 2];
                        return Ok(());
                    }
                    obstacle = Some(Obstacle::Displaced(row, moved));
                }
                Err(blame) => obstacle = obstacle.or(Some(Obstacle::Unsolved(blame))),
            }
            if let Some(obstacle) = obstacle.filter(|_| length <= shortest) {
                return Err(obstacle);
            }
            length = (CUT * length).max(shortest);
        }
    }

    /// The values and rates at `time` that three steps of this length lead back to.
    fn leap(
        &mut self,
        equations: &mut dyn Dynamics,
        [time, length]: [f64; 2],
        guesses: [&[f64]; 2],
        tolerance: &dyn Fn(usize, f64, f64) -> f64,
    ) -> Result<[Vec<f64>; 2], Blame> {
        let [mut values, mut rates] = guesses.map(<[f64]>::to_vec);
        for leap in 0..3 {
            let span = [leap, leap + 1].map(|count| time + f64::from(count) * length);
            let weights: Vec<f64> =
                values.iter().enumerate().map(|(k, &x)| tolerance(k, x, length).recip()).collect();
            // The rates of a step that jumps are no guess for the next.
            let attempt = Attempt { span, values: &values, rates: guesses[1], weights: &weights };
            self.open(equations, attempt, 1);
            self.euler(equations, &weights)?;
            self.trial.finish(&mut values, &mut rates);
        }
        let elapsed = self.trial.span[1] - time;
        values.iter_mut().zip(&rates).for_each(|(value, rate)| *value -= elapsed * rate);
        match values.iter().position(|value| !value.is_finite()) {
            Some(unknown) => Err((Cause::NoConvergence, unknown)),
            None => Ok([values, rates]),
        }
    }
}
