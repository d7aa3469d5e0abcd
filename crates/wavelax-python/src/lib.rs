//! The native half of the Python package `wavelax`; `python/wavelax` holds the half that users see.

mod dae;
mod deck;
mod numbers;
mod options;
mod results;
mod sweep;
mod worker;

use pyo3::prelude::*;
use std::path::Path;
use wavelax::{Error, ErrorKind};

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<dae::Solution>()?;
    module.add_class::<deck::Deck>()?;
    module.add_class::<options::Options>()
}

/// The exception of `wavelax._errors` that stands for `error`.
fn exception(py: Python<'_>, error: &Error) -> PyErr {
    let class = match error.kind() {
        ErrorKind::Input => "InputError",
        ErrorKind::Simulation => "SimulationError",
        _ => "Error",
    };
    raise(py, class, error.to_string(), error.location())
}

fn raise(py: Python<'_>, class: &str, message: String, place: Option<(&Path, u32)>) -> PyErr {
    let (file, line) = place.map(|(file, line)| (file.as_os_str(), line)).unzip();
    py.import("wavelax._errors")
        .and_then(|errors| errors.call_method1(class, (message, file, line)))
        .map_or_else(|failure| failure, PyErr::from_value)
}

fn json(value: &impl serde::Serialize) -> Result<String, Error> {
    serde_json::to_string(value).map_err(|error| Error::new(ErrorKind::Output, error.to_string()))
}
