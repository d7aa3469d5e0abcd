//! `.ac`, `.noise` and `.tf`.

use super::columns::{Recipes, readings_of};
use super::{Column, Receiver, messages, settings};
use crate::{Error, ErrorKind, Options, Statistics};
use wavelax_circuit::{Circuit, Reading, Settings, SmallSignal, SmallSignalError};
use wavelax_dae::System;
use wavelax_netlist::{
    AnalysisKind, Description, Element, ElementId, ElementKind, Expression, Linearised, NodeId,
    Port, Probe, Task,
};
use wavelax_output::part_names;

/// The most phasors that are held at one time, unless one frequency has more.
const MOST_PHASORS: usize = 1 << 22;

struct Run<'a> {
    description: &'a Description,
    index: usize,
    request: &'a Linearised,
    options: &'a Options,
    circuit: &'a Circuit,
    tangent: SmallSignal<'a>,
}

pub(super) fn run(
    description: &Description,
    index: usize,
    request: &Linearised,
    options: &Options,
    receiver: &mut dyn Receiver,
) -> Result<Statistics, Error> {
    // What reduction leaves out is small beside a swing, but not beside a small signal.
    let settings = Settings {
        exact_models: true,
        ..settings(description, description.analyses[index].clone(), options)
    };
    let circuit = &Circuit::new(description, &settings).map_err(Error::input)?;
    circuit.warnings().iter().for_each(|warning| receiver.warn(&warning.to_string()));
    let mut solver = circuit.operating_point(description, false);
    let solution = solver.solve(&circuit.drive_values(description, &[]));
    let values = solution
        .map_err(|failure| messages::steady_failure(circuit, description, failure, ""))?
        .values
        .clone();
    let for_signals =
        with_signal_resistances(description).filter(|_| !request.frequencies.is_empty());
    let other = for_signals
        .as_ref()
        .map(|x| Circuit::new(x, &settings))
        .transpose()
        .map_err(Error::input)?;
    if other.as_ref().is_some_and(|x| x.equations().unknowns() != circuit.equations().unknowns()) {
        let cause = "a resistor with `ac=` is nearly a short circuit at only one of its values";
        return Err(Error::input(description.diagnostic(
            request.span,
            cause,
            "give it at least 1 mΩ",
        )));
    }
    let (description, circuit) =
        for_signals.as_ref().zip(other.as_ref()).unwrap_or((description, circuit));
    let tangent = SmallSignal::new(circuit, description, &values, request.frequencies.is_empty())
        .map_err(failure)?;
    let run = Run { description, index, request, options, circuit, tangent };
    match request.task {
        Task::Response => run.respond(receiver)?,
        Task::Noise { output, input, is_squared, drive } => {
            run.noise(&settings, (output, input), is_squared, drive, receiver)?
        }
        Task::Transfer { output, input } => run.transfer(output, input, receiver)?,
    }
    let mut statistics = Statistics::undivided(circuit.equations().unknowns());
    statistics.count(solver.counters());
    Ok(statistics)
}

/// The circuit with each resistor at its `ac=`, if any has one.
fn with_signal_resistances(description: &Description) -> Option<Description> {
    let own_value = |element: &Element| match &element.kind {
        ElementKind::Resistor(resistor) => resistor.details.as_ref()?.small_signal_value,
        _ => None,
    };
    let mut changed =
        description.elements.iter().find_map(own_value).map(|_| description.clone())?;
    for element in &mut changed.elements {
        if let (Some(ohms), ElementKind::Resistor(resistor)) =
            (own_value(element), &mut element.kind)
        {
            resistor.value = ohms;
        }
    }
    Some(changed)
}

fn failure(error: SmallSignalError) -> Error {
    match error {
        SmallSignalError::Cancelled => Error::new(ErrorKind::Cancelled, error.to_string()),
        _ => Error::new(
            ErrorKind::Simulation,
            format!(
                "{error}\n  help: look for a node that nothing holds, or a resonance without loss"
            ),
        ),
    }
}

fn plain_columns(names: impl IntoIterator<Item = impl Into<String>>) -> Vec<Column> {
    names.into_iter().map(|name| Column { name: name.into(), saved: true, signal: None }).collect()
}

/// What becomes of one of the deck's columns in `.ac`.
enum Shape<'a> {
    /// A phasor, in two columns.
    Complex,
    /// A real function of the parts of phasors, each a weighted sum of readings at these positions.
    Real(&'a Expression, Vec<Vec<(f64, usize)>>),
    /// Such as a power, which has no phasor.
    Nonlinear,
}

impl<'a> Run<'a> {
    /// Adds to `readings` what the real columns need.
    fn shapes(&self, recipes: &mut Recipes, readings: &mut Vec<Reading>) -> Vec<Shape<'a>> {
        let trial: Vec<_> =
            (0..readings.len()).map(|k| 1.0 + (k as f64 + 2.0).sqrt().fract()).collect();
        let [once, opposed] = [1.0, -2.0].map(|factor| {
            let mut row = Vec::new();
            let values: Vec<_> = trial.iter().map(|value| factor * value).collect();
            recipes.append_row(&values, factor, self.description.temperature, &mut row);
            row
        });
        let mut sum = |probe: &Probe| {
            let terms =
                readings_of(self.description, self.circuit, probe.real_part().unwrap_or(*probe));
            let place = |(weight, reading)| {
                readings.push(reading);
                (weight, readings.len() - 1)
            };
            terms.into_iter().flatten().map(place).collect()
        };
        let shape = |(k, column): (usize, &Column)| match column
            .signal
            .map(|signal| &self.description.signals[signal.index()].expression)
        {
            Some(form) if form.reads_phasors() => {
                Shape::Real(form, form.inputs().iter().map(&mut sum).collect())
            }
            Some(form) if form.depends_on_time() => Shape::Nonlinear,
            Some(form) if form.inputs().is_empty() => Shape::Real(form, Vec::new()),
            _ if (opposed[k] + 2.0 * once[k]).abs() <= 1e-9 * once[k].abs() => Shape::Complex,
            _ => Shape::Nonlinear,
        };
        recipes.columns.iter().enumerate().map(shape).collect()
    }

    fn columns(&self, plain: &[Column], shapes: &[Shape]) -> Result<Vec<Column>, Error> {
        let cards = self.description.prints.iter().filter(|card| card.analysis == AnalysisKind::Ac);
        let printed: Vec<_> = cards.flat_map(|card| &card.signals).copied().collect();
        let mut columns = Vec::new();
        for (column, shape) in plain.iter().zip(shapes) {
            let printed = column.signal.filter(|signal| printed.contains(signal));
            let saved = column.saved || printed.is_some();
            match (shape, printed) {
                (Shape::Complex, _) => {
                    let parts = part_names(&column.name).into_iter().zip([column.signal, None]);
                    columns.extend(parts.map(|(name, signal)| Column { name, saved, signal }));
                }
                (Shape::Real(..), _) => columns.push(Column { saved, ..column.clone() }),
                (Shape::Nonlinear, None) => columns.push(Column { saved: false, ..column.clone() }),
                (Shape::Nonlinear, Some(signal)) => {
                    let cause = format!("`{}` is not linear, so it has no phasor", column.name);
                    let remedy =
                        "make it of `vr()`, `vi()`, `vm()` and `vp()`, or work it out in a script";
                    let span = self.description.signals[signal.index()].span;
                    return Err(Error::input(self.description.diagnostic(span, cause, remedy)));
                }
            }
        }
        Ok(columns)
    }

    fn respond(&self, receiver: &mut dyn Receiver) -> Result<(), Error> {
        let (description, temperature) = (self.description, self.description.temperature);
        if description
            .elements
            .iter()
            .filter_map(|x| x.kind.source())
            .all(|source| source.ac[0] == 0.0)
        {
            let remedy = "write `ac 1` on the input's card";
            receiver.warn(
                &description
                    .diagnostic(self.request.span, "no source has an `ac` value", remedy)
                    .to_string(),
            );
        }
        let mut recipes = Recipes::new(description, self.circuit, self.options)?;
        let mut readings = recipes.readings.clone();
        let shapes = self.shapes(&mut recipes, &mut readings);
        receiver.begin(self.index, &self.columns(&recipes.columns, &shapes)?)?;
        for batch in self.request.frequencies.chunks((MOST_PHASORS / (1 + readings.len())).max(1)) {
            let responses = self
                .tangent
                .respond(batch, &readings, &|| self.options.is_cancelled())
                .map_err(failure)?;
            for (&frequency, phasors) in batch.iter().zip(responses) {
                let parts: [Vec<_>; 2] = [
                    phasors.iter().map(|x| x.re).collect(),
                    phasors.iter().map(|x| x.im).collect(),
                ];
                let (mut real, mut imaginary, mut row) = (Vec::new(), Vec::new(), vec![frequency]);
                recipes.append_row(&parts[0], 0.0, temperature, &mut real);
                recipes.append_row(&parts[1], 0.0, temperature, &mut imaginary);
                for (k, shape) in shapes.iter().enumerate() {
                    match shape {
                        Shape::Complex => row.extend([real[k], imaginary[k]]),
                        Shape::Nonlinear => row.push(f64::NAN),
                        Shape::Real(form, sums) => {
                            let input = |(probe, sum): (&Probe, &Vec<(f64, usize)>)| {
                                let part = &parts[usize::from(probe.real_part().is_some())];
                                sum.iter().fold(0.0, |total, &(weight, position)| {
                                    total + weight * part[position]
                                })
                            };
                            let inputs: Vec<_> =
                                form.inputs().iter().zip(sums).map(input).collect();
                            row.push(form.value(
                                &inputs,
                                0.0,
                                temperature,
                                &mut vec![0.0; form.scratch_len()],
                            ));
                        }
                    }
                }
                receiver.rows(&row)?;
            }
        }
        Ok(())
    }

    fn noise(
        &self,
        settings: &Settings,
        ports: ([NodeId; 2], ElementId),
        is_squared: bool,
        drive: f64,
        receiver: &mut dyn Receiver,
    ) -> Result<(), Error> {
        let description = self.description;
        let is_silent = |element: &&Element| match element.kind {
            ElementKind::Switch(_) => true,
            ElementKind::BehaviouralCurrent(_) => {
                description.element_name(element).starts_with('r')
            }
            _ => false,
        };
        if let Some(element) = description.elements.iter().find(is_silent) {
            let cause = "switches, and resistors whose value is an expression of signals, make no noise here";
            receiver.warn(
                &description
                    .diagnostic(element.span, cause, "use a plain resistor where its noise counts")
                    .to_string(),
            );
        }
        let sources = self.tangent.noise_sources(settings).map_err(Error::input)?;
        let frequencies = &self.request.frequencies;
        let inputs = description.noise_columns.iter().flat_map(|column| column.1.inputs());
        let listed: Vec<_> = inputs
            .filter_map(
                |probe| if let Probe::Noise { element, .. } = probe { *element } else { None },
            )
            .collect();
        let spectrum = self
            .tangent
            .noise(&sources, &listed, ports, frequencies, &|| self.options.is_cancelled())
            .map_err(failure)?;
        let shown = |[output, input]: [f64; 2]| {
            [input / (drive * drive), output]
                .map(|square| if is_squared { square } else { square.sqrt() })
        };
        let names = description.noise_columns.iter().map(|column| column.0.as_str());
        receiver.begin(
            self.index,
            &plain_columns(["inoise_spectrum", "onoise_spectrum"].into_iter().chain(names)),
        )?;
        for (k, &frequency) in frequencies.iter().enumerate() {
            let density = |probe: &Probe| {
                let Probe::Noise { element, is_referred } = *probe else { return f64::NAN };
                let share = listed.iter().position(|&other| Some(other) == element);
                shown(share.map_or(spectrum.densities[k], |share| spectrum.shares[k][share]))
                    [usize::from(!is_referred)]
            };
            let values = description.noise_columns.iter().map(|(_, form)| {
                let inputs: Vec<_> = form.inputs().iter().map(density).collect();
                form.value(
                    &inputs,
                    0.0,
                    description.temperature,
                    &mut vec![0.0; form.scratch_len()],
                )
            });
            let row: Vec<_> =
                [frequency].into_iter().chain(shown(spectrum.densities[k])).chain(values).collect();
            receiver.rows(&row)?;
        }
        if frequencies.len() == 1 {
            return Ok(());
        }
        receiver.totals(
            ["inoise_total", "onoise_total"].into_iter().zip(shown(spectrum.totals)).collect(),
        )
    }

    fn transfer(
        &self,
        output: Port,
        input: ElementId,
        receiver: &mut dyn Receiver,
    ) -> Result<(), Error> {
        let description = self.description;
        let found = self.tangent.transfer(output, input).map_err(failure)?;
        let name =
            |source: ElementId| description.element_name(&description.elements[source.index()]);
        let at_output = match output {
            Port::Current(source) => format!("{}#output_impedance", name(source)),
            Port::Voltage(nodes) => {
                let shown = if nodes[1] == NodeId::GROUND { &nodes[..1] } else { &nodes[..] };
                let names: Vec<_> =
                    shown.iter().map(|&node| description.node_name(node).to_string()).collect();
                format!("output_impedance_at_v({})", names.join(","))
            }
        };
        let names =
            ["transfer_function".into(), at_output, format!("{}#input_impedance", name(input))];
        receiver.begin(self.index, &plain_columns(names))?;
        receiver.rows(&[0.0, found.gain, found.output_resistance, found.input_resistance])
    }
}
