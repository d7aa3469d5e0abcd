//! The circuit's equations about an operating point: (G + jωC)·x = −(what the sources drive).

mod noise;

pub use noise::NoiseSpectrum;

use crate::block::{self, Mode};
use crate::circuit::{Circuit, Reading};
use crate::lower::Origin;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::f64::consts::TAU;
use wavelax_dae::{Block, Equations, Pattern, Point, Signal, System};
use wavelax_devices::SMALL_SIGNAL_TIME;
use wavelax_linalg::{Complex, Lu};
use wavelax_netlist::{Description, ElementId, ElementKind, NodeId, Port, Probe};

/// Evaluations in which every device's Newton aids come to rest.
const MOST_CALLS: usize = 1000;
/// So many frequencies share their pivots, whatever the number of threads.
const RUN: usize = 8;

/// Why there is no result.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum SmallSignalError {
    /// The equations have no single solution.
    #[error("the circuit is singular at {frequency:e} Hz, at {place}")]
    Singular {
        /// In hertz.
        frequency: f64,
        /// The name of an unknown.
        place: String,
    },
    /// A device has no tangent there.
    #[error("a device cannot be linearised at the operating point")]
    Unsettled,
    /// The caller's flag was set.
    #[error("stopped in a sweep of the frequency")]
    Cancelled,
}

/// A derivative of an equation, and where it goes.
#[derive(Clone, Copy)]
struct Term {
    place: usize,
    resistive: f64,
    reactive: f64,
}

impl Term {
    fn at(self, omega: f64) -> Complex {
        Complex::new(self.resistive, omega * self.reactive)
    }
}

/// A circuit's tangent. Its unknowns are the circuit's, then the currents of its probes.
pub struct SmallSignal<'a> {
    circuit: &'a Circuit,
    description: &'a Description,
    /// Every signal at the operating point.
    values: &'a [f64],
    pattern: Pattern,
    /// G and C by slot.
    matrix: Vec<[f64; 2]>,
    /// Terms by slot that read an unknown's past, each with its delay.
    delayed: Vec<(Term, f64)>,
    /// Terms by row that read a drive, each with its number.
    driven: Vec<(Term, usize)>,
    probe_rows: FxHashMap<u32, usize>,
}

/// The results of `.tf`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transfer {
    /// The output over the input.
    pub gain: f64,
    /// In ohms.
    pub input_resistance: f64,
    /// In ohms.
    pub output_resistance: f64,
}

/// Evaluates `block` until its devices are at the voltages that they are given.
fn settle(block: &mut dyn Block, time: f64, values: &[f64]) -> Result<(), SmallSignalError> {
    let (size, slots) = (block.pattern().size(), block.pattern().slots());
    let [mut residual, mut charge, mut jacobian, mut charge_jacobian] =
        [size, size, slots, slots].map(|count| vec![0.0; count]);
    let mut out = Equations {
        residual: &mut residual,
        charge: &mut charge,
        jacobian: &mut jacobian,
        charge_jacobian: &mut charge_jacobian,
    };
    let at = Point { time, values, rates: &vec![0.0; values.len()], alpha: 0.0 };
    (0..MOST_CALLS)
        .any(|_| block.evaluate(at, &mut out))
        .then_some(())
        .ok_or(SmallSignalError::Unsettled)
}

impl<'a> SmallSignal<'a> {
    /// Linearises `circuit` at these `values` of all its signals. With `is_steady` it is good for
    /// frequency zero only, where what floats is held as at the operating point.
    pub fn new(
        circuit: &'a Circuit,
        description: &'a Description,
        values: &'a [f64],
        is_steady: bool,
    ) -> Result<Self, SmallSignalError> {
        let _span = tracing::info_span!("linearise").entered();
        let equations = &circuit.equations;
        let unknowns: Vec<Signal> = (0..equations.ground()).collect();
        let (mode, time) =
            if is_steady { (Mode::Steady, 0.0) } else { (Mode::Transient, SMALL_SIGNAL_TIME) };
        let (mut block, inputs) = block::build(equations, &unknowns, unknowns.len(), mode);
        let size = block.pattern().size();
        let mut local = values[..unknowns.len()].to_vec();
        local.resize(size, 0.0);
        local.extend(inputs.iter().map(|input| values[input.signal as usize]));
        settle(&mut block, time, &local)?;
        let mut entries = Vec::new();
        block.linearise(time, &local, &mut entries);

        let delays: FxHashMap<_, _> =
            equations.delays.iter().map(|delay| (delay.drive, delay)).collect();
        // An entry's unknown and how late it is read, or else its drive.
        let source = |column: u32| match (column as usize)
            .checked_sub(size)
            .map(|input| inputs[input].signal)
        {
            None => Ok((column, 0.0)),
            Some(drive) => delays.get(&drive).map(|delay| (delay.source, delay.delay)).ok_or(drive),
        };
        let positions =
            entries.iter().filter_map(|entry| Some((entry.row, source(entry.column).ok()?.0)));
        let pattern = Pattern::new(size, positions.collect());
        let mut matrix = vec![[0.0; 2]; pattern.slots()];
        let (mut delayed, mut driven) = (Vec::new(), Vec::new());
        for entry in entries {
            let term = Term {
                place: entry.row as usize,
                resistive: entry.resistive,
                reactive: entry.reactive,
            };
            match source(entry.column) {
                Err(drive) => driven.push((term, (drive - equations.ground()) as usize)),
                Ok((column, delay)) => {
                    let Some(place) = pattern.slot(term.place, column as usize) else { continue };
                    if delay > 0.0 {
                        delayed.push((Term { place, ..term }, delay));
                    } else {
                        matrix[place] =
                            [matrix[place][0] + term.resistive, matrix[place][1] + term.reactive];
                    }
                }
            }
        }
        let probe_rows = block.probes().iter().map(|probe| probe.0).zip(unknowns.len()..).collect();
        Ok(Self { circuit, description, values, pattern, matrix, delayed, driven, probe_rows })
    }

    /// The phasor of every drive, given those of the independent sources.
    fn drives(&self, phasor: impl Fn(ElementId) -> Complex) -> Vec<Complex> {
        let mut drives = vec![Complex::ZERO; self.circuit.origins.len()];
        for (drive, origin) in self.circuit.origins.iter().enumerate() {
            if let Some(Origin { parent, sign, source }) = *origin {
                drives[drive] = drives[parent] + sign * phasor(source);
            }
        }
        drives
    }

    fn unit_drives(&self, source: ElementId) -> Vec<Complex> {
        self.drives(|element| f64::from(element == source).into())
    }

    fn right_side(&self, omega: f64, drives: &[Complex]) -> Vec<Complex> {
        let mut right = vec![Complex::ZERO; self.pattern.size()];
        for &(term, drive) in &self.driven {
            right[term.place] -= term.at(omega) * drives[drive];
        }
        right
    }

    fn factor(&self, lu: &mut Lu<Complex>, frequency: f64) -> Result<(), SmallSignalError> {
        let omega = TAU * frequency;
        let mut values: Vec<_> =
            self.matrix.iter().map(|&[g, c]| Complex::new(g, omega * c)).collect();
        for &(term, delay) in &self.delayed {
            values[term.place] += term.at(omega) * Complex::cis(-omega * delay);
        }
        lu.factor(&self.pattern, &values).map_err(|singular| {
            let equations = &self.circuit.equations;
            let is_unknown = singular.row < equations.unknowns();
            let place = if is_unknown {
                equations.name(singular.row as Signal)
            } else {
                "a source's current".into()
            };
            SmallSignalError::Singular { frequency, place }
        })
    }

    /// What `work` makes of the factors at each frequency, which it is given with them.
    fn sweep<T: Send>(
        &self,
        frequencies: &[f64],
        is_cancelled: &(dyn Fn() -> bool + Sync),
        work: impl Fn(f64, &Lu<Complex>) -> T + Sync,
    ) -> Result<Vec<T>, SmallSignalError> {
        let _span = tracing::info_span!("frequencies").entered();
        let mut first = Lu::analyse(&self.pattern);
        frequencies.first().map_or(Ok(()), |&frequency| self.factor(&mut first, frequency))?;
        let runs = frequencies.par_chunks(RUN).map(|run| {
            let mut lu = first.clone();
            let each = |&frequency: &f64| {
                if is_cancelled() {
                    return Err(SmallSignalError::Cancelled);
                }
                self.factor(&mut lu, frequency).map(|()| work(frequency, &lu))
            };
            run.iter().map(each).collect::<Vec<_>>()
        });
        runs.collect::<Vec<_>>().into_iter().flatten().collect()
    }

    fn solve(&self, lu: &Lu<Complex>, right: &[Complex]) -> Vec<Complex> {
        let mut solution = vec![Complex::ZERO; right.len()];
        lu.solve(right, &mut solution);
        solution
    }

    fn read(&self, reading: Reading, solution: &[Complex], drives: &[Complex]) -> Complex {
        match reading {
            Reading::Signal(signal) => match signal.checked_sub(self.circuit.equations.ground()) {
                Some(drive) => drives[drive as usize],
                None => solution[signal as usize],
            },
            Reading::Probe(probe) => {
                self.probe_rows.get(&probe).map_or(Complex::ZERO, |&row| solution[row])
            }
        }
    }

    /// The phasors of `readings` at each frequency, with every source at its `ac` value.
    pub fn respond(
        &self,
        frequencies: &[f64],
        readings: &[Reading],
        is_cancelled: &(dyn Fn() -> bool + Sync),
    ) -> Result<Vec<Vec<Complex>>, SmallSignalError> {
        let drives = self.drives(|source| match &self.description.elements[source.index()].kind {
            ElementKind::VoltageSource(source) | ElementKind::CurrentSource(source) => {
                Complex::from_polar(source.ac[0], source.ac[1].to_radians())
            }
            _ => Complex::ZERO,
        });
        self.sweep(frequencies, is_cancelled, |frequency, lu| {
            let solution = self.solve(lu, &self.right_side(TAU * frequency, &drives));
            readings.iter().map(|&reading| self.read(reading, &solution, &drives)).collect()
        })
    }

    /// The rows of these nodes, where they are unknowns, with the signs of a pair.
    fn rows(&self, nodes: [NodeId; 2]) -> impl Iterator<Item = (usize, f64)> {
        let signals = nodes
            .map(|node| self.circuit.signals_of_nodes[node.index()])
            .into_iter()
            .zip([1.0, -1.0]);
        signals
            .filter(|&(signal, _)| self.circuit.equations.is_unknown(signal))
            .map(|(signal, sign)| (signal as usize, sign))
    }

    /// The right side for an ampere that enters the first node and leaves the second.
    fn injection(&self, nodes: [NodeId; 2]) -> Vec<Complex> {
        let mut right = vec![Complex::ZERO; self.pattern.size()];
        self.rows(nodes).for_each(|(row, sign)| right[row] += sign);
        right
    }

    fn at_port(&self, port: Port, solution: &[Complex], drives: &[Complex]) -> Complex {
        let sum = |probe| -> Complex {
            let readings = self.circuit.readings(self.description, probe).unwrap_or_default();
            readings
                .into_iter()
                .map(|(weight, reading)| weight * self.read(reading, solution, drives))
                .sum()
        };
        match port {
            Port::Voltage([plus, minus]) => sum(Probe::Voltage(plus)) - sum(Probe::Voltage(minus)),
            Port::Current(source) => sum(Probe::Current(source)),
        }
    }

    /// The gain from an independent source to `output` at frequency zero, and the resistance that
    /// each of them sees. The circuit must report the currents of both.
    pub fn transfer(&self, output: Port, input: ElementId) -> Result<Transfer, SmallSignalError> {
        let mut lu = Lu::analyse(&self.pattern);
        self.factor(&mut lu, 0.0)?;
        let response = |source: ElementId, port: Port| {
            let drives = self.unit_drives(source);
            self.at_port(port, &self.solve(&lu, &self.right_side(0.0, &drives)), &drives).re
        };
        // ngspice's figure for an open circuit.
        let seen_by_voltage = |source| {
            Some(-1.0 / response(source, Port::Current(source)))
                .filter(|ohms| ohms.abs() < 1e20)
                .unwrap_or(1e20)
        };
        let element = &self.description.elements[input.index()];
        let input_resistance = match (&element.kind, self.description.nodes(element)) {
            (ElementKind::CurrentSource(_), &[plus, minus]) => {
                response(input, Port::Voltage([minus, plus]))
            }
            _ => seen_by_voltage(input),
        };
        let output_resistance = match output {
            Port::Current(source) => seen_by_voltage(source),
            Port::Voltage(nodes) => {
                let still = vec![Complex::ZERO; self.circuit.origins.len()];
                self.at_port(output, &self.solve(&lu, &self.injection(nodes)), &still).re
            }
        };
        Ok(Transfer { gain: response(input, output), input_resistance, output_resistance })
    }
}
