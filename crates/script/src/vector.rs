//! Vectors of real or complex numbers.

use crate::{Fault, limits};
use num_complex::Complex64;
use std::sync::Arc;
use wavelax_netlist::Quantity;

/// Numbers that are cheap to copy.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Vector {
    /// The real parts.
    pub real: Arc<Vec<f64>>,
    /// As many imaginary parts, if it is complex.
    pub imaginary: Option<Arc<Vec<f64>>>,
    /// What it measures.
    pub unit: Quantity,
    /// What it is a function of, if not its plot's scale.
    pub scale: Option<Arc<Vec<f64>>>,
    /// The length of its rows, if it is a table, whose index then picks rows.
    pub row_length: Option<usize>,
}

impl From<f64> for Vector {
    fn from(value: f64) -> Self {
        vec![value].into()
    }
}

impl From<Vec<f64>> for Vector {
    fn from(values: Vec<f64>) -> Self {
        Self { real: Arc::new(values), ..Self::default() }
    }
}

impl FromIterator<f64> for Vector {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        Vec::from_iter(values).into()
    }
}

impl FromIterator<Complex64> for Vector {
    fn from_iter<I: IntoIterator<Item = Complex64>>(values: I) -> Self {
        let (real, imaginary) = values.into_iter().map(|z| (z.re, z.im)).unzip();
        Self { real: Arc::new(real), imaginary: Some(Arc::new(imaginary)), ..Self::default() }
    }
}

impl Vector {
    /// The number of elements.
    pub fn len(&self) -> usize {
        self.real.len()
    }

    /// Whether it has no elements.
    pub fn is_empty(&self) -> bool {
        self.real.is_empty()
    }

    /// Whether it has imaginary parts.
    pub fn is_complex(&self) -> bool {
        self.imaginary.is_some()
    }

    /// Its value, if it has just one.
    pub fn scalar(&self) -> Result<f64, Fault> {
        match self.real[..] {
            [value] => Ok(value),
            _ => {
                let cause = format!("one number is needed here, not {}", self.len());
                Err(Fault::new(cause, "pick one, as in `x[0]`"))
            }
        }
    }

    /// An element. As in ngspice, the last one stands for all beyond it.
    pub fn at(&self, index: usize) -> Complex64 {
        let part = |parts: &[f64]| parts.get(index).or(parts.last()).copied().unwrap_or(f64::NAN);
        Complex64::new(part(&self.real), self.imaginary.as_ref().map_or(0.0, |parts| part(parts)))
    }

    pub(crate) fn elements(&self) -> impl Iterator<Item = Complex64> {
        (0..self.len()).map(|index| self.at(index))
    }

    /// The same numbers, measuring `unit`.
    pub fn of(self, unit: Quantity) -> Self {
        Self { unit, ..self }
    }

    /// The same numbers, as a function of the scale of `source` if they are as many.
    pub(crate) fn over(self, source: &Self) -> Self {
        let scale = source.scale.clone().filter(|scale| scale.len() == self.len());
        Self { scale: scale.or(self.scale), ..self }
    }

    /// What a linear `operation` makes of the real and the imaginary parts.
    pub(crate) fn by_parts(&self, operation: impl Fn(&[f64]) -> Vec<f64>) -> Self {
        let imaginary = self.imaginary.as_ref().map(|parts| Arc::new(operation(parts)));
        Self { imaginary, ..Self::from(operation(&self.real)) }.of(self.unit).over(self)
    }

    /// Puts `values` in place of the elements from `first` to `last`.
    pub(crate) fn replace(&mut self, first: usize, last: usize, values: &Self) {
        if values.is_complex() && !self.is_complex() {
            self.imaginary = Some(Arc::new(vec![0.0; self.len()]));
        }
        for index in first..=last {
            let value = values.at(index - first);
            Arc::make_mut(&mut self.real)[index] = value.re;
            self.imaginary.iter_mut().for_each(|parts| Arc::make_mut(parts)[index] = value.im);
        }
    }

    /// The element that `index` names.
    pub(crate) fn position(&self, index: f64) -> Result<usize, Fault> {
        if (0.0..self.len() as f64).contains(&index.round()) {
            return Ok(index.round() as usize);
        }
        let cause = format!("the index {index} is outside a vector of {} elements", self.len());
        Err(Fault::new(cause, "count from 0"))
    }
}

/// `count` as the length of a new vector.
pub(crate) fn length(count: f64) -> Result<usize, Fault> {
    match count.round() {
        count if count > limits::VECTOR_LENGTH as f64 => {
            Err(Fault::past_limit(limits::VECTOR_LENGTH, "elements in a vector"))
        }
        count if count >= 1.0 => Ok(count as usize),
        _ => Err(Fault::new("the vector would have no elements", "give it one or more")),
    }
}

/// Straight lines through `values` over a rising or falling `scale`, at each of `points`.
pub(crate) fn interpolated(scale: &[f64], values: &[f64], points: &[f64]) -> Vec<f64> {
    let count = scale.len().min(values.len());
    let scale = &scale[..count];
    let way = if scale.first() > scale.last() { -1.0 } else { 1.0 };
    let at = |&point: &f64| match scale.partition_point(|&x| way * x <= way * point) {
        0 => values.first().copied().unwrap_or(f64::NAN),
        after if after == count => values[count - 1],
        after => {
            let share = (point - scale[after - 1]) / (scale[after] - scale[after - 1]);
            values[after - 1] + share * (values[after] - values[after - 1])
        }
    };
    points.iter().map(at).collect()
}
