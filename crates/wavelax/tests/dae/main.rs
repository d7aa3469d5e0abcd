//! `wavelax::dae` against closed forms, manufactured solutions and published values.

mod boundary;
mod delayed;
mod errors;
mod implicit;
mod linear;
mod parabolic;
mod published;
mod relaxation;
mod waveform_newton;

use proptest::test_runner::{Config, RngSeed};
use wavelax::dae::Solution;

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

/// The largest error of an unknown at its own points.
fn error_at_points(solution: &Solution, unknown: usize, exact: impl Fn(f64) -> f64) -> f64 {
    let errors = solution.points(unknown).unwrap().map(|(time, value)| (value - exact(time)).abs());
    errors.fold(0.0, f64::max)
}

/// The largest error of an unknown at times that no mesh has.
fn dense_error(solution: &Solution, unknown: usize, exact: impl Fn(f64) -> f64) -> f64 {
    let [start, end] = solution.span();
    let times = (0..997).map(|k| start + (end - start) * (f64::from(k) + 0.37) / 997.0);
    times
        .map(|time| (solution.value(unknown, time).unwrap() - exact(time)).abs())
        .fold(0.0, f64::max)
}

/// Doubles `steps` three times, and requires each error to fall with `order` every time.
fn assert_order<const N: usize>(
    name: &str,
    order: f64,
    steps: usize,
    errors: impl Fn(usize) -> [f64; N],
) {
    let errors = [1, 2, 4, 8].map(|factor| errors(factor * steps));
    for (kind, finest) in errors[3].into_iter().enumerate() {
        let observed = [0, 1, 2].map(|k| (errors[k][kind] / errors[k + 1][kind]).log2());
        println!("{name}, error {kind}: orders {observed:.2?}, down to {finest:.1e}");
        assert!(finest > 1e-14, "{name} is exact, which shows no order");
        assert!(observed.iter().all(|seen| (seen - order).abs() < 0.3), "{name}: {observed:?}");
    }
}
