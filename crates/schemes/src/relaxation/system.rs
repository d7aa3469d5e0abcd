//! Schneider's form, stated as groups of equations with the arguments that each reads.

use crate::error::{Error, Result, require, require_scale};
use crate::function::{Differentiable, Function};
use std::sync::Arc;

/// Something that [`Equations`] read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Argument {
    /// The value of this unknown.
    Value(usize),
    /// The time derivative of this differential unknown.
    Rate(usize),
}

impl Argument {
    pub(super) fn unknown(self) -> usize {
        let (Self::Value(unknown) | Self::Rate(unknown)) = self;
        unknown
    }

    pub(super) fn is_rate(self) -> bool {
        matches!(self, Self::Rate(_))
    }
}

/// The right-hand sides of some unknowns of a [`System`]: F for a differential unknown, G for an
/// algebraic one.
#[derive(Clone, Debug)]
#[must_use]
pub struct Equations {
    pub(super) unknowns: Vec<usize>,
    pub(super) arguments: Vec<Argument>,
    pub(super) sides: Differentiable,
    pub(super) reads_time: bool,
    /// Ascending.
    pub(super) jumps: Vec<f64>,
    pub(super) longest_step: Option<f64>,
}

impl Equations {
    /// Right-hand sides that do not read the time, so that they cost nothing while at rest. The
    /// closure takes the values of `arguments` and returns one side for each of `unknowns`.
    pub fn new<R: AsRef<[f64]>>(
        unknowns: impl IntoIterator<Item = usize>,
        arguments: impl IntoIterator<Item = Argument>,
        sides: impl Fn(&[f64]) -> R + Send + Sync + 'static,
    ) -> Self {
        let timed = Self::timed(unknowns, arguments, move |_, arguments| sides(arguments));
        Self { reads_time: false, ..timed }
    }

    /// Right-hand sides that take the time before their arguments.
    pub fn timed<R: AsRef<[f64]>>(
        unknowns: impl IntoIterator<Item = usize>,
        arguments: impl IntoIterator<Item = Argument>,
        sides: impl Fn(f64, &[f64]) -> R + Send + Sync + 'static,
    ) -> Self {
        Self {
            unknowns: unknowns.into_iter().collect(),
            arguments: arguments.into_iter().collect(),
            sides: Differentiable::new(Function::new("a right-hand side", sides)),
            reads_time: true,
            jumps: Vec::new(),
            longest_step: None,
        }
    }

    /// Gives the derivatives, in place of differences: a row for each unknown, with an entry for each
    /// argument. The closure takes the time and the arguments.
    pub fn jacobian<R: AsRef<[f64]>>(
        mut self,
        jacobian: impl Fn(f64, &[f64]) -> R + Send + Sync + 'static,
    ) -> Self {
        self.sides.jacobian = Some(Function::new("a Jacobian", jacobian));
        self
    }

    /// Declares the times at which the sides jump. Steps end there, and the closure is called just
    /// before or after, so it does not matter which side the time of a jump itself belongs to.
    pub fn jumps(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        self.jumps.extend(times);
        self.jumps.sort_by(f64::total_cmp);
        self
    }

    /// Limits adaptive steps, so that none passes over a pulse in time. For timed equations the
    /// default is a hundredth of the span.
    pub fn longest_step(self, step: f64) -> Self {
        Self { longest_step: Some(step), ..self }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Unknown {
    pub is_differential: bool,
    pub start: f64,
    pub scale: f64,
    /// The group that holds its equation, and the row there.
    pub home: Option<(u32, u32)>,
}

/// Schneider's system `x′ = F(x, z, x′, t)`, `z = G(x, z, x′, t)`, of any size.
///
/// It is built from [`Equations`], each with a few unknowns and the arguments that it reads, so its
/// structure is known and idle parts cost nothing. A small dense system is one such group.
///
/// # Assumptions
///
/// - F and G are Lipschitz continuous in x, z and x′. They may jump in t, where x stays continuous
///   while z and x′ jump: the solution is one in the sense of Carathéodory.
/// - The index is at most 1: the equations fix x′ and z once x is known. A constraint `0 = h` is
///   written `z = z − h`.
#[derive(Clone, Debug, Default)]
pub struct System {
    pub(super) unknowns: Vec<Unknown>,
    pub(super) groups: Vec<Arc<Equations>>,
}

impl System {
    /// No unknowns yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a differential unknown with its starting value. Unknowns are numbered from 0 as added.
    pub fn differential(&mut self, start: f64) -> usize {
        self.unknowns.push(Unknown { is_differential: true, start, scale: 1.0, home: None });
        self.unknowns.len() - 1
    }

    /// Adds an algebraic unknown, with a guess from which its consistent starting value is found.
    pub fn algebraic(&mut self, guess: f64) -> usize {
        self.unknowns.push(Unknown {
            is_differential: false,
            start: guess,
            scale: 1.0,
            home: None,
        });
        self.unknowns.len() - 1
    }

    /// Sets the typical size of an unknown, which errors in it are judged against. The default is 1.
    pub fn set_scale(&mut self, unknown: usize, scale: f64) -> Result<()> {
        self.unknown(unknown)?;
        require_scale(scale)?;
        self.unknowns[unknown].scale = scale;
        Ok(())
    }

    /// Adds the equations of unknowns that have none yet.
    pub fn add(&mut self, equations: Equations) -> Result<()> {
        let mut own = equations.unknowns.clone();
        own.sort_unstable();
        require(!own.is_empty(), "equations need at least one unknown")?;
        for (position, &unknown) in own.iter().enumerate() {
            if self.unknown(unknown)?.home.is_some() || own[..position].last() == Some(&unknown) {
                return Err(Error::Invalid(format!("unknown {unknown} has two equations")));
            }
        }
        for argument in &equations.arguments {
            let unknown = argument.unknown();
            if !self.unknown(unknown)?.is_differential && argument.is_rate() {
                return Err(Error::Invalid(format!(
                    "unknown {unknown} is algebraic and has no rate"
                )));
            }
        }
        require(equations.jumps.iter().all(|time| time.is_finite()), "a jump needs a finite time")?;
        require(
            equations.reads_time || equations.jumps.is_empty(),
            "only timed equations can jump",
        )?;
        require(
            equations.longest_step.is_none_or(|step| step > 0.0),
            "the longest step must be positive",
        )?;
        for (row, &unknown) in (0..).zip(&equations.unknowns) {
            self.unknowns[unknown].home = Some((self.groups.len() as u32, row));
        }
        self.groups.push(Arc::new(equations));
        Ok(())
    }

    fn unknown(&self, unknown: usize) -> Result<&Unknown> {
        let missing = || Error::Invalid(format!("the system has no unknown {unknown}"));
        self.unknowns.get(unknown).ok_or_else(missing)
    }

    /// Whether an argument is one of those that the equations are solved for: a rate, or the value of
    /// an algebraic unknown.
    pub(super) fn is_leading(&self, argument: Argument) -> bool {
        argument.is_rate() || !self.unknowns[argument.unknown()].is_differential
    }

    /// The typical size of an argument in a run of this duration.
    pub(super) fn scale_of(&self, argument: Argument, duration: f64) -> f64 {
        self.unknowns[argument.unknown()].scale / if argument.is_rate() { duration } else { 1.0 }
    }

    /// The left-hand side of an unknown's equation.
    pub(super) fn leading(&self, unknown: usize) -> Argument {
        if self.unknowns[unknown].is_differential {
            Argument::Rate(unknown)
        } else {
            Argument::Value(unknown)
        }
    }
}
