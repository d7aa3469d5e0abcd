//! Forward-mode automatic differentiation.

use super::{Mask, Real, Simd};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A value and its derivatives by `N` variables. With `N` = 0 only values are computed.
#[derive(Clone, Copy)]
pub(crate) struct Dual<S, const N: usize> {
    pub value: Real<S>,
    pub slopes: [Real<S>; N],
}

/// A loop unrolled by hand: thousands of real loops would slow the compiler and debug builds.
macro_rules! each_slope {
    ($k:ident < $count:ident => $body:expr) => {
        if $count > 0 {
            let $k = 0;
            $body;
        }
        if $count > 1 {
            let $k = 1;
            $body;
        }
        if $count > 2 {
            let $k = 2;
            $body;
        }
        if const { $count > 3 } {
            for $k in 3..$count {
                $body;
            }
        }
    };
}
pub(super) use each_slope;

impl<S: Simd, const N: usize> From<Real<S>> for Dual<S, N> {
    #[inline(always)]
    fn from(value: Real<S>) -> Self {
        Self { value, slopes: [Real::from(0.0); N] }
    }
}

impl<S: Simd, const N: usize> From<f64> for Dual<S, N> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Real::from(value).into()
    }
}

impl<S: Simd> Dual<S, 1> {
    /// This function of `inner` as a function of the variables of `inner`. Working on one
    /// variable for as long as possible saves two thirds of the derivatives.
    #[inline(always)]
    pub fn of<const N: usize>(self, inner: Dual<S, N>) -> Dual<S, N> {
        inner.chain(self.value, self.slopes[0])
    }
}

impl<S: Simd, const N: usize> Dual<S, N> {
    /// The independent variable number `index`.
    #[inline(always)]
    pub fn variable(value: Real<S>, index: usize) -> Self {
        let mut result = Self::from(value);
        each_slope!(k < N => result.slopes[k] = Real::from(if k == index { 1.0 } else { 0.0 }));
        result
    }

    #[inline(always)]
    pub fn widen(narrow: Dual<S::Narrow, N>) -> Self {
        let mut result = Self::from(Real::widen(narrow.value));
        each_slope!(k < N => result.slopes[k] = Real::widen(narrow.slopes[k]));
        result
    }

    /// This function of `inner` as a function of the variables of `inner`.
    #[inline(always)]
    pub fn through<const M: usize>(self, inner: [Dual<S, M>; N]) -> Dual<S, M> {
        let mut result = Dual::from(self.value);
        each_slope!(k < N => result = result + inner[k].chain(0.0.into(), self.slopes[k]));
        result
    }

    /// The sum of the value and the slopes, which is finite only if they all are.
    #[inline(always)]
    pub fn checksum(self) -> Real<S> {
        let mut sum = self.value;
        each_slope!(k < N => sum = sum + self.slopes[k]);
        sum
    }

    /// f(self), given the value and the derivative of f.
    #[inline(always)]
    pub fn chain(mut self, value: Real<S>, slope: Real<S>) -> Self {
        self.value = value;
        each_slope!(k < N => self.slopes[k] = self.slopes[k] * slope);
        self
    }

    /// f(self, other), given the value and both partial derivatives of f.
    #[inline(always)]
    pub fn chain2(mut self, other: Self, value: Real<S>, by: [Real<S>; 2]) -> Self {
        self.value = value;
        each_slope!(k < N => self.slopes[k] = self.slopes[k].mul_add(by[0], other.slopes[k] * by[1]));
        self
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        let inverse = 1.0 / self.value;
        self.chain(inverse, -inverse * inverse)
    }

    #[inline(always)]
    pub fn square(self) -> Self {
        self.chain(self.value * self.value, self.value + self.value)
    }

    #[inline(always)]
    pub fn cube(self) -> Self {
        let square = self.value * self.value;
        self.chain(square * self.value, 3.0 * square)
    }

    /// Zero, with zero slope, for arguments that are not positive.
    #[inline(always)]
    pub fn sqrt(self) -> Self {
        let root = self.value.max(0.0).sqrt();
        self.chain(root, self.above(1e-100).pick(0.5 / root, 0.0))
    }

    #[inline(always)]
    pub fn exp(self) -> Self {
        let power = self.value.exp();
        self.chain(power, power)
    }

    #[inline(always)]
    pub fn ln(self) -> Self {
        self.chain(self.value.ln(), 1.0 / self.value)
    }

    /// ln(1 + eˣ), accurate in both tails.
    #[inline(always)]
    pub fn softplus(self) -> Self {
        let tail = (-self.value.abs().min(S::TAIL)).exp();
        let slope = self.above(0.0).pick(1.0, tail) / (1.0 + tail);
        self.chain(self.value.max(0.0) + tail.ln_1p(), slope)
    }

    /// ½·(x + √(x² + `rounding`)): max(x, 0) with a round corner.
    #[inline(always)]
    pub fn ramp(self, rounding: impl Into<Real<S>>) -> Self {
        let rounding = rounding.into() + S::TINY * S::TINY;
        let root = self.value.mul_add(self.value, rounding).sqrt();
        let value = 0.5 * (self.value + root);
        self.chain(value, value / root)
    }

    /// `floor + (self − floor).ramp(rounding)`, without the digits that a distant floor would cancel.
    #[inline(always)]
    pub fn ramp_from(self, floor: Real<S>, rounding: Real<S>) -> Self {
        let height = self.value - floor;
        let root = height.mul_add(height, rounding).sqrt();
        let value = self.value.max(floor) + 0.5 * rounding / (root + height.abs());
        self.chain(value, (value - floor) / root)
    }

    /// For a positive base.
    #[inline(always)]
    pub fn pow(self, exponent: Real<S>) -> Self {
        let power = (self.value.ln() * exponent).exp();
        self.chain(power, power * (exponent / self.value))
    }

    #[inline(always)]
    pub fn below(self, other: impl Into<Self>) -> Mask<S> {
        self.value.below(other.into().value)
    }

    #[inline(always)]
    pub fn above(self, other: impl Into<Self>) -> Mask<S> {
        self.value.above(other.into().value)
    }

    /// A tie goes to `self`.
    #[inline(always)]
    pub fn min(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        other.below(self).select(other, self)
    }

    /// A tie goes to `self`.
    #[inline(always)]
    pub fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        other.above(self).select(other, self)
    }
}

macro_rules! operator {
    ($operator:ident $method:ident($a:ident: $left:ty, $b:ident: $right:ty) $body:block) => {
        impl<S: Simd, const N: usize> $operator<$right> for $left {
            type Output = Dual<S, N>;
            #[inline(always)]
            #[allow(unused_mut, clippy::suspicious_arithmetic_impl)]
            fn $method(self, mut $b: $right) -> Dual<S, N> {
                let mut $a = self;
                $body
            }
        }
    };
}

operator!(Add add(a: Dual<S, N>, b: Dual<S, N>) {
    a.value = a.value + b.value;
    each_slope!(k < N => a.slopes[k] = a.slopes[k] + b.slopes[k]);
    a
});
operator!(Sub sub(a: Dual<S, N>, b: Dual<S, N>) {
    a.value = a.value - b.value;
    each_slope!(k < N => a.slopes[k] = a.slopes[k] - b.slopes[k]);
    a
});
operator!(Mul mul(a: Dual<S, N>, b: Dual<S, N>) {
    a.chain2(b, a.value * b.value, [b.value, a.value])
});
operator!(Div div(a: Dual<S, N>, b: Dual<S, N>) {
    let inverse = 1.0 / b.value;
    let quotient = a.value * inverse;
    a.chain2(b, quotient, [inverse, -quotient * inverse])
});

macro_rules! with_constant {
    ($constant:ty) => {
        operator!(Add add(a: Dual<S, N>, b: $constant) { Dual { value: a.value + b, ..a } });
        operator!(Add add(a: $constant, b: Dual<S, N>) { b + a });
        operator!(Sub sub(a: Dual<S, N>, b: $constant) { Dual { value: a.value - b, ..a } });
        operator!(Sub sub(a: $constant, b: Dual<S, N>) { -b + a });
        operator!(Mul mul(a: Dual<S, N>, b: $constant) { a.chain(a.value * b, b.into()) });
        operator!(Mul mul(a: $constant, b: Dual<S, N>) { b * a });
        operator!(Div div(a: Dual<S, N>, b: $constant) { a * (1.0 / b) });
        operator!(Div div(a: $constant, b: Dual<S, N>) {
            let inverse = 1.0 / b.value;
            let quotient = a * inverse;
            b.chain(quotient, -quotient * inverse)
        });
    };
}
with_constant!(Real<S>);
with_constant!(f64);

impl<S: Simd, const N: usize> Neg for Dual<S, N> {
    type Output = Self;
    #[inline(always)]
    fn neg(mut self) -> Self {
        self.value = -self.value;
        each_slope!(k < N => self.slopes[k] = -self.slopes[k]);
        self
    }
}
