//! A real number in each lane, and a truth value in each lane.

use super::{Dual, Simd};
use std::ops::{Add, BitAnd, Div, Mul, Neg, Not, Sub};

#[derive(Clone, Copy)]
pub(crate) struct Real<S>(pub(super) S);

#[derive(Clone, Copy)]
pub(crate) struct Mask<S: Simd>(S::Mask);

impl<S: Simd> From<f64> for Real<S> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self(S::splat(value))
    }
}

impl Real<f64> {
    #[inline(always)]
    pub fn get(self) -> f64 {
        self.0
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl<S: Simd> $operator for Real<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
        impl<S: Simd> $operator<f64> for Real<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                Self(self.0.$method(S::splat(other)))
            }
        }
        impl<S: Simd> $operator<Real<S>> for f64 {
            type Output = Real<S>;
            #[inline(always)]
            fn $method(self, other: Real<S>) -> Real<S> {
                Real(S::splat(self).$method(other.0))
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<S: Simd> Neg for Real<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        -0.0 - self
    }
}

impl<S: Simd> Real<S> {
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0.mul_add(factor.0, term.0))
    }

    #[inline(always)]
    pub fn min(self, other: impl Into<Self>) -> Self {
        Self(self.0.min(other.into().0))
    }

    #[inline(always)]
    pub fn max(self, other: impl Into<Self>) -> Self {
        Self(self.0.max(other.into().0))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.max(-self)
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    /// Saturates, so that products neither overflow nor become subnormal, which is slow.
    #[inline(always)]
    pub fn exp(self) -> Self {
        let [least, most] = if S::IS_SINGLE { [-40.0, 80.0] } else { [-200.0, 200.0] };
        Self(self.max(least).min(most).0.exp())
    }

    /// For arguments from 0 to 1.
    #[inline(always)]
    pub fn ln_1p(self) -> Self {
        Self(self.0.ln_1p())
    }

    #[inline(always)]
    pub fn narrow(self) -> Real<S::Narrow> {
        Real(self.0.narrow())
    }

    #[inline(always)]
    pub fn widen(narrow: Real<S::Narrow>) -> Self {
        Self(S::widen(narrow.0))
    }

    #[inline(always)]
    pub fn ln(self) -> Self {
        Self(self.0.ln())
    }

    #[inline(always)]
    pub fn below(self, other: impl Into<Self>) -> Mask<S> {
        Mask(self.0.less(other.into().0))
    }

    #[inline(always)]
    pub fn above(self, other: impl Into<Self>) -> Mask<S> {
        other.into().below(self)
    }
}

impl<S: Simd> Mask<S> {
    #[inline(always)]
    pub fn any(self) -> bool {
        S::any(self.0)
    }

    /// `yes` in the lanes that are set and `no` in the others, where it may be NaN.
    #[inline(always)]
    pub fn pick(self, yes: impl Into<Real<S>>, no: impl Into<Real<S>>) -> Real<S> {
        Real(S::select(self.0, yes.into().0, no.into().0))
    }

    /// [`Mask::pick`] with derivatives.
    #[inline(always)]
    pub fn select<const N: usize>(self, yes: Dual<S, N>, no: impl Into<Dual<S, N>>) -> Dual<S, N> {
        let mut result = no.into();
        result.value = self.pick(yes.value, result.value);
        super::dual::each_slope!(k < N => result.slopes[k] = self.pick(yes.slopes[k], result.slopes[k]));
        result
    }
}

impl<S: Simd> BitAnd for Mask<S> {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(S::and(self.0, other.0))
    }
}

impl<S: Simd> Not for Mask<S> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(S::not(self.0))
    }
}
