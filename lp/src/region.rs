//! The polyhedron of a node: the problem's rows, the cuts in force, and the column bounds.

use std::sync::Arc;

use pleach_model::Sparse;

use crate::domain::Domain;
use crate::linear::Linear;
use crate::problem::Problem;
use crate::scaling::power_of_two;
use crate::vector::{Block, LANES, Vector};

#[derive(Clone, Copy, Debug)]
pub struct RowLimits {
    pub lower: f64,
    pub upper: f64,
    /// The LP back ends work with `activity / scale`.
    pub scale: f64,
    /// Where the row's dense copy starts, if it is long enough to have one.
    dense: Option<u32>,
}

/// The problem's rows, then the cuts as a stack.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    pub matrix: Sparse,
    pub limits: Vec<RowLimits>,
    dense: Vec<Block>,
}

impl Rows {
    #[inline]
    pub fn len(&self) -> usize {
        self.limits.len()
    }

    pub fn is_empty(&self) -> bool {
        self.limits.is_empty()
    }

    pub fn push(&mut self, problem: &Problem, entries: impl IntoIterator<Item = (usize, f64)>, lower: f64, upper: f64) {
        self.matrix.push(entries);
        let entries = self.matrix.line(self.len());
        let sizes = entries.clone().map(|(column, value)| value.abs() * problem.column_scale[column]);
        let dense = (entries.len() >= problem.num_cols().div_ceil(LANES)).then(|| {
            let mut copy = Vector::zeros(problem.num_cols());
            entries.for_each(|(column, value)| copy[column] = value);
            self.dense.extend(&copy.blocks);
            (self.dense.len() - copy.blocks.len()) as u32
        });
        self.limits.push(RowLimits { lower, upper, scale: power_of_two(sizes.fold(0.0, f64::max)), dense });
    }

    #[inline]
    pub fn truncate(&mut self, length: usize) {
        if length < self.len() {
            if let Some(start) = self.limits.drain(length..).find_map(|row| row.dense) {
                self.dense.truncate(start as usize);
            }
            self.matrix.truncate(length);
        }
    }

    /// The row's dense copy, followed by other data.
    #[inline]
    pub fn dense(&self, row: usize) -> Option<&[Block]> {
        self.limits[row].dense.map(|start| &self.dense[start as usize..])
    }
}

#[derive(Clone, Debug)]
pub struct Region {
    pub problem: Arc<Problem>,
    pub rows: Rows,
    pub domain: Domain,
}

impl Region {
    pub fn new(problem: Arc<Problem>) -> Self {
        let linear = &problem.linear;
        let mut rows = Rows::default();
        for (row, &(lower, upper)) in problem.limits.iter().enumerate() {
            rows.push(&problem, linear.matrix.line(row), lower, upper);
        }
        Self { domain: Domain::new(&linear.lower, &linear.upper), rows, problem }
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
            matrix: self.rows.matrix.clone(),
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
