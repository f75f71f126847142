//! Removes a column with one entry, which is only the slack of its row.
//!
//! Its bounds become the row's limits. If it is implied free, those limits are then found redundant.

use crate::numerics::{LOWER, is_whole};
use crate::postsolve::Step;
use crate::problem::{Column, Problem};
use crate::statistics::Reduction;

/// Whether the column can take whatever value brings the row to one of its limits.
pub fn can_fill(problem: &Problem, row: usize, column: usize, coefficient: f64) -> bool {
    let row = &problem.rows[row];
    !problem.columns[column].is_integer
        || row.is_integral() && coefficient.abs() == 1.0 && row.limits.into_iter().all(is_whole)
}

pub fn reduce(problem: &mut Problem, column: usize) {
    let &[entry] = problem.matrix.column(column) else { return };
    let (row, coefficient) = entry.pair();
    let (Column { cost, bounds, is_integer, .. }, limits) = (problem.columns[column].clone(), problem.rows[row].limits);
    let is_slack = problem.rows[row].is_equation() || cost == 0.0 && problem.allows_dual;
    let len = problem.matrix.row(row).len();
    let is_removable = problem.columns[column].is_plain() && len > 1 && problem.has_room(len);
    if !is_slack || !is_removable || !can_fill(problem, row, column, coefficient) {
        return;
    }
    let Some(left) = problem.limits_left((row, column, coefficient), limits, bounds) else { return };
    if problem.rows[row].is_equation() {
        let equation = problem.equation(row, column, coefficient, limits[LOWER]);
        let Some(plan) = problem.plan_elimination(&equation, 0) else { return };
        problem.eliminate(equation, plan, left);
    } else {
        let step = Step::Fit { coefficient, limits, bounds, is_integer };
        problem.postsolve.push(column, step, problem.other_terms(row, column));
        problem.remove_column(column);
        problem.set_limits(row, left);
    }
    problem.count(Reduction::SingletonColumn);
}
