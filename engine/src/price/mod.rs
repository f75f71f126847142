//! Branch-and-price for set partitioning: every job goes to exactly one agent, and a column is an agent with a
//! set of jobs. A family describes its problem as a [`Partition`], and finds columns with a [`Pricer`].

mod ascent;
mod branching;
mod context;
mod fixing;
mod heuristics;
mod job;
mod master;
mod pricer;
mod restrictions;
mod search;
mod solver;

use std::sync::Arc;

use pleach_model::check::Checker;
pub use pleach_model::knowledge::JobSet;

pub use job::PriceJob;
pub use pricer::{Effort, Forced, Priced, Pricer, Request, Sets};
pub use restrictions::{Decision, Restrictions, Use};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Agents {
    /// Each takes exactly one set, which may be empty.
    Distinct(usize),
    /// Up to `most` copies of agent 0 take a set each. No set costs less than `least_cost`.
    Identical { most: usize, least_cost: f64 },
}

/// What a round of exact pricing costs, beside a solve of the master LP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pricing {
    /// Far less, so nodes are bounded by ascent.
    Cheap,
    Dear,
    /// It is one pass over a list, so the duals need no smoothing.
    Listed,
}

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub jobs: usize,
    pub agents: Agents,
    /// Every solution costs a whole multiple of this.
    pub step: Option<f64>,
    /// No solution costs more.
    pub ceiling: f64,
    pub pricing: Pricing,
}

impl Shape {
    /// How many pricing problems there are.
    pub fn blocks(&self) -> usize {
        if let Agents::Distinct(count) = self.agents { count } else { 1 }
    }

    pub fn has_identical_agents(&self) -> bool {
        matches!(self.agents, Agents::Identical { .. })
    }
}

/// Where the search of the root begins.
#[derive(Clone, Debug, Default)]
pub struct Start {
    /// One for each job.
    pub multipliers: Vec<f64>,
    pub columns: Vec<JobSet>,
    /// Lines for the log.
    pub notes: Vec<String>,
}

/// Takes a solution and the name of what found it.
pub type Offer<'a> = &'a mut dyn FnMut(&[u32], &'static str);

/// A set-partitioning problem, whose costs are those of a minimisation. A solution has one value for each job:
/// its agent or, among identical agents, the label of its set.
pub trait Partition: Checker {
    fn shape(&self) -> Shape;

    /// `Some` if the agent may stay closed at no cost. The amount, not negative, is then part of every set's cost.
    fn opening(&self, _agent: usize) -> Option<f64> {
        None
    }

    /// The cost of a set of jobs in increasing order; infinite if the agent cannot take it.
    fn cost(&self, agent: usize, jobs: &[u32]) -> f64;

    fn pricer(self: Arc<Self>) -> Box<dyn Pricer>;

    /// Finds first solutions and multipliers, quickly.
    fn start(&self, offer: Offer) -> Start;

    /// Among identical agents, the label of a set that is the `ordinal`-th of its solution.
    fn label(&self, _jobs: &[u32], ordinal: u32) -> u32 {
        ordinal
    }

    /// Tries to make a good solution of `owners`, which may overload agents. False if it gives up.
    fn improve(&self, _owners: &mut [u32]) -> bool {
        false
    }
}
