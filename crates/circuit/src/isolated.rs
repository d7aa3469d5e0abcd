//! One device of a circuit on its own, for quantities such as `gm`.

use crate::circuit::{Circuit, Reading, Settings};
use crate::lower::{Library, inner_name};
use wavelax_dae::{Signal, System};
use wavelax_devices::Expansion;
use wavelax_netlist::{Analysis, Description, Diagnostic, ElementId, Probe, Readout, Span};

/// The change of a voltage over which a slope is taken, to either side.
const NUDGE: f64 = 1e-4;

/// A device whose pins are held by sources.
pub struct Isolated {
    description: Description,
    circuit: Circuit,
    expansion: Expansion,
    /// Those of its pins, then of its inner nodes.
    signals: Vec<Signal>,
    polarity: f64,
}

impl Isolated {
    /// The `device` of `whole`, with exact models.
    pub fn new(
        whole: &Description,
        device: ElementId,
        settings: &Settings,
    ) -> Result<Self, Diagnostic> {
        let description = whole.isolated(device);
        let analysis = Analysis::OperatingPoint(Span::default());
        let settings = Settings { analysis, exact_models: true, ..settings.clone() };
        let circuit = Circuit::new(&description, &settings)?;
        let element = &description.elements[description.elements.len() - 1];
        let expansion = Library::open(&description, &settings)?.expansion(&description, element)?;
        let (equations, name) = (circuit.equations(), description.element_name(element));
        let inner = expansion.internal_nodes.iter().map(|node| {
            let name = inner_name(&name, node);
            (0..equations.ground())
                .find(|&x| equations.name(x) == name)
                .unwrap_or(equations.ground())
        });
        let pins =
            description.nodes(element).iter().map(|node| circuit.signals_of_nodes[node.index()]);
        let signals = pins.chain(inner).collect();
        Ok(Self { description, circuit, expansion, signals, polarity: whole.polarity(device) })
    }

    /// The quantity at these voltages of the pins; none if the device has no steady state there.
    pub fn read(&self, name: &str, quantity: Readout, pins: &[f64]) -> Option<f64> {
        let mut solver = self.circuit.operating_point(&self.description, false);
        let mut solve = |moved: usize, nudge: f64| {
            let mut sources: Vec<_> = (0..).map(ElementId).zip(pins.iter().copied()).collect();
            sources[moved].1 += nudge;
            solver.solve(&self.circuit.drive_values(&self.description, &sources)).ok()
        };
        let current = |pin: usize, solution: crate::Solution| {
            let readings =
                self.circuit.readings(&self.description, Probe::Current(ElementId(pin as u32)))?;
            let term = |(weight, reading): (f64, Reading)| match reading {
                Reading::Signal(signal) => -weight * solution.values[signal as usize],
                Reading::Probe(probe) => -weight * solution.probes[probe as usize],
            };
            Some(readings.into_iter().map(term).sum::<f64>())
        };
        match quantity {
            Readout::Voltage(plus, minus) => Some(self.polarity * (pins[plus] - pins[minus])),
            Readout::Current(pin) => Some(self.polarity * current(pin, solve(0, 0.0)?)?),
            Readout::Slope(..) | Readout::Inner => {
                let values = solve(0, 0.0)?.values;
                let voltages: Vec<_> = self.signals.iter().map(|&x| values[x as usize]).collect();
                self.expansion.quantity(name, self.polarity, &voltages).or_else(|| {
                    let Readout::Slope(pin, by) = quantity else { return None };
                    let rise = current(pin, solve(by, NUDGE)?)? - current(pin, solve(by, -NUDGE)?)?;
                    Some(rise / (2.0 * NUDGE))
                })
            }
        }
    }
}
