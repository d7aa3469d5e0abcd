//! The choice of the next step and of its number of stages.

/// The share that is taken of the step whose error would be just the tolerance.
const SAFETY: f64 = 0.8;
const MOST_GROWTH: f64 = 5.0;
/// A step that could grow by less is kept, and its factors with it.
const IDLE_GROWTH: f64 = 1.2;
const DEEPEST_CUT: f64 = 0.1;
/// A smaller error shows no trend.
const TELLING_ERROR: f64 = 1e-2;
/// The cut where the error does not fall as the order promises, or Newton's method fails.
const BLIND_CUT: f64 = 0.35;
/// Steps grow no further than to about this rate of Newton's method.
const SLOWEST_RATE: f64 = 0.25;
/// More stages allow longer steps, which is a gain only if Newton's method has room for them.
const RATE_TO_RAISE: f64 = 0.01;
const RATE_TO_LOWER: f64 = 0.2;
const STEPS_TO_RAISE: u32 = 4;
/// Above these relative tolerances, 5 and 7 stages do not pay.
const TOLERANCES_TO_RAISE: [f64; 2] = [3e-5, 3e-8];
/// After so many failures of Newton's method at one time, small updates are taken for noise,
const FAILURES_OF_NOISE: u32 = 2;
/// and after so many, backward Euler is tried.
const FAILURES_OF_A_KINK: u32 = 3;
/// After so many steps with too much error, the algebraic unknowns may have started off their constraints.
const REJECTIONS_OF_DOUBT: u32 = 3;
/// An update below this share of the step's change is noise at once if it stops falling.
const FAINT_NOISE: f64 = 1e-2;

#[derive(Clone, Debug)]
pub(super) struct Control {
    /// The fewest and the most.
    pub stage_range: [usize; 2],
    /// What Newton's method may leave, in tolerances. The true error of a step falls faster with
    /// the tolerance than its estimate does, and this keeps pace.
    pub leftover: f64,
    stages: usize,
    /// The last step and its error, if it had as many stages.
    last: Option<[f64; 2]>,
    /// Steps on end that were neither rejected nor changed the stages.
    calm_steps: u32,
    /// Since the last success: steps with too much error,
    rejections: u32,
    /// and those that Newton's method did not solve with a fresh Jacobian.
    failures: u32,
    /// The size of updates that have lately been noise.
    noise: f64,
}

impl Control {
    pub fn new(relative: f64) -> Self {
        let raises = TOLERANCES_TO_RAISE.iter().filter(|&&limit| relative < limit).count();
        Self {
            stage_range: [1, 3 + 2 * raises],
            leftover: relative.sqrt().clamp(1e-4, 1e-2),
            stages: 3,
            last: None,
            calm_steps: 0,
            rejections: 0,
            failures: 0,
            noise: 0.0,
        }
    }

    pub fn forget(&mut self) {
        self.change_stages(3);
        (self.rejections, self.failures) = (0, 0);
    }

    pub fn stages(&self) -> usize {
        if self.failures >= FAILURES_OF_A_KINK { self.stage_range[0] } else { self.stages }
    }

    pub fn trusts_prediction(&self) -> bool {
        self.failures == 0
    }

    /// Whether the error may lie in the step's first values, where no shorter step cures it.
    pub fn doubts_start(&self) -> bool {
        self.rejections >= REJECTIONS_OF_DOUBT
    }

    /// Whether an update that has stopped falling is noise. A shorter step would cure a true divergence.
    pub fn admits_noise(&mut self, update: f64, change: f64, is_fresh: bool) -> bool {
        let is_explained = update <= FAINT_NOISE * change || self.failures >= FAILURES_OF_NOISE;
        let is_noise = is_fresh && (update <= self.noise || is_explained);
        if is_noise {
            self.noise = self.noise.max(4.0 * update);
        }
        is_noise
    }

    fn change_stages(&mut self, stages: usize) {
        (self.stages, self.last, self.calm_steps) = (stages.max(3), None, 0);
    }

    fn root(&self, ratio: f64) -> f64 {
        ratio.powf(((self.stages() + 1) as f64).recip())
    }

    /// The factor on the step. `rate` is that of Newton's method, if its Jacobian was fresh.
    pub fn after_success(&mut self, step: f64, error: f64, rate: f64, keeps_jacobian: bool) -> f64 {
        let mut factor = SAFETY * self.root(error.max(f64::MIN_POSITIVE).recip());
        let was_euler = self.stages() == 1;
        // Gustafsson's prediction: an error constant that has grown will grow again.
        if let Some([last_step, last_error]) = self.last.filter(|_| error > TELLING_ERROR) {
            let trend = step / last_step * self.root(last_error.max(TELLING_ERROR) / error);
            factor *= trend.clamp(BLIND_CUT, 1.0);
        }
        let has_struggled = self.rejections + self.failures > 0;
        let most = if has_struggled && !was_euler { 1.0 } else { MOST_GROWTH };
        factor = factor.min(most).min((SLOWEST_RATE / rate).max(0.7));
        (self.rejections, self.failures, self.noise) = (0, 0, 0.9 * self.noise);
        (self.last, self.calm_steps) = (Some([step, error]), self.calm_steps.saturating_add(1));
        let may_raise = self.stages < self.stage_range[1] && self.calm_steps >= STEPS_TO_RAISE;
        if was_euler || (rate > RATE_TO_LOWER && self.stages > 3) {
            self.change_stages(self.stages - 2);
        } else if may_raise && rate < RATE_TO_RAISE && factor < 2.0 {
            self.change_stages(self.stages + 2);
            return factor.max(1.0) * 1.5;
        }
        if keeps_jacobian && (0.95..IDLE_GROWTH).contains(&factor) { 1.0 } else { factor }
    }

    /// The factor on a step with too much error.
    pub fn after_error(&mut self, error: f64) -> f64 {
        let factor = (SAFETY * self.root(error.recip())).max(DEEPEST_CUT);
        (self.rejections, self.calm_steps) = (self.rejections + 1, 0);
        if self.rejections == 1 {
            return factor;
        }
        self.change_stages(self.stages - 2);
        factor.min(BLIND_CUT)
    }

    /// The factor on a step that Newton's method did not solve.
    pub fn after_divergence(&mut self, was_fresh: bool) -> f64 {
        if !was_fresh {
            return 1.0;
        }
        self.failures += 1;
        self.change_stages(self.stages - 2);
        BLIND_CUT
    }
}
