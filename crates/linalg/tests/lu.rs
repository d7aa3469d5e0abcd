//! The factors against manufactured solutions.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use wavelax_linalg::{Complex, Lu, Pattern, Singular};

fn assemble(size: usize, entries: &[(u32, u32, f64)]) -> (Pattern, Vec<f64>) {
    let pattern = Pattern::new(size, entries.iter().map(|&(r, c, _)| (r, c)).collect());
    let mut values = vec![0.0; pattern.slots()];
    for &(row, column, value) in entries {
        values[pattern.slot(row as usize, column as usize).unwrap()] += value;
    }
    (pattern, values)
}

fn solve_error(lu: &mut Lu, pattern: &Pattern, values: &[f64]) -> f64 {
    let wanted: Vec<f64> = (0..pattern.size()).map(|i| (i as f64 + 1.0).sin()).collect();
    let mut right = vec![0.0; wanted.len()];
    pattern.multiply_add(values, &wanted, &mut right);
    let mut found = vec![0.0; wanted.len()];
    lu.factor(pattern, values).unwrap();
    lu.solve(&right, &mut found);
    found.iter().zip(&wanted).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

#[test]
fn a_kept_pivot_that_vanishes_is_replaced() {
    let (pattern, values) = assemble(2, &[(0, 0, 2.0), (0, 1, 1.0), (1, 0, 1.0), (1, 1, 3.0)]);
    let mut lu = Lu::analyse(&pattern);
    assert!(solve_error(&mut lu, &pattern, &values) < 1e-15);
    assert!(solve_error(&mut lu, &pattern, &[1e-17, 1.0, 1.0, 3.0]) < 1e-15);
}

#[test]
fn singular_and_non_finite_matrices_are_refused_and_forgotten() {
    let (pattern, values) = assemble(2, &[(0, 0, 1.0), (0, 1, 2.0), (1, 0, 2.0), (1, 1, 4.0)]);
    let mut lu = Lu::analyse(&pattern);
    assert_eq!(lu.factor(&pattern, &values), Err(Singular { row: 1 }));
    assert_eq!(lu.factor(&pattern, &[f64::NAN, 1.0, 1.0, 1.0]), Err(Singular { row: 0 }));
    assert!(solve_error(&mut lu, &pattern, &[1.0, 2.0, 3.0, 4.0]) < 1e-14);
}

#[test]
fn a_complex_matrix_and_its_transpose_share_their_factors() {
    // The first row has nothing on the diagonal, and the second nothing real.
    let entries = [
        (0, 1, 2.0, 1.0),
        (0, 2, 0.5, 0.0),
        (1, 0, 0.0, 3.0),
        (1, 1, 0.0, -1.0),
        (2, 0, 1.0, 1.0),
        (2, 2, -4.0, 2.0),
    ];
    let (pattern, real) = assemble(3, &entries.map(|(row, column, x, _)| (row, column, x)));
    let (_, imaginary) = assemble(3, &entries.map(|(row, column, _, y)| (row, column, y)));
    let values: Vec<_> = real.iter().zip(imaginary).map(|(&x, y)| Complex::new(x, y)).collect();
    let wanted = [Complex::new(1.0, -2.0), Complex::new(0.3, 0.7), Complex::new(-5.0, 0.1)];
    let [mut right, mut transposed, mut found] = [[Complex::default(); 3]; 3];
    for (row, column, x, y) in entries {
        right[row as usize] += Complex::new(x, y) * wanted[column as usize];
        transposed[column as usize] += Complex::new(x, y) * wanted[row as usize];
    }
    let is_right = |found: [Complex; 3]| (0..3).all(|k| (found[k] - wanted[k]).norm() < 1e-14);
    let mut lu = Lu::analyse(&pattern);
    lu.factor(&pattern, &values).unwrap();
    lu.solve(&right, &mut found);
    assert!(is_right(found));
    lu.solve_transposed(&mut transposed, &mut found);
    assert!(is_right(found));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    /// Dominant matrices with rotated columns and wildly scaled rows: well posed, but the diagonal
    /// is mostly empty.
    #[test]
    fn recovers_a_known_solution(
        size in 1u32..40,
        shift in 0u32..3,
        noise in prop::collection::vec((0u32..40, 0u32..40, -1.0..1.0f64), 0..120),
    ) {
        let build = |gain: f64| {
            let mut entries = Vec::new();
            let scale = |row: u32| 10f64.powi((row * 7 % 19) as i32 - 12);
            for row in 0..size {
                entries.push((row, (row + shift) % size, scale(row)));
            }
            for &(row, column, value) in &noise {
                let row = row % size;
                entries.push((row, column % size, gain * value * scale(row)));
                entries.push((row, (row + shift) % size, 2.0 * value.abs() * scale(row)));
            }
            assemble(size as usize, &entries)
        };
        let mut lu = Lu::analyse(&build(1.0).0);
        for gain in [1.0, -0.5] {
            let (pattern, values) = build(gain);
            prop_assert!(solve_error(&mut lu, &pattern, &values) < 1e-6);
        }
    }
}
