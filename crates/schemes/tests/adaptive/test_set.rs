//! The Test Set's problems, through the new entry and the older ones.

use crate::problems::*;
use wavelax_relax::Iteration;
use wavelax_schemes::relaxation::{Settings, Solver, Sweep};
use wavelax_schemes::{Argument, Equations, Implicit, System, Tolerance};

const TOLERANCES: [f64; 3] = [1e-4, 1e-7, 1e-10];

/// `peers` has the correct digits of the better of diffsol and SciPy's Radau at each tolerance, as
/// `benches/dae` measures them. Where SciPy takes too long or neither finishes, it has the digits of
/// the tolerance.
fn assert_digits<const N: usize, C: Case<N>>(peers: [f64; 3]) {
    for (tolerance, peer) in TOLERANCES.into_iter().zip(peers) {
        let solution =
            C::ivp().solve(&C::start(), [0.0, C::END], &C::tolerance(tolerance)).unwrap();
        let digits = -C::error(&solution.values(C::END).unwrap()).log10();
        println!("{} at {tolerance:e}: {digits:.1} digits, {:?}", C::NAME, solution.statistics());
        assert!(digits >= peer - 1.0, "{} at {tolerance:e}: {digits:.2} against {peer}", C::NAME);
    }
}

#[test]
fn robertson() {
    assert_digits::<_, Robertson>([7.2, 11.1, 13.9]);
    assert_digits::<_, RobertsonDae>([7.2, 11.1, 13.9]);
}

#[test]
fn hires() {
    assert_digits::<_, Hires>([5.1, 9.6, 11.9]);
}

#[test]
fn van_der_pol() {
    assert_digits::<_, VanDerPol>([6.3, 9.6, 13.0]);
}

#[test]
fn the_oregonator() {
    assert_digits::<_, Oregonator>([4.9, 8.7, 12.5]);
}

#[test]
fn akzo_nobel() {
    assert_digits::<_, AkzoNobel>([4.5, 7.5, 9.1]);
}

#[test]
fn the_transistor_amplifier() {
    assert_digits::<_, Amplifier>([4.8, 7.0, 10.9]);
}

#[test]
fn the_ring_modulator() {
    assert_digits::<_, RingModulator>([2.6, 6.1, 10.0]);
}

#[test]
fn the_nand_gate() {
    assert_digits::<_, Nand>([5.1, 7.3, 10.5]);
}

#[test]
fn the_charge_pump() {
    assert_digits::<_, ChargePump>([4.0, 7.0, 10.0]);
}

#[test]
fn the_current_of_the_charge_pump_has_index_two_and_is_right() {
    let (start, end) = (ChargePump::start(), ChargePump::END);
    let solution = ChargePump::ivp().solve(&start, [0.0, end], &ChargePump::tolerance(1e-10));
    let ratio = solution.unwrap().value(8, end).unwrap() / ChargePump::REFERENCE[8];
    assert!((ratio - 1.0).abs() < 1e-4, "{ratio}");
}

/// An unknown that sinks below its absolute tolerance must not turn negative and run away.
#[test]
fn robertson_stays_positive_far_below_its_absolute_tolerance() {
    for tolerance in (4..24).map(|halves| 10f64.powf(-0.5 * f64::from(halves))) {
        for problem in [Robertson::ivp(), RobertsonDae::ivp()] {
            let tolerances = Tolerance::new(tolerance, tolerance);
            let solution = problem.solve(&Robertson::start(), [0.0, 1e11], &tolerances).unwrap();
            let ratio = solution.value(0, 1e11).unwrap() / Robertson::REFERENCE[0];
            assert!((0.5..2.0).contains(&ratio), "{ratio} at {tolerance:e}");
        }
    }
}

/// So many copies of a problem whose mass matrix is the first part of the identity.
fn system<const N: usize, C: Case<N>>(copies: usize) -> System {
    let (mut system, rank) = (System::new(), C::mass().map_or(N, |mass| mass.len()));
    for first in (0..copies).map(|copy| copy * N) {
        for (k, start) in C::start().into_iter().enumerate() {
            _ = if k < rank { system.differential(start) } else { system.algebraic(start) };
        }
        let sides = move |t: f64, y: &[f64]| {
            let mut f = C::f(t, y);
            (rank..N).for_each(|k| f[k] = y[k] - f[k]);
            f
        };
        let arguments = (first..first + N).map(Argument::Value);
        let equations = if C::jumps().is_empty() && C::NAME != RingModulator::NAME {
            Equations::new(first..first + N, arguments, move |y| sides(0.0, y))
        } else {
            Equations::timed(first..first + N, arguments, sides).jumps(C::jumps())
        };
        system.add(equations).unwrap();
    }
    system
}

/// Alone, and on the engine as one of two subsystems. The scales are 1, so all errors count against that.
fn assert_relaxes<const N: usize, C: Case<N>>(tolerances: &[f64], most_copies: usize) {
    for (&tolerance, copies) in
        tolerances.iter().flat_map(|x| (1..=most_copies).map(move |k| (x, k)))
    {
        let sweep = Sweep::Relaxed(Iteration::GaussSeidel);
        let settings = Settings { tolerance, sweep, ..Settings::default() };
        let solution = settings.solve(&system::<N, C>(copies), [0.0, C::END]).unwrap();
        let found = solution.values(C::END).unwrap();
        let errors = found.iter().zip(C::REFERENCE).map(|(x, y)| (x - y).abs() / (1.0 + y.abs()));
        let error = errors.max_by(f64::total_cmp).unwrap();
        println!(
            "{} × {copies} at {tolerance:e}: {error:.1e}, {:?}",
            C::NAME,
            solution.statistics()
        );
        assert_eq!(solution.statistics().subsystems, copies);
        assert!(error < 10.0 * tolerance, "{} × {copies} at {tolerance:e}: {found:?}", C::NAME);
    }
}

#[test]
fn relaxation_is_right_on_the_kinetics() {
    assert_relaxes::<_, Robertson>(&[1e-2, 1e-4, 1e-6, 1e-7, 1e-10], 2);
    assert_relaxes::<_, RobertsonDae>(&[1e-2, 1e-4, 1e-6, 1e-7, 1e-10], 2);
    assert_relaxes::<_, Hires>(&TOLERANCES, 2);
    assert_relaxes::<_, VanDerPol>(&TOLERANCES, 2);
    assert_relaxes::<_, AkzoNobel>(&TOLERANCES, 2);
    assert_relaxes::<_, Oregonator>(&TOLERANCES, 1);
}

#[test]
fn relaxation_is_right_on_the_circuits() {
    assert_relaxes::<_, Nand>(&[1e-4, 1e-9], 2);
    assert_relaxes::<_, RingModulator>(&[1e-6], 1);
}

#[test]
fn relaxation_takes_relative_and_absolute_tolerances() {
    for copies in [1, 2] {
        let settings = Settings {
            tolerances: Some(Tolerance::each([1e-7], [1e-16, 1e-20, 1e-8].repeat(copies))),
            sweep: Sweep::Relaxed(Iteration::GaussSeidel),
            ..Settings::default()
        };
        let solution = settings.solve(&system::<_, Robertson>(copies), [0.0, 1e11]).unwrap();
        for (found, wanted) in solution.values(1e11).unwrap().iter().zip(Robertson::REFERENCE) {
            assert!((found / wanted - 1.0).abs() < 1e-6, "{copies}: {found:e} for {wanted:e}");
        }
    }
}

#[test]
fn equal_steps_that_cannot_follow_robertson_are_an_error() {
    let implicit =
        Implicit::new(3, |t, rate, y| [0, 1, 2].map(|k| rate[k] - Robertson::f(t, y)[k]));
    for steps in [10, 1000] {
        let on_a_mesh = |solver| Settings { solver, ..Settings::default() };
        for result in [
            implicit.solve(&Robertson::start(), [0.0, 1e11], steps),
            on_a_mesh(Solver::Canonical(steps)).solve(&system::<_, Robertson>(1), [0.0, 1e11]),
            on_a_mesh(Solver::WaveformNewton(steps)).solve(&system::<_, Robertson>(1), [0.0, 1e11]),
            on_a_mesh(Solver::WaveformNewton(steps))
                .solve(&system::<_, RobertsonDae>(1), [0.0, 1e11]),
        ] {
            assert!(result.is_err(), "{steps} steps: {:?}", result.map(|x| x.values(1e11)));
        }
    }
}

/// Whether a step lands well on a kink is a matter of chance, so one tolerance shows little.
#[test]
fn the_charge_pump_finishes_at_every_tolerance() {
    for tolerance in (8..=40).map(|quarters| 10f64.powf(-0.25 * f64::from(quarters))) {
        let (start, end) = (ChargePump::start(), ChargePump::END);
        let result = ChargePump::ivp().solve(&start, [0.0, end], &ChargePump::tolerance(tolerance));
        let error = result.map(|solution| ChargePump::error(&solution.values(end).unwrap()));
        assert!(error.as_ref().is_ok_and(|&error| error < tolerance), "{error:?} at {tolerance:e}");
    }
}
