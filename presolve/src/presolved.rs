//! What presolve returns.

use pleach_lp::Linear;
use pleach_model::side::SideConstraints;

use crate::postsolve::Postsolve;

#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    /// A model that was solved outright has no columns left.
    Reduced(Box<Presolved>),
    Infeasible,
    /// Infeasible or unbounded.
    NoOptimum,
    Stopped,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Presolved {
    /// Its rows have increasing column indices.
    pub linear: Linear,
    pub side: SideConstraints,
    pub postsolve: Postsolve,
    /// Empty if no blocks were given.
    pub row_blocks: Vec<Option<u32>>,
}
