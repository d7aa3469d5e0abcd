//! The Test Set's problems without a mass matrix, as a library for `scipy_digits.py`.

#![expect(unsafe_code, reason = "it exports C functions")]

#[path = "../../../crates/schemes/tests/adaptive/problems.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod problems;

use problems::*;
use wavelax::dae::{Ivp, Tolerance};

/// The caller's arrays are at least as long as any problem's.
type Numbers = [f64; 16];

/// The jumps are `jumps[..count]`.
#[repr(C)]
struct Facts {
    size: usize,
    count: usize,
    end: f64,
    start: Numbers,
    typical: Numbers,
    jumps: Numbers,
    f: extern "C" fn(f64, &Numbers, &mut Numbers),
    error: extern "C" fn(&Numbers) -> f64,
}

fn facts<const N: usize, C: Case<N>>() -> Facts {
    extern "C" fn f<const N: usize, C: Case<N>>(time: f64, y: &Numbers, out: &mut Numbers) {
        out[..N].copy_from_slice(&C::f(time, &y[..N]));
    }
    extern "C" fn error<const N: usize, C: Case<N>>(y: &Numbers) -> f64 {
        C::error(y)
    }
    let padded = |list: &[f64]| std::array::from_fn(|k| list.get(k).copied().unwrap_or(0.0));
    Facts {
        size: N,
        count: C::jumps().len(),
        end: C::END,
        start: padded(&C::start()),
        typical: padded(&C::TYPICAL),
        jumps: padded(&C::jumps()),
        f: f::<N, C>,
        error: error::<N, C>,
    }
}

macro_rules! export {
    ($($name:ident: $case:ty),*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name() -> Facts {
            facts::<_, $case>()
        }
    )*};
}

export!(robertson: Robertson, hires: Hires, van_der_pol: VanDerPol, oregonator: Oregonator);
export!(nand_gate: Nand, ring_modulator: RingModulator);
