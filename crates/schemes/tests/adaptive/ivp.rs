use crate::{assert_fails, error, seeded};
use proptest::prelude::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use wavelax_schemes::{Error, Ivp, Tolerance};

const SPAN: [f64; 2] = [0.0, 1.0];

fn both(tolerance: f64) -> Tolerance {
    Tolerance::new(tolerance, tolerance)
}

#[test]
fn each_unknown_has_its_own_tolerances() {
    let problem = Ivp::new(2, |_, y| [-y[0], -60.0 * y[1]]);
    let solve = |tolerance| problem.solve(&[1.0; 2], SPAN, &tolerance).unwrap();
    let relative = solve(Tolerance::each([1e-3, 1e-8], [1e-3, 1e-40]));
    assert!((relative.value(1, 1.0).unwrap() / (-60f64).exp() - 1.0).abs() < 1e-7);
    let absolute = solve(Tolerance::each([1e-3, 1e-8], [1e-3, 1e-8]));
    assert!(error(&absolute, 1, |t| (-60.0 * t).exp()) < 2e-8);
    assert!(absolute.statistics().steps < relative.statistics().steps);
}

proptest! {
    #![proptest_config(seeded(60))]

    /// `u′ = −rate · (u − cos t) − sin t` and `v + v³ = 2u + 8u³`, in mixed equations and unknowns.
    #[test]
    fn any_singular_mass_matrix_gets_a_consistent_start(
        mix in prop::array::uniform4(-0.8..0.8f64), decades in 0..7, guess in -3.0..3.0f64,
        digits in 3..10, is_implicit: bool,
    ) {
        let ([a, b, c, d], rate, tolerance) = (mix, 10f64.powi(decades), 0.1f64.powi(digits));
        let sides = move |t: f64, y: &[f64]| {
            let (u, v) = (y[0] + a * y[1], b * y[0] + y[1]);
            let [f, g] = [-rate * (u - t.cos()) - t.sin(), v + v.powi(3) - 2.0 * u - 8.0 * u.powi(3)];
            [f + c * g, d * f + g]
        };
        let unknowns = |u: f64, v: f64| [u - a * v, v - b * u].map(|x| x / (1.0 - a * b));
        let problem = if is_implicit {
            Ivp::implicit(2, move |t, y, rates| {
                let (f, along) = (sides(t, y), rates[0] + a * rates[1]);
                [along - f[0], d * along - f[1]]
            })
        } else {
            Ivp::new(2, sides).mass([(0, 0, 1.0), (0, 1, a), (1, 0, d), (1, 1, d * a)])
        };
        let solution = problem.solve(&unknowns(1.0, guess), [0.0, 5.0], &both(tolerance)).unwrap();
        for k in 0..2 {
            let found = error(&solution, k, |t| unknowns(t.cos(), 2.0 * t.cos())[k]);
            prop_assert!(found < 10.0 * tolerance * (1.0 + unknowns(1.0, 2.0)[k].abs()), "{found:e}");
        }
    }
}

#[test]
fn given_jacobians_take_the_place_of_differences() {
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = calls.clone();
    let f = move |_, y: &[f64]| {
        counter.fetch_add(1, Ordering::Relaxed);
        [-1e6 * (y[0] - y[1]) - y[1], -y[1]]
    };
    let (plain, g) = (Ivp::new(2, f.clone()), f.clone());
    let implicit = Ivp::implicit(2, move |t, y, rates| [0, 1].map(|k| rates[k] - g(t, y)[k]));
    let sparsity = [(1, 1), (0, 0), (0, 1)];
    let counts = [
        plain.clone(),
        plain.clone().jacobian(|_, _| [-1e6, 1e6 - 1.0, 0.0, -1.0]),
        plain.sparsity(sparsity).jacobian(|_, _| [-1.0, -1e6, 1e6 - 1.0]),
        implicit.clone(),
        implicit.clone().jacobians(|_, _, _| [1e6, 1.0 - 1e6, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0]),
        implicit.sparsity(sparsity).jacobians(|_, _, _| [1.0, 1e6, 1.0 - 1e6, 1.0, 1.0, 0.0]),
    ]
    .map(|problem| {
        let solution = problem.solve(&[1.0; 2], SPAN, &both(1e-6)).unwrap();
        assert!(error(&solution, 0, |t| (-t).exp()) < 1e-6);
        calls.swap(0, Ordering::Relaxed)
    });
    assert!(counts[1] < counts[0] && counts[1] == counts[2], "{counts:?}");
    assert!(counts[4] < counts[3] && counts[4] == counts[5], "{counts:?}");
}

/// Heat in a ring, with one mode.
#[test]
fn colouring_takes_a_few_calls_for_thousands_of_unknowns() {
    const CELLS: usize = 3000;
    let near = |k: usize| [CELLS - 1, 0, 1].map(|offset| (k + offset) % CELLS);
    let mode = |k: usize| (std::f64::consts::TAU * k as f64 / 500.0).cos();
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = calls.clone();
    let problem = Ivp::new(CELLS, move |_, y| {
        counter.fetch_add(1, Ordering::Relaxed);
        Vec::from_iter((0..CELLS).map(near).map(|[a, b, c]| 1e4 * (y[a] - 2.0 * y[b] + y[c])))
    });
    let start = Vec::from_iter((0..CELLS).map(mode));
    assert_fails!(problem.solve(&start, SPAN, &both(1e-6)), Error::Invalid(_));
    let listed =
        |count| (0..CELLS).flat_map(move |k| near(k).into_iter().take(count).map(move |j| (k, j)));
    let solution =
        problem.clone().sparsity(listed(3)).record([7]).solve(&start, SPAN, &both(1e-6)).unwrap();
    assert!(error(&solution, 7, |t| mode(7) * (2e4 * (mode(1) - 1.0) * t).exp()) < 1e-6);
    assert!(calls.load(Ordering::Relaxed) < 200 && solution.value(8, 0.5).is_err(), "{calls:?}");
    let too_few = problem.sparsity((0..CELLS).map(|k| (k, k)).chain([(0, 1)]));
    assert_fails!(too_few.solve(&start, SPAN, &both(1e-6)), Error::Invalid(why) if why.contains("sparsity"));
}

/// A chain `2xₖ′ = 2(zₖ − xₖ)`, `0 = 1e-12 · (xₖ₋₁ − zₖ)`. Its answer to a first value of 1 is
/// Poisson's distribution.
#[test]
fn a_system_by_rows_is_partitioned_where_most_of_it_rests() {
    const SIZE: usize = 2000;
    let reads =
        (0..SIZE).map(|row| if row % 2 == 0 { [row + 1, row] } else { [row.max(3) - 3, row] });
    let sides = |row: usize, _, a: &[f64]| match row {
        1 => a[1],
        _ => (a[0] - a[1]) * if row.is_multiple_of(2) { 2.0 } else { 1e-12 },
    };
    let problem = Ivp::by_rows(reads, [], sides).mass((0..SIZE).step_by(2).map(|k| (k, k, 2.0)));
    for period in [SIZE, 4] {
        let start = Vec::from_iter((0..SIZE).map(|k| f64::from(k % period == 0)));
        let solution = problem.solve(&start, [0.0, 5.0], &both(1e-6)).unwrap();
        assert_eq!(solution.statistics().subsystems > 1, period == SIZE);
        for cell in [0, 1, 4, 12] {
            let poisson = |t: f64, k: usize| (1..=k).fold((-t).exp(), |x, j| x * t / j as f64);
            let exact =
                |t| (0..=cell).step_by(period / 2).map(|from| poisson(t, cell - from)).sum();
            let found = error(&solution, 2 * cell, exact);
            assert!(found < 2e-5, "cell {cell}: {found:e}");
        }
    }
}

/// `x′ = z`, `z = u − x`, with a pulse u that is far shorter than any step, and a step in u.
#[test]
fn jumps_are_met_whether_declared_or_not() {
    let solve = |input: fn(f64) -> f64, jumps: &[f64]| {
        let problem = Ivp::new(2, move |t, y| [y[1], input(t) - y[0] - y[1]]).mass([(0, 0, 1.0)]);
        problem.jumps(jumps.to_vec()).solve(&[0.0, 3.0], [0.0, 2.0], &both(1e-8)).unwrap()
    };
    let step = |t: f64, at: f64| -(at - t).min(0.0).exp_m1();
    let pulse = solve(|t| if (0.7..0.7001).contains(&t) { 1e4 } else { 0.0 }, &[0.7001, 0.7, 5.0]);
    assert!(error(&pulse, 0, |t| 1e4 * (step(t, 0.7) - step(t, 0.7001))) < 1e-7);
    let [before, after] = [0.7, 0.7 + 1e-13].map(|t| pulse.value(1, t).unwrap());
    assert!(before.abs() < 1e-8 && (after - 1e4).abs() < 1e-4, "{before}, {after}");
    assert!(error(&solve(|t| f64::from(t > 0.6137), &[]), 0, |t| step(t, 0.6137)) < 1e-7);
}

#[test]
fn a_run_that_cannot_go_on_says_when_and_why() {
    let near = |time: &f64, wanted: f64| (time - wanted).abs() < 1e-3;
    let solve =
        |f: fn(f64, &[f64]) -> Vec<f64>| Ivp::new(1, f).solve(&[1.0], [0.0, 2.0], &both(1e-6));
    assert_fails!(solve(|_, y| vec![y[0] * y[0]]), Error::Tolerance { time, .. } | Error::NoConvergence { time, .. } if near(time, 1.0));
    assert_fails!(solve(|t, _| vec![(0.5 - t).sqrt()]), Error::NotFinite { time, .. } if near(time, 0.5));
    assert_fails!(
        solve(|t, _| vec![0.0; 1 + usize::from(t > 0.5)]),
        Error::Dimension { found: 2, .. }
    );
    let growth = Ivp::new(1, |_, y| [y[0]]);
    let too_fine = growth.solve(&[1.0], [0.0, 50.0], &Tolerance::new(0.0, 1e-8));
    assert_fails!(too_fine, Error::Tolerance { time, .. } if (10.0..20.0).contains(time));
    let cancelled = growth.cancel_on(Arc::new(AtomicBool::new(true)));
    assert_fails!(cancelled.solve(&[1.0], SPAN, &both(1e-6)), Error::Cancelled { .. });
    // The two branches of `y² = 1 − t` meet and end.
    let fold =
        Ivp::new(1, |t, y| [y[0] * y[0] + t - 1.0]).mass([]).solve(&[1.0], [0.0, 2.0], &both(1e-6));
    assert_fails!(fold, Error::HigherIndex { time, .. } | Error::NoConvergence { time, .. } if near(time, 1.0));
    let undetermined = Ivp::new(2, |_, y| [y[0], 0.0]).mass([(0, 0, 1.0)]);
    assert_fails!(undetermined.solve(&[1.0; 2], SPAN, &both(1e-6)), Error::HigherIndex { .. });
    let constrained = Ivp::new(2, |t, y| [y[1], y[0] - t]).mass([(0, 0, 1.0)]).index_two([1]);
    assert_fails!(
        constrained.solve(&[1.0; 2], SPAN, &both(1e-6)),
        Error::Impulse { equation: 0, .. }
    );
}

#[test]
fn senseless_arguments_are_errors() {
    let (plain, implicit) = (Ivp::new(1, |_, _| [0.0]), Ivp::implicit(1, |_, _, rates| [rates[0]]));
    for problem in [
        plain.clone().mass([(0, 1, 1.0)]),
        plain.clone().mass([(0, 0, f64::NAN)]),
        plain.clone().sparsity([(1, 0)]),
        plain.clone().index_two([0]),
        plain.clone().record([1]),
        plain.clone().jumps([f64::NAN]),
        plain.clone().longest_step(0.0),
        plain.clone().longest_step(1e-300),
        plain.clone().jacobians(|_, _, _| [0.0; 2]),
        implicit.clone().jacobian(|_, _| [0.0]),
        implicit.mass([]),
        Ivp::by_rows([[1]], [], |_, _, _| 0.0),
        Ivp::by_rows([[0]], [1], |_, _, _| 0.0),
    ] {
        assert_fails!(problem.solve(&[0.0], SPAN, &both(1e-6)), Error::Invalid(_));
    }
    for (relative, absolute) in [(1e-6, 0.0), (-1.0, 1.0), (1e-17, 1.0), (f64::NAN, 1.0)] {
        assert_fails!(
            plain.solve(&[0.0], SPAN, &Tolerance::new(relative, absolute)),
            Error::Invalid(_)
        );
    }
    assert_fails!(
        plain.solve(&[0.0], SPAN, &Tolerance::each([0.1], [0.1; 2])),
        Error::Dimension { .. }
    );
}
