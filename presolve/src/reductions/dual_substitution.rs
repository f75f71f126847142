//! Reduces a column that only one row keeps from moving in a direction that costs nothing.
//!
//! If the column's bound cannot stop it first, it moves until the row is tight, so the row is an equation. Or a binary
//! column of the row may decide between its two bounds, and then replaces it.

use pleach_clock::tick;

use super::aggregation::{is_implied_free, substitute};
use super::singleton_column::can_fill;
use crate::numerics::{FEASIBILITY, SIDES, SIGN, UNLIMITED, is_modest, turned};
use crate::postsolve::Step;
use crate::problem::{Entry, Problem};
use crate::statistics::Reduction;

/// Longer rows are not searched for a binary column.
const LONGEST_ROW: usize = 32;

fn make_row_tight(problem: &mut Problem, column: usize, entry: Entry, direction: usize) -> bool {
    let (row, coefficient) = entry.pair();
    let limit = problem.rows[row].limits[turned(direction, coefficient)];
    let is_stopped_by_row = problem.row_implies_bound(row, column, coefficient, direction);
    let is_recordable = is_modest(limit) && problem.has_room(2 * problem.matrix.row(row).len());
    if !is_stopped_by_row || !is_recordable || !can_fill(problem, row, column, coefficient) {
        return false;
    }
    let record = |problem: &mut Problem| {
        problem.postsolve.push(column, Step::Tighten { coefficient, limit }, problem.other_terms(row, column));
        problem.set_limits(row, [limit; 2]);
    };
    // An equation is harder for the heuristics to meet, so it must lead to something.
    if problem.matrix.row(row).len() == 2 || problem.matrix.column(column).len() == 1 {
        substitute(problem, (row, column, coefficient), limit, problem.columns[column].bounds, record)
    } else {
        is_implied_free(problem, column, row)
            && substitute(problem, (row, column, coefficient), limit, UNLIMITED, record)
    }
}

fn follow_binary(problem: &mut Problem, column: usize, entry: Entry, direction: usize) -> bool {
    let (index, coefficient) = entry.pair();
    let (row, side, bounds) = (&problem.rows[index], turned(direction, coefficient), problem.columns[column].bounds);
    let entries = problem.matrix.row(index);
    let (Some(least), Some(most)) = (row.activity[1 - side].total(), row.activity[side].total()) else { return false };
    if entries.len() > LONGEST_ROW {
        return false;
    }
    tick(15 * entries.len());
    let decides = |other: &&Entry| {
        let rise = SIGN[side] * other.value.abs();
        let is_binary = other.index() != column && problem.columns[other.index()].is_binary();
        is_binary && row.is_met(side, most.plus(-1.0, rise)) && {
            let excess = least.plus(1.0, rise).plus(-1.0, row.limits[side]);
            match problem.columns[column].is_integer {
                true => SIGN[side] * excess.value() + coefficient.abs() > FEASIBILITY + excess.error(),
                false => excess.is_at_most_zero(-SIGN[side], 0.0),
            }
        }
    };
    let Some(&binary) = entries.iter().find(decides) else { return false };
    let mut values = [bounds[direction]; 2];
    values[turned(side, binary.value)] = bounds[1 - direction];
    problem.replace_by_binary(column, binary.index(), values, true)
}

/// `locks` counts the rows that moving down, and up, can break.
pub fn reduce(problem: &mut Problem, column: usize, locks: [usize; 2]) {
    for direction in SIDES {
        if locks[direction] != 1 || SIGN[direction] * problem.columns[column].cost > 0.0 {
            continue;
        }
        tick(30 + 3 * problem.matrix.column(column).len());
        let mut entries = problem.matrix.column(column).iter();
        let Some(&entry) = entries.find(|entry| problem.rows[entry.index()].locks(entry.value, direction)) else {
            continue;
        };
        if problem.columns[column].is_plain()
            && !problem.rows[entry.index()].is_equation()
            && (make_row_tight(problem, column, entry, direction) || follow_binary(problem, column, entry, direction))
        {
            return problem.count(Reduction::DualSubstitution);
        }
    }
}
