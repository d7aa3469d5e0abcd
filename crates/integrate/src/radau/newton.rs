//! Newton's method on the stage equations: simplified for collocation, damped for backward Euler.

use super::tableau::{MOST_STAGES, Stages, dot};
use super::{Blame, Dynamics, Radau, linearise};
use crate::{Cause, larger};
use wavelax_dae::{Entry, Point};
use wavelax_linalg::Complex;

/// An update below this share of a value changes nothing.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// What is left must also be below this share of the step's whole change. Otherwise unknowns that
/// have sunk below their tolerances take any value, even one of a sign from which the equations run away.
const SHARE_OF_CHANGE: f64 = 1e-3;
/// Updates that stop falling may be noise in the equations if they are below so many tolerances.
const LOUDEST_NOISE: f64 = 0.2;
/// The first updates may grow by this factor, while an error passes from one unknown to the next.
const FIRST_GROWTH: f64 = 2.0;
/// The first update is mostly of parts that vanish at once, so its ratio to the second flatters the rate.
const LEAST_FIRST_RATE: f64 = 0.1;
/// A Jacobian is kept while an iteration leaves less than this.
const QUICK_RATE: f64 = 3e-3;
const DAMPED_ITERATIONS: usize = 60;
const LEAST_DAMPING: f64 = 1e-9;

/// The arrays of an iteration. Those of all stages hold one stage after the other.
#[derive(Clone)]
pub(super) struct Work {
    pub values: Vec<f64>,
    pub rates: Vec<f64>,
    residuals: Vec<f64>,
    pub charge: Vec<f64>,
    pub right: Vec<f64>,
    pub update: Vec<f64>,
    complex_right: Vec<Complex>,
    complex_update: Vec<Complex>,
    pub entries: Vec<Entry>,
}

impl Work {
    pub fn new(size: usize, width: usize, charges: usize) -> Self {
        Self {
            values: vec![0.0; MOST_STAGES * width],
            rates: vec![0.0; MOST_STAGES * width],
            residuals: vec![0.0; MOST_STAGES * size],
            charge: vec![0.0; charges],
            right: vec![0.0; size],
            update: vec![0.0; size],
            complex_right: vec![Complex::ZERO; MOST_STAGES / 2 * size],
            complex_update: vec![Complex::ZERO; MOST_STAGES / 2 * size],
            entries: Vec::new(),
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Convergence {
    iterations: usize,
    /// What an iteration left of the error.
    pub rate: f64,
}

impl Convergence {
    pub fn wants_jacobian(self) -> bool {
        self.iterations > 2 && self.rate > QUICK_RATE
    }
}

/// The largest entries of an update and of the step's whole change, in tolerances.
#[derive(Clone, Copy, Default)]
struct Sizes {
    update: f64,
    unknown: usize,
    change: f64,
}

impl Sizes {
    #[inline(always)]
    fn include(&mut self, unknown: usize, [update, change, base]: [f64; 3], weight: f64) {
        let size = (update - ROUNDING * (base.abs() + change)) * weight;
        if size > self.update || size.is_nan() {
            (self.update, self.unknown) = (size, unknown);
        }
        self.change = larger(self.change, change * weight);
    }

    fn blame(self) -> Blame {
        (Cause::NoConvergence, self.unknown)
    }
}

impl Radau {
    /// Evaluates the equations at every stage of the trial piece.
    pub(super) fn residuals<const S: usize>(
        &mut self,
        equations: &mut dyn Dynamics,
    ) -> Result<(), Blame> {
        let Self { size, width, trial, work, .. } = self;
        let (size, width, tableau, per_step) = (*size, *width, trial.tableau, trial.step().recip());
        equations.follow(trial);
        for stage in 0..S {
            let values = &mut work.values[stage * width..][..width];
            let rates = &mut work.rates[stage * width..][..width];
            let (base, increments) = (&trial.base[..width], &trial.increments[..width]);
            for k in 0..width {
                values[k] = base[k] + increments[k][stage];
                rates[k] = dot::<S>(&tableau.slopes[stage], &increments[k]) * per_step;
            }
            let at = Point { time: trial.time(tableau.nodes[stage]), values, rates, alpha: 0.0 };
            let residual = &mut work.residuals[stage * size..][..size];
            if !equations.residual(at, residual, &mut work.charge) {
                return Err((Cause::NoConvergence, 0));
            }
            for (k, charge) in work.charge.iter().enumerate() {
                trial.increments[width + k][stage] = charge - trial.base[width + k];
            }
        }
        for (k, charges) in trial.increments[width..].iter().enumerate() {
            for (stage, slope) in tableau.slopes[..S].iter().enumerate() {
                work.residuals[stage * size + k] += dot::<S>(slope, charges) * per_step;
            }
        }
        Ok(())
    }

    /// Solves for an update of all stages, and applies it.
    fn correct<const S: usize>(&mut self, weights: &[f64]) -> Sizes {
        let Self { size, trial, work, pencil, .. } = self;
        let Work { residuals, right, update, complex_right, complex_update, .. } = work;
        let (size, to, from) = (*size, &trial.tableau.to_eigen, &trial.tableau.from_eigen);
        let mut column = Stages::default();
        for k in 0..size {
            for stage in 0..S {
                column[stage] = residuals[stage * size + k];
            }
            right[k] = dot::<S>(&to[0], &column);
            for pair in 0..S / 2 {
                let (re, im) = (&to[2 * pair + 1], &to[2 * pair + 2]);
                complex_right[pair * size + k] =
                    Complex::new(dot::<S>(re, &column), dot::<S>(im, &column));
            }
        }
        pencil.real.solve(right, update);
        for (pair, lu) in pencil.complex[..S / 2].iter().enumerate() {
            lu.solve(&complex_right[pair * size..], &mut complex_update[pair * size..]);
        }
        let mut sizes = Sizes::default();
        for (k, increments) in trial.increments[..size].iter_mut().enumerate() {
            column[0] = update[k];
            for pair in 0..S / 2 {
                let Complex { re, im } = complex_update[pair * size + k];
                (column[2 * pair + 1], column[2 * pair + 2]) = (re, im);
            }
            let mut total = 0.0;
            for stage in 0..S {
                let change = dot::<S>(&from[stage], &column);
                increments[stage] -= change;
                total += change.abs();
            }
            let parts = [total / S as f64, increments[S - 1].abs(), trial.base[k]];
            sizes.include(k, parts, weights[k]);
        }
        sizes
    }

    /// Iterates with the factors as they are.
    pub(super) fn iterate<const S: usize>(
        &mut self,
        equations: &mut dyn Dynamics,
        weights: &[f64],
    ) -> Result<Convergence, Blame> {
        let most = 5 + 2 * S;
        let (mut last, mut last_ratio) = (f64::INFINITY, 0.0);
        for iterations in 1.. {
            self.iterations += 1;
            self.residuals::<S>(equations)?;
            let sizes = self.correct::<S>(weights);
            if sizes.update == 0.0 {
                return Ok(Convergence { iterations, rate: last_ratio });
            } else if !sizes.update.is_finite() {
                return Err(sizes.blame());
            }
            let ratio = sizes.update / std::mem::replace(&mut last, sizes.update);
            let rate = if iterations > 2 { (ratio * last_ratio).sqrt() } else { ratio };
            last_ratio = ratio;
            let goal = self.control.leftover.min(SHARE_OF_CHANGE * sizes.change);
            let left = |more: usize| sizes.update * rate.powi(more as i32 + 1) / (1.0 - rate);
            let feared = rate.max(if iterations > 2 { ratio } else { LEAST_FIRST_RATE });
            if iterations > 1 && feared < 1.0 && sizes.update * feared / (1.0 - feared) <= goal {
                return Ok(Convergence { iterations, rate });
            }
            let has_hope = match iterations {
                1 | 2 => rate < FIRST_GROWTH,
                _ => rate < 1.0 && left(most - iterations) <= goal,
            };
            if !has_hope {
                let is_fresh = self.linearised_at == Some(self.trial.span[0]);
                let is_noise = sizes.update <= LOUDEST_NOISE
                    && self.control.admits_noise(sizes.update, sizes.change, is_fresh);
                return if is_noise { Ok(Convergence::default()) } else { Err(sizes.blame()) };
            }
        }
        unreachable!("the last iteration has no hope")
    }

    /// Solves a piece of one stage, with a new Jacobian at every iterate. That gets across a kink in an
    /// algebraic equation, where no step is short enough for a single Jacobian.
    pub(super) fn euler(
        &mut self,
        equations: &mut dyn Dynamics,
        weights: &[f64],
    ) -> Result<Convergence, Blame> {
        let (size, width) = (self.size, self.width);
        let mut sizes = Sizes::default();
        self.residuals::<1>(equations)?;
        for _ in 0..DAMPED_ITERATIONS {
            self.iterations += 1;
            let Work { values, rates, entries, .. } = &mut self.work;
            let (time, alpha) = (self.trial.span[1], self.trial.step().recip());
            let at = Point { time, values: &values[..width], rates: &rates[..width], alpha };
            linearise(equations, at, entries, &mut self.pencil)?;
            self.factor()?;
            sizes = self.euler_update(weights);
            if !sizes.update.is_finite() {
                return Err(sizes.blame());
            }
            let goal = self.control.leftover.min(SHARE_OF_CHANGE * sizes.change);
            let from: Vec<f64> = self.trial.increments[..size].iter().map(|z| z[0]).collect();
            let update = self.work.update.clone();
            let mut damping = 1.0;
            loop {
                (0..size).for_each(|k| self.trial.increments[k][0] = from[k] - damping * update[k]);
                if sizes.update <= goal {
                    return Ok(Convergence::default());
                }
                let bound = (1.0 - 0.25 * damping) * sizes.update;
                let exists = self.residuals::<1>(equations).is_ok();
                if exists && self.euler_update(weights).update <= bound {
                    break;
                } else if exists && damping < 0.1 && sizes.update <= LOUDEST_NOISE {
                    return Ok(Convergence::default());
                } else if damping < LEAST_DAMPING {
                    return Err(sizes.blame());
                }
                damping *= 0.5;
            }
        }
        if sizes.update <= LOUDEST_NOISE { Ok(Convergence::default()) } else { Err(sizes.blame()) }
    }

    fn euler_update(&mut self, weights: &[f64]) -> Sizes {
        let Self { trial, work, pencil, .. } = self;
        pencil.real.solve(&work.residuals, &mut work.update);
        let mut sizes = Sizes::default();
        for (k, update) in work.update.iter().enumerate() {
            let parts = [update.abs(), trial.increments[k][0].abs(), trial.base[k]];
            sizes.include(k, parts, weights[k]);
        }
        sizes
    }
}
