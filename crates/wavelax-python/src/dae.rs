//! Initial-value problems whose equations are Python's functions.
//!
//! The run stays on the caller's thread with the GIL, since most of its time is in those functions.

use crate::numbers::{Numbers, from_bytes, numbers};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use wavelax::dae::{self, Error, Event, Ivp, Tolerance};

#[derive(FromPyObject)]
pub struct Problem {
    f: Py<PyAny>,
    jacobian: Option<Py<PyAny>>,
    sparsity: Option<Vec<(usize, usize)>>,
    mass: Option<Vec<(usize, usize, f64)>>,
    events: Vec<Watched>,
    index_two: Vec<usize>,
    jumps: Vec<f64>,
    longest_step: f64,
    relative: Vec<f64>,
    absolute: Vec<f64>,
}

#[derive(FromPyObject)]
struct Watched {
    level: Py<PyAny>,
    direction: f64,
    stop_after: Option<usize>,
    reset: Option<Py<PyAny>>,
}

/// The first exception from a callback, which ends the run.
#[derive(Clone, Default)]
struct Raised {
    exception: Arc<OnceLock<PyErr>>,
    stop: Arc<AtomicBool>,
}

impl Raised {
    /// `callback` as a closure that gives no numbers once there is an exception.
    fn guard(&self, callback: Py<PyAny>) -> impl Fn(f64, &[f64]) -> Vec<f64> + use<> {
        let Self { exception, stop } = self.clone();
        move |time, values| {
            if exception.get().is_some() {
                return Vec::new();
            }
            let result = Python::attach(|py| -> PyResult<_> {
                let result = callback.bind(py).call1((time, numbers(py, values)?))?;
                Ok(from_bytes(result.cast::<PyBytes>()?.as_bytes()))
            });
            result.unwrap_or_else(|raised| {
                exception.get_or_init(|| raised);
                stop.store(true, Ordering::Relaxed);
                Vec::new()
            })
        }
    }

    fn event(&self, Watched { level, direction, stop_after, reset }: Watched) -> Event {
        let level = self.guard(level);
        let event = Event::new(move |time, y| level(time, y).pop().unwrap_or(f64::NAN));
        let event = match direction {
            0.0 => event,
            0.0.. => event.rising(),
            _ => event.falling(),
        };
        let event = stop_after.into_iter().fold(event, Event::stop_after);
        let Some(reset) = reset.map(|reset| self.guard(reset)) else { return event };
        event.reset(move |time, values| {
            let changed = reset(time, values);
            values.iter_mut().zip(changed).for_each(|(value, new)| *value = new);
        })
    }
}

fn exception(py: Python<'_>, error: &Error) -> PyErr {
    let is_input = matches!(error, Error::Dimension { .. } | Error::Invalid(_));
    let class = if is_input { "InputError" } else { "SimulationError" };
    crate::raise(py, class, error.to_string(), None)
}

#[pyclass(frozen, module = "wavelax._native")]
pub struct Solution(dae::Solution);

#[pymethods]
impl Solution {
    #[new]
    fn new(py: Python<'_>, problem: Problem, start: Vec<f64>, span: [f64; 2]) -> PyResult<Self> {
        let raised = Raised::default();
        let mut ivp = Ivp::new(start.len(), raised.guard(problem.f))
            .index_two(problem.index_two)
            .jumps(problem.jumps)
            .longest_step(problem.longest_step)
            .cancel_on(raised.stop.clone());
        ivp = problem.mass.into_iter().fold(ivp, Ivp::mass);
        ivp = problem.sparsity.into_iter().fold(ivp, Ivp::sparsity);
        ivp = problem.jacobian.into_iter().map(|x| raised.guard(x)).fold(ivp, Ivp::jacobian);
        ivp = problem.events.into_iter().map(|x| raised.event(x)).fold(ivp, Ivp::event);
        let result = ivp.solve(&start, span, &Tolerance::each(problem.relative, problem.absolute));
        match raised.exception.get() {
            Some(raised) => Err(raised.clone_ref(py)),
            None => result.map(Self).map_err(|error| exception(py, &error)),
        }
    }

    /// The ends of the steps.
    fn times<'py>(&self, py: Python<'py>) -> PyResult<Numbers<'py>> {
        let points = self.0.points(0).map_err(|error| exception(py, &error))?;
        numbers(py, &points.map(|(time, _)| time).collect::<Vec<_>>())
    }

    /// All unknowns at one of `times` after the other.
    fn values<'py>(&self, py: Python<'py>, times: &[u8]) -> PyResult<Numbers<'py>> {
        let rows = from_bytes(times).into_iter().map(|time| self.0.values(time));
        let rows: Result<Vec<_>, _> = rows.collect();
        numbers(py, &rows.map_err(|error| exception(py, &error))?.concat())
    }

    fn events(&self) -> Vec<(usize, f64, Vec<f64>)> {
        self.0.events().iter().map(|x| (x.event, x.time, x.values.clone())).collect()
    }
}
