//! Presolve's tolerances, and sums that know their own round-off.

use pleach_lp::tolerance::{self, nearest};
use pleach_lp::{Compensated, whole_lower, whole_upper};

/// Indices into a pair of bounds or limits, and the directions that lead to them.
pub const LOWER: usize = 0;
pub const UPPER: usize = 1;
pub const SIDES: [usize; 2] = [LOWER, UPPER];
/// The factor that makes each side an upper one.
pub const SIGN: [f64; 2] = [-1.0, 1.0];
pub const UNLIMITED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// How far a row must be broken to rule out a point.
pub const FEASIBILITY: f64 = tolerance::PROPAGATION;
/// How far the search lets a row of integer columns be broken.
pub const INTEGER_ROW: f64 = 0.999 * FEASIBILITY;
/// The most round-off that a reduction may put into a limit.
pub const LIMIT_ERROR: f64 = 2e-8;
/// The most round-off that a reduction may put into a column's value.
pub const VALUE_ERROR: f64 = 1e-9;
/// The relative error of a product of two numbers that were rounded from decimals.
const PRODUCT_ERROR: f64 = 2.0 * f64::EPSILON;
/// The largest factor, and the inverse of the least, by which a row or column is added to another.
pub const MOST_FACTOR: f64 = 1e3;

/// The side that corresponds to `side` after multiplying by `factor`.
#[inline]
pub fn turned(side: usize, factor: f64) -> usize {
    side ^ usize::from(factor < 0.0)
}

#[inline]
pub fn is_whole(value: f64) -> bool {
    nearest(value) == value
}

/// Whether a bound is small enough to compute with.
#[inline]
pub fn is_modest(bound: f64) -> bool {
    bound.abs() < tolerance::HUGE
}

pub fn is_moderate_factor(factor: f64) -> bool {
    (1.0 / MOST_FACTOR..=MOST_FACTOR).contains(&factor.abs())
}

/// Whether a float is just what its author meant: a whole number of sixteenths.
#[inline]
pub fn is_exact(value: f64) -> bool {
    is_whole(16.0 * value)
}

/// The whole number or short decimal within `error` of `value`, which is then taken to be the true result.
#[inline]
pub fn short_decimal(value: f64, error: f64) -> Option<f64> {
    if (value - nearest(value)).abs() <= error {
        return Some(nearest(value) + 0.0);
    }
    let decimal = nearest(value * 1e6) / 1e6;
    ((value - decimal).abs() <= error).then_some(decimal)
}

/// The decimal of about twelve digits that is nearest to `value`.
fn in_twelve_digits(value: f64) -> f64 {
    let mut power = 1.0;
    while (value * power).abs() < 1e10 && power < 1e21 {
        power *= 100.0;
    }
    nearest(value * power) / power
}

/// Whether a number has too many digits to be the decimal that a modeller wrote.
pub fn is_rounded(value: f64) -> bool {
    !is_exact(value) && in_twelve_digits(value) != value
}

/// A quotient of two data, without its round-off if it is a short decimal.
pub fn quotient(numerator: f64, denominator: f64) -> f64 {
    let value = numerator / denominator;
    if is_exact(numerator) && is_exact(denominator) {
        return value + 0.0;
    }
    short_decimal(value, PRODUCT_ERROR * value.abs()).unwrap_or(value)
}

/// Whether `value` is `factor × other`, but for round-off.
#[inline]
pub fn is_multiple(value: f64, factor: f64, other: f64) -> bool {
    (value - factor * other).abs() <= 2.0 * PRODUCT_ERROR * value.abs()
}

/// The whole values that meet a pair of bounds.
pub fn whole_bounds([lower, upper]: [f64; 2]) -> [f64; 2] {
    [whole_lower(lower), whole_upper(upper)]
}

/// A well-mixed hash, the last step of SplitMix64 (Steele, Lea and Flood 2014).
#[inline]
pub fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// A compensated sum of products, with a bound on how far it is from the sum of the numbers as they were written.
/// Whole numbers add no error, so a big-M cancels exactly.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum {
    total: Compensated,
    error: f64,
}

impl Sum {
    #[inline]
    pub fn of(value: f64) -> Self {
        Self { total: value.into(), error: if is_exact(value) { 0.0 } else { f64::EPSILON * value.abs() } }
    }

    #[inline]
    pub fn add(&mut self, a: f64, b: f64) {
        /// Below this, a product of sixteenths fits a float.
        const EXACT_PRODUCTS: f64 = (1u64 << 45) as f64;
        let product = a * b;
        if product == 0.0 {
            return;
        }
        self.total.add_term(product);
        if !(is_exact(a) && is_exact(b) && (product.abs() < EXACT_PRODUCTS || a.abs() == 1.0 || b.abs() == 1.0)) {
            self.error += PRODUCT_ERROR * product.abs();
        }
    }

    #[inline]
    pub fn plus(mut self, a: f64, b: f64) -> Self {
        self.add(a, b);
        self
    }

    #[inline]
    pub fn value(self) -> f64 {
        self.total.value()
    }

    #[inline]
    pub fn error(self) -> f64 {
        self.error + self.total.remainder().abs()
    }

    /// The value, as a short decimal if one is within the error. That keeps errors from piling up.
    pub fn tidy(self) -> f64 {
        let (value, error) = (self.value(), self.error());
        if error == 0.0 { value + 0.0 } else { short_decimal(value, error).unwrap_or(value) }
    }

    /// The value, if it is accurate enough to be a row's limit.
    pub fn as_limit(self) -> Option<f64> {
        (self.error() <= LIMIT_ERROR).then(|| self.tidy())
    }

    /// The value, unless cancellation has left too few digits for a coefficient or a cost.
    pub fn as_coefficient(self) -> Option<f64> {
        let (size, error) = (self.value().abs(), self.error());
        if size <= 8.0 * error {
            (error <= VALUE_ERROR).then_some(0.0)
        } else {
            let (tidy, decimal) = (self.tidy(), || in_twelve_digits(self.value()));
            let is_long_decimal = error > 0.0 && is_rounded(tidy) && (decimal() - self.value()).abs() <= error;
            (size > 1e9 * error).then(|| if is_long_decimal { decimal() } else { tidy })
        }
    }

    /// Whether `sign × sum ≤ 0`. A tie within the error counts, if that error is at most `harmless`.
    #[inline]
    pub fn is_at_most_zero(self, sign: f64, harmless: f64) -> bool {
        let error = self.error();
        sign * self.value() <= if error <= harmless { error } else { -error }
    }
}

/// `limit + a × b`, if it is accurate enough to be a limit. A missing limit stays missing.
pub fn shifted(limit: f64, a: f64, b: f64) -> Option<f64> {
    if limit.is_infinite() || a == 0.0 || b == 0.0 { Some(limit) } else { Sum::of(limit).plus(a, b).as_limit() }
}

pub fn both_shifted(limits: [f64; 2], a: f64, b: f64) -> Option<[f64; 2]> {
    Some([shifted(limits[LOWER], a, b)?, shifted(limits[UPPER], a, b)?])
}
