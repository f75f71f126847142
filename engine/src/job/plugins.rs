//! What a family or a user's program adds to the branch-and-cut of one job.

use std::sync::Arc;

use pleach_model::check::Checker;

use crate::branch::{Brancher, Enforcer};
use crate::heuristics::Heuristic;
use crate::propagate::Propagator;
use crate::separate::Separator;
use crate::state::Profile;

/// Makes a plug-in for one thread.
pub type Factory<T> = Box<dyn Fn() -> Box<T> + Send + Sync>;

/// A job's own plug-ins, which run beside the general ones. They speak of the submitted columns, so they take no part
/// in a presolved epoch.
pub struct Plugins {
    pub profile: Profile,
    /// Lines for the log, said once.
    pub notes: Vec<String>,
    pub propagators: Vec<Factory<dyn Propagator>>,
    pub separators: Vec<Factory<dyn Separator>>,
    pub heuristics: Vec<Factory<dyn Heuristic>>,
    /// They are asked before the general ones.
    pub branchers: Vec<Factory<dyn Brancher>>,
    pub blocks: Option<Arc<dyn Blocks>>,
    pub enforcer: Option<Arc<dyn Enforcer>>,
}

impl Default for Plugins {
    fn default() -> Self {
        Self {
            profile: Profile::GENERAL,
            notes: Vec::new(),
            propagators: Vec::new(),
            separators: Vec::new(),
            heuristics: Vec::new(),
            branchers: Vec::new(),
            blocks: None,
            enforcer: None,
        }
    }
}

impl Plugins {
    /// Each thread's separator is made from a clone of `shared`.
    pub fn add_separator<T: Clone + Send + Sync + 'static, S: Separator + 'static>(
        &mut self,
        shared: &T,
        make: fn(T) -> S,
    ) {
        let shared = shared.clone();
        self.separators.push(Box::new(move || Box::new(make(shared.clone()))));
    }

    /// Likewise.
    pub fn add_heuristic<T: Clone + Send + Sync + 'static, H: Heuristic + 'static>(
        &mut self,
        shared: &T,
        make: fn(T) -> H,
    ) {
        let shared = shared.clone();
        self.heuristics.push(Box::new(move || Box::new(make(shared.clone()))));
    }
}

/// Disjoint sets of columns whose own problems can be solved quickly, which gives Lagrangian bounds and fixings.
pub trait Blocks: Send + Sync {
    /// Blocks are numbered from 0.
    fn block_of_each_column(&self) -> &[Option<u32>];

    /// A lower bound on the block's cost in any solution within the request's bounds, or `None`.
    fn solve(&self, block: usize, request: &mut BlockRequest) -> Option<f64>;
}

/// The lists are indexed by column.
pub struct BlockRequest<'a> {
    pub costs: &'a [f64],
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    /// For the answer: free binary columns, each with the block's bound when it is 0 and when it is 1.
    pub forced: Vec<(usize, [f64; 2])>,
}

/// The instance that a job's model is a formulation of. Solutions are checked against it, and told in its terms.
pub trait Formulated: Checker {
    /// The instance's solution at a point of the model.
    fn solution_at(&self, columns: &[f64]) -> Vec<f64>;
}
