use crate::relaxation::{errors, manufactured};
use crate::{assert_order, error_at_points};
use wavelax::Method;
use wavelax::dae::Argument::Value;
use wavelax::dae::{Equations, Relaxation, System};

#[test]
fn the_order_is_two_on_the_whole_system_and_on_subsystems() {
    let whole = Relaxation::new().method(Method::Direct).tolerance(1e-10);
    let split = whole.clone().method(Method::GaussSeidel).partition([0, 1, 1, 0]);
    for (name, relaxation) in [("waveform Newton", whole), ("waveform Newton on subsystems", split)]
    {
        assert_order(name, 2.0, 20, |steps| {
            errors(
                &relaxation
                    .clone()
                    .waveform_newton(steps)
                    .solve(&manufactured(), [0.0, 1.0])
                    .unwrap(),
            )
        });
    }
}

#[test]
fn the_iteration_count_does_not_depend_on_the_mesh() {
    let counts = [100, 1000, 10_000, 100_000].map(|steps| {
        let relaxation =
            Relaxation::new().method(Method::Direct).tolerance(1e-10).waveform_newton(steps);
        let solution = relaxation.solve(&manufactured(), [0.0, 1.0]).unwrap();
        assert_eq!(solution.statistics().windows, 1);
        assert!(errors(&solution)[0] < 1.0 / (steps * steps) as f64);
        solution.statistics().newton_iterations
    });
    println!("Newton iterations from 100 to 100,000 steps: {counts:?}");
    let (fewest, most) = (counts.iter().min().unwrap(), counts.iter().max().unwrap());
    assert!(most - fewest <= 1 && (3..=8).contains(most), "{counts:?}");
}

/// Linearised at its small start, logistic growth is exponential and overflows.
#[test]
fn a_span_too_long_for_one_iteration_is_covered_in_windows() {
    let mut system = System::new();
    let x = system.differential(0.01);
    system.add(Equations::new([x], [Value(x)], |a| [a[0] * (1.0 - a[0])])).unwrap();
    let solution = Relaxation::new().waveform_newton(8000).solve(&system, [0.0, 800.0]).unwrap();
    assert!(solution.statistics().windows > 1);
    assert!(error_at_points(&solution, x, |t| 1.0 / (1.0 + 99.0 * (-t).exp())) < 1e-3);
}
