//! The waveforms of TRNOISE and TRRANDOM, drawn for a whole run.

use crate::stimulus::Polyline;
use std::f64::consts::PI;
use wavelax_netlist::Draws;

/// Filters white noise to a spectrum of 1/f^α: its response to an impulse is that of Kasdin's
/// fractional integrator, hₖ = Γ(k + d)/(Γ(d)·k!) with d = α/2. That is an integral over decays
/// e^(−ks), of which it keeps one for each factor of e in s.
struct Flicker {
    /// The weight, the decay per sample and the state of each.
    decays: Vec<[f64; 3]>,
}

impl Flicker {
    /// The slowest decay, as −ln s; far slower than the longest run.
    const SLOWEST: i32 = 24;

    fn new(exponent: f64) -> Self {
        let order = (exponent / 2.0).min(1.0 - 1e-9);
        let share = (PI * order).sin() / PI;
        let decay = |power: i32| {
            let rate = f64::from(power).exp();
            [share * rate * rate.exp_m1().powf(-order), (-rate).exp(), 0.0]
        };
        let mut decays: Vec<_> = (-Self::SLOWEST..=3).map(decay).collect();
        // All slower ones form a geometric series, and never decay.
        decays.push([decays[0][0] / (1.0 - order).exp_m1(), 1.0, 0.0]);
        Self { decays }
    }

    fn next(&mut self, white: f64) -> f64 {
        let past = self.decays.iter_mut().map(|[weight, decay, state]| {
            let left = *state * *decay;
            *state = left + white;
            *weight * left
        });
        white + past.sum::<f64>()
    }
}

/// Straight lines between samples of white and 1/f noise, plus a random telegraph signal.
pub(super) fn noise(values: [f64; 7], draws: Draws, offset: f64, stop: f64) -> Polyline {
    let [white, step, exponent, flicker, height, capture, emission] = values;
    let [of_white, of_flicker, of_trap] = [0, 1, 2].map(|branch| draws.split(branch));
    let has_flicker = exponent > 0.0 && flicker != 0.0;
    let mut filter = Flicker::new(exponent);
    let mut sample = |k| {
        let slow = if has_flicker { flicker * filter.next(of_flicker.normal(k)) } else { 0.0 };
        offset + white * of_white.normal(k) + slow
    };
    let samples = (1..).map(|k| match step > 0.0 && (white != 0.0 || has_flicker) {
        true => (k as f64 * step, sample(k)),
        false => (stop, offset),
    });
    let wait = |flip: u64| of_trap.exponential(flip) * [capture, emission][flip as usize % 2];
    let (mut flips, mut flip_time) = (0, if height == 0.0 { f64::INFINITY } else { wait(0) });
    let (mut points, mut last) = (vec![(0.0, offset)], (0.0, offset));
    for (time, value) in samples {
        let level = |flips: u64| (flips % 2) as f64 * height;
        while flip_time < time.min(stop) {
            let between = last.1 + (value - last.1) * (flip_time - last.0) / (time - last.0);
            points.extend([flips, flips + 1].map(|flips| (flip_time, between + level(flips))));
            flips += 1;
            flip_time += wait(flips);
        }
        points.push((time, value + level(flips)));
        last = (time, value);
        if time >= stop {
            break;
        }
    }
    Polyline { points, repeat_from: None }
}

/// Random levels, each held for a fixed time.
pub(super) fn random(values: [f64; 5], draws: Draws, dc: f64, stop: f64) -> Polyline {
    let [distribution, step, delay, spread, offset] = values;
    let (mut points, mut level) = (Vec::new(), dc + offset);
    let times = (0..).map(|k| (k, delay.max(0.0) + k as f64 * step));
    for (k, time) in times.take_while(|&(k, time)| k == 0 || time < stop) {
        let drawn = match distribution as u8 {
            1 => spread * (2.0 * draws.uniform(k) - 1.0),
            2 => spread * draws.normal(k),
            3 => spread * draws.exponential(k),
            _ => draws.poisson(k, spread),
        };
        points.push((time, std::mem::replace(&mut level, dc + offset + drawn)));
        points.push((time, level));
    }
    Polyline { points, repeat_from: None }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_flicker_filter_is_a_fractional_integrator() {
        for exponent in [0.2, 1.0, 1.7, 2.0] {
            let (mut filter, mut exact) = (Flicker::new(exponent), 1.0);
            for k in 0..100_000 {
                let response = filter.next(if k == 0 { 1.0 } else { 0.0 });
                assert!((response / exact - 1.0).abs() < 2e-3, "{exponent}, {k}: {response}");
                exact *= (f64::from(k) + exponent / 2.0) / f64::from(k + 1);
            }
        }
    }
}
