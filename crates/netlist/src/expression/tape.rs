//! Builds a compiled expression, folding what is constant.

use super::operators::{Binary, Unary};
use super::spline::{self, Piece};
use super::{Expression, Instruction, Probe, interpolate, position_of};
use crate::diagnostic::Result;
use crate::{NodeId, Span};
use std::collections::BTreeSet;

/// A known number, or the result of a step on a [`Tape`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Term {
    Constant(f64),
    Step(usize),
}

impl Term {
    pub fn constant(self) -> Option<f64> {
        match self {
            Self::Constant(value) => Some(value),
            Self::Step(_) => None,
        }
    }
}

/// The (x, y) `pairs` in the order of x.
pub(crate) fn ordered(pairs: &[f64], span: Span) -> Result<Vec<(f64, f64)>> {
    let mut points: Vec<_> = pairs.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect();
    if points.is_sorted_by(|a, b| a.0 > b.0) {
        points.reverse();
    }
    if points.len() < 2 || pairs.len() % 2 == 1 || !points.is_sorted_by(|a, b| a.0 < b.0) {
        let remedy = "give two or more (x, y) pairs, with x increasing";
        return span.error("the table's points do not define a function", remedy);
    }
    Ok(points)
}

#[derive(Default)]
pub(crate) struct Tape {
    inputs: Vec<Probe>,
    program: Vec<Instruction>,
    /// Whether voltages and currents stand for their imaginary parts for now.
    pub is_imaginary: bool,
}

impl Tape {
    pub fn push(&mut self, instruction: Instruction) -> Term {
        self.program.push(instruction);
        Term::Step(self.program.len() - 1)
    }

    pub fn step(&mut self, term: Term) -> usize {
        match term {
            Term::Step(step) => step,
            Term::Constant(value) => {
                self.push(Instruction::Constant(value));
                self.program.len() - 1
            }
        }
    }

    pub fn input(&mut self, probe: Probe) -> Term {
        if probe == Probe::Voltage(NodeId::GROUND) {
            return Term::Constant(0.0);
        }
        let probe = match probe {
            Probe::Voltage(node) if self.is_imaginary => Probe::ImaginaryVoltage(node),
            Probe::Current(element) if self.is_imaginary => Probe::ImaginaryCurrent(element),
            _ => probe,
        };
        let index = position_of(probe, &mut self.inputs);
        self.push(Instruction::Input(index))
    }

    pub fn voltage(&mut self, plus: NodeId, minus: NodeId) -> Term {
        let (plus, minus) = (self.input(Probe::Voltage(plus)), self.input(Probe::Voltage(minus)));
        self.binary(Binary::Subtract, plus, minus)
    }

    pub fn unary(&mut self, operator: Unary, x: Term) -> Term {
        match x {
            Term::Constant(0.0) if matches!(operator, Unary::Ln | Unary::Log10) => {
                Term::Constant(f64::NEG_INFINITY)
            }
            Term::Constant(x) => Term::Constant(operator.value(x)),
            Term::Step(x) => self.push(Instruction::Unary(operator, x)),
        }
    }

    pub fn binary(&mut self, operator: Binary, x: Term, y: Term) -> Term {
        let operator = match (operator, x, y) {
            (_, Term::Constant(x), Term::Constant(y)) => {
                return Term::Constant(operator.value(x, y));
            }
            (Binary::Subtract, _, Term::Constant(0.0))
            | (Binary::Multiply, _, Term::Constant(1.0)) => return x,
            (Binary::Divide, _, Term::Step(_) | Term::Constant(0.0)) => Binary::GuardedDivide,
            _ => operator,
        };
        let instruction = Instruction::Binary(operator, self.step(x), self.step(y));
        self.push(instruction)
    }

    pub fn select(&mut self, test: Term, yes: Term, no: Term) -> Term {
        let instruction = Instruction::Select(self.step(test), self.step(yes), self.step(no));
        self.push(instruction)
    }

    pub fn clamp(&mut self, x: Term, low: Term, high: Term) -> Term {
        let raised = self.binary(Binary::Max, x, low);
        self.binary(Binary::Min, raised, high)
    }

    /// The polynomial in `x` with these `coefficients`, the constant one first.
    pub fn polynomial(&mut self, x: Term, coefficients: &[f64]) -> Term {
        let Some((&highest, rest)) = coefficients.split_last() else { return Term::Constant(0.0) };
        rest.iter().rfold(Term::Constant(highest), |sum, &coefficient| {
            let product = self.binary(Binary::Multiply, sum, x);
            self.binary(Binary::Add, product, Term::Constant(coefficient))
        })
    }

    /// Straight lines through the (x, y) `pairs`, whose ends are held or else extended.
    pub fn table(&mut self, x: Term, pairs: &[f64], hold: bool, span: Span) -> Result<Term> {
        let points = ordered(pairs, span)?;
        let x = if hold { self.within(x, &points) } else { x };
        Ok(self.lines(x, points))
    }

    /// `x`, kept between the first and the last of `points`.
    pub fn within(&mut self, x: Term, points: &[(f64, f64)]) -> Term {
        self.clamp(x, Term::Constant(points[0].0), Term::Constant(points[points.len() - 1].0))
    }

    pub fn lines(&mut self, x: Term, points: Vec<(f64, f64)>) -> Term {
        match x {
            Term::Constant(x) => Term::Constant(interpolate(&points, x).0),
            Term::Step(x) => self.push(Instruction::Table(x, points.into())),
        }
    }

    pub fn spline(&mut self, x: Term, pieces: Box<[Piece]>) -> Term {
        match x {
            Term::Constant(x) => Term::Constant(spline::evaluate(&pieces, x).0),
            Term::Step(x) => self.push(Instruction::Spline(x, pieces)),
        }
    }

    /// The polynomial through `points`, in Newton's form.
    pub fn lagrange(&mut self, x: Term, mut points: Vec<(f64, f64)>) -> Term {
        for order in 1..points.len() {
            for k in (order..points.len()).rev() {
                points[k].1 = (points[k].1 - points[k - 1].1) / (points[k].0 - points[k - order].0);
            }
        }
        points.iter().rfold(Term::Constant(0.0), |sum, &(node, difference)| {
            let offset = self.binary(Binary::Subtract, x, Term::Constant(node));
            let product = self.binary(Binary::Multiply, sum, offset);
            self.binary(Binary::Add, product, Term::Constant(difference))
        })
    }

    /// The polynomial in several `inputs`. Its coefficients go with 1; x₁, x₂, …; x₁², x₁x₂, …, x₂², …;
    /// and so on by degree. With `repeats`, x₂x₁ has its own after x₁x₂, as in Xyce's expressions.
    pub fn multinomial(&mut self, inputs: &[Term], coefficients: &[Term], repeats: bool) -> Term {
        // Each monomial, with the first factor that may follow it.
        let mut monomials = vec![(Term::Constant(1.0), 0)];
        let mut next = 0;
        while monomials.len() < coefficients.len() {
            let (monomial, first) = monomials[next];
            for factor in (first..inputs.len()).take(coefficients.len() - monomials.len()) {
                let product = self.binary(Binary::Multiply, inputs[factor], monomial);
                monomials.push((product, if repeats { 0 } else { factor }));
            }
            next += 1;
        }
        let terms = monomials.into_iter().zip(coefficients).filter(|x| *x.1 != Term::Constant(0.0));
        terms.fold(Term::Constant(0.0), |sum, ((monomial, _), &coefficient)| {
            let term = self.binary(Binary::Multiply, monomial, coefficient);
            self.binary(Binary::Add, sum, term)
        })
    }

    /// The derivative of `of` by the voltage or current `by`; none if that is not just one.
    pub fn slope(&mut self, of: Term, by: Term) -> Option<Term> {
        let [of, by] = [of, by].map(|term| {
            let step = self.step(term);
            self.extract(step)
        });
        let by = by.as_probe()?;
        let Some(input) = of.inputs.iter().position(|&probe| probe == by) else {
            return Some(Term::Constant(0.0));
        };
        let step = |&probe: &Probe| {
            let term = self.input(probe);
            self.step(term)
        };
        let steps = of.inputs.iter().map(step).collect();
        Some(self.push(Instruction::Slope(Box::new(of), input, steps)))
    }

    /// Copies the steps of `expression` up to `result`.
    pub fn splice(&mut self, expression: &Expression, result: usize) -> Term {
        let first = self.program.len();
        for mut instruction in expression.program[..=result].iter().cloned() {
            instruction.for_each_operand(|operand| *operand += first);
            if let Instruction::Input(input) = &mut instruction {
                *input = position_of(expression.inputs[*input], &mut self.inputs);
            }
            self.program.push(instruction);
        }
        Term::Step(first + result)
    }

    /// The steps that lead to `result`, as an expression of their own.
    pub fn extract(&self, result: usize) -> Expression {
        let (mut open, mut needed) = (BTreeSet::from([result]), Vec::new());
        while let Some(step) = open.pop_last() {
            needed.push(step);
            self.program[step].clone().for_each_operand(|operand| _ = open.insert(*operand));
        }
        needed.reverse();
        let mut inputs = Vec::new();
        let renumbered = |&step: &usize| {
            let mut instruction = self.program[step].clone();
            instruction.for_each_operand(|x| *x = needed.partition_point(|kept| kept < x));
            if let Instruction::Input(input) = &mut instruction {
                *input = position_of(self.inputs[*input], &mut inputs);
            }
            instruction
        };
        let program = needed.iter().map(renumbered).collect();
        Expression { inputs, program }
    }

    pub fn finish(mut self, result: Term) -> Expression {
        let last = self.step(result);
        self.program.truncate(last + 1);
        Expression { inputs: self.inputs, program: self.program }
    }
}
