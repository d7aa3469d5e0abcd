//! Numbers over SIMD lanes, their derivatives, and the choice of instruction set.
//!
//! Everything that a kernel calls is `#[inline(always)]` and free of closures: code gets its
//! instruction set only by being inlined into [`Simd::run`].

mod dispatch;
mod dual;
mod kernel;
#[cfg(target_arch = "x86_64")]
mod mixed;
mod portable;
mod real;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use dispatch::InstructionSet;
pub(crate) use dispatch::{core_of, mixed_pack, pack};
pub(crate) use dual::Dual;
pub(crate) use kernel::{Gather, Io, Kernel, Narrowed, Wide, alone, lane_struct};
pub(crate) use real::{Mask, Real};

use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

/// The operations that one instruction set supplies.
pub(crate) trait Simd: Copy + Send + Sync + 'static {
    const WIDTH: usize;
    /// Stands in for zero where zero would divide. Its square is a normal number.
    const TINY: f64 = 1e-30;
    /// Where an exponential tail is cut off, so that products of tails stay normal numbers.
    const TAIL: f64 = 200.0;
    /// Whether it has single precision only.
    const IS_SINGLE: bool = false;
    type Mask: Copy;
    /// The same lanes in the precision that the costly part of a kernel may use.
    type Narrow: Simd;

    fn narrow(self) -> Self::Narrow;
    fn widen(narrow: Self::Narrow) -> Self;
    fn splat(value: f64) -> Self;
    fn load(from: &[f64]) -> Self;
    fn store(self, to: &mut [f64]);
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    fn div(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn sqrt(self) -> Self;
    fn round(self) -> Self;
    /// ⌊log₂ self⌋ of a positive, normal number.
    fn exponent(self) -> Self;
    /// self · 2^`power`, for a whole power within ±1022.
    fn scale(self, power: Self) -> Self;
    fn less(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    fn and(a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn not(mask: Self::Mask) -> Self::Mask;
    fn any(mask: Self::Mask) -> bool;

    /// Evaluates `kernel`, compiled for this instruction set.
    fn run<K: Kernel>(kernel: &K, parameters: &Wide<K, Self>, io: Io<'_, Self>) -> bool;

    /// For arguments within ±700. Estrin's scheme keeps the dependency chain short.
    #[inline(always)]
    fn exp(self) -> Self {
        let power = self.mul(Self::splat(LOG2_E)).round();
        let r = power.mul_add(Self::splat(-LN_2), self);
        let r2 = r.mul(r);
        let r4 = r2.mul(r2);
        let low = cubic(r, r2, [1.0, 1.0, 0.5, 1.0 / 6.0]);
        let middle = cubic(r, r2, [1.0 / 24.0, 1.0 / 120.0, 1.0 / 720.0, 1.0 / 5040.0]);
        let high = cubic(r, r2, [1.0 / 40320.0, 1.0 / 362880.0, 1.0 / 3628800.0, 1.0 / 39916800.0]);
        high.mul_add(r4, middle).mul_add(r4, low).scale(power)
    }

    /// For positive, normal arguments, from the series of artanh.
    #[inline(always)]
    fn ln(self) -> Self {
        let one = Self::splat(1.0);
        let power = self.mul(Self::splat(SQRT_2)).exponent();
        let mantissa = self.scale(Self::splat(0.0).sub(power));
        let s = mantissa.sub(one).div(mantissa.add(one));
        let z = s.mul(s);
        let z2 = z.mul(z);
        let low = cubic(z, z2, [2.0, 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0]);
        let high = cubic(z, z2, [2.0 / 9.0, 2.0 / 11.0, 2.0 / 13.0, 2.0 / 15.0]);
        high.mul_add(z2.mul(z2), low).mul_add(s, power.mul(Self::splat(LN_2)))
    }

    /// ln(1 + self), for arguments from 0 to 1.
    #[inline(always)]
    fn ln_1p(self) -> Self {
        let one = Self::splat(1.0);
        let series = self.mul(one.sub(self.mul(Self::splat(0.5))));
        Self::select(self.less(Self::splat(1e-5)), series, one.add(self).ln())
    }
}

/// The part of [`Simd`] for a type that is its own [`Simd::Narrow`].
macro_rules! one_precision {
    () => {
        type Narrow = Self;

        #[inline(always)]
        fn narrow(self) -> Self {
            self
        }
        #[inline(always)]
        fn widen(narrow: Self) -> Self {
            narrow
        }
    };
}
use one_precision;

#[inline(always)]
fn cubic<S: Simd>(x: S, square: S, c: [f64; 4]) -> S {
    let low = x.mul_add(S::splat(c[1]), S::splat(c[0]));
    x.mul_add(S::splat(c[3]), S::splat(c[2])).mul_add(square, low)
}
