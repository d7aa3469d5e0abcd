//! The signals of a result, in terms of what the solvers report.

use crate::{Error, Options};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;
use wavelax_circuit::{Circuit, Isolated, Reading};
use wavelax_netlist::{
    Description, ElementId, ElementKind, Expression, MeasureKind, NodeId, Probe, Readout, SignalId,
    resistance,
};

/// One signal of a result.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    /// Such as `v(out)`.
    pub name: String,
    /// Whether it belongs in the result file, and is not only measured or printed.
    pub saved: bool,
    /// The deck's signal, if a card names it.
    pub signal: Option<SignalId>,
}

/// Weights and positions among the readings.
type Sum = Vec<(f64, usize)>;

/// One input of a column.
enum Input {
    Sum(Sum),
    /// A device's quantity, and the voltages of its pins.
    Quantity(Arc<Isolated>, (&'static str, Readout), Vec<Sum>),
}

impl Input {
    fn sums(&self) -> &[Sum] {
        match self {
            Self::Sum(sum) => std::slice::from_ref(sum),
            Self::Quantity(.., pins) => pins,
        }
    }

    fn value(&self, readings: &[f64]) -> f64 {
        let total = |sum: &Sum| {
            sum.iter().fold(0.0, |total, &(weight, position)| total + weight * readings[position])
        };
        match self {
            Self::Sum(sum) => total(sum),
            Self::Quantity(device, (name, quantity), pins) => {
                let pins: Vec<_> = pins.iter().map(total).collect();
                device.read(name, *quantity, &pins).unwrap_or(f64::NAN)
            }
        }
    }
}

/// How to compute every column from the readings.
pub(super) struct Recipes<'a> {
    pub columns: Vec<Column>,
    pub readings: Vec<Reading>,
    /// The positions of the readings whose slope is measured.
    pub differentiated: FxHashSet<usize>,
    /// For each column its inputs, and the expression of them unless it is just the one.
    recipes: Vec<(Vec<Input>, Option<&'a Expression>)>,
    has_even_rows: bool,
    inputs: Vec<f64>,
    scratch: Vec<f64>,
}

impl<'a> Recipes<'a> {
    /// The deck's signals come first, in their order. All nodes and source currents follow if it saves all.
    pub fn new(
        description: &'a Description,
        circuit: &Circuit,
        options: &Options,
    ) -> Result<Self, Error> {
        let (everything, mut devices) = (description.save_all, FxHashMap::default());
        let mut this = Self {
            columns: Vec::new(),
            readings: Vec::new(),
            differentiated: FxHashSet::default(),
            recipes: Vec::new(),
            has_even_rows: description.has_even_rows,
            inputs: Vec::new(),
            scratch: Vec::new(),
        };
        let mut positions: FxHashMap<Reading, usize> = FxHashMap::default();
        let mut sum = |probe: Probe| -> Option<Sum> {
            let place = |(weight, reading)| {
                let position = *positions.entry(reading).or_insert(this.readings.len());
                if position == this.readings.len() {
                    this.readings.push(reading);
                }
                (weight, position)
            };
            Some(readings_of(description, circuit, probe)?.into_iter().map(place).collect())
        };
        for (id, signal) in (0..).map(SignalId).zip(&description.signals) {
            for &probe in signal.expression.inputs() {
                if let Probe::Quantity(device, _) = probe
                    && !devices.contains_key(&device)
                {
                    devices.insert(device, Arc::new(super::isolate(description, device, options)?));
                }
            }
            let input = |&probe: &Probe| {
                let Probe::Quantity(device, index) = probe else {
                    return sum(probe).map(Input::Sum);
                };
                let pins = description
                    .outer_nodes(device)
                    .into_iter()
                    .map(|node| sum(Probe::Voltage(node)));
                let quantity = description.quantities_of(device)[usize::from(index)];
                Some(Input::Quantity(
                    devices[&device].clone(),
                    quantity,
                    pins.collect::<Option<_>>()?,
                ))
            };
            let inputs: Option<Vec<_>> = signal.expression.inputs().iter().map(input).collect();
            let unavailable = || {
                description.diagnostic(
                    signal.span,
                    format!("{} cannot be reported", signal.name),
                    "put a 0 V source in series and ask for its current",
                )
            };
            let is_plain = signal.expression.as_probe().is_some();
            this.recipes.push((
                inputs.ok_or_else(|| Error::input(unavailable()))?,
                (!is_plain).then_some(&signal.expression),
            ));
            this.columns.push(Column {
                name: signal.name.clone(),
                saved: signal.saved || (everything && is_plain),
                signal: Some(id),
            });
            this.scratch.resize(this.scratch.len().max(signal.expression.scratch_len()), 0.0);
        }
        if everything {
            let named: FxHashSet<Probe> = description
                .signals
                .iter()
                .filter_map(|signal| signal.expression.as_probe())
                .collect();
            let nodes = (1..description.node_count() as u32)
                .map(NodeId)
                .filter(|&node| description.is_written(node))
                .map(|node| (Probe::Voltage(node), format!("v({})", description.node_name(node))));
            let elements = (0..).map(ElementId).zip(&description.elements);
            let branches = elements.filter(|(_, element)| element.has_saved_current());
            let currents = branches.map(|(id, element)| {
                (Probe::Current(id), format!("i({})", description.element_name(element)))
            });
            for (probe, name) in nodes.chain(currents).filter(|(probe, _)| !named.contains(probe)) {
                if let Some(sum) = sum(probe) {
                    this.recipes.push((vec![Input::Sum(sum)], None));
                    this.columns.push(Column { name, saved: true, signal: None });
                }
            }
        }
        for measure in &description.measures {
            if let MeasureKind::Derivative(signal, _) = measure.kind {
                let terms = this.recipes[signal.index()].0.iter().flat_map(Input::sums).flatten();
                this.differentiated.extend(terms.map(|&(_, position)| position));
            }
        }
        Ok(this)
    }

    /// The columns that are more than one signal.
    pub fn expressions(&self) -> impl Iterator<Item = usize> {
        (0..self.recipes.len()).filter(|&column| self.recipes[column].1.is_some())
    }

    /// Whether some column, or what a script will make of them, is a function of time itself.
    pub fn read_the_time(&self) -> bool {
        self.has_even_rows
            || self
                .recipes
                .iter()
                .any(|(_, expression)| expression.is_some_and(Expression::depends_on_time))
    }

    /// Appends the columns' values, given those of the readings.
    pub fn append_row(
        &mut self,
        readings: &[f64],
        time: f64,
        temperature: f64,
        rows: &mut Vec<f64>,
    ) {
        for (inputs, expression) in &self.recipes {
            rows.push(match expression {
                None => inputs[0].value(readings),
                Some(expression) => {
                    self.inputs.clear();
                    self.inputs.extend(inputs.iter().map(|input| input.value(readings)));
                    expression.value(&self.inputs, time, temperature, &mut self.scratch)
                }
            });
        }
    }
}

/// A current is that of all `m` copies of its element together.
pub(super) fn readings_of(
    description: &Description,
    circuit: &Circuit,
    probe: Probe,
) -> Option<Vec<(f64, Reading)>> {
    if probe.real_part().is_some() {
        return Some(Vec::new());
    }
    let Probe::Current(id) = probe else { return circuit.readings(description, probe) };
    let element = &description.elements[id.index()];
    let scaled = |probe, factor: f64| {
        let terms = circuit.readings(description, probe)?.into_iter();
        Some(terms.map(move |(weight, reading)| (weight * factor * element.multiplier, reading)))
    };
    match (&element.kind, description.nodes(element)) {
        (ElementKind::Resistor(resistor), &[plus, minus]) => {
            let siemens = resistance(description.value_of(resistor)).recip();
            let ends = scaled(Probe::Voltage(plus), siemens)?;
            Some(ends.chain(scaled(Probe::Voltage(minus), -siemens)?).collect())
        }
        _ => Some(scaled(probe, 1.0)?.collect()),
    }
}
