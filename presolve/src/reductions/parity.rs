//! Reads an equation in integers modulo a divisor of all its coefficients but one or two.
//!
//! With one left, that column is known modulo the divisor, and is counted in steps of it. If two binary columns have
//! the only odd coefficients, they are equal or opposite.

use pleach_clock::tick;
use pleach_lp::gcd;
use pleach_lp::tolerance::floor;

use super::gcd::LARGEST_WHOLE;
use crate::numerics::{LOWER, MOST_FACTOR, UPPER, is_whole};
use crate::problem::{Halt, Problem, Status};
use crate::statistics::Reduction;

/// Equations whose only solution is zero can halve each other's columns for ever.
const MOST_RESCALINGS: u8 = 2;

/// Demands that `coefficient × column ≡ limit`. True if the model changed.
fn confine(problem: &mut Problem, index: usize, coefficient: f64, limit: f64, modulus: f64) -> Result<bool, Halt> {
    let (column, [lower, upper]) = (&problem.columns[index], problem.columns[index].bounds);
    let start = if lower.abs() <= MOST_FACTOR { lower } else { 0.0 };
    let (factor, target) = (coefficient.rem_euclid(modulus), limit.rem_euclid(modulus));
    tick(20 * modulus as usize);
    let mut candidates = (0..modulus as u32).map(|step| start + f64::from(step));
    let shift =
        candidates.find(|value| (factor * value.rem_euclid(modulus)) % modulus == target).ok_or(Halt::Infeasible)?;
    let bounds = [-floor((shift - lower) / modulus), floor((upper - shift) / modulus)];
    if [lower, upper].iter().any(|bound| bound.is_finite() && bound.abs() > LARGEST_WHOLE) {
        Ok(false)
    } else if bounds[LOWER] > bounds[UPPER] {
        Err(Halt::Infeasible)
    } else if bounds[LOWER] == bounds[UPPER] {
        problem.fix(index, shift + modulus * bounds[LOWER]);
        Ok(true)
    } else {
        Ok(column.is_plain()
            && column.rescalings < MOST_RESCALINGS
            && problem.change_variable(index, modulus, shift, bounds))
    }
}

fn link_odd_pair(problem: &mut Problem, row: usize, limit: f64) -> bool {
    let odd = problem.matrix.row(row).iter().filter(|entry| entry.value % 2.0 != 0.0);
    let odd: Vec<_> = odd.take(3).map(|entry| entry.index()).collect();
    let &[first, second] = &odd[..] else { return false };
    let values = if limit % 2.0 == 0.0 { [0.0, 1.0] } else { [1.0, 0.0] };
    odd.iter().all(|&column| problem.columns[column].is_binary())
        && [(first, second), (second, first)].into_iter().any(|(column, binary)| {
            problem.columns[column].is_plain() && problem.replace_by_binary(column, binary, values, false)
        })
}

pub fn reduce(problem: &mut Problem, row: usize) -> Status {
    let (entries, limit) = (problem.matrix.row(row), problem.rows[row].limits[LOWER]);
    if !problem.rows[row].is_equation() || !problem.rows[row].is_integral() || !is_whole(limit) || entries.len() < 2 {
        return Ok(());
    }
    tick(2 * entries.len());
    let is_too_large = limit.abs() > LARGEST_WHOLE || entries.iter().any(|entry| entry.value.abs() > LARGEST_WHOLE);
    if is_too_large || entries.iter().filter(|entry| entry.value.abs() == 1.0).count() > 2 {
        return Ok(());
    }
    tick(30 * entries.len());
    let mut after = vec![0; entries.len() + 1];
    for (place, entry) in entries.iter().enumerate().rev() {
        after[place] = gcd(entry.value.abs() as u64, after[place + 1]);
    }
    // A column that the equation can be solved for is better left to substitution.
    let mut before = 0;
    let found = entries.iter().zip(&after[1..]).find_map(|(entry, &after)| {
        let (modulus, size) = (gcd(before, after), entry.value.abs() as u64);
        before = gcd(size, before);
        let is_useful = modulus > 1 && modulus as f64 <= MOST_FACTOR && gcd(modulus, size) == 1;
        (is_useful && (size > 1 || entries.len() > 2)).then_some((entry.pair(), modulus as f64))
    });
    let has_changed = match found {
        Some(((column, coefficient), modulus)) if problem.columns[column].is_active() => {
            confine(problem, column, coefficient, limit, modulus)?
        }
        _ => entries.len() > 2 && link_odd_pair(problem, row, limit),
    };
    if has_changed {
        problem.count(Reduction::Parity);
    }
    Ok(())
}
