//! What a solver takes for each error.

pub const SOLVERS: [&str; 3] = ["Wavelax", "diffsol BDF", "diffsol ESDIRK34"];

pub struct Run {
    pub tolerance: f64,
    pub error: f64,
    /// Of the processor, over all threads.
    pub seconds: f64,
}

/// The runs that finished, by falling tolerance.
#[derive(Default)]
pub struct Curve(pub Vec<Run>);

/// One problem, with a curve for each of the [`SOLVERS`].
pub struct Panel {
    pub name: &'static str,
    pub curves: [Curve; 3],
}

impl Curve {
    /// The least time that reaches `error`: at a run, or on a logarithmic line between two.
    pub fn seconds_for(&self, error: f64) -> Option<f64> {
        let at_runs = self.0.iter().filter(|run| run.error <= error).map(|run| run.seconds);
        let between = self.0.windows(2).filter_map(|pair| {
            let (coarse, fine) = (&pair[0], &pair[1]);
            let share = (coarse.error / error).ln() / (coarse.error / fine.error).ln();
            let seconds = coarse.seconds * (fine.seconds / coarse.seconds).powf(share);
            (coarse.error > error && error >= fine.error).then_some(seconds)
        });
        at_runs.chain(between).min_by(f64::total_cmp)
    }

    pub fn digits_at(&self, tolerance: f64) -> Option<f64> {
        let run = self.0.iter().find(|run| (run.tolerance / tolerance - 1.0).abs() < 1e-6)?;
        Some(-run.error.log10())
    }
}
