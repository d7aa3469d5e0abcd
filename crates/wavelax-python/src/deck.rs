//! A deck that never changes, so that any number of Python threads can share it.

use crate::options::Options;
use crate::results::{self, ResultsData};
use crate::sweep::{Assignments, Point, Sweep};
use crate::worker::{wait, wait_and_poll};
use crate::{exception, json};
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use wavelax::{Error, ErrorKind, Progress};

#[pyclass(frozen, module = "wavelax._native")]
pub struct Deck(Arc<wavelax::Deck>);

#[pymethods]
impl Deck {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        Ok(Self(wait(py, |_| wavelax::Deck::load(path))?.into()))
    }

    #[staticmethod]
    fn parse(py: Python<'_>, text: String) -> PyResult<Self> {
        Ok(Self(wait(py, move |_| wavelax::Deck::parse(&text))?.into()))
    }

    fn title(&self) -> &str {
        self.0.title()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().collect()
    }

    fn steps(&self, py: Python<'_>) -> PyResult<Vec<Assignments>> {
        self.0.steps().map_err(|error| exception(py, &error))
    }

    fn changed(
        &self,
        py: Python<'_>,
        parameters: Assignments,
        values: Assignments,
        corner: Option<String>,
        seed: Option<u64>,
    ) -> PyResult<Self> {
        let deck = self.0.clone();
        Ok(Self(wait(py, move |_| changed(&deck, parameters, values, corner, seed))?.into()))
    }

    fn run<'py>(
        &self,
        py: Python<'py>,
        options: &Options,
        progress: Option<Bound<'py, PyAny>>,
    ) -> PyResult<ResultsData<'py>> {
        let (deck, options) = (self.0.clone(), options.for_run());
        let latest = Arc::new(Mutex::new(None::<Progress>));
        let slot = latest.clone();
        let report = move |at| *slot.lock().unwrap_or_else(PoisonError::into_inner) = Some(at);
        let poll = || {
            let news = latest.lock().unwrap_or_else(PoisonError::into_inner).take();
            let (Some(progress), Some(at)) = (&progress, news) else { return Ok(()) };
            progress.call1(((at.analysis as f64 + at.fraction) / at.analyses as f64,)).map(drop)
        };
        let work = move |stop| deck.run(&options(stop).on_progress(report));
        results::convert(py, wait_and_poll(py, work, poll)?)
    }

    fn sweep(
        &self,
        py: Python<'_>,
        options: &Options,
        points: Vec<Assignments>,
        seeds: Vec<Option<u64>>,
    ) -> PyResult<Vec<Point>> {
        let (deck, solver, threads) = (self.0.clone(), options.solver.clone(), options.threads);
        wait(py, move |stop| {
            Sweep { deck, options: solver.cancel_on(stop.clone()), stop }
                .run(points, &seeds, threads)
        })
    }

    fn check(&self, py: Python<'_>, options: &Options, window: Option<f64>) -> PyResult<String> {
        let (deck, options) = (self.0.clone(), options.for_run());
        wait(py, move |stop| json(&deck.check(&options(stop), window)?))
    }

    fn partition(&self, py: Python<'_>, options: &Options) -> PyResult<String> {
        let (deck, options) = (self.0.clone(), options.for_run());
        wait(py, move |stop| json(&deck.partition(&options(stop))?))
    }

    fn compare(&self, py: Python<'_>, options: &Options, limit: Option<f64>) -> PyResult<String> {
        let (deck, options) = (self.0.clone(), options.for_run());
        wait(py, move |stop| {
            let limit = limit.map(Duration::try_from_secs_f64).transpose().map_err(|_| {
                Error::new(ErrorKind::Input, "the limit must be a positive number of seconds")
            })?;
            json(&deck.compare(&options(stop), limit)?)
        })
    }
}

/// A copy of `deck`, expanded again only for what is given.
pub fn changed(
    deck: &wavelax::Deck,
    parameters: Assignments,
    values: Assignments,
    corner: Option<String>,
    seed: Option<u64>,
) -> Result<wavelax::Deck, Error> {
    let mut deck = deck.clone();
    corner.map_or(Ok(()), |corner| deck.set_corner(&corner))?;
    seed.map_or(Ok(()), |seed| deck.set_seed(seed))?;
    if !parameters.is_empty() {
        deck.set_parameters(parameters)?;
    }
    values.iter().try_for_each(|(element, value)| deck.set_value(element, *value))?;
    Ok(deck)
}
