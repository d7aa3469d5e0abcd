//! Whether a block's equations have a lightly damped mode.
//!
//! Backward differences of order 3 feed such a mode, and those of lower order drain it.

use nalgebra::{DMatrix, DVector};
use wavelax_dae::{Block, Entry, Pattern};
use wavelax_linalg::Lu;

/// Below this quality factor a mode is gone before the formula has changed it by half a per cent.
const LEAST_QUALITY: f64 = 3.0;
/// The dimension of the Krylov space. A block with no more states has all its modes found.
const MOST_MODES: usize = 16;
/// Modes are sought within this factor of the given rate. Far above it, rounding splits the infinite
/// eigenvalues of unknowns of index 2 into pairs that would pass for modes.
const BAND: f64 = 1e4;

/// `G·x + C·x′ = 0`, the block's equations for a small disturbance.
pub(crate) struct Pencil<'a> {
    pattern: &'a Pattern,
    resistive: Vec<f64>,
    reactive: Vec<f64>,
}

impl<'a> Pencil<'a> {
    /// At these values of the block's unknowns and inputs.
    pub fn new(block: &'a dyn Block, time: f64, values: &[f64]) -> Self {
        let pattern = block.pattern();
        let zeros = vec![0.0; pattern.slots()];
        let mut pencil = Self { pattern, resistive: zeros.clone(), reactive: zeros };
        let mut entries = Vec::new();
        block.linearise(time, values, &mut entries);
        for Entry { row, column, resistive, reactive } in entries {
            if let Some(slot) = pattern.slot(row as usize, column as usize) {
                pencil.resistive[slot] += resistive;
                pencil.reactive[slot] += reactive;
            }
        }
        pencil
    }

    /// Whether some state and another unknown drive each other in opposite senses with little loss,
    /// as a flux and a voltage do. A switch may give it a partner to ring with at any time.
    pub fn has_gyration(&self) -> bool {
        let at = |values: &[f64], row: usize, column: usize| {
            self.pattern.slot(row, column).map_or(0.0, |slot| values[slot])
        };
        let (g, c) = (&self.resistive[..], &self.reactive[..]);
        (0..self.pattern.size()).filter(|&i| at(c, i, i) != 0.0).any(|i| {
            self.pattern.row(i).any(|slot| {
                let j = self.pattern.columns()[slot] as usize;
                let inertia = [at(c, j, j), at(g, j, j), 1.0].into_iter().find(|&own| own != 0.0);
                let sense = at(c, i, i).signum() * inertia.map_or(1.0, f64::signum);
                let loss = (2.0 * LEAST_QUALITY).powi(2) * (at(g, i, i) * at(g, j, j)).abs();
                j != i && -sense * g[slot] * at(g, j, i) > loss
            })
        })
    }

    /// Whether Arnoldi's method on `(G + rate·C)⁻¹·C` finds a lightly damped mode. `scales` are the
    /// unknowns' units, and `lu` has the block's pattern.
    pub fn rings(&self, rate: f64, scales: &[f64], mut lu: Lu) -> bool {
        let shifted: Vec<f64> =
            self.resistive.iter().zip(&self.reactive).map(|(g, c)| g + rate * c).collect();
        if lu.factor(self.pattern, &shifted).is_err() {
            return false;
        }
        let scales = DVector::from_column_slice(scales);
        let image = |x: &DVector<f64>| {
            let (mut right, mut y) = (vec![0.0; x.len()], DVector::zeros(x.len()));
            self.pattern.multiply_add(
                &self.reactive,
                x.component_mul(&scales).as_slice(),
                &mut right,
            );
            lu.solve(&right, y.as_mut_slice());
            rate * y.component_div(&scales)
        };
        // An uneven start excites every mode, and its image has no part that is merely algebraic.
        let mut next = image(&DVector::from_fn(scales.len(), |k, _| (1.0 + (k * k) as f64).sin()));
        let (mut basis, mut least) = (Vec::<DVector<f64>>::new(), f64::MIN_POSITIVE);
        let mut hessenberg = DMatrix::zeros(MOST_MODES, MOST_MODES);
        while basis.len() < MOST_MODES.min(scales.len()) && next.norm() > least {
            let column = basis.len();
            if column > 0 {
                hessenberg[(column, column - 1)] = next.norm();
            }
            basis.push(next.normalize());
            next = image(&basis[column]);
            least = 1e-10 * next.norm();
            // Twice, since once leaves rounding that grows.
            for (row, vector) in basis.iter().enumerate().chain(basis.iter().enumerate()) {
                let share = vector.dot(&next);
                hessenberg[(row, column)] += share;
                next -= share * vector;
            }
        }
        let projected = hessenberg.resize(basis.len(), basis.len(), 0.0);
        if basis.len() < 2 || !projected.sum().is_finite() {
            return false;
        }
        projected.try_schur(1e-13, 1000).is_some_and(|schur| {
            schur.complex_eigenvalues().iter().any(|ritz| {
                // In units of the rate.
                let pole = 1.0 - ritz.inv();
                pole.im.abs() > 2.0 * LEAST_QUALITY * pole.re.abs()
                    && (BAND.recip()..BAND).contains(&pole.im.abs())
            })
        })
    }
}
