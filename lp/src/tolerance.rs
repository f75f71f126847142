//! The search's tolerances. The solution checker says what is feasible, and has the last word.

/// A value this near to an integer is not branched on, unless rounding it breaks a row.
pub const INTEGRALITY: f64 = 1e-6;
/// How far an LP solution may pass a limit of size one.
pub const PRIMAL: f64 = 1e-7;
/// How far a row must be broken before propagation acts on it.
pub const PROPAGATION: f64 = pleach_model::check::TOLERANCE;
/// The error that a solver's duals leave in a reduced cost, relative to the total size of its terms.
pub const DUAL: f64 = 1e-9;
/// A bound this large is treated as missing when it would magnify round-off.
pub const HUGE: f64 = 1e9;
/// Allowance for round-off in a sum, relative to the total size of its terms.
pub const ROUND_OFF: f64 = 1e-14;
/// The smallest relative gap that double precision can prove.
pub const LEAST_GAP: f64 = 1e-9;
/// How far, relatively, an LP objective may lie from the bound that its duals prove.
pub const AGREEMENT: f64 = 1e-6;
/// Data this near to an integer are taken as that integer.
pub const DATA: f64 = 1e-9;

/// Scaled primal violations below this are never worth a pivot.
pub const LEAST_VIOLATION: f64 = 1e-10;
/// Scaled entries below this are never pivots.
pub const PIVOT: f64 = 1e-8;
/// The scaled dual infeasibility that the ratio test accepts in return for a larger pivot.
pub const HARRIS: f64 = 1e-11;
/// The scaled dual infeasibility that needs repair.
pub const SCALED_DUAL: f64 = 1e-9;
/// Scaled entries below this are round-off.
pub const ZERO: f64 = 1e-13;

/// How far a row with these limits may be missed only because its data are rounded. It is within what the checker allows.
#[inline]
pub fn data_round_off(lower: f64, upper: f64) -> f64 {
    let size = |limit: f64| if limit.is_finite() { limit.abs() } else { 0.0 };
    (DATA + 2e-15 * size(lower).max(size(upper))).min(0.5 * PROPAGATION)
}

/// The nearest integer. `f64::round` and `f64::floor` are library calls in a binary that must also run on
/// processors without SSE4.1; adding and removing 1.5 × 2⁵² rounds in two instructions.
#[inline]
pub fn nearest(value: f64) -> f64 {
    const SHIFT: f64 = 6_755_399_441_055_744.0;
    if value.abs() < 1e15 { (value + SHIFT) - SHIFT } else { value }
}

#[inline]
pub fn floor(value: f64) -> f64 {
    let nearest = nearest(value);
    nearest - f64::from(u8::from(nearest > value))
}

#[inline]
pub fn is_fractional(value: f64) -> bool {
    (value - nearest(value)).abs() > INTEGRALITY
}
