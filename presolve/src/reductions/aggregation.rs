//! Solves an equation for one of its columns, and substitutes that into the other rows.
//!
//! The column's bounds must go somewhere. In a doubleton equation they become bounds of the other column. In a longer
//! one the column must be implied free.

use pleach_clock::{Work, now, tick};

use super::singleton_column::can_fill;
use crate::numerics::{LOWER, SIDES, UNLIMITED};
use crate::problem::{Problem, Status};
use crate::statistics::Reduction;

/// How many nonzeros the matrix may gain in return for a row and a column.
const MOST_GROWTH: isize = 2;
/// How many of an equation's columns are tried, from the shortest.
const MOST_TRIES: usize = 3;

/// Substitutes a column by a row that is at `limit`. `before` runs first if it goes ahead.
pub fn substitute(
    problem: &mut Problem,
    (row, column, coefficient): (usize, usize, f64),
    limit: f64,
    bounds: [f64; 2],
    before: impl FnOnce(&mut Problem),
) -> bool {
    let Some(left) = problem.limits_left((row, column, coefficient), [limit; 2], bounds) else { return false };
    let removed = problem.matrix.row(row).len() + problem.matrix.column(column).len() - 1;
    let equation = problem.equation(row, column, coefficient, limit);
    let Some(plan) = problem.plan_elimination(&equation, removed as isize + MOST_GROWTH) else { return false };
    before(problem);
    problem.eliminate(equation, plan, left);
    true
}

pub fn is_implied_free(problem: &Problem, column: usize, row: usize) -> bool {
    SIDES.iter().all(|&side| problem.is_bound_redundant(column, side, problem.block(row)))
}

/// The columns for which an equation can be solved, shortest first.
fn pivots(problem: &Problem, row: usize) -> Vec<(usize, f64)> {
    tick(30 + 12 * problem.matrix.row(row).len());
    let mut pivots: Vec<_> = problem.matrix.row(row).iter().map(|entry| entry.pair()).collect();
    pivots.retain(|&(index, value)| {
        let column = &problem.columns[index];
        column.is_plain() && column.is_active() && can_fill(problem, row, index, value)
    });
    pivots.sort_unstable_by_key(|&(column, _)| (problem.matrix.column(column).len(), column));
    pivots
}

pub fn reduce_doubleton(problem: &mut Problem, row: usize) {
    if problem.matrix.row(row).len() != 2 || !problem.rows[row].is_equation() {
        return;
    }
    for (column, coefficient) in pivots(problem, row) {
        let (limit, bounds) = (problem.rows[row].limits[LOWER], problem.columns[column].bounds);
        if substitute(problem, (row, column, coefficient), limit, bounds, |_| {}) {
            return problem.count(Reduction::Aggregation);
        }
    }
}

pub fn run(problem: &mut Problem, deadline: Work) -> Status {
    tick(3 * problem.rows.len());
    let mut equations: Vec<_> = (0..problem.rows.len()).filter(|&row| problem.rows[row].is_equation()).collect();
    equations.sort_by_key(|&row| problem.matrix.row(row).len());
    // A column that was found to need its bounds is not looked at again in this pass.
    let mut needs_bounds = vec![false; problem.columns.len()];
    for row in equations.into_iter().take_while(|_| now() < deadline) {
        problem.poll()?;
        let mut tries = 0;
        for (column, coefficient) in pivots(problem, row) {
            needs_bounds[column] = needs_bounds[column] || !is_implied_free(problem, column, row);
            if needs_bounds[column] {
                continue;
            }
            if substitute(problem, (row, column, coefficient), problem.rows[row].limits[LOWER], UNLIMITED, |_| {}) {
                problem.count(Reduction::Aggregation);
                break;
            }
            tries += 1;
            if tries == MOST_TRIES {
                break;
            }
        }
    }
    Ok(())
}
