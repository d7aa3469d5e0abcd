//! Radau IIA collocation of orders 5, 9 and 13, which is stiffly accurate and L-stable.
//!
//! The stage equations are split by the eigenvectors of the tableau, as in checkpointer IV.8 of Hairer and
//! Wanner, *Solving Ordinary Differential Equations II*.

mod control;
mod newton;
mod pencil;
mod piece;
mod start;
mod tableau;

pub use piece::Piece;
pub use start::Obstacle;
pub use tableau::{MOST_STAGES, Stages, Tableau};

use crate::Cause;
use control::Control;
use newton::{Convergence, Work};
use pencil::Pencil;
use tableau::dot;
use wavelax_dae::{Entry, Pattern, Point};

/// `F(t, x, x′, u, u′) + d/dt q(x, u) = 0` in unknowns x and inputs u.
pub trait Dynamics {
    /// Writes F and, if there are charges, q. Returns false if they do not exist at that point.
    fn residual(&mut self, at: Point<'_>, residual: &mut [f64], charge: &mut [f64]) -> bool;

    /// Appends the derivatives by the unknowns, likewise. `at.alpha` is one over the step.
    fn linearise(&mut self, at: Point<'_>, entries: &mut Vec<Entry>) -> bool;

    /// Writes the inputs.
    fn inputs(&mut self, _time: f64, _values: &mut [f64]) {}

    /// Shows the present iterate of a step, for equations that read their own recent past.
    fn follow(&mut self, _: &Piece) {}
}

/// What went wrong, and the unknown that is most to blame.
pub type Blame = (Cause, usize);

/// A step to be tried.
#[derive(Clone, Copy, Debug)]
pub struct Attempt<'a> {
    /// Its first and last time.
    pub span: [f64; 2],
    /// The unknowns, inputs and charges at the first,
    pub values: &'a [f64],
    /// and a guess of their rates.
    pub rates: &'a [f64],
    /// One over each unknown's tolerance.
    pub weights: &'a [f64],
}

/// How a step went.
#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    /// Why it must be tried again, if it must.
    pub rejection: Option<Blame>,
    /// The step to try next.
    pub next_step: f64,
}

/// Takes steps under error control.
#[derive(Clone)]
pub struct Radau {
    size: usize,
    /// The unknowns and the inputs.
    width: usize,
    trial: Piece,
    /// The last step that was accepted.
    last: Piece,
    pencil: Pencil,
    /// The start of the step that the pencil was made for, unless it is to be made anew.
    linearised_at: Option<f64>,
    /// The unknowns whose value at the start of a step is not used.
    released: Vec<usize>,
    control: Control,
    work: Work,
    /// Newton iterations so far.
    pub iterations: u64,
}

impl Radau {
    /// For equations with at least this `pattern`, so many `inputs`, and tolerances of about this
    /// `relative` size. It chooses the order, from 5 up.
    pub fn new(pattern: Pattern, inputs: usize, has_charge: bool, relative: f64) -> Self {
        let size = pattern.size();
        let (width, charges) = (size + inputs, if has_charge { size } else { 0 });
        Self {
            size,
            width,
            trial: Piece::new(width + charges),
            last: Piece::new(width + charges),
            pencil: Pencil::new(pattern),
            linearised_at: None,
            released: Vec::new(),
            control: Control::new(relative),
            work: Work::new(size, width, charges),
            iterations: 0,
        }
    }

    /// Keeps to order 5, whose pieces are cubics.
    pub fn cubic(mut self) -> Self {
        self.control.stage_range = [3, 3];
        self
    }

    /// Takes these unknowns from the stages of each step alone. That suits those of index 2, which jump
    /// at corners and whose errors do not carry over.
    pub fn releasing(self, unknowns: &[usize]) -> Self {
        Self { released: unknowns.to_vec(), ..self }
    }

    /// The last step that was accepted.
    pub fn piece(&self) -> &Piece {
        &self.last
    }

    /// Tries one step.
    pub fn step(&mut self, equations: &mut dyn Dynamics, attempt: Attempt<'_>) -> Verdict {
        let [start, end] = attempt.span;
        if self.last.span[1] != start && self.trial.span[0] != start {
            self.forget();
        }
        let stages = self.control.stages();
        self.open(equations, attempt, stages);
        let result = match stages {
            1 => self.euler(equations, attempt.weights).and_then(|convergence| {
                Ok((convergence, self.error::<1>(equations, attempt.weights)?))
            }),
            3 => self.collocate::<3>(equations, attempt),
            5 => self.collocate::<5>(equations, attempt),
            _ => self.collocate::<7>(equations, attempt),
        };
        let is_fresh = stages == 1 || self.linearised_at.is_none_or(|time| time == start);
        let (rejection, factor) = match result {
            Ok((convergence, (_, error))) if error <= 1.0 => {
                std::mem::swap(&mut self.trial, &mut self.last);
                if stages == 1 || convergence.wants_jacobian() {
                    self.linearised_at = None;
                }
                let keeps_jacobian = self.linearised_at.is_some();
                let rate = if is_fresh { convergence.rate } else { 0.0 };
                (None, self.control.after_success(end - start, error, rate, keeps_jacobian))
            }
            Ok((_, (unknown, error))) => {
                (Some((Cause::StepTooSmall, unknown)), self.control.after_error(error))
            }
            Err(blame) => (Some(blame), self.control.after_divergence(is_fresh)),
        };
        if rejection.is_some() && !is_fresh {
            self.linearised_at = None;
        }
        Verdict { rejection, next_step: factor * (end - start) }
    }

    /// Drops what it has learnt from earlier steps.
    pub fn forget(&mut self) {
        (self.last.span, self.linearised_at) = ([f64::NAN; 2], None);
        self.control.forget();
    }

    /// Makes the trial piece a first guess, with the true inputs.
    fn open(&mut self, equations: &mut dyn Dynamics, attempt: Attempt<'_>, stages: usize) {
        let Self { size, width, trial, last, work, control, .. } = self;
        (trial.tableau, trial.span) = (Tableau::of(stages), attempt.span);
        trial.base.copy_from_slice(attempt.values);
        let (nodes, step) = (&trial.tableau.nodes, trial.step());
        trial.increments.fill(Stages::default());
        let unknowns = &mut trial.increments[..*size];
        if control.trusts_prediction() && last.span[1] == attempt.span[0] {
            for (stage, node) in nodes[..stages].iter().enumerate() {
                let mut weights = last.tableau.weights(1.0 + node * step / last.step());
                weights[last.tableau.stages - 1] -= 1.0;
                for (new, old) in unknowns.iter_mut().zip(&last.increments) {
                    new[stage] = dot::<MOST_STAGES>(&weights, old);
                }
            }
        } else if control.trusts_prediction() {
            for (new, rate) in unknowns.iter_mut().zip(attempt.rates) {
                *new = nodes.map(|node| node * step * rate);
            }
        }
        for stage in (0..stages).filter(|_| *width > *size) {
            equations.inputs(trial.time(nodes[stage]), &mut work.values[*size..*width]);
            for k in *size..*width {
                trial.increments[k][stage] = work.values[k] - trial.base[k];
            }
        }
    }

    fn collocate<const S: usize>(
        &mut self,
        equations: &mut dyn Dynamics,
        attempt: Attempt<'_>,
    ) -> Result<(Convergence, (usize, f64)), Blame> {
        let (time, step) = (attempt.span[0], self.trial.step());
        if self.linearised_at.is_none() {
            let [values, rates] = [attempt.values, attempt.rates].map(|all| &all[..self.width]);
            let at = Point { time, values, rates, alpha: step.recip() };
            linearise(equations, at, &mut self.work.entries, &mut self.pencil)?;
            self.linearised_at = Some(time);
        }
        self.factor()?;
        let convergence = self.iterate::<S>(equations, attempt.weights)?;
        Ok((convergence, self.error::<S>(equations, attempt.weights)?))
    }

    fn factor(&mut self) -> Result<(), Blame> {
        let factored = self.pencil.factor(self.trial.tableau, self.trial.step());
        factored.map_err(|singular| (Cause::Singular, singular.row))
    }

    /// The unknown with the largest error of the trial piece, and that error in tolerances.
    ///
    /// An error is the polynomial's defect, passed through the real factors. At the start of the step
    /// that is Hairer and Wanner's estimate. It is blind to how well stiff and algebraic unknowns are
    /// interpolated, so a point between two nodes is sampled too.
    fn error<const S: usize>(
        &mut self,
        equations: &mut dyn Dynamics,
        weights: &[f64],
    ) -> Result<(usize, f64), Blame> {
        self.released.iter().for_each(|&unknown| self.trial.release_start(unknown));
        if self.control.doubts_start() {
            self.pencil.algebraic().for_each(|unknown| self.trial.release_start(unknown));
        }
        if !self.work.charge.is_empty() {
            self.residuals::<S>(equations)?;
        }
        let Self { size, width, trial, pencil, work, .. } = self;
        let Work { values, rates, right, update, charge, .. } = work;
        let (values, rates) = (&mut values[..*width], &mut rates[..*width]);
        let per_step = trial.step().recip();
        let mut worst = (0, 0.0);
        equations.follow(trial);
        for (position, of_value, of_slope) in &trial.tableau.samples {
            let column = |k: usize| {
                let increments = &trial.increments[k];
                let value = trial.base[k] + dot::<S>(of_value, increments);
                (value, dot::<S>(of_slope, increments) * per_step)
            };
            for k in 0..*width {
                (values[k], rates[k]) = column(k);
            }
            let at = Point { time: trial.time(*position), values, rates, alpha: 0.0 };
            if !equations.residual(at, right, charge) {
                return Err((Cause::NoConvergence, 0));
            }
            let alpha = trial.tableau.eigenvalues[0].re * per_step;
            for (k, charge) in charge.iter().enumerate() {
                let (interpolated, rate) = column(*width + k);
                right[k] += rate + alpha * (charge - interpolated);
            }
            pencil.real.solve(right, update);
            for k in 0..*size {
                let error = update[k].abs() * weights[k];
                if !error.is_finite() {
                    return Err((Cause::NoConvergence, k));
                } else if error > worst.1 {
                    worst = (k, error);
                }
            }
        }
        Ok(worst)
    }
}

fn linearise(
    equations: &mut dyn Dynamics,
    at: Point<'_>,
    entries: &mut Vec<Entry>,
    pencil: &mut Pencil,
) -> Result<(), Blame> {
    entries.clear();
    if !equations.linearise(at, entries) {
        return Err((Cause::NoConvergence, 0));
    }
    pencil.assemble(entries);
    Ok(())
}
