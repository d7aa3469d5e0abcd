//! The collocation polynomials of a run, one step after the other.

use wavelax_integrate::radau::{Piece, Stages, Tableau};

#[derive(Clone, Copy, Debug, PartialEq)]
struct Step {
    start: f64,
    length: f64,
    /// Up to when it holds, which an event may make sooner than its length says.
    end: f64,
    stages: usize,
    /// Where its numbers begin: for each column the first value, then the stages' increments.
    offset: usize,
}

/// It is left-continuous, and can be read once it has a step.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Trajectory {
    /// The pieces' column for each of its own.
    sources: Vec<usize>,
    steps: Vec<Step>,
    numbers: Vec<f64>,
}

impl Trajectory {
    pub fn new(sources: Vec<usize>) -> Self {
        Self { sources, steps: Vec::new(), numbers: Vec::new() }
    }

    pub fn sources(&self) -> &[usize] {
        &self.sources
    }

    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// Its size in units of eight bytes.
    pub fn footprint(&self) -> usize {
        self.numbers.len() + self.steps.len() * size_of::<Step>() / size_of::<f64>()
    }

    /// The start for point 0, and then the end of each step.
    pub fn time(&self, point: usize) -> f64 {
        point.checked_sub(1).map_or(self.steps[0].start, |step| self.steps[step].end)
    }

    pub fn end(&self) -> Option<f64> {
        self.steps.last().map(|step| step.end)
    }

    /// Appends `piece` up to `end`.
    pub fn push(&mut self, piece: &Piece, end: f64) {
        let (stages, offset) = (piece.tableau.stages, self.numbers.len());
        self.steps.push(Step { start: piece.span[0], length: piece.step(), end, stages, offset });
        for &source in &self.sources {
            self.numbers.push(piece.base[source]);
            self.numbers.extend_from_slice(&piece.increments[source][..stages]);
        }
    }

    /// The value of each column at `time`.
    pub fn at(&self, time: f64) -> impl Fn(usize) -> f64 {
        let (step, position) = self.locate(time);
        let weights = Tableau::of(step.stages).weights(position);
        move |column| {
            let (base, change) = self.blend(step, &weights, column);
            base + change
        }
    }

    /// Its rate.
    pub fn rates_at(&self, time: f64) -> impl Fn(usize) -> f64 {
        let (step, position) = self.locate(time);
        let weights = Tableau::of(step.stages).slope_weights(position);
        move |column| self.blend(step, &weights, column).1 / step.length
    }

    fn locate(&self, time: f64) -> (&Step, f64) {
        let index = self.steps.partition_point(|step| step.end < time);
        let step = &self.steps[index.min(self.steps.len() - 1)];
        (step, ((time - step.start) / step.length).clamp(0.0, 1.0))
    }

    fn blend(&self, step: &Step, weights: &Stages, column: usize) -> (f64, f64) {
        let numbers = &self.numbers[step.offset + column * (step.stages + 1)..][..=step.stages];
        (numbers[0], numbers[1..].iter().zip(weights).map(|(x, weight)| x * weight).sum())
    }
}
