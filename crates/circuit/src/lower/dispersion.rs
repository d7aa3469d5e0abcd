//! What losses do to a wave, as sums of first-order lags.
//!
//! With a = R/L and b = G/C, a line's admittance over that at high frequencies is √((s + b)/(s + a)),
//! and a wave's decay, without its delay T, is exp(sT − T·√((s + a)(s + b))). Each is an integral of
//! lags whose rates lie between a and b. Taken by the trapezoidal rule in the logit of the rate, it is
//! good to about 1e-4 at every frequency while |a − b|·T is small.

use std::f64::consts::PI;

/// The most |a − b|·T for which that holds.
pub(super) const MOST_DAMPING: f64 = 4.0;
/// The logits go this far to each side.
const REACH: i32 = 60;
/// Rates within this ratio share a lag.
const CLOSE: f64 = 1.1;

/// `direct` plus, for each lag, its gain over 1 + s/rate.
pub(super) struct Lags {
    pub direct: f64,
    /// The gain and the rate.
    pub lags: Vec<[f64; 2]>,
}

impl Lags {
    /// The admittance and the decay. Rates below `slowest` share one lag.
    pub fn of_line([a, b]: [f64; 2], delay: f64, slowest: f64) -> [Self; 2] {
        let admittance = |share: f64, rest: f64, _| (b - a) * (share / rest).sqrt();
        let decay = |share: f64, rest: f64, rate: f64| {
            (a - b) * (-rate * delay).exp() * ((a - b) * delay * (share * rest).sqrt()).sin()
        };
        [
            Self::fitted([a, b], slowest, (b / a).sqrt(), admittance),
            Self::fitted([a, b], slowest, (-delay * (a * b).sqrt()).exp(), decay),
        ]
    }

    /// The rule's error goes to `direct`, so that the `steady` gain is exact.
    fn fitted(
        [a, b]: [f64; 2],
        slowest: f64,
        steady: f64,
        density: impl Fn(f64, f64, f64) -> f64,
    ) -> Self {
        // The first rate of each lag, its gain, and its gain times its rate.
        let mut sums: Vec<[f64; 3]> = Vec::new();
        for logit in (-REACH..=REACH).map(|k| f64::from(k) * (a - b).signum()) {
            let [share, rest] = [-logit, logit].map(|x| 1.0 / (1.0 + x.exp()));
            let rate = a * share + b * rest;
            let weight = density(share, rest, rate) * share * rest / PI;
            match sums.last_mut() {
                Some(sum) if rate <= slowest.max(CLOSE * sum[0]) => {
                    *sum = [sum[0], sum[1] + weight / rate, sum[2] + weight];
                }
                _ => sums.push([rate, weight / rate, weight]),
            }
        }
        sums.retain(|sum| sum[1] != 0.0);
        let lags: Vec<_> = sums.iter().map(|&[_, gain, weight]| [gain, weight / gain]).collect();
        Self { direct: steady - lags.iter().map(|lag| lag[0]).sum::<f64>(), lags }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use wavelax_linalg::Complex;

    #[test]
    fn the_lags_meet_the_closed_forms_at_every_frequency() {
        for [a, b] in [[MOST_DAMPING, 1e-10], [0.01, 1e-12], [1e-9, 2.0], [3.0, 1.0], [1.0, 1.0]] {
            let both = Lags::of_line([a, b], 1.0, 0.0);
            for s in (-60..20).map(|k| Complex::new(0.0, 1.7f64.powi(k))) {
                let [admittance, decay] = [0, 1].map(|k| {
                    let lagging = both[k].lags.iter().map(|&[gain, rate]| gain / (1.0 + s / rate));
                    both[k].direct + lagging.sum::<Complex>()
                });
                let roots = [a, b].map(|rate| (s + rate).sqrt());
                assert!((admittance * roots[0] / roots[1] - 1.0).norm() < 1e-3, "{a} {b} {s}");
                let exact = (s - roots[0] * roots[1]).exp();
                assert!((decay - exact).norm() < 1e-3 * (1.0 - exact).norm(), "{a} {b} {s}");
            }
        }
    }
}
