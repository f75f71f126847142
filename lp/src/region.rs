//! The polyhedron of a node: the problem's rows, the cuts in force, and the column bounds.

use std::sync::Arc;

use crate::domain::Domain;
use crate::linear::Linear;
use crate::problem::Problem;
use crate::rows::Rows;

#[derive(Clone, Debug)]
pub struct Region {
    pub problem: Arc<Problem>,
    pub rows: Rows,
    pub domain: Domain,
}

impl Region {
    pub fn new(problem: Arc<Problem>) -> Self {
        let linear = &problem.linear;
        Self { domain: Domain::new(&linear.lower, &linear.upper), rows: Rows::new(&problem), problem }
    }

    /// The region as a problem of its own, with the cuts as rows.
    pub fn to_linear(&self) -> Linear {
        let linear = &self.problem.linear;
        Linear {
            offset: linear.offset,
            cost: linear.cost.clone(),
            lower: self.domain.lower.to_vec(),
            upper: self.domain.upper.to_vec(),
            integer: linear.integer.clone(),
            matrix: self.rows.matrix.to_sparse(),
            row_lower: self.rows.limits.iter().map(|row| row.lower).collect(),
            row_upper: self.rows.limits.iter().map(|row| row.upper).collect(),
        }
    }

    /// Whether some column or row has its limits crossed, which the LP back ends do not expect.
    pub fn has_crossed_limits(&self) -> bool {
        self.domain.lower.iter().zip(self.domain.upper.iter()).any(|(lower, upper)| lower > upper)
            || self.rows.limits.iter().any(|row| row.lower > row.upper)
    }

    /// The bounds of an LP variable: columns come first, then the activities of the rows.
    #[inline]
    pub fn variable_bounds(&self, variable: usize) -> (f64, f64) {
        match variable.checked_sub(self.problem.num_cols()) {
            None => (self.domain.lower[variable], self.domain.upper[variable]),
            Some(row) => (self.rows.limits[row].lower, self.rows.limits[row].upper),
        }
    }

    #[inline]
    pub fn variable_scale(&self, variable: usize) -> f64 {
        match variable.checked_sub(self.problem.num_cols()) {
            None => self.problem.column_scale[variable],
            Some(row) => self.rows.limits[row].scale,
        }
    }
}
