use crate::{assert_order, dense_error, seeded};
use proptest::prelude::*;
use wavelax::dae::{Error, Linear, LinearScheme, Solution, difference_index};

pub const SCHEMES: [LinearScheme; 2] = [LinearScheme::Euler, LinearScheme::TurningEuler];

pub fn exact(t: f64) -> [f64; 3] {
    [(2.0 * t).sin() + 1.0, (-t).exp(), (3.0 * t).cos()]
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Rank 2, with the kernel `(0, −sin t, cos t)`. Its two singular values cross at t = 0.5.
pub fn turning() -> Linear {
    let a = |t: f64| [0.5 + t, 0.0, 0.0, 0.0, t.cos(), t.sin(), 0.0, 0.0, 0.0];
    let b = |t: f64| [1.0, t, -0.5, -1.0, 2.0, 0.3, 0.5, -2.0 * t.sin(), 1.0 + t.cos()];
    Linear::new(3, a, b, move |t| {
        let rate = [2.0 * (2.0 * t).cos(), -(-t).exp(), -3.0 * (3.0 * t).sin()];
        [0, 3, 6].map(|row| dot(&a(t)[row..], &rate) + dot(&b(t)[row..], &exact(t)))
    })
}

/// The errors outside the kernel and within it.
pub fn split_errors(solution: &Solution) -> [f64; 2] {
    solution.points(0).unwrap().fold([0.0; 2], |[outside, within]: [f64; 2], (t, _)| {
        let x = solution.values(t).unwrap();
        let e: [f64; 3] = std::array::from_fn(|k| x[k] - exact(t)[k]);
        let differential = e[0].hypot(t.cos() * e[1] + t.sin() * e[2]);
        [outside.max(differential), within.max((t.cos() * e[2] - t.sin() * e[1]).abs())]
    })
}

#[test]
fn both_schemes_have_order_one() {
    for scheme in SCHEMES {
        assert_order(&format!("{scheme:?}"), 1.0, 50, |steps| {
            // The last entry lies in the kernel, and is wrong on purpose.
            let solution =
                turning().scheme(scheme).solve(&[1.0, 1.0, 9.0], [0.0, 1.0], steps).unwrap();
            let [differential, algebraic] = split_errors(&solution);
            [differential, algebraic, dense_error(&solution, 2, |t| exact(t)[2])]
        });
    }
}

/// In coordinates that turn with the kernel the solution is constant, which only (29) can see.
/// What is left of its error is that of the one-sided difference for V′ in the first step.
#[test]
fn the_turning_scheme_follows_a_rotation() {
    let problem = Linear::new(
        2,
        |t: f64| [t.cos(), t.sin(), 0.0, 0.0],
        |t: f64| [0.0, 0.0, -t.sin(), t.cos()],
        |_| [0.0; 2],
    );
    let [fixed, turning] = SCHEMES.map(|scheme| {
        let solution = problem.clone().scheme(scheme).solve(&[1.0, 0.0], [0.0, 7.0], 100).unwrap();
        (solution.value(0, 7.0).unwrap() - 7f64.cos()).abs()
    });
    assert!(turning < 0.07f64.powi(3) && fixed > 0.1, "{turning}, {fixed}");
}

#[test]
fn consistent_values_keep_the_free_part() {
    let t: f64 = 0.7;
    let [a, b, c] = exact(t);
    let state = turning().consistent(t, &[a, b - 5.0 * t.sin(), c + 5.0 * t.cos()]).unwrap();
    assert!(state.iter().zip(exact(t)).all(|(x, y)| (x - y).abs() < 1e-13), "{state:?}");
}

#[test]
fn the_index_does_not_depend_on_units() {
    let found = |a: [f64; 4], b: [f64; 4]| {
        let index =
            Linear::new(2, move |_| a, move |_| b, |_| [0.0; 2]).index([0.0, 1.0], 2).unwrap();
        (index.index, index.rank)
    };
    assert_eq!(found([1e-15, 0.0, 0.0, 1e-3], [0.0, 1.0, -1.0, 0.0]), (0, 2));
    assert_eq!(found([1e-12, -1e-12, -1e-12, 1e-12], [1e-9, 0.0, 0.0, 1e-3]), (1, 1));
    assert_eq!(found([1e-12, 0.0, 0.0, 0.0], [1.0, -1.0, -1e-9, 2e-9]), (1, 1));
    assert_eq!(found([0.0; 4], [1.0, 2.0, 3.0, 4.0]), (1, 0));
}

#[test]
fn purely_algebraic_and_purely_differential_systems_are_solved() {
    let algebraic =
        Linear::new(1, |_| [0.0], |_| [2.0], |t| [t]).solve(&[5.0], [0.0, 1.0], 4).unwrap();
    assert_eq!(algebraic.value(0, 0.5), Ok(0.25));
    let decay =
        Linear::new(1, |_| [1.0], |_| [1.0], |_| [0.0]).solve(&[1.0], [0.0, 1.0], 4).unwrap();
    assert!((decay.value(0, 1.0).unwrap() - 0.75f64.powi(4)).abs() < 1e-15);
}

/// The kernel alternates between the axes, so B must act on the previous one.
#[test]
fn a_difference_equation_is_tested_with_the_previous_kernel() {
    let axis =
        |n: usize| if n.is_multiple_of(2) { [1.0, 0.0, 0.0, 0.0] } else { [0.0, 0.0, 0.0, 1.0] };
    let (identity, swap) = ([1.0, 0.0, 0.0, 1.0], [0.0, 1.0, 1.0, 0.0]);
    let index = difference_index(2, 6, axis, |n| if n == 0 { identity } else { swap }).unwrap();
    assert_eq!((index.index, index.rank), (1, 1));
    let failure = difference_index(2, 6, axis, |_| identity);
    assert!(matches!(failure, Err(Error::HigherIndex { time: 1.0, .. })), "{failure:?}");
}

type Square = [[f64; 4]; 4];

fn product(left: Square, right: Square) -> Square {
    left.map(|row| std::array::from_fn(|j| (0..4).map(|k| row[k] * right[k][j]).sum()))
}

fn regular() -> impl Strategy<Value = Square> {
    let dominant = |mut matrix: Square| {
        (0..4).for_each(|k| matrix[k][k] += 4.5);
        matrix
    };
    prop::array::uniform4(prop::array::uniform4(-1.0..1.0)).prop_map(dominant)
}

proptest! {
    #![proptest_config(seeded(200))]

    /// A pencil in Kronecker's form keeps its index under any change of equations and unknowns.
    #[test]
    fn the_index_is_that_of_the_canonical_form(
        left in regular(), right in regular(), rank in 0..3usize, is_nilpotent: bool,
    ) {
        let mut canonical = [[0.0; 4]; 4];
        (0..rank).for_each(|k| canonical[k][k] = 1.0);
        canonical[2][3] = f64::from(is_nilpotent);
        let (a, b) = (product(product(left, canonical), right).concat(), product(left, right).concat());
        let found = Linear::new(4, move |_| a.clone(), move |_| b.clone(), |_| [0.0; 4]).index([0.0, 1.0], 1);
        if is_nilpotent {
            prop_assert!(matches!(found, Err(Error::HigherIndex { .. })), "{found:?}");
        } else {
            prop_assert_eq!(found.map(|found| (found.index, found.rank)), Ok((1, rank)));
        }
    }
}
