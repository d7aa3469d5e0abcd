//! Problems and reference values of the Test Set for IVP Solvers (Mazzia and others, Bari).

use std::f64::consts::PI;
use wavelax::dae::Argument::Value;
use wavelax::dae::{Equations, Relaxation, System};

fn assert_five_digits(name: &str, found: &[f64], reference: &[f64]) {
    let errors = found.iter().zip(reference).map(|(found, wanted)| (found / wanted - 1.0).abs());
    let digits = -errors.fold(0.0, f64::max).log10();
    println!("{name}: {digits:.1} digits");
    assert!(found.len() == reference.len() && digits >= 5.0, "{name}: {found:?}");
}

/// The unknowns are the voltages of the five capacitors, then those of nodes 1, 4 and 7.
fn node_voltages(u: &[f64]) -> [f64; 8] {
    [u[5], u[5] - u[0], u[1], u[6], u[6] - u[2], u[3], u[7], u[7] - u[4]]
}

#[test]
fn the_transistor_amplifier() {
    const LOAD: f64 = 9000.0;
    let sides = |t: f64, u: &[f64]| {
        let v = node_voltages(u);
        let [first, second] = [v[1] - v[2], v[4] - v[5]].map(|bias| 1e-6 * (bias / 0.026).exp_m1());
        // What leaves each node through anything but a capacitor.
        let leaving = [
            (v[0] - 0.1 * (200.0 * PI * t).sin()) / 1000.0,
            (2.0 * v[1] - 6.0) / LOAD + 0.01 * first,
            v[2] / LOAD - first,
            (v[3] - 6.0) / LOAD + 0.99 * first,
            (2.0 * v[4] - 6.0) / LOAD + 0.01 * second,
            v[5] / LOAD - second,
            (v[6] - 6.0) / LOAD + 0.99 * second,
            v[7] / LOAD,
        ];
        let rates = [
            leaving[1] / 1e-6,
            -leaving[2] / 2e-6,
            leaving[4] / 3e-6,
            -leaving[5] / 4e-6,
            leaving[7] / 5e-6,
        ];
        let balances = [0, 3, 6].map(|node| v[node] - LOAD * (leaving[node] + leaving[node + 1]));
        [&rates[..], &balances].concat()
    };
    let mut system = System::new();
    for start in [-3.0, 3.0, 3.0, 3.0, 6.0] {
        system.differential(start);
    }
    for guess in [0.0, 6.0, 6.0] {
        system.algebraic(guess);
    }
    system.add(Equations::timed(0..8, (0..8).map(Value), sides)).unwrap();
    let reference = [
        -0.5562145012262709e-2,
        3.006522471903042,
        2.849958788608128,
        2.926422536206241,
        2.704617865010554,
        2.761837778393145,
        4.770927631616772,
        1.236995868091548,
    ];
    let base = Relaxation::new().tolerance(1e-9);
    for (name, relaxation) in
        [("amplifier", base.clone()), ("amplifier, waveform Newton", base.waveform_newton(40_000))]
    {
        let solution = relaxation.solve(&system, [0.0, 0.2]).unwrap();
        println!("{:?}", solution.statistics());
        assert_five_digits(name, &node_voltages(&solution.values(0.2).unwrap()), &reference);
    }
}

#[test]
fn the_chemical_akzo_nobel_problem() {
    let sides = |y: &[f64]| {
        let r1 = 18.7 * y[0].powi(4) * y[1].sqrt();
        let r2 = 0.58 * y[2] * y[3];
        let r3 = 0.58 / 34.4 * y[0] * y[4];
        let r4 = 0.09 * y[0] * y[3].powi(2);
        let r5 = 0.42 * y[5].powi(2) * y[1].sqrt();
        let inflow = 3.3 * (0.9 / 737.0 - y[1]);
        [
            -2.0 * r1 + r2 - r3 - r4,
            -0.5 * r1 - r4 - 0.5 * r5 + inflow,
            r1 - r2 + r3,
            -r2 + r3 - 2.0 * r4,
            r2 - r3 + r5,
            115.83 * y[0] * y[3],
        ]
    };
    let mut system = System::new();
    for start in [0.444, 0.00123, 0.0, 0.007, 0.0] {
        let unknown = system.differential(start);
        system.set_scale(unknown, 1e-3).unwrap();
    }
    system.algebraic(0.0);
    system.add(Equations::new(0..6, (0..6).map(Value), sides)).unwrap();
    let reference = [
        0.1150794920661702,
        0.1203831471567715e-2,
        0.1611562887407974,
        0.3656156421249283e-3,
        0.1708010885264404e-1,
        0.4873531310307455e-2,
    ];
    let solution = Relaxation::new().tolerance(1e-9).solve(&system, [0.0, 180.0]).unwrap();
    println!("{:?}", solution.statistics());
    assert_five_digits("Akzo Nobel", &solution.values(180.0).unwrap(), &reference);
}
