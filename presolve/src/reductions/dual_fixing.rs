//! Moves a column as far as it can go in a direction that costs nothing and breaks no row.

use pleach_clock::tick;
use pleach_lp::tolerance::floor;

use crate::numerics::{LOWER, SIDES, SIGN, UPPER, is_modest, is_rounded, quotient, turned};
use crate::postsolve::Step;
use crate::problem::{Column, Entry, Halt, Problem, Status};
use crate::statistics::Reduction;

/// A column that costs nothing and has no bound can meet all its rows, whatever the other columns do.
fn drop_with_rows(problem: &mut Problem, column: usize) {
    let Column { bounds, is_integer, .. } = problem.columns[column];
    if !problem
        .has_room(problem.matrix.column(column).iter().map(|entry| problem.matrix.row(entry.index()).len()).sum())
    {
        return;
    }
    while let Some((row, coefficient)) = problem.matrix.column(column).last().map(|entry| entry.pair()) {
        let step = Step::Fit { coefficient, limits: problem.rows[row].limits, bounds, is_integer };
        problem.postsolve.push(column, step, problem.other_terms(row, column));
        problem.remove_row(row);
    }
    problem.fix_dually(column, 0f64.clamp(bounds[LOWER], bounds[UPPER]));
    problem.count(Reduction::DualFixing);
}

/// A column need not go further against `direction` than where every row that it helps is sure to be met.
fn strengthen_bound(problem: &mut Problem, index: usize, direction: usize) -> Status {
    let Column { mut bounds, implied, is_integer, .. } = problem.columns[index];
    let sign = -SIGN[direction];
    let mut needed = sign * implied[direction];
    // A new bound on a continuous column is worth its degeneracy only if it is far tighter.
    let mut most = sign * implied[1 - direction];
    if !is_integer && most.is_finite() {
        most = if needed.is_finite() { 0.5 * (needed + most) } else { most - 0.5 * most.abs() };
    }
    let entries = problem.matrix.column(index);
    let locking = || entries.iter().filter(|entry| problem.rows[entry.index()].locks(entry.value, direction));
    for entry in locking() {
        tick(25);
        let (row, side) = (&problem.rows[entry.index()], turned(direction, entry.value));
        let Some(rest) = row.activity[side].without(entry.value, bounds[direction]) else { return Ok(()) };
        let reach = -sign * quotient(rest.plus(-1.0, row.limits[side]).tidy(), entry.value);
        needed = needed.max(if is_integer { -floor(-reach) } else { reach });
        if needed >= most {
            return Ok(());
        }
    }
    let may_shrink_big_m = |entry: &Entry| {
        let (row, len) = (&problem.rows[entry.index()], problem.matrix.row(entry.index()).len());
        row.locks(entry.value, 1 - direction) && row.only_side().is_some() && (row.num_continuous as usize) < len
    };
    let is_useful = is_modest(needed) && (is_integer || !is_rounded(needed) && entries.iter().any(may_shrink_big_m));
    if !is_useful || !locking().all(|&entry| problem.is_met_at(entry, index, direction, sign * needed)) {
        return Ok(());
    }
    bounds[1 - direction] = sign * needed;
    problem.postsolve.push(index, Step::Clamp { bounds }, []);
    problem.count(Reduction::DualFixing);
    problem.tighten(index, 1 - direction, sign * needed)
}

/// `locks` counts the rows that moving down, and up, can break.
pub fn reduce(problem: &mut Problem, index: usize, locks: [usize; 2]) -> Status {
    let column = problem.columns[index].clone();
    let least = 0f64.clamp(column.bounds[LOWER], column.bounds[UPPER]);
    // Zero meets every side constraint, except an indicator that it turns on.
    let may_rest = column.is_plain() || least == 0.0 && !column.is_kept && !column.roles.switches[0];
    if column.cost == 0.0 && may_rest && problem.matrix.column(index).is_empty() {
        problem.fix_dually(index, least);
        problem.count(Reduction::DualFixing);
        return Ok(());
    }
    let mut directions = SIDES.into_iter().filter(|&side| SIGN[side] * column.cost <= 0.0 && column.may_move(side));
    if let Some(direction) = directions.clone().find(|&direction| locks[direction] == 0) {
        let bound = column.bounds[direction];
        if is_modest(bound) || bound.is_finite() && problem.matrix.column(index).is_empty() {
            problem.fix_dually(index, bound);
            problem.count(Reduction::DualFixing);
            return Ok(());
        } else if bound.is_infinite() && column.cost != 0.0 {
            return Err(Halt::NoOptimum);
        } else if bound.is_infinite() && column.is_plain() {
            drop_with_rows(problem, index);
            return Ok(());
        }
    }
    match directions.next() {
        Some(direction) if !column.is_binary() => strengthen_bound(problem, index, direction),
        _ => Ok(()),
    }
}
