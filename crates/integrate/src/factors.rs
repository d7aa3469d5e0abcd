//! The factors of a block's Jacobian, kept for each step size where the block is linear.

use wavelax_dae::Pattern;
use wavelax_linalg::{Lu, Singular};

/// A smaller block is factored faster than it is looked up.
const LADDER_SIZE: usize = 200;
/// The ratio of neighbouring rungs. The formulas stay stable with an `alpha` that is off by its root.
const RUNG: f64 = 1.5;
/// The kept factors have at most this many entries in all, and are at most so many.
const KEPT_ENTRIES: usize = 1 << 26;
const MOST_KEPT: usize = 24;

#[derive(Clone)]
pub(crate) struct Factors {
    pub lu: Lu,
    /// The `alpha` of `lu`, if that says all about it.
    alpha: Option<f64>,
    is_linear: bool,
    pub has_ladder: bool,
    /// Those of other rungs, the last used last.
    kept: Vec<(f64, Lu)>,
}

impl Factors {
    pub fn new(pattern: &Pattern, is_linear: bool) -> Self {
        let has_ladder = is_linear && pattern.size() >= LADDER_SIZE;
        Self { lu: Lu::analyse(pattern), alpha: None, is_linear, has_ladder, kept: Vec::new() }
    }

    /// The `alpha` to use in place of a formula's own.
    ///
    /// A corrector `rate = predicted rate + alpha · (value − predicted value)` has the predictor's
    /// order for any `alpha` near its own, so a large linear block needs only a ladder of them.
    #[inline]
    pub fn rung(&self, alpha: f64) -> f64 {
        if self.has_ladder { RUNG.powf(alpha.log(RUNG).round()) } else { alpha }
    }

    /// Makes `lu` the factors of `jacobian`, which is that for `alpha`.
    #[inline]
    pub fn prepare(
        &mut self,
        pattern: &Pattern,
        jacobian: &[f64],
        alpha: f64,
    ) -> Result<(), Singular> {
        if self.alpha == Some(alpha) {
            return Ok(());
        }
        let last = self.alpha.take();
        let is_known = self.has_ladder && self.exchange(last, alpha);
        if !is_known {
            self.lu.factor(pattern, jacobian)?;
        }
        self.alpha = self.is_linear.then_some(alpha);
        Ok(())
    }

    /// Puts the factors for `last` aside, and takes out those for `alpha` if there are any.
    fn exchange(&mut self, last: Option<f64>, alpha: f64) -> bool {
        let found = self.kept.iter().position(|&(rung, _)| rung == alpha);
        let is_full = self.kept.len() >= MOST_KEPT.min(KEPT_ENTRIES / self.lu.entries()).max(1);
        let next = match found.or(is_full.then_some(0)) {
            Some(index) => self.kept.remove(index).1,
            None => self.lu.clone(),
        };
        let previous = std::mem::replace(&mut self.lu, next);
        self.kept.extend(last.map(|last| (last, previous)));
        found.is_some()
    }
}
