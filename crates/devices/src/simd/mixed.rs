//! Eight lanes of AVX2, in single precision and in double precision around it.
//!
//! Only `dispatch` names these types, and only after it has detected AVX2 and FMA.
#![allow(unsafe_code)]

use super::x86::{Avx2, NEAREST, entry_point, intrinsics};
use super::{Io, Kernel, Simd, Wide, cubic};
use std::arch::x86_64::*;
use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

#[derive(Clone, Copy)]
pub(super) struct Single(__m256);

/// Double precision whose [`Simd::Narrow`] is [`Single`].
#[derive(Clone, Copy)]
pub(super) struct Mixed([Avx2; 2]);

const EXPONENT_BIAS: i32 = 127;

impl Simd for Single {
    const WIDTH: usize = 8;
    const TINY: f64 = 1e-13;
    const TAIL: f64 = 20.0;
    const IS_SINGLE: bool = true;
    type Mask = __m256;

    super::one_precision!();
    entry_point!("avx2,fma");

    intrinsics! {
        fn splat(value: f64) -> Self { Self(_mm256_set1_ps(value as f32)) }
        fn add(self, other: Self) -> Self { Self(_mm256_add_ps(self.0, other.0)) }
        fn sub(self, other: Self) -> Self { Self(_mm256_sub_ps(self.0, other.0)) }
        fn mul(self, other: Self) -> Self { Self(_mm256_mul_ps(self.0, other.0)) }
        fn div(self, other: Self) -> Self { Self(_mm256_div_ps(self.0, other.0)) }
        fn min(self, other: Self) -> Self { Self(_mm256_min_ps(self.0, other.0)) }
        fn max(self, other: Self) -> Self { Self(_mm256_max_ps(self.0, other.0)) }
        fn mul_add(self, a: Self, b: Self) -> Self { Self(_mm256_fmadd_ps(self.0, a.0, b.0)) }
        fn sqrt(self) -> Self { Self(_mm256_sqrt_ps(self.0)) }
        fn round(self) -> Self { Self(_mm256_round_ps::<NEAREST>(self.0)) }
        fn exponent(self) -> Self {
            let biased = _mm256_srli_epi32::<23>(_mm256_castps_si256(self.0));
            Self(_mm256_cvtepi32_ps(_mm256_sub_epi32(biased, _mm256_set1_epi32(EXPONENT_BIAS))))
        }
        fn scale(self, power: Self) -> Self {
            let shift = _mm256_slli_epi32::<23>(_mm256_cvtps_epi32(power.0));
            Self(_mm256_castsi256_ps(_mm256_add_epi32(_mm256_castps_si256(self.0), shift)))
        }
        fn less(self, other: Self) -> __m256 { _mm256_cmp_ps::<_CMP_LT_OQ>(self.0, other.0) }
        fn select(mask: __m256, yes: Self, no: Self) -> Self {
            Self(_mm256_blendv_ps(no.0, yes.0, mask))
        }
        fn and(a: __m256, b: __m256) -> __m256 { _mm256_and_ps(a, b) }
        fn not(mask: __m256) -> __m256 {
            _mm256_xor_ps(mask, _mm256_castsi256_ps(_mm256_set1_epi32(-1)))
        }
        fn any(mask: __m256) -> bool { _mm256_movemask_ps(mask) != 0 }
    }

    #[inline(always)]
    fn load(from: &[f64]) -> Self {
        Mixed::load(from).narrow()
    }

    #[inline(always)]
    fn store(self, to: &mut [f64]) {
        Mixed::widen(self).store(to);
    }

    #[inline(always)]
    fn exp(self) -> Self {
        let power = self.mul(Self::splat(LOG2_E)).round();
        let r = power.mul_add(Self::splat(-LN_2), self);
        // The addend is far below rounding, and keeps the fourth power from being subnormal.
        let r2 = r.mul_add(r, Self::splat(1e-12));
        let low = cubic(r, r2, [1.0, 1.0, 0.5, 1.0 / 6.0]);
        let high = cubic(r, r2, [1.0 / 24.0, 1.0 / 120.0, 1.0 / 720.0, 1.0 / 5040.0]);
        high.mul_add(r2.mul(r2), low).scale(power)
    }

    #[inline(always)]
    fn ln(self) -> Self {
        let one = Self::splat(1.0);
        let power = self.mul(Self::splat(SQRT_2)).exponent();
        let mantissa = self.scale(Self::splat(0.0).sub(power));
        let s = mantissa.sub(one).div(mantissa.add(one));
        let z = s.mul(s);
        cubic(z, z.mul(z), [2.0, 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0])
            .mul_add(s, power.mul(Self::splat(LN_2)))
    }

    /// Straight from the series of artanh, since 1 + self would lose a small argument.
    #[inline(always)]
    fn ln_1p(self) -> Self {
        let s = self.div(self.add(Self::splat(2.0)));
        // Powers of a smaller square would add nothing and be subnormal.
        let z = s.mul(s).max(Self::splat(1e-8));
        let z2 = z.mul(z);
        let low = cubic(z, z2, [2.0, 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0]);
        let high = cubic(z, z2, [2.0 / 9.0, 2.0 / 11.0, 2.0 / 13.0, 2.0 / 15.0]);
        high.mul_add(z2.mul(z2), low).mul(s)
    }
}

/// Methods that do the same to both halves.
macro_rules! halves {
    ($($name:ident($($argument:ident),*)),*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: Self),*) -> Self {
            Self([self.0[0].$name($($argument.0[0]),*), self.0[1].$name($($argument.0[1]),*)])
        }
    )*};
}

impl Simd for Mixed {
    const WIDTH: usize = 8;
    type Mask = [__m256d; 2];
    type Narrow = Single;

    entry_point!("avx2,fma");
    halves!(add(a), sub(a), mul(a), div(a), min(a), max(a), mul_add(a, b), scale(a));
    halves!(sqrt(), round(), exponent());

    intrinsics! {
        fn narrow(self) -> Single {
            Single(_mm256_set_m128(_mm256_cvtpd_ps(self.0[1].0), _mm256_cvtpd_ps(self.0[0].0)))
        }
        fn widen(narrow: Single) -> Self {
            let [low, high] = [_mm256_castps256_ps128(narrow.0), _mm256_extractf128_ps::<1>(narrow.0)];
            Self([Avx2(_mm256_cvtps_pd(low)), Avx2(_mm256_cvtps_pd(high))])
        }
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([Avx2::splat(value); 2])
    }
    #[inline(always)]
    fn load(from: &[f64]) -> Self {
        Self([Avx2::load(from), Avx2::load(&from[Avx2::WIDTH..])])
    }
    #[inline(always)]
    fn store(self, to: &mut [f64]) {
        self.0[0].store(to);
        self.0[1].store(&mut to[Avx2::WIDTH..]);
    }
    #[inline(always)]
    fn less(self, other: Self) -> Self::Mask {
        [self.0[0].less(other.0[0]), self.0[1].less(other.0[1])]
    }
    #[inline(always)]
    fn select([low, high]: Self::Mask, yes: Self, no: Self) -> Self {
        Self([Avx2::select(low, yes.0[0], no.0[0]), Avx2::select(high, yes.0[1], no.0[1])])
    }
    #[inline(always)]
    fn and(a: Self::Mask, b: Self::Mask) -> Self::Mask {
        [Avx2::and(a[0], b[0]), Avx2::and(a[1], b[1])]
    }
    #[inline(always)]
    fn not([low, high]: Self::Mask) -> Self::Mask {
        [Avx2::not(low), Avx2::not(high)]
    }
    #[inline(always)]
    fn any([low, high]: Self::Mask) -> bool {
        Avx2::any(low) | Avx2::any(high)
    }
}
