//! Each class meets its tolerance over the whole span, and knows its error.

use crate::{assert_fails, error, seeded};
use proptest::prelude::*;
use std::f64::consts::PI;
use wavelax_schemes::{Boundary, Delayed, Error, Implicit, Linear, Parabolic, Solution, Tolerance};

/// Over five decades, the true error is within the tolerance and within its estimate.
fn assert_controlled(
    name: &str,
    solve: impl Fn(&Tolerance) -> Result<Solution, Error>,
    exact: impl Fn(usize, f64) -> f64,
) {
    for tolerance in [1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8] {
        let solution = solve(&Tolerance::new(0.0, tolerance)).unwrap();
        let (mut found, mut estimate) = (0f64, 0f64);
        for unknown in 0..solution.unknowns() {
            found = found.max(error(&solution, unknown, |t| exact(unknown, t)));
            estimate = estimate.max(solution.error_estimate(unknown).unwrap());
        }
        let steps = solution.statistics().steps;
        println!("{name} at {tolerance:e}: {found:.1e}, estimated {estimate:.1e}, {steps} steps");
        assert!(found <= tolerance && estimate <= tolerance, "{name} at {tolerance:e}");
        assert!(found <= 2.0 * estimate, "{name} at {tolerance:e}");
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn exact(t: f64) -> [f64; 3] {
    [(7.0 * t).sin() + 1.0, (-t).exp(), (9.0 * t).cos()]
}

fn exact_rate(t: f64) -> [f64; 3] {
    [7.0 * (7.0 * t).cos(), -(-t).exp(), -9.0 * (9.0 * t).sin()]
}

/// Rank 2. The kernel and the image both turn, at this speed.
fn turning(speed: f64, stiffness: f64) -> Linear {
    let mixed = move |t: f64, rows: [[f64; 3]; 3]| {
        let (sin, cos) = (speed * t).sin_cos();
        let blend = |a: f64, b: f64| [0, 1, 2].map(|k| a * rows[1][k] + b * rows[2][k]);
        [rows[0], blend(cos, sin), blend(-sin, cos)].concat()
    };
    let a = move |t: f64| {
        let (sin, cos) = (speed * t).sin_cos();
        mixed(t, [[0.5 + t, 0.0, 0.0], [0.0, cos, sin], [0.0; 3]])
    };
    let b = move |t: f64| {
        let (sin, cos) = (speed * t).sin_cos();
        mixed(t, [[stiffness, t, -0.5], [-1.0, 2.0 * cos, 2.0 * sin], [0.5, -2.0 * sin, 2.0 * cos]])
    };
    Linear::new(3, a, b, move |t| {
        [0, 3, 6].map(|row| dot(&a(t)[row..], &exact_rate(t)) + dot(&b(t)[row..], &exact(t)))
    })
}

#[test]
fn linear() {
    for (speed, stiffness) in [(1.0, 1.0), (10.0, 1e6)] {
        let problem = turning(speed, stiffness);
        // The last entry lies in the kernel, and is wrong on purpose.
        let solve = |tolerance: &_| problem.solve_within(&[1.0, 1.0, 9.0], [0.0, 2.0], tolerance);
        assert_controlled("linear", solve, |k, t| exact(t)[k]);
    }
}

/// Errors grow by e¹², which no control of single steps would notice.
#[test]
fn an_unstable_problem() {
    let problem = Linear::new(1, |_| [1.0], |_| [-3.0], |t| [exact_rate(t)[0] - 3.0 * exact(t)[0]]);
    let solve = |end, tolerance: &_| problem.solve_within(&[1.0], [0.0, end], tolerance);
    assert_controlled("unstable", |tolerance| solve(4.0, tolerance), |_, t| exact(t)[0]);
    assert_fails!(solve(15.0, &Tolerance::new(1e-6, 1e-6)), Error::Tolerance { time, .. } if *time > 10.0);
}

#[test]
fn boundary_values_at_three_times() {
    let right = [exact(0.0)[0] + exact(2.0)[1], exact(0.77)[1] - exact(2.0)[0]];
    let boundary = Boundary::new(right)
        .term(0.0, [1.0, 0.0, 0.0, 0.0, 0.0, 0.0])
        .term(0.77, [0.0, 0.0, 0.0, 0.0, 1.0, 0.0])
        .term(2.0, [0.0, 1.0, 0.0, -1.0, 0.0, 0.0]);
    let problem = turning(1.0, 1.0);
    let solve = |tolerance: &_| problem.solve_boundary_within(&boundary, [0.0, 2.0], tolerance);
    assert_controlled("boundary", solve, |k, t| exact(t)[k]);
}

/// `x″ = rate² x + forcing` as a first-order system, with x given at both ends.
fn two_point(
    square: f64,
    ends: [f64; 2],
    end: f64,
    tolerance: &Tolerance,
) -> Result<Solution, Error> {
    let rate = square.abs().sqrt();
    let b = [0.0, -rate, -square / rate, 0.0];
    let boundary =
        Boundary::new(ends).term(0.0, [1.0, 0.0, 0.0, 0.0]).term(end, [0.0, 0.0, 1.0, 0.0]);
    Linear::new(2, |_| [1.0, 0.0, 0.0, 1.0], move |_| b, |_| [0.0; 2]).solve_boundary_within(
        &boundary,
        [0.0, end],
        tolerance,
    )
}

#[test]
fn boundary_layers_at_both_ends() {
    let layers = |k: usize, t: f64| (300.0 * (t - 1.0)).exp() + [1.0, -1.0][k] * (-300.0 * t).exp();
    assert_controlled("layers", |tolerance| two_point(9e4, [1.0; 2], 1.0, tolerance), layers);
}

#[test]
fn a_boundary_value_problem_in_resonance_is_unsolvable() {
    for ends in [[0.0, 0.0], [0.0, 1.0]] {
        assert_fails!(
            two_point(-9.0, ends, 7.0 * PI, &Tolerance::new(1e-4, 1e-4)),
            Error::Unsolvable(_)
        );
    }
}

#[test]
fn implicit() {
    let terms = |t: f64, rate: &[f64], x: &[f64]| {
        let along = t.cos() * rate[1] + t.sin() * rate[2];
        let across = t.cos() * x[2] - t.sin() * x[1];
        [
            rate[0] + 0.01 * rate[0].powi(3) + 1e3 * x[0] + x[1] * x[2],
            along + 0.3 * along.sin() + x[0].sin(),
            across + 0.2 * across.powi(3) + 0.5 * x[0],
        ]
    };
    let problem = Implicit::new(3, move |t, rate, x| {
        [0, 1, 2].map(|k| terms(t, rate, x)[k] - terms(t, &exact_rate(t), &exact(t))[k])
    });
    let solve = |tolerance: &_| problem.solve_within(&[1.0, 1.0, 3.0], [0.0, 2.0], tolerance);
    assert_controlled("implicit", solve, |k, t| exact(t)[k]);
}

#[test]
fn parabolic() {
    let exact = |t: f64, x: f64| [(5.0 * x + 3.0 * t).sin(), (x - t).exp()];
    let reaction = |u: &[f64]| [u[1].sin(), -20.0 * (u[1] + 0.1 * u[1].powi(3)) + u[0]];
    let f = move |t: f64, x: f64, u: &[f64]| {
        let wanted = exact(t, x);
        let along = 3.0 * (5.0 * x + 3.0 * t).cos() - t * wanted[1];
        let linear = [along + 25.0 * wanted[0], 0.2 * x * along - (1.0 + x) * wanted[1]];
        [0, 1].map(|k| reaction(u)[k] - reaction(&wanted)[k] + linear[k])
    };
    let a = |t, x| [1.0, t, 0.2 * x, 0.2 * x * t];
    let problem = Parabolic::new(2, a, |_, x| [1.0, 0.0, 0.0, 1.0 + x], f)
        .ends(move |t| exact(t, 0.0), move |t| exact(t, 1.0));
    let solve =
        |tolerance: &_| problem.solve_within(|x| [exact(0.0, x)[0], 0.0], 5, [0.0, 1.0], tolerance);
    assert_controlled("parabolic", solve, |k, t| exact(t, (k / 2) as f64 / 5.0)[k % 2]);
}

#[test]
fn delayed() {
    let exact = |t: f64| [(3.0 * t).sin() + 2.0, (2.0 * t).cos(), 1.0 + 0.5 * (4.0 * t).sin()];
    let terms = |y: &[f64], past: &[f64], z: f64| {
        [y[1] * past[0] - y[0] + z + 0.1 * z.powi(3), 2.0 * past[1].sin() - y[1] + 0.2 * y[0] * z]
    };
    let delays: [fn(f64) -> f64; 2] =
        [|t| 0.4 + 0.2 * (2.0 * t).sin(), |t| 0.3 * (t - 1.0).powi(2)];
    for delay in delays {
        let f = move |t: f64, y: &[f64], past: &[f64], z: &[f64]| {
            let own = terms(y, past, z[0]);
            let wanted = terms(&exact(t), &exact(t - delay(t)), exact(t)[2]);
            [own[0] - wanted[0] + 3.0 * (3.0 * t).cos(), own[1] - wanted[1] - 2.0 * (2.0 * t).sin()]
        };
        let shape = |y: &[f64]| y[0] * y[0] + y[1].sin();
        let g = move |t: f64, y: &[f64]| [shape(y) - shape(&exact(t))];
        let problem = Delayed::new([2, 1], f, g, delay, move |t| [exact(t)[0], exact(t)[1]]);
        let solve = |tolerance: &_| problem.solve_within(&[0.8], [0.0, 2.0], tolerance);
        assert_controlled("delayed", solve, |k, t| exact(t)[k]);
    }
}

/// `y₀′ = −y₀(t − 1)` after a history of 1, and z is its slope. The method of steps gives both.
#[test]
fn a_history_that_joins_with_a_kink() {
    let series = |t: f64| {
        let term = |k: i32| (1..=k).fold(1.0, |x, j| -x * (t + 1.0 - f64::from(k)) / f64::from(j));
        (0..=(t + 1.0) as i32).map(term).sum::<f64>()
    };
    let f = |_, _: &[f64], past: &[f64], z: &[f64]| [-past[0], z[0]];
    let problem = Delayed::new([2, 1], f, |_, y| [y[0] - y[1]], |_| 1.0, |_| [1.0; 2]);
    let solve = |tolerance: &_| problem.solve_within(&[0.0], [0.0, 9.5], tolerance);
    assert_controlled("kinks", solve, |k, t| if k < 2 { series(t) } else { -series(t - 1.0) });
}

#[test]
fn problems_outside_their_class_are_errors() {
    let (span, tolerance) = ([0.0, 1.0], &Tolerance::new(1e-6, 1e-6));
    let (half, swap) = ([1.0, 0.0, 0.0, 0.0], [0.0, -1.0, 1.0, 0.0]);
    let linear = Linear::new(2, move |_| half, move |_| swap, |t| [0.0, t.sin()]);
    let boundary = Boundary::new([0.0]).term(1.0, [1.0, 0.0]);
    let crossing = Linear::new(2, move |_| half, |t| [1.0, 0.0, 0.0, t - 0.513], |_| [0.0; 2]);
    let implicit = Implicit::new(2, |t, rate, x| [rate[0] - x[1], x[0] - t.sin()]);
    let parabolic = Parabolic::new(2, move |_, _| half, move |_, _| swap, |_, _, _| [0.0; 2]);
    let (f, g) =
        (|_, y: &[f64], _: &[f64], z: &[f64]| [y[1], z[0]], |t: f64, y: &[f64]| [y[0] - t.sin()]);
    let index_three = Delayed::new([2, 1], f, g, |_| 1.0, |t| [t.sin(), t.cos()]);
    for result in [
        linear.solve_within(&[0.0; 2], span, tolerance),
        linear.solve_boundary_within(&boundary, span, tolerance),
        crossing.solve_within(&[1.0; 2], span, tolerance),
        crossing.solve_boundary_within(&boundary, span, tolerance),
        implicit.solve_within(&[0.0, 1.0], span, tolerance),
        parabolic.solve_within(|_| [0.0; 2], 3, span, tolerance),
        index_three.solve_within(&[0.0], span, tolerance),
    ] {
        assert_fails!(result, Error::HigherIndex { .. });
    }
}

fn awkward() -> impl Strategy<Value = f64> {
    let special = vec![0.0, 1.0, -1.0, 1e-300, 1e300, -1e300, f64::MAX, f64::INFINITY, f64::NAN];
    prop_oneof![6 => -2.0..2.0, 1 => prop::sample::select(special)]
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn any_input_gives_finite_values_or_an_error(
        a in prop::array::uniform4(awkward()), b in prop::array::uniform4(awkward()),
        start in prop::array::uniform2(awkward()), is_singular: bool,
        span in prop_oneof![3 => Just([0.0, 1.0]), 1 => prop::array::uniform2(awkward())],
        tolerance in prop_oneof![3 => Just(1e-2), 1 => awkward()],
    ) {
        let a = if is_singular { [a[0], a[1], 0.0, 0.0] } else { a };
        let tolerance = &Tolerance::new(tolerance, tolerance);
        let times = move |m: [f64; 4], x: &[f64]| [dot(&m[..2], x), dot(&m[2..], x)];
        let linear = Linear::new(2, move |_| a, move |_| b, move |_| start);
        let boundary = Boundary::new(start).term(span[0], b).term(span[1], a);
        let implicit = Implicit::new(2, move |_, rate, x| [0, 1].map(|k| times(a, rate)[k] + times(b, x)[k]));
        let parabolic = Parabolic::new(1, move |_, _| [a[0].abs()], move |_, _| [b[0].abs()], move |_, _, u| [b[1] * u[0]]);
        let f = move |_, _: &[f64], past: &[f64], z: &[f64]| times(b, &[past[1], z[0]]);
        let delayed = Delayed::new([2, 1], f, move |t, y| [times(a, y)[0] - t], move |_| start[0], |_| [0.0; 2]);
        let ivp = crate::Ivp::new(2, move |_, y| times(b, y)).mass((0..4).map(|k| (k / 2, k % 2, a[k])));
        for result in [
            linear.solve_within(&start, span, tolerance),
            linear.solve_boundary_within(&boundary, span, tolerance),
            implicit.solve_within(&start, span, tolerance),
            parabolic.solve_within(|x| [start[0] * (PI * x).sin()], 2, span, tolerance),
            delayed.solve_within(&start[1..], span, tolerance),
            ivp.jumps(b).solve(&start, span, tolerance),
        ] {
            match result {
                Ok(solution) => prop_assert!(solution.values(span[1]).unwrap().iter().all(|x| x.is_finite())),
                Err(error) => prop_assert!(!error.to_string().is_empty()),
            }
        }
    }
}
