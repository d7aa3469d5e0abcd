//! Many variants of one deck, side by side on one pool.

use crate::results::{Measured, measured};
use pyo3::IntoPyObject;
use rayon::prelude::*;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use wavelax::{Deck, Error, ErrorKind, Options};

pub type Assignments = Vec<(String, f64)>;

#[derive(IntoPyObject)]
pub struct Point {
    parameters: Assignments,
    seed: Option<u64>,
    measurements: Vec<Measured>,
    warnings: Vec<String>,
    error: Option<String>,
}

pub struct Sweep {
    pub deck: Arc<Deck>,
    pub options: Options,
    pub stop: Arc<AtomicBool>,
}

impl Sweep {
    /// Every point at every open `.step` and every seed. Bad input ends the sweep; a simulation
    /// that fails spoils only its own point.
    pub fn run(
        &self,
        points: Vec<Assignments>,
        seeds: &[Option<u64>],
        threads: usize,
    ) -> Result<Vec<Point>, Error> {
        let all = || {
            let each = |point| self.at_each_step(point, seeds);
            points.into_par_iter().map(each).collect::<Result<Vec<_>, Error>>()
        };
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let nested = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.min(cores))
            .build_scoped(rayon::ThreadBuilder::run, |pool| pool.install(all))
            .map_err(|error| {
                Error::new(
                    ErrorKind::Input,
                    format!("cannot start threads: {error}; ask for fewer"),
                )
            })??;
        Ok(nested.into_iter().flatten().collect())
    }

    fn at_each_step(&self, point: Assignments, seeds: &[Option<u64>]) -> Result<Vec<Point>, Error> {
        let deck = self.varied(&self.deck, &point, None)?;
        let steps = deck.steps()?;
        let jobs =
            steps.par_iter().flat_map(|step| seeds.par_iter().map(move |seed| (step, *seed)));
        jobs.map(|(step, seed)| {
            let varied = self.varied(&deck, step, seed)?;
            let outcome = varied.stream(&self.options, |_| ControlFlow::Continue(()));
            let (results, error) = match outcome {
                Ok(results) => (results, None),
                Err(error) if error.kind() == ErrorKind::Simulation => {
                    (Default::default(), Some(error.to_string()))
                }
                Err(error) => return Err(error),
            };
            Ok(Point {
                parameters: [&point[..], step].concat(),
                seed,
                measurements: measured(results.measurements),
                warnings: results.warnings,
                error,
            })
        })
        .collect()
    }

    fn varied(
        &self,
        deck: &Deck,
        parameters: &Assignments,
        seed: Option<u64>,
    ) -> Result<Deck, Error> {
        if self.stop.load(Ordering::Relaxed) {
            return Err(Error::new(ErrorKind::Cancelled, "stopped in a sweep"));
        }
        crate::deck::changed(deck, parameters.clone(), Vec::new(), None, seed)
    }
}
