use crate::{assert_order, error_at_points};
use std::f64::consts::PI;
use wavelax::dae::{Error, Parabolic, Solution};

/// The largest Euclidean error over all nodes and times, which is the paper's (4.1).
fn largest_error<const K: usize>(solution: &Solution, exact: impl Fn(f64, f64) -> [f64; K]) -> f64 {
    let cells = solution.unknowns() / K - 1;
    let of_node = |node: usize| {
        let of = |c: usize| {
            error_at_points(solution, node * K + c, |t| exact(t, node as f64 / cells as f64)[c])
        };
        (0..K).map(of).fold(0.0, f64::hypot)
    };
    (0..=cells).map(of_node).fold(0.0, f64::max)
}

fn first_exact(t: f64, x: f64) -> [f64; 2] {
    [PI + x, PI + t]
}

fn first_example() -> Parabolic {
    Parabolic::new(
        2,
        |t, x| [x, -x * (t + 1.0), 1.0, -(t + 1.0)],
        |t, x| [0.0, -(t + 1.0), x, 0.0],
        |t, x, u| [u[0].sin() + x.sin() - x * (t + 1.0), u[1].cos() + t.cos() - t - 1.0],
    )
    .ends(|t| first_exact(t, 0.0), |t| first_exact(t, 1.0))
}

#[test]
fn example_4_1_comes_out_at_the_papers_steps() {
    let solution = first_example().solve(|x| first_exact(0.0, x), 20, [0.0, 1.0], 1000).unwrap();
    let error = largest_error(&solution, first_exact);
    println!("example 4.1: {error:.1e}, {:?}", solution.statistics());
    assert!(error < 1e-10);
}

#[test]
fn example_4_2_comes_out_at_the_papers_steps() {
    let exact = |t: f64, x: f64| [0.5 * PI + x, PI + t, x];
    let problem = Parabolic::new(
        3,
        |t, x| [t + 1.0, -x, x * t, 0.0, 1.0, -t, -x * x, 0.0, 0.0],
        |t, x| [x * x + 1.0, 0.0, 0.0, 0.0, 2.0, 0.0, 0.0, 0.0, t + 1.0],
        |t, x, u| [u[0].cos() + x.sin() - x, u[1].sin() + t.sin() + 1.0, u[2].abs() - x],
    )
    .ends(move |t| exact(t, 0.0), move |t| exact(t, 1.0));
    let solution = problem.solve(|x| exact(0.0, x), 20, [0.0, 1.0], 2000).unwrap();
    let error = largest_error(&solution, exact);
    println!("example 4.2: {error:.1e}, {:?}", solution.statistics());
    assert!(error < 1e-10);
}

fn exact(t: f64, x: f64) -> [f64; 2] {
    [(2.0 * x + 3.0 * t).sin(), (x - t).exp()]
}

/// The kernel is `(−t, 1)`. The Lipschitz constant of f grows with `strength`.
fn manufactured(strength: f64) -> Parabolic {
    let reaction = move |u: &[f64]| [u[1].sin(), -strength * (u[1] + 0.1 * u[1].powi(3)) + u[0]];
    let f = move |t: f64, x: f64, u: &[f64]| {
        let wanted = exact(t, x);
        let along = 3.0 * (2.0 * x + 3.0 * t).cos() - t * wanted[1];
        let linear = [along + 4.0 * wanted[0], 0.2 * x * along - (1.0 + x) * wanted[1]];
        [0, 1].map(|k| reaction(u)[k] - reaction(&wanted)[k] + linear[k])
    };
    Parabolic::new(2, |t, x| [1.0, t, 0.2 * x, 0.2 * x * t], |_, x| [1.0, 0.0, 0.0, 1.0 + x], f)
        .ends(|t| exact(t, 0.0), |t| exact(t, 1.0))
}

#[test]
fn the_order_in_space_is_two_with_sweeps_and_with_newton() {
    for (name, strength) in [("(3.23)", 1.0), ("(3.20) by Newton", 40.0)] {
        assert_order(name, 2.0, 6, |cells| {
            let steps = cells * cells / 2;
            let solution =
                manufactured(strength).solve(|x| exact(0.0, x), cells, [0.0, 0.2], steps).unwrap();
            assert_eq!(solution.statistics().newton_iterations > 0, strength > 1.0);
            let mut largest = [0f64; 2];
            for (node, t) in
                (0..=cells).flat_map(|m| solution.points(0).unwrap().map(move |(t, _)| (m, t)))
            {
                let wanted = exact(t, node as f64 / cells as f64);
                let e = [0, 1].map(|c| solution.value(2 * node + c, t).unwrap() - wanted[c]);
                largest = [
                    largest[0].max((e[0] + t * e[1]).abs()),
                    largest[1].max((e[1] - t * e[0]).abs()),
                ];
            }
            largest
        });
    }
}

/// Central differences are exact for a parabola, so only the error in time is left.
#[test]
fn the_order_in_time_is_one() {
    let exact = |t: f64, x: f64| [x * (2.0 - x) * (3.0 * t).cos(), x * (2.0 - x) * t.exp()];
    let f = move |t: f64, x: f64, u: &[f64]| {
        let rate = -3.0 * x * (2.0 - x) * (3.0 * t).sin();
        [rate + 2.0 * (3.0 * t).cos(), 2.0 * t.exp() + u[0] - exact(t, x)[0]]
    };
    let problem =
        Parabolic::new(2, |_, _| [1.0, 0.0, 0.0, 0.0], |_, _| [1.0, 0.0, 0.0, 1.0], f).length(2.0);
    assert_order("(3.16)", 1.0, 20, |steps| {
        let solution = problem.solve(|x| [exact(0.0, x)[0], 7.0], 4, [0.0, 1.0], steps).unwrap();
        [0, 1].map(|c| error_at_points(&solution, 4 + c, |t| exact(t, 1.0)[c]))
    });
}

#[test]
fn an_unstable_step_is_an_error() {
    let result = first_example().solve(|x| first_exact(0.0, x), 20, [0.0, 1.0], 100);
    assert!(matches!(result, Err(Error::StepTooLong { .. })), "{:?}", result.err());
}
