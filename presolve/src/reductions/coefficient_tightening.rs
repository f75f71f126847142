//! Shrinks the coefficient of an integer column, where one step from its bound makes the row redundant.
//!
//! If the greatest activity passes the limit by `excess`, no integer column needs a larger coefficient than that. The
//! new row implies the old one, so it may rest on implied bounds that are not in the model.

use pleach_clock::tick;

use crate::numerics::{LIMIT_ERROR, MOST_FACTOR, SIGN, Sum, turned};
use crate::problem::{Activity, Problem};
use crate::statistics::Reduction;

/// A coefficient must shrink at least to this share of itself, or by a half.
const MOST_SHARE: f64 = 0.999;

pub fn is_worthwhile(old: f64, new: f64) -> bool {
    new < MOST_SHARE * old || new <= old - 0.5
}

/// `implied` is the row's activity by the implied bounds.
pub fn reduce(problem: &mut Problem, row: usize, implied: &[Activity; 2]) {
    let Some(side) = problem.rows[row].only_side() else { return };
    let mut limits = problem.rows[row].limits;
    let Some(excess) = implied[side].total().map(|most| most.plus(-1.0, limits[side])) else { return };
    if excess.error() > LIMIT_ERROR {
        return;
    }
    let entries = problem.matrix.row(row);
    tick(10 + 2 * entries.len());
    let mut size = SIGN[side] * excess.tidy();
    if size <= 0.0 || entries.iter().all(|entry| entry.value.abs() <= size) {
        return;
    }
    // Any larger size is valid too, and one far below the row's other coefficients would drown in the tolerance.
    let continuous = entries.iter().filter(|entry| !problem.columns[entry.index()].is_integer);
    size = size.max(continuous.map(|entry| entry.value.abs()).fold(1.0, f64::max) / (10.0 * MOST_FACTOR));
    let mut limit = Sum::of(limits[side]);
    let mut shrunk = Vec::new();
    for (place, entry) in entries.iter().enumerate() {
        let column = &problem.columns[entry.index()];
        if column.is_integer && is_worthwhile(entry.value.abs(), size) {
            let (bound, new) = (column.bounds[turned(side, entry.value)], size.copysign(entry.value));
            limit = limit.plus(-entry.value, bound).plus(new, bound);
            shrunk.push((place, new));
        }
    }
    let Some(limit) = limit.as_limit().filter(|_| !shrunk.is_empty()) else { return };
    limits[side] = limit;
    shrunk.into_iter().for_each(|(place, value)| problem.set_entry(row, place, value));
    problem.set_limits(row, limits);
    problem.count(Reduction::CoefficientTightening);
}
