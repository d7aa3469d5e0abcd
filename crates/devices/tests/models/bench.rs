//! A device on a test bench: its pins are held, and Newton's method finds its internal nodes.

use wavelax_devices::{Bias, Conditions, Expansion, Instance, Lanes, Layout, Pack, Part, Rows};

/// Below the leakage floor, because ngspice multiplies it by `m` in some models only.
pub const GMIN: f64 = 1e-15;

pub type Matrix = Vec<Vec<f64>>;

/// Reads `name=value` pairs.
pub fn pairs(text: &str) -> Vec<(&str, f64)> {
    let split = text.split_whitespace().map(|pair| pair.split_once('=').expect(pair));
    split.map(|(name, value)| (name, value.parse().expect(value))).collect()
}

/// A card and an instance of it.
#[derive(Clone, Debug)]
pub struct Specimen {
    pub kind: &'static str,
    pub card: String,
    pub instance: String,
    pub celsius: f64,
}

impl Specimen {
    pub fn new(kind: &'static str, card: &str, instance: &str, celsius: f64) -> Self {
        Self { kind, card: card.into(), instance: instance.into(), celsius }
    }

    pub fn pins(&self) -> usize {
        match self.kind {
            "d" => 2,
            "njf" | "pjf" | "nmf" | "pmf" | "vdmosn" | "vdmosp" => 3,
            _ => 4,
        }
    }

    pub fn polarity(&self) -> f64 {
        if self.kind.starts_with('p') || self.kind == "vdmosp" { -1.0 } else { 1.0 }
    }

    pub fn expand(&self, reduce: bool) -> Expansion {
        let conditions =
            Conditions { temperature: self.celsius, gmin: GMIN, reduce, ..Conditions::default() };
        let mut model = wavelax_devices::model(self.kind, &pairs(&self.card), &conditions).unwrap();
        assert_eq!(model.unknown_parameters(), [""; 0]);
        model.expand(self.pins(), &pairs(&self.instance)).unwrap()
    }

    pub fn instances(&self) -> Vec<Instance> {
        let nonlinear =
            |part| if let Part::Nonlinear(_, instance) = part { Some(instance) } else { None };
        self.expand(true).parts.into_iter().filter_map(nonlinear).collect()
    }
}

/// Calls a pack until its Newton aids have nothing more to do.
pub fn settle(pack: &dyn Pack, values: &[Lanes], rates: &[Lanes]) -> Vec<Lanes> {
    let mut memory = vec![Lanes::default(); pack.memory_len()];
    let mut out = vec![Lanes::default(); Layout(values.len()).size()];
    let mut settled_calls = 0;
    for _ in 0..200 {
        let settled = pack.evaluate(Bias { time: 0.0, values, rates }, &mut memory, &mut out);
        assert!(
            out.iter().flat_map(|lanes| lanes.0).all(f64::is_finite),
            "not finite at {values:?}"
        );
        settled_calls = if settled { settled_calls + 1 } else { 0 };
        if settled_calls == 6 {
            return out;
        }
    }
    panic!("the pack does not settle at {values:?}");
}

/// The outputs of a pack that holds one instance.
pub fn evaluate(pack: &dyn Pack, values: &[f64], rates: &[f64]) -> Vec<f64> {
    let widen = |numbers: &[f64]| -> Vec<_> {
        numbers.iter().map(|x| Lanes([*x, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0])).collect()
    };
    settle(pack, &widen(values), &widen(rates)).iter().map(|lanes| lanes.0[0]).collect()
}

/// The steady currents into some nodes and their low-frequency admittance G + jωC.
pub struct Response {
    pub current: Vec<f64>,
    pub conductance: Matrix,
    pub capacitance: Matrix,
}

impl Response {
    pub fn zeros(size: usize) -> Self {
        let matrix = vec![vec![0.0; size]; size];
        Self { current: vec![0.0; size], conductance: matrix.clone(), capacitance: matrix }
    }

    fn of(expansion: &Expansion, voltages: &[f64]) -> Self {
        let mut sum = Self::zeros(voltages.len());
        for part in &expansion.parts {
            match part {
                Part::Conductance([a, b], g) => {
                    stamp(&mut sum.conductance, *a, *b, *g);
                    sum.current[*a] += g * (voltages[*a] - voltages[*b]);
                    sum.current[*b] -= g * (voltages[*a] - voltages[*b]);
                }
                Part::Capacitance([a, b], c) => stamp(&mut sum.capacitance, *a, *b, *c),
                Part::Nonlinear(nodes, instance) => {
                    let values: Vec<_> = nodes.iter().map(|node| voltages[*node]).collect();
                    let pack = instance.core.pack(&[instance], Rows::All);
                    let out = evaluate(&*pack, &values, &vec![0.0; nodes.len()]);
                    let at = Layout(nodes.len());
                    for (row, a) in nodes.iter().enumerate() {
                        sum.current[*a] += out[at.current(row)];
                        for (column, b) in nodes.iter().enumerate() {
                            sum.conductance[*a][*b] += out[at.conductance(row, column)];
                            sum.capacitance[*a][*b] += out[at.capacitance(row, column)];
                        }
                    }
                }
            }
        }
        sum
    }

    /// Eliminates all nodes but the pins, to first order in ω. Returns their Newton step.
    fn eliminate(&mut self, pins: usize) -> Vec<f64> {
        let Self { current, conductance: g, capacitance: c } = self;
        let size = current.len();
        for k in (pins..size).rev() {
            for row in 0..k {
                let left = g[row][k] / g[k][k];
                current[row] -= left * current[k];
                for column in 0..k {
                    let right = g[k][column] / g[k][k];
                    c[row][column] +=
                        left * c[k][k] * right - left * c[k][column] - c[row][k] * right;
                    g[row][column] -= left * g[k][column];
                }
            }
        }
        let mut step = vec![0.0; size];
        for k in pins..size {
            step[k] = -(current[k] + (0..k).map(|j| g[k][j] * step[j]).sum::<f64>()) / g[k][k];
        }
        current.truncate(pins);
        step
    }

    /// What is seen at the pins when they are held at `bias`.
    pub fn at_pins(expansion: &Expansion, bias: &[f64]) -> Self {
        let mut voltages = bias.to_vec();
        voltages.resize(bias.len() + expansion.internal_nodes.len(), bias[1]);
        for part in &expansion.parts {
            if let Part::Conductance([outer, inner], _) = *part
                && inner >= bias.len()
            {
                voltages[inner] = voltages[outer];
            }
        }
        for _ in 0..500 {
            let mut response = Self::of(expansion, &voltages);
            let step = response.eliminate(bias.len());
            let largest = step.iter().fold(0.0, |most, change| change.abs().max(most));
            if largest < 1e-10 {
                return response;
            }
            for (voltage, change) in voltages.iter_mut().zip(step) {
                *voltage += change * (0.1 / largest).min(1.0);
            }
        }
        panic!("the internal nodes do not converge at {bias:?}");
    }
}

fn stamp(matrix: &mut Matrix, a: usize, b: usize, value: f64) {
    matrix[a][a] += value;
    matrix[b][b] += value;
    matrix[a][b] -= value;
    matrix[b][a] -= value;
}

/// Every combination of one voltage for each pin.
pub fn grid(axes: &[&[f64]]) -> Matrix {
    axes.iter().fold(vec![vec![]], |points, axis| {
        points
            .iter()
            .flat_map(|point| axis.iter().map(move |v| [&point[..], &[*v]].concat()))
            .collect()
    })
}

/// A seeded linear congruential generator.
pub struct Random(pub u64);

impl Random {
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        low + (high - low) * (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }
}
