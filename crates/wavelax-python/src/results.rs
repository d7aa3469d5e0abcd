//! Results as Python's own types.

use crate::numbers::{Numbers, numbers};
use crate::{exception, json};
use pyo3::prelude::*;
use wavelax::{Measurement, Plot, PlotKind, Results};

/// A name, and either a value or why there is none.
pub type Measured = (String, Option<f64>, Option<String>);

#[derive(IntoPyObject)]
pub struct PlotData<'py> {
    kind: &'static str,
    scale: Numbers<'py>,
    signals: Vec<(String, Numbers<'py>)>,
}

#[derive(IntoPyObject)]
pub struct ResultsData<'py> {
    plots: Vec<PlotData<'py>>,
    measurements: Vec<Measured>,
    statistics: String,
    warnings: Vec<String>,
}

pub fn convert(py: Python<'_>, results: Results) -> PyResult<ResultsData<'_>> {
    Ok(ResultsData {
        plots: results.plots.into_iter().map(|x| plot(py, &x)).collect::<PyResult<_>>()?,
        measurements: measured(results.measurements),
        statistics: json(&results.statistics).map_err(|error| exception(py, &error))?,
        warnings: results.warnings,
    })
}

pub fn measured(measurements: Vec<Measurement>) -> Vec<Measured> {
    measurements.into_iter().map(|x| (x.name, x.value.clone().ok(), x.value.err())).collect()
}

fn plot<'py>(py: Python<'py>, plot: &Plot) -> PyResult<PlotData<'py>> {
    let signals = plot.signals().map(|(name, values)| Ok((name.into(), numbers(py, values)?)));
    Ok(PlotData {
        kind: match plot.kind() {
            PlotKind::OperatingPoint => "op",
            PlotKind::Dc => "dc",
            PlotKind::Ac => "ac",
            PlotKind::Noise => "noise",
            PlotKind::Transfer => "tf",
            PlotKind::Transient => "tran",
            _ => "other",
        },
        scale: numbers(py, plot.scale())?,
        signals: signals.collect::<PyResult<_>>()?,
    })
}
