//! What a worker needs of a search, and what the search tells it.

use pleach_model::knowledge::{Cut, JobSet, PseudoCost, Restart, Tally};
use pleach_model::node::Node;

use super::root_start::RootStart;

/// Why [`TreeSearch::run`] returned. The frontier is whole at every pause.
#[derive(Clone, Debug, PartialEq)]
pub enum Pause {
    /// No node is left.
    Exhausted,
    /// A signal came, or the nodes allowed are done.
    Interrupted,
    /// The root has a bound, which is worth a report.
    FirstBound,
    /// The objective falls without end from the job's incumbent.
    Unbounded,
    /// The search would do better on a new model. It can go on with this one if that is declined, unless it doubts
    /// the presolve.
    Restart(Restart),
    /// It can go no further, for this reason, though nothing has gone wrong.
    Limit(String),
    Failed(String),
}

impl Pause {
    pub(crate) fn without_search() -> Self {
        Self::Limit("search=off".into())
    }
}

/// What a search has done since it was last asked.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    pub nodes: u64,
    /// The objective of the solution that the pruning relied on.
    pub cutoff: f64,
    /// The least bound of what was set aside only because of the gap.
    pub gap_floor: f64,
    pub root_bound: Option<f64>,
    pub root: Option<RootStart>,
    pub pseudo_costs: Vec<(u32, PseudoCost)>,
    pub cuts: Vec<Cut>,
    /// The ids of pooled cuts that entered the LP.
    pub cuts_used: Vec<u64>,
    pub columns: Vec<JobSet>,
    /// Those of the root, once.
    pub multipliers: Vec<f64>,
    /// Nodes given up that should wait until all others are done.
    pub deferred: Vec<Node>,
    pub tally: Tally,
}

/// The search of subtrees on one thread.
pub trait TreeSearch {
    /// Identifies the model searched. Nodes and cuts mean the same only to searches that agree on it.
    fn fingerprint(&self) -> u64;

    /// How many columns the paths of its nodes can name.
    fn num_cols(&self) -> usize;

    /// The nodes solved since the search began.
    fn nodes(&self) -> u64;

    /// Whether moving a node to another thread costs next to nothing.
    fn has_light_nodes(&self) -> bool;

    fn add(&mut self, nodes: Vec<Node>);

    /// Solves up to `most_nodes` nodes.
    fn run(&mut self, most_nodes: u64) -> Pause;

    /// Takes one step of what a thread does without nodes, and says whether another is wanted. `turn` counts such
    /// threads within the epoch.
    fn assist(&mut self, turn: u32) -> bool;

    /// Whether it has found something that other threads should have soon.
    fn has_news(&self) -> bool;

    /// The least bound of the open nodes.
    fn bound(&self) -> f64;

    /// Nodes that together cover all that this search has yet to explore.
    fn frontier(&mut self) -> Vec<Node>;

    /// Gives up about half of the work.
    fn split(&mut self) -> Vec<Node>;

    /// Gives up all but the `keep` best queued nodes.
    fn shed(&mut self, keep: usize) -> Vec<Node>;

    /// Drops every node, for a lease that has ended.
    fn clear(&mut self);

    fn take_progress(&mut self) -> Progress;
}
