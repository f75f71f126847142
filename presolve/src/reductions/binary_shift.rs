//! Shifts an integer column with two values to make it binary, which probing, cliques and cuts need.

use crate::numerics::{LOWER, MOST_FACTOR, UPPER};
use crate::problem::Problem;
use crate::statistics::Reduction;

pub fn reduce(problem: &mut Problem, index: usize) {
    let (column, lower) = (&problem.columns[index], problem.columns[index].bounds[LOWER]);
    let has_two_values = column.is_integer && column.bounds[UPPER] == lower + 1.0;
    let is_shiftable = column.is_plain() && lower != 0.0 && lower.abs() <= MOST_FACTOR;
    if has_two_values && is_shiftable && problem.change_variable(index, 1.0, lower, [0.0, 1.0]) {
        problem.count(Reduction::BinaryShift);
    }
}
