//! Drops limits that the bounds already enforce, and finds rows that cannot be met.

use crate::numerics::{FEASIBILITY, SIDES, SIGN, UNLIMITED, turned};
use crate::problem::{Activity, Halt, Problem, Status};
use crate::statistics::Reduction;

fn is_redundant(problem: &Problem, row: usize, side: usize, activity: &[Activity; 2]) -> bool {
    let row = &problem.rows[row];
    row.limits[side].is_infinite() || activity[side].total().is_some_and(|most| row.is_met(side, most))
}

/// `implied` is the row's activity by the implied bounds.
pub fn reduce(problem: &mut Problem, row: usize, implied: &[Activity; 2]) -> Status {
    let limits = problem.rows[row].limits;
    for side in SIDES.into_iter().filter(|&side| limits[side].is_finite()) {
        let Some(excess) = implied[1 - side].total().map(|least| least.plus(-1.0, limits[side])) else { continue };
        let scale = if problem.rows[row].num_continuous == 0 { 1.0 } else { limits[side].abs().max(1.0) };
        if SIGN[side] * excess.value() - excess.error() > FEASIBILITY * scale {
            return Err(Halt::Infeasible);
        }
    }
    let redundant = SIDES.map(|side| is_redundant(problem, row, side, &problem.rows[row].activity));
    // What is left of a row that its fixed columns miss by a hair is accepted by the checker.
    let is_spent = problem.matrix.row(row).is_empty();
    if is_spent || redundant == [true; 2] {
        problem.remove_row(row);
    } else if SIDES.iter().all(|&side| is_redundant(problem, row, side, implied)) {
        // These implied bounds earn their place in the model, since they replace a row.
        for (column, value) in problem.other_terms(row, usize::MAX) {
            for side in SIDES.into_iter().filter(|&side| !redundant[side]).map(|side| turned(side, value)) {
                problem.tighten(column, side, problem.columns[column].implied[side])?;
            }
        }
        problem.remove_row(row);
    } else {
        let needed = SIDES.map(|side| if redundant[side] { UNLIMITED[side] } else { limits[side] });
        if needed == limits {
            return Ok(());
        }
        problem.set_limits(row, needed);
    }
    problem.count(Reduction::RedundantRow);
    Ok(())
}
