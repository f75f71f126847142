//! Tightens bounds from a row's activity. A forcing row, which is met only at its least activity, fixes its columns.

use pleach_clock::tick;
use pleach_lp::tolerance::floor;

use crate::numerics::{
    FEASIBILITY, INTEGER_ROW, LOWER, SIDES, SIGN, Sum, UPPER, VALUE_ERROR, is_modest, short_decimal, turned,
};
use crate::problem::{Activity, Column, Halt, Problem, Status};
use crate::statistics::Reduction;

/// Two rows can tighten each other's columns in small steps for ever. So a column with a wide range is tightened only
/// this often, and a continuous one only by this share of its range.
const MOST_TIGHTENINGS: u8 = 24;
const NARROW_RANGE: f64 = 100.0;
const LEAST_SHARE: f64 = 0.01;

/// The bound on `side` that follows from `coefficient × x + excess ≤ 0`, or from `≥ 0` for a lower limit.
fn derived_bound(column: &Column, side: usize, coefficient: f64, excess: Sum) -> f64 {
    let (reach, sign) = (-excess.value() / coefficient, SIGN[side]);
    let error = excess.error() / coefficient.abs() + f64::EPSILON * reach.abs();
    if column.is_integer {
        return sign * floor(sign * reach + error + INTEGER_ROW / coefficient.abs());
    }
    short_decimal(reach, error).filter(|_| error <= VALUE_ERROR).unwrap_or(reach + 4.0 * sign * error)
}

pub fn is_worthwhile(column: &Column, side: usize, bound: f64) -> bool {
    let (gain, range) = (SIGN[side] * (column.implied[side] - bound), column.implied[UPPER] - column.implied[LOWER]);
    if gain <= 0.0 || !is_modest(bound) {
        return false;
    }
    let has_turns = column.tightenings < MOST_TIGHTENINGS;
    match column.is_integer {
        true => has_turns || range <= NARROW_RANGE,
        false => has_turns && gain > LEAST_SHARE * range.min(bound.abs().max(1.0)) && gain > 10.0 * FEASIBILITY,
    }
}

/// `implied` is the row's activity by the implied bounds. True if a bound changed, which leaves it out of date.
pub fn reduce(problem: &mut Problem, row: usize, implied: &[Activity; 2]) -> Result<bool, Halt> {
    for side in SIDES {
        let before = problem.statistics.applications(Reduction::BoundTightening);
        if problem.rows[row].limits[side].is_finite() && implied[1 - side].num_open() <= 1 {
            tighten_from(problem, row, side, &implied[1 - side])?;
        }
        if problem.statistics.applications(Reduction::BoundTightening) > before {
            problem.touch_row(row);
            return Ok(true);
        }
    }
    Ok(false)
}

fn tighten_from(problem: &mut Problem, row: usize, row_side: usize, least: &Activity) -> Status {
    let limit = problem.rows[row].limits[row_side];
    let excess = least.total().map(|least| least.plus(-1.0, limit));
    let slack = excess.map_or(0.0, |excess| -SIGN[row_side] * excess.value());
    tick(5 * problem.matrix.row(row).len());
    for place in 0..problem.matrix.row(row).len() {
        let (index, coefficient) = problem.matrix.row(row)[place].pair();
        let (column, side) = (&problem.columns[index], turned(row_side, coefficient));
        let (start, range) = (column.implied[1 - side], column.implied[UPPER] - column.implied[LOWER]);
        if column.is_fixed() || coefficient.abs() * range < slack {
            continue;
        }
        let is_forced = |excess: Sum| excess.is_at_most_zero(-SIGN[row_side], VALUE_ERROR * coefficient.abs());
        if !column.is_integer && excess.is_some_and(is_forced) {
            // A row that is missed by a hair is left to the search.
            if slack >= -VALUE_ERROR * coefficient.abs().min(1.0) && column.is_exact_value(start) {
                problem.fix(index, start);
                problem.count(Reduction::BoundTightening);
            }
            continue;
        }
        let Some(rest) = least.without(coefficient, start) else { continue };
        tick(20);
        let bound = derived_bound(column, side, coefficient, rest.plus(-1.0, limit));
        if is_worthwhile(column, side, bound) && SIGN[side] * (bound - start) >= 0.0 {
            problem.columns[index].tightenings = column.tightenings.saturating_add(1);
            problem.imply(index, side, bound)?;
            problem.count(Reduction::BoundTightening);
        }
    }
    Ok(())
}
