//! A sweep as a nonnegative matrix, which bounds the change that it makes in each signal.

use sprs::CsMatI;
use sprs::linalg::trisolve::lsolve_csr_dense_rhs;
use sprs::prod::mul_acc_mat_vec_csr;

type Sparse = CsMatI<f64, u32, usize>;

/// The rows of a sparse matrix while they are added.
struct Rows {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Default for Rows {
    fn default() -> Self {
        Self { starts: vec![0], columns: Vec::new(), values: Vec::new() }
    }
}

impl Rows {
    fn push(&mut self, entries: impl Iterator<Item = (u32, f64)>) {
        for (column, value) in entries {
            self.columns.push(column);
            self.values.push(value);
        }
        self.starts.push(self.columns.len());
    }

    fn square(self) -> Sparse {
        let size = self.starts.len() - 1;
        Sparse::new((size, size), self.starts, self.columns, self.values)
    }
}

#[derive(Default)]
pub(super) struct Builder([Rows; 2]);

impl Builder {
    /// Adds the next row. It reads the columns before `first_old` as this sweep leaves them.
    pub fn push(&mut self, gains: &mut Vec<(u32, f64)>, first_old: u32) {
        let [new, old] = &mut self.0;
        gains.sort_unstable_by_key(|&(column, _)| column);
        gains.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
            next.0 == kept.0
        });
        let (before, after) = gains.split_at(gains.partition_point(|gain| gain.0 < first_old));
        let diagonal = (new.starts.len() as u32 - 1, 1.0);
        new.push(before.iter().map(|&(column, gain)| (column, -gain)).chain([diagonal]));
        old.push(after.iter().copied());
    }

    pub fn finish(self) -> Splitting {
        let [new, old] = self.0.map(Rows::square);
        Splitting { new, old }
    }
}

/// The gains `L + U` between signals, in the order of a sweep, of which `L` act within it. One sweep
/// turns changes of at most `v` into changes of at most `T·v`, with `T = (I − L)⁻¹·U`.
pub(super) struct Splitting {
    /// `I − L`.
    new: Sparse,
    /// `U`.
    old: Sparse,
}

impl Splitting {
    /// `(I − L)⁻¹·v`.
    pub fn carried(&self, mut v: Vec<f64>) -> Vec<f64> {
        lsolve_csr_dense_rhs(self.new.view(), &mut v[..]).expect("the diagonal is one");
        v
    }

    /// `T·v`.
    pub fn swept(&self, v: &[f64]) -> Vec<f64> {
        let mut pushed = vec![0.0; v.len()];
        mul_acc_mat_vec_csr(self.old.view(), v, &mut pushed[..]);
        self.carried(pushed)
    }

    /// `L + U`.
    pub fn gains(&self) -> Sparse {
        &(&self.old - &self.new) + &Sparse::eye(self.new.rows())
    }

    /// A bound on `(I − T)⁻¹·v` for a positive `v`, if some `Tᵏ` with `k ≤ terms` contracts in the
    /// norm that `v` weighs: with `Tᵏ·v ≤ q·v`, it is the series' first `k` terms over `1 − q`.
    pub fn summed(&self, v: &[f64], terms: usize, good_rate: f64) -> Option<Vec<f64>> {
        let (mut sum, mut term, mut best) = (v.to_vec(), v.to_vec(), None);
        for _ in 0..terms {
            term = self.swept(&term);
            let ratios = term.iter().zip(v).map(|(term, v)| term / v);
            let rate = ratios
                .fold(0.0, |most, ratio| if ratio <= most { most } else { ratio.min(f64::MAX) });
            if rate < 1.0 {
                best = Some(sum.iter().map(|sum| sum / (1.0 - rate)).collect());
            }
            if rate <= good_rate {
                break;
            }
            sum.iter_mut().zip(&term).for_each(|(sum, term)| *sum += term);
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two signals that read each other, of which the second sees the first's new waveform.
    fn pair(forward: f64, back: f64) -> Splitting {
        let mut builder = Builder::default();
        builder.push(&mut vec![(1, back)], 0);
        builder.push(&mut vec![(0, forward)], 1);
        builder.finish()
    }

    #[test]
    fn the_sum_bounds_the_closed_form_if_the_loop_gain_is_below_one() {
        let splitting = pair(4.0, 0.2);
        let bound = splitting.summed(&splitting.carried(vec![1.0, 1.0]), 12, 0.5).unwrap();
        // e₀ = 1 + 0.2·e₁ and e₁ = 1 + 4·e₀.
        for (bound, exact) in bound.into_iter().zip([6.0, 25.0]) {
            assert!((exact..1.3 * exact).contains(&(bound + 1e-9)), "{bound} for {exact}");
        }
        assert_eq!(pair(4.0, 0.26).summed(&[1.0, 5.0], 12, 0.5), None);
    }
}
