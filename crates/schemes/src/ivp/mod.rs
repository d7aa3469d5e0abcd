//! Initial-value problems in the forms that other solvers take.

mod differences;
pub(crate) mod residual;
mod rows;

use crate::adaptive::Course;
use crate::adaptive::events::Event;
use crate::error::{Error, Result, require, require_finite, require_length};
use crate::function::{Differentiable, Function};
use crate::mesh::require_span;
use crate::solution::Solution;
use crate::tolerance::Tolerance;
use residual::{Form, Residual, full};
use rows::Rows;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// Beyond this, a full Jacobian fills hundreds of megabytes.
const LARGEST_DENSE: usize = 2000;

/// The initial-value problem `y′ = f(t, y)`, `M y′ = f(t, y)` or `F(t, y, y′) = 0`, stiff or not.
///
/// It is solved by Radau IIA collocation of orders 5, 9 and 13, with a sparse LU. Each step keeps
/// its estimated error in every unknown within the [`Tolerance`], between its points too. As in
/// other solvers, the error of the whole run depends on how the equations carry those errors on.
///
/// # Assumptions
///
/// - The index is at most 1, but for the unknowns named in [`Ivp::index_two`].
/// - The equations are smooth between their [`Ivp::jumps`]. Other kinks and jumps are crossed with
///   short steps, but a pulse that falls between the points of a step goes unseen.
#[derive(Clone, Debug)]
#[must_use]
pub struct Ivp {
    size: usize,
    form: Form,
    f: Differentiable,
    rows: Option<Rows>,
    sparsity: Option<Vec<(usize, usize)>>,
    index_two: Vec<usize>,
    jumps: Vec<f64>,
    longest_step: Option<f64>,
    events: Vec<Event>,
    recorded: Option<Vec<usize>>,
    cancel: Option<Arc<AtomicBool>>,
    /// The first call that did not fit the form.
    misuse: Option<&'static str>,
}

impl Ivp {
    /// `y′ = f(t, y)` in `size` unknowns.
    pub fn new<R: AsRef<[f64]>>(
        size: usize,
        f: impl Fn(f64, &[f64]) -> R + Send + Sync + 'static,
    ) -> Self {
        Self::of(size, Form::Explicit, Function::new("the function f", f))
    }

    /// `F(t, y, y′) = 0` in `size` unknowns.
    pub fn implicit<R: AsRef<[f64]>>(
        size: usize,
        f: impl Fn(f64, &[f64], &[f64]) -> R + Send + Sync + 'static,
    ) -> Self {
        let f = move |time, both: &[f64]| f(time, &both[size..], &both[..size]);
        Self::of(size, Form::Implicit, Function::new("the function F", f))
    }

    /// `y′ = f(t, y)` with each entry of f apart, so that the system can be partitioned.
    ///
    /// `reads` lists the unknowns that each row reads, which is also the [`Ivp::sparsity`]. The
    /// closure takes the row, the time and the values of those unknowns. Only the rows in `timed`
    /// may read the time; the others get a NaN.
    ///
    /// From 1,000 unknowns on, a system of which most is at rest at the start is cut where its
    /// couplings are weak, and what rests costs next to nothing. That takes a diagonal mass matrix,
    /// and no events, Jacobian or unknowns of index 2.
    pub fn by_rows<Read: IntoIterator<Item = usize>>(
        reads: impl IntoIterator<Item = Read>,
        timed: impl IntoIterator<Item = usize>,
        f: impl Fn(usize, f64, &[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let reads = reads.into_iter().map(|read| read.into_iter().collect()).collect();
        let (rows, is_sound) = Rows::new(reads, timed, Arc::new(f));
        let problem = Self::of(rows.size(), Form::Explicit, rows.whole());
        Self { sparsity: Some(rows.positions()), rows: Some(rows), ..problem }
            .unless(!is_sound, "a timed row is not among the rows")
    }

    fn of(size: usize, form: Form, f: Function) -> Self {
        Self {
            size,
            form,
            f: Differentiable::new(f),
            rows: None,
            sparsity: None,
            index_two: Vec::new(),
            jumps: Vec::new(),
            longest_step: None,
            events: Vec::new(),
            recorded: None,
            cancel: None,
            misuse: None,
        }
    }

    fn unless(self, is_misused: bool, message: &'static str) -> Self {
        Self { misuse: self.misuse.or(is_misused.then_some(message)), ..self }
    }

    fn is_implicit(&self) -> bool {
        matches!(self.form, Form::Implicit)
    }

    /// Makes it `M y′ = f(t, y)`, with a row, a column and a value for each entry of M that is not
    /// zero. M may be singular.
    pub fn mass(self, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        let is_implicit = self.is_implicit();
        Self { form: Form::Mass(entries.into_iter().collect()), ..self }
            .unless(is_implicit, "an implicit problem takes no mass matrix; put it into F")
    }

    /// Lists each equation with each unknown whose value or rate it reads; a mass matrix does not
    /// count. Differences then take a call for each group of unknowns that share no equation, and not
    /// for each unknown. More than 2,000 unknowns need this.
    pub fn sparsity(self, positions: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let has_rows = self.rows.is_some();
        Self { sparsity: Some(positions.into_iter().collect()), ..self }
            .unless(has_rows, "a problem by rows has its sparsity already")
    }

    /// Gives `∂f/∂y`, in place of differences: row by row, or in the order of the [`Ivp::sparsity`].
    pub fn jacobian<R: AsRef<[f64]>>(
        mut self,
        jacobian: impl Fn(f64, &[f64]) -> R + Send + Sync + 'static,
    ) -> Self {
        let is_implicit = self.is_implicit();
        self.f.jacobian = Some(Function::new("the Jacobian of f", jacobian));
        self.unless(is_implicit, "an implicit problem takes `jacobians`, not `jacobian`")
    }

    /// Likewise for an implicit problem: all of `∂F/∂y`, and then all of `∂F/∂y′`.
    pub fn jacobians<R: AsRef<[f64]>>(
        mut self,
        jacobians: impl Fn(f64, &[f64], &[f64]) -> R + Send + Sync + 'static,
    ) -> Self {
        let (size, is_implicit) = (self.size, self.is_implicit());
        self.f.jacobian = Some(Function::new("the Jacobians of F", move |time, both| {
            jacobians(time, &both[size..], &both[..size])
        }));
        self.unless(!is_implicit, "only an implicit problem takes `jacobians`; use `jacobian`")
    }

    /// Names the algebraic unknowns that follow from the derivative of a constraint, such as the
    /// current of a source across a capacitor. Their tolerances grow as steps fall below a hundredth
    /// of the span, in proportion. The other starting values must meet that constraint.
    pub fn index_two(mut self, unknowns: impl IntoIterator<Item = usize>) -> Self {
        self.index_two.extend(unknowns);
        self.index_two.sort_unstable();
        self.index_two.dedup();
        self
    }

    /// Declares the times at which the equations jump or bend. Steps end there, and the closure is
    /// called just before or after. The algebraic unknowns are made consistent again.
    pub fn jumps(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        self.jumps.extend(times);
        self
    }

    /// Limits the steps.
    pub fn longest_step(self, step: f64) -> Self {
        Self { longest_step: Some(step), ..self }
    }

    /// Adds an event, whose roots become the [`Solution::events`].
    pub fn event(mut self, event: Event) -> Self {
        self.events.push(event);
        self
    }

    /// Keeps only these unknowns in the solution.
    pub fn record(self, unknowns: impl IntoIterator<Item = usize>) -> Self {
        Self { recorded: Some(unknowns.into_iter().collect()), ..self }
    }

    /// Ends a run with [`Error::Cancelled`] soon after `flag` is set.
    pub fn cancel_on(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancel: Some(flag), ..self }
    }

    /// Solves from the start of `span` to its end, or to an event that stops the run.
    ///
    /// Of `start`, only `M y` is kept, or `∂F/∂y′ · y`. The rest is a guess, from which consistent
    /// values are found.
    pub fn solve(&self, start: &[f64], span: [f64; 2], tolerance: &Tolerance) -> Result<Solution> {
        require_span(span)?;
        require_length("the starting vector", self.size, start.len())?;
        require_finite("the starting vector", start, span[0])?;
        self.require_sound()?;
        let bounds = tolerance.of(self.size)?;
        if let Some(rows) = &self.rows
            && let Some(solution) = rows.relax(self, start, span, tolerance)?
        {
            return Ok(solution);
        }
        let typical = (0..self.size).map(|unknown| bounds.typical(unknown)).collect();
        let mut residual =
            Residual::new(&self.f, &self.form, self.positions(), typical, span[1] - span[0]);
        let mut course = Course {
            jumps: &self.jumps,
            longest_step: self.longest_step.unwrap_or(f64::INFINITY),
            index_two: &self.index_two,
            events: &self.events,
            cancel: self.cancel.as_deref(),
            ..Course::new(span, bounds)
        };
        if let Some(recorded) = &self.recorded {
            course.recorded.clone_from(recorded);
        }
        Ok(Solution::collocated(course.run(&mut residual, start, None)?, self.size))
    }

    fn require_sound(&self) -> Result<()> {
        self.misuse.map_or(Ok(()), |message| require(false, message))?;
        require((1..1 << 30).contains(&self.size), "a problem needs at least one unknown")?;
        require(
            self.sparsity.is_some() || self.size <= LARGEST_DENSE,
            "a problem of more than 2000 unknowns needs its sparsity",
        )?;
        let mass = if let Form::Mass(entries) = &self.form { &entries[..] } else { &[] };
        let within = |what: &str, most: Option<usize>| match most.filter(|&k| k >= self.size) {
            Some(k) => Err(Error::Invalid(format!(
                "{what} names {k}, but unknowns and equations are numbered below {}",
                self.size
            ))),
            None => Ok(()),
        };
        within("the mass matrix", mass.iter().map(|&(row, k, _)| row.max(k)).max())?;
        within("the sparsity", self.sparsity.iter().flatten().map(|&(row, k)| row.max(k)).max())?;
        within("the list of index 2", self.index_two.last().copied())?;
        within("the list to record", self.recorded.iter().flatten().copied().max())?;
        require(mass.iter().all(|entry| entry.2.is_finite()), "the mass matrix must be finite")?;
        let is_algebraic = |k| self.index_two.binary_search(&k).is_ok();
        let has_rate = match self.form {
            Form::Explicit => !self.index_two.is_empty(),
            _ => mass.iter().any(|&(_, k, value)| value != 0.0 && is_algebraic(k)),
        };
        require(!has_rate, "an unknown of index 2 must have no entry in the mass matrix")?;
        require(self.jumps.iter().all(|time| time.is_finite()), "a jump needs a finite time")?;
        require(self.longest_step.is_none_or(|x| x > 0.0), "the longest step must be positive")?;
        require(self.events.iter().all(Event::is_sound), "an event cannot stop after no roots")
    }

    /// The row and the argument of each entry of the Jacobian, in the caller's order.
    fn positions(&self) -> Vec<(u32, u32)> {
        let listed = |list: &Vec<(usize, usize)>| {
            list.iter().map(|&(row, column)| (row as u32, column as u32)).collect()
        };
        let positions = self.sparsity.as_ref().map_or_else(|| full(self.size, self.size), listed);
        if !self.is_implicit() {
            return positions;
        }
        let by_value = positions.iter().map(|&(row, column)| (row, column + self.size as u32));
        by_value.chain(positions.iter().copied()).collect()
    }
}
