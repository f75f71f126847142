//! A simplex variable, as our own back ends hold it.

use crate::backend::Candidate;
use crate::region::Region;
use crate::tolerance;

/// A column of the problem or the activity of a row, in scaled units.
#[derive(Clone, Copy, Debug)]
pub struct Variable {
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
    pub id: u32,
    /// How far the value may pass a bound.
    pub tolerance: f32,
}

impl Variable {
    /// The way a nonbasic variable can move: 1 from its lower bound, -1 from its upper, 0 if fixed.
    #[inline(always)]
    pub fn direction(&self) -> f64 {
        f64::from(i8::from(self.value < self.upper) - i8::from(self.value > self.lower))
    }

    /// Whether a nonbasic variable can move either way.
    #[inline(always)]
    pub fn is_loose(&self) -> bool {
        self.lower < self.value && self.value < self.upper
    }
}

/// The variable `id` at the unscaled `value`.
#[inline(always)]
pub fn variable(region: &Region, id: usize, value: f64) -> Variable {
    let ((lower, upper), inverse) = (region.variable_bounds(id), 1.0 / region.variable_scale(id));
    let size = lower.abs().min(upper.abs()).max(1.0);
    let tolerance = (tolerance::PRIMAL * (size * inverse).min(1.0)).max(tolerance::LEAST_VIOLATION) as f32;
    Variable { value: value * inverse, lower: lower * inverse, upper: upper * inverse, id: id as u32, tolerance }
}

/// Where a nonbasic variable rests: at the bound asked for, or the other if that is huge, or else at zero.
pub fn resting_value(lower: f64, upper: f64, at_upper: bool) -> f64 {
    let choices = if at_upper { [upper, lower] } else { [lower, upper] };
    choices.into_iter().find(|bound| bound.abs() < tolerance::HUGE).unwrap_or(0.0f64.max(lower).min(upper))
}

/// Lists the integer columns among `basic` whose values are fractional. Such columns are not scaled.
#[inline]
pub fn fractional(
    basic: impl ExactSizeIterator<Item = (usize, f64)>,
    region: &Region,
    candidates: &mut Vec<Candidate>,
) {
    let integer = region.problem.linear.integer.as_slice();
    candidates.resize(basic.len() + 1, Candidate { column: 0, value: 0.0 });
    let mut count = 0;
    for (column, value) in basic {
        candidates[count] = Candidate { column, value };
        let is_integer =
            (column < integer.len()) & integer.get(column.min(integer.len().wrapping_sub(1))).is_some_and(|&is| is);
        count += usize::from(is_integer & tolerance::is_fractional(value));
    }
    candidates.truncate(count);
}

/// The same from every column's value. One just beyond a bound cannot be split, and counts as at it.
pub fn fractional_among(values: &[f64], region: &Region, candidates: &mut Vec<Candidate>) {
    let within = |column: usize| values[column].max(region.domain.lower[column]).min(region.domain.upper[column]);
    let all = region.problem.integers().map(|column| Candidate { column, value: within(column) });
    candidates.clear();
    candidates.extend(all.filter(|candidate| tolerance::is_fractional(candidate.value)));
}
