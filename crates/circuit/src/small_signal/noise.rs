//! The noise at one pair of nodes, from one solve of the transposed equations at each frequency.

use super::{SmallSignal, SmallSignalError};
use crate::circuit::Settings;
use crate::lower;
use rustc_hash::FxHashMap;
use std::f64::consts::TAU;
use wavelax_dae::Signal;
use wavelax_devices::{Noise, thermal_noise};
use wavelax_linalg::Complex;
use wavelax_netlist::{Diagnostic, Element, ElementId, ElementKind, NodeId, Port, resistance};

/// Frequencies whose densities are kept for every source at one time.
const BATCH: usize = 64;
/// The least squared gain by which noise is referred to the input.
const LEAST_GAIN: f64 = 1e-20;

/// Mean squares at the output, and referred to the input.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NoiseSpectrum {
    /// For each hertz, by frequency.
    pub densities: Vec<[f64; 2]>,
    /// The same for each of the elements asked for, by frequency.
    pub shares: Vec<Vec<[f64; 2]>>,
    /// Over the whole band.
    pub totals: [f64; 2],
}

/// The integral of a power of the frequency that passes through two points.
fn integral([low, high]: [f64; 2], [first, second]: [f64; 2]) -> f64 {
    if first <= 0.0 || second <= 0.0 || low <= 0.0 {
        return 0.5 * (first + second) * (high - low);
    }
    let growth = (second * high / (first * low)).ln();
    first
        * low
        * (high / low).ln()
        * if growth.abs() < 1e-12 { 1.0 } else { growth.exp_m1() / growth }
}

impl SmallSignal<'_> {
    /// Every source of noise, by its element, with the rows of unknowns in place of its device's nodes.
    pub fn noise_sources(
        &self,
        settings: &Settings,
    ) -> Result<Vec<(ElementId, Noise)>, Diagnostic> {
        let (description, circuit) = (self.description, self.circuit);
        let mut library = lower::Library::open(description, settings)?;
        let names = circuit.equations.names.iter().map(|name| &**name).zip(0..);
        let inner: FxHashMap<&str, Signal> = names.filter(|(name, _)| name.contains('#')).collect();
        let mut sources = Vec::new();
        for (id, element) in (0..).map(ElementId).zip(&description.elements) {
            let pins = description
                .nodes(element)
                .iter()
                .map(|node| circuit.signals_of_nodes[node.index()]);
            let mut signals: Vec<_> = pins.collect();
            let own = match &element.kind {
                ElementKind::Device { .. } => library.noise(description, element, |names| {
                    let device = description.element_name(element);
                    let named = |name| inner.get(&*lower::inner_name(&device, name)).copied();
                    signals.extend(
                        names.iter().map(|name| named(name).unwrap_or(circuit.equations.ground())),
                    );
                    signals.iter().map(|&signal| self.values[signal as usize]).collect()
                })?,
                _ => self.linear_noise(element, &signals),
            };
            sources.extend(own.into_iter().map(|mut source| {
                source.currents.retain(|&(node, _)| circuit.equations.is_unknown(signals[node]));
                source.currents.iter_mut().for_each(|(node, _)| *node = signals[*node] as usize);
                (id, source)
            }));
        }
        Ok(sources)
    }

    /// That of a resistor, whose pins are these `signals`.
    fn linear_noise(&self, element: &Element, signals: &[Signal]) -> Vec<Noise> {
        let ElementKind::Resistor(resistor) = &element.kind else { return Vec::new() };
        let details = resistor.details.as_deref().copied().unwrap_or_default();
        if details.is_quiet {
            return Vec::new();
        }
        let siemens = resistance(self.description.value_of(resistor)).recip().abs();
        let celsius = details.temp.unwrap_or(self.description.temperature + details.dtemp);
        let source = |scale, exponent| Noise {
            scale: element.multiplier * scale,
            exponent,
            currents: vec![(0, [1.0, 0.0]), (1, [-1.0, 0.0])],
        };
        let mut sources = vec![source(thermal_noise(celsius + 273.15, siemens), 0.0)];
        if let Some([kf, af, ef]) = details.flicker {
            let current =
                siemens * (self.values[signals[0] as usize] - self.values[signals[1] as usize]);
            sources.push(source(kf * current.abs().powf(af), ef));
        }
        sources
    }

    /// The noise that `sources` make between the `output` nodes, and what would make as much at
    /// the independent source `input`.
    pub fn noise(
        &self,
        sources: &[(ElementId, Noise)],
        listed: &[ElementId],
        (output, input): ([NodeId; 2], ElementId),
        frequencies: &[f64],
        is_cancelled: &(dyn Fn() -> bool + Sync),
    ) -> Result<NoiseSpectrum, SmallSignalError> {
        let drives = self.unit_drives(input);
        let nothing = vec![Complex::ZERO; self.pattern.size()];
        let direct = self.at_port(Port::Voltage(output), &nothing, &drives);
        let mut spectrum = NoiseSpectrum::default();
        let mut last: Option<(f64, f64, Vec<f64>)> = None;
        for batch in frequencies.chunks(BATCH) {
            let points = self.sweep(batch, is_cancelled, |frequency, lu| {
                let omega = TAU * frequency;
                // What an ampere into each row makes of the output.
                let mut impedances = nothing.clone();
                lu.solve_transposed(&mut self.injection(output), &mut impedances);
                let driven = self.right_side(omega, &drives).into_iter().zip(&impedances);
                let gain = direct
                    + driven.map(|(current, impedance)| current * impedance).sum::<Complex>();
                let density = |(_, source): &(ElementId, Noise)| {
                    let voltages = source
                        .currents
                        .iter()
                        .map(|&(row, [g, c])| impedances[row] * Complex::new(g, omega * c));
                    voltages.sum::<Complex>().norm_sqr()
                        * source.scale
                        * frequency.powf(-source.exponent)
                };
                (
                    frequency,
                    gain.norm_sqr().max(LEAST_GAIN),
                    sources.iter().map(density).collect::<Vec<_>>(),
                )
            })?;
            for point in points {
                let (frequency, gain, densities) = &point;
                let sum: f64 = densities.iter().sum();
                spectrum.densities.push([sum, sum / gain]);
                let share = |element: &ElementId| {
                    let [first, end] = [element.0, element.0 + 1]
                        .map(|bound| sources.partition_point(|x| x.0.0 < bound));
                    let sum = densities[first..end].iter().fold(0.0, |sum, density| sum + density);
                    [sum, sum / gain]
                };
                spectrum.shares.push(listed.iter().map(share).collect());
                // Each source alone is nearer to a power of the frequency than their sum is.
                if let Some((start, earlier_gain, earlier)) = &last {
                    for (&first, &second) in earlier.iter().zip(densities) {
                        spectrum.totals[0] += integral([*start, *frequency], [first, second]);
                        spectrum.totals[1] +=
                            integral([*start, *frequency], [first / earlier_gain, second / gain]);
                    }
                }
                last = Some(point);
            }
        }
        Ok(spectrum)
    }
}
