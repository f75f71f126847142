//! Whole numbers: the bounds of an integer column, and common divisors.

use crate::tolerance::{INTEGRALITY, floor};

/// The least whole value that meets a lower bound.
#[inline]
pub fn whole_lower(lower: f64) -> f64 {
    -floor(INTEGRALITY - lower)
}

/// The greatest whole value that meets an upper bound.
#[inline]
pub fn whole_upper(upper: f64) -> f64 {
    floor(upper + INTEGRALITY)
}

#[inline]
pub fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}
