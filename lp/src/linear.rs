//! A model as plain arrays.

use pleach_model::Sparse;
use pleach_model::knowledge::fingerprint;

/// `min cost·x + offset` subject to row limits, column bounds and integrality.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Linear {
    pub offset: f64,
    pub cost: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub integer: Vec<bool>,
    pub matrix: Sparse,
    pub row_lower: Vec<f64>,
    pub row_upper: Vec<f64>,
}

impl Linear {
    pub fn add_column(&mut self, cost: f64, lower: f64, upper: f64, integer: bool) -> usize {
        self.cost.push(cost);
        self.lower.push(lower);
        self.upper.push(upper);
        self.integer.push(integer);
        self.cost.len() - 1
    }

    pub fn add_row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>, lower: f64, upper: f64) {
        self.matrix.push(entries);
        self.row_lower.push(lower);
        self.row_upper.push(upper);
    }

    pub fn fingerprint(&self) -> u64 {
        let (starts, columns, values) = self.matrix.parts();
        let floats = [&self.cost[..], &self.lower, &self.upper, &self.row_lower, &self.row_upper, values];
        let indices = starts.iter().chain(columns).map(|&index| u64::from(index));
        let kinds = self.integer.iter().map(|&integer| u64::from(integer));
        fingerprint(floats.into_iter().flatten().map(|value| value.to_bits()).chain(indices).chain(kinds))
    }
}
