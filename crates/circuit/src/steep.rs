//! Newton's aid for expressions that are flat on both sides of a steep stretch.
//!
//! A limiter or a table sends Newton's method from one flat side to the other for ever, since neither
//! tangent knows of what lies between. So an update that leaps such a stretch is linearised within it.

/// A leap changes the value by so many times what the tangents at its ends foretell.
const SURPRISE: f64 = 4.0;
/// A stretch that so many halvings do not find is a jump.
const HALVINGS: usize = 40;
/// Smaller changes, as a share of the value, may be rounding.
const ROUNDING: f64 = 1e-9;

/// Whether the values at the ends of a way differ by far more than the slopes there would make.
pub(crate) fn is_leap(values: [f64; 2], slopes: [f64; 2]) -> bool {
    let change = (values[1] - values[0]).abs();
    change > SURPRISE * slopes[0].abs().max(slopes[1].abs()) + ROUNDING * values[0].abs()
}

/// A share of the way at which the slope is at least the mean one. `along` gives the value and the
/// slope at a share, and was last called for the one that is returned.
pub(crate) fn steep_share(mut along: impl FnMut(f64) -> [f64; 2]) -> Option<f64> {
    let ([first, first_slope], [last, last_slope]) = (along(0.0), along(1.0));
    if !is_leap([first, last], [first_slope, last_slope]) {
        return None;
    }
    let (mut shares, mut values) = ([0.0, 1.0], [first, last]);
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
