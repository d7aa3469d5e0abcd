//! The coefficients of Radau IIA collocation, computed from their definitions.

use nalgebra::DMatrix;
use std::sync::OnceLock;
use wavelax_linalg::Complex;

/// Beyond order 13, the change to eigenvectors loses too many digits.
pub const MOST_STAGES: usize = 7;

/// A number for each stage, and zeros after the last.
pub type Stages = [f64; MOST_STAGES];

/// The polynomial of a step is given by how far it has moved at each stage's node. Times are in steps.
#[derive(Debug, PartialEq)]
pub struct Tableau {
    /// The number s. The order is 2s − 1.
    pub stages: usize,
    /// The last is 1.
    pub nodes: Stages,
    /// The weights in the slope at each node: the inverse of Butcher's matrix.
    pub slopes: [Stages; MOST_STAGES],
    first_slope: Stages,
    /// The leading coefficient of each stage's Lagrange polynomial.
    leading: Stages,
    /// The eigenvalues of `slopes`: the real one, then one of each pair.
    pub(super) eigenvalues: Vec<Complex>,
    /// To the real eigenvector's coordinate, then the two parts of each pair's,
    pub(super) to_eigen: [Stages; MOST_STAGES],
    /// and back.
    pub(super) from_eigen: [Stages; MOST_STAGES],
    /// Where the defect is sampled, with the weights in the value and in the slope there.
    pub(super) samples: [(f64, Stages, Stages); 2],
}

/// The sum of the first `S` products.
#[inline(always)]
pub(super) fn dot<const S: usize>(a: &Stages, b: &Stages) -> f64 {
    let (mut sum, mut stage) = (a[0] * b[0], 1);
    while stage < S {
        sum += a[stage] * b[stage];
        stage += 1;
    }
    sum
}

impl Tableau {
    /// That of 1, 3, 5 or 7 stages.
    pub fn of(stages: usize) -> &'static Self {
        static ALL: [OnceLock<Tableau>; MOST_STAGES / 2 + 1] = [const { OnceLock::new() }; _];
        ALL[stages / 2].get_or_init(|| Self::new(stages | 1))
    }

    /// The weights in how far the polynomial has moved at `position`.
    #[inline]
    pub fn weights(&self, position: f64) -> Stages {
        let mut weights = self.leading;
        let (mut before, mut after) = (position, 1.0);
        for (low, high) in (0..self.stages).zip((0..self.stages).rev()) {
            weights[low] *= before;
            weights[high] *= after;
            before *= position - self.nodes[low];
            after *= position - self.nodes[high];
        }
        weights
    }

    /// Those in its slope, which is a polynomial through the slopes at the nodes.
    pub fn slope_weights(&self, position: f64) -> Stages {
        let mut sum = self.first_slope;
        for (weight, slope) in self.weights(position).iter().zip(&self.slopes) {
            (0..self.stages).for_each(|j| sum[j] += weight * (slope[j] - self.first_slope[j]));
        }
        sum
    }

    /// The coefficient of the highest power.
    pub fn highest_coefficient(&self, increments: &Stages) -> f64 {
        dot::<MOST_STAGES>(&self.leading, increments)
    }

    fn new(stages: usize) -> Self {
        let padded = |entry: &dyn Fn(usize) -> f64| -> Stages {
            std::array::from_fn(|j| if j < stages { entry(j) } else { 0.0 })
        };
        let rows = |entry: &dyn Fn(usize, usize) -> f64| -> [Stages; MOST_STAGES] {
            std::array::from_fn(|i| padded(&|j| if i < stages { entry(i, j) } else { 0.0 }))
        };
        // The start of the step, then the nodes.
        let points = [vec![0.0], radau_points(stages)].concat();
        let gaps = |i: usize| {
            let (points, others) = (&points, (0..=stages).filter(move |&m| m != i));
            others.map(move |m| points[i] - points[m])
        };
        let product = |i: usize| gaps(i).product::<f64>();
        let slope = |i: usize, j: usize| {
            if i == j {
                gaps(i).map(f64::recip).sum()
            } else {
                product(i) / (product(j) * (points[i] - points[j]))
            }
        };
        let (eigenvalues, vectors) = eigenvectors(&points[1..]);
        let inverse = vectors.clone().try_inverse().expect("the eigenvalues are distinct");
        let mut tableau = Self {
            stages,
            nodes: padded(&|j| points[j + 1]),
            slopes: rows(&|i, j| slope(i + 1, j + 1)),
            first_slope: padded(&|j| slope(0, j + 1)),
            leading: padded(&|j| product(j + 1).recip()),
            eigenvalues,
            to_eigen: rows(&|i, j| inverse[(i, j)]),
            from_eigen: rows(&|i, j| vectors[(i, j)]),
            samples: Default::default(),
        };
        let middle = 0.5 * (points[stages / 2] + points[stages / 2 + 1]);
        tableau.samples = [0.0, middle].map(|x| (x, tableau.weights(x), tableau.slope_weights(x)));
        tableau
    }
}

/// The zeros of `Pₛ(2x − 1) − Pₛ₋₁(2x − 1)`, with Legendre's polynomials P.
fn radau_points(stages: usize) -> Vec<f64> {
    const BRACKETS: u32 = 101;
    let is_positive = |x: f64| {
        let (mut lower, mut upper) = (1.0, 2.0 * x - 1.0);
        for n in (1..stages).map(|n| n as f64) {
            let next = ((2.0 * n + 1.0) * (2.0 * x - 1.0) * upper - n * lower) / (n + 1.0);
            (lower, upper) = (upper, next);
        }
        upper > lower
    };
    let bisect = |[mut low, mut high]: [f64; 2]| {
        for _ in 0..60 {
            let middle = 0.5 * (low + high);
            *(if is_positive(middle) == is_positive(low) { &mut low } else { &mut high }) = middle;
        }
        low
    };
    let brackets = (1..BRACKETS).map(|k| [k - 1, k].map(|k| f64::from(k) / f64::from(BRACKETS)));
    let crossed = brackets.filter(|&[low, high]| is_positive(low) != is_positive(high));
    crossed.map(bisect).chain([1.0]).collect()
}

/// The eigenvalues of differentiation at the nodes, and a real basis of its eigenvectors.
///
/// With `M = Π (x − node)`, the polynomial `u = Σ M⁽ᵏ⁾/λᵏ` has `u′ = λu` at every node. It is an
/// eigenvector if it vanishes at 0.
fn eigenvectors(nodes: &[f64]) -> (Vec<Complex>, DMatrix<f64>) {
    let count = nodes.len();
    let u = |x: f64, lambda: Complex| {
        let mut derivatives = vec![0.0; count + 1];
        derivatives[0] = 1.0;
        for node in nodes {
            for k in (1..=count).rev() {
                derivatives[k] = derivatives[k] * (x - node) + k as f64 * derivatives[k - 1];
            }
            derivatives[0] *= x - node;
        }
        derivatives.iter().fold(Complex::ZERO, |sum, derivative| sum * lambda + derivative)
    };
    // Weierstrass's iteration finds all roots at once.
    let leading: f64 = nodes.iter().map(|node| -node).product();
    let mut roots: Vec<Complex> = (1..=count).map(|k| Complex::from_polar(9.0, k as f64)).collect();
    for k in (0..count).cycle().take(100 * count) {
        let others = (0..count).filter(|&m| m != k).map(|m| roots[k] - roots[m]);
        let correction = u(0.0, roots[k]) / (leading * others.product::<Complex>());
        roots[k] -= correction;
    }
    roots.sort_by(|a, b| a.im.total_cmp(&b.im));
    let mut eigenvalues = roots.split_off(count / 2);
    eigenvalues[0].im = 0.0;
    let entry = |i: usize, j: usize| {
        let lambda = eigenvalues[j.div_ceil(2)];
        let value = u(nodes[i], lambda) / u(1.0, lambda);
        if j > 0 && j.is_multiple_of(2) { -value.im } else { value.re }
    };
    let vectors = DMatrix::from_fn(count, count, entry);
    (eigenvalues, vectors)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_stages_have_their_closed_forms() {
        let Tableau { nodes, eigenvalues, .. } = Tableau::of(3);
        assert!((nodes[0] - (4.0 - 6f64.sqrt()) / 10.0).abs() < 2e-16);
        assert!((nodes[1] - (4.0 + 6f64.sqrt()) / 10.0).abs() < 2e-16);
        assert!((eigenvalues[0].re - (3.0 + 9f64.cbrt() - 3f64.cbrt())).abs() < 1e-13);
    }

    #[test]
    fn the_highest_power_is_differentiated_exactly_and_the_basis_is_of_eigenvectors() {
        for stages in [1, 3, 5, 7] {
            let tableau = Tableau::of(stages);
            let power = tableau.nodes.map(|node| node.powi(stages as i32));
            let slope = dot::<7>(&tableau.slope_weights(0.3), &power);
            assert!((slope - stages as f64 * 0.3f64.powi(stages as i32 - 1)).abs() < 1e-13);
            let [given, derived] = [power, tableau.slopes.map(|row| dot::<7>(&row, &power))]
                .map(|vector| tableau.to_eigen.map(|row| dot::<7>(&row, &vector)));
            for (pair, lambda) in tableau.eigenvalues.iter().enumerate() {
                let part = |x: Stages| match pair {
                    0 => Complex::from(x[0]),
                    _ => Complex::new(x[2 * pair - 1], x[2 * pair]),
                };
                assert!((lambda * part(given) / part(derived) - 1.0).norm() < 1e-9);
            }
        }
    }
}
