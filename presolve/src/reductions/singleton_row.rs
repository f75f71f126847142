//! A row with one entry is a bound.

use pleach_lp::tolerance::floor;

use crate::numerics::{FEASIBILITY, INTEGER_ROW, SIDES, SIGN, Sum, quotient, turned};
use crate::problem::{Problem, Status};
use crate::statistics::Reduction;

/// The bound that says just what the row's limit does, unless a tolerance would decide it.
fn equivalent_bound(problem: &Problem, row: usize, row_side: usize) -> Option<f64> {
    let (index, coefficient) = problem.matrix.row(row)[0].pair();
    let (column, row, side) = (&problem.columns[index], &problem.rows[row], turned(row_side, coefficient));
    let (limit, sign) = (row.limits[row_side], SIGN[side]);
    if column.is_integer {
        let reach = sign * quotient(limit, coefficient);
        let bound = sign * floor(reach + INTEGER_ROW / coefficient.abs());
        let is_slack = sign * bound > sign * column.bounds[side];
        return (is_slack || row.is_met(row_side, Sum::default().plus(coefficient, bound))).then_some(bound);
    }
    let bound = quotient(limit, coefficient);
    let crossing = sign * (column.bounds[1 - side] - bound);
    let is_doubtful = |miss: f64| miss > 0.0 && miss * coefficient.abs().min(1.0) <= FEASIBILITY;
    let is_near_zero = !column.is_plain() && is_doubtful(-sign * bound);
    let is_round_off = crossing * coefficient.abs().max(1.0) <= 0.1 * FEASIBILITY;
    (bound.is_finite() && !is_near_zero && (is_round_off || !is_doubtful(crossing))).then_some(bound)
}

pub fn reduce(problem: &mut Problem, row: usize) -> Status {
    let &[entry] = problem.matrix.row(row) else { return Ok(()) };
    let mut is_replaced = true;
    for side in SIDES {
        if problem.rows[row].limits[side].is_finite() {
            match equivalent_bound(problem, row, side) {
                Some(bound) => problem.tighten(entry.index(), turned(side, entry.value), bound)?,
                None => is_replaced = false,
            }
        }
    }
    if is_replaced {
        problem.remove_row(row);
        problem.count(Reduction::SingletonRow);
    }
    Ok(())
}
