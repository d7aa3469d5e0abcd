//! Lines with losses, of one conductor or several.

use super::dispersion::{Lags, MOST_DAMPING};
use super::{GROUND, Kind, Lowering, Path, Wire};
use nalgebra::DMatrix;
use wavelax_dae::Link;
use wavelax_netlist::{Analysis, Diagnostic, Element, LossyLine};

/// Every line has so many ohms and siemens, so that its impedance is finite at zero frequency.
const LEAST_LOSSES: [f64; 2] = [1e-9, 1e-12];
/// Over more sections than this, a wave's front has died away.
const MOST_SECTIONS: f64 = 8.0;
/// The most that the losses which couple two modes may reflect in one section, and the most sections.
const MOST_REFLECTION: f64 = 0.01;
const MOST_COUPLED_SECTIONS: f64 = 200.0;
/// The Legendre polynomials along a line that carries no waves; an even number.
const POLYNOMIALS: usize = 40;
/// A lag is as good as frozen if its rate is this share of the slowest that counts.
const FROZEN: f64 = 0.01;

/// A voltage as a weighted sum. A current into it is shared out by the same weights.
type Port = Vec<(Wire, f64)>;

/// The R, L, G and C of a whole line of one conductor.
type Mode = [f64; 4];

fn scaled(port: &[(Wire, f64)], factor: f64) -> impl Iterator<Item = (Wire, f64)> {
    port.iter().map(move |&(wire, weight)| (wire, factor * weight))
}

/// The equations of one line, which all stay in one subsystem.
struct Builder<'a, 'b> {
    lowering: &'a mut Lowering<'b>,
    element: &'a Element,
    name: String,
    anchor: Wire,
}

impl Lowering<'_> {
    pub(super) fn lossy_line(
        &mut self,
        element: &Element,
        pins: &[Wire],
        line: &LossyLine,
    ) -> Result<(), Diagnostic> {
        let ends = [0, 1].map(|end| {
            let (conductors, reference) = pins[end * pins.len() / 2..].split_at(line.conductors);
            self.paths
                .extend(conductors.iter().map(|&pin| (pin, reference[0], Path::Conductor(0.0))));
            conductors.iter().map(|&pin| vec![(pin, 1.0), (reference[0], -1.0)]).collect::<Vec<_>>()
        });
        let (name, anchor) = (self.description.element_name(element), self.unknowns.len() as Wire);
        self.links.extend(pins.iter().map(|&pin| (pin, anchor, Link::Rigid)));
        let mut builder = Builder { lowering: self, element, name, anchor };
        let LossyLine { resistance, inductance, conductance, capacitance, .. } = line;
        let matrices = [resistance, inductance, conductance, capacitance];
        let mode @ [r, l, g, c] = matrices.map(|matrix| matrix[0]);
        match (r / l - g / c).abs() * (l * c).sqrt() / MOST_DAMPING {
            sections if line.conductors > 1 || sections <= MOST_SECTIONS => {
                let size = line.conductors;
                builder
                    .modes(ends, matrices.map(|matrix| DMatrix::from_row_slice(size, size, matrix)))
            }
            _ => {
                builder.diffusion(&ends[0][0], &ends[1][0], mode);
                Ok(())
            }
        }
    }
}

impl Builder<'_, '_> {
    fn unknown(&mut self, kind: Kind) -> Port {
        let name =
            format!("{}#inner{}", self.name, self.lowering.unknowns.len() as Wire - self.anchor);
        let wire = self.lowering.add_unknown(name, kind, self.element.scope);
        if wire != self.anchor {
            self.lowering.links.push((wire, self.anchor, Link::Rigid));
        }
        if kind == Kind::Voltage {
            self.lowering.paths.push((wire, GROUND, Path::Conductor(0.0)));
        }
        vec![(wire, 1.0)]
    }

    /// Adds (resistive + s·reactive) times `columns` to the equations of `rows`.
    fn add(&mut self, rows: &Port, columns: &Port, resistive: f64, reactive: f64) {
        for &(row, factor) in rows {
            // A current into a known node is reported with the line's own unknowns.
            let first = self.lowering.terms.len();
            for (column, weight) in scaled(columns, factor) {
                self.lowering.transfer(
                    [row, GROUND],
                    [column, GROUND],
                    weight * resistive,
                    weight * reactive,
                );
            }
            self.lowering.terms[first..].iter_mut().for_each(|term| term.0[1] = self.anchor);
        }
    }

    /// Splits the conductors into the modes of their L and C. The losses that couple those are
    /// lumped between sections.
    fn modes(
        &mut self,
        ends: [Vec<Port>; 2],
        [r, l, g, c]: [DMatrix<f64>; 4],
    ) -> Result<(), Diagnostic> {
        let refusal = |cause: &str, remedy: &str| {
            self.lowering.description.diagnostic(
                self.element.span,
                format!("{}: {cause}", self.name),
                remedy,
            )
        };
        let (Some(root), Some(_)) =
            (c.clone().cholesky().map(|c| c.unpack()), l.clone().cholesky())
        else {
            return Err(refusal(
                "its L and C are not both positive definite",
                "give C as Maxwell's matrix, whose mutual terms are negative",
            ));
        };
        // Modal voltages are the transpose of this times the conductors' own.
        let mut basis = &root * (root.transpose() * &l * &root).symmetric_eigen().eigenvectors;
        basis.column_iter_mut().for_each(|mut column| _ = column.normalize_mut());
        let inverse = basis
            .clone()
            .try_inverse()
            .ok_or_else(|| refusal("its C is singular", "correct it"))?;
        let [r, l] = [r, l].map(|series| basis.transpose() * series * &basis);
        let [g, c] = [g, c].map(|shunt| &inverse * shunt * inverse.transpose());
        let modes: Vec<Mode> =
            (0..r.nrows()).map(|k| [&r, &l, &g, &c].map(|matrix| matrix[(k, k)])).collect();
        let impedance = |k: usize| (modes[k][1] / modes[k][3]).sqrt();
        let pairs = || {
            (0..r.nrows())
                .flat_map(|i| (0..r.nrows()).filter(move |&j| j != i).map(move |j| (i, j)))
        };
        let reflection = pairs().map(|(i, j)| {
            let mean = (impedance(i) * impedance(j)).sqrt();
            0.5 * (r[(i, j)].abs() / mean + g[(i, j)].abs() * mean)
        });
        let reflection = reflection.fold(0.0, f64::max);
        let damping = modes
            .iter()
            .enumerate()
            .map(|(k, [r, _, g, _])| (r / impedance(k) - g * impedance(k)).abs());
        let sections = (damping.fold(0.0, f64::max) / MOST_DAMPING)
            .max(reflection / MOST_REFLECTION)
            .ceil()
            .max(1.0);
        if sections > MOST_COUPLED_SECTIONS {
            return Err(refusal(
                "coupled lines with such losses are not supported",
                "write them as a ladder of R and C",
            ));
        }
        let [mut near, last] = ends.map(|ports| {
            let modal =
                |k| (0..ports.len()).flat_map(|i| scaled(&ports[i], basis[(i, k)])).collect();
            (0..ports.len()).map(modal).collect::<Vec<Port>>()
        });
        let is_coupled = reflection > 1e-9;
        for section in 0..=sections as usize {
            let is_last = section == sections as usize;
            if is_coupled {
                let share = if section == 0 || is_last { 0.5 } else { 1.0 } / sections;
                let far = if is_last {
                    last.clone()
                } else {
                    modes.iter().map(|_| self.unknown(Kind::Voltage)).collect()
                };
                let currents: Vec<_> =
                    modes.iter().map(|_| self.unknown(Kind::SourceCurrent)).collect();
                for (k, current) in currents.iter().enumerate() {
                    let across = scaled(&near[k], 1.0).chain(scaled(&far[k], -1.0)).collect();
                    self.add(&across, current, 1.0, 0.0);
                    self.add(current, &across, 1.0, 0.0);
                }
                for (i, j) in pairs() {
                    self.add(&currents[i], &currents[j], -share * r[(i, j)], 0.0);
                    self.add(&near[i], &near[j], share * g[(i, j)], 0.0);
                }
                near = far;
            }
            for (k, mode) in modes.iter().enumerate().filter(|_| !is_last) {
                let is_end = section + 1 == sections as usize && !is_coupled;
                let far = if is_end { last[k].clone() } else { self.unknown(Kind::Voltage) };
                self.waves([&near[k], &far], mode.map(|total| total / sections))?;
                near[k] = far;
            }
        }
        Ok(())
    }

    /// Each port takes the current Y·v less the wave Y·v + i that left the other one, delayed and decayed.
    fn waves(&mut self, ports: [&Port; 2], [r, l, g, c]: Mode) -> Result<(), Diagnostic> {
        let slowest = match &self.lowering.settings.analysis {
            Analysis::Transient(run) => run.stop.recip(),
            Analysis::Linearised(run) => {
                run.frequencies.iter().copied().find(|&x| x > 0.0).unwrap_or(f64::INFINITY)
            }
            _ => f64::INFINITY,
        };
        let (delay, siemens) = ((l * c).sqrt(), self.element.multiplier * (c / l).sqrt());
        let is_lossless = r == 0.0 && g == 0.0;
        let rates = if is_lossless {
            [f64::EPSILON; 2]
        } else {
            [r.max(LEAST_LOSSES[0]) / l, g.max(LEAST_LOSSES[1]) / c]
        };
        let [admittance, decay] = Lags::of_line(rates, delay, FROZEN * slowest);
        let leaving = [0, 1].map(|_| self.unknown(Kind::Voltage));
        for (end, port) in ports.into_iter().enumerate() {
            let name = format!("{}#arriving{}", self.name, self.lowering.delays.len());
            let past = self.lowering.past_of(leaving[1 - end][0].0, name, self.element, delay)?;
            let (own, arriving) =
                (self.lagged(port, &admittance), self.lagged(&vec![(past, 1.0)], &decay));
            self.add(port, &own, siemens, 0.0);
            self.add(port, &arriving, -siemens, 0.0);
            self.add(&leaving[end], &leaving[end], 1.0, 0.0);
            self.add(&leaving[end], &own, -2.0, 0.0);
            self.add(&leaving[end], &arriving, 1.0, 0.0);
        }
        Ok(())
    }

    fn lagged(&mut self, input: &Port, response: &Lags) -> Port {
        let mut output: Port = scaled(input, response.direct).collect();
        for &[gain, rate] in &response.lags {
            let state = self.unknown(Kind::Voltage);
            self.add(&state, &state, 1.0, rate.recip());
            self.add(&state, input, -1.0, 0.0);
            output.extend(scaled(&state, gain));
        }
        output
    }

    /// The voltage and the current along the line as sums of Legendre polynomials. Their coefficients
    /// form one chain for the ends' mean voltage and one for their difference: the continued
    /// fractions of tanh and coth.
    fn diffusion(&mut self, near: &Port, far: &Port, [r, l, g, c]: Mode) {
        let halves =
            [[r, l], [g.max(LEAST_LOSSES[1]), c]].map(|totals| totals.map(|total| 0.5 * total));
        for odd in [0, 1] {
            let port: Port = scaled(near, 1.0).chain(scaled(far, [1.0, -1.0][odd])).collect();
            let kinds = [Kind::Voltage, Kind::SourceCurrent];
            let chain: Vec<_> =
                (odd..POLYNOMIALS + 2 * odd).map(|k| self.unknown(kinds[k % 2])).collect();
            for (k, own) in chain.iter().enumerate().skip(1) {
                let [resistive, reactive] = halves[(k + odd) % 2];
                self.add(own, own, (2 * k + 1) as f64, 0.0);
                self.add(own, &chain[k - 1], -resistive, -reactive);
                chain
                    .get(k + 1)
                    .into_iter()
                    .for_each(|next| self.add(own, next, resistive, reactive));
            }
            let m = self.element.multiplier;
            self.add(&chain[0], &port, -0.5, 0.0);
            self.add(&chain[0], &chain[1 - odd], halves[0][0], halves[0][1]);
            self.add(&port, &chain[odd], m * halves[1][0], m * halves[1][1]);
            match odd {
                0 => self.add(&chain[0], &chain[0], 1.0, 0.0),
                _ => self.add(&port, &chain[0], m, 0.0),
            }
        }
    }
}
