use crate::{assert_order, dense_error, error_at_points, seeded};
use proptest::prelude::*;
use wavelax::Method;
use wavelax::dae::Argument::{Rate, Value};
use wavelax::dae::{Contraction, Equations, Error, Relaxation, Solution, System};

/// Two differential unknowns, two algebraic ones, and the rates of the first two.
fn exact(t: f64) -> [f64; 6] {
    [
        (2.0 * t).sin(),
        (-t).exp(),
        (3.0 * t).cos(),
        1.0 / (1.0 + t),
        2.0 * (2.0 * t).cos(),
        -(-t).exp(),
    ]
}

/// Every kind of argument acts on every kind of unknown.
pub fn manufactured() -> System {
    let terms = |a: &[f64]| {
        [
            -a[0] * a[1] + a[3].sin() + 0.2 * a[5].sin(),
            -a[1].powi(3) + 0.5 * a[0] * a[2] + 0.1 * a[4],
            a[0] * a[1] + 0.3 * a[3].cos() + 0.1 * a[4].atan(),
            a[0].sin() + 0.2 * a[2].sin() + 0.1 * a[5],
        ]
    };
    let mut system = System::new();
    let all = [
        system.differential(0.0),
        system.differential(1.0),
        system.algebraic(0.0),
        system.algebraic(0.0),
    ];
    let arguments = all.map(Value).into_iter().chain([Rate(0), Rate(1)]);
    let sides = move |t: f64, a: &[f64]| {
        let wanted = exact(t);
        [(0, 4), (1, 5), (2, 2), (3, 3)]
            .map(|(k, left)| terms(a)[k] - terms(&wanted)[k] + wanted[left])
    };
    system.add(Equations::timed(all, arguments, sides)).unwrap();
    system
}

/// In x, then in z, between the points too.
pub fn errors(solution: &Solution) -> [f64; 2] {
    let errors = [0, 1, 2, 3].map(|k| dense_error(solution, k, |t| exact(t)[k]));
    [errors[0].max(errors[1]), errors[2].max(errors[3])]
}

#[test]
fn the_canonical_scheme_has_order_two() {
    for method in [Method::Jacobi, Method::GaussSeidel] {
        let relaxation = Relaxation::new().method(method).partition([0, 1, 0, 1]).tolerance(1e-10);
        assert_order(&format!("(5.6), {method:?}"), 2.0, 20, |steps| {
            errors(&relaxation.clone().canonical(steps).solve(&manufactured(), [0.0, 1.0]).unwrap())
        });
    }
}

#[test]
fn adaptive_steps_meet_their_tolerance() {
    for tolerance in [1e-5, 1e-7, 1e-9, 1e-11] {
        let solution =
            Relaxation::new().tolerance(tolerance).solve(&manufactured(), [0.0, 4.0]).unwrap();
        let errors = errors(&solution);
        assert!(errors.iter().all(|&error| error < tolerance), "{errors:?} at {tolerance:e}");
    }
}

#[test]
fn the_engine_solves_any_partition() {
    for labels in [[0, 1, 0, 1], [0, 1, 2, 3], [0, 0, 1, 1], [0, 1, 1, 0]] {
        for method in [Method::Jacobi, Method::GaussSeidel] {
            let relaxation = Relaxation::new().method(method).partition(labels).tolerance(1e-7);
            let solution = relaxation.solve(&manufactured(), [0.0, 0.25]).unwrap();
            let errors = errors(&solution);
            println!("{labels:?}, {method:?}: {errors:?}, {:?}", solution.statistics());
            assert_eq!(solution.statistics().merges, 0);
            assert!(errors[0] < 1e-4 && errors[1] < 1e-4, "{labels:?}, {method:?}: {errors:?}");
        }
    }
}

fn every_solver() -> [Relaxation; 5] {
    let base = Relaxation::new().tolerance(1e-9);
    [
        base.clone(),
        base.clone().partition([0, 1]),
        base.clone().canonical(500),
        base.clone().waveform_newton(500),
        base.partition([0, 1]).method(Method::Jacobi).waveform_newton(500),
    ]
}

/// `x′ = z`, `z = (u − x + z)/2` with a pulse u that is far shorter than any step.
#[test]
fn jumps_in_time_are_met_exactly() {
    const PULSE: [f64; 2] = [0.7, 0.7001];
    let input = |t: f64| if (PULSE[0]..PULSE[1]).contains(&t) { 1e4 } else { 0.0 };
    let state = move |t: f64| {
        let step = |at: f64| -1e4 * (at - t).min(0.0).exp_m1();
        step(PULSE[0]) - step(PULSE[1])
    };
    let mut system = System::new();
    let (x, z) = (system.differential(0.0), system.algebraic(3.0));
    system.add(Equations::new([x], [Value(z)], |a| [a[0]])).unwrap();
    let side = move |t: f64, a: &[f64]| [0.5 * (input(t) - a[0] + a[1])];
    system.add(Equations::timed([z], [Value(x), Value(z)], side).jumps(PULSE)).unwrap();
    for relaxation in every_solver() {
        let solution = relaxation.solve(&system, [0.0, 2.0]).unwrap();
        let error = error_at_points(&solution, x, state);
        assert!(error < 1e-5, "{relaxation:?}: {error}");
        for (t, u) in
            [(0.0, 0.0), (0.7, 0.0), (0.70005, 1e4), (0.7001, 1e4), (0.7002, 0.0), (2.0, 0.0)]
        {
            let error = (solution.value(z, t).unwrap() - (u - state(t))).abs();
            assert!(error < 1e-5 * f64::max(u, 10.0), "{relaxation:?}: {error} at {t}");
        }
    }
}

#[test]
fn the_engine_finds_a_jump_that_was_not_declared() {
    let mut system = System::new();
    let (x, z) = (system.differential(0.0), system.algebraic(0.0));
    let sides = |t: f64, a: &[f64]| [a[1], f64::from(t > 0.6137) - a[0]];
    system.add(Equations::timed([x, z], [Value(x), Value(z)], sides)).unwrap();
    let solution = Relaxation::new().tolerance(1e-8).solve(&system, [0.0, 2.0]).unwrap();
    assert!(dense_error(&solution, x, |t| 1.0 - (0.6137 - t).min(0.0).exp()) < 1e-5);
}

/// `x′ = k1·z + l1·x′ + 1`, `z = k2·z + l2·x′`, whose constants are its coefficients.
fn with_constants([k1, k2, l1, l2]: [f64; 4]) -> System {
    let mut system = System::new();
    let (x, z) = (system.differential(0.0), system.algebraic(0.0));
    let sides = move |a: &[f64]| [k1 * a[0] + l1 * a[1] + 1.0, k2 * a[0] + l2 * a[1]];
    system.add(Equations::new([x, z], [Value(z), Rate(x)], sides)).unwrap();
    system
}

#[test]
fn the_canonical_sweeps_contract_at_the_rate_of_the_check() {
    let given = Contraction::new(2.0, 0.1, 0.1, 0.2).unwrap();
    let [low, high] = given.range_of_b.unwrap();
    assert!(given.holds && (given.rate - 0.1 - 0.4f64.sqrt()).abs() < 1e-15);
    assert!((low - 2.0 / 0.9).abs() < 1e-15 && (high - 4.5).abs() < 1e-15);
    let system = with_constants([2.0, 0.1, 0.1, 0.2]);
    let [coarse, fine] = [1e-4, 1e-12].map(|tolerance| {
        let solution =
            Relaxation::new().canonical(4).tolerance(tolerance).solve(&system, [0.0, 1.0]).unwrap();
        assert!((solution.value(0, 1.0).unwrap() - 0.9 / 0.41).abs() < 3.0 * tolerance);
        solution.statistics().sweeps as f64
    });
    assert!((1e-8f64.powf((fine - coarse).recip()) - given.rate).abs() < 0.01);
}

#[test]
fn the_estimate_follows_the_splitting() {
    let system = with_constants([2.0, 0.1, 0.1, 0.2]);
    let constants = |relaxation: Relaxation| {
        let found = relaxation.check(&system, [0.0, 1.0]).unwrap();
        [found.k1, found.k2, found.l1, found.l2]
    };
    let apart = Relaxation::new().partition([0, 1]);
    for (found, expected) in [
        (constants(Relaxation::new().canonical(1)), [2.0, 0.1, 0.1, 0.2]),
        (constants(apart.clone().method(Method::Jacobi)), [2.0 / 0.9, 0.0, 0.0, 0.2 / 0.9]),
        (constants(apart.method(Method::GaussSeidel)), [2.0 / 0.9, 0.4 / 0.81, 0.0, 0.0]),
        (constants(Relaxation::new()), [0.0; 4]),
    ] {
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6), "{found:?}");
    }
}

/// `z = t·z + 1 − t`: the constant of G is the time.
#[test]
fn the_check_along_a_solution_sees_later_states() {
    let mut system = System::new();
    let z = system.algebraic(0.0);
    system.add(Equations::timed([z], [Value(z)], |t, a| [1.0 - t * (a[0] - 1.0)])).unwrap();
    let solution = Relaxation::new().solve(&system, [0.0, 2.0]).unwrap();
    let canonical = Relaxation::new().canonical(10);
    assert!(canonical.check(&system, [0.0, 2.0]).unwrap().holds);
    let along = canonical.check_along(&system, &solution).unwrap();
    assert!(!along.holds && (1.9..=2.0).contains(&along.k2));
}

#[test]
fn sweeps_that_cannot_contract_are_an_error() {
    let mut system = System::new();
    let z = system.algebraic(0.0);
    system.add(Equations::timed([z], [Value(z)], |t, a| [2.0 * a[0] - t])).unwrap();
    let result = Relaxation::new().canonical(8).solve(&system, [0.0, 1.0]);
    assert!(matches!(result, Err(Error::Divergence { .. })), "{result:?}");
}

/// A chain `xₖ′ = zₖ − xₖ`, `zₖ = xₖ₋₁`, whose answer to a first value of 1 is Poisson's distribution.
fn chain(cells: usize) -> System {
    let mut system = System::new();
    for cell in 0..cells {
        let (x, z) = (system.differential(f64::from(cell == 0)), system.algebraic(0.0));
        let arguments = [Value(x), Value(z), Value(x.saturating_sub(2))];
        let sides = move |a: &[f64]| [a[1] - a[0], if cell == 0 { 0.0 } else { a[2] }];
        system.add(Equations::new([x, z], arguments, sides)).unwrap();
    }
    system
}

#[test]
fn idle_parts_take_next_to_no_steps_on_any_number_of_threads() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| Relaxation::new().solve(&chain(1000), [0.0, 5.0]).unwrap())
    });
    assert!(one == three);
    assert_eq!(one.statistics().subsystems, 1000);
    for cell in [0, 1, 4, 12, 999] {
        let poisson = |t: f64| (1..=cell).fold((-t).exp(), |value, k| value * t / k as f64);
        assert!(dense_error(&one, 2 * cell, poisson) < 1e-4, "cell {cell}");
    }
    let points = |cell: usize| one.points(2 * cell).unwrap().count();
    assert!(points(1) > 5 * points(500), "{} and {}", points(1), points(500));
}

#[test]
fn strongly_coupled_groups_are_joined_before_the_run() {
    let mut system = System::new();
    let all = [1.0, 0.0, 0.0].map(|start| system.differential(start));
    for (own, other, pull) in [(0, 1, 1e6), (1, 0, 1e6), (2, 1, 1.0)] {
        let arguments = [Value(all[own]), Value(all[other])];
        system.add(Equations::new([own], arguments, move |a| [pull * (a[1] - a[0])])).unwrap();
    }
    let solution =
        Relaxation::new().method(Method::GaussSeidel).solve(&system, [0.0, 1.0]).unwrap();
    assert_eq!((solution.statistics().subsystems, solution.statistics().merges), (2, 0));
    assert!(dense_error(&solution, 2, |t| 0.5 - 0.5 * (-t).exp()) < 1e-4);
}

#[test]
fn small_groups_that_read_each_other_are_joined_in_a_large_system() {
    const CELLS: usize = 4096;
    let mode = |cell: usize| (std::f64::consts::TAU * cell as f64 / 8.0).cos();
    let mut system = System::new();
    (0..CELLS).for_each(|cell| _ = system.differential(mode(cell)));
    for cell in 0..CELLS {
        let arguments = [CELLS - 1, 0, 1].map(|offset| Value((cell + offset) % CELLS));
        system.add(Equations::new([cell], arguments, |a| [a[0] - 2.0 * a[1] + a[2]])).unwrap();
    }
    let solution = Relaxation::new().solve(&system, [0.0, 1.0]).unwrap();
    assert!((64..CELLS / 8).contains(&solution.statistics().subsystems));
    for cell in [0, 31, 32, CELLS - 1] {
        let decay = |t: f64| mode(cell) * ((2f64.sqrt() - 2.0) * t).exp();
        assert!(dense_error(&solution, cell, decay) < 1e-4, "cell {cell}");
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    /// Wherever (4.19) holds, every solver converges on every partition.
    #[test]
    fn the_conditions_are_sufficient(
        constants in [-3.0..3.0, -0.7..0.7, -0.7..0.7, -0.3..0.3f64], solver in 0..5usize,
    ) {
        let [k1, k2, l1, l2] = constants;
        let verdict = Contraction::new(k1.abs(), k2.abs(), l1.abs(), l2.abs()).unwrap();
        prop_assert_eq!(verdict.holds, verdict.rate < 1.0);
        prop_assume!(verdict.rate < 0.9);
        let solution = every_solver()[solver].solve(&with_constants(constants), [0.0, 1.0]).unwrap();
        let slope = (1.0 - l1 - k1 * l2 / (1.0 - k2)).recip();
        prop_assert!(dense_error(&solution, 0, |t| slope * t) < 1e-5);
        prop_assert!(dense_error(&solution, 1, |_| slope * l2 / (1.0 - k2)) < 1e-4);
    }
}
