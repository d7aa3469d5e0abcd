//! The periodic steady state of a driven circuit, from one period and with no transient.
//!
//! A 1 kHz sine of 1 V drives 10 Ω, 10 mH and 2.2 µF in series. The unknowns are those of modified
//! nodal analysis: three node voltages, then the currents of the inductor and of the source.

use std::f64::consts::TAU;
use wavelax::dae::{Boundary, Error, Linear};

const R: f64 = 10.0;
const L: f64 = 10e-3;
const C: f64 = 2.2e-6;
const PERIOD: f64 = 1e-3;

fn main() -> Result<(), Error> {
    let mut storage = [[0.0; 5]; 5];
    (storage[2][2], storage[3][3]) = (C, L);
    let conduction = [
        [1.0 / R, -1.0 / R, 0.0, 0.0, 1.0],
        [-1.0 / R, 1.0 / R, 0.0, 1.0, 0.0],
        [0.0, 0.0, 0.0, -1.0, 0.0],
        [0.0, -1.0, 1.0, 0.0, 0.0],
        [1.0, 0.0, 0.0, 0.0, 0.0],
    ];
    let source = |t: f64| [0.0, 0.0, 0.0, 0.0, (TAU * t / PERIOD).sin()];
    let circuit = Linear::new(5, move |_| storage.concat(), move |_| conduction.concat(), source);

    // The charge and the flux return after one period. The other unknowns follow from them.
    let stored = storage.concat();
    let negated: Vec<f64> = stored.iter().map(|entry| -entry).collect();
    let periodic = Boundary::new([0.0; 5]).term(0.0, stored).term(PERIOD, negated);
    let solution = circuit.solve_boundary(&periodic, [0.0, PERIOD], 10_000)?;

    let peak = solution.points(2)?.map(|(_, volts)| volts).fold(0.0, f64::max);
    let omega = TAU / PERIOD;
    let phasor = (1.0 - omega * omega * L * C).hypot(omega * R * C).recip();
    println!("peak across the capacitor: {peak:.3} V; from phasors: {phasor:.3} V");
    Ok(())
}
