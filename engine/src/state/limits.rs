//! What the rows' limits and the columns' bounds come to, given that integer columns are whole.

use pleach_lp::tolerance::{self, floor};
use pleach_lp::{Linear, whole_lower, whole_upper};

use super::objective_step::common_step;

/// Floats hold every whole number up to this, with room to spare.
pub const LARGEST_WHOLE: f64 = 1e15;

pub fn is_packing(linear: &Linear, row: usize) -> bool {
    let are_all =
        |sign: f64| linear.matrix.line(row).all(|(column, value)| value == sign && linear.lower[column] >= 0.0);
    linear.row_upper[row] <= 1.0 && are_all(1.0) || linear.row_lower[row] >= -1.0 && are_all(-1.0)
}

/// Rounds the bounds of integer columns, and the limits of rows whose activity moves in whole steps.
/// A row that no integer point can meet ends with its limits crossed.
pub fn round_limits(linear: &mut Linear) {
    for column in (0..linear.cost.len()).filter(|&column| linear.integer[column]) {
        linear.lower[column] = whole_lower(linear.lower[column]);
        linear.upper[column] = whole_upper(linear.upper[column]);
    }
    for row in 0..linear.matrix.lines() {
        let entries = linear.matrix.line(row);
        if !entries.clone().all(|(column, value)| linear.integer[column] && value == value.round()) {
            continue;
        }
        if let Some(step) = common_step(entries.map(|(_, value)| value)) {
            let round_down = |limit: f64| match limit.abs() < LARGEST_WHOLE {
                true => step * floor((limit + tolerance::PROPAGATION) / step),
                false => limit,
            };
            (linear.row_lower[row], linear.row_upper[row]) =
                (-round_down(-linear.row_lower[row]), round_down(linear.row_upper[row]));
        }
    }
}

/// The limits with which the LP holds every integer point that the checker accepts: a row of integer columns gets
/// its tolerance, also with one of the indicators' `slacks`. Where the activity moves in steps, that only moves a limit to the last step within it.
pub fn tolerant_limits(linear: &Linear, slacks: impl Iterator<Item = usize>) -> Vec<(f64, f64)> {
    let mut is_discrete = linear.integer.clone();
    slacks.for_each(|slack| is_discrete[slack] = true);
    let limits = |row: usize| {
        if !linear.matrix.line(row).all(|(column, _)| is_discrete[column]) {
            return (linear.row_lower[row], linear.row_upper[row]);
        }
        let values = linear.matrix.line(row).filter(|&(column, _)| linear.integer[column]).map(|(_, value)| value);
        let step = common_step(values).filter(|&step| step > 10.0 * tolerance::PROPAGATION);
        let raised = |limit: f64| {
            let widest = (limit + 0.999 * tolerance::PROPAGATION).next_down();
            let reached = step.map_or(widest, |step| step * floor(widest / step));
            // A product that is only round-off above the limit is the limit.
            if reached > limit + 4.0 * f64::EPSILON * limit.abs() { reached.min(widest) } else { limit }
        };
        (-raised(-linear.row_lower[row]), raised(linear.row_upper[row]))
    };
    (0..linear.matrix.lines()).map(limits).collect()
}
