//! What code that knows a model's structure can add to its branch-and-cut: separators and heuristics.
//!
//! All of it speaks of the job's own columns, so it takes no part in a presolved epoch.

use pleach_model::check::Checker;

pub use crate::cuts::CutRequest;
pub use crate::heuristics::Scout;

pub trait Specialist: Send + Sync {
    /// Lines for the log, said once.
    fn notes(&self) -> Vec<String>;

    /// Whether it is worth more than presolve. If not, the job restarts with presolve once the root has its cuts.
    fn outweighs_presolve(&self) -> bool;

    /// Adds cuts that the request's point breaks. They must hold for every solution, whatever the node.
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
