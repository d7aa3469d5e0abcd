//! The choice of the next step and order.

use crate::Formula;

/// Dense output is cubic, and order 3 is the highest that is stable on nearly the whole half plane.
pub(crate) const MAX_ORDER: usize = 3;

/// The error that a step aims at, in tolerances. So low an aim costs little, since it saves most
/// rejections.
const TARGET: f64 = 0.1;
/// A step with more error is rejected.
pub(crate) const MOST_ERROR: f64 = 0.9;
/// The most that a step may exceed the last one, by order. Backward Euler is stable for any ratio.
const GROWTH: [f64; MAX_ORDER + 1] = [0.0, 10.0, 2.3, 1.8];
/// The least share of a rejected step that the next attempt keeps.
const DEEPEST_CUT: f64 = 0.1;
/// A step has missed its aim if the next must be shorter than this share of it.
const MISS: f64 = 0.95;
const MISSES_OF_SUSPICION: u8 = 3;
/// After so many, steps grow again, and only rejections hold them back.
const MISSES_OF_NOISE: u8 = 10;
/// So many rough steps on end are noise. Fewer also come of a few onsets in quick succession.
const ROUGH_STEPS_OF_NOISE: u8 = 12;
/// Long enough for the steps to grow back.
const NOISY_STEPS: u8 = 16;
/// Long enough for the run to make headway.
const COARSE_STEPS: u8 = 200;
const GROWTH_IN_NOISE: f64 = 1.3;
/// A higher order must promise this much more, since its estimate is the noisier one.
const RAISE_PENALTY: f64 = 1.1;
/// An error in tolerances that is all rounding.
const NEGLIGIBLE: f64 = 1e-9;
/// The trapezoidal rule's error against that of the second-order backward formula.
pub(crate) const TRAPEZOIDAL_ERROR: f64 = 0.35;

/// After so many zigzags on end, a backward step damps them.
pub(crate) const RINGING_ZIGZAGS: u8 = 2;

/// How to go on from a point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Plan {
    pub step: f64,
    pub order: usize,
    /// How many points, this one included, lie on one smooth stretch.
    pub smooth_points: usize,
    /// For how many steps on end the trapezoidal rule has zigzagged.
    pub zigzags: u8,
    /// For how many steps on end the error has stayed above its aim, though each step was shorter.
    pub misses: u8,
    /// For how many steps on end a cubic has fitted no better than a straight line.
    rough_steps: u8,
    /// For how many more steps the points are taken to scatter.
    noisy_steps: u8,
    /// For how many more steps the tolerances follow the whole swing, since closer ones were not met.
    pub coarse_steps: u8,
}

/// The error of a step, in tolerances, had it been taken at each order. Index 0 is unused.
pub(crate) type Errors = [f64; MAX_ORDER + 1];

/// The factor on the step that would bring `error` to the target.
fn factor(error: f64, order: usize) -> f64 {
    let room = TARGET / error.max(NEGLIGIBLE);
    let ideal = match order {
        1 => room.sqrt(),
        2 => cube_root(room),
        _ => room.sqrt().sqrt(),
    };
    ideal.min(GROWTH[order])
}

/// To a part in ten thousand, which is all that a step needs and several times quicker.
fn cube_root(x: f64) -> f64 {
    /// A third of a number's bits plus this is within 4% of its cube root.
    const BIAS: u64 = 0x2A9F_7893 << 32;
    let guess = f64::from_bits(x.to_bits() / 3 + BIAS);
    let cube = guess * guess * guess;
    guess * ((cube + 2.0 * x) / (2.0 * cube + x + f64::MIN_POSITIVE))
}

impl Plan {
    /// The plan at a point where only the last slope can be trusted.
    pub fn first_order(step: f64) -> Self {
        Self {
            step,
            order: 1,
            smooth_points: 2,
            zigzags: 0,
            misses: 0,
            rough_steps: 0,
            noisy_steps: 0,
            coarse_steps: 0,
        }
    }

    /// Has the next step use a formula that needs no stored rates.
    pub fn step_backward(&mut self) {
        (self.order, self.zigzags) = (self.order.min(2), RINGING_ZIGZAGS);
    }

    /// The plan after a step of length `taken` succeeded. If something other than its error set
    /// that length, a longer step is no gain, and the most accurate order is best.
    pub fn after_success(
        self,
        taken: f64,
        was_limited: bool,
        errors: &Errors,
        formula: Formula,
    ) -> Self {
        let highest = match formula {
            Formula::Bdf(order) => order.clamp(1, MAX_ORDER),
            Formula::Trapezoidal | Formula::Radau => 2,
        };
        let merit = |order: usize| {
            if was_limited {
                errors[order].max(NEGLIGIBLE).recip()
            } else {
                factor(errors[order], order)
            }
        };
        let mut order = self.order;
        if self.order > 1 && merit(self.order - 1) >= merit(order) {
            order = self.order - 1;
        }
        let may_raise = self.order < highest && self.smooth_points >= self.order + 2;
        if may_raise && merit(self.order + 1) > RAISE_PENALTY * merit(order) {
            order = self.order + 1;
        }
        let smooth_points = (self.smooth_points + 1).min(MAX_ORDER + 2);
        let growth = factor(errors[order], order);
        let misses = if growth < MISS { self.misses.saturating_add(1) } else { 0 };
        let growth = if misses >= MISSES_OF_NOISE { GROWTH_IN_NOISE } else { growth };
        Self { step: taken * growth, order, smooth_points, misses, ..self }
    }

    /// Whether the error may be what Newton's method left over, which no shorter step cures. The
    /// predictor magnifies that, so at a kink of a model it can keep itself alive.
    pub fn suspects_noise(&self) -> bool {
        self.misses >= MISSES_OF_SUSPICION
    }

    /// Looks for scatter in the errors of a step that succeeded. Noise can take the steps round a
    /// cycle in which one grows, so that misses never add up. A step `is_minute` if a run
    /// would take millions like it.
    pub fn watch_for_noise(&mut self, errors: &Errors, is_crawling: bool, is_minute: bool) {
        let is_rough = errors[1] > 0.1 * TARGET && errors[MAX_ORDER] > 0.5 * errors[1];
        self.rough_steps = if is_rough { self.rough_steps.saturating_add(1) } else { 0 };
        let is_noisy = self.rough_steps >= ROUGH_STEPS_OF_NOISE || (is_rough && is_crawling);
        self.noisy_steps = if is_noisy { NOISY_STEPS } else { self.noisy_steps.saturating_sub(1) };
        let gives_way = is_minute && (is_noisy || self.misses >= MISSES_OF_NOISE);
        self.coarse_steps =
            if gives_way { COARSE_STEPS } else { self.coarse_steps.saturating_sub(1) };
    }

    pub fn sees_noise(&self) -> bool {
        self.noisy_steps > 0
    }

    /// The plan after a step of length `taken` was too inaccurate.
    pub fn after_error(self, taken: f64, errors: &Errors) -> Self {
        let lower = self.order > 1 && errors[self.order - 1] < errors[self.order];
        let order = self.order - usize::from(lower);
        // What spoils a step is mostly a sudden onset, where the error falls more slowly than the
        // order promises.
        let cut = factor(errors[order], order.min(2)).clamp(DEEPEST_CUT, 0.8);
        Self { step: taken * cut, order, misses: self.misses.min(MISSES_OF_SUSPICION), ..self }
    }

    /// The plan after Newton's method failed on a step of length `taken`.
    pub fn after_divergence(self, taken: f64) -> Self {
        Self { step: 0.2 * taken, order: 1, ..self }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_quick_cube_root_is_close() {
        for x in (-400..400).map(|power| 1.1f64.powi(power)) {
            assert!((super::cube_root(x) / x.cbrt() - 1.0).abs() < 1e-4, "{x}");
        }
        assert!(super::cube_root(0.0) < 1e-100);
    }
}
