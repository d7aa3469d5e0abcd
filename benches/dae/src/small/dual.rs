//! Dual numbers, which give the peer exact products of a Jacobian and a vector.

use crate::problems::Number;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A value and its slope.
#[derive(Clone, Copy)]
pub struct Dual(pub f64, pub f64);

impl From<f64> for Dual {
    fn from(value: f64) -> Self {
        Self(value, 0.0)
    }
}

impl Neg for Dual {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0, -self.1)
    }
}

macro_rules! operator {
    ($name:ident $method:ident, |$a:ident, $b:ident| $slope:expr, $by_constant:expr) => {
        impl $name for Dual {
            type Output = Self;

            fn $method(self, $b: Self) -> Self {
                let $a = self;
                Self($a.0.$method($b.0), $slope)
            }
        }

        impl $name<f64> for Dual {
            type Output = Self;

            fn $method(self, $b: f64) -> Self {
                let $a = self;
                Self($a.0.$method($b), $by_constant)
            }
        }
    };
}

operator!(Add add, |a, b| a.1 + b.1, a.1);
operator!(Sub sub, |a, b| a.1 - b.1, a.1);
operator!(Mul mul, |a, b| a.1 * b.0 + a.0 * b.1, a.1 * b);
operator!(Div div, |a, b| (a.1 - a.0 / b.0 * b.1) / b.0, a.1 / b);

impl Number for Dual {
    fn value(self) -> f64 {
        self.0
    }

    fn sqrt(self) -> Self {
        let root = self.0.sqrt();
        Self(root, 0.5 * self.1 / root)
    }

    fn exp_m1(self) -> Self {
        let value = self.0.exp_m1();
        Self(value, (value + 1.0) * self.1)
    }
}
