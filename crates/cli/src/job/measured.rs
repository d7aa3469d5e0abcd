//! Measurements as JSON.

use crate::console::json;
use crate::failure;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use wavelax::Error;
use wavelax_output::{Measurement, OutputFile};

const FORMAT_VERSION: u32 = 1;

/// Has either a value or an error.
#[derive(Clone, Serialize, Deserialize)]
pub struct Measured {
    pub name: String,
    pub value: Option<f64>,
    error: Option<String>,
    details: BTreeMap<String, f64>,
}

impl From<&Measurement> for Measured {
    fn from(measurement: &Measurement) -> Self {
        let details = measurement.details.iter().filter(|(_, value)| value.is_finite());
        Self {
            name: measurement.name.clone(),
            value: measurement.value.clone().ok(),
            error: measurement.value.clone().err(),
            details: details.map(|&(name, value)| (name.into(), value)).collect(),
        }
    }
}

#[derive(Serialize)]
struct Document<'a> {
    version: u32,
    partial: bool,
    measurements: &'a [Measured],
}

pub fn write(mut file: OutputFile, measurements: &[Measured], complete: bool) -> Result<(), Error> {
    let text = json(&Document { version: FORMAT_VERSION, partial: !complete, measurements })?;
    let written = file.write(text.as_bytes());
    written
        .and_then(|()| if complete { file.commit() } else { file.commit_partial().map(drop) })
        .map_err(failure::output)
}
