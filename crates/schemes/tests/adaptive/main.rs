//! The entries that control their error, against published values, closed forms and manufactured
//! solutions.

mod classes;
mod events;
mod ivp;
mod problems;
mod test_set;

use proptest::test_runner::{Config, RngSeed};
use wavelax_schemes::{Ivp, Solution, Tolerance};

macro_rules! assert_fails {
    ($result:expr, $pattern:pat $(if $guard:expr)?) => {{
        let error = $result.err();
        assert!(matches!(&error, Some($pattern) $(if $guard)?), "{error:?}");
    }};
}
use assert_fails;

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

/// The largest error of an unknown at its own points, and at times that no mesh has.
fn error(solution: &Solution, unknown: usize, exact: impl Fn(f64) -> f64) -> f64 {
    let [start, end] = solution.span();
    let between = (0..499).map(|k| start + (end - start) * (f64::from(k) + 0.37) / 499.0);
    let times = solution.points(unknown).unwrap().map(|point| point.0).chain(between);
    let errors = times.map(|time| (solution.value(unknown, time).unwrap() - exact(time)).abs());
    errors.max_by(f64::total_cmp).unwrap()
}
