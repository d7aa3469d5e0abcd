use crate::{assert_order, error_at_points};
use wavelax::dae::Implicit;

fn exact(t: f64) -> [f64; 2] {
    [(2.0 * t).sin() + 1.0, (-t).exp()]
}

/// Nonlinear in `x′` too, with the kernel `(−sin t, cos t)`.
fn terms(t: f64, rate: &[f64], x: &[f64]) -> [f64; 2] {
    let along = t.cos() * rate[0] + t.sin() * rate[1];
    let across = t.cos() * x[1] - t.sin() * x[0];
    [
        along + 0.1 * along.powi(3) + x[0] * x[1],
        0.2 * along + 2.0 * across + across.powi(3) + 0.3 * x[0].sin(),
    ]
}

fn residual(t: f64, rate: &[f64], x: &[f64]) -> [f64; 2] {
    let (own, wanted) =
        (terms(t, rate, x), terms(t, &[2.0 * (2.0 * t).cos(), -(-t).exp()], &exact(t)));
    [own[0] - wanted[0], own[1] - wanted[1]]
}

fn jacobian(t: f64, rate: &[f64], x: &[f64]) -> Vec<f64> {
    let (sin, cos) = t.sin_cos();
    let by_along = 1.0 + 0.3 * (cos * rate[0] + sin * rate[1]).powi(2);
    let by_across = 2.0 + 3.0 * (cos * x[1] - sin * x[0]).powi(2);
    [
        [by_along * cos, by_along * sin, x[1], x[0]],
        [0.2 * cos, 0.2 * sin, 0.3 * x[0].cos() - by_across * sin, by_across * cos],
    ]
    .concat()
}

#[test]
fn the_scheme_has_order_one_with_and_without_a_jacobian() {
    let estimated = Implicit::new(2, residual);
    for (name, problem) in
        [("(2.6), given", estimated.clone().jacobian(jacobian)), ("(2.6)", estimated)]
    {
        let index = problem.index(0.3, &[1.0, 2.0], &exact(0.3)).unwrap();
        assert_eq!((index.index, index.rank), (1, 1));
        assert_order(name, 1.0, 50, |steps| {
            let solution = problem.solve(&[1.0, -4.0], [0.0, 1.0], steps).unwrap();
            solution.points(0).unwrap().fold([0.0; 2], |[along, across]: [f64; 2], (t, first)| {
                let e = [first - exact(t)[0], solution.value(1, t).unwrap() - exact(t)[1]];
                let (sin, cos) = t.sin_cos();
                [
                    along.max((cos * e[0] + sin * e[1]).abs()),
                    across.max((cos * e[1] - sin * e[0]).abs()),
                ]
            })
        });
    }
}

#[test]
fn the_points_meet_the_difference_equation() {
    let solution = Implicit::new(2, residual).solve(&[1.0, 0.0], [0.0, 1.0], 16).unwrap();
    for t in (0..16).map(|n| f64::from(n) / 16.0) {
        let [here, next] = [t, t + 1.0 / 16.0].map(|t| solution.values(t).unwrap());
        let rate = [0, 1].map(|k| 16.0 * (next[k] - here[k]));
        assert!(residual(t, &rate, &here).iter().all(|value| value.abs() < 1e-9));
    }
}

/// Newton's method alone diverges on the arctangent from so far off.
#[test]
fn tiny_unknowns_and_a_poor_guess_are_solved() {
    let f = |_, rate: &[f64], x: &[f64]| [rate[0] + x[1], (1e9 * (x[1] - x[0])).atan()];
    let solution =
        Implicit::new(2, f).scales([1e-9; 2]).solve(&[1e-9, 2e-8], [0.0, 1.0], 10).unwrap();
    assert!(error_at_points(&solution, 1, |t| 1e-9 * 0.9f64.powf(10.0 * t)) < 1e-20);
}
