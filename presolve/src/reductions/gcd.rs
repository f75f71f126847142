//! Divides a row of integer columns by the step in which its activity moves, and rounds its limits. Terms that are too
//! small to make up a step of the others are dropped.

use pleach_clock::tick;
use pleach_lp::gcd;
use pleach_lp::tolerance::{floor, nearest};

use crate::numerics::{INTEGER_ROW, LOWER, SIDES, SIGN, UPPER, is_exact, is_modest, is_multiple, is_whole};
use crate::problem::{Entry, Halt, Problem, Status};
use crate::statistics::Reduction;

/// Sums of whole numbers below this are exact, with room to spare.
pub const LARGEST_WHOLE: f64 = 1e14;
/// Coefficients may be multiples of one over any of these. The last is the least that 1 to 16 all divide.
const DENOMINATORS: [f64; 3] = [1.0, 10_000.0, 720_720.0];
/// A smaller step is too near the tolerance.
const LEAST_STEP: f64 = 100.0 * INTEGER_ROW;
/// Longer rows are not sorted in search of small terms.
const LONGEST_ROW: usize = 1000;

/// The step as a numerator and a denominator.
fn common_step(problem: &Problem, row: usize) -> Option<(f64, f64)> {
    let entries = problem.matrix.row(row);
    let is_integral = problem.rows[row].is_integral();
    DENOMINATORS.into_iter().skip(usize::from(!is_integral)).find_map(|denominator| {
        let mut divisor = 0;
        for entry in entries {
            tick(10);
            let whole = nearest(entry.value * denominator);
            if whole.abs() > LARGEST_WHOLE / denominator || !is_multiple(whole, denominator, entry.value) {
                return None;
            }
            divisor = gcd(whole.abs() as u64, divisor);
            if divisor == 1 && is_integral {
                break;
            }
        }
        Some((divisor as f64, denominator)).filter(|_| divisor as f64 >= LEAST_STEP * denominator)
    })
}

fn divide(problem: &mut Problem, row: usize) -> Status {
    let Some((numerator, denominator)) = common_step(problem, row) else { return Ok(()) };
    let old = problem.rows[row].limits;
    let scaled = |value: f64| nearest(value * denominator) / numerator;
    let is_too_large =
        |limit: &f64| limit.is_finite() && limit.abs() * denominator > LARGEST_WHOLE / denominator.sqrt();
    let fits = || problem.matrix.row(row).iter().all(|entry| problem.allows_coefficient(scaled(entry.value)));
    // The checker takes a decimal as its bits, which differ from it by too much at a huge value.
    let is_magnified = |entry: &Entry| {
        let mut bounds = problem.columns[entry.index()].bounds.into_iter();
        !is_exact(entry.value) && bounds.any(|bound| bound.is_finite() && !is_modest(entry.value * bound))
    };
    if denominator > 1.0 && problem.matrix.row(row).iter().any(is_magnified) {
        return Ok(());
    }
    if old.iter().any(is_too_large) || numerator < denominator && !fits() {
        return Ok(());
    }
    let limits = SIDES.map(|side| {
        let reach = SIGN[side] * old[side] * denominator;
        let reach = if is_whole(old[side]) { reach } else { reach + 2.0 * f64::EPSILON * reach.abs() };
        SIGN[side] * floor(floor(reach + INTEGER_ROW * denominator) / numerator) + 0.0
    });
    if limits[LOWER] > limits[UPPER] {
        return Err(Halt::Infeasible);
    }
    if numerator != denominator {
        for place in 0..problem.matrix.row(row).len() {
            problem.set_entry(row, place, scaled(problem.matrix.row(row)[place].value));
        }
    } else if limits == old {
        return Ok(());
    }
    problem.set_limits(row, limits);
    problem.count(Reduction::Gcd);
    Ok(())
}

/// If the large coefficients have a common divisor, and the small terms leave room for the same multiples of it
/// whatever their values, they do not matter.
fn drop_small_terms(problem: &mut Problem, row: usize) {
    let (entries, mut limits) = (problem.matrix.row(row), problem.rows[row].limits);
    let Some(side) = problem.rows[row].only_side() else { return };
    tick(entries.len());
    if entries.len() > LONGEST_ROW
        || entries.iter().all(|entry| entry.value.abs() == 1.0)
        || limits[side].abs() > LARGEST_WHOLE
    {
        return;
    }
    let largest = entries.iter().fold(0.0, |largest, entry| entry.value.abs().max(largest));
    let range = |column: usize| problem.columns[column].bounds[UPPER] - problem.columns[column].bounds[LOWER];
    // The common divisor only falls, and soon is too small for any term to hide in.
    let mut divisor = largest as u64;
    let mut terms: Vec<_> = entries.iter().map(|entry| (entry.index(), SIGN[side] * entry.value)).collect();
    tick(25 * entries.len());
    terms.sort_unstable_by(|a, b| b.1.abs().total_cmp(&a.1.abs()).then(a.0.cmp(&b.0)));
    let divisors: Vec<_> = (terms.iter())
        .map_while(|term| {
            divisor = gcd(term.1.abs() as u64, divisor);
            (divisor > 1).then_some(divisor as f64)
        })
        .collect();
    let (mut room, mut spread, mut best) = (SIGN[side] * limits[side], 0.0, None);
    for (place, &(column, value)) in terms.iter().enumerate().skip(1).rev() {
        room -= value * problem.columns[column].bounds[usize::from(value < 0.0)];
        spread += value.abs() * range(column);
        if spread >= largest || room.abs() > LARGEST_WHOLE || largest > LARGEST_WHOLE {
            break;
        }
        if let Some(&divisor) = divisors.get(place - 1).filter(|&&divisor| room.rem_euclid(divisor) >= spread) {
            best = Some((place, divisor * floor(room / divisor)));
        }
    }
    let Some((first_small, limit)) = best else { return };
    terms[first_small..].iter().for_each(|term| problem.set_coefficient(row, term.0, 0.0));
    limits[side] = SIGN[side] * limit + 0.0;
    problem.set_limits(row, limits);
    problem.count(Reduction::Gcd);
}

pub fn reduce(problem: &mut Problem, row: usize) -> Status {
    if problem.rows[row].num_continuous == 0 && !problem.matrix.row(row).is_empty() {
        divide(problem, row)?;
        if problem.rows[row].is_integral() && problem.rows[row].limits.into_iter().all(is_whole) {
            drop_small_terms(problem, row);
        }
    }
    Ok(())
}
