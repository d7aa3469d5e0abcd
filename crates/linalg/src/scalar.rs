//! The numbers that a matrix can hold.

use num_complex::Complex64;
use std::ops::{Add, Mul, Sub, SubAssign};

/// A real or a complex number, whose default is zero.
pub trait Scalar:
    Copy + Default + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + SubAssign
{
    /// A norm, for choosing pivots.
    fn size(self) -> f64;

    /// One over it.
    fn recip(self) -> Self;
}

impl Scalar for f64 {
    #[inline]
    fn size(self) -> f64 {
        self.abs()
    }

    #[inline]
    fn recip(self) -> Self {
        1.0 / self
    }
}

impl Scalar for Complex64 {
    #[inline]
    fn size(self) -> f64 {
        self.l1_norm()
    }

    #[inline]
    fn recip(self) -> Self {
        // Scaled first, so that the square of the size stays in range.
        let scale = 1.0 / self.size();
        (self * scale).inv() * scale
    }
}
