//! `.op` and `.dc`.

use super::columns::Recipes;
use super::{Receiver, build, messages};
use crate::{Error, ErrorKind, Options, Statistics};
use std::borrow::Cow;
use wavelax_circuit::Reading;
use wavelax_dae::System;
use wavelax_netlist::{Analysis, Description, ElementId, Sweep, SweepTarget};

/// The values of the swept quantities at one point.
#[derive(Default)]
struct Point {
    /// That of the innermost.
    scale: Option<f64>,
    /// These only change drives.
    sources: Vec<(ElementId, f64)>,
    /// These change the equations, which are built anew.
    settings: Vec<(String, f64)>,
}

impl Point {
    fn of(sweeps: &[Sweep<SweepTarget>], mut number: usize) -> Self {
        let mut point = Self::default();
        for sweep in sweeps {
            for (target, value) in sweep.point(number % sweep.count()) {
                point.scale.get_or_insert(value);
                match target {
                    SweepTarget::Source(id) => point.sources.push((*id, value)),
                    SweepTarget::Setting(name) => point.settings.push((name.clone(), value)),
                }
            }
            number /= sweep.count();
        }
        point
    }
}

pub(super) fn run(
    description: &Description,
    index: usize,
    options: &Options,
    receiver: &mut dyn Receiver,
) -> Result<Statistics, Error> {
    let analysis = &description.analyses[index];
    let (sweeps, span) = match analysis {
        Analysis::Dc { sweeps, span } => (&sweeps[..], *span),
        _ => (&[][..], Default::default()),
    };
    let count = sweeps.iter().map(Sweep::count).fold(1, usize::saturating_mul);
    let mut points = (0..count).map(|number| Point::of(sweeps, number)).peekable();
    let (mut statistics, mut row, mut columns) = (None::<Statistics>, Vec::new(), None);
    while let Some(first) = points.peek() {
        let built_for = first.settings.clone();
        let varied = match built_for.is_empty() {
            true => Cow::Borrowed(description),
            false => Cow::Owned(description.with(&built_for).map_err(Error::input)?),
        };
        let circuit = build(&varied, analysis.clone(), options)?;
        let mut recipes = Recipes::new(&varied, &circuit, options)?;
        let shape = (recipes.columns.clone(), varied.elements.len());
        if *columns.get_or_insert_with(|| shape.clone()) != shape {
            let cause = "the circuit's elements or signals change within this sweep";
            return Err(Error::input(description.diagnostic(span, cause, "use `.step`")));
        }
        if statistics.is_none() {
            circuit.warnings().iter().for_each(|warning| receiver.warn(&warning.to_string()));
            receiver.begin(index, &recipes.columns)?;
        }
        let mut solver = circuit.operating_point(&varied, false);
        while let Some(point) = points.next_if(|point| point.settings == built_for) {
            if options.is_cancelled() {
                return Err(Error::new(ErrorKind::Cancelled, "stopped in a DC sweep"));
            }
            let scale = point.scale;
            let solution = solver.solve(&circuit.drive_values(&varied, &point.sources)).map_err(
                |failure| {
                    let context = scale
                        .map(|value| format!(" at the sweep's value {value:e}"))
                        .unwrap_or_default();
                    messages::steady_failure(&circuit, &varied, failure, &context)
                },
            )?;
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
