//! A user's set-partitioning problem, and how the engine prices with it.

use std::sync::Arc;

use pleach_clock::tick;
use pleach_engine::price::{ColumnSink, Priced, Pricer, Request, Restrictions};

/// Give every job to one agent, at the least sum of what the agents' sets of jobs cost. Both count from 0.
///
/// A solution is checked and valued with [`Self::cost`] alone, while bounds rest on [`Self::price`].
pub trait Partition: Send + Sync + 'static {
    /// How many jobs there are: from one to a million.
    fn jobs(&self) -> usize;

    /// How many agents there are: from one to a million. Agents times jobs may be 50 million.
    fn agents(&self) -> usize;

    /// What the agent pays for these jobs, or `None` if it cannot take them. They are in increasing order, and may be none.
    fn cost(&self, agent: usize, jobs: &[usize]) -> Option<f64>;

    /// The agent's set with the greatest `Σ rewards − cost_weight × cost`, in any order, among those that have all the
    /// required jobs and otherwise only optional ones. `None` if the agent can take no such set.
    ///
    /// It must be exact, or the bound is wrong. A limit or a cancellation waits for it to return.
    fn price(&self, agent: usize, pricing: &Pricing) -> Option<Vec<usize>>;

    /// Whether every cost is a whole number, so that bounds may be rounded up.
    fn has_whole_costs(&self) -> bool {
        false
    }
}

/// One agent's pricing problem at a node.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Pricing<'a> {
    /// The jobs that branching has given to the agent, in increasing order.
    pub required: &'a [usize],
    /// The other jobs that it may take, in increasing order.
    pub optional: &'a [usize],
    /// One for each of the problem's jobs. They may be negative.
    pub rewards: &'a [f64],
    /// One, or zero while the search only looks for sets that cover the jobs.
    pub cost_weight: f64,
}

/// A user's pricer ticks no clock, so a call is charged as a small knapsack over its jobs would be.
const CALL_WORK: usize = 1000;
const JOB_WORK: usize = 200;

#[derive(Default)]
struct Choice {
    required: Vec<usize>,
    optional: Vec<usize>,
}

pub(super) struct OwnPricer {
    own: Arc<dyn Partition>,
    /// For each agent.
    choices: Vec<Choice>,
}

impl OwnPricer {
    pub(super) fn new(own: Arc<dyn Partition>) -> Self {
        Self { own, choices: Vec::new() }
    }
}

impl Pricer for OwnPricer {
    fn restrict(&mut self, restrictions: &Restrictions) {
        let choice = |agent| Choice { required: Vec::new(), optional: restrictions.allowed_items(agent).collect() };
        self.choices = (0..self.own.agents()).map(choice).collect();
        for job in 0..self.own.jobs() {
            restrictions.owner(job).into_iter().for_each(|agent| self.choices[agent].required.push(job));
        }
    }

    /// A set that breaks the contract would make the bound wrong, so it fails the job.
    fn price(&mut self, agent: usize, request: Request, sets: &mut ColumnSink) -> Priced {
        let Choice { required, optional } = &self.choices[agent];
        let pricing = Pricing { required, optional, rewards: request.prices, cost_weight: request.cost_weight };
        tick(CALL_WORK + JOB_WORK * (required.len() + optional.len()));
        let Some(mut jobs) = self.own.price(agent, &pricing) else { return Priced::NoColumn };
        jobs.sort_unstable();
        let (chosen, others): (Vec<usize>, Vec<usize>) =
            jobs.iter().partition(|job| optional.binary_search(job).is_ok());
        assert!(
            others == *required && chosen.is_sorted_by(|a, b| a < b),
            "the pricer gave agent {agent} the jobs {jobs:?}, which lack a required one, or have one that is repeated or barred"
        );
        let Some(cost) = self.own.cost(agent, &jobs).filter(|cost| cost.is_finite()) else {
            panic!("the pricer gave agent {agent} the jobs {jobs:?}, which have no cost")
        };
        let is_whole = cost.fract() == 0.0;
        assert!(is_whole || !self.own.has_whole_costs(), "agent {agent} has the cost {cost}, which is not whole");
        sets.push(chosen.iter().map(|&job| job as u32));
        Priced::AtMost(chosen.iter().map(|&job| request.prices[job]).sum::<f64>() - request.cost_weight * cost)
    }
}
