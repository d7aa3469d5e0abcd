//! Keyword arguments as the library's options.

use crate::exception;
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use wavelax::{Builtin, Error};

#[pyclass(frozen, module = "wavelax._native")]
pub struct Options {
    /// Without a choice of threads.
    pub solver: wavelax::Options,
    pub threads: usize,
}

#[pymethods]
impl Options {
    #[new]
    #[pyo3(signature = (*, method="auto", partition="auto", accuracy="default", overlap=0, threads=0, exact_models=false, window_history=false, osdi=None))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keyword arguments")]
    fn new(
        py: Python<'_>,
        method: &str,
        partition: &str,
        accuracy: &str,
        overlap: usize,
        threads: usize,
        exact_models: bool,
        window_history: bool,
        osdi: Option<Vec<PathBuf>>,
    ) -> PyResult<Self> {
        let raise = |error: Error| exception(py, &error);
        let mut solver = wavelax::Options::new()
            .method(method.parse().map_err(raise)?)
            .accuracy(accuracy.parse().map_err(raise)?)
            .overlap(overlap)
            .exact_models(exact_models)
            .window_history(window_history);
        if partition != "auto" {
            solver = solver.partition(Arc::new(partition.parse::<Builtin>().map_err(raise)?));
        }
        if let Some(files) = osdi {
            solver = solver.osdi(files);
        }
        Ok(Self { solver, threads })
    }
}

impl Options {
    /// A run has threads of its own: rayon's global pool would be dead in a forked child, as
    /// `multiprocessing` makes them.
    pub fn for_run(&self) -> impl FnOnce(Arc<AtomicBool>) -> wavelax::Options + Send + use<> {
        let options = self.solver.clone().threads(self.threads);
        move |stop| options.cancel_on(stop)
    }
}
