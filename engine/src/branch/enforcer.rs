//! Branching for a model whose rows give feasible points but may understate their cost.

use std::ops::Range;

use pleach_lp::Candidate;

/// Says what a decision implies, and what is left to decide at an LP solution. Threads share it.
///
/// A decision is a bound on an integer column that need be in no row, so its node travels and is stored like any
/// other. The branching rules choose among its candidates as they do among fractional columns. Since the rows are then
/// not the whole model, no conflict is learnt and the job must not be presolved.
pub trait Enforcer: Send + Sync {
    /// The columns that carry decisions.
    fn columns(&self) -> Range<usize>;

    /// What holds while such a column is within these bounds. Once all are fixed, the LP's cost must be the true one.
    fn follow(&self, column: usize, lower: f64, upper: f64, consequences: &mut Consequences);

    /// The true cost of an LP solution. Lists integer columns, each with a fractional value within its bounds at which
    /// to split it, or none if the LP states that cost.
    fn inspect(&self, point: &[f64], lower: &[f64], upper: &[f64], candidates: &mut Vec<Candidate>) -> f64;
}

#[derive(Default)]
pub struct Consequences {
    /// Columns that cannot be positive.
    pub zeros: Vec<usize>,
    /// Each is `Σ coefficient × column ≤ upper`, over distinct columns.
    pub rows: Vec<(Vec<(usize, f64)>, f64)>,
}
