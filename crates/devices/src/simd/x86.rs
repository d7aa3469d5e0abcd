//! AVX-512 and AVX2 with FMA. The two give bit-identical results.
//!
//! Only `dispatch` names these types, and only after it has detected their instruction set.
#![allow(unsafe_code)]

use super::{Io, Kernel, Simd, Wide};
use std::arch::x86_64::*;

#[derive(Clone, Copy)]
pub(super) struct Avx512(__m512d);

#[derive(Clone, Copy)]
pub(super) struct Avx2(pub __m256d);

macro_rules! intrinsics {
    ($(fn $name:ident($($arguments:tt)*) $(-> $result:ty)? $body:block)*) => {$(
        #[inline(always)]
        fn $name($($arguments)*) $(-> $result)? {
            // SAFETY: the instruction set was detected (see the module's doc), and every pointer
            // comes from a slice that has just been cut to the width of the vector.
            unsafe { $body }
        }
    )*};
}
pub(super) use intrinsics;

macro_rules! entry_point {
    ($features:literal) => {
        #[inline(always)]
        fn run<K: Kernel>(kernel: &K, parameters: &Wide<K, Self>, io: Io<'_, Self>) -> bool {
            #[target_feature(enable = $features)]
            fn enter<K: Kernel, S: Simd>(kernel: &K, p: &Wide<K, S>, mut io: Io<'_, S>) -> bool {
                kernel.evaluate(p, &mut io)
            }
            // SAFETY: the instruction set was detected (see the module's doc).
            unsafe { enter(kernel, parameters, io) }
        }
    };
}
pub(super) use entry_point;

pub(super) const NEAREST: i32 = _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC;

impl Simd for Avx512 {
    const WIDTH: usize = 8;
    type Mask = __mmask8;

    super::one_precision!();
    entry_point!("avx512f,avx512dq");

    intrinsics! {
        fn splat(value: f64) -> Self { Self(_mm512_set1_pd(value)) }
        fn load(from: &[f64]) -> Self { Self(_mm512_loadu_pd(from[..8].as_ptr())) }
        fn store(self, to: &mut [f64]) { _mm512_storeu_pd(to[..8].as_mut_ptr(), self.0) }
        fn add(self, other: Self) -> Self { Self(_mm512_add_pd(self.0, other.0)) }
        fn sub(self, other: Self) -> Self { Self(_mm512_sub_pd(self.0, other.0)) }
        fn mul(self, other: Self) -> Self { Self(_mm512_mul_pd(self.0, other.0)) }
        fn div(self, other: Self) -> Self { Self(_mm512_div_pd(self.0, other.0)) }
        fn min(self, other: Self) -> Self { Self(_mm512_min_pd(self.0, other.0)) }
        fn max(self, other: Self) -> Self { Self(_mm512_max_pd(self.0, other.0)) }
        fn mul_add(self, a: Self, b: Self) -> Self { Self(_mm512_fmadd_pd(self.0, a.0, b.0)) }
        fn sqrt(self) -> Self { Self(_mm512_sqrt_pd(self.0)) }
        fn round(self) -> Self { Self(_mm512_roundscale_pd::<NEAREST>(self.0)) }
        fn exponent(self) -> Self { Self(_mm512_getexp_pd(self.0)) }
        fn scale(self, power: Self) -> Self { Self(_mm512_scalef_pd(self.0, power.0)) }
        fn less(self, other: Self) -> __mmask8 { _mm512_cmp_pd_mask::<_CMP_LT_OQ>(self.0, other.0) }
        fn select(mask: __mmask8, yes: Self, no: Self) -> Self {
            Self(_mm512_mask_blend_pd(mask, no.0, yes.0))
        }
        fn and(a: __mmask8, b: __mmask8) -> __mmask8 { _kand_mask8(a, b) }
        fn not(mask: __mmask8) -> __mmask8 { _knot_mask8(mask) }
        fn any(mask: __mmask8) -> bool { _cvtmask8_u32(mask) != 0 }
    }
}

/// Adding 2⁵² puts a small whole number into the low bits of the mantissa.
const TWO_TO_52: f64 = 4_503_599_627_370_496.0;
const EXPONENT_BIAS: f64 = 1023.0;

impl Simd for Avx2 {
    const WIDTH: usize = 4;
    type Mask = __m256d;

    super::one_precision!();
    entry_point!("avx2,fma");

    intrinsics! {
        fn splat(value: f64) -> Self { Self(_mm256_set1_pd(value)) }
        fn load(from: &[f64]) -> Self { Self(_mm256_loadu_pd(from[..4].as_ptr())) }
        fn store(self, to: &mut [f64]) { _mm256_storeu_pd(to[..4].as_mut_ptr(), self.0) }
        fn add(self, other: Self) -> Self { Self(_mm256_add_pd(self.0, other.0)) }
        fn sub(self, other: Self) -> Self { Self(_mm256_sub_pd(self.0, other.0)) }
        fn mul(self, other: Self) -> Self { Self(_mm256_mul_pd(self.0, other.0)) }
        fn div(self, other: Self) -> Self { Self(_mm256_div_pd(self.0, other.0)) }
        fn min(self, other: Self) -> Self { Self(_mm256_min_pd(self.0, other.0)) }
        fn max(self, other: Self) -> Self { Self(_mm256_max_pd(self.0, other.0)) }
        fn mul_add(self, a: Self, b: Self) -> Self { Self(_mm256_fmadd_pd(self.0, a.0, b.0)) }
        fn sqrt(self) -> Self { Self(_mm256_sqrt_pd(self.0)) }
        fn round(self) -> Self { Self(_mm256_round_pd::<NEAREST>(self.0)) }
        fn exponent(self) -> Self {
            let biased = _mm256_castsi256_pd(_mm256_srli_epi64::<52>(_mm256_castpd_si256(self.0)));
            let shifted = Self(_mm256_or_pd(biased, _mm256_set1_pd(TWO_TO_52)));
            shifted.sub(Self::splat(TWO_TO_52 + EXPONENT_BIAS))
        }
        fn scale(self, power: Self) -> Self {
            let biased = _mm256_castpd_si256(power.add(Self::splat(TWO_TO_52 + EXPONENT_BIAS)).0);
            self.mul(Self(_mm256_castsi256_pd(_mm256_slli_epi64::<52>(biased))))
        }
        fn less(self, other: Self) -> __m256d { _mm256_cmp_pd::<_CMP_LT_OQ>(self.0, other.0) }
        fn select(mask: __m256d, yes: Self, no: Self) -> Self {
            Self(_mm256_blendv_pd(no.0, yes.0, mask))
        }
        fn and(a: __m256d, b: __m256d) -> __m256d { _mm256_and_pd(a, b) }
        fn not(mask: __m256d) -> __m256d {
            _mm256_xor_pd(mask, _mm256_castsi256_pd(_mm256_set1_epi64x(-1)))
        }
        fn any(mask: __m256d) -> bool { _mm256_movemask_pd(mask) != 0 }
    }
}
