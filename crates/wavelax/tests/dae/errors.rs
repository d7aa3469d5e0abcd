use crate::seeded;
use proptest::prelude::*;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use wavelax::dae::Argument::{Rate, Value};
use wavelax::dae::*;

const SPAN: [f64; 2] = [0.0, 1.0];
const IDENTITY: [f64; 4] = [1.0, 0.0, 0.0, 1.0];
const HALF: [f64; 4] = [1.0, 0.0, 0.0, 0.0];

macro_rules! assert_fails {
    ($result:expr, $pattern:pat $(if $guard:expr)?) => {{
        let error = $result.err();
        assert!(matches!(error, Some($pattern) $(if $guard)?), "{error:?}");
    }};
}

fn pair(sides: impl Fn(f64, &[f64]) -> Vec<f64> + Send + Sync + 'static) -> System {
    let mut system = System::new();
    let (x, z) = (system.differential(0.0), system.algebraic(0.3));
    system.add(Equations::timed([x, z], [Value(x), Value(z)], sides)).unwrap();
    system
}

/// Every class, with `forcing` as the only term that depends on the time.
fn solve_all(forcing: fn(f64) -> Vec<f64>) -> Vec<Result<Solution, Error>> {
    let system = pair(move |t, _| forcing(t));
    let plus = move |t: f64, terms: [f64; 2]| -> Vec<f64> {
        forcing(t).iter().zip(terms.iter().cycle()).map(|(a, b)| a + b).collect()
    };
    let linear = Linear::new(2, |_| HALF, |_| IDENTITY, forcing);
    let delayed = Delayed::new(
        [2, 1],
        move |t, _, _, z| plus(t, [z[0], 0.0]),
        |_, y| [y[0]],
        |_| 0.1,
        |_| [0.0; 2],
    );
    vec![
        Relaxation::new().solve(&system, SPAN),
        Relaxation::new().partition([0, 1]).solve(&system, SPAN),
        Relaxation::new().canonical(50).solve(&system, SPAN),
        Relaxation::new().waveform_newton(50).solve(&system, SPAN),
        linear.solve(&[0.0; 2], SPAN, 50),
        linear.solve_boundary(&Boundary::new([0.0]).term(1.0, [1.0, 0.0]), SPAN, 50),
        Implicit::new(2, move |t, rate, x| plus(t, [rate[0], x[1]])).solve(&[0.0; 2], SPAN, 50),
        Parabolic::new(2, |_, _| HALF, |_, _| IDENTITY, move |t, _, _| forcing(t)).solve(
            |_| [0.0; 2],
            3,
            SPAN,
            50,
        ),
        delayed.solve(&Multistep::bdf(2).unwrap(), &[0.0], SPAN, 50),
    ]
}

#[test]
fn a_closure_with_the_wrong_length() {
    for result in [|_| vec![1.0; 3], |t| vec![1.0; if t > 0.5 { 3 } else { 2 }]]
        .into_iter()
        .flat_map(solve_all)
    {
        assert_fails!(result, Error::Dimension { expected: 2, found: 3, .. });
    }
}

#[test]
fn a_slice_with_the_wrong_length() {
    let linear = Linear::new(2, |_| HALF, |_| IDENTITY, |_| [0.0; 2]);
    let mut unfinished = pair(|_, _| vec![0.0; 2]);
    assert_fails!(
        Relaxation::new().partition([0]).solve(&unfinished, SPAN),
        Error::Dimension { .. }
    );
    unfinished.algebraic(0.0);
    assert_fails!(Relaxation::new().solve(&unfinished, SPAN), Error::Dimension { expected: 3, .. });
    assert_fails!(linear.solve(&[0.0], SPAN, 4), Error::Dimension { .. });
    assert_fails!(
        linear.solve_boundary(&Boundary::new([0.0]).term(0.0, [1.0]), SPAN, 4),
        Error::Dimension { .. }
    );
    assert_fails!(Multistep::new(&[-1.0, 1.0], &[1.0]), Error::Dimension { .. });
    assert_fails!(difference_index(3, 1, |_| HALF, |_| HALF), Error::Dimension { .. });
}

#[test]
fn a_nan_is_reported_with_its_time() {
    for result in solve_all(|t| vec![1.0, if t > 0.5 { f64::NAN } else { 1.0 }]) {
        assert_fails!(result, Error::NotFinite { time, .. } if (0.5..0.53).contains(&time));
    }
    for result in solve_all(|_| vec![f64::INFINITY; 2]) {
        assert_fails!(result, Error::NotFinite { time, .. } if time < 0.03);
    }
}

#[test]
fn a_nan_in_a_long_ring_does_not_merge_it_all() {
    const CELLS: usize = 3000;
    let mut system = System::new();
    (0..CELLS).for_each(|_| _ = system.differential(0.0));
    system
        .add(Equations::timed([0], [Value(CELLS - 1)], |t, a| [a[0] + (0.5 - t).sqrt()]))
        .unwrap();
    for cell in 1..CELLS {
        system.add(Equations::new([cell], [Value(cell - 1)], |a| [0.1 * a[0]])).unwrap();
    }
    assert_fails!(Relaxation::new().solve(&system, SPAN), Error::NotFinite { time, .. } if (0.5..0.52).contains(&time));
}

#[test]
fn a_rank_change_on_a_mesh_point_or_between_two() {
    for root in [0.5, 0.513] {
        let a = move |t: f64| [t - root, 0.0, 0.0, 0.0];
        let is_near = |time: f64| (root..root + 0.1).contains(&time);
        let linear = Linear::new(2, a, |_| IDENTITY, |_| [0.0; 2]);
        assert_fails!(linear.solve(&[1.0; 2], SPAN, 10), Error::RankChange { time, .. } if is_near(time));
        let implicit = Implicit::new(2, move |t, rate, x| [(t - root) * rate[0], x[1]]);
        assert_fails!(implicit.solve(&[1.0; 2], SPAN, 10), Error::RankChange { time, .. } if is_near(time));
        let parabolic =
            Parabolic::new(2, move |t, _| a(t), |_, _| [0.0, 0.0, 0.0, 1.0], |_, _, _| [0.0; 2]);
        assert_fails!(parabolic.solve(|_| [0.0; 2], 3, SPAN, 10), Error::RankChange { time, .. } if is_near(time));
    }
    let growing = |n| if n < 3 { HALF } else { IDENTITY };
    assert_fails!(
        difference_index(2, 5, growing, |_| IDENTITY),
        Error::RankChange { time: 3.0, .. }
    );
    let turning_in_space =
        Parabolic::new(2, |_, x| [1.0, x, 0.0, 0.0], |_, _| IDENTITY, |_, _, _| [0.0; 2]);
    assert_fails!(turning_in_space.solve(|_| [0.0; 2], 3, SPAN, 100), Error::RankChange { .. });
    let turning_with_x = Implicit::new(2, |t, rate, x| [rate[0] + x[1] * rate[1], x[1] - t]);
    assert_fails!(turning_with_x.solve(&[0.0; 2], SPAN, 10), Error::RankChange { .. });
}

#[test]
fn a_higher_index() {
    let swap = [0.0, -1.0, 1.0, 0.0];
    let linear = Linear::new(2, |_| HALF, move |_| swap, |t| [0.0, t.sin()]);
    assert_fails!(linear.solve(&[0.0; 2], SPAN, 10), Error::HigherIndex { limit: 1, .. });
    assert_fails!(linear.consistent(0.0, &[0.0; 2]), Error::HigherIndex { .. });
    let crossing = Linear::new(2, |_| HALF, |t| [1.0, 0.0, 0.0, t - 0.513], |_| [0.0; 2]);
    assert_fails!(crossing.index(SPAN, 10), Error::HigherIndex { time, .. } if time > 0.513 && time < 0.61);
    // The same system of index 2, in the coordinates x₀ + 0.3·x₁ and x₁.
    let implicit = Implicit::new(2, |t, rate, x| {
        [rate[0] + 0.3 * rate[1] - x[1], x[0] + 0.3 * x[1] - t.sin()]
    });
    assert_fails!(implicit.solve(&[0.1, 0.7], SPAN, 10), Error::HigherIndex { limit: 1, .. });
    let parabolic = Parabolic::new(2, |_, _| HALF, move |_, _| swap, |_, _, _| [0.0; 2]);
    assert_fails!(parabolic.solve(|_| [0.0; 2], 3, SPAN, 10), Error::HigherIndex { .. });
    for offset in [0.0, 0.123] {
        let system =
            pair(move |t, a| vec![a[1], a[1] * 0.7 + a[1] * 0.3 - (a[0] - t.sin() - offset)]);
        assert_fails!(Relaxation::new().solve(&system, SPAN), Error::HigherIndex { limit: 1, .. });
    }
    let index_three = Delayed::new(
        [2, 1],
        |_, y, _, z| [y[1], z[0]],
        |t, y| [y[0] - t.sin()],
        |_| 1.0,
        |t| [t.sin(), t.cos()],
    );
    assert_fails!(
        index_three.solve(&Multistep::bdf(2).unwrap(), &[0.0], SPAN, 10),
        Error::HigherIndex { limit: 2, .. }
    );
}

#[test]
fn other_mistakes() {
    let method = Multistep::bdf(3).unwrap();
    let delayed = |delay: f64, start: f64| {
        Delayed::new(
            [1, 1],
            |_, _, _, z| [z[0]],
            |t, y| [y[0] - t],
            move |_| delay,
            move |_| [start],
        )
    };
    assert_fails!(
        delayed(1.0, 0.5).solve(&method, &[0.0], SPAN, 10),
        Error::InconsistentStart { .. }
    );
    assert_fails!(delayed(-1.0, 0.0).solve(&method, &[0.0], SPAN, 10), Error::Invalid(_));
    assert_fails!(delayed(1.0, 0.0).solve(&method, &[0.0], SPAN, 2), Error::Invalid(_));

    let mut system = pair(|_, a| vec![1.0 + a[0] * a[0], 0.0]);
    assert_fails!(Relaxation::new().solve(&system, [0.0, 2.0]), Error::NoConvergence { time, .. } if (time - 1.57).abs() < 0.01);
    let cancelled = Relaxation::new().cancel_on(Arc::new(AtomicBool::new(true)));
    assert_fails!(cancelled.solve(&system, SPAN), Error::Cancelled { .. });
    assert_fails!(cancelled.canonical(4).solve(&system, SPAN), Error::Cancelled { .. });
    let solution = Relaxation::new().record([1]).solve(&system, SPAN).unwrap();
    assert_eq!(solution.value(1, 1.0), Ok(0.0));
    for (unknown, time) in [(0, 0.5), (2, 0.5), (1, 1.1), (1, f64::NAN)] {
        assert_fails!(solution.value(unknown, time), Error::Invalid(_));
    }
    let free = system.algebraic(0.0);
    for (unknowns, argument) in [
        (vec![0], Value(0)),
        (vec![free; 2], Value(0)),
        (vec![free], Rate(1)),
        (vec![free], Value(9)),
    ] {
        assert_fails!(
            system.add(Equations::new(unknowns, [argument], |_| [0.0])),
            Error::Invalid(_)
        );
    }
}

fn awkward() -> impl Strategy<Value = f64> {
    let special = vec![0.0, 1.0, -1.0, 1e-300, 1e300, -1e300, f64::MAX, f64::INFINITY, f64::NAN];
    prop_oneof![6 => -2.0..2.0, 1 => prop::sample::select(special)]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_input_gives_finite_values_or_an_error(
        a in prop::array::uniform4(awkward()), b in prop::array::uniform4(awkward()),
        start in prop::array::uniform2(awkward()), span in prop_oneof![3 => Just(SPAN), 1 => prop::array::uniform2(awkward())],
        steps in prop_oneof![6 => 0..6usize, 1 => Just(usize::MAX)], is_singular: bool,
    ) {
        let a = if is_singular { [a[0], a[1], 0.0, 0.0] } else { a };
        let times = move |m: [f64; 4], x: &[f64]| [m[0] * x[0] + m[1] * x[1], m[2] * x[0] + m[3] * x[1]];
        let linear = Linear::new(2, move |_| a, move |_| b, move |_| start).scheme(LinearScheme::TurningEuler);
        let system = pair(move |_, x| vec![times(b, x)[0] + start[0], times(b, x)[1] + start[1]]);
        let delayed = Delayed::new([2, 1], move |_, _, past, z| times(b, &[past[1], z[0]]), move |t, y| [times(a, y)[0] - t], move |_| start[0], |_| [0.0; 2]);
        for result in [
            linear.solve(&start, span, steps),
            linear.solve_boundary(&Boundary::new(start).term(span[0], b).term(span[1], a), span, steps),
            Implicit::new(2, move |_, rate, x| [0, 1].map(|k| times(a, rate)[k] + times(b, x)[k])).solve(&start, span, steps),
            Parabolic::new(2, move |_, _| a, move |_, _| b, move |_, _, u| times(b, u)).solve(|_| start, 3, span, steps),
            Multistep::new(&a[..2], &b[..2]).or(Multistep::bdf(2)).and_then(|method| delayed.solve(&method, &start[1..], span, steps)),
            Relaxation::new().tolerance(1e-2).solve(&system, span),
            Relaxation::new().canonical(steps).solve(&system, span),
            Relaxation::new().waveform_newton(steps).solve(&system, span),
        ] {
            match result {
                Ok(solution) => prop_assert!(solution.values(span[1]).unwrap().iter().all(|x| x.is_finite()), "{solution:?}"),
                Err(error) => prop_assert!(!error.to_string().is_empty()),
            }
        }
    }
}
