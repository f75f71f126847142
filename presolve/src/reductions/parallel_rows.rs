//! Of rows that are multiples of each other, keeps the one with the largest coefficients, and gives it the tightest limits.

use pleach_clock::{Work, now, tick};

use super::parallel_lines::{groups, hash, ratio};
use crate::numerics::{FEASIBILITY, LIMIT_ERROR, LOWER, SIDES, SIGN, Sum, UPPER, turned};
use crate::problem::{Halt, Problem, Status};
use crate::statistics::Reduction;

/// `kept` is `factor × row`.
fn merge(problem: &mut Problem, kept: usize, row: usize, factor: f64) -> Status {
    let mut limits = problem.rows[kept].limits;
    // Scaling the limits would take away part of the row's tolerance.
    if problem.rows[row].is_tolerant && !problem.rows[row].is_integral() && factor.abs() != 1.0 {
        return Ok(());
    }
    for side in SIDES {
        let limit = problem.rows[row].limits[turned(side, factor)];
        if SIGN[side] * factor * limit < SIGN[side] * limits[side] {
            let scaled =
                if factor.abs() == 1.0 { Some(factor * limit) } else { Sum::default().plus(factor, limit).as_limit() };
            let Some(scaled) = scaled else { return Ok(()) };
            limits[side] = scaled + 0.0;
        }
    }
    let (crossing, size) = (limits[LOWER] - limits[UPPER], limits[LOWER].abs());
    if crossing > 2.0 * FEASIBILITY * size.max(factor.abs()) {
        return Err(Halt::Infeasible);
    } else if crossing > LIMIT_ERROR.min(4.0 * f64::EPSILON * size) {
        return Ok(());
    }
    limits[LOWER] = limits[LOWER].min(limits[UPPER]);
    problem.remove_row(row);
    problem.set_limits(kept, limits);
    problem.count(Reduction::ParallelRows);
    Ok(())
}

pub fn run(problem: &mut Problem, deadline: Work) -> Status {
    let mut hashed = Vec::new();
    for row in (0..problem.rows.len()).take_while(|_| now() < deadline) {
        if problem.matrix.row(row).len() > 1 {
            problem.poll()?;
            let block = problem.block(row).map_or(0, |block| u64::from(block) + 1);
            hashed.push((hash(problem.matrix.row(row)).wrapping_add(block), row as u32));
        }
    }
    tick(problem.columns.len() + problem.rows.len());
    let mut dense = vec![0.0; problem.columns.len()];
    for group in groups(&mut hashed) {
        let mut kept = group[0];
        for &row in &group[1..] {
            problem.poll()?;
            let factor = ratio(problem.matrix.row(kept), problem.matrix.row(row), &mut dense);
            match factor.filter(|_| problem.block(row) == problem.block(kept)) {
                Some(factor) if factor.abs() >= 1.0 => merge(problem, kept, row, factor)?,
                Some(_) => {
                    if let Some(factor) = ratio(problem.matrix.row(row), problem.matrix.row(kept), &mut dense) {
                        merge(problem, row, kept, factor)?;
                    }
                    kept = row;
                }
                None => {}
            }
        }
    }
    Ok(())
}
