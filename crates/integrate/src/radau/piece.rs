//! The polynomials of one step.

use super::tableau::{MOST_STAGES, Stages, Tableau, dot};
use wavelax_dae::{Knot, Segment};

/// A collocation polynomial for each column.
#[derive(Clone, Debug)]
pub struct Piece {
    /// Its formula.
    pub tableau: &'static Tableau,
    /// Its first and last time.
    pub span: [f64; 2],
    /// The values at the first.
    pub base: Vec<f64>,
    /// How far each column has moved at each stage.
    pub increments: Vec<Stages>,
}

impl Piece {
    pub(super) fn new(columns: usize) -> Self {
        Self {
            tableau: Tableau::of(1),
            span: [f64::NAN; 2],
            base: vec![0.0; columns],
            increments: vec![Stages::default(); columns],
        }
    }

    /// Its length in time.
    #[inline]
    pub fn step(&self) -> f64 {
        self.span[1] - self.span[0]
    }

    /// The time at a position from 0 to 1.
    #[inline]
    pub fn time(&self, position: f64) -> f64 {
        if position == 1.0 { self.span[1] } else { self.span[0] + position * self.step() }
    }

    /// Writes the values of the first columns at `time`.
    pub fn values(&self, time: f64, values: &mut [f64]) {
        let weights = self.tableau.weights((time - self.span[0]) / self.step());
        for ((value, base), increments) in values.iter_mut().zip(&self.base).zip(&self.increments) {
            *value = base + dot::<MOST_STAGES>(&weights, increments);
        }
    }

    /// Writes their values and rates at its end.
    pub fn finish(&self, values: &mut [f64], rates: &mut [f64]) {
        let (last, per_step) = (self.tableau.stages - 1, self.step().recip());
        for (k, (value, rate)) in values.iter_mut().zip(rates).enumerate() {
            *value = self.base[k] + self.increments[k][last];
            *rate = dot::<MOST_STAGES>(&self.tableau.slopes[last], &self.increments[k]) * per_step;
        }
    }

    /// Makes a column the polynomial through its stages alone, since its first value is not to be trusted.
    pub(super) fn release_start(&mut self, column: usize) {
        let (tableau, increments) = (self.tableau, &mut self.increments[column]);
        let ones: Stages = std::array::from_fn(|stage| f64::from(stage < tableau.stages));
        let shift = tableau.highest_coefficient(increments) / tableau.highest_coefficient(&ones);
        increments[..tableau.stages].iter_mut().for_each(|increment| *increment -= shift);
        self.base[column] += shift;
    }

    /// A column of a piece of three stages.
    pub(crate) fn segment(&self, column: usize) -> Segment {
        let (increments, per_step) = (&self.increments[column], self.step().recip());
        let cubic = self.tableau.highest_coefficient(increments);
        let slope = dot::<3>(&self.tableau.slopes[2], increments);
        let square = slope + cubic - increments[2];
        let coefficients = [
            self.base[column] + increments[2],
            slope * per_step,
            square * per_step * per_step,
            cubic * per_step * per_step * per_step,
        ];
        Segment { end: self.span[1], coefficients, knot: Knot::Smooth }
    }
}
