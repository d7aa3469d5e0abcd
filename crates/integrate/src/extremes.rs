//! Comparisons for inner loops. Each is one instruction, where `f64::max` takes five to mind NaN.

/// `kept`, unless `other` is larger.
#[inline]
pub fn larger<T: PartialOrd>(kept: T, other: T) -> T {
    if other > kept { other } else { kept }
}

/// `kept`, unless `other` is smaller.
#[inline]
pub fn smaller<T: PartialOrd>(kept: T, other: T) -> T {
    if other < kept { other } else { kept }
}
