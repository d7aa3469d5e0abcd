//! Expressions: their syntax, and the compiled form that a solver evaluates.

pub(crate) mod operators;
pub(crate) mod rational;
pub(crate) mod spline;
pub(crate) mod syntax;
pub(crate) mod tape;

use crate::{ElementId, NodeId};
use operators::{Binary, Unary};

/// An input of an [`Expression`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Probe {
    /// A node's voltage.
    Voltage(NodeId),
    /// The current through a V, L, E, H or behavioural voltage source, into its first node.
    Current(ElementId),
    /// The imaginary part of a node's voltage, which is zero outside `.ac`; only in a signal.
    ImaginaryVoltage(NodeId),
    /// Likewise of a current.
    ImaginaryCurrent(ElementId),
    /// This entry of [`crate::Description::quantities_of`] a device; only in a signal.
    Quantity(ElementId, u8),
    /// The density of the noise of one element or of all, at the output or else referred to the input;
    /// only on `.print noise`.
    Noise {
        /// Whose it is.
        element: Option<ElementId>,
        /// Whether it is referred to the input.
        is_referred: bool,
    },
    /// The result of this entry of [`crate::Description::measures`]; only in a PARAM measurement.
    Measure(u32),
    /// The value of this entry of [`crate::Description::delayed`]; only in a source's expression.
    Delayed(u32),
}

impl Probe {
    /// What this is the imaginary part of, if it is one.
    pub fn real_part(self) -> Option<Self> {
        match self {
            Self::ImaginaryVoltage(node) => Some(Self::Voltage(node)),
            Self::ImaginaryCurrent(element) => Some(Self::Current(element)),
            _ => None,
        }
    }
}

/// One call of `delay()`, `ddt()` or `idt()`, whose value depends on its argument's past.
#[derive(Clone, Debug, PartialEq)]
pub struct Delayed {
    /// It reads only earlier entries of [`crate::Description::delayed`], and an integral itself.
    pub expression: Expression,
    /// What is made of it.
    pub memory: Memory,
    /// The element that makes the call.
    pub element: ElementId,
}

/// How a value follows from the past of another.
#[derive(Clone, Debug, PartialEq)]
pub enum Memory {
    /// It is a function of time alone, with the breakpoints of a source.
    Waveform(crate::SourceFunction),
    /// What it was so many seconds ago; positive.
    Delay(f64),
    /// Its rate of change.
    Derivative,
    /// Its integral over time, from this value.
    Integral(f64),
    /// It has passed a filter.
    Filter(Box<Filter>),
}

/// A ratio of polynomials in the Laplace variable. Their constant coefficients come first, and their
/// last are not zero.
#[derive(Clone, Debug, PartialEq)]
pub struct Filter {
    /// Its order exceeds the denominator's by 1 at most.
    pub numerator: Vec<f64>,
    /// It is not empty.
    pub denominator: Vec<f64>,
    /// If it does not start in its steady state, the first value of the input over the denominator,
    /// and of its derivatives below the denominator's order.
    pub start: Option<Vec<f64>>,
}

/// One step of a compiled expression; its operands are the results of earlier steps.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Instruction {
    Constant(f64),
    Input(usize),
    Time,
    Temperature,
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Select(usize, usize, usize),
    /// Straight lines through two or more points, the outer ones extended.
    Table(usize, Box<[(f64, f64)]>),
    Spline(usize, Box<[spline::Piece]>),
    /// The derivative of an expression by one of its inputs, which are the results of these steps.
    /// It has no derivatives of its own.
    Slope(Box<Expression>, usize, Box<[usize]>),
}

impl Instruction {
    pub(crate) fn for_each_operand(&mut self, visit: impl FnMut(&mut usize)) {
        match self {
            Self::Unary(_, x) | Self::Table(x, _) | Self::Spline(x, _) => {
                [x].into_iter().for_each(visit)
            }
            Self::Slope(_, _, inputs) => inputs.iter_mut().for_each(visit),
            Self::Binary(_, x, y) => [x, y].into_iter().for_each(visit),
            Self::Select(test, yes, no) => [test, yes, no].into_iter().for_each(visit),
            Self::Constant(_) | Self::Input(_) | Self::Time | Self::Temperature => {}
        }
    }
}

/// A function of node voltages, source currents, time and temperature.
#[derive(Clone, Debug, PartialEq)]
pub struct Expression {
    pub(crate) inputs: Vec<Probe>,
    /// Never empty; the last step is the result.
    pub(crate) program: Vec<Instruction>,
}

impl Expression {
    /// Whether it makes a real number of some phasor, as `vdb()` does.
    pub fn reads_phasors(&self) -> bool {
        self.inputs().iter().any(|probe| probe.real_part().is_some())
    }

    /// The distinct quantities that it reads.
    pub fn inputs(&self) -> &[Probe] {
        &self.inputs
    }

    /// The quantity that it is, if it is just one.
    pub fn as_probe(&self) -> Option<Probe> {
        matches!(self.program[..], [Instruction::Input(_)]).then(|| self.inputs[0])
    }

    /// Replaces each input, merging those that become equal.
    pub(crate) fn map_inputs(&mut self, map: impl Fn(Probe) -> Probe) {
        let old = std::mem::take(&mut self.inputs);
        for instruction in &mut self.program {
            if let Instruction::Input(index) = instruction {
                *index = position_of(map(old[*index]), &mut self.inputs);
            }
        }
    }

    /// Whether it reads `time`.
    pub fn depends_on_time(&self) -> bool {
        self.program.iter().any(|instruction| match instruction {
            Instruction::Slope(inner, ..) => inner.depends_on_time(),
            other => *other == Instruction::Time,
        })
    }

    /// The least length of the `scratch` that evaluation needs.
    pub fn scratch_len(&self) -> usize {
        2 * self.program.len()
    }

    /// The value, given one for each of [`Self::inputs`] and a temperature in °C.
    pub fn value(&self, inputs: &[f64], time: f64, temperature: f64, scratch: &mut [f64]) -> f64 {
        for (at, instruction) in self.program.iter().enumerate() {
            scratch[at] = match *instruction {
                Instruction::Constant(value) => value,
                Instruction::Input(input) => inputs[input],
                Instruction::Time => time,
                Instruction::Temperature => temperature,
                Instruction::Unary(op, x) => op.value(scratch[x]),
                Instruction::Binary(op, x, y) => op.value(scratch[x], scratch[y]),
                Instruction::Select(test, yes, no) => {
                    scratch[if scratch[test] != 0.0 { yes } else { no }]
                }
                Instruction::Table(x, ref points) => interpolate(points, scratch[x]).0,
                Instruction::Spline(x, ref pieces) => spline::evaluate(pieces, scratch[x]).0,
                Instruction::Slope(ref inner, by, ref steps) => {
                    let inputs: Vec<_> = steps.iter().map(|&step| scratch[step]).collect();
                    let (mut partials, mut scratch) =
                        (inputs.clone(), vec![0.0; inner.scratch_len()]);
                    inner.evaluate(&inputs, time, temperature, &mut partials, &mut scratch);
                    partials[by]
                }
            };
        }
        scratch[self.program.len() - 1]
    }

    /// The value, with the exact derivative by each input written to `partials`.
    pub fn evaluate(
        &self,
        inputs: &[f64],
        time: f64,
        temperature: f64,
        partials: &mut [f64],
        scratch: &mut [f64],
    ) -> f64 {
        let result = self.value(inputs, time, temperature, scratch);
        let (values, weights) = scratch[..self.scratch_len()].split_at_mut(self.program.len());
        partials[..self.inputs.len()].fill(0.0);
        weights.fill(0.0);
        weights[values.len() - 1] = 1.0;
        for (at, instruction) in self.program.iter().enumerate().rev() {
            let weight = weights[at];
            // This also keeps a NaN in a branch not taken out of the derivatives.
            if weight == 0.0 {
                continue;
            }
            match *instruction {
                Instruction::Constant(_)
                | Instruction::Time
                | Instruction::Temperature
                | Instruction::Slope(..) => {}
                Instruction::Spline(x, ref pieces) => {
                    weights[x] += weight * spline::evaluate(pieces, values[x]).1;
                }
                Instruction::Input(input) => partials[input] += weight,
                Instruction::Unary(op, x) => weights[x] += weight * op.slope(values[x], values[at]),
                Instruction::Binary(op, x, y) => {
                    let (by_x, by_y) = op.slopes(values[x], values[y], values[at]);
                    weights[x] += weight * by_x;
                    weights[y] += weight * by_y;
                }
                Instruction::Select(test, yes, no) => {
                    weights[if values[test] != 0.0 { yes } else { no }] += weight;
                }
                Instruction::Table(x, ref points) => {
                    weights[x] += weight * interpolate(points, values[x]).1;
                }
            }
        }
        result
    }
}

/// The value and slope at `x` of the straight lines through `points`.
pub(crate) fn interpolate(points: &[(f64, f64)], x: f64) -> (f64, f64) {
    let after = points.partition_point(|point| point.0 <= x).clamp(1, points.len() - 1);
    let ((x0, y0), (x1, y1)) = (points[after - 1], points[after]);
    let slope = (y1 - y0) / (x1 - x0);
    (y0 + slope * (x - x0), slope)
}

/// Where `probe` is in `inputs`, to which it is added if it is new.
fn position_of(probe: Probe, inputs: &mut Vec<Probe>) -> usize {
    inputs.iter().position(|&known| known == probe).unwrap_or_else(|| {
        inputs.push(probe);
        inputs.len() - 1
    })
}
