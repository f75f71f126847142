//! Solves the tiny parts of a model that share no row with the rest, in exact arithmetic.
//!
//! The largest part is always left to the search.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use pleach_clock::{MILLISECOND, Work, now, tick};
use pleach_lp::exact::{Budget, Optimum, solve_mixed};
use pleach_lp::{Linear, Region};

use crate::numerics::{LOWER, UPPER, is_modest};
use crate::problem::{Halt, Problem, Status};
use crate::statistics::Reduction;

const MOST_COLUMNS: usize = 12;
const MOST_ROWS: usize = 16;
const MOST_WORK: Work = 5 * MILLISECOND;

#[derive(Default)]
struct Component {
    columns: Vec<usize>,
    rows: Vec<usize>,
}

fn explore(problem: &mut Problem, start: usize, is_seen: &mut [Vec<bool>; 2]) -> Result<Component, Halt> {
    let [is_column_seen, is_row_seen] = is_seen;
    let (mut component, mut done) = (Component { columns: vec![start], rows: Vec::new() }, 0);
    is_column_seen[start] = true;
    while let Some(&column) = component.columns.get(done) {
        problem.poll()?;
        done += 1;
        for row in problem.matrix.column(column).iter().map(|entry| entry.index()) {
            if !std::mem::replace(&mut is_row_seen[row], true) {
                tick(20 + 6 * problem.matrix.row(row).len());
                component.rows.push(row);
                let columns = problem.matrix.row(row).iter().map(|entry| entry.index());
                component.columns.extend(columns.filter(|&other| !std::mem::replace(&mut is_column_seen[other], true)));
            }
        }
    }
    Ok(component)
}

fn is_solvable(problem: &Problem, Component { columns, rows }: &Component) -> bool {
    // Exact arithmetic would not give a row its tolerance.
    let needs_tolerance = |&row: &usize| problem.rows[row].is_tolerant && !problem.rows[row].is_integral();
    columns.len() <= MOST_COLUMNS
        && rows.len() <= MOST_ROWS
        && columns.iter().all(|&column| problem.columns[column].is_plain())
        && !rows.iter().any(needs_tolerance)
}

/// Anything but an optimum is left for the search to confirm.
fn solve(problem: &Problem, Component { columns, rows }: &Component) -> Option<Vec<f64>> {
    let mut linear = Linear::default();
    for column in columns.iter().map(|&column| &problem.columns[column]) {
        linear.add_column(column.cost, column.bounds[LOWER], column.bounds[UPPER], column.is_integer);
    }
    for &row in rows {
        let terms = columns.iter().map(|&column| problem.matrix.get(row, column)).enumerate();
        linear.add_row(
            terms.filter(|term| term.1 != 0.0),
            problem.rows[row].limits[LOWER],
            problem.rows[row].limits[UPPER],
        );
    }
    let region = Region::new(Arc::new(pleach_lp::Problem::new(linear)));
    match solve_mixed(&region, f64::INFINITY, &mut Budget::new(MOST_WORK, &AtomicBool::new(false))) {
        Ok(Optimum::Found { point, .. }) if point.iter().all(|&value| is_modest(value)) => Some(point),
        _ => None,
    }
}

pub fn run(problem: &mut Problem, deadline: Work) -> Status {
    if !problem.allows_dual {
        return Ok(());
    }
    let mut is_seen = [vec![false; problem.columns.len()], vec![false; problem.rows.len()]];
    let (mut largest, mut tiny) = (Component::default(), Vec::new());
    for column in 0..problem.columns.len() {
        if !is_seen[0][column] && !problem.matrix.column(column).is_empty() {
            let mut component = explore(problem, column, &mut is_seen)?;
            if component.columns.len() > largest.columns.len() {
                std::mem::swap(&mut component, &mut largest);
            }
            tiny.extend((!component.columns.is_empty() && is_solvable(problem, &component)).then_some(component));
        }
    }
    for component in tiny.into_iter().take_while(|_| now() < deadline) {
        problem.poll()?;
        if let Some(point) = solve(problem, &component) {
            component.rows.into_iter().for_each(|row| problem.remove_row(row));
            component.columns.into_iter().zip(point).for_each(|(column, value)| problem.fix_dually(column, value));
            problem.count(Reduction::Component);
        }
    }
    Ok(())
}
