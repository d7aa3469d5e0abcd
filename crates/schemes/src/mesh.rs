//! Equal steps over a span of time.

use crate::error::{Result, require};

/// A larger solution would exhaust the memory, which aborts the process.
const MOST_VALUES: usize = 100_000_000;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Mesh {
    pub span: [f64; 2],
    pub steps: usize,
}

pub(crate) fn require_span([start, end]: [f64; 2]) -> Result<()> {
    require(
        (1e-100..=1e100).contains(&(end - start)),
        "the span must be finite, and must end after it starts",
    )?;
    require(
        end - start > 1e-7 * start.abs().max(end.abs()),
        "the span is too short for its distance from time zero; shift the time",
    )
}

impl Mesh {
    /// For a scheme that keeps `width` values at each point.
    pub fn new(span: [f64; 2], steps: usize, width: usize) -> Result<Self> {
        require_span(span)?;
        require(steps > 0, "a mesh needs at least one step")?;
        require(
            steps.saturating_mul(width.max(1)) <= MOST_VALUES,
            "the mesh is too fine: it would hold more than 100 million values",
        )?;
        let mesh = Self { span, steps };
        let resolution = 4.0 * f64::EPSILON * span[0].abs().max(span[1].abs());
        require(mesh.step() > resolution, "the steps are lost in the rounding of the time")?;
        Ok(mesh)
    }

    pub fn duration(&self) -> f64 {
        self.span[1] - self.span[0]
    }

    pub fn step(&self) -> f64 {
        self.duration() / self.steps as f64
    }

    pub fn time(&self, point: usize) -> f64 {
        if point == self.steps { self.span[1] } else { self.span[0] + point as f64 * self.step() }
    }

    pub fn times(self) -> impl Iterator<Item = f64> {
        (0..=self.steps).map(move |point| self.time(point))
    }

    /// A time in steps from the start.
    pub fn position(&self, time: f64) -> f64 {
        (time - self.span[0]) / self.step()
    }
}
