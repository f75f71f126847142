//! Makes a continuous column integer, where it is whole in every solution or in some optimum.
//!
//! Its rows then have only integer columns, which lets their limits be rounded and their coefficients tightened. The
//! search may branch on it, so a column with a wide range stays continuous.

use pleach_clock::{Work, now, tick};

use crate::numerics::{LOWER, UPPER, is_moderate_factor, is_multiple, is_whole, whole_bounds};
use crate::postsolve::Step;
use crate::problem::{Entry, Problem, Status};
use crate::statistics::Reduction;

const WIDEST_RANGE: f64 = 1e4;

/// Whether the column is whole wherever the entry's row is at a limit.
fn is_whole_when_tight(problem: &Problem, entry: Entry) -> bool {
    let row = &problem.rows[entry.index()];
    let is_whole_multiple = |value: f64| {
        let multiple = (value / entry.value).round();
        value.is_infinite() || multiple.abs() <= 100.0 * WIDEST_RANGE && is_multiple(value, multiple, entry.value)
    };
    tick(10);
    row.num_continuous == 1
        && is_moderate_factor(entry.value)
        && row.limits.into_iter().all(is_whole_multiple)
        && problem.matrix.row(entry.index()).iter().all(|other| {
            tick(8);
            is_whole_multiple(other.value)
        })
}

pub fn run(problem: &mut Problem, deadline: Work) -> Status {
    if !problem.allows_dual {
        return Ok(());
    }
    tick(3 * problem.columns.len());
    for index in (0..problem.columns.len()).take_while(|_| now() < deadline) {
        problem.poll()?;
        let (column, entries) = (&problem.columns[index], problem.matrix.column(index));
        let is_narrow = column.implied.iter().all(|bound| bound.abs() <= WIDEST_RANGE);
        if column.is_integer || !column.is_active() || !column.is_plain() || !is_narrow || entries.is_empty() {
            continue;
        }
        let bounds = whole_bounds(column.implied).map(|bound| bound + 0.0);
        let are_bounds_kept = bounds[LOWER] <= bounds[UPPER]
            && bounds[LOWER] >= column.bounds[LOWER]
            && bounds[UPPER] <= column.bounds[UPPER];
        let defines = |&entry: &Entry| problem.rows[entry.index()].is_equation() && is_whole_when_tight(problem, entry);
        if !are_bounds_kept {
            continue;
        } else if !entries.iter().any(defines) {
            // With the other columns fixed, it is confined to an interval with whole ends.
            if !column.bounds.into_iter().all(is_whole)
                || !entries.iter().all(|&entry| is_whole_when_tight(problem, entry))
            {
                continue;
            }
            problem.postsolve.push(index, Step::Round { is_up: column.cost < 0.0 }, []);
        }
        problem.make_integer(index, bounds);
        problem.count(Reduction::ImpliedInteger);
    }
    Ok(())
}
