//! Multistep formulas, and whether they can converge at index 2.

use crate::error::{Error, Refusal, Result, require, require_length};

/// Coefficients that were typed with ten digits still meet their conditions.
const ROUNDING: f64 = 1e-9;
const MOST_STEPS: usize = 12;
/// Backward differences of higher order are not zero-stable.
const HIGHEST_BUILT_IN: usize = 6;

/// A k-step method that converges at index 2, for [`Delayed`](crate::Delayed).
///
/// In its linear form it is `Σ αᵢ yₙ₊ᵢ = h Σ βᵢ f(tₙ₊ᵢ, yₙ₊ᵢ, …)`. In its one-leg form it is
/// `Σ αᵢ yₙ₊ᵢ = h f(Σ βᵢ tₙ₊ᵢ, Σ βᵢ yₙ₊ᵢ, …)`, with `Σ βᵢ = 1`. Both require `g(yₙ₊ₖ) = 0`.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Multistep {
    pub(super) alpha: Vec<f64>,
    /// They sum to 1.
    pub(super) beta: Vec<f64>,
    pub(super) is_one_leg: bool,
}

impl Multistep {
    /// The linear method with these coefficients, oldest point first.
    ///
    /// It is [`Error::Refused`] unless it is consistent, implicit, zero-stable and strictly stable
    /// at infinity. The last rules out the trapezoidal rule and all higher Adams methods.
    pub fn new(alpha: &[f64], beta: &[f64]) -> Result<Self> {
        require((2..=MOST_STEPS + 1).contains(&alpha.len()), "a method takes 1 to 12 steps")?;
        require_length("the list of β", alpha.len(), beta.len())?;
        let is_finite = alpha.iter().chain(beta).all(|value| value.is_finite());
        require(is_finite, "the coefficients must be finite")?;
        let total: f64 = beta.iter().sum();
        let normalised = |list: &[f64]| list.iter().map(|value| value / total).collect();
        let method = Self { alpha: normalised(alpha), beta: normalised(beta), is_one_leg: false };
        let refusal = if !total.is_normal() || method.order() == 0 {
            Refusal::Inconsistent
        } else if beta[method.steps()] == 0.0 {
            Refusal::Explicit
        } else if !has_bounded_powers(&method.alpha, true) {
            Refusal::NotZeroStable
        } else if !has_bounded_powers(&method.beta, false) {
            Refusal::NotStableAtInfinity
        } else {
            return Ok(method);
        };
        Err(Error::Refused(refusal))
    }

    /// Backward differences of order 1 to 6, for which both forms are the same.
    pub fn bdf(order: usize) -> Result<Self> {
        Self::collocating(order, 0.0)
    }

    /// A method of order 1 to 6 in both forms that uses every β. The polynomial through its points
    /// meets the equation a little before the newest: half as far as stability at infinity allows,
    /// to first order.
    pub fn offset(order: usize) -> Result<Self> {
        let steps = 1..=order.min(HIGHEST_BUILT_IN) as i32;
        Self::collocating(order, 0.5 / steps.map(|j| 2f64.powi(j) / f64::from(j)).sum::<f64>())
    }

    /// The same coefficients in the one-leg form, which evaluates f at one point for each step.
    pub fn one_leg(self) -> Self {
        Self { is_one_leg: true, ..self }
    }

    /// The number of steps k.
    pub fn steps(&self) -> usize {
        self.alpha.len() - 1
    }

    /// The order of convergence in all unknowns. That of the one-leg form is no higher than the
    /// order to which `Σ βᵢ y(tᵢ)` matches `y(Σ βᵢ tᵢ)`, which is 2 for most coefficients.
    pub fn order(&self) -> usize {
        let centre = self.centre();
        let moments = |list: &[f64], power: usize, factor: f64| -> Vec<f64> {
            let term =
                |(i, value): (usize, &f64)| factor * value * (i as f64 - centre).powi(power as i32);
            list.iter().enumerate().map(term).collect()
        };
        let cancel = |terms: Vec<f64>| {
            let size: f64 = terms.iter().map(|term| term.abs()).sum();
            terms.iter().sum::<f64>().abs() <= ROUNDING * size.max(1.0) && size.is_finite()
        };
        let is_exact = |&degree: &usize| {
            let slopes = moments(&self.beta, degree.saturating_sub(1), -(degree as f64));
            cancel([moments(&self.alpha, degree, 1.0), slopes].concat())
                && (!self.is_one_leg || degree < 3 || cancel(moments(&self.beta, degree - 1, 1.0)))
        };
        (0..=2 * self.steps()).take_while(is_exact).last().unwrap_or(0)
    }

    /// `Σ βᵢ·i`: where the one leg stands.
    pub(super) fn centre(&self) -> f64 {
        self.beta.iter().enumerate().map(|(i, beta)| i as f64 * beta).sum()
    }

    fn collocating(order: usize, offset: f64) -> Result<Self> {
        require((1..=HIGHEST_BUILT_IN).contains(&order), "the built-in orders are 1 to 6")?;
        let position = order as f64 - offset;
        Self::new(&lagrange_slopes(order, position), &lagrange(order, position))
    }
}

/// One Lagrange polynomial on the points 0 to `degree`, without the factor of point `skipped`.
fn basis(degree: usize, point: usize, skipped: usize, position: f64) -> f64 {
    let others = (0..=degree).filter(|&other| other != point && other != skipped);
    others.map(|other| (position - other as f64) / (point as f64 - other as f64)).product()
}

/// The weights of the points 0 to `degree` in their polynomial's value at `position`.
pub(super) fn lagrange(degree: usize, position: f64) -> Vec<f64> {
    (0..=degree).map(|point| basis(degree, point, point, position)).collect()
}

/// Those in its slope.
pub(super) fn lagrange_slopes(degree: usize, position: f64) -> Vec<f64> {
    let slope = |point: usize| {
        let term = |other| basis(degree, point, other, position) / (point as f64 - other as f64);
        (0..=degree).filter(|&other| other != point).map(term).sum()
    };
    (0..=degree).map(slope).collect()
}

/// Whether all roots lie inside the unit circle or, if that is allowed, are simple ones on it. This
/// is the recursion of Schur, Cohn and Miller, which finds no root and so cannot split a double one.
fn has_bounded_powers(coefficients: &[f64], allows_circle: bool) -> bool {
    let degree = coefficients.len() - 1;
    let size = coefficients.iter().fold(0f64, |most, value| most.max(value.abs()));
    let unit: Vec<f64> = coefficients.iter().map(|value| value / size).collect();
    if degree == 0 {
        return true;
    }
    let (first, last) = (unit[0], unit[degree]);
    let reduced: Vec<f64> =
        (1..=degree).map(|k| last * unit[k] - first * unit[degree - k]).collect();
    if last.abs() - first.abs() > ROUNDING {
        return has_bounded_powers(&reduced, allows_circle);
    }
    let derivative: Vec<f64> = (1..=degree).map(|k| k as f64 * unit[k]).collect();
    allows_circle
        && last.abs() > ROUNDING
        && reduced.iter().all(|value| value.abs() <= 10.0 * ROUNDING)
        && has_bounded_powers(&derivative, false)
}

#[cfg(test)]
mod tests {
    use super::has_bounded_powers;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        /// Each pair of roots is `radius · e^(±i·angle)`, with the radius in tenths.
        #[test]
        fn the_root_test_agrees_with_known_roots(pairs in prop::collection::vec((0..13u8, 1..6u8), 1..4)) {
            let mut polynomial = vec![1.0];
            for &(tenths, angle) in &pairs {
                let radius = f64::from(tenths) / 10.0;
                let factor = [radius * radius, -2.0 * radius * (0.5 * f64::from(angle)).cos(), 1.0];
                let mut product = vec![0.0; polynomial.len() + 2];
                for (i, a) in polynomial.iter().enumerate() {
                    factor.iter().enumerate().for_each(|(j, b)| product[i + j] += a * b);
                }
                polynomial = product;
            }
            let is_simple = |pair: &(u8, u8)| pairs.iter().filter(|other| *other == pair).count() == 1;
            let is_bounded = pairs.iter().all(|pair| pair.0 < 10 || (pair.0 == 10 && is_simple(pair)));
            prop_assert_eq!(has_bounded_powers(&polynomial, true), is_bounded);
            prop_assert_eq!(has_bounded_powers(&polynomial, false), pairs.iter().all(|pair| pair.0 < 10));
        }
    }
}
