//! Finds out when the optimum can take only evenly spaced values.

use pleach_model::Sparse;

use pleach_lp::tolerance::{self, floor};
use pleach_lp::{Linear, gcd};

/// The values `origin + k × step`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ObjectiveStep {
    pub origin: f64,
    pub step: f64,
}

impl ObjectiveStep {
    /// With `rows_are_all`, no constraint lies outside the rows, so continuous columns can be shown integral.
    pub fn of(linear: &Linear, by_column: &Sparse, rows_are_all: bool) -> Option<Self> {
        let is_fixed = |column: usize| linear.lower[column] == linear.upper[column];
        let priced = || (0..linear.cost.len()).filter(|&column| linear.cost[column] != 0.0);
        let moving = || priced().filter(|&column| !is_fixed(column));
        let continuous: Vec<_> = moving().filter(|&column| !linear.integer[column]).collect();
        if !(continuous.is_empty() || rows_are_all && are_integral_at_vertices(linear, by_column, continuous)) {
            return None;
        }
        let fixed = || priced().filter(|&column| is_fixed(column)).map(|j| linear.cost[j] * linear.lower[j]);
        let step = common_step(moving().map(|column| linear.cost[column]))?;
        // Round-off in the origin, and in the way back from it to an objective near zero, must stay within the margin.
        let size = linear.offset.abs() + fixed().map(f64::abs).sum::<f64>();
        (size < 1e10 * step).then(|| Self { origin: linear.offset + fixed().sum::<f64>(), step })
    }

    /// How far above a grid value a bound must be to rule that value out.
    #[inline]
    pub fn margin(&self, value: f64) -> f64 {
        1e-4 * self.step + tolerance::LEAST_GAP * value.abs()
    }

    #[inline]
    pub fn round_up(&self, bound: f64) -> f64 {
        if !bound.is_finite() {
            return bound;
        }
        self.origin - self.step * floor((self.origin + self.margin(bound) - bound) / self.step)
    }
}

/// The largest number of which all `values` are whole multiples, if it is a simple fraction.
pub fn common_step(values: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    [1.0, 600.0, 1e4, 75600.0, 1e6].into_iter().find_map(|denominator| {
        let divisor = values.clone().try_fold(0, |divisor, value| {
            let scaled = value.abs() * denominator;
            let whole = scaled.round();
            (whole < 1e13 && (scaled - whole).abs() <= 1e-15 * whole).then(|| gcd(whole as u64, divisor))
        });
        divisor.filter(|&divisor| divisor > 0).map(|divisor| divisor as f64 / denominator)
    })
}

/// Whether, for any values of the integer columns, the continuous columns linked to `seeds` are integral at
/// every vertex. That holds when their rows have integer data and their own entries are totally unimodular.
fn are_integral_at_vertices(linear: &Linear, by_column: &Sparse, seeds: Vec<usize>) -> bool {
    let whole = |value: f64| value.is_infinite() || value == value.round();
    let mut column_seen = vec![false; linear.cost.len()];
    let mut row_seen = vec![false; linear.row_lower.len()];
    let mut entries = Vec::new();
    let mut waiting = seeds;
    while let Some(column) = waiting.pop() {
        if std::mem::replace(&mut column_seen[column], true) {
            continue;
        }
        if !whole(linear.lower[column]) || !whole(linear.upper[column]) {
            return false;
        }
        for (row, value) in by_column.line(column) {
            if value.abs() != 1.0 {
                return false;
            }
            entries.push((row, column, value));
            if !std::mem::replace(&mut row_seen[row], true) {
                let data = linear.matrix.line(row).map(|(_, value)| value);
                if !data.chain([linear.row_lower[row], linear.row_upper[row]]).all(whole) {
                    return false;
                }
                waiting.extend(linear.matrix.line(row).map(|(other, _)| other).filter(|&other| !linear.integer[other]));
            }
        }
    }
    let block = Sparse::from_entries(row_seen.len(), entries.into_iter());
    let transposed = block.transposed(column_seen.len());
    is_signed_network(&block, &transposed) || is_signed_network(&transposed, &block)
}

/// The test of Heller and Tompkins (1956) for a ±1 matrix: no line has over two entries, and the crossing
/// lines can be given signs that make the two entries of each line cancel.
fn is_signed_network(lines: &Sparse, crossing: &Sparse) -> bool {
    if (0..lines.lines()).any(|line| lines.line(line).len() > 2) {
        return false;
    }
    let mut signs = vec![0.0; crossing.lines()];
    for start in 0..signs.len() {
        if signs[start] != 0.0 {
            continue;
        }
        signs[start] = 1.0;
        let mut waiting = vec![start];
        while let Some(at) = waiting.pop() {
            for (line, value) in crossing.line(at) {
                let Some((other, other_value)) = lines.line(line).find(|&(other, _)| other != at) else { continue };
                let needed = -signs[at] * value * other_value;
                if signs[other] == 0.0 {
                    signs[other] = needed;
                    waiting.push(other);
                } else if signs[other] != needed {
                    return false;
                }
            }
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Three continuous columns of cost one, with one row `x + sign × y ≥ 1` for each pair.
    fn triangle(sign: f64) -> Option<ObjectiveStep> {
        let mut linear = Linear::default();
        (0..3).for_each(|_| _ = linear.add_column(1.0, 0.0, 9.0, false));
        [(0, 1), (1, 2), (0, 2)].into_iter().for_each(|(x, y)| linear.add_row([(x, 1.0), (y, sign)], 1.0, 9.0));
        ObjectiveStep::of(&linear, &linear.matrix.transposed(3), true)
    }

    #[test]
    fn differences_are_integral_and_an_odd_cycle_of_sums_is_not() {
        assert_eq!(triangle(-1.0), Some(ObjectiveStep { origin: 0.0, step: 1.0 }));
        assert_eq!(triangle(1.0), None);
    }

    #[test]
    fn steps_are_found_only_for_exact_fractions() {
        assert_eq!(common_step([0.25, -1.5, 4.0].into_iter()), Some(0.25));
        assert_eq!(common_step([12.0, 18.0].into_iter()), Some(6.0));
        assert_eq!(common_step([1.0, 1.000_000_000_1].into_iter()), None);
        assert_eq!(common_step([1.0, 1e-12].into_iter()), None);
    }
}
