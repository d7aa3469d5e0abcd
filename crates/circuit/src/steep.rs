//! Newton's aid for expressions that are flat on both sides of a steep stretch.
//!
//! A limiter or a table can send Newton's method from one flat side to the other for ever, since neither
//! tangent knows of what lies between. So an update that leaps back over such a stretch is linearised
//! within it. The first leap is free: where there is positive feedback, the far side is the stable
//! solution and the stretch holds an unstable one.

use wavelax_devices::Lanes;

/// A leap changes the value by so many times what the tangents at its ends foretell.
const SURPRISE: f64 = 4.0;
/// A stretch that so many halvings do not find is a jump.
const HALVINGS: usize = 40;
/// Smaller changes, as a share of the value, may be rounding.
const ROUNDING: f64 = 1e-9;

// The places in a lane's memory: whether it holds a tangent, the time and the value of that, the sign
// of a leap at that time that has not been taken back, then each input and its partial derivative.
const IS_SET: usize = 0;
const TIME: usize = 1;
const VALUE: usize = 2;
const LEAP: usize = 3;
const INPUTS: usize = 4;

/// The memory for an expression of so many `inputs`.
pub(crate) fn memory_len(inputs: usize) -> usize {
    INPUTS + 2 * inputs
}

/// An expression's value and partial derivatives at its inputs.
pub(crate) struct Tangent<'a> {
    pub inputs: &'a mut [f64],
    pub partials: &'a mut [f64],
    pub value: f64,
}

impl Tangent<'_> {
    /// Comes as the tangent at the `wanted` inputs. If the way there leaps back, it becomes one within
    /// the steep stretch, extended to them, and says so.
    pub fn limit(
        &mut self,
        (memory, lane): (&mut [Lanes], usize),
        time: f64,
        wanted: impl Fn(usize) -> f64,
        mut evaluate: impl FnMut(&[f64], &mut [f64]) -> f64,
    ) -> bool {
        let (count, last) = (self.inputs.len(), |place: usize| memory[place].0[lane]);
        let way = |k: usize| wanted(k) - last(INPUTS + 2 * k);
        let slope = |partials: &[f64]| (0..count).map(|k| partials[k] * way(k)).sum::<f64>();
        let slopes =
            [(0..count).map(|k| last(INPUTS + 2 * k + 1) * way(k)).sum(), slope(self.partials)];
        let follows = last(IS_SET) != 0.0 && last(TIME) == time;
        let (mut leap, mut rest) = (if follows { last(LEAP) } else { 0.0 }, None);
        if follows && is_leap([last(VALUE), self.value], slopes) {
            let sign = (self.value - last(VALUE)).signum();
            if std::mem::replace(&mut leap, sign) == -sign {
                let mut along = |share: f64| {
                    (0..count).for_each(|k| self.inputs[k] = wanted(k) - (1.0 - share) * way(k));
                    self.value = evaluate(self.inputs, self.partials);
                    [self.value, slope(self.partials)]
                };
                match steep_share(&mut along) {
                    Some(share) => (leap, rest) = (0.0, Some((1.0 - share) * slope(self.partials))),
                    None => _ = along(1.0),
                }
            }
        }
        let pairs = (0..count).flat_map(|k| [self.inputs[k], self.partials[k]]);
        for (place, number) in
            memory.iter_mut().zip([1.0, time, self.value, leap].into_iter().chain(pairs))
        {
            place.0[lane] = number;
        }
        self.value += rest.unwrap_or(0.0);
        rest.is_some()
    }
}

/// Whether the values at the ends of a way differ by far more than the slopes there would make.
fn is_leap(values: [f64; 2], slopes: [f64; 2]) -> bool {
    let change = (values[1] - values[0]).abs();
    change > SURPRISE * slopes[0].abs().max(slopes[1].abs()) + ROUNDING * values[0].abs()
}

/// A share of the way at which the slope is at least the mean one. `along` gives the value and the
/// slope at a share, and was last called for the one that is returned.
fn steep_share(mut along: impl FnMut(f64) -> [f64; 2]) -> Option<f64> {
    let (mut shares, mut values) = ([0.0, 1.0], [along(0.0)[0], along(1.0)[0]]);
    for _ in 0..HALVINGS {
        let share = 0.5 * (shares[0] + shares[1]);
        let [value, slope] = along(share);
        if slope * (shares[1] - shares[0]) / (values[1] - values[0]) >= 1.0 {
            return Some(share);
        }
        let flatter = usize::from((value - values[0]).abs() > (values[1] - value).abs());
        (shares[flatter], values[flatter]) = (share, value);
    }
    None
}
