//! Schneider's conditions (4.19), and the norm in which they make a sweep contract.

/// How far above its limit the rate may lie, as a share of the limit's distance from 1.
const RATE_SLACK: f64 = 1e-3;

/// Lipschitz constants of the split equations `ξ′ = f(ξ, ξ⁻, ζ⁻, ξ′⁻)`, `ζ = g(ξ, ξ⁻, ζ⁻, ξ′⁻)`, where
/// `⁻` marks the last sweep, ξ the differential and ζ the algebraic unknowns.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Constants {
    /// Of f in ζ⁻, per second.
    pub k1: f64,
    /// Of g in ζ⁻.
    pub k2: f64,
    /// Of f in ξ′⁻.
    pub l1: f64,
    /// Of g in ξ′⁻, in seconds.
    pub l2: f64,
    /// Of f in ξ and in ξ⁻, per second. Divided by α it is Schneider's q1.
    pub p1: f64,
    /// Of g in ξ and in ξ⁻. Divided by α it is Schneider's q2.
    pub p2: f64,
}

/// The norm `a‖ξ‖ + b‖ζ‖ + ‖ξ′‖` with the time weight `e^(−αt)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Weights {
    /// On the differential unknowns.
    pub a: f64,
    /// On the algebraic unknowns, per second.
    pub b: f64,
    /// Per second.
    pub alpha: f64,
    /// The most that a sweep leaves of an error in this norm.
    pub rate: f64,
}

impl Constants {
    /// The larger of each constant.
    pub fn max(self, other: Self) -> Self {
        Self {
            k1: self.k1.max(other.k1),
            k2: self.k2.max(other.k2),
            l1: self.l1.max(other.l1),
            l2: self.l2.max(other.l2),
            p1: self.p1.max(other.p1),
            p2: self.p2.max(other.p2),
        }
    }

    /// `1 − max(k2, l1 + k1·l2/(1 − k2))`, which is positive exactly where (4.19) holds.
    pub fn margin(&self) -> f64 {
        let second =
            if self.k2 < 1.0 { self.l1 + self.k1 * self.l2 / (1.0 - self.k2) } else { self.l1 };
        1.0 - self.k2.max(second)
    }

    /// Whether (4.19) holds, by more than rounding.
    pub fn hold(&self) -> bool {
        self.margin() > 1e-12
    }

    /// The spectral radius of `[[k2, l2], [k1, l1]]`: the limit of the rate as α grows.
    pub fn radius(&self) -> f64 {
        0.5 * (self.k2 + self.l1) + (0.25 * (self.k2 - self.l1).powi(2) + self.k1 * self.l2).sqrt()
    }

    /// The open range of b in which the limit of the rate is below `rate`; its end may be infinite.
    pub fn range_of_b(&self, rate: f64) -> [f64; 2] {
        [self.k1 / (rate - self.k2), (rate - self.l1) / self.l2]
    }

    /// Weights whose rate is just above the radius. Where any b will do, it is near `natural_b`.
    pub fn weights(&self, natural_b: f64) -> Weights {
        let radius = self.radius();
        let slack = RATE_SLACK * (1.0 - radius).abs().max(1e-9);
        // This range closes around the left Perron vector, and stays open where that has a zero.
        let [low, high] = self.range_of_b(radius + 0.25 * slack);
        let b = if low > 0.0 && high.is_finite() {
            (low * high).sqrt()
        } else {
            natural_b.max(low).min(high)
        };
        let a = 0.25 * slack / radius.max(1.0);
        let with = |alpha| Weights { a, b, alpha, rate: self.rate(a, b, alpha) };
        let alphas =
            std::iter::successors(Some(natural_b.max(2.0 * self.p1)), |alpha| Some(2.0 * alpha));
        alphas
            .take(200)
            .map(with)
            .find(|weights| weights.rate <= radius + slack)
            .unwrap_or(Weights { a, b: natural_b, alpha: natural_b, rate: radius })
    }

    /// The bound of Schneider's (5.10) on a sweep's gain, for `alpha` above `p1`.
    fn rate(&self, a: f64, b: f64, alpha: f64) -> f64 {
        let (q1, q2) = (self.p1 / alpha, self.p2 / alpha);
        let through_f = (a + 1.0 + b * q2) / (1.0 - q1);
        let on_differential = (through_f * q1 + b * q2) / a;
        let on_algebraic = through_f * self.k1 / b + self.k2;
        let on_derivative = through_f * self.l1 + b * self.l2;
        on_differential.max(on_algebraic).max(on_derivative)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_example_that_needs_unequal_weights() {
        let constants = Constants { k1: 2.0, k2: 0.1, l1: 0.1, l2: 0.2, p1: 1.0, p2: 1.0 };
        assert!(constants.hold());
        assert!((1.0 - constants.margin() - 0.5444).abs() < 1e-4);
        let [low, high] = constants.range_of_b(1.0);
        assert!((low - 2.2222).abs() < 1e-4 && (high - 4.5).abs() < 1e-12);
        let weights = constants.weights(1.0);
        assert!((weights.b - 10f64.sqrt()).abs() < 1e-6);
        assert!((weights.rate - 0.7325).abs() < 5e-4);
        assert!(constants.rate(weights.a, 1.0, weights.alpha) > 2.1);
    }

    #[test]
    fn zeros_leave_finite_weights() {
        for pattern in 0..16 {
            let pick = |bit: u32, value: f64| if pattern >> bit & 1 == 1 { value } else { 0.0 };
            let constants = Constants {
                k1: pick(0, 1e9),
                k2: pick(1, 0.5),
                l1: pick(2, 0.25),
                l2: pick(3, 1e-10),
                p1: 1e12,
                p2: 3.0,
            };
            let Weights { a, b, alpha, rate } = constants.weights(1e6);
            assert!([a, b, alpha].iter().all(|weight| weight.is_normal()), "{constants:?}");
            assert!(
                rate >= constants.radius() && rate < constants.radius() + 1e-3,
                "{constants:?}"
            );
        }
    }
}
