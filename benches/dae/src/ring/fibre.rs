//! The problem: a ring of excitable cells in which a few pulses travel and the rest lies still.
//!
//! Each cell is of FitzHugh and Nagumo's kind, with a voltage v, a slow recovery w, a stiff gate c
//! and an algebraic current z from both neighbours.

pub const CELLS: usize = 25_000;
pub const WIDTH: usize = 4;
pub const UNKNOWNS: usize = CELLS * WIDTH;
pub const DURATION: f64 = 300.0;
/// Each sends a pulse either way.
const SPARKS: usize = 10;

const COUPLING: f64 = 0.05;
const RECOVERY: f64 = 0.002;
const GATE_RATE: f64 = 50.0;

/// The cell's v, w, c and z, then the voltages of its neighbours.
pub type Arguments = [f64; 6];

/// The unknown behind each argument.
pub fn sources(cell: usize) -> [usize; 6] {
    let [left, own, right] = [CELLS - 1, 0, 1].map(|offset| (cell + offset) % CELLS * WIDTH);
    [own, own + 1, own + 2, own + 3, left, right]
}

/// No two cells are alike, so the pulses do not keep in step.
pub fn threshold(cell: usize) -> f64 {
    0.1 + 0.02 * (cell as f64 * 0.618_033_988_749_895).fract()
}

/// Consistent starting values.
pub fn start() -> Vec<f64> {
    let mut values = vec![0.0; UNKNOWNS];
    for cell in (0..CELLS).filter(|cell| cell % (CELLS / SPARKS) < 3) {
        values[cell * WIDTH] = 1.0;
    }
    for cell in 0..CELLS {
        let current = sides(0.0, sources(cell).map(|unknown| values[unknown]))[3];
        values[cell * WIDTH + 3] = current;
    }
    values
}

/// v′, w′, c′ and z.
#[inline]
pub fn sides(threshold: f64, [v, w, c, z, left, right]: Arguments) -> [f64; WIDTH] {
    [
        v * (1.0 - v) * (v - threshold) - w + z,
        RECOVERY * (v - 2.0 * w),
        GATE_RATE * (v * v - c),
        COUPLING * (left + right - 2.0 * v) - 0.5 * c * z,
    ]
}

#[inline]
pub fn jacobian(threshold: f64, [v, _, c, z, ..]: Arguments) -> [Arguments; WIDTH] {
    [
        [-3.0 * v * v + 2.0 * (1.0 + threshold) * v - threshold, -1.0, 0.0, 1.0, 0.0, 0.0],
        [RECOVERY, -2.0 * RECOVERY, 0.0, 0.0, 0.0, 0.0],
        [2.0 * GATE_RATE * v, 0.0, -GATE_RATE, 0.0, 0.0, 0.0],
        [-2.0 * COUPLING, 0.0, -0.5 * z, -0.5 * c, COUPLING, COUPLING],
    ]
}
