//! The record of what presolve did, as plain data that maps points both ways.

mod step;

use pleach_clock::tick;
use pleach_model::Sparse;

pub use step::Step;

/// The steps name columns by their numbers in the given model.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Postsolve {
    pub(crate) num_original_cols: usize,
    pub(crate) origins: Vec<u32>,
    /// Each with its column, in the order in which they were taken.
    pub(crate) steps: Vec<(u32, Step)>,
    /// One line for each step.
    pub(crate) terms: Sparse,
}

impl Postsolve {
    pub(crate) fn push(&mut self, column: usize, step: Step, terms: impl IntoIterator<Item = (usize, f64)>) {
        self.steps.push((column as u32, step));
        self.terms.push(terms);
    }

    /// The point of the given model for a point of the reduced one. It has the same objective.
    pub fn restore(&self, reduced: &[f64]) -> Vec<f64> {
        self.tick();
        let mut point = vec![0.0; self.num_original_cols];
        self.origins.iter().zip(reduced).for_each(|(&origin, &value)| point[origin as usize] = value);
        for (index, &(column, step)) in self.steps.iter().enumerate().rev() {
            point[column as usize] = step.restore(point[column as usize], self.terms.slices(index), &point) + 0.0;
        }
        point
    }

    /// For a feasible point of the given model, a feasible point of the reduced one that is no worse. For any other
    /// point, some point.
    pub fn forward(&self, original: &[f64]) -> Vec<f64> {
        self.tick();
        let mut point = original.to_vec();
        point.resize(self.num_original_cols, 0.0);
        for (index, &(column, step)) in self.steps.iter().enumerate() {
            point[column as usize] = step.forward(point[column as usize], self.terms.slices(index), &point) + 0.0;
        }
        self.origins.iter().map(|&origin| point[origin as usize]).collect()
    }

    /// For each reduced column, the given column that it came from, in increasing order. Unless that column was
    /// kept, it may have been shifted, scaled or merged with others.
    pub fn origins(&self) -> &[u32] {
        &self.origins
    }

    pub fn num_original_cols(&self) -> usize {
        self.num_original_cols
    }

    fn tick(&self) {
        tick(2 * self.num_original_cols + 8 * self.steps.len() + 6 * self.terms.nonzeros());
    }
}
