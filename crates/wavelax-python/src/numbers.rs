//! Arrays as bytes, which NumPy takes over without another copy.

use pyo3::prelude::*;
use pyo3::types::PyByteArray;

pub type Numbers<'py> = Bound<'py, PyByteArray>;

pub fn numbers<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Numbers<'py>> {
    PyByteArray::new_with(py, size_of_val(values), |bytes| {
        for (bytes, value) in bytes.as_chunks_mut().0.iter_mut().zip(values) {
            *bytes = value.to_ne_bytes();
        }
        Ok(())
    })
}

pub fn from_bytes(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect()
}
