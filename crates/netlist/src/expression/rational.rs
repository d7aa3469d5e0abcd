//! An expression in the Laplace variable, as a ratio of polynomials behind a delay.

use super::operators::{Binary, Unary};
use super::{Expression, Instruction};

/// The highest power of `s`.
pub(crate) const HIGHEST_ORDER: usize = 40;

/// `numerator / denominator · e^(−s·delay)`. The constant coefficients come first.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rational {
    pub numerator: Vec<f64>,
    pub denominator: Vec<f64>,
    pub delay: f64,
}

fn product(a: &[f64], b: &[f64]) -> Vec<f64> {
    let mut result = vec![0.0; a.len() + b.len() - 1];
    for (i, x) in a.iter().enumerate() {
        result[i..].iter_mut().zip(b).for_each(|(sum, y)| *sum += x * y);
    }
    result
}

impl Rational {
    fn polynomial(numerator: Vec<f64>) -> Self {
        Self { numerator, denominator: vec![1.0], delay: 0.0 }
    }

    /// `expression` with time standing for `s`; none if it has no such form.
    pub fn of(expression: &Expression) -> Option<Self> {
        let mut steps: Vec<Self> = Vec::new();
        for instruction in &expression.program {
            let next = match *instruction {
                Instruction::Constant(value) => Self::polynomial(vec![value]),
                Instruction::Time => Self::polynomial(vec![0.0, 1.0]),
                Instruction::Unary(operator, x) => steps[x].unary(operator)?,
                Instruction::Binary(operator, x, y) => steps[x].binary(operator, &steps[y])?,
                _ => return None,
            };
            if next.numerator.len().max(next.denominator.len()) > 1 + HIGHEST_ORDER {
                return None;
            }
            steps.push(next);
        }
        steps.pop()
    }

    fn times(&self, other: &Self) -> Self {
        Self {
            numerator: product(&self.numerator, &other.numerator),
            denominator: product(&self.denominator, &other.denominator),
            delay: self.delay + other.delay,
        }
    }

    fn inverse(&self) -> Self {
        let Self { numerator, denominator, delay } = self.clone();
        Self { numerator: denominator, denominator: numerator, delay: -delay }
    }

    fn unary(&self, operator: Unary) -> Option<Self> {
        match (operator, &self.numerator[..], &self.denominator[..]) {
            (Unary::Negate, ..) => Some(self.times(&Self::polynomial(vec![-1.0]))),
            (Unary::Square, ..) => Some(self.times(self)),
            (Unary::Exp, &[constant, slope], &[divisor]) if self.delay == 0.0 => {
                let gain = vec![(constant / divisor).exp()];
                Some(Self { delay: -slope / divisor, ..Self::polynomial(gain) })
            }
            _ => None,
        }
    }

    fn binary(&self, operator: Binary, other: &Self) -> Option<Self> {
        match (operator, &other.numerator[..], &other.denominator[..]) {
            (Binary::Multiply, ..) => Some(self.times(other)),
            (Binary::Divide | Binary::GuardedDivide, ..) => Some(self.times(&other.inverse())),
            (Binary::Subtract, ..) => self.binary(Binary::Add, &other.unary(Unary::Negate)?),
            (Binary::Add, ..) if self.delay == other.delay => {
                let is_common = self.denominator == other.denominator;
                let [own, others] =
                    [self, other].map(|x| if is_common { &[1.0] } else { &x.denominator[..] });
                let mut terms = [product(&self.numerator, others), product(&other.numerator, own)];
                terms.sort_by_key(Vec::len);
                let [shorter, mut numerator] = terms;
                numerator.iter_mut().zip(shorter).for_each(|(sum, term)| *sum += term);
                let denominator = product(&self.denominator, others);
                Some(Self { numerator, denominator, delay: self.delay })
            }
            (Binary::Power, &[power], [1.0]) if power.abs() <= HIGHEST_ORDER as f64 => {
                let base = if power < 0.0 { self.inverse() } else { self.clone() };
                let one = Self::polynomial(vec![1.0]);
                Some((0..power.abs() as usize).fold(one, |result, _| result.times(&base)))
            }
            _ => None,
        }
    }
}
