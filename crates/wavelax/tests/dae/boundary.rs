use crate::linear::{SCHEMES, exact, split_errors, turning};
use crate::{assert_order, error_at_points};
use std::f64::consts::PI;
use wavelax::dae::{Boundary, Error, Linear};

/// Example (39) of Anh, Du and Loi.
fn example(right: [f64; 2]) -> (Linear, Boundary) {
    let problem =
        Linear::new(2, |_| [1.0, 0.0, 0.0, 0.0], |_| [-1.0, 0.0, 0.0, -1.0], |t| [0.0, -t]);
    (problem, Boundary::new(right).term(0.0, [1.0; 4]).term(1.0, [1.0; 4]))
}

#[test]
fn example_39_is_singular_in_plain_form_and_solved_in_augmented_form() {
    let (problem, boundary) = example([3.0, 3.0]);
    for steps in [1, 10, 1000] {
        let verdict = problem.solvability(&boundary, [0.0, 1.0], steps).unwrap();
        // The paper's kernel of dimension 3 is this nullity plus the size.
        assert_eq!((verdict.plain, verdict.plain_nullity, verdict.augmented), (false, 1, true));
        let solution = problem.solve_boundary(&boundary, [0.0, 1.0], steps).unwrap();
        let growth = 1.0 + 1.0 / steps as f64;
        let discrete =
            |t: f64| 2.0 * growth.powf(t * steps as f64) / (1.0 + growth.powi(steps as i32));
        let errors =
            [error_at_points(&solution, 0, discrete), error_at_points(&solution, 1, |t| t)];
        println!("example (39), {steps} steps: {errors:?} from the discrete closed form");
        assert!(errors[0] < 1e-12 && errors[1] < 1e-12);
    }
}

#[test]
fn the_plain_form_needs_a_condition_on_the_last_kernel() {
    let boundary =
        Boundary::new([1.0, 1.0]).term(0.0, [1.0, 0.0, 0.0, 0.0]).term(1.0, [0.0, 0.0, 0.0, 1.0]);
    let verdict = example([0.0; 2]).0.solvability(&boundary, [0.0, 1.0], 10).unwrap();
    assert_eq!((verdict.plain, verdict.plain_nullity, verdict.augmented), (true, 0, false));
}

#[test]
fn three_point_conditions_have_order_one() {
    let inner = 0.5f64.sqrt();
    let boundary =
        Boundary::new([exact(0.0)[0] + exact(1.0)[2], exact(inner)[1] - 2.0 * exact(0.0)[1]])
            .term(0.0, [1.0, 0.0, 0.0, 0.0, -2.0, 0.0])
            .term(inner, [0.0, 0.0, 0.0, 0.0, 1.0, 0.0])
            .term(1.0, [0.0, 0.0, 1.0, 0.0, 0.0, 0.0]);
    for scheme in SCHEMES {
        assert_order(&format!("{scheme:?} with three points"), 1.0, 50, |steps| {
            split_errors(
                &turning().scheme(scheme).solve_boundary(&boundary, [0.0, 1.0], steps).unwrap(),
            )
        });
    }
}

/// `x″ = k·x` with x given at both ends.
fn second_order(k: f64, length: f64, ends: [f64; 2]) -> Result<wavelax::dae::Solution, Error> {
    let problem =
        Linear::new(2, |_| [1.0, 0.0, 0.0, 1.0], move |_| [0.0, -1.0, -k, 0.0], |_| [0.0; 2]);
    let boundary =
        Boundary::new(ends).term(0.0, [1.0, 0.0, 0.0, 0.0]).term(length, [0.0, 0.0, 1.0, 0.0]);
    problem.solve_boundary(&boundary, [0.0, length], 2000)
}

/// Plain shooting would lose all digits to the growth of e¹⁰⁰.
#[test]
fn a_growing_solution_does_not_swamp_a_decaying_one() {
    let solution = second_order(1e4, 1.0, [1.0, 1.0]).unwrap();
    let discrete = |t: f64| 0.95f64.powf(2000.0 * t) + 1.05f64.powf(2000.0 * (t - 1.0));
    assert!(error_at_points(&solution, 0, discrete) < 1e-10);
}

#[test]
fn unsolvable_conditions_are_errors() {
    let (problem, contradictory) = example([1.0, 2.0]);
    let solve = |boundary: &Boundary| problem.solve_boundary(boundary, [0.0, 1.0], 20);
    let constant = Linear::new(1, |_| [1.0], |_| [0.0], |_| [1.0]);
    let periodic = Boundary::new([0.0]).term(0.0, [1.0]).term(1.0, [-1.0]);
    assert!(!constant.solvability(&periodic, [0.0, 1.0], 20).unwrap().augmented);
    for result in [
        solve(&contradictory),
        solve(&Boundary::new([])),
        solve(&Boundary::new([1.0]).term(0.5, [0.0, 1.0])),
        solve(&Boundary::new([1.0, 0.0]).term(0.0, [1.0, 0.0, 0.0, 1.0])),
        constant.solve_boundary(&periodic, [0.0, 1.0], 20),
        // At resonance only the discretisation error keeps the shooting matrix regular.
        second_order(-1.0, PI, [0.0, 1.0]),
    ] {
        assert!(matches!(result, Err(Error::Unsolvable(_))), "{:?}", result.err());
    }
    let near = second_order(-1.0, 3.0, [0.0, 3f64.sin()]).unwrap();
    assert!(error_at_points(&near, 0, f64::sin) < 5e-3);
}
