//! `.op` and `.dc`.

use super::columns::Recipes;
use super::{Receiver, build, messages};
use crate::{Error, ErrorKind, Options, Statistics};
use std::borrow::Cow;
use wavelax_circuit::Reading;
use wavelax_dae::System;
use wavelax_netlist::{Analysis, Description, ElementId, ElementKind, SweepTarget};

/// The values of the swept quantities at one point, the inner one first.
type Point = Vec<(SweepTarget, f64)>;

pub(super) fn run(
    description: &Description,
    index: usize,
    options: &Options,
    receiver: &mut dyn Receiver,
) -> Result<Statistics, Error> {
    let analysis = &description.analyses[index];
    let mut points: std::iter::Peekable<Box<dyn Iterator<Item = Point>>> = match *analysis {
        Analysis::Dc { inner, outer, .. } => {
            let outers: Box<dyn Iterator<Item = Option<(SweepTarget, f64)>>> = match outer {
                Some(outer) => {
                    Box::new(outer.values().map(move |value| Some((outer.target, value))))
                }
                None => Box::new(std::iter::once(None)),
            };
            Box::new(outers.flat_map(move |outer| {
                inner
                    .values()
                    .map(move |value| [(inner.target, value)].into_iter().chain(outer).collect())
            })) as Box<dyn Iterator<Item = Point>>
        }
        _ => Box::new(std::iter::once(Point::new())),
    }
    .peekable();

    let (mut statistics, mut row) = (None::<Statistics>, Vec::new());
    let mut varied = Cow::Borrowed(description);
    // A source only changes a drive. Anything else changes the equations, which are built anew.
    while let Some(first) = points.peek() {
        let built_for = split(description, first).1;
        for &(target, value) in &built_for {
            apply(varied.to_mut(), target, value);
        }
        let circuit = build(&varied, analysis.clone(), options)?;
        let mut recipes = Recipes::new(&varied, &circuit, varied.save_all)?;
        if statistics.is_none() {
            circuit.warnings().iter().for_each(|warning| receiver.warn(&warning.to_string()));
            receiver.begin(index, &recipes.columns)?;
        }
        let mut solver = circuit.operating_point(&varied, false);
        while let Some(point) = points.next_if(|point| split(description, point).1 == built_for) {
            if options.is_cancelled() {
                return Err(Error::new(ErrorKind::Cancelled, "stopped in a DC sweep"));
            }
            let scale = point.first().map(|&(_, value)| value);
            let solution = solver
                .solve(&circuit.drive_values(&varied, &split(description, &point).0))
                .map_err(|failure| {
                    let context = scale
                        .map(|value| format!(" at the sweep's value {value:e}"))
                        .unwrap_or_default();
                    messages::steady_failure(circuit.equations(), failure, &context)
                })?;
            if scale.is_none() {
                let latches = circuit.open_latches(&varied, false, &solution.values);
                let warning = messages::open_latches(circuit.equations(), &latches);
                warning.iter().for_each(|warning| receiver.warn(warning));
            }
            let value = |reading: &Reading| match *reading {
                Reading::Signal(signal) => solution.values[signal as usize],
                Reading::Probe(probe) => solution.probes[probe as usize],
            };
            row.clear();
            row.push(scale.unwrap_or(0.0));
            recipes.append_row(
                &recipes.readings.iter().map(value).collect::<Vec<_>>(),
                0.0,
                varied.temperature,
                &mut row,
            );
            receiver.rows(&row)?;
        }
        let statistics =
            statistics.get_or_insert_with(|| Statistics::undivided(circuit.equations().unknowns()));
        statistics.count(solver.counters());
    }
    Ok(statistics.unwrap_or_default())
}

/// A point's values of sources, and the rest.
fn split(description: &Description, point: &Point) -> (Vec<(ElementId, f64)>, Point) {
    let (mut sources, mut rest) = (Vec::new(), Vec::new());
    for &(target, value) in point {
        match target {
            SweepTarget::Element(id)
                if !matches!(description.elements[id.index()].kind, ElementKind::Resistor(_)) =>
            {
                sources.push((id, value))
            }
            _ => rest.push((target, value)),
        }
    }
    (sources, rest)
}

fn apply(description: &mut Description, target: SweepTarget, value: f64) {
    match target {
        SweepTarget::Temperature => description.temperature = value,
        SweepTarget::Element(id) => {
            if let ElementKind::Resistor(resistor) = &mut description.elements[id.index()].kind {
                resistor.value = value;
            }
        }
    }
}
