use crate::{assert_order, dense_error, error_at_points};
use wavelax::dae::{Delayed, Error, Multistep, Refusal, Solution};

fn exact(t: f64) -> [f64; 3] {
    [(3.0 * t).sin() + 2.0, (2.0 * t).cos(), 1.0 + 0.5 * (4.0 * t).sin()]
}

fn terms(y: &[f64], past: &[f64], z: f64) -> [f64; 2] {
    [y[1] * past[0] - y[0] + z + 0.1 * z.powi(3), 2.0 * past[1].sin() - y[1] + 0.2 * y[0] * z]
}

fn manufactured(delay: fn(f64) -> f64) -> Delayed {
    let f = move |t: f64, y: &[f64], past: &[f64], z: &[f64]| {
        let (own, wanted) =
            (terms(y, past, z[0]), terms(&exact(t), &exact(t - delay(t)), exact(t)[2]));
        [own[0] - wanted[0] + 3.0 * (3.0 * t).cos(), own[1] - wanted[1] - 2.0 * (2.0 * t).sin()]
    };
    let shape = |y: &[f64]| y[0] * y[0] + y[1].sin();
    let g = move |t: f64, y: &[f64]| [shape(y) - shape(&exact(t))];
    Delayed::new([2, 1], f, g, delay, |t| [exact(t)[0], exact(t)[1]])
}

fn varying(t: f64) -> f64 {
    0.4 + 0.2 * (2.0 * t).sin()
}

fn solve(problem: &Delayed, method: &Multistep, steps: usize) -> Solution {
    problem.solve(method, &[0.8], [0.0, 2.0], steps).unwrap()
}

/// In y, then in z.
fn errors(solution: &Solution) -> [f64; 2] {
    let [first, second, z] = [0, 1, 2].map(|k| error_at_points(solution, k, |t| exact(t)[k]));
    [first.max(second), z]
}

#[test]
fn every_built_in_method_has_its_order() {
    let problem = manufactured(varying);
    for order in 1..=6 {
        let offset = Multistep::offset(order).unwrap();
        let methods = [
            ("BDF", Multistep::bdf(order).unwrap()),
            ("offset", offset.clone()),
            ("one-leg offset", offset.one_leg()),
        ];
        for (name, method) in methods {
            assert_eq!((method.order(), method.steps()), (order, order));
            // Finer meshes would bring the highest orders down to rounding.
            let steps = [100, 100, 100, 100, 50, 40][order - 1];
            assert_order(&format!("{name} {order}"), order as f64, steps, |steps| {
                errors(&solve(&problem, &method, steps))
            });
        }
    }
}

/// `σ = ζ²·(3ζ + 1)/4` with the α that gives order 3. It interpolates only to order 2.
#[test]
fn given_coefficients_have_the_order_that_they_claim() {
    let linear = Multistep::new(&[-5.0, 21.0, -51.0, 35.0], &[0.0, 0.0, 6.0, 18.0]).unwrap();
    for (name, method, order) in
        [("given, one-leg", linear.clone().one_leg(), 2), ("given", linear, 3)]
    {
        assert_eq!(method.order(), order);
        assert_order(name, order as f64, 200, |steps| {
            errors(&solve(&manufactured(varying), &method, steps))
        });
    }
}

#[test]
fn a_delay_may_vanish_and_the_output_is_dense() {
    let (problem, method) = (manufactured(|t| 0.3 * (t - 1.0).powi(2)), Multistep::bdf(4).unwrap());
    assert_order("BDF 4, vanishing delay", 4.0, 40, |steps| {
        let solution = solve(&problem, &method, steps);
        [0, 2].map(|k| dense_error(&solution, k, |t| exact(t)[k]))
    });
}

#[test]
fn straight_lines_through_the_history_limit_the_order_to_two() {
    let (problem, method) = (manufactured(varying).interpolation(1), Multistep::bdf(4).unwrap());
    assert_order("BDF 4, degree 1", 2.0, 200, |steps| errors(&solve(&problem, &method, steps)));
}

/// `y₁′ = z`, `y₂′ = y₁(t − 1)` and `y₁ = sin t`.
#[test]
fn given_jacobians_need_one_correction_on_a_linear_system() {
    let problem = Delayed::new(
        [2, 1],
        |_, _, past, z| [z[0], past[0]],
        |t, y| [y[0] - t.sin()],
        |_| 1.0,
        |t| [t.sin(), -(t - 1.0).cos()],
    )
    .jacobians(|_, _, _, _| [0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.0, 0.0], |_, _| [1.0, 0.0]);
    let solution = problem.solve(&Multistep::bdf(5).unwrap(), &[0.0], [0.0, 3.0], 300).unwrap();
    assert!(error_at_points(&solution, 1, |t| -(t - 1.0).cos()) < 1e-9);
    assert!(error_at_points(&solution, 2, f64::cos) < 1e-9);
    assert!(solution.statistics().newton_iterations <= 600);
}

#[test]
fn methods_that_cannot_converge_are_refused_with_their_reason() {
    let bdf7 = [-60.0, 490.0, -1764.0, 3675.0, -4900.0, 4410.0, -2940.0, 1089.0];
    let cases: [(&[f64], &[f64], Refusal); 8] = [
        (&[-1.0, 1.0], &[0.5, 0.5], Refusal::NotStableAtInfinity),
        (&[0.0, -12.0, 12.0], &[-1.0, 8.0, 5.0], Refusal::NotStableAtInfinity),
        (&[-3.0, 0.0, 3.0], &[1.0, 4.0, 1.0], Refusal::NotStableAtInfinity),
        (&[0.0, -2.0, 2.0], &[-1.0, 3.0, 0.0], Refusal::Explicit),
        (&bdf7, &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 420.0], Refusal::NotZeroStable),
        (&[-1.0, -1.0, 1.0, 1.0], &[0.0, 0.0, 0.0, 4.0], Refusal::NotZeroStable),
        (&[-1.0, 1.0], &[0.0, 2.0], Refusal::Inconsistent),
        (&[0.0, 0.0], &[0.0, 0.0], Refusal::Inconsistent),
    ];
    for (alpha, beta, reason) in cases {
        assert_eq!(Multistep::new(alpha, beta), Err(Error::Refused(reason)), "{alpha:?}");
    }
}
