//! The debugging aid: names the step that cuts off a known optimum.

use pleach_model::node::Node;

use super::PriceSearch;
use super::targets::{decisions_of, range_of};
use crate::price::Decision;
use crate::state::Pause;

impl PriceSearch {
    fn known_objective(&self) -> Option<f64> {
        let job = &self.solver.context.job;
        let solution = job.partition.check(job.options.known_optimum.as_ref()?).ok()?;
        Some(job.sense.sign() * solution.objective())
    }

    /// The known optimum, if it lies under this node.
    pub(super) fn watched_optimum(&self, node: &Node) -> Option<Vec<u32>> {
        let (objective, context) = (self.known_objective()?, &self.solver.context);
        let owners: Vec<u32> = context.job.options.known_optimum.iter().flatten().map(|&value| value as u32).collect();
        let is_met = |(decision, holds): (Decision, bool)| {
            holds
                == match decision {
                    Decision::Assigned { job, agent } => owners[job as usize] == agent,
                    Decision::Open { agent } => owners.contains(&agent),
                    Decision::Together(first, second) => owners[first as usize] == owners[second as usize],
                }
        };
        let (floor, target) = range_of(node, &context.shape);
        let is_under = decisions_of(node, context.shape).all(|decision| decision.is_some_and(is_met));
        (is_under && floor < objective && objective <= target).then_some(owners)
    }

    /// Fails if `watched` has just been lost while it is still wanted.
    pub(super) fn audit(&self, watched: Option<Vec<u32>>, step: &str) -> Result<(), Pause> {
        match watched.and_then(|_| self.known_objective()) {
            Some(objective) if objective < self.solver.context.cutoff.prune => {
                Err(Pause::Failed(format!("the debug solution was cut off by {step}")))
            }
            _ => Ok(()),
        }
    }
}
