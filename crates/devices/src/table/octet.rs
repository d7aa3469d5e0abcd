//! Arithmetic on the eight numbers of [`Flows`].
#![allow(unsafe_code)]

use super::Flows;

/// [`Flows`] in registers.
pub(super) trait Octet: Copy {
    fn load(flows: &Flows) -> Self;
    fn store(self) -> Flows;
    fn times(self, factor: f32) -> Self;
    /// `self + factor · other`.
    fn plus(self, factor: f32, other: Self) -> Self;
    /// With zeros for the charges.
    fn currents(self) -> Self;
}

impl Octet for Flows {
    #[inline(always)]
    fn load(flows: &Flows) -> Self {
        *flows
    }

    #[inline(always)]
    fn store(self) -> Flows {
        self
    }

    #[inline(always)]
    fn times(self, factor: f32) -> Self {
        Self(self.0.map(|value| value * factor))
    }

    #[inline(always)]
    fn plus(self, factor: f32, other: Self) -> Self {
        Self(std::array::from_fn(|k| self.0[k] + factor * other.0[k]))
    }

    #[inline(always)]
    fn currents(self) -> Self {
        let [d, _, g, _, s, _, b, _] = self.0;
        Self([d, 0.0, g, 0.0, s, 0.0, b, 0.0])
    }
}

#[cfg(target_arch = "x86_64")]
pub(super) use x86::read_with_avx2;

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::super::{Anchor, Flows, Reading, Tabulated};
    use super::Octet;
    use crate::InstructionSet;
    use std::arch::x86_64::*;

    /// Private, so that only `read_with_avx2` can make one, once it has asked the processor.
    #[derive(Clone, Copy)]
    struct Avx2(__m256);

    impl Octet for Avx2 {
        #[inline(always)]
        fn load(flows: &Flows) -> Self {
            // SAFETY: `Flows` is eight numbers aligned to 32 bytes, and the processor has AVX.
            Self(unsafe { _mm256_load_ps(flows.0.as_ptr()) })
        }

        #[inline(always)]
        fn store(self) -> Flows {
            let mut flows = Flows::default();
            // SAFETY: as for `load`.
            unsafe { _mm256_store_ps(flows.0.as_mut_ptr(), self.0) };
            flows
        }

        #[inline(always)]
        fn times(self, factor: f32) -> Self {
            // SAFETY: the processor has AVX.
            Self(unsafe { _mm256_mul_ps(self.0, _mm256_set1_ps(factor)) })
        }

        #[inline(always)]
        fn plus(self, factor: f32, other: Self) -> Self {
            // SAFETY: the processor has FMA.
            Self(unsafe { _mm256_fmadd_ps(_mm256_set1_ps(factor), other.0, self.0) })
        }

        #[inline(always)]
        fn currents(self) -> Self {
            // SAFETY: the processor has AVX.
            Self(unsafe { _mm256_blend_ps::<0b1010_1010>(self.0, _mm256_setzero_ps()) })
        }
    }

    /// [`Tabulated::read_all`], and whether the processor could do it.
    #[inline]
    pub fn read_with_avx2(
        devices: &[Tabulated],
        at: [&[f64]; 2],
        anchors: &mut [Anchor],
        readings: &mut [Reading],
    ) -> bool {
        #[target_feature(enable = "avx2,fma")]
        fn read(
            devices: &[Tabulated],
            at: [&[f64]; 2],
            anchors: &mut [Anchor],
            readings: &mut [Reading],
        ) {
            Tabulated::read_each::<Avx2>(devices, at, anchors, readings);
        }
        let is_able = InstructionSet::detect() >= InstructionSet::Avx2;
        if is_able {
            // SAFETY: the processor has AVX2 and FMA.
            unsafe { read(devices, at, anchors, readings) };
        }
        is_able
    }
}
