//! The rows of a region: the problem's, which all threads share, and then the cuts as a stack.

use std::sync::Arc;

use pleach_model::Sparse;

use crate::problem::{Problem, RowLimits};
use crate::vector::Block;

#[derive(Clone, Debug)]
pub struct Matrix {
    problem: Arc<Problem>,
    first_cut: usize,
    cuts: Sparse,
}

impl Matrix {
    #[inline]
    fn locate(&self, row: usize) -> (&Sparse, usize) {
        if row < self.first_cut { (&self.problem.linear.matrix, row) } else { (&self.cuts, row - self.first_cut) }
    }

    #[inline]
    pub fn slices(&self, row: usize) -> (&[u32], &[f64]) {
        let (matrix, line) = self.locate(row);
        matrix.slices(line)
    }

    #[inline]
    pub fn line(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + '_ {
        let (matrix, line) = self.locate(row);
        matrix.line(line)
    }

    #[inline]
    pub fn dot(&self, row: usize, dense: &[f64]) -> f64 {
        let (matrix, line) = self.locate(row);
        matrix.dot(line, dense)
    }

    #[inline]
    pub fn nonzeros(&self) -> usize {
        self.problem.linear.matrix.nonzeros() + self.cuts.nonzeros()
    }

    pub fn to_sparse(&self) -> Sparse {
        let mut matrix = self.problem.linear.matrix.clone();
        (0..self.cuts.lines()).for_each(|cut| matrix.push(self.cuts.line(cut)));
        matrix
    }
}

#[derive(Clone, Debug)]
pub struct Rows {
    pub matrix: Matrix,
    pub limits: Vec<RowLimits>,
    /// The dense copies of long cuts.
    dense: Vec<Block>,
}

impl Rows {
    pub fn new(problem: &Arc<Problem>) -> Self {
        let matrix = Matrix { problem: Arc::clone(problem), first_cut: problem.num_rows(), cuts: Sparse::default() };
        Self { matrix, limits: problem.limits.clone(), dense: Vec::new() }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.limits.len()
    }

    pub fn is_empty(&self) -> bool {
        self.limits.is_empty()
    }

    pub fn push(&mut self, problem: &Problem, entries: impl IntoIterator<Item = (usize, f64)>, lower: f64, upper: f64) {
        self.matrix.cuts.push(entries);
        let entries = self.matrix.slices(self.len());
        self.limits.push(RowLimits::new(entries, (lower, upper), &problem.column_scale, &mut self.dense));
    }

    /// Drops the cuts after the first `length` rows.
    #[inline]
    pub fn truncate(&mut self, length: usize) {
        if length < self.len() {
            self.matrix.cuts.truncate(length - self.matrix.first_cut);
            if let Some(start) = self.limits.drain(length..).find_map(|row| row.dense) {
                self.dense.truncate(start as usize);
            }
        }
    }

    /// The row's dense copy, followed by other data.
    #[inline]
    pub fn dense(&self, row: usize) -> Option<&[Block]> {
        let copies = if row < self.matrix.first_cut { &self.matrix.problem.dense_rows } else { &self.dense };
        self.limits[row].dense.map(|start| &copies[start as usize..])
    }
}
