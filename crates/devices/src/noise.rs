//! The noise of a device at its operating point.

use crate::card::{Card, error};
use crate::physics::{BOLTZMANN, CHARGE};
use crate::{Bias, Expansion, Instance, Lanes, Layout, ModelError, Part, Rows};
use std::any::Any;

/// The time at which equations are linearised for a small-signal analysis. It is as good as zero,
/// but tells a compiled model that the operating point is over.
pub const SMALL_SIGNAL_TIME: f64 = f64::MIN_POSITIVE;

/// Calls in which every Newton aid comes to rest.
const MOST_CALLS: usize = 1000;

/// An independent source, with a spectral density of `scale`/f^`exponent`.
#[derive(Clone, Debug, PartialEq)]
pub struct Noise {
    /// At 1 Hz.
    pub scale: f64,
    /// Zero for white noise.
    pub exponent: f64,
    /// For each unit of the source, the current g + jωc that leaves a node of the device.
    pub currents: Vec<(usize, [f64; 2])>,
}

/// The density of a conductance's noise current, in A²/Hz.
pub fn thermal_noise(kelvin: f64, siemens: f64) -> f64 {
    4.0 * BOLTZMANN * kelvin * siemens
}

/// A nonlinear part at its operating point.
pub(crate) struct Biased<'a> {
    pub instance: &'a Instance,
    pub nodes: &'a [usize],
    pub values: Vec<f64>,
    out: Vec<Lanes>,
}

impl<'a> Biased<'a> {
    pub fn new(instance: &'a Instance, nodes: &'a [usize], voltages: &[f64]) -> Self {
        let values: Vec<_> = nodes.iter().map(|&node| voltages[node]).collect();
        let lanes: Vec<_> = values.iter().map(|&value| Lanes([value; _])).collect();
        let rates = vec![Lanes::default(); nodes.len()];
        let bias = Bias { time: SMALL_SIGNAL_TIME, values: &lanes, rates: &rates };
        let pack = instance.core.pack(&[instance], Rows::All);
        let mut memory = vec![Lanes::default(); pack.memory_len()];
        let mut out = vec![Lanes::default(); Layout(nodes.len()).size()];
        (0..MOST_CALLS).any(|_| pack.evaluate(bias, &mut memory, &mut out));
        Self { instance, nodes, values, out }
    }

    pub fn core<C: Any>(&self) -> Option<&'a C> {
        (&*self.instance.core as &dyn Any).downcast_ref()
    }

    /// The number of devices in parallel.
    pub fn count(&self) -> f64 {
        self.instance.weights[0]
    }

    pub fn current(&self, terminal: usize) -> f64 {
        self.out[Layout(self.nodes.len()).current(terminal)].0[0]
    }

    pub fn conductance(&self, row: usize, column: usize) -> f64 {
        self.out[Layout(self.nodes.len()).conductance(row, column)].0[0]
    }

    pub fn capacitance(&self, row: usize, column: usize) -> f64 {
        self.out[Layout(self.nodes.len()).capacitance(row, column)].0[0]
    }
}

/// For a mode that only a noise analysis would miss.
pub(crate) fn unsupported_noise(mode: &str) -> ModelError {
    error(
        format!("the noise of `{mode}` is not supported"),
        "choose another noise model on the card",
    )
}

/// KF·|I|^AF/f for each device.
#[derive(Clone, Copy)]
pub(crate) struct Flicker {
    pub kf: f64,
    pub af: f64,
}

impl Flicker {
    pub fn read(card: &Card) -> Self {
        Self { kf: card.or("kf", 0.0), af: card.or("af", 1.0) }
    }

    /// The density at 1 Hz of `count` devices that share `current`.
    pub fn density(self, current: f64, count: f64) -> f64 {
        count * self.kf * (current / count).abs().max(1e-38).powf(self.af)
    }
}

/// Gathers the sources of one device.
pub(crate) struct Sources<'a> {
    pub kelvin: f64,
    expansion: &'a Expansion,
    pub parts: &'a [Biased<'a>],
    found: Vec<Noise>,
}

impl Sources<'_> {
    /// The noise of the conductances, and what `of_part` says of each nonlinear part.
    pub fn gather(
        expansion: &Expansion,
        voltages: &[f64],
        kelvin: f64,
        mut of_part: impl FnMut(&Biased, &mut Sources) -> Result<(), ModelError>,
    ) -> Result<Vec<Noise>, ModelError> {
        let parts = expansion.parts.iter().filter_map(|part| match part {
            Part::Nonlinear(nodes, instance) => Some(Biased::new(instance, nodes, voltages)),
            _ => None,
        });
        let parts: Vec<_> = parts.collect();
        let mut sources = Sources { kelvin, expansion, parts: &parts, found: Vec::new() };
        for part in &expansion.parts {
            if let Part::Conductance(ends, siemens) = *part {
                sources.thermal(ends, siemens);
            }
        }
        parts.iter().try_for_each(|part| of_part(part, &mut sources))?;
        Ok(sources.found)
    }

    /// A current between two of the device's nodes, or from one to ground.
    pub fn add(&mut self, ends: &[usize], scale: f64, exponent: f64) {
        let currents = ends.iter().zip([1.0, -1.0]).map(|(&node, sign)| (node, [sign, 0.0]));
        if scale != 0.0 {
            self.found.push(Noise { scale: scale.abs(), exponent, currents: currents.collect() });
        }
    }

    pub fn thermal(&mut self, ends: [usize; 2], siemens: f64) {
        self.add(&ends, thermal_noise(self.kelvin, siemens), 0.0);
    }

    pub fn shot(&mut self, ends: [usize; 2], amperes: f64) {
        self.add(&ends, 2.0 * CHARGE * amperes, 0.0);
    }

    /// The thermal noise of `ohms` as a voltage between `pin` and `node`, which may be one node.
    /// Everything at `node` sees it but what leads from there to `pin`.
    pub fn in_series(&mut self, [pin, node]: [usize; 2], ohms: f64) {
        let is_behind =
            |nodes: &[usize]| nodes.contains(&node) && (pin == node || !nodes.contains(&pin));
        let mut currents = Vec::new();
        for part in &self.expansion.parts {
            if let Part::Capacitance([a, b], farads) = *part
                && is_behind(&[a, b])
            {
                currents.extend([(node, [0.0, farads]), (a + b - node, [0.0, -farads])]);
            }
        }
        for part in self.parts.iter().filter(|part| is_behind(part.nodes)) {
            for column in (0..part.nodes.len()).filter(|&column| part.nodes[column] == node) {
                let admittance =
                    |row| [part.conductance(row, column), part.capacitance(row, column)];
                currents
                    .extend(part.nodes.iter().enumerate().map(|(row, &at)| (at, admittance(row))));
            }
        }
        self.found.push(Noise { scale: thermal_noise(self.kelvin, ohms), exponent: 0.0, currents });
    }

    /// Lessens the thermal noise of a resistance between these nodes, as if `ohms` were in series.
    pub fn soften(&mut self, [pin, node]: [usize; 2], ohms: f64) {
        let unit = thermal_noise(self.kelvin, 1.0);
        let ends = [(pin, [1.0, 0.0]), (node, [-1.0, 0.0])];
        if let Some(source) =
            self.found.iter_mut().find(|source| pin != node && source.currents == ends)
        {
            source.scale /= 1.0 + ohms * source.scale / unit;
        }
    }

    /// The noise of a FET with a square law, whose first terminals are drain, gate and source.
    /// `transconductance` is that of all devices, and `flicker` the density at 1 Hz.
    pub fn channel(&mut self, part: &Biased, transconductance: f64, flicker: [f64; 2]) {
        let ends = [part.nodes[0], part.nodes[2]];
        self.thermal(ends, 2.0 / 3.0 * transconductance);
        self.add(&ends, flicker[0], flicker[1]);
    }

    /// The same where the flicker noise follows the drain's current alone.
    pub fn plain_channel(&mut self, part: &Biased, flicker: Flicker, count: f64) {
        self.channel(part, part.conductance(0, 1), [flicker.density(part.current(0), count), 1.0]);
    }
}
