//! The caller's function, mass matrix and Jacobian as one residual.

use super::differences::Differences;
use crate::adaptive::Problem;
use crate::error::Result;
use crate::function::{Differentiable, Function};
use wavelax_dae::{Entry, Point};

/// A step below this share of the span is minute.
const MINUTE: f64 = 1e-10;

/// What the caller's function stands for.
#[derive(Clone, Debug)]
pub(crate) enum Form {
    /// `y′ = f(t, y)`.
    Explicit,
    /// `M y′ = f(t, y)`, with these rows, columns and entries.
    Mass(Vec<(usize, usize, f64)>),
    /// `f = 0`, with the rates and then the values as its arguments.
    Implicit,
}

enum Jacobian {
    /// With the position of each entry that it returns, and room for those.
    Given(Function, Vec<(u32, u32)>, Vec<f64>),
    Estimated(Box<Differences>),
}

pub(crate) struct Residual<'a> {
    f: &'a Function,
    form: &'a Form,
    jacobian: Jacobian,
    /// The size of each unknown.
    typical: Vec<f64>,
    duration: f64,
    arguments: Vec<f64>,
}

impl<'a> Residual<'a> {
    /// `positions` has the row and the argument of each entry of f's Jacobian.
    pub fn new(
        f: &'a Differentiable,
        form: &'a Form,
        positions: Vec<(u32, u32)>,
        typical: Vec<f64>,
        duration: f64,
    ) -> Self {
        let size = typical.len();
        let width = if let Form::Implicit = form { 2 * size } else { size };
        let jacobian = match &f.jacobian {
            Some(given) => {
                let room = vec![0.0; positions.len()];
                Jacobian::Given(given.clone(), positions, room)
            }
            None => Jacobian::Estimated(Box::new(Differences::new([size, width], positions))),
        };
        Self { f: &f.function, form, jacobian, typical, duration, arguments: Vec::new() }
    }
}

/// The positions of a full matrix, row by row.
pub(crate) fn full(rows: usize, columns: usize) -> Vec<(u32, u32)> {
    (0..rows as u32).flat_map(|row| (0..columns as u32).map(move |column| (row, column))).collect()
}

fn arguments<'a>(form: &Form, at: Point<'a>, room: &'a mut Vec<f64>) -> &'a [f64] {
    let Form::Implicit = form else { return at.values };
    room.clear();
    room.extend_from_slice(at.rates);
    room.extend_from_slice(at.values);
    room
}

impl Problem for Residual<'_> {
    fn residual(&mut self, at: Point<'_>, residual: &mut [f64]) -> Result<()> {
        self.f.call(at.time, arguments(self.form, at, &mut self.arguments), residual)?;
        match self.form {
            Form::Explicit => {
                residual.iter_mut().zip(at.rates).for_each(|(f, rate)| *f = rate - *f)
            }
            Form::Mass(entries) => {
                residual.iter_mut().for_each(|f| *f = -*f);
                entries.iter().for_each(|&(row, k, mass)| residual[row] += mass * at.rates[k]);
            }
            Form::Implicit => (),
        }
        Ok(())
    }

    fn linearise(&mut self, at: Point<'_>, entries: &mut Vec<Entry>) -> Result<()> {
        let arguments = arguments(self.form, at, &mut self.arguments);
        let (size, rates) = (at.values.len(), arguments.len() - at.values.len());
        let (positions, slopes) = match &mut self.jacobian {
            Jacobian::Given(given, positions, slopes) => {
                given.call(at.time, arguments, slopes)?;
                (&*positions, &*slopes)
            }
            Jacobian::Estimated(differences) => {
                // The error of a derivative by a rate is divided by the step.
                let per_time = (at.alpha / self.duration).sqrt();
                let sizes = |column: usize| {
                    let typical = self.typical[column % size];
                    let value = at.values[column % size].abs();
                    if column < rates {
                        [typical, typical.max(1.0)].map(|size| size.max(value) * per_time)
                    } else {
                        [typical, typical.max(1.0)]
                    }
                };
                let are_minute = MINUTE * at.alpha * self.duration > 1.0;
                differences.estimate(self.f, at.time, arguments, are_minute, sizes)?;
                (&differences.positions, &differences.slopes)
            }
        };
        let by_value = |row, column, resistive| Entry { row, column, resistive, reactive: 0.0 };
        let by_rate = |row, column, reactive| Entry { row, column, resistive: 0.0, reactive };
        for (&(row, column), &slope) in positions.iter().zip(slopes).filter(|(_, x)| **x != 0.0) {
            entries.push(match column.checked_sub(rates as u32) {
                Some(column) => by_value(row, column, if rates > 0 { slope } else { -slope }),
                None => by_rate(row, column, slope),
            });
        }
        match self.form {
            Form::Explicit => entries.extend((0..size as u32).map(|k| by_rate(k, k, 1.0))),
            Form::Mass(mass) => {
                entries.extend(mass.iter().map(|&(row, k, x)| by_rate(row as u32, k as u32, x)));
            }
            Form::Implicit => (),
        }
        Ok(())
    }

    fn is_explicit(&self) -> bool {
        matches!(self.form, Form::Explicit)
    }
}
