//! What code that knows a model's structure can add to its branch-and-cut: separators, heuristics and branching.
//!
//! All of it speaks of the job's own columns, so it takes no part in a presolved epoch.

use std::ops::Range;

use pleach_model::check::Checker;

pub use crate::cuts::CutRequest;
pub use crate::heuristics::Scout;
pub use crate::lp::Candidate;

pub trait Specialist: Send + Sync {
    /// Lines for the log, said once.
    fn notes(&self) -> Vec<String>;

    /// Whether it is worth more than presolve. If not, the job restarts with presolve once the root has its cuts.
    fn outweighs_presolve(&self) -> bool;

    /// Adds cuts that the request's point breaks. Unless local, they must hold for every solution.
    fn separate(&self, request: &mut CutRequest);

    /// Blocks are disjoint sets of columns, numbered from 0, whose own problems it can solve quickly.
    fn block_of_each_column(&self) -> &[Option<u32>] {
        &[]
    }

    /// A lower bound on the block's cost in any solution within the request's bounds, or `None`.
    fn solve_block(&self, _block: usize, _request: &mut BlockRequest) -> Option<f64> {
        None
    }

    /// Offers points before any LP is solved. Only their integer columns need be right: the others are solved for
    /// if the point fails its check.
    fn first_solutions(&self, should_stop: &dyn Fn() -> bool, offer: &mut dyn FnMut(&[f64], &'static str));

    /// A new set for each thread.
    fn heuristics(&self) -> Vec<Box<dyn SpecialHeuristic>>;

    /// A specialist that has one must outweigh presolve.
    fn branching(&self) -> Option<&dyn OwnBranching> {
        None
    }
}

/// Branching for a model whose rows give feasible plans but may understate their cost.
///
/// A decision is a bound on an integer column that need be in no row, so its node travels and is stored like any
/// other. The engine chooses among the candidates as it does among fractional columns.
pub trait OwnBranching {
    /// The columns that carry decisions.
    fn columns(&self) -> Range<usize>;

    /// What holds while such a column is within these bounds. Once all are fixed, the LP's cost must be the true one.
    fn follow(&self, column: usize, lower: f64, upper: f64, consequences: &mut Consequences);

    /// The true cost of the plan at an LP solution. Lists integer columns, each with a fractional value within its
    /// bounds at which to split it, or none if the LP states that cost.
    fn inspect(&self, point: &[f64], lower: &[f64], upper: &[f64], candidates: &mut Vec<Candidate>) -> f64;
}

#[derive(Default)]
pub struct Consequences {
    /// Columns that cannot be positive.
    pub zeros: Vec<usize>,
    /// Each is `Σ coefficient × column ≤ upper`, over distinct columns.
    pub rows: Vec<(Vec<(usize, f64)>, f64)>,
}

/// The lists are indexed by column.
pub struct BlockRequest<'a> {
    pub costs: &'a [f64],
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    /// For the answer: free binary columns, each with the block's bound when it is 0 and when it is 1.
    pub forced: Vec<(usize, [f64; 2])>,
}

pub trait SpecialHeuristic {
    fn name(&self) -> &'static str;

    /// Its share of the search's time, before successes and failures count.
    fn share(&self) -> f64;

    fn needs_guide(&self) -> bool;

    /// Called at a node whose LP is solved. It should end within about `seconds`.
    fn run(&mut self, scout: &mut Scout, seconds: f64);
}

/// The instance that a job's model is a formulation of. Solutions are checked against it, and told in its terms.
pub trait Formulated: Checker {
    /// The instance's solution at a point of the model.
    fn solution_at(&self, columns: &[f64]) -> Vec<f64>;
}
